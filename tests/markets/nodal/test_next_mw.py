"""A nodal price is the cost of the next MW, also where the cost has a kink."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import cosim
from markets.nodal.models.dispatch import EconomicDispatch, Situation
from markets.nodal.models.ramping import Ramps
from markets.nodal.system import System, ThermalUnit
from tests.grids import committed, grid_scenario, network, rules, unit
from tests.toys import series

LOST_LOAD, SURPLUS = rules().lost_load_price, rules().surplus_price
STEP_MW = 0.01


def day_ahead(system, load_mw, markets=None):
    """`load_mw` is for each bus. Every unit runs."""
    units = tuple(replace(each, must_run=True) for each in system.units)
    loaded = replace(system, units=units, network=replace(system.network, load_mw=np.array(load_mw, float)))
    return committed(loaded, [sum(load_mw)], markets)[0]


def real_time(system, load_mw, markets=None):
    on = np.ones((1, len(system.units)))
    reach = Ramps(system, 300).reach(None, on, on, np.array([300.0]), 0 * on[0])
    situation = Situation(np.array([load_mw], float), np.zeros((1, 0)), on, 0 * on, reach)
    return EconomicDispatch(system, markets or rules(), 1 / 12).clear(situation)


both_markets = pytest.mark.parametrize("market", [day_ahead, real_time])


@pytest.mark.parametrize(("load_mw", "price"), [(30, 25), (80, 25), (30, -10), (80, -10)])
def test_a_lone_unit_sets_the_price_at_its_minimum_and_at_its_capacity(tmp_path, load_mw, price):
    path = grid_scenario(tmp_path, units=f"bus,min_mw,max_mw,price\n1,30,80,{price}")
    frame = cosim.run(path, overrides={"load.actual": series([load_mw] * 2)}).timeseries
    assert frame[["day_ahead_price", "real_time_price"]].to_numpy() == approx(price)


@both_markets
@pytest.mark.parametrize(("load_mw", "price"), [(50, 30), (100, 70), (150, 70)])
def test_on_a_step_between_offers_the_next_one_sets_the_price(market, load_mw, price):
    stepped = ThermalUnit("stepped", 0, (0, 50, 100), (0, 50 * 20, 50 * 20 + 50 * 30))
    assert market(System(network(), (stepped, unit(70, 50))), [load_mw]).prices.item() == approx(price)


@both_markets
def test_behind_a_line_that_is_exactly_full_the_local_unit_sets_the_price(market):
    system = System(network([0, 1], [(0, 1, 50)]), (unit(20, 200), unit(90, 100, bus=1)))
    cleared = market(system, [0, 50])
    assert cleared.prices[0] == approx([20, 90])
    assert cleared.shadow_prices.item() == approx(70)


@both_markets
def test_reserve_is_paid_what_its_holder_forgoes_at_that_price(market):
    system = System(network(), (unit(20, 100), unit(50, 100, ramp_mw_per_min=1)))
    cleared = market(system, [90], rules(reserve={"regulating_mw": 15}))
    assert cleared.output_mw[0] == approx([90, 0])
    assert (cleared.prices.item(), cleared.reserve_prices[0, 0]) == approx((50, 30))


def test_after_a_ramp_that_is_exactly_used_up_the_next_unit_sets_the_price(tmp_path):
    units = (unit(20, 200, ramp_mw_per_min=0.5, must_run=True), unit(50, 100, must_run=True))
    assert committed(System(network(), units), [60, 90])[0].prices[:, 0] == approx([20, 50])
    path = grid_scenario(tmp_path, units="bus,max_mw,price,ramp_mw_per_min\n1,200,20,2\n1,100,50,")
    frame = cosim.run(path, overrides={"load.actual": series([60, 70])}).timeseries
    assert frame["real_time_price"][11:14].tolist() == approx([20, 50, 20])


def least_cost(system, load_mw):
    """By a linear program of its own: the cost, and each shortfall. `load_mw` is [hour, bus]."""
    (hours, buses), units, lines = load_mw.shape, system.units, system.network.lines
    ends = np.array([np.eye(buses)[line.start] - np.eye(buses)[line.end] for line in lines])
    at_bus = np.eye(buses)[:, [each.bus for each in units]]
    # An hour's variables: outputs, shed load, surplus and angles.
    balance = np.hstack([at_bus, np.eye(buses), -np.eye(buses), -ends.T @ ends])
    flows = np.hstack([np.zeros((len(lines), len(units) + 2 * buses)), ends])
    outputs = np.eye(len(units), balance.shape[1])
    limited = np.vstack([np.kron(np.eye(hours), flows), np.kron(np.diff(np.eye(hours), axis=0), outputs)])
    limits = [line.limit_mw for line in lines] * hours
    limits += [60 * each.ramp_mw_per_min for each in units] * (hours - 1)
    costs = [each.segments[0].price for each in units] + [LOST_LOAD] * buses + [SURPLUS] * buses + [0] * buses
    bounds = [(each.min_mw, each.max_mw) for each in units] + [(0, None)] * 2 * buses + [(None, None)] * buses
    found = linprog(
        costs * hours,
        np.vstack([limited, -limited]),
        limits * 2,
        np.kron(np.eye(hours), balance),
        load_mw.ravel(),
        bounds * hours,
    )
    return found.fun, found.x.reshape(hours, -1)[:, len(units) : -buses].sum()


def round_system(seed, hours):
    """Round figures make kinks common. The load is one that the units can serve."""
    random = np.random.default_rng(seed)
    while True:
        units = tuple(
            unit(price, 10 * (least + more), 10 * least, bus, ramp_mw_per_min=ramp / 6, must_run=True)
            for price, (least, more, bus, ramp) in zip(
                random.permutation([-5, 15, 22, 37, 60]).tolist(),
                random.integers([0, 1, 0, 1], [2, 4, 4, 3], (5, 4)).tolist(),
                strict=True,
            )
        )
        lines = [(a, b, 10 * int(random.integers(1, 4))) for a, b in [(0, 1), (1, 2), (0, 2), (2, 3)]]
        shares = np.append(random.integers(0, 2, 3), 1)
        system = System(network(shares, lines), units)
        load_mw = 10.0 * np.outer(random.integers(1, 5, hours), shares)
        if least_cost(system, load_mw)[1] < 1e-9:
            return system, load_mw


def by_differences(system, load_mw):
    """For each hour and bus, the cost of the last MW and of the next. NaN where that would fall short."""
    cost, slopes = least_cost(system, load_mw)[0], []
    for more_mw in (-STEP_MW, STEP_MW):
        for place in np.eye(load_mw.size).reshape(-1, *load_mw.shape):
            moved, short_mw = least_cost(system, load_mw + more_mw * place)
            slopes.append((moved - cost) / more_mw if short_mw < 1e-9 else np.nan)
    return np.reshape(slopes, (2, *load_mw.shape))


@pytest.mark.parametrize(("market", "hours"), [("day_ahead", 3), ("real_time", 1)])
def test_prices_are_the_finite_differences_of_the_cost_on_seeded_systems(market, hours):
    kinks = at_capacity = 0
    for seed in range(60 // hours):
        system, load_mw = round_system(seed, hours)
        if market == "day_ahead":
            prices = committed(system, load_mw.sum(axis=1))[0].prices
        else:
            prices = real_time(system, load_mw[0]).prices
        last, following = by_differences(system, load_mw)
        expected = np.where(np.isnan(following), last, following)
        known = ~np.isnan(expected)
        assert prices[known] == approx(expected[known], abs=1e-4), seed
        kinks, at_capacity = kinks + (following > last + 1).sum(), at_capacity + np.isnan(following).sum()
    assert kinks > 20
    assert at_capacity > 0
