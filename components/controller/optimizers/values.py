"""The backward pass of dynamic programming: what each store level and mode is worth at each step.

Levels lie on a grid, for one store or two, and are interpolated between. A step's effects do not depend on
prices, so they are tabulated once and serve every window of a run.
"""

from functools import lru_cache
from itertools import pairwise
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats, Ints
from cosim.base.jit import compiled, inlined, over_step
from cosim.planning.problem import Problem, Step, StepView

Singles = NDArray[np.float32]
DEAD_END = -1e12
"""The worth of a state with no way on. It is finite so that it can be interpolated."""


Grid = tuple[float, float, int, float, float, int]
"""For each of two stores the lowest level, the spacing and the number of points. The second runs fastest."""


def grid_over(view: StepView, counts: tuple[int, ...]) -> Grid:
    if len(counts) > 2:
        raise ValueError("dynamic programming handles at most two stores")
    axes = [
        (low, (high - low) / (count - 1), count)
        for low, high, count in zip(view.lowest.tolist(), view.highest.tolist(), counts, strict=True)
    ]
    first, second, *_ = *axes, (0.0, 1.0, 1)
    return cast(Grid, (*first, *second))


def points_of(grid: Grid) -> Floats:
    """[point, store]"""
    points = np.array(grid[0::3]) + np.array(grid[1::3]) * np.indices((grid[2], grid[5])).reshape(2, -1).T
    return np.ascontiguousarray(points[:, : 1 + (grid[5] > 1)])


@compiled
def locate(grid: Grid, first: float, second: float) -> tuple[int, float, float]:
    """The grid point below two levels, and how far towards the next they lie on each axis."""
    x = min(max((first - grid[0]) / grid[1], 0.0), grid[2] - 1.0)
    row = min(int(x), grid[2] - 2)
    if grid[5] == 1:
        return row, x - row, 0.0
    y = min(max((second - grid[3]) / grid[4], 0.0), grid[5] - 1.0)
    column = min(int(y), grid[5] - 2)
    return row * grid[5] + column, x - row, y - column


class Values:
    """Works out the values of one plant's windows."""

    def __init__(self, view: StepView, counts: tuple[int, ...], flows: int) -> None:
        self.view, self.grid, self._flows = view, grid_over(view, counts), flows
        self._points = points_of(self.grid)
        self._states = np.ascontiguousarray(view.state_at(self._points))
        self._table = lru_cache(maxsize=64)(self._tabulate)

    def of(self, problem: Problem) -> Singles:
        """[edge, mode, point], each edge's less its best, which keeps single precision enough."""
        view, switching, steps = self.view, problem.switching, len(problem.hours)
        values = np.empty((steps + 1, switching.next_mode.shape[1], len(self._points)), np.float32)
        short = (problem.per_store(problem.end_level) - self._points).clip(min=0) / (
            view.highest - view.lowest
        )
        values[-1] = self._points @ problem.per_store(problem.end_value) + DEAD_END * short.sum(axis=1)
        situations = np.column_stack([problem.hours, problem.condition_table])
        changes = np.flatnonzero((situations[1:] != situations[:-1]).any(axis=1)) + 1
        rules = switching.next_mode, switching.phase, switching.flows
        for end, first in pairwise([steps, *changes[::-1].tolist(), 0]):
            table = self._table(*situations[first].tolist())
            _step_back(values, first, end, problem.price_table, *rules, self.grid[5], *table)
        return values

    def _tabulate(self, hours: float, *conditions: float) -> tuple[Any, ...]:
        view, grid = self.view, self.grid
        shape = len(view.coarse), len(self._points)
        kinds, targets = np.full(shape[0], -1), np.zeros(shape, np.uint32)
        weights, barred = np.zeros((shape[0], 2, shape[1]), np.float32), np.zeros(shape, np.float32)
        flows = np.zeros((shape[0], self._flows, shape[1]), np.float32)
        table: Any = kinds, targets, weights, barred, flows
        situation = np.array(conditions, dtype=float), hours
        _fill_table(
            view.step, view.parameters, self._states, view.actions[view.coarse], *situation, grid, *table
        )
        return *table, flows.any(axis=2)


