"""A planning window as plain arrays, which is the form that compiled loops can take."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from components.controller.level_grid import Singles, worth_at
from cosim.base.arrays import Floats, Ints
from cosim.base.jit import helper
from cosim.planning.levels import Axis, LevelGrid
from cosim.planning.problem import HELD, IMPACT, SPREAD, Bounds, Problem

_NO_ROWS = np.zeros((0, 0))
_NO_BOUNDS = Bounds(_NO_ROWS, _NO_ROWS)
_ANY_GRID = LevelGrid(Axis.even(0.0, 1.0, 2))


class Window(NamedTuple):
    """Each field is described where it comes from: in `Problem`, `StepView` or `Switching`.

    A loop that creates arrays takes the fields into local names first: Numba counts a reference at each access.
    """

    parameters: Floats
    actions: Floats
    hours: Floats
    conditions: Floats
    prices: Floats
    next_mode: Ints
    phase: Ints
    switch_flows: Floats
    first_state: Floats
    first_mode: int
    end_value: Floats
    end_level: Floats
    end_table: Singles
    end_grid: LevelGrid
    """The problem's `end_worth`. Either that or `end_value` is zero here."""
    friction_flow: int
    friction: Floats
    """[step]: what is held of that flow, the spread and the impact. All are zero for a problem without friction."""
    held_actions: Floats
    """It has no rows if nothing is held."""
    lowest: Floats
    highest: Floats
    """The problem's `bounds`. They have no rows if it has none."""


@lru_cache(maxsize=1)
def window_of(problem: Problem) -> Window:
    """A problem's arrays. The last is kept, since an optimizer's passes and the replay all ask for the same."""
    view, switching, friction = problem.plant.stepwise, problem.switching, problem.friction
    if worth := problem.end_worth:
        end_value, end_table, end_grid = (
            problem.per_store(0.0),
            np.ascontiguousarray(worth.table, np.float32),
            worth.grid,
        )
    else:
        end_value, end_grid = problem.per_store(problem.end_value), _ANY_GRID
        end_table = np.zeros((switching.next_mode.shape[1], 2), np.float32)
    bounds = problem.bounds or _NO_BOUNDS
    return Window(
        parameters=view.parameters,
        actions=view.actions,
        hours=problem.hours,
        conditions=problem.condition_table,
        prices=problem.price_table,
        next_mode=switching.next_mode,
        phase=switching.phase,
        switch_flows=switching.flows,
        first_state=np.array(problem.state, dtype=float),
        first_mode=int(problem.mode),
        end_value=end_value,
        end_level=problem.per_store(problem.end_level),
        end_table=end_table,
        end_grid=end_grid,
        friction_flow=problem.plant.flows.index(friction.flow) if friction else 0,
        friction=problem.friction_table,
        held_actions=np.ascontiguousarray(friction.held_actions if friction else _NO_ROWS, float),
        lowest=np.ascontiguousarray(bounds.lowest, float),
        highest=np.ascontiguousarray(bounds.highest, float),
    )


class StepArrays(NamedTuple):
    """The three arrays that a step function writes to, for a loop that tries one action after another."""

    state: Floats
    action: Floats
    flows: Floats


@helper
def friction_cost(friction: Floats, t: int, amount: float) -> float:
    change = abs(amount - friction[t, HELD])
    cost: float = change * (friction[t, SPREAD] + friction[t, IMPACT] * change)
    return cost


@helper
def worth_at_end(window: Window, mode: int, state: Floats) -> float:
    """The worth of what is left in the stores, or minus infinity if that is too little."""
    worth = worth_at(window.end_table, mode, window.end_grid, state[0], state[min(1, len(state) - 1)])
    for i in range(len(window.end_value)):
        worth += state[i] * window.end_value[i] if state[i] >= window.end_level[i] - 1e-9 else -np.inf
    return worth


@helper
def cut_to_bounds(lowest: Floats, highest: Floats, t: int, action: Floats) -> bool:
    """Cut an action to the bounds of step `t`, and return whether that changed it."""
    changed = False
    for i in range(lowest.shape[1]):
        allowed = min(max(action[i], lowest[t, i]), highest[t, i])
        changed, action[i] = changed or allowed != action[i], allowed
    return changed


@helper
def copy_row(table: Floats, row: int, vector: Floats) -> None:
    """`vector[:] = table[row]`. A loop compiles and runs several times faster than that assignment."""
    for i in range(len(vector)):
        vector[i] = table[row, i]


@helper
def set_row(table: Floats, row: int, vector: Floats) -> None:
    """`table[row] = vector`, likewise."""
    for i in range(len(vector)):
        table[row, i] = vector[i]


@helper
def fill(vector: Any, value: float) -> None:
    """`vector[:] = value`, likewise."""
    for i in range(len(vector)):
        vector[i] = value
