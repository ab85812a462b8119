"""The backward pass of dynamic programming: what each store level and mode is worth at each step.

Levels lie on a grid, for one store or two, and are interpolated between. A step's effects do not depend on
prices, so they are tabulated once and serve every window of a run.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from components.controller.level_grid import Singles, grid_for, locate, worth_at
from components.controller.window import StepArrays, copy_row, fill
from cosim.base.arrays import Floats, Ints
from cosim.base.jit import compiled, helper, in_place, over_step_in_place
from cosim.planning.levels import LevelGrid
from cosim.planning.problem import HELD, IMPACT, SPREAD, Problem, Step, StepView

DEAD_END = -1e12
"""The worth of a state with no way on. It is finite so that it can be interpolated."""
KEPT_GRIDS = 4


class Transitions(NamedTuple):
    """What each coarse action does from each grid point, in a step of given length and conditions."""

    kinds: Ints
    """[action]; -1 if it can be done from no point."""
    targets: NDArray[np.uint32]
    """[action, point]: the grid point below the levels that it reaches."""
    to_next_row: Singles
    to_next_column: Singles
    """[action, point]: how far beyond that point it ends, as a share of the spacing."""
    barred: Singles
    """[action, point]: `DEAD_END` where it cannot be done, otherwise 0."""
    flows: Singles
    """[action, flow, point]"""
    causes: NDArray[np.bool_]
    """[action, flow]: whether it causes that flow from any point."""


class Stretch(NamedTuple):
    """Neighbouring steps of the same length, conditions and bounds, which share one table."""

    first: int
    end: int
    transitions: Transitions


class ValuesByGrid:
    """Gives the `StoreValues` on the grid that suits each window, and keeps the latest few with their tables."""

    def __init__(self, view: StepView, counts: tuple[int, ...], flows: int) -> None:
        self.view, self._counts, self._flows = view, counts, flows
        self._kept: list[StoreValues] = []

    def of(self, problem: Problem) -> "StoreValues":
        grid = grid_for(problem, self._counts)
        values = next((each for each in self._kept if each.grid is grid), None)
        if values is None:
            values = StoreValues(self.view, grid, self._flows)
            self._kept = [values, *self._kept[: KEPT_GRIDS - 1]]
        return values


class StoreValues:
    """Works out the values of one plant's windows, on one grid."""

    def __init__(self, view: StepView, grid: LevelGrid, flows: int) -> None:
        self.view, self.grid, self._flows, self.points = view, grid, flows, grid.points
        self._states = np.ascontiguousarray(view.state_at(self.points))
        self._room = tuple(np.empty((2, len(self.points)), np.float32))
        self._transitions = lru_cache(maxsize=64)(self.tabulate)

    def of_each(self, problems: Sequence[Problem]) -> Iterator[Singles]:
        """The values [edge, mode, point] of each of some windows that differ in their prices only.

        Each edge's best value is subtracted, so that single precision is enough.
        """
        at_end, stretches = self.at_end(problems[0]), self.stretches(problems[0])
        return (self._backward(problem, problem.price_table, at_end, stretches) for problem in problems)

    def at_end(self, problem: Problem) -> Singles:
        """[mode, point]: the worth of what is left."""
        view, modes = self.view, problem.switching.next_mode.shape[1]
        worth: Floats | Singles
        if (given := problem.end_worth) is None:
            worth = (self.points @ problem.per_store(problem.end_value))[None].repeat(modes, axis=0)
        elif given.grid is self.grid:
            worth = given.table
        else:
            worth = _resampled(given.table, given.grid, self.points)
        if max((levels := problem.per_store(problem.end_level)).tolist()) > -np.inf:
            short = (levels - self.points).clip(min=0) / (view.highest - view.lowest)
            worth = worth + DEAD_END * short.sum(axis=1)
        return worth.astype(np.float32)

    def resampled(self, table: Singles, points: Floats) -> Singles:
        """A table [mode, point] on this grid, at other levels [point, store]."""
        return _resampled(table, self.grid, points)

    def expected(self, problem: Problem, flow: str, draws: Floats, at_end: Singles) -> Singles:
        """[mode, point] at the window's start: the mean over a flow's prices [draw, step], each known throughout."""
        prices, stretches = problem.price_table.copy(), self.stretches(problem)
        total = np.zeros(at_end.shape)
        for draw in draws:
            prices[:, problem.plant.flows.index(flow)] = draw
            total += self._backward(problem, prices, at_end, stretches)[0]
        return (total / len(draws)).astype(np.float32)

    def stretches(self, problem: Problem) -> list[Stretch]:
        """The window cut into stretches, from the last to the first."""
        hours = problem.hours.tolist()
        if not (problem.bounds or problem.plant.conditions) and min(hours) == max(hours):
            return [Stretch(0, len(hours), self._transitions(hours[0], (), ()))]
        situations = np.concatenate(
            [problem.hours[:, None], problem.condition_table, *(problem.bounds or ())], axis=1
        )
        bounds_at = 1 + problem.condition_table.shape[1]
        changes = (situations[1:] != situations[:-1]).any(axis=1).nonzero()[0] + 1
        return [
            Stretch(
                first,
                end,
                self._transitions(
                    situations.item(first, 0),
                    tuple(situations[first, 1:bounds_at].tolist()),
                    tuple(situations[first, bounds_at:].tolist()),
                ),
            )
            for end, first in pairwise([len(situations), *changes[::-1].tolist(), 0])
        ]

    def _backward(
        self, problem: Problem, prices: Floats, at_end: Singles, stretches: list[Stretch]
    ) -> Singles:
        switching, values = problem.switching, np.empty((len(prices) + 1, *at_end.shape), np.float32)
        values[-1], friction = at_end, problem.friction_table
        traded = problem.plant.flows.index(problem.friction.flow) if problem.friction else -1
        for first, end, transitions in stretches:
            _step_back(
                values,
                first,
                end,
                prices,
                switching.phase,
                switching.next_mode,
                switching.flows,
                transitions,
                len(self.grid.columns.levels),
                friction,
                traded,
                *self._room,
            )
        return values

    def tabulate(self, hours: float, conditions: tuple[float, ...], bounds: tuple[float, ...]) -> Transitions:
        """Try each coarse action from each point. `bounds` has all their lowest, then their highest, or nothing."""
        view, actions, points = self.view, len(self.view.coarse), len(self.points)
        table = Transitions(
            kinds=np.full(actions, -1),
            targets=np.zeros((actions, points), np.uint32),
            to_next_row=np.zeros((actions, points), np.float32),
            to_next_column=np.zeros((actions, points), np.float32),
            barred=np.zeros((actions, points), np.float32),
            flows=np.zeros((actions, self._flows, points), np.float32),
            causes=np.zeros((actions, self._flows), bool),
        )
        coarse, given = view.actions[view.coarse], np.array(conditions, dtype=float)
        if bounds:
            coarse = coarse.clip(*np.reshape(bounds, (2, -1)))
        trial = StepArrays(np.empty(self._states.shape[1]), np.empty(coarse.shape[1]), np.empty(self._flows))
        _fill_table(view.step, view.parameters, self._states, coarse, given, hours, self.grid, table, trial)
        table.flows.any(axis=2, out=table.causes)
        return table


