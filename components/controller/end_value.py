"""What a unit in store is worth: the value at which a window would charge as much as it discharges.

At a higher value more steps are worth charging in and fewer discharging. The value at which the two balance
is what stored energy fetches at the margin if the time after the window is like the window.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from components.controller.backward_pass import DEAD_END
from components.controller.level_grid import even_grid
from cosim.base.arrays import Floats
from cosim.base.jit import helper, in_place
from cosim.planning.levels import Axis, LevelGrid
from cosim.planning.problem import EndWorth, Problem, StepView

MILD_FACTOR = 1.5
"""Times the usual value of a unit in store."""
STEEP_FACTOR = 4
"""Times the most money that any step moves for such a unit."""
NOTICEABLE = 0.1
"""A lesser share of a store's greatest change is a leak or an expected call, and no filling or drawing."""
GOLDEN = 0.618034


class _Effects(NamedTuple):
    """What each coarse action does in each step, when the stores are half full."""

    changes: Floats
    """[step, action, store]"""
    flows: Floats
    """[step, action, flow]"""
    barred: Floats
    """[step, action]: minus infinity where it cannot be done, otherwise 0."""


def stored_value(problem: Problem, stops_pass: bool = True) -> Floats:
    """A value for each store, judged by what each action does when the stores are half full.

    With `stops_pass`, a machine that is stopped throughout the window is expected back after it.
    """
    values = np.zeros(len(problem.plant.stepwise.lowest))
    _balance(*_cash_and_changes(problem, stops_pass), values)
    return values


def cheapest_filling(problem: Problem) -> Floats:
    """For each store, the least that a unit costs in any step. Infinite if it cannot be filled."""
    cash, changes = _cash_and_changes(problem, stops_pass=True)
    return np.array([_unit_prices(cash, changes, store)[0] for store in range(changes.shape[2])])


def _cash_and_changes(problem: Problem, stops_pass: bool) -> tuple[Floats, Floats]:
    """What each coarse action earns, as [step, action], and how it changes the stores."""
    effects = _effects_in(problem, stops_pass)
    cash = (effects.flows @ problem.price_table[:, :, None])[:, :, 0] + effects.barred
    if (friction := problem.friction) and not len(friction.held_actions):
        traded = effects.flows[:, :, problem.plant.flows.index(friction.flow)]
        cash -= friction.spread[:, None] * np.abs(traded)
    return cash, effects.changes


def has_end_level(problem: Problem) -> bool:
    """Whether the window must end with some level in any store."""
    return bool(np.isfinite(problem.end_level).any())


def with_shortfall_priced(problem: Problem, grid: LevelGrid) -> Problem:
    """The window with a mild price on what is missing at its end, to guide a search for the least to leave.

    Interpolation spreads a little of every value to the levels around it. A prohibitive one would scare a backward
    pass away from levels from which the end can well be reached, the more so the wider the grid is.
    """
    if not has_end_level(problem):
        return problem
    return _shortfall_at(problem, grid, MILD_FACTOR * np.abs(stored_value(problem)))


def as_near_as_possible(problem: Problem) -> Problem:
    """The window with a price on what is missing at its end, which is above anything that filling could cost."""
    view, effects = problem.plant.stepwise, _effects_in(problem, stops_pass=True)
    most_cash = np.abs(effects.flows @ problem.price_table[:, :, None]).max()
    prices = STEEP_FACTOR * max(most_cash, 1.0) / np.abs(effects.changes).max(axis=(0, 1)).clip(min=1e-9)
    stores = zip(view.lowest, problem.per_store(problem.end_level), view.highest, strict=True)
    grid = LevelGrid(*(Axis(np.unique(levels)) for levels in stores))
    return replace(_shortfall_at(problem, grid, prices), end_value=prices)


def _shortfall_at(problem: Problem, grid: LevelGrid, prices: Floats) -> Problem:
    costs = (problem.per_store(problem.end_level) - grid.points).clip(min=0) @ prices
    table = np.tile(-costs.astype(np.float32), (problem.switching.next_mode.shape[1], 1))
    return replace(problem, end_level=-np.inf, end_worth=EndWorth(grid, table))


