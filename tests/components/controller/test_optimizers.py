"""The contract that every optimizer keeps, and how good each is."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import cosim
from components.caes.planning.storage import Storage
from components.controller.end_value import stored_value
from components.controller.optimizers.algebraic import Milp
from components.controller.replay import replay
from cosim.base.clock import HOUR
from cosim.planning.problem import Problem
from cosim.planning.solver import SolverLimits
from cosim.runs.loading import load_scenario
from cosim.runs.runner import Job
from tests.toys import HYDROGEN, TOY_STORE, series

OPTIMIZERS = ["rule", "lp", "milp", "dp"]


def random_week(seed, hours=168):
    random = np.random.default_rng(seed)
    charge_mw, max_mw = random.uniform(20, 120), random.uniform(60, 350)
    plant = {
        "charge_mw": charge_mw,
        "charge_min_mw": charge_mw * random.choice([1, 1, 0.3, 0]),
        "discharge_max_mw": max_mw,
        "discharge_min_mw": max_mw * random.uniform(0.1, 0.6),
        "capacity_mwh": charge_mw * random.uniform(5, 30),
        "discharge_efficiency": random.uniform(0.9, 1.6),
        "fuel_no_load_mw": max_mw * random.uniform(0, 0.2),
        "fuel_per_mw": random.uniform(0.8, 1.6),
        "charge_start_cost": random.uniform(0, 500),
        "discharge_start_cost": random.uniform(0, 500),
        "discharge_min_run_h": int(random.choice([0, 0, 2, 3])),
    }
    daily = 20 * np.sin(np.arange(hours) * np.pi / 12)
    prices = 40 + daily + np.cumsum(random.normal(0, 1.5, hours)) + random.normal(0, 10, hours)
    overrides = {"plant.model": "linear", "plant.linear": plant, "plant.initial_fill": random.uniform()}
    return series(prices), overrides | {"engine": "simpy"}


def plan(prices, overrides, optimizer, **controller):
    return cosim.plan(
        "huntorf", prices=prices, overrides=overrides | {"controller": {"optimizer": optimizer, **controller}}
    )


def test_dp_earns_nearly_the_milp_optimum_and_never_more():
    weeks = [random_week(seed) for seed in range(12)]
    best = np.array([plan(*week, "milp", mip_gap=1e-9).profit for week in weeks])
    found = np.array([plan(*week, "dp").profit for week in weeks])
    assert (found <= best * (1 + 1e-7)).all()
    assert found.sum() >= 0.997 * best.sum()


@pytest.mark.parametrize("optimizer", ["dp", "milp"])
@pytest.mark.parametrize("seed", range(3))
def test_on_off_machines_reach_the_optimum_found_by_enumeration(optimizer, seed):
    prices = np.random.default_rng(seed).uniform(-30, 120, 8)
    plant = {"charge_min_mw": 10, "discharge_min_mw": 10, "capacity_mwh": 25, "discharge_start_cost": 90}
    best = -np.inf
    for powers in map(np.array, itertools.product([-10, 0, 10], repeat=8)):
        if -powers.cumsum().max() >= 0 and -powers.cumsum().min() <= 25:
            best = max(best, powers @ prices - 90 * (np.diff(powers > 0, prepend=False) & (powers > 0)).sum())
    overrides = TOY_STORE | {f"plant.linear.{key}": value for key, value in plant.items()}
    assert plan(series(prices), overrides, optimizer).profit == pytest.approx(best)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize("seed", range(3))
def test_an_ideal_plant_delivers_exactly_what_any_optimizer_plans(optimizer, seed):
    prices, overrides = random_week(seed, hours=72)
    summary = cosim.run(
        "huntorf", prices=prices - 25 * seed, overrides=overrides | {"controller.optimizer": optimizer}
    ).summary
    assert summary["scheduled_mwh"] > 0
    assert summary["imbalance_mwh"] < 1e-6
    assert summary["profit"] == pytest.approx(summary["planned_profit"])


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_no_optimizer_drives_the_cavern_into_a_limit(optimizer):
    overrides = {"engine": "simpy", "controller.optimizer": optimizer, "controller.horizon_h": 72}
    summary = cosim.run("huntorf", prices=random_week(0, 120)[0] * 2 - 40, overrides=overrides).summary
    assert summary["generated_mwh"] > 1000
    assert summary["limits_hit"] == 0


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize("work", [cosim.run, cosim.plan])
def test_a_full_store_idles_at_a_negative_price(optimizer, work):
    lossy = {
        "plant.linear.charge_efficiency": 0.9,
        "plant.linear.discharge_efficiency": 0.9,
        "plant.initial_fill": 1,
    }
    result = work(
        "huntorf", prices=series([-100]), overrides=TOY_STORE | lossy | {"controller.optimizer": optimizer}
    )
    assert (result.profit, result.summary["planned_profit"], result.timeseries["power_mw"].item()) == (
        0,
        0,
        0,
    )


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize(("prices", "step"), [([20, 100], "1h"), ([20] * 4 + [100] * 4, "15min")])
def test_the_step_length_changes_neither_profit_nor_power(optimizer, prices, step):
    result = cosim.run(
        "huntorf", prices=series(prices, step=step), overrides=TOY_STORE | {"controller.optimizer": optimizer}
    )
    assert result.profit == pytest.approx(800)
    assert result.timeseries["power_mw"].abs().max() == pytest.approx(10)


@pytest.mark.parametrize("optimizer", ["lp", "milp", "dp"])
def test_state_crosses_the_edge_of_a_window(optimizer):
    prices = series([10, 20, 90, 100], start="2024-01-10 22:00")  # two auctions of two hours each
    result = cosim.run("huntorf", prices=prices, overrides=TOY_STORE | {"controller.optimizer": optimizer})
    assert (result.summary["solves"], result.profit) == (2, pytest.approx(900))


@pytest.mark.parametrize("optimizer", ["milp", "dp"])
@pytest.mark.parametrize("model", ["linear", "thermodynamic"])
def test_a_minimum_run_crosses_the_edge_of_a_window(optimizer, model):
    overrides = {
        "plant": {"model": model, "initial_fill": 1},
        "plant.linear.discharge_min_run_h": 3,
        "plant.expander.min_run_h": 3,
        "controller": {"optimizer": optimizer, "horizon_h": 24},
    }
    result = cosim.run("huntorf", prices=series([0] * 23 + [500] + [0] * 24), overrides=overrides)
    assert result.timeseries["scheduled_mw"][22:27].tolist() == pytest.approx([0, 321, 100, 100, 0])
    assert result.timeseries["power_mw"][24:26].tolist() == pytest.approx([100, 100], abs=3)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_an_end_level_out_of_reach_is_infeasible_and_names_the_window(optimizer):
    overrides = TOY_STORE | {"plant.linear.capacity_mwh": 100}
    with pytest.raises(cosim.RunError, match=r"Infeasible.*2024-01-10 00:00 CET to 2024-01-10 02:00 CET"):
        plan(series([20, 100]), overrides, optimizer, end_fill=0.5)


@pytest.mark.parametrize("optimizer", ["lp", "milp", "dp"])
def test_an_end_level_within_reach_is_met_at_least_cost(optimizer):
    assert plan(series([30, 20, 100]), TOY_STORE, optimizer, end_fill=0.5).profit == pytest.approx(300)


def test_a_time_limit_with_no_solution_stops_the_run_or_takes_the_declared_fallback():
    prices, overrides = random_week(0, 72)
    overrides |= {"controller.optimizer": "milp", "controller.time_limit_s": 1e-9}
    with pytest.raises(cosim.RunError, match=r"No solution.*time limit.*from 2024-01-10 00:00") as failure:
        cosim.run("huntorf", prices=prices, overrides=overrides)
    assert failure.value.result.summary["status"] == "failed"
    result = cosim.run("huntorf", prices=prices, overrides=overrides | {"controller.fallback": "dp"})
    assert result.summary["fallbacks"] == 3
    assert (
        result.profit
        == cosim.run("huntorf", prices=prices, overrides=overrides | {"controller.optimizer": "dp"}).profit
    )


def test_stored_energy_is_valued_between_the_cheap_and_the_dear_hours():
    plant = Storage(load_scenario("huntorf", TOY_STORE).plant, True, 0, HOUR)
    problem = Problem(
        plant, np.arange(5) * HOUR, plant.state(0), {"energy_mwh": np.array([10.0, 20, 90, 100])}
    )
    assert stored_value(problem) == pytest.approx([55], abs=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_the_values_of_two_stores_are_the_duals_of_a_linear_program(seed):
    """Each hour may fill either store and sell from both, in any order, if each store ends where it began."""
    prices = np.random.default_rng(seed).uniform(0, 60, 48) + 250 * (np.arange(48) % 6 == 0)
    view = Job.of("huntorf", TOY_STORE | HYDROGEN, series([0])).world.setup.view
    values = stored_value(Problem(view, np.arange(49) * HOUR, view.state(0.0), {"energy_mwh": prices}))
    shaft = np.column_stack([np.eye(48), np.eye(48), np.zeros((48, 48))])
    net = np.repeat([[1, -1, 0], [0, -1, 0.5]], 48, axis=1)
    best = -linprog(
        np.concatenate([prices, -prices, prices]), shaft, np.full(48, 10), net, [0, 0], (0, 10)
    ).fun
    by_shaft = np.maximum(np.maximum(values[0] - prices, prices - values.sum()), 0)
    assert 10 * (by_shaft + (values[1] / 2 - prices).clip(min=0)).sum() == pytest.approx(best, rel=1e-3)


def test_a_short_horizon_keeps_cheap_air_for_the_day_after():
    prices = series([60] * 12 + [5] * 12 + [100] * 24)
    result = cosim.run("huntorf", prices=prices, overrides=TOY_STORE | {"controller.horizon_h": 24})
    assert result.profit == pytest.approx(950)


def test_editing_the_cavern_changes_the_plan():
    prices = series([*np.linspace(1, 0, 72), *range(200, 176, -1)])
    small, large = (
        plan(prices, {"plant.cavern.volume_m3": m3}, "dp").timeseries for m3 in (310_000, 620_000)
    )
    assert large["cavern_mass_kg"].max() / small["cavern_mass_kg"].max() == pytest.approx(2, rel=0.05)
    assert (large["power_mw"] > 0).sum() >= (small["power_mw"] > 0).sum() + 3


def test_on_a_short_window_dp_finds_what_enumeration_does_on_the_physical_plant():
    prices = series([10, 5, 5, 8, 12, 150, 160, 120])
    problem = Job.of("huntorf", {}, prices).world.setup.whole_period().problem
    wishes = itertools.product(*[[0, -68]] * 5, *[[0, 321]] * 3)
    best = max(replay(problem, np.array(wish)[:, None]).cash for wish in wishes)
    assert plan(prices, {}, "dp").profit >= best - 1e-6


@pytest.mark.parametrize("change", [{"end_value": 55.0}, {"state": np.array([15.0])}])
def test_milp_does_not_keep_to_an_idle_plan_that_has_become_poor(change):
    plant = Job.of("huntorf", TOY_STORE | {"plant.linear.capacity_mwh": 20}).world.setup.view
    first = Problem(plant, np.arange(13) * HOUR, np.zeros(1), {"energy_mwh": np.arange(30.0, 18, -1)})
    milp = Milp(SolverLimits(), None, None)
    assert milp.solve(first).objective == pytest.approx(0)
    later = replace(
        first, edges=first.edges[1:], prices={"energy_mwh": first.prices["energy_mwh"][1:]}, **change
    )
    # Filling up in the last two hours gains 35 and 36 a MWh; emptying in the first two earns 29 and 28.
    assert milp.solve(later).objective == pytest.approx(710 if "end_value" in change else 430)


@pytest.mark.parametrize("scenario", ["huntorf", "huntorf-hydrogen"])
def test_a_plug_in_can_send_a_problem_to_another_process(scenario):
    plant = Job.of(scenario, {"time.end": "2019-01-02"}).world.setup.view
    problem = Problem(plant, np.arange(3) * HOUR, plant.state(0.5), {})
    tables = problem.switching.next_mode
    assert (pickle.loads(pickle.dumps(problem)).plant.switching(problem.edges).next_mode == tables).all()
