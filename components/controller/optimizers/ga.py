"""A genetic algorithm. A gene is a row of the plant's actions, and fitness comes from its step function.

Good schedules are made of long runs of one action, so mutations work on blocks of steps. A child competes only
with the parent that gave it most of its genes, which keeps the population diverse.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from components.controller.level_grid import worth_at
from components.controller.window import Window, copy_row, cut_to_bounds, friction_cost, set_row, window_of
from cosim.base.arrays import Floats, Ints
from cosim.base.jit import compiled, inlined, over_step
from cosim.base.settings import Count, Settings
from cosim.planning.problem import Optimizer, Plan, Problem, Step
from cosim.planning.solver import SolveError

Genes = NDArray[np.int16]
MUTATION = np.dtype([("how", float), ("where", float), ("how_long", float), ("what", float)])
DRAWS = np.dtype(
    [("how", float), ("mate", float), ("where", float), ("how_long", float), ("mutations", MUTATION, 3)]
)
"""The random numbers that make one child, each between 0 and 1."""


class GaOptions(Settings):
    population: Annotated[Count, Field(ge=4, le=10_000)] = 100
    """Schedules in each generation."""
    generations: Count = 5000
    """It stops after this many at the latest."""
    patience: Count = 150
    """It stops once this many generations have gained less than `mip_gap` of all the gain so far."""


class Ga(Optimizer):
    Options = GaOptions
    _last: tuple[Ints, Genes] | None = None

    def solve(self, problem: Problem) -> Plan:
        options, kinds = self.options, len(problem.plant.stepwise.actions)
        genes = self._first_generation(problem)
        fitness = _Fitness(problem)
        short, worth = fitness(genes)
        idle, history = worth[0] if np.isfinite(worth[0]) else 0.0, []
        children = np.empty_like(genes)
        for _ in range(options.generations):
            ranks = np.lexsort((-worth, short))
            history.append((short[ranks[0]], worth[ranks[0]]))
            if len(history) > options.patience:
                (was_short, was), (is_short, now) = history[-1 - options.patience], history[-1]
                if is_short == was_short and now <= was + self.limits.mip_gap * abs(now - idle):
                    break
            draws = self.random.random(len(genes) * DRAWS.itemsize // 8).view(DRAWS)
            _breed(genes, ranks, draws, kinds, children)
            child_short, child_worth = fitness(children)
            wins = (child_short < short) | (child_short == short) & (child_worth >= worth)
            genes[wins], short[wins], worth[wins] = children[wins], child_short[wins], child_worth[wins]
        best = np.lexsort((-worth, short))[0]
        if short[best] > 0:
            raise SolveError("No solution: no schedule that was bred meets all the limits")
        self._last = problem.edges, genes[best].copy()
        return Plan(fitness.actions(genes[best]), float(worth[best]))

    def _first_generation(self, problem: Problem) -> Genes:
        """One idle schedule, one that continues the last window's best, and the rest made of random blocks."""
        count, steps = self.options.population, len(problem.hours)
        changes = self.random.random((count, steps)) < self.random.uniform(0.02, 0.3, (count, 1))
        blocks = self.random.integers(len(problem.plant.stepwise.actions), size=(count, steps + 1))
        blocks[self.random.random(blocks.shape) < 0.3] = 0
        genes = np.take_along_axis(blocks, changes.cumsum(axis=1), axis=1).astype(np.int16)
        genes[0] = 0
        if self._last:
            edges, best = self._last
            place = edges.searchsorted(problem.edges[:-1], "right") - 1
            known = (place >= 0) & (place < len(best))
            genes[1, known] = best[place[known]]
        return genes


class _Fitness:
    def __init__(self, problem: Problem) -> None:
        view = problem.plant.stepwise
        self._step, self._window, self._ranges = view.step, window_of(problem), view.highest - view.lowest
        self._taken = np.empty((len(problem.hours), view.actions.shape[1]))

    def __call__(self, genes: Genes) -> tuple[Floats, Floats]:
        """For each schedule, how far it is from meeting all limits, and what it earns."""
        short, worth = np.empty(len(genes)), np.empty(len(genes))
        _play(self._step, self._window, self._ranges, genes, short, worth, self._taken)
        return short, worth

    def actions(self, genes: Genes) -> Floats:
        self(genes[None].copy())
        return self._taken


