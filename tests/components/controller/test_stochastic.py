import numpy as np
import pytest

from components.caes.planning.storage import Storage
from components.controller.optimizers.algebraic import Milp
from components.controller.optimizers.stochastic import Stochastic, StochasticOptions, cvar
from cosim.planning.problem import Problem
from cosim.planning.solver import SolverLimits
from cosim.planning.uncertainty import Uncertain
from cosim.runs.loading import load_scenario
from tests.toys import TOY_STORE

EXACT = SolverLimits(mip_gap=0.0)
FIRED_STORE = TOY_STORE | {"plant.linear": TOY_STORE["plant.linear"] | {"fuel_per_mw": 1}}
"""Each MWh that it sells burns gas for 25."""


def window(prices, probabilities, first_steps=1, overrides=FIRED_STORE, fill=0.0):
    plant = Storage(load_scenario("huntorf", overrides).plant, True, 0, 3600)
    edges = 3600 * np.arange(len(prices[0]) + 1)
    scenarios = [
        Problem(plant, edges, plant.state(fill), {"energy_mwh": np.array(each, float), "gas_mwh": -25.0})
        for each in prices
    ]
    return Uncertain.of(scenarios, probabilities, first_steps=first_steps)


def solved(problem, **options):
    return Stochastic(EXACT, StochasticOptions(**options), None).solve(problem)


def test_both_differences_in_a_case_worked_by_hand():
    """Buy 10 MWh at 30, to sell at 100 or at 0. The mean, 50, does not pay for purchase and gas.

    But one need not sell at 0, so buying earns 450 or -300. Knowing the price, one earns 450 or nothing.
    """
    plan = solved(window([[30, 100], [30, 0]], [0.5, 0.5]), compare=True)
    assert plan.figures["perfect_objective"] == pytest.approx(225)
    assert plan.objective == pytest.approx(75)
    assert plan.figures["mean_plan_objective"] == pytest.approx(0)
    assert np.array(plan.branches)[:, :, 0] == pytest.approx(np.array([[-10, 10], [-10, 0]]))


@pytest.mark.parametrize(("weight", "bought_mw", "objective"), [(0.1, 10, 37.5), (0.3, 0, 0)])
def test_cvar_gives_up_a_gamble_beyond_the_weight_worked_by_hand(weight, bought_mw, objective):
    """Buying is worth 75 (1 - weight) - 300 weight, which is nothing at a weight of 0.2."""
    plan = solved(window([[30, 100], [30, 0]], [0.5, 0.5]), risk_weight=weight, tail=0.5)
    assert (-plan.actions[0, 0], plan.objective) == pytest.approx((bought_mw, objective))


def test_cvar_splits_the_outcome_at_the_edge_of_the_tail():
    assert cvar(np.array([50.0, -100, 20]), np.array([0.6, 0.1, 0.3]), 0.25) == pytest.approx(-28)


@pytest.mark.parametrize(("seed", "weight"), [(0, 0.0), (1, 0.0), (2, 0.5), (3, 0.9)])
def test_information_never_hurts_and_the_first_stage_is_shared(seed, weight):
    random = np.random.default_rng(seed)
    problem = window(random.uniform(0, 110, (4, 7)), random.dirichlet(np.ones(4)), 3, {}, fill=0.2)
    plan = solved(problem, compare=True, risk_weight=weight, tail=0.3)
    assert plan.figures["perfect_objective"] >= plan.objective - 1e-3
    assert plan.objective >= plan.figures["mean_plan_objective"] - 1e-3
    assert np.ptp(np.array(plan.branches)[:, :3], axis=0).max() < 1e-5
    mixed = (1 - weight) * plan.figures["expected_objective"] + weight * plan.figures["cvar"]
    assert plan.objective == pytest.approx(mixed)


def test_with_everything_in_the_first_stage_it_plans_on_the_mean():
    problem = window(np.random.default_rng(0).uniform(0, 110, (3, 8)), [0.2, 0.3, 0.5], first_steps=None)
    assert solved(problem).objective == pytest.approx(Milp(EXACT, None, None).solve(problem).objective)


def test_probabilities_must_add_up():
    with pytest.raises(ValueError, match="together they must be 1"):
        window([[1], [2]], [0.5, 0.6])
