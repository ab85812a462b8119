"""Dynamic programming: a backward pass estimates what each state is worth, and a forward search uses that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from components.controller.backward_pass import StoreValues, ValuesByGrid
from components.controller.end_value import has_end_level, with_shortfall_priced
from components.controller.level_grid import SMALL_STORE_H, TINY_STORE_H, Singles, hours_in_store, step_moves
from components.controller.optimizers.refining import refined
from components.controller.optimizers.search import search
from cosim.base.settings import Count, Settings
from cosim.planning.problem import Optimizer, Plan, Problem
from cosim.planning.solver import SolveError

WIDTH_AMONG_MANY = 3
"""Of many plans only the best few are used, so each can come from a narrow search."""
THOROUGH_WIDTH, WIDEST = 128, 2000
MOST_THOROUGH_STEPS = 1000
"""Longer windows get the quick search alone. They have many cycles, so no single one matters much."""
SHAVED = 1 / 16
"""A schedule may miss the level to end with by this share of a step's greatest move, for refining to mend."""


class DpOptions(Settings):
    levels: Annotated[Count, Field(ge=2, le=10_000)] | None = None
    """Grid levels of the first store in the backward pass; a large store gets more. Default: the plant's choice."""
    width: Annotated[Count, Field(le=100_000)] | None = None
    """Partial schedules kept in the forward pass. Default: the plant's own choice."""


class Dp(Optimizer):
    Options = DpOptions
    _values: ValuesByGrid | None = None

    def solve(self, problem: Problem) -> Plan:
        # A short window can afford a wider search, and needs it: one poor step is then a large share.
        width = max(problem.plant.stepwise.width, 1024 // len(problem.hours))
        plan = self._solve([problem], self.options.width or width)[0]
        if self.options.width or not _needs_care(problem):
            return plan
        return max([plan, *self._thorough(problem, plan)], key=lambda each: each.objective)

    def solve_each(self, problems: Sequence[Problem]) -> list[Plan]:
        return self._solve(problems, self.options.width or WIDTH_AMONG_MANY)

    def _solve(self, problems: Sequence[Problem], width: int) -> list[Plan]:
        backward, plans = self._backward(problems[0]), []
        grid = backward.grid
        guides = problems if grid.is_even else [with_shortfall_priced(each, grid) for each in problems]
        for problem, guide, values in zip(problems, guides, backward.of_each(guides), strict=True):
            plan = search(problem, values, grid, width)
            if plan is None and guide is not problem:
                values = next(backward.of_each([problem]))
                plan = search(problem, values, grid, width)
            # A narrow search can walk into a dead end that the grid was too coarse to show.
            if not (plan := plan or search(problem, values, grid, max(width, WIDEST))):
                raise SolveError("Infeasible: no schedule meets all the limits")
            plans.append(plan)
        return plans

    def _thorough(self, problem: Problem, quick: Plan) -> Iterator[Plan]:
        """The quick plan and those of wider searches, each refined."""
        backward = self._backward(problem)
        grid = backward.grid
        values: Singles = next(backward.of_each([with_shortfall_priced(problem, grid)]))
        yield refined(problem, quick, values, grid)
        if plan := search(problem, values, grid, THOROUGH_WIDTH):
            yield refined(problem, plan, values, grid)
        if has_end_level(problem):
            nearly = replace(problem, end_level=problem.end_level - SHAVED * step_moves(problem))
            values = next(backward.of_each([with_shortfall_priced(nearly, grid)]))
            if plan := search(nearly, values, grid, THOROUGH_WIDTH):
                yield refined(problem, replace(plan, objective=-np.inf), values, grid)

    def _backward(self, problem: Problem) -> StoreValues:
        view = problem.plant.stepwise
        if self._values is None or self._values.view is not view:
            levels = (self.options.levels or view.levels[0], *view.levels[1:])
            self._values = ValuesByGrid(view, levels, len(problem.plant.flows))
        return self._values.of(problem)


def _needs_care(problem: Problem) -> bool:
    """Whether a plan is followed to its end, and is one in which the quick search can lose a percent or more."""
    if problem.is_rolling or len(problem.hours) > MOST_THOROUGH_STEPS or not problem.plant.stepwise.loads:
        return False
    first_h, *others = hours_in_store(problem.plant)
    return bool(others) or has_end_level(problem) or not TINY_STORE_H <= first_h <= SMALL_STORE_H
