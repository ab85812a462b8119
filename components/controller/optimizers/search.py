"""The forward pass: schedules grow step by step on the plant's exact state, and the most promising are kept.

A schedule's promise is its cash so far plus the worth of the state that it has reached. Of those that reach
the same mode and bin, only the best goes on. Kept wide enough this is forward dynamic programming; kept to one
it follows the values greedily. Either way its result can be done, and earns what it says.

Where a plant has many actions, all are tried on the leading schedule alone. The others try those that did best
there, and those that the leader could not take.
"""

import numpy as np

from components.controller.optimizers.values import Grid, Singles, locate
from cosim.base.arrays import Floats, Ints
from cosim.base.jit import compiled, inlined, over_step
from cosim.planning.problem import Plan, Problem, Step

NARROW = 32
"""A search that is wider than this tries every action on every schedule."""


def search(problem: Problem, values: Singles, grid: Grid, bins: Grid, width: int) -> Plan | None:
    """`values` is [edge, mode, point] on `grid`; a single edge stands for all."""
    view, switching = problem.plant.stepwise, problem.switching
    chosen = np.empty((len(problem.hours), view.actions.shape[1]))
    shortlist = len(view.actions) if width > NARROW else max(4, len(view.actions) // 8)
    objective = _search(
        view.step,
        (view.parameters, view.actions),
        (problem.hours, problem.condition_table, problem.price_table),
        (switching.next_mode, switching.phase, switching.flows),
        (np.array(problem.state, dtype=float), int(problem.mode)),
        (problem.per_store(problem.end_value), problem.per_store(problem.end_level)),
        (values, grid, bins),
        (min(width, switching.next_mode.shape[1] * bins[2] * bins[5]), shortlist),
        chosen,
    )
    return Plan(chosen, objective) if objective > -np.inf else None


@over_step
def _search(
    step: Step,
    plant: tuple[Floats, Floats],
    window: tuple[Floats, Floats, Floats],
    rules: tuple[Ints, Ints, Floats],
    first: tuple[Floats, int],
    ending: tuple[Floats, Floats],
    guide: tuple[Singles, Grid, Grid],
    effort: tuple[int, int],
    chosen: Floats,
) -> float:
    (parameters, actions), (hours, conditions, prices), (next_mode, phase, switch_flows) = (
        plant,
        window,
        rules,
    )
    (values, grid, bins), (width, shortlist) = guide, effort
    steps, size, (choices, parts), bin_count = len(hours), len(first[0]), actions.shape, bins[2] * bins[5]
    parents, taken = np.empty((steps, width), np.int32), np.empty((steps, width, parts))
    # A row for each schedule, kept or on offer: state, last action, cash, mode, parent and bin.
    cash_at, mode_at, parent_at, bin_at = size + parts, size + parts + 1, size + parts + 2, size + parts + 3
    kept, offers = np.zeros((width, bin_at + 1)), np.empty((width * choices, bin_at + 1))
    promise, offer_in = np.empty(width * choices), np.full(next_mode.shape[1] * bin_count, -1, np.int32)
    state, action, flows = np.empty(size), np.empty(parts), np.empty(prices.shape[1])
    leading, kinds, second = np.empty(choices), np.full(choices, -1), min(1, size - 1)
    _put(kept, 0, 0, first[0])
    kept[0, mode_at], alive = first[1], 1
    for t in range(steps):
        offered, given, ahead, bar = 0, conditions[t], values[(t + 1) % len(values)], -np.inf
        leading.fill(-np.inf)
        for parent in range(alive):
            mode = int(kept[parent, mode_at])
            if parent == 1 and shortlist < choices:
                bar = leading[_best(leading, shortlist)[-1]]
            for a in range(choices):
                if -np.inf < leading[a] < bar or (kinds[a] >= 0 and next_mode[phase[t], mode, kinds[a]] < 0):
                    continue
                _take(state, kept, parent)
                _take(action, actions, a)
                flows.fill(0.0)
                kind = step(parameters, state, action, given, hours[t], flows)
                after = next_mode[phase[t], mode, kind] if kind >= 0 else -1
                if after < 0:
                    continue
                cash, kinds[a] = kept[parent, cash_at], kind if shortlist < choices else -1
                for f in range(len(flows)):
                    cash += prices[t, f] * (flows[f] + switch_flows[mode, kind, f])
                total = cash + (
                    _left(state, ending)
                    if t == steps - 1
                    else _worth(ahead, after, grid, state[0], state[second])
                )
                leading[a] = total if parent == 0 else leading[a]
                slot = after * bin_count + locate(bins, state[0], state[second])[0]
                if offer_in[slot] < 0:
                    offer_in[slot] = offered
                    offered += 1
                elif total <= promise[offer_in[slot]]:
                    continue
                row = offer_in[slot]
                _put(offers, row, 0, state)
                _put(offers, row, size, action)
                promise[row], offers[row, cash_at], offers[row, mode_at] = total, cash, after
                offers[row, parent_at], offers[row, bin_at] = parent, slot
        if offered == 0:
            return -np.inf
        for row in range(offered):
            offer_in[int(offers[row, bin_at])] = -1
        best = _best(promise[:offered], 1 if t == steps - 1 else width)
        alive = len(best)
        for row in range(alive):
            for i in range(bin_at):
                kept[row, i] = offers[best[row], i]
            for i in range(parts):
                taken[t, row, i] = kept[row, size + i]
            parents[t, row] = int(kept[row, parent_at])
    row = 0
    for t in range(steps - 1, -1, -1):
        for i in range(parts):
            chosen[t, i] = taken[t, row, i]
        row = parents[t, row]
    return float(promise[best[0]])


@inlined
def _take(vector: Floats, table: Floats, row: int) -> None:
    for i in range(len(vector)):
        vector[i] = table[row, i]


@inlined
def _put(table: Floats, row: int, column: int, vector: Floats) -> None:
    for i in range(len(vector)):
        table[row, column + i] = vector[i]


@compiled
def _worth(values: Singles, mode: int, grid: Grid, first: float, second: float) -> float:
    low, x, y = locate(grid, first, second)
    high = low + grid[5]
    worth: float = (1 - y) * ((1 - x) * values[mode, low] + x * values[mode, high])
    if y:
        worth += y * ((1 - x) * values[mode, low + 1] + x * values[mode, high + 1])
    return worth


@compiled
def _left(state: Floats, ending: tuple[Floats, Floats]) -> float:
    """The worth of what is left, or minus infinity if that is too little."""
    worth = 0.0
    for i in range(len(ending[0])):
        worth += state[i] * ending[0][i] if state[i] >= ending[1][i] - 1e-9 else -np.inf
    return worth


@compiled
def _best(promise: Floats, count: int) -> Ints:
    """The places of the highest values; the best first, if few are wanted. Of equals the earlier wins."""
    if count > NARROW:
        return (
            np.arange(len(promise))
            if len(promise) <= count
            else np.argsort(-promise, kind="mergesort")[:count]
        )
    count = min(count, len(promise))
    best = np.empty(count, np.int64)
    for row in range(len(promise)):
        place = min(row, count)
        while place and promise[best[place - 1]] < promise[row]:
            if place < count:
                best[place] = best[place - 1]
            place -= 1
        if place < count:
            best[place] = row
    return best
