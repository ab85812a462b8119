"""Access to mathematical-programming solvers. A solve gives a solution with its status and gap, or it raises."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from cosim.base.dormancy import Needs
from cosim.base.errors import RunError
from cosim.base.optional_packages import require
from cosim.base.settings import Count, Positive, Settings, Share

NOTHING = 1e-6
"""HiGHS takes an absolute gap of this size for none."""
PLAIN_BRANCHING = {
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
}


class SolveError(RunError):
    """An optimizer has no usable solution. The message begins with "Infeasible" or "No solution"."""


class SolverStopped(SolveError):
    """The solver stopped before it had a solution, although there may be one."""


CALLS_A_SOLVER = Needs("with a controller.optimizer that calls a solver, such as milp")
SEEKS_A_GAP = Needs(CALLS_A_SOLVER.text)


class SolverLimits(Settings):
    mip_gap: Annotated[Share, SEEKS_A_GAP] = 0.001
    """A solver stops once it is proven to be within this share of the optimum."""
    node_limit: Annotated[Count, CALLS_A_SOLVER] = 5000
    """A solver stops after this many branch-and-bound nodes, with the best solution so far."""
    time_limit_s: Annotated[Positive | None, CALLS_A_SOLVER] = Field(default=None, examples=[60])
    """A solver stops after this long. Results then depend on the machine."""


@dataclass(frozen=True)
class Solved:
    objective: float
    status: str
    """`optimal` (within the gap), `node limit` or `time limit`."""
    gap: float
    results: Any
    """Pyomo's results, for duals."""


def highs(few_choices: bool = False) -> Any:
    """A HiGHS instance. Solving the same model on it again passes on only what changed.

    `few_choices` turns off strong branching, restarts and cuts at nodes, which is quicker for a small search.
    """
    from pyomo.contrib.solver.solvers.highs import Highs

    return Highs(solver_options=PLAIN_BRANCHING if few_choices else {})


def scip() -> Any:
    """A SCIP instance, for nonlinear models."""
    require("minlp", "pyscipopt", "Solving a nonlinear model")
    from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

    return ScipDirect()


def solve(model: Any, limits: SolverLimits, solver: Any = None, from_values: bool = False) -> Solved:
    """Solve a Pyomo model on one thread, so that results repeat, and load the solution into it.

    With `from_values`, SCIP starts from the values that the integer variables have.
    """
    from pyomo.contrib.solver.common.results import TerminationCondition as Ended

    solver = solver or highs()
    own: dict[str, Any] = {"solver_options": {"mip_max_nodes": limits.node_limit, "output_flag": False}}
    if solver.name.startswith("scip"):
        options = {
            "limits/totalnodes": limits.node_limit,
            "display/verblevel": 0,
            "heuristics/completesol/maxunknownrate": 1.0,
        }
        own = {"solver_options": options, "warmstart_discrete_vars": from_values}
    with own_threads():
        results = solver.solve(
            model,
            threads=1,
            rel_gap=limits.mip_gap,
            time_limit=limits.time_limit_s,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            **own,
        )
    if not solver.name.startswith("scip"):
        # Pyomo adds an interrupt handler with each solve, and HiGHS would call them all in every iteration.
        solver._solver_model.HandleKeyboardInterrupt = False
    ended, objective = results.termination_condition, results.incumbent_objective
    if ended == Ended.interrupted:  # SCIP catches Ctrl-C itself
        raise KeyboardInterrupt
    if ended in (Ended.provenInfeasible, Ended.locallyInfeasible, Ended.infeasibleOrUnbounded):
        raise SolveError("Infeasible: no schedule meets all the limits")
    status = {
        Ended.convergenceCriteriaSatisfied: "optimal",
        Ended.iterationLimit: "node limit",
        Ended.maxTimeLimit: "time limit",
    }.get(ended)
    if status is None or objective is None:
        raise SolverStopped(f"No solution: the solver stopped ({status or ended.name}) before it had one")
    results.solution_loader.load_vars()
    return Solved(float(objective), status, gap_between(objective, results.objective_bound), results)


def gap_between(objective: float, bound: float | None) -> float:
    """The gap as a share of the objective. With an objective of 0, as an idle plant's is, it is 0 or 1."""
    if bound is None or math.isinf(bound):
        return math.inf
    if abs(objective) <= NOTHING:
        return float(abs(bound - objective) > NOTHING)
    return abs(bound - objective) / abs(objective)


@contextmanager
def own_threads() -> Iterator[None]:
    """HiGHS keeps the threads of a process's first solve, and fails any later one that asks for another number."""
    from highspy import Highs

    Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        Highs.resetGlobalScheduler(True)
