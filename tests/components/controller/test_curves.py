"""The worth of a store at uncertain prices, and the curve that follows from it."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from components.controller.curves import LEAST_CHANCE, CurveRoom, rising_curve
from components.controller.window import StepArrays
from components.controller.worth_by_price import WorthByPrice
from cosim.base.clock import HOUR
from cosim.planning.problem import Problem
from cosim.runs.loading import load_scenario
from cosim.scenario.inputs import Inputs
from markets.dispatching import PriceChain
from scenarios.merchant.setup import Setup
from tests.toys import TOY_STORE, series


def worth_over(steps, prices, moves, **changes):
    """[class before, mode, level] at the start of hourly steps, for the toy store."""
    overrides = TOY_STORE | {"markets.day_ahead.prices": (inputs := Inputs()).adopt(series([1] * 24))}
    plant = Setup(load_scenario("huntorf", overrides | changes), inputs).business().plant
    by_price = WorthByPrice(plant, HOUR)
    problem = Problem(plant.view, HOUR * np.arange(steps + 1), plant.view.state(0.0), {"start_cost": -1.0})
    chain = PriceChain(np.tile(prices, (steps, 1)), np.array([moves]), np.zeros(steps, np.int64))
    return by_price.over(problem, chain, by_price.nothing())[0]


@pytest.mark.parametrize(("steps", "per_mwh"), [(1, 28), (2, 42.4), (3, 53.92)])
def test_a_full_store_that_cannot_charge_is_worth_waiting_for_a_spike(steps, per_mwh):
    """At 100 with a chance of a fifth and else 10, each hour more to wait gives 0.2 x 100 + 0.8 x the rest."""
    no_charging = {"plant.linear.charge_mw": 1e-9}
    worth = worth_over(steps, [10.0, 100.0], [[0.8, 0.2]] * 2, **no_charging)[0, 0]
    assert worth[-1] - worth[0] == pytest.approx(10 * per_mwh, rel=1e-5)


def test_a_high_price_that_tends_to_last_raises_the_worth():
    worth = worth_over(1, [10.0, 100.0], [[0.9, 0.1], [0.3, 0.7]])[:, 0]
    assert worth[:, -1] - worth[:, 0] == pytest.approx([190, 730], rel=1e-5)


def test_a_running_machine_is_worth_the_start_that_it_saves():
    """A start of 300 pays only at 100, whereas a running machine sells at 10 too."""
    worth = worth_over(1, [10.0, 100.0], [[0.5, 0.5]] * 2, **{"plant.linear.discharge_start_cost": 300})[0]
    assert (worth[:, -1] - worth[0, 0])[[0, 2]] == pytest.approx([0.5 * 700, 0.5 * 1100], rel=1e-5)


def best_rising(worth, prices, chances):
    room = CurveRoom.of(np.zeros((len(worth), 1)), len(chances), StepArrays(*np.zeros((3, 1))))
    room.worths[:], room.prices[:] = worth, prices
    count = rising_curve(len(worth), chances, room)
    return room.chosen[:count], room.limits[1:count]


def test_with_straight_lines_the_limits_are_the_break_even_prices():
    """Stored energy is worth 50, buying stores 0.8 of it, and selling burns 15 of fuel."""
    prices, power_mw = np.array([-1000.0, 45, 17500]), np.array([-10.0, 0, 10])
    worth = np.outer(power_mw, prices) + np.array([10 * 0.8 * 50, 0, -10 * 65])[:, None]
    chosen, limits = best_rising(worth, prices, np.ones(1))
    assert chosen.tolist() == [0, 1, 2] and limits == pytest.approx([40, 65])


@pytest.mark.parametrize("seed", range(40))
def test_no_other_rising_curve_is_worth_more(seed):
    random = np.random.default_rng(seed)
    worth, prices = random.normal(size=(4, 6)), np.sort(random.uniform(0, 100, 6))
    chances = random.dirichlet(np.ones(4))
    weights = np.pad(chances, 1) + LEAST_CHANCE
    best = max(weights @ worth[each, range(6)] for each in combinations_with_replacement(range(4), 6))
    chosen, limits = best_rising(worth, prices, chances)
    assert np.all(np.diff(chosen) > 0) and np.all(np.diff(limits) >= 0)
    # A limit can lie on one of the prices, where either neighbour may be meant.
    near = [
        chosen[limits.searchsorted(each - 1e-9) : limits.searchsorted(each + 1e-9) + 1] for each in prices
    ]
    assert weights @ [worth[each, n].max() for n, each in enumerate(near)] >= best - 1e-9
