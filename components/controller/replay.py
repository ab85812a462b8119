"""Plays actions through a plant's step view, so that only what the plant can do is ever bid or ordered."""

import numpy as np

from components.controller.window import Window, copy_row, cut_to_bounds, set_row, window_of
from cosim.base.arrays import Floats, Ints
from cosim.base.jit import over_step
from cosim.planning.problem import Problem, Step
from cosim.planning.schedule import Schedule
from cosim.planning.solver import SolveError


def replay(problem: Problem, wanted: Floats) -> Schedule:
    """Take each wanted action, cut to the bounds and the store's room, or else the nearest that can be done."""
    count = len(problem.hours)
    actions = np.array(wanted, dtype=float, order="C")
    if actions.shape != (count, len(problem.plant.actions)) or not np.isfinite(actions).all():
        raise SolveError(f"No solution: a plan needs {count} rows of numbers for {problem.plant.actions}")
    states, modes = np.empty((count + 1, len(problem.state))), np.empty(count + 1, dtype=np.int64)
    states[0], modes[0] = problem.state, problem.mode
    flows = np.zeros_like(problem.price_table)
    done = _replay(problem.plant.stepwise.step, window_of(problem), actions, flows, states, modes)
    if done < count:
        raise SolveError(f"Infeasible: the plant has no possible action in step {done + 1} of the window")
    return Schedule(problem, actions, flows, states, modes)


@over_step
def _replay(step: Step, window: Window, actions: Floats, flows: Floats, states: Floats, modes: Ints) -> int:
    """Mend `actions` in place, fill the other arrays, and return the number of steps that could be done."""
    candidates, hours = window.actions, window.hours
    for t in range(len(hours)):
        cut_to_bounds(window.lowest, window.highest, t, actions[t])
        wanted, mode, attempt = actions[t].copy(), modes[t], 0
        nearest = np.empty(0, np.int64)
        while True:
            copy_row(states, t, states[t + 1])
            flows[t] = 0.0
            kind = step(
                window.parameters, states[t + 1], actions[t], window.conditions[t], hours[t], flows[t]
            )
            if kind >= 0 and window.next_mode[window.phase[t], mode, kind] >= 0:
                break
            if attempt == 0:
                nearest = np.argsort(np.abs(candidates - wanted).sum(axis=1), kind="mergesort")
            if attempt < len(candidates):
                copy_row(candidates, nearest[attempt], actions[t])
                cut_to_bounds(window.lowest, window.highest, t, actions[t])
                attempt += 1
            elif mode:  # a run that must go on and cannot is broken off
                set_row(actions, t, wanted)
                mode, attempt = 0, 0
            else:
                return t
        for f in range(flows.shape[1]):
            flows[t, f] += window.switch_flows[mode, kind, f]
        modes[t + 1] = window.next_mode[window.phase[t], mode, kind]
    return len(hours)