@compiled
def _resampled(table: Singles, grid: LevelGrid, points: Floats) -> Singles:
    """[mode, point] at other points than those of the table's grid."""
    result = np.empty((len(table), len(points)), np.float32)
    for mode in range(len(table)):
        for point in range(len(points)):
            result[mode, point] = worth_at(table, mode, grid, points[point, 0], points[point, -1])
    return result


@over_step_in_place
def _fill_table(
    step: Step,
    parameters: Floats,
    states: Floats,
    actions: Floats,
    conditions: Floats,
    hours: float,
    grid: LevelGrid,
    table: Transitions,
    trial: StepArrays,
) -> None:
    state, action, flows = trial
    for a in range(len(actions)):
        for point in range(len(states)):
            copy_row(states, point, state)
            copy_row(actions, a, action)
            fill(flows, 0.0)
            kind = step(parameters, state, action, conditions, hours, flows)
            if kind < 0 or 0 <= table.kinds[a] != kind:
                table.barred[a, point] = DEAD_END
                continue
            table.kinds[a] = kind
            for f in range(len(flows)):
                table.flows[a, f, point] = flows[f]
            target, x, y = locate(grid, state[0], state[min(1, len(state) - 1)])
            table.targets[a, point], table.to_next_row[a, point], table.to_next_column[a, point] = (
                target,
                x,
                y,
            )


