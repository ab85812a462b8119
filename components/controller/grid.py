"""Evenly spaced levels of one store or two, on which dynamic programming keeps its values."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats
from cosim.base.jit import helper
from cosim.planning.problem import StepView

Singles = NDArray[np.float32]


class Axis(NamedTuple):
    lowest: float
    spacing: float
    points: int


class Grid(NamedTuple):
    """Points are numbered row by row. With one store there is one column."""

    rows: Axis
    """The first store."""
    columns: Axis = Axis(0.0, 1.0, 1)
    """The second store."""


@lru_cache(maxsize=16)
def grid_over(view: StepView, counts: tuple[int, ...]) -> Grid:
    """A grid over the range of each store, with this many points for each."""
    if len(counts) > 2:
        raise ValueError("dynamic programming handles at most two stores")
    ranges = zip(view.lowest.tolist(), view.highest.tolist(), counts, strict=True)
    return Grid(*(Axis(low, (high - low) / (count - 1), count) for low, high, count in ranges))


def points_of(grid: Grid) -> Floats:
    """The levels at each point: [point, store]."""
    levels = [axis.lowest + axis.spacing * np.arange(axis.points) for axis in grid if axis.points > 1]
    return np.column_stack([each.ravel() for each in np.meshgrid(*levels, indexing="ij")])


@helper
def locate(grid: Grid, first: float, second: float) -> tuple[int, float, float]:
    """The grid point below two levels, and how far towards the next row and the next column they lie."""
    rows, columns = grid
    x = min(max((first - rows.lowest) / rows.spacing, 0.0), rows.points - 1.0)
    row = min(int(x), rows.points - 2)
    if columns.points == 1:
        return row, x - row, 0.0
    y = min(max((second - columns.lowest) / columns.spacing, 0.0), columns.points - 1.0)
    column = min(int(y), columns.points - 2)
    return row * columns.points + column, x - row, y - column


@helper
def worth_at(values: Singles, mode: int, grid: Grid, first: float, second: float) -> float:
    """The value of two store levels in a mode, interpolated on the grid."""
    low, x, y = locate(grid, first, second)
    high = low + grid.columns.points
    worth: float = (1 - y) * ((1 - x) * values[mode, low] + x * values[mode, high])
    if y:
        worth += y * ((1 - x) * values[mode, low + 1] + x * values[mode, high + 1])
    return worth
