"""Each optimizer against enumeration of its own model of the industrial plant, on short windows."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from components.controller.optimizers.algebraic import Milp
from components.controller.planner import options_of
from components.controller.replay import replay
from components.controller.settings import ControllerSettings
from components.industrial.integer import linear_regimes
from components.industrial.linear import rates
from components.industrial.physics import SIGNS
from components.industrial.simulators import Receiver, Tanks
from components.industrial.views import AirPlant
from cosim.base import plugins
from cosim.planning.problem import Problem
from cosim.planning.solver import SolveError
from cosim.runs.loading import load_scenario

STEPS = 6
SEEDS = range(6)


def window(seed):
    """Tanks small enough to fill and empty. Odd seeds have negative prices."""
    random = np.random.default_rng(seed)
    overrides = {"plant.initial_fill": random.uniform(0.1, 0.9), "plant.tanks.volume_m3": 1.6}
    settings = load_scenario("industrial", overrides).plant
    plant = AirPlant(settings)
    state, mode = plant.measured(Tanks(settings).initial(), Receiver(settings).initial())
    prices = random.choice([20, 400], STEPS) + random.uniform(0, 50, STEPS) - 200 * (seed % 2)
    demand = random.choice([0.0, 0.2, 0.4, 0.7, 1.0, 1.4], STEPS)
    return Problem(
        plant, np.arange(STEPS + 1) * 900, state, {"energy_mwh": prices}, mode, {"demand_m3_min": demand}
    )


def solve(name, problem, **options):
    if name == "minlp":
        pytest.importorskip("pyscipopt")
    own = options_of(name, {name: options})
    optimizer = plugins.find("optimizers", name)(
        ControllerSettings(mip_gap=1e-7), own, np.random.default_rng(1)
    )
    return optimizer.solve(problem)


def on_steps(problem, signs):
    return replay(problem, np.array(signs, dtype=float)[:, None]).objective


def walk(problem, signs, curves):
    """The thesis's integer models, with `curves(sign, bar, demand)` giving bar/min and kW."""
    bar, last, cash = problem.state[0], 0, 0.0
    for sign, price, demand in zip(
        np.round(signs), problem.prices["energy_mwh"], problem.condition_table[:, 0], strict=True
    ):
        if (sign > 0 and demand > 1.26) or (sign < 0 and not demand):
            return -np.inf
        rate, kw = curves(sign, bar, demand)
        bar += 15 * rate - 0.74582 * (sign < 0 <= last)
        if not 7 <= bar <= 38:
            return -np.inf
        lost = {1: 0.24, -1: 0.02, 0: 0}[sign] + {1: 0.06, -1: 0.01, 0: 0}[last] if sign != last else 0
        cash, last = cash - price * (kw / 4 + lost) / 1000, sign
    return cash


def on_curves(problem, signs):
    def curves(sign, bar, demand):
        per_bar_s = 60 * 4 * 273.15 / 293.15
        if sign < 0:
            fall = max(0.10263 * demand / (20.1408 + demand) + 9.103e-6 * bar - 2.725e-4, demand / per_bar_s)
            return -60 * fall * 4 / 1.6, 0.0
        if not sign:
            return 0.0, 7.22501 * demand + 0.83588 if demand else 0.0
        rise = np.polyval([-6.292e-8, 1.082e-5, -3.620e-4, 6.623e-3], bar)
        flow, raised = demand + per_bar_s * rise, (bar + 2) / 4 - 6 if bar > 23 else 0
        kw = 7.22501 * flow + 0.83588 + raised * np.polyval([-0.17706, 0.80336, -0.35959, 0.28238], flow)
        return 60 * rise * 4 / 1.6, kw + np.polyval(
            [-1.916e-7, 1.504e-5, -2.595e-4, -5.005e-3, 0.24019, 0.1385], bar
        )

    return walk(problem, signs, curves)


def lines_of(problem):
    lines = {
        demand: linear_regimes(problem.plant.stepwise.parameters, demand)
        for demand in problem.condition_table[:, 0]
    }

    def curves(sign, bar, demand):
        regime = next(each for each in lines[demand] if SIGNS[each.mode] == sign and bar <= each.high_bar)
        return regime.bar_per_min(bar), regime.kw(bar)

    return lambda problem, signs: walk(problem, signs, curves)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("names", [("dp", "ga"), ("milp",), ("minlp",)], ids="+".join)