@in_place
def _step_back(
    values: Singles,
    first: int,
    end: int,
    prices: Floats,
    phase: Ints,
    next_modes: Ints,
    switch_flows: Floats,
    table: Transitions,
    columns: int,
    friction: Floats,
    traded: int,
    best: Singles,
    gain: Singles,
) -> None:
    """Fill `values[first:end]` backwards from `values[end]`. These steps share one table.

    `best` and `gain` are room to work in, with a place for each point.
    """
    modes = values.shape[1]
    kinds, targets, to_next_row, to_next_column, barred, flows, causes = table
    for t in range(end - 1, first - 1, -1):
        for mode in range(modes):
            fill(values[t, mode], DEAD_END)
        next_mode = next_modes[phase[t]]
        for first_of_kind in range(len(kinds)):
            kind = kinds[first_of_kind]
            if kind < 0 or contains(kinds[:first_of_kind], kind):
                continue
            for after in range(modes):
                if not contains(next_mode[:, kind], after):
                    continue
                # The best action of this kind that ends in this mode: the same from whichever mode it begins.
                fill(best, DEAD_END)
                ahead = values[t + 1, after]
                for a in range(first_of_kind, len(kinds)):
                    if kinds[a] == kind:
                        interpolate(
                            gain, ahead, targets[a], to_next_row[a], to_next_column[a], barred[a], columns
                        )
                        for f in range(prices.shape[1]):
                            if causes[a, f] and prices[t, f]:
                                add_scaled(gain, flows[a, f], np.float32(prices[t, f]))
                        if traded >= 0:
                            pay_friction(gain, flows[a, traded], friction[t])
                        keep_better(best, gain, np.float32(0))
                for mode in range(modes):
                    if next_mode[mode, kind] == after:
                        cash = 0.0
                        for f in range(prices.shape[1]):
                            cash += prices[t, f] * switch_flows[mode, kind, f]
                        keep_better(values[t, mode], best, np.float32(cash))
        _subtract_best(values[t], best)


@helper
def contains(items: Ints, wanted: int) -> bool:
    for item in items:  # noqa: SIM110 (Numba compiles no generators)
        if item == wanted:
            return True
    return False


@helper
def interpolate(
    out: Singles,
    values: Singles,
    targets: NDArray[np.uint32],
    to_next_row: Singles,
    to_next_column: Singles,
    barred: Singles,
    columns: int,
) -> None:
    """For each point, the value of where one action leads. The arrays are that action's rows of `Transitions`."""
    one, row = np.uint32(1), np.uint32(columns)
    if columns == 1:
        for i in range(len(out)):
            low = values[targets[i]]
            out[i] = barred[i] + low + (values[targets[i] + one] - low) * to_next_row[i]
        return
    for i in range(len(out)):
        low, high = values[targets[i]], values[targets[i] + row]
        low += (values[targets[i] + one] - low) * to_next_column[i]
        high += (values[targets[i] + row + one] - high) * to_next_column[i]
        out[i] = barred[i] + low + (high - low) * to_next_row[i]


@helper
def add_scaled(total: Singles, amounts: Singles, price: np.float32) -> None:
    for i in range(len(total)):
        total[i] += price * amounts[i]


@helper
def pay_friction(total: Singles, amounts: Singles, friction: Floats) -> None:
    held, spread, impact = (
        np.float32(friction[HELD]),
        np.float32(friction[SPREAD]),
        np.float32(friction[IMPACT]),
    )
    for i in range(len(total)):
        change = abs(amounts[i] - held)
        total[i] -= change * (spread + impact * change)


@helper
def keep_better(best: Singles, other: Singles, extra: np.float32) -> None:
    """Keep the higher value at each point. Python's `max` would compile to masked stores, which are slow on AMD."""
    for i in range(len(best)):
        best[i] = np.maximum(best[i], other[i] + extra)


@helper
def _subtract_best(values: Singles, scratch: Singles) -> None:
    """`values` is [mode, point]. The best mode of each point is found first, because that loop is vectorised."""
    fill(scratch, -np.inf)
    for mode in range(len(values)):
        keep_better(scratch, values[mode], np.float32(0))
    left = len(scratch)
    while left > 1:  # Halving is vectorised too, which a running maximum is not.
        half = left // 2
        left -= half
        keep_better(scratch[:half], scratch[left:], np.float32(0))
    top = scratch[0]
    for mode in range(len(values)):
        for i in range(len(scratch)):
            values[mode, i] -= top