@over_step
def _play(
    step: Step, window: Window, ranges: Floats, genes: Genes, short: Floats, worth: Floats, taken: Floats
) -> None:
    """Fill `short` and `worth` for each schedule, and `taken` with the actions of the last one.

    An action that cannot be done is replaced by the first of the plant's actions that can.
    """
    parameters, actions, friction = window.parameters, window.actions, window.friction
    hours, conditions, prices = window.hours, window.conditions, window.prices
    next_mode, phase, switch_flows = window.next_mode, window.phase, window.switch_flows
    lowest, highest, bounded = window.lowest, window.highest, len(window.lowest) > 0
    before, state = window.first_state.copy(), window.first_state.copy()
    action, flows = np.empty(actions.shape[1]), np.empty(prices.shape[1])
    given = np.empty(conditions.shape[1])
    for row in range(len(genes)):
        mode, cash, short[row], worth[row] = window.first_mode, 0.0, 0.0, -np.inf
        before[:] = window.first_state
        for t in range(len(hours)):
            copy_row(conditions, t, given)
            for attempt in range(-1, len(actions)):
                for i in range(len(state)):
                    state[i] = before[i]
                copy_row(actions, genes[row, t] if attempt < 0 else attempt, action)
                if bounded:
                    cut_to_bounds(lowest, highest, t, action)
                for i in range(len(flows)):
                    flows[i] = 0.0
                kind = step(parameters, state, action, given, hours[t], flows)
                if kind >= 0 and next_mode[phase[t], mode, kind] >= 0:
                    break
            else:
                short[row] = len(ranges) + len(hours) - t
                break
            for i in range(len(flows)):
                cash += prices[t, i] * (flows[i] + switch_flows[mode, kind, i])
            cash -= friction_cost(friction, t, flows[window.friction_flow])
            for i in range(len(state)):
                before[i] = state[i]
            set_row(taken, t, action)
            mode = next_mode[phase[t], mode, kind]
        else:
            for i in range(len(ranges)):
                cash += state[i] * window.end_value[i]
                short[row] += max(0.0, window.end_level[i] - 1e-9 - state[i]) / ranges[i]
            second = state[min(1, len(state) - 1)]
            worth[row] = cash + worth_at(window.end_table, mode, window.end_grid, state[0], second)


@inlined
def _block(steps: int, where: float, how_long: float) -> tuple[int, int]:
    """The start and end of a random block. Its length is log-uniform, up to a quarter of the window."""
    length = min(steps, int(max(steps / 4, 4.0) ** how_long))
    start = int(where * (steps - length + 1))
    return start, start + length


@inlined
def _mutate(child: Genes, kinds: int, draw: Any) -> None:
    steps, how, what = len(child), draw.how, draw.what
    start, end = _block(steps, draw.where, draw.how_long)
    if how < 0.3:  # one action throughout
        child[start:end] = int(what * kinds)
    elif how < 0.4:
        child[start:end] = 0
    elif how < 0.8:  # the next run grows at the cost of its neighbour, or shrinks
        edge, length = max(start, 1), int(np.sqrt(end - start))
        while edge < steps and child[edge] == child[edge - 1]:
            edge += 1
        if edge < steps and what < 0.5:
            child[max(0, edge - length) : edge] = child[edge]
        elif edge < steps:
            child[edge : edge + length] = child[edge - 1]
    else:  # two blocks change places, which leaves the store's balance much as it was
        other = int(what * (steps - (end - start) + 1))
        for i in range(end - start):
            child[start + i], child[other + i] = child[other + i], child[start + i]


@compiled
def _breed(genes: Genes, ranks: Ints, draws: NDArray[Any], kinds: int, children: Genes) -> None:
    """Copy each schedule, then give the copy a stretch from a mate (mostly a fit one), mutate it, or both."""
    count, steps = genes.shape
    for row in range(count):
        child, draw = children[row], draws[row]
        for t in range(steps):
            child[t] = genes[row, t]
        if draw.how < 0.3:
            mate, start = ranks[int(draw.mate**3 * count)], int((1.5 * draw.where - 0.5) * steps)
            for t in range(max(start, 0), min(start + 1 + int(draw.how_long * steps / 2), steps)):
                child[t] = genes[mate, t]
        mutations = 0 if draw.how < 0.15 else 1 if draw.how < 0.6 else 2 if draw.how < 0.9 else 3
        for i in range(mutations):
            _mutate(child, kinds, draw.mutations[i])