def _effects_in(problem: Problem, stops_pass: bool) -> _Effects:
    view, situations = problem.plant.stepwise, np.column_stack([problem.hours, problem.condition_table])
    coarse = view.actions[view.coarse]
    if problem.bounds:
        coarse = coarse.clip(*problem.bounds.widest(stops_pass))
    return _effects(view, coarse.tobytes(), situations.tobytes(), len(situations), len(problem.plant.flows))


@lru_cache(maxsize=4)
def _effects(view: StepView, tried: bytes, window: bytes, steps: int, flow_count: int) -> _Effects:
    """Try the actions in each step. They, and the steps' hours and conditions, come as bytes for the cache's sake."""
    middle = view.state_at((view.lowest + view.highest)[None] / 2)[0]
    situations = np.frombuffer(window).reshape(steps, -1)
    if (situations == situations[0]).all():
        situations, which = situations[:1], np.zeros(steps, np.int64)
    else:
        situations, which = np.unique(situations, axis=0, return_inverse=True)
    stores, shape = len(view.lowest), (len(situations), len(view.coarse))
    changes, flows, barred = np.zeros((*shape, stores)), np.zeros((*shape, flow_count)), np.zeros(shape)
    for row, situation in enumerate(situations):
        hours, conditions = situation[0], situation[1:].copy()
        for column, action in enumerate(np.frombuffer(tried).reshape(len(view.coarse), -1).copy()):
            # A short step, scaled up, so that a small store's limits do not hide what an action does.
            state, share = middle.copy(), 1 / 64
            kind = view.step(view.parameters, state, action, conditions, hours * share, flows[row, column])
            barred[row, column] = 0.0 if kind >= 0 else -np.inf
            changes[row, column] = (state - middle)[:stores] / share
            flows[row, column] /= share
    return _Effects(changes[which], flows[which], barred[which])


@helper
def _at_values(cash: Floats, changes: Floats, values: Floats, store: int) -> tuple[float, float]:
    """A window's gain, and a store's net change, if every step takes the action that is best at these values."""
    total_gain = total_change = 0.0
    for t in range(cash.shape[0]):
        best, change = -np.inf, 0.0
        for action in range(cash.shape[1]):
            gain = cash[t, action]
            for each in range(len(values)):
                gain += values[each] * changes[t, action, each]
            if gain > best:
                best, change = gain, changes[t, action, store]
        total_gain, total_change = total_gain + best, total_change + change
    return total_gain, total_change


@helper
def _scales(cash: Floats, changes: Floats, store: int) -> tuple[float, float]:
    """A store's greatest change, and a value beyond which nothing changes any more."""
    largest = size = 0.0
    for t in range(cash.shape[0]):
        for action in range(cash.shape[1]):
            if largest < abs(cash[t, action]) < np.inf:
                largest = abs(cash[t, action])
            size = max(size, abs(changes[t, action, store]))
    return size, 64 * largest / size if size else 0.0


@in_place
def _unit_prices(cash: Floats, changes: Floats, store: int) -> tuple[float, float]:
    """The least that a unit costs when only this store is filled, and the most that drawing one earns."""
    size, cheapest, best = _scales(cash, changes, store)[0], np.inf, -np.inf
    for t in range(cash.shape[0]):
        for action in range(cash.shape[1]):
            change = changes[t, action, store]
            others = 0.0
            for each in range(changes.shape[2]):
                others += abs(changes[t, action, each]) if each != store else 0.0
            if change > NOTICEABLE * size and others < NOTICEABLE * change:
                cheapest = min(cheapest, -cash[t, action] / change)
            elif change < -NOTICEABLE * size:
                best = max(best, -cash[t, action] / change)
    return cheapest, best


