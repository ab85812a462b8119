"""The worth of what is left, where it depends on the level."""

from dataclasses import replace

import numpy as np
import pytest

import cosim
from components.controller.later_days import LaterDays
from components.controller.planner import Planner
from cosim.base.clock import HOUR
from cosim.planning.problem import Problem
from cosim.runs.runner import Job
from tests.toys import TOY_STORE, series

STORE = TOY_STORE | {"plant.linear.capacity_mwh": 20}


@pytest.fixture
def first_hour():
    """Of three. The second has a price of 100 or 20, as likely each, and the third 40 or 20."""
    setup = Job.of("huntorf", STORE, series([0] * 3)).world.setup
    problem = Problem(setup.view, np.arange(4) * HOUR, np.zeros(1), {"energy_mwh": np.zeros(3)})
    return setup, LaterDays(setup.view).shortened(problem, 1, np.array([[0.0, 100, 40], [0, 20, 20]]))


def test_the_first_half_of_the_store_waits_for_the_peak_and_the_second_is_worth_less(first_hour):
    _, problem = first_hour
    worth = problem.end_worth.table[0]
    assert worth[[120, 240]] - worth[0] == pytest.approx([10 * 60, 10 * 60 + 10 * 30], abs=0.1)
    assert problem.end_value == pytest.approx([45], abs=0.01)


@pytest.mark.parametrize("optimizer", ["dp", "milp", "lp", "ga", "stochastic"])
@pytest.mark.parametrize(("level_mwh", "power_mw"), [(0, -10), (10, 0), (20, 10)])
def test_at_a_price_between_the_two_worths_every_optimizer_makes_for_half_full(
    first_hour, optimizer, level_mwh, power_mw
):
    setup, problem = first_hour
    problem = replace(problem, state=np.array([float(level_mwh)]), prices={"energy_mwh": np.array([45.0])})
    settings = setup.scenario.controller.model_copy(update={"optimizer": optimizer})
    schedule, _ = Planner(setup.view, settings, setup.clock, 1).plan(problem)
    assert schedule.action("power_mw") == pytest.approx([power_mw], abs=0.01)


def test_a_learned_end_value_keeps_the_air_for_a_weekly_peak_beyond_the_horizon():
    """Air costs 10 on Sundays and 60 otherwise. It sells for 50 on most days, and for 200 on Fridays."""
    week = np.repeat([60.0, 60, 60, 60, 200, 60, 10], 24)
    prices = series(np.tile(week, 5), start="2024-01-08")
    overrides = TOY_STORE | {"controller.horizon_h": 24, "plant.linear.discharge_efficiency": 5 / 6}

    def last_three_weeks(end_value):
        result = cosim.run(
            "huntorf", prices=prices, overrides=overrides | {"controller.end_value": end_value}
        )
        return result.timeseries["cash"].iloc[13 * 24 : 34 * 24].sum()

    assert last_three_weeks("learned") == pytest.approx(3 * (10 * 5 / 6 * 200 - 100))
    assert last_three_weeks("constant") < 0.9 * last_three_weeks("learned")
