"""The grids of store levels on which dynamic programming keeps its values, and how a level is found in them.

A store that the plant can run through in half a day gets evenly spaced levels. Spread over a larger one, as many
would lie further apart than the plant can move in hours. So its grid follows the window: it is as fine as a small
store's around the levels that matter, widens away from them, and has next to no points where the window cannot reach.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats
from cosim.base.jit import helper
from cosim.planning.levels import Axis, LevelGrid
from cosim.planning.problem import Plant, Problem, StepView

Singles = NDArray[np.float32]

TINY_STORE_H = 4
"""In a store that the plant runs through sooner, a single product is a large share."""
SMALL_STORE_H = 12
"""A store is large if the plant, at its fastest, needs longer than this to fill or to empty it."""
FINE_SPAN_H = 6
"""Where it matters, a large store's levels are as close as those of a store for so many hours."""
WIDENING = 2.5
"""The spacing grows by this share of the distance from there, divided by the number of cells of a small store."""
START_CELLS = 4
"""A window's first level is rounded to so many of the finest cells, so that windows can share a grid."""


class Division(NamedTuple):
    """A store's range, cut into bins of one width."""

    lowest: float
    width: float
    bins: int
    numbers: int
    """A large store has more bins than this, and distant ones share a number."""


class Bins(NamedTuple):
    """Within one bin, a search takes states as the same."""

    rows: Division
    columns: Division = Division(0.0, 1.0, 1, 1)


@lru_cache(maxsize=16)
def even_grid(view: StepView, counts: tuple[int, ...]) -> LevelGrid:
    """A grid over the range of each store, with this many points for each."""
    if len(counts) > 2:
        raise ValueError("dynamic programming handles at most two stores")
    return LevelGrid(*map(Axis.even, view.lowest.tolist(), view.highest.tolist(), counts))


def grid_for(problem: Problem, counts: tuple[int, ...]) -> LevelGrid:
    """The grid for a window. `counts` has the number of levels that each store gets if it is small."""
    view, paces, spans = problem.plant.stepwise, _paces(problem.plant), _small_spans(problem.plant)
    if spans == tuple((view.highest - view.lowest).tolist()):
        return even_grid(view, counts)
    reach_h = 24 * math.ceil(problem.hours.sum() / 24)
    stores = []
    for store, end_level in enumerate(problem.per_store(problem.end_level).tolist()):
        lowest, finest = view.lowest.item(store), spans[store] / (counts[store] - 1)
        cells = START_CELLS * round((problem.state.item(store) - lowest) / (START_CELLS * finest))
        whole = Axis.even(lowest, view.highest.item(store), counts[store])
        is_small = finest >= whole.spacing
        focus = (
            None if is_small else _Focus(lowest + cells * finest, end_level, finest, paces[store] * reach_h)
        )
        stores.append(focus)
    return _focused_grid(view, counts, tuple(stores))


@lru_cache(maxsize=16)
def bins_for(plant: Plant) -> Bins:
    """The bins of a plant's stores. A large store's are as narrow as a small one's, to tell a machine's loads apart.

    A plant without such loads keeps wide ones. They spread its schedules over more of the store.
    """
    view = plant.stepwise
    spans = _small_spans(plant) if view.loads else (view.highest - view.lowest).tolist()
    stores = zip(view.lowest.tolist(), view.highest.tolist(), spans, view.bins, strict=True)
    return Bins(
        *(
            Division(lowest, span / (count - 1), round((highest - lowest) / span * (count - 1)), count)
            for lowest, highest, span, count in stores
        )
    )


@lru_cache(maxsize=16)
def changes_per_h(plant: Plant) -> Floats:
    """[coarse action, store]: how fast each action changes the levels of stores that are half full."""
    view, hours = plant.stepwise, 1 / 64
    middle = view.state_at((view.lowest + view.highest)[None] / 2)[0]
    changes = np.zeros((len(view.coarse), len(view.lowest)))
    for row, action in enumerate(view.actions[view.coarse]):
        state, flows = middle.copy(), np.zeros(len(plant.flows))
        if view.step(view.parameters, state, action, np.zeros(len(plant.conditions)), hours, flows) >= 0:
            changes[row] = (state - middle)[: len(view.lowest)] / hours
    return changes


def step_moves(problem: Problem) -> Floats:
    """For each store, the most by which its level can change in one step of a window."""
    return np.array([pace * problem.hours.max() for pace in _paces(problem.plant)])


def hours_in_store(plant: Plant) -> list[float]:
    """For each store, how long the plant needs at its fastest to fill or to empty it."""
    ranges = (plant.stepwise.highest - plant.stepwise.lowest).tolist()
    return [whole / pace if pace else 0.0 for whole, pace in zip(ranges, _paces(plant), strict=True)]