def test_the_claim_is_the_cost_of_the_schedule_and_the_best_of_all_schedules(names, seed):
    problem = window(seed)
    model = {"dp": on_steps, "milp": lines_of(problem), "minlp": on_curves}[names[0]]
    plans = [solve(name, problem) for name in names]
    best = max(model(problem, signs) for signs in itertools.product(SIGNS, repeat=STEPS))
    assert best > model(problem, [0] * STEPS)
    for plan in plans:
        assert plan.objective == pytest.approx(model(problem, plan.actions[:, 0]), abs=1e-5)
        assert plan.objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_lp_and_the_rule_claim_the_cost_of_their_schedules(seed):
    problem = window(seed)
    plan, figures = solve("lp", problem), rates(problem.plant.settings, problem.condition_table[:, 0])
    charge, discharge = plan.actions[:, 0].clip(min=0), -plan.actions[:, 0].clip(max=0)
    kw = figures.usual_kw * (1 - discharge) + figures.charge_kw * charge
    fill = (problem.state[0] - 7) / 31 + np.cumsum(figures.filled * charge - figures.emptied * discharge) / 4
    assert plan.objective == pytest.approx(-kw @ problem.prices["energy_mwh"] / 4000)
    assert -1e-7 <= fill.min() <= fill.max() <= 1 + 1e-7
    plan = solve("rule", problem)
    assert plan.objective == pytest.approx(on_steps(problem, plan.actions[:, 0]))


def test_the_derived_lines_are_near_the_published_ones():
    """Table C.2's slope, and Table C.3's discharge with its lost sign put back."""
    plant = AirPlant(load_scenario("industrial").plant)
    assert rates(plant.settings, np.ones(1)).usual_kw == pytest.approx(7.684, rel=0.01)
    for demand in (0.4, 1.0, 2.0):
        fall = -linear_regimes(plant.stepwise.parameters, demand)[-1].bar_per_min(22) / 60
        assert fall == pytest.approx(4.670e-3 * demand + 9.423e-6 * 22 - 1.524e-4, rel=0.03)


@pytest.mark.parametrize("name", ["dp", "ga", "lp", "milp", "minlp"])
def test_an_end_level_is_met_or_refused(name):
    problem = replace(window(0), conditions={"demand_m3_min": 0.5}, end_level=27.0)
    assert replay(problem, solve(name, problem).actions).states[-1, 0] >= 26
    with pytest.raises(SolveError, match=r"^(Infeasible|No solution)"):
        solve(name, replace(problem, conditions={"demand_m3_min": 2.0}, end_level=37.0))


def test_the_milp_fills_the_tanks_in_the_time_of_the_published_table():
    """Table C.3's rate takes 2.27 h."""
    plant = AirPlant(load_scenario("industrial").plant)
    rate = linear_regimes(plant.stepwise.parameters, 0.5)[1].bar_per_min
    assert 31 / rate(22) / 60 == pytest.approx(2.27, rel=0.04)


@pytest.mark.parametrize(
    ("lost_bar", "surcharge", "adjusted"), [(0, 0, True), (6, 0, False), (0, 300, False)]
)
def test_the_milp_only_adjusts_its_plan_while_nothing_has_changed(lost_bar, surcharge, adjusted):
    prices = np.array([200.0, 20, 30, 400, 390, 380, 370])
    first = replace(window(0), edges=np.arange(8) * 900, conditions={"demand_m3_min": 0.5})
    first = replace(first, prices={"energy_mwh": prices}, state=np.array([15.0, *first.state[1:]]))
    milp = Milp(ControllerSettings(mip_gap=1e-7), None, None)
    assert milp.solve(first).actions[0, 0] == pytest.approx(0)
    later = replace(
        first,
        edges=first.edges[1:],
        state=first.state - lost_bar * np.eye(len(first.state))[0],
        prices={"energy_mwh": prices[1:] + surcharge * (prices[1:] < 100)},
    )
    plan, model = milp.solve(later), lines_of(later)
    assert plan.status == ("adjusted" if adjusted else "optimal")
    best = max(model(later, signs) for signs in itertools.product(SIGNS, repeat=STEPS))
    assert plan.objective == pytest.approx(best, abs=1e-5)


def test_minlp_says_when_it_started_from_another_schedule():
    problem = window(2)
    cold, warm = solve("minlp", problem), solve("minlp", problem, start_from="dp")
    assert (cold.started_from, warm.started_from) == (None, "dp")
    assert warm.objective == pytest.approx(cold.objective, abs=1e-5)
