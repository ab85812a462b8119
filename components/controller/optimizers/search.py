"""The forward pass: schedules grow step by step on the plant's exact state, and the most promising are kept.

A schedule's promise is its cash so far plus the worth of the state that it has reached. Of those that reach
the same mode and bin, only the best goes on. Kept wide enough this is forward dynamic programming; kept to one
it follows the values greedily. Either way its result can be done, and earns what it says.
"""

import numpy as np

from components.controller.optimizers.values import Grid, Singles, locate
from cosim.arrays import Floats, Ints
from cosim.jit import compiled, over_step
from cosim.planning import Plan, Problem, Step


def search(problem: Problem, values: Singles, grid: Grid, bins: Grid, width: int) -> Plan | None:
    """`values` is [edge, mode, point] on `grid`; a single edge stands for all."""
    view, switching = problem.plant.stepwise, problem.switching
    chosen = np.empty((len(problem.hours), view.actions.shape[1]))
    objective = _search(
        view.step,
        view.parameters,
        view.actions,
        (problem.hours, problem.condition_table, problem.price_table),
        (switching.next_mode, switching.phase, switching.flows),
        (np.array(problem.state, dtype=float), int(problem.mode)),
        (problem.per_store(problem.end_value), problem.per_store(problem.end_level)),
        values,
        grid,
        bins,
        width,
        chosen,
    )
    return Plan(chosen, objective) if objective > -np.inf else None


@compiled
def _best(promise: Floats, count: int) -> Ints:
    """The places of the highest values. Of equals the first wins, and doing nothing is tried first."""
    if len(promise) <= count:
        return np.arange(len(promise))
    if count > 32:
        return np.argsort(-promise, kind="mergesort")[:count]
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


@over_step
def _search(
    step: Step,
    parameters: Floats,
    actions: Floats,
    window: tuple[Floats, Floats, Floats],
    rules: tuple[Ints, Ints, Floats],
    first: tuple[Floats, int],
    ending: tuple[Floats, Floats],
    values: Singles,
    grid: Grid,
    bins: Grid,
    width: int,
    chosen: Floats,
) -> float:
    (hours, conditions, prices), (next_mode, phase, switch_flows) = window, rules
    steps, size, (choices, parts) = len(hours), len(first[0]), actions.shape
    bin_count = bins[2] * bins[5]
    width = min(width, next_mode.shape[1] * bin_count)
    parents, taken = np.empty((steps, width), np.int32), np.empty((steps, width, parts))
    # A row for each schedule, kept or on offer: state, last action, cash, mode, parent and bin.
    cash_at, mode_at, parent_at, bin_at = size + parts, size + parts + 1, size + parts + 2, size + parts + 3
    kept, offers = np.zeros((width, bin_at + 1)), np.empty((width * choices, bin_at + 1))
    promise, offer_in = np.empty(width * choices), np.full(next_mode.shape[1] * bin_count, -1, np.int32)
    state, action, flows = np.empty(size), np.empty(parts), np.empty(prices.shape[1])
    kept[0, :size], kept[0, mode_at], alive = first[0], first[1], 1
    for t in range(steps):
        offered, given = 0, conditions[t]
        ahead, second = values[(t + 1) % len(values)], min(1, size - 1)
        for parent in range(alive):
            mode = int(kept[parent, mode_at])
            for a in range(choices):
                for i in range(size):
                    state[i] = kept[parent, i]
                for i in range(parts):
                    action[i] = actions[a, i]
                for i in range(len(flows)):
                    flows[i] = 0.0
                kind = step(parameters, state, action, given, hours[t], flows)
                after = next_mode[phase[t], mode, kind] if kind >= 0 else -1
                if after < 0:
                    continue
                cash = kept[parent, cash_at]
                for f in range(len(flows)):
                    cash += prices[t, f] * (flows[f] + switch_flows[mode, kind, f])
                if t == steps - 1:
                    worth = 0.0
                    for i in range(len(ending[0])):
                        worth += state[i] * ending[0][i] if state[i] >= ending[1][i] - 1e-9 else -np.inf
                else:
                    low, x, y = locate(grid, state[0], state[second])
                    worth, high = 0.0, low + grid[5]
                    worth += (1 - y) * ((1 - x) * ahead[after, low] + x * ahead[after, high])
                    if y:
                        worth += y * ((1 - x) * ahead[after, low + 1] + x * ahead[after, high + 1])
                slot = after * bin_count + locate(bins, state[0], state[second])[0]
                if offer_in[slot] < 0:
                    offer_in[slot] = offered
                    offered += 1
                elif cash + worth <= promise[offer_in[slot]]:
                    continue
                row = offer_in[slot]
                promise[row] = cash + worth
                for i in range(size):
                    offers[row, i] = state[i]
                for i in range(parts):
                    offers[row, size + i] = action[i]
                offers[row, cash_at], offers[row, mode_at] = cash, after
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
        chosen[t], row = taken[t, row], parents[t, row]
    return float(promise[best[0]])