@over_step
def _fill_table(
    step: Step,
    parameters: Floats,
    states: Floats,
    actions: Floats,
    conditions: Floats,
    hours: float,
    grid: Grid,
    kinds: Ints,
    targets: NDArray[np.uint32],
    weights: Singles,
    barred: Singles,
    flows: Singles,
) -> None:
    state, action, caused = np.empty(states.shape[1]), np.empty(actions.shape[1]), np.empty(flows.shape[1])
    for a in range(len(actions)):
        for point in range(len(states)):
            state[:], action[:], caused[:] = states[point], actions[a], 0.0
            kind = step(parameters, state, action, conditions, hours, caused)
            if kind < 0 or kinds[a] not in (-1, kind):
                barred[a, point] = DEAD_END
                continue
            kinds[a], flows[a, :, point] = kind, caused
            targets[a, point], weights[a, 0, point], weights[a, 1, point] = locate(
                grid, state[0], state[min(1, len(state) - 1)]
            )


@compiled
def _step_back(
    values: Singles,
    first: int,
    end: int,
    prices: Floats,
    next_mode: Ints,
    phase: Ints,
    switch_flows: Floats,
    columns: int,
    kinds: Ints,
    targets: NDArray[np.uint32],
    weights: Singles,
    barred: Singles,
    flows: Singles,
    causes: NDArray[np.bool_],
) -> None:
    modes, points = values.shape[1:]
    best, gain = np.empty(points, np.float32), np.empty(points, np.float32)
    for t in range(end - 1, first - 1, -1):
        values[t] = DEAD_END
        table = next_mode[phase[t]]
        for kind in range(table.shape[1]):
            for after in range(modes if _holds(kinds, kind) else 0):
                if not _holds(table[:, kind], after):
                    continue
                # The best action of this kind that ends in this mode: the same from whichever mode it begins.
                best[:] = DEAD_END
                for a in range(len(kinds)):
                    if kinds[a] == kind:
                        _worth_after(gain, values[t + 1, after], targets[a], weights[a], barred[a], columns)
                        for f in range(flows.shape[1]):
                            if causes[a, f]:
                                _add(gain, flows[a, f], np.float32(prices[t, f]))
                        _keep_better(best, gain, np.float32(0))
                for mode in range(modes):
                    if table[mode, kind] == after:
                        cash = 0.0
                        for f in range(prices.shape[1]):
                            cash += prices[t, f] * switch_flows[mode, kind, f]
                        _keep_better(values[t, mode], best, np.float32(cash))
        _less_best(values[t].reshape(-1))


@inlined
def _holds(items: Ints, wanted: int) -> bool:
    for item in items:  # noqa: SIM110 (Numba compiles no generators)
        if item == wanted:
            return True
    return False


@inlined
def _worth_after(
    out: Singles,
    values: Singles,
    targets: NDArray[np.uint32],
    weights: Singles,
    barred: Singles,
    columns: int,
) -> None:
    one, row = np.uint32(1), np.uint32(columns)
    if columns == 1:
        for i in range(len(out)):
            low = values[targets[i]]
            out[i] = barred[i] + low + (values[targets[i] + one] - low) * weights[0, i]
        return
    for i in range(len(out)):
        low, high = values[targets[i]], values[targets[i] + row]
        low += (values[targets[i] + one] - low) * weights[1, i]
        high += (values[targets[i] + row + one] - high) * weights[1, i]
        out[i] = barred[i] + low + (high - low) * weights[0, i]


@inlined
def _add(total: Singles, amounts: Singles, price: np.float32) -> None:
    for i in range(len(total)):
        total[i] += price * amounts[i]


@inlined
def _keep_better(best: Singles, other: Singles, extra: np.float32) -> None:
    for i in range(len(best)):
        best[i] = max(best[i], other[i] + extra)


@inlined
def _less_best(values: Singles) -> None:
    top = values[0]
    for i in range(len(values)):
        top = max(top, values[i])
    for i in range(len(values)):
        values[i] -= top