@lru_cache(maxsize=16)
def _paces(plant: Plant) -> tuple[float, ...]:
    """For each store, the most by which its level can change in an hour."""
    return tuple(np.abs(changes_per_h(plant)).max(axis=0).tolist())


@lru_cache(maxsize=16)
def _small_spans(plant: Plant) -> tuple[float, ...]:
    """For each store its range, or if it is large, the range to which its finest spacing is cut."""
    stores = zip(
        (plant.stepwise.highest - plant.stepwise.lowest).tolist(), hours_in_store(plant), strict=True
    )
    return tuple(whole * FINE_SPAN_H / hours if hours > SMALL_STORE_H else whole for whole, hours in stores)


class _Focus(NamedTuple):
    """Where a window needs a large store's levels."""

    start: float
    end_level: float
    finest: float
    """The spacing there."""
    reach: float


@lru_cache(maxsize=16)
def _focused_grid(view: StepView, counts: tuple[int, ...], focuses: tuple[_Focus | None, ...]) -> LevelGrid:
    axes = zip(even_grid(view, counts), focuses, strict=False)
    return LevelGrid(*(_focused_axis(whole, focus) if focus else whole for whole, focus in axes))


def _focused_axis(whole: Axis, focus: _Focus) -> Axis:
    """An axis that is fine around the first level, the least to end with, and the store's ends within reach."""
    lowest, highest = whole.levels[[0, -1]].tolist()
    widening = WIDENING / (len(whole.levels) - 1)
    matter = {end for end in (lowest, highest) if abs(end - focus.start) <= focus.reach}
    matter |= {focus.end_level} if lowest < focus.end_level < highest else set()
    if all(abs(focus.start - each) > focus.finest for each in matter):
        matter.add(min(max(focus.start, lowest), highest))

    def distances(length: float) -> Floats:
        """How far each point lies from a level that matters, short of this length."""
        found = [0.0]
        while True:
            gone = found[-1]
            width = min(focus.finest + widening * gone, whole.spacing) if gone < focus.reach else gone
            if gone + 1.25 * width >= length:
                return np.array(found)
            found.append(gone + width)

    levels = [np.array([lowest, highest])]
    for low, high in pairwise(sorted(matter | {lowest, highest})):
        if low in matter and high in matter:
            away = distances((high - low) / 2)
            levels += [low + away, np.array([(low + high) / 2]), high - away]
        else:
            levels.append(low + distances(high - low) if low in matter else high - distances(high - low))
    return Axis(np.unique(np.concatenate(levels)))


@helper
def bin_of(bins: Bins, first: float, second: float) -> int:
    """The number of the bin that two levels lie in."""
    return _bin_in(bins.rows, first) * bins.columns.numbers + _bin_in(bins.columns, second)


@helper
def _bin_in(division: Division, level: float) -> int:
    place = min(int(max((level - division.lowest) / division.width, 0.0)), division.bins - 1)
    return place if place < division.numbers else place % division.numbers


@helper
def _cell_of(axis: Axis, level: float) -> tuple[int, float]:
    """The point below a level, and how far towards the next it lies."""
    levels, last = axis.levels, len(axis.levels) - 1
    if axis.spacing:
        x = min(max((level - levels[0]) / axis.spacing, 0.0), float(last))
        low = min(int(x), last - 1)
        return low, x - low
    low, high = 0, last
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if levels[middle] <= level else (low, middle)
    share: float = (level - levels[low]) / (levels[high] - levels[low])
    return low, min(max(share, 0.0), 1.0)


@helper
def locate(grid: LevelGrid, first: float, second: float) -> tuple[int, float, float]:
    """The grid point below two levels, and how far towards the next row and the next column they lie."""
    row, x = _cell_of(grid.rows, first)
    columns = len(grid.columns.levels)
    if columns == 1:
        return row, x, 0.0
    column, y = _cell_of(grid.columns, second)
    return row * columns + column, x, y


@helper
def worth_at(values: Singles, mode: int, grid: LevelGrid, first: float, second: float) -> float:
    """The value of two store levels in a mode, interpolated on the grid."""
    return worth_in(values, mode, len(grid.columns.levels), locate(grid, first, second))


@helper
def worth_in(values: Singles, mode: int, columns: int, place: tuple[int, float, float]) -> float:
    """The same at a place that `locate` has found, on a grid with so many columns."""
    low, x, y = place
    high = low + columns
    worth: float = (1 - y) * ((1 - x) * values[mode, low] + x * values[mode, high])
    if y:
        worth += y * ((1 - x) * values[mode, low + 1] + x * values[mode, high + 1])
    return worth