@helper
def _sensible(cash: Floats, changes: Floats, store: int) -> tuple[float, float]:
    """The range of a store's value. One that cannot be filled, or not emptied, balances at any value beyond it."""
    cheapest, best = _unit_prices(cash, changes, store)
    cheapest, best = cheapest if cheapest < np.inf else 0.0, best if best > -np.inf else 0.0
    return min(0.0, cheapest, best), max(0.0, cheapest, best)


@in_place
def _bisect(
    cash: Floats, changes: Floats, values: Floats, store: int, low: float, high: float, change: float
) -> None:
    """Set a store's value to that at which its net change passes `change`."""
    for _ in range(20):
        values[store] = (low + high) / 2
        if _at_values(cash, changes, values, store)[1] > change:
            high = values[store]
        else:
            low = values[store]
    values[store] = (low + high) / 2


@in_place
def _balance(cash: Floats, changes: Floats, values: Floats) -> None:
    """Find the values at which each store's net change is zero. Of a range of such values, take the middle."""
    stores = changes.shape[2]
    if stores == 2:
        _balance_together(cash, changes, values)
    for store in range(stores):
        size, reach = _scales(cash, changes, store)
        low, high = _sensible(cash, changes, store)
        middle = 0.0
        for side in (-1.0, 1.0):
            _bisect(cash, changes, values, store, -reach, reach, side * 1e-6 * size)
            is_open_ended = abs(values[store]) > reach / 2
            middle += (min(max(values[store], low), high) if is_open_ended else values[store]) / 2
        values[store] = middle


@in_place
def _balance_together(cash: Floats, changes: Floats, values: Floats) -> None:
    """Find the values of two stores at once. In turn would not do, since a sale fixes only the sum of their values.

    The gain is convex in the values, and least where both balance. So this is a golden section search over the first
    store's value, with the second one balanced at each try.
    """
    (low, high), (other_low, other_high) = _sensible(cash, changes, 0), _sensible(cash, changes, 1)
    best, least, tried = 0.0, np.inf, high - GOLDEN * (high - low)
    for _ in range(18):
        values[0] = tried
        _bisect(cash, changes, values, 1, other_low, other_high, 0.0)
        gain = _at_values(cash, changes, values, 0)[0]
        if gain < least:
            if least < np.inf:
                low, high = (best, high) if tried > best else (low, best)
            best, least = tried, gain
        else:
            low, high = (low, tried) if tried > best else (tried, high)
        tried = best + (1 - GOLDEN) * (high - best if high - best > best - low else low - best)
    values[0] = best
    _bisect(cash, changes, values, 1, other_low, other_high, 0.0)


@lru_cache(maxsize=2)
def concave_hull(view: StepView, worth: EndWorth) -> Floats:
    """The planes that bound a worth from above, for the plant at rest: a constant, then each store's slope."""
    from scipy.spatial import ConvexHull

    ranges, values = view.highest - view.lowest, worth.table[0].astype(float)
    reachable = values > DEAD_END * 1e-4
    levels, values = worth.grid.points[reachable], values[reachable]
    size = np.ptp(values) or 1.0
    points = np.column_stack([levels / ranges, values / size])
    # A floor under the whole range gives the hull a volume, even if the worth is a plane.
    corners = even_grid(view, (2,) * len(ranges)).points / ranges
    floor = np.column_stack([corners, np.full(len(corners), points[:, -1].min() - 100)])
    faces = ConvexHull(np.vstack([points, floor])).equations
    faces = faces[faces[:, -2] > 1e-6]
    planes = np.column_stack([faces[:, -1], faces[:, :-2] / ranges]) * -size / faces[:, [-2]]
    return np.unique(planes.round(6), axis=0)


def slopes(worth: EndWorth) -> Floats:
    """For each store, what one unit more is worth on average, for the plant at rest."""
    table, means = worth.table[0].astype(float).reshape(worth.counts), []
    for store, levels in enumerate(worth.grid.stores):
        rises = np.moveaxis(np.diff(table, axis=store), store, -1)
        rates = (rises / np.diff(levels))[np.abs(rises) < -DEAD_END * 1e-4]
        means.append(rates.mean() if rates.size else 0.0)
    return np.array(means)
