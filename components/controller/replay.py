"""Plays actions through a plant's step view, so that only what the plant can do is ever bid or ordered."""

import numpy as np

from components.controller.window import Window, copy_row, cut_to_bounds, fill, window_of
from cosim.base.arrays import Floats, Ints
from cosim.base.jit import helper, over_step_in_place
from cosim.planning.problem import Problem, Step
from cosim.planning.schedule import Schedule
from cosim.planning.solver import SolveError


def replay(problem: Problem, wanted: Floats) -> Schedule:
    """Take each wanted action, cut to the bounds and the store's room, or else the nearest that can be done."""
    count = len(problem.hours)
    wanted = np.array(wanted, dtype=float, order="C")
    if wanted.shape != (count, len(problem.plant.actions)) or not np.isfinite(wanted).all():
        raise SolveError(f"No solution: a plan needs {count} rows of numbers for {problem.plant.actions}")
    states, modes = np.empty((count + 1, len(problem.state))), np.empty(count + 1, dtype=np.int64)
    states[0], modes[0] = problem.state, problem.mode
    view, actions, flows = problem.plant.stepwise, np.empty(wanted.shape), np.empty(problem.price_table.shape)
    distances = np.empty(len(view.actions))
    done = _replay(view.step, window_of(problem), wanted, actions, flows, states, modes, distances)
    if done < count:
        raise SolveError(f"Infeasible: the plant has no possible action in step {done + 1} of the window")
    return Schedule(problem, actions, flows, states, modes)


@over_step_in_place
def _replay(
    step: Step,
    window: Window,
    wanted: Floats,
    actions: Floats,
    flows: Floats,
    states: Floats,
    modes: Ints,
    distances: Floats,
) -> int:
    """Fill `actions` and the arrays after it, and return the number of steps that could be done."""
    candidates, hours = window.actions, window.hours
    for t in range(len(hours)):
        action, state, caused, mode = actions[t], states[t + 1], flows[t], modes[t]
        cut_to_bounds(window.lowest, window.highest, t, wanted[t])
        copy_row(wanted, t, action)
        attempt = 0
        while True:
            copy_row(states, t, state)
            fill(caused, 0.0)
            kind = step(window.parameters, state, action, window.conditions[t], hours[t], caused)
            if kind >= 0 and window.next_mode[window.phase[t], mode, kind] >= 0:
                break
            if attempt < len(candidates):
                copy_row(candidates, _next_nearest(candidates, wanted[t], distances, attempt), action)
                cut_to_bounds(window.lowest, window.highest, t, action)
                attempt += 1
            elif mode:  # a run that must go on and cannot is broken off
                copy_row(wanted, t, action)
                mode, attempt = 0, 0
            else:
                return t
        for f in range(len(caused)):
            caused[f] += window.switch_flows[mode, kind, f]
        modes[t + 1] = window.next_mode[window.phase[t], mode, kind]
    return len(hours)


@helper
def _next_nearest(candidates: Floats, wanted: Floats, distances: Floats, attempt: int) -> int:
    """The nearest candidate that has not been tried. `distances` is filled at attempt 0, and remembers that."""
    nearest = 0
    for row in range(len(candidates)):
        if attempt == 0:
            distances[row] = 0.0
            for i in range(len(wanted)):
                distances[row] += abs(candidates[row, i] - wanted[i])
        if distances[row] < distances[nearest]:
            nearest = row
    distances[nearest] = np.inf
    return nearest
