"""Dynamic programming: a backward pass estimates what each state is worth, and a forward search uses that."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from components.controller.grid import grid_over
from components.controller.optimizers.search import search
from components.controller.values import Values
from cosim.base.settings import Count, Settings
from cosim.planning.problem import Optimizer, Plan, Problem
from cosim.planning.solver import SolveError

WIDTH_AMONG_MANY = 3
"""Of many plans only the best few are used, so each can come from a narrow search."""


class DpOptions(Settings):
    levels: Annotated[Count, Field(ge=2, le=10_000)] | None = None
    """Grid levels of the first store in the backward pass. Default: the plant's own choice."""
    width: Annotated[Count, Field(le=100_000)] | None = None
    """Partial schedules kept in the forward pass. Default: the plant's own choice."""


class Dp(Optimizer):
    Options = DpOptions
    _values: Values | None = None

    def solve(self, problem: Problem) -> Plan:
        # A short window can afford a wider search, and needs it: one poor step is then a large share.
        width = max(problem.plant.stepwise.width, 1024 // len(problem.hours))
        return self._solve([problem], self.options.width or width)[0]

    def solve_each(self, problems: Sequence[Problem]) -> list[Plan]:
        return self._solve(problems, self.options.width or WIDTH_AMONG_MANY)

    def _solve(self, problems: Sequence[Problem], width: int) -> list[Plan]:
        plant, view = problems[0].plant, problems[0].plant.stepwise
        if self._values is None or self._values.view is not view:
            levels = (self.options.levels or view.levels[0], *view.levels[1:])
            self._values = Values(view, levels, len(plant.flows))
            self._bins = grid_over(view, view.bins)
        plans, grid = [], self._values.grid
        for problem, values in zip(problems, self._values.of_each(problems), strict=True):
            # A narrow search can walk into a dead end that the grid was too coarse to show.
            searches = (search(problem, values, grid, self._bins, kept) for kept in (width, max(width, 2000)))
            if not (plan := next(filter(None, searches), None)):
                raise SolveError("Infeasible: no schedule meets all the limits")
            plans.append(plan)
        return plans
