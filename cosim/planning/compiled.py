"""A linear Pyomo model as a matrix in HiGHS, for a model that is solved many times with other bounds and costs.

Passing changes through Pyomo takes far longer than such a solve. Here they go to the solver as arrays. What changes
between solves is therefore written as a variable, and fixed by its bounds.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.repn import generate_standard_repn
from scipy import sparse

from cosim.base.arrays import Floats
from cosim.planning.solver import (
    PLAIN_BRANCHING,
    Solved,
    SolveError,
    SolverLimits,
    SolverStopped,
    gap_between,
    own_threads,
)

NO_HEURISTICS = {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
"""In a search of a few dozen nodes they take four fifths of the time."""


class Compiled:
    def __init__(self, model: Any) -> None:
        """The objective is minimised, and only `search` takes any variable for a whole number."""
        variables = list(model.component_data_objects(pyo.Var))
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self._column = {id(each): n for n, each in enumerate(variables)}
        self._row = {id(each): n for n, each in enumerate(constraints)}
        self._columns: dict[int, Any] = {}
        self._model = model  # keeps alive the objects that are known by their ids
        self._solver: Any = highspy.Highs()
        self._solver.setOptionValue("output_flag", False)
        self._solver.setOptionValue("threads", 1)
        self._solver.addVars(len(variables), *_ranges(variables))
        rows, constants = self.matrix(each.body for each in constraints)
        low, high = _ranges(constraints) - constants
        self._solver.addRows(len(constraints), low, high, rows.nnz, rows.indptr, rows.indices, rows.data)
        costs, offset = self.matrix([next(model.component_data_objects(pyo.Objective, active=True)).expr])
        self._solver.changeColsCost(costs.nnz, costs.indices, costs.data)
        self._solver.changeObjectiveOffset(offset.item())
        self._leeway: tuple[Any, Floats] | None = None

    def matrix(self, expressions: Iterable[Any]) -> tuple[Any, Floats]:
        """Linear expressions as a sparse matrix over the variables, and their constants."""
        forms = [generate_standard_repn(each, quadratic=False) for each in expressions]
        if not all(form.is_linear() for form in forms):
            raise ValueError("only a linear model can be compiled")
        entries = (
            np.array([each for form in forms for each in form.linear_coefs], dtype=float),
            np.array([self._column[id(each)] for form in forms for each in form.linear_vars], dtype=np.int32),
            np.cumsum([0, *(len(form.linear_vars) for form in forms)], dtype=np.int32),
        )
        constants = np.array([form.constant for form in forms], dtype=float)
        return sparse.csr_array(entries, shape=(len(forms), len(self._column))), constants

    def rows(self, constraints: Iterable[Any]) -> list[int]:
        """The places of constraints among the duals."""
        return [self._row[id(each)] for each in constraints]

    def bound(self, variable: Any, low: ArrayLike, high: ArrayLike) -> None:
        """Set the bounds of all of a variable's members. An array has them in the order of its indices."""
        columns = self._columns_of(variable)
        self._solver.changeColsBounds(len(columns), columns, _each(low, columns), _each(high, columns))

    def fix(self, variable: Any, values: ArrayLike) -> None:
        self.bound(variable, values, values)

    def price(self, variable: Any, costs: ArrayLike) -> None:
        """Set a variable's factors in the objective."""
        columns = self._columns_of(variable)
        self._solver.changeColsCost(len(columns), columns, _each(costs, columns))

    def prefer_small_duals(self, leeway: Mapping[int, float]) -> None:
        """Where several duals are equally right, let `solve` take those with the least weighted sum of sizes.

        The weights are given by row. Letting each row be missed by its weight, at no cost, has just that effect.
        """
        count, first = len(leeway), self._solver.getNumCol()
        zeros, places = np.zeros(count), np.arange(count, dtype=np.int32)
        rows = np.array(list(leeway), dtype=np.int32)
        self._solver.addCols(count, zeros, zeros, zeros, count, places, rows, np.ones(count))
        self._leeway = first + places, np.array(list(leeway.values()))

    def solve(self) -> tuple[Floats, Floats]:
        """The values of the variables and the duals of the constraints. The values take no leeway."""
        with own_threads():
            solution = for_duals = self._run()
            if self._leeway:
                columns, leeway = self._leeway
                self._solver.changeColsBounds(len(columns), columns, -leeway, leeway)
                try:
                    for_duals = self._run()
                finally:
                    self._solver.changeColsBounds(len(columns), columns, 0 * leeway, 0 * leeway)
        return np.array(solution.col_value)[: len(self._column)], np.array(for_duals.row_dual)

    def loaded_values(self) -> Floats:
        """The values that the Pyomo model's own variables have. One that no solve has used counts as 0."""
        return np.array(
            [each.value or 0.0 for each in self._model.component_data_objects(pyo.Var)], dtype=float
        )

    def search(self, whole: Any, limits: SolverLimits) -> tuple[Floats, Solved]:
        """A small search with these variables as whole numbers. Returns the values of all, and how it ended."""
        solver, ended = self._solver, highspy.HighsModelStatus
        columns = np.array([self._column[id(each)] for each in whole], dtype=np.int32)
        solver.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
        options = {
            "mip_rel_gap": limits.mip_gap,
            "mip_max_nodes": limits.node_limit,
            **PLAIN_BRANCHING,
            **NO_HEURISTICS,
        }
        for name, value in (options | {"time_limit": limits.time_limit_s or np.inf}).items():
            solver.setOptionValue(name, value)
        with own_threads():
            solver.run()
        statuses = {
            ended.kOptimal: "optimal",
            ended.kSolutionLimit: "node limit",
            ended.kTimeLimit: "time limit",
        }
        status, info, solution = statuses.get(solver.getModelStatus()), solver.getInfo(), solver.getSolution()
        if not (status and solution.value_valid):
            raise self._failure()
        gap = gap_between(info.objective_function_value, info.mip_dual_bound)
        return np.array(solution.col_value), Solved(info.objective_function_value, status, gap, None)

    def _failure(self) -> SolveError:
        if (status := self._solver.getModelStatus()) == highspy.HighsModelStatus.kInfeasible:
            return SolveError("Infeasible: no schedule meets all the limits")
        return SolverStopped(f"No solution: the solver stopped ({self._solver.modelStatusToString(status)})")

    def _run(self) -> Any:
        solver, optimal = self._solver, highspy.HighsModelStatus.kOptimal
        solver.run()
        if solver.getModelStatus() != optimal:  # starting from the last solution can fail by rounding
            solver.clearSolver()
            solver.run()
        if solver.getModelStatus() != optimal:
            raise self._failure()
        return solver.getSolution()

    def _columns_of(self, variable: Any) -> Any:
        if id(variable) not in self._columns:
            members = variable.values() if variable.is_indexed() else [variable]
            self._columns[id(variable)] = np.array(
                [self._column[id(each)] for each in members], dtype=np.int32
            )
        return self._columns[id(variable)]


def _ranges(parts: list[Any]) -> Floats:
    """The lower and the upper bounds of variables or of constraints, as two rows."""
    low = [-np.inf if each.lb is None else each.lb for each in parts]
    high = [np.inf if each.ub is None else each.ub for each in parts]
    return np.array([low, high], dtype=float)


def _each(values: ArrayLike, columns: Any) -> Floats:
    return np.broadcast_to(np.ravel(values), len(columns)).astype(float)
