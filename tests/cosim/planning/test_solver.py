"""What the solvers do at the edges, and what we make of it."""

import highspy
import pyomo.environ as pyo
import pytest

from cosim.planning import solver
from cosim.planning.solver import SolverLimits, solve


def knapsack():
    model = pyo.ConcreteModel()
    model.taken = pyo.Var(range(3), within=pyo.Binary)
    model.fits = pyo.Constraint(expr=3 * model.taken[0] + 4 * model.taken[1] + 5 * model.taken[2] <= 8)
    model.worth = pyo.Objective(expr=sum((n + 2) * model.taken[n] for n in range(3)), sense=pyo.maximize)
    return model


def test_other_users_of_highs_in_the_process_may_have_more_threads():
    theirs = highspy.Highs()
    theirs.setOptionValue("output_flag", False)
    theirs.setOptionValue("threads", 2)
    theirs.addVar(0, 1)
    assert theirs.run() == highspy.HighsStatus.kOk
    assert solve(knapsack(), SolverLimits()).objective == 6
    assert theirs.run() == highspy.HighsStatus.kOk


def test_ctrl_c_that_scip_catches_still_interrupts(monkeypatch):
    pyscipopt = pytest.importorskip("pyscipopt")

    class Interrupted(pyscipopt.Model):
        def getStatus(self):
            return "userinterrupt"

    monkeypatch.setattr("pyomo.contrib.solver.solvers.scip.scip_direct.scip.Model", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve(knapsack(), SolverLimits(), solver.scip())


@pytest.mark.parametrize(("objective", "bound", "gap"), [(100, 101, 0.01), (0, 1836, 1), (0, 1e-7, 0)])
def test_the_gap_of_a_plan_that_earns_nothing_is_all_of_the_bound(objective, bound, gap):
    assert solver.gap_between(objective, bound) == pytest.approx(gap)


def test_solving_again_piles_up_no_interrupt_handlers():
    model, instance = knapsack(), solver.highs()
    for _ in range(3):
        solve(model, SolverLimits(), instance)
    assert not instance._solver_model.cbSimplexInterrupt.callbacks, "each solve would be slower than the last"
