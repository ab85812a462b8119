"""A planning window as plain arrays, which is the form that compiled loops can take."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.jit import inlined
from cosim.planning.problem import Problem


class Window(NamedTuple):
    """Each field is described where it comes from: in `Problem`, `StepView` or `Switching`.

    Hot loops take the fields into local names first, because Numba counts a reference at each access to a field.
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


@lru_cache(maxsize=1)
def window_of(problem: Problem) -> Window:
    """Cached, because the passes of an optimizer and the replay all ask for the same one."""
    view, switching = problem.plant.stepwise, problem.switching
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
        end_value=problem.per_store(problem.end_value),
        end_level=problem.per_store(problem.end_level),
    )


@inlined
def copy_row(table: Floats, row: int, vector: Floats) -> None:
    """`vector[:] = table[row]`. A loop compiles and runs several times faster than that assignment."""
    for i in range(len(vector)):
        vector[i] = table[row, i]


@inlined
def set_row(table: Floats, row: int, vector: Floats) -> None:
    """`table[row] = vector`, likewise."""
    for i in range(len(vector)):
        table[row, i] = vector[i]
