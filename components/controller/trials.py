"""Plays many schedules through a plant's step function, to see what each would earn and could not do."""

from typing import NamedTuple

import numpy as np

from components.controller.window import Window, copy_row, cut_to_bounds, window_of, worth_at_end
from cosim.base.arrays import Floats
from cosim.base.jit import over_step
from cosim.planning.problem import Problem, Step


class TriedOut(NamedTuple):
    """Each array has a row for each schedule."""

    actions: Floats
    """As far as they could be done. In a step that cannot be done, the plant stands still."""
    flows: Floats
    left: Floats
    """The worth of what is left. Minus infinity if that is too little, or a minimum run was broken off."""


def try_out(problem: Problem, wanted: Floats) -> TriedOut:
    """Play the `wanted` actions [schedule, step, action] from the window's first state."""
    done = np.array(wanted, dtype=float, order="C")
    flows, left = np.zeros((len(done), *problem.price_table.shape)), np.zeros(len(done))
    _try_out(problem.plant.stepwise.step, window_of(problem), done, flows, left)
    return TriedOut(done, flows, left)


@over_step
def _try_out(step: Step, window: Window, actions: Floats, flows: Floats, left: Floats) -> None:
    parameters, hours, conditions, phase = window.parameters, window.hours, window.conditions, window.phase
    next_mode, switch_flows = window.next_mode, window.switch_flows
    lowest, highest, bounded = window.lowest, window.highest, len(window.lowest) > 0
    before, state = window.first_state.copy(), window.first_state.copy()
    action, given, caused = (
        np.empty(actions.shape[2]),
        np.empty(conditions.shape[1]),
        np.empty(flows.shape[2]),
    )
    for row in range(len(actions)):
        mode = window.first_mode
        for i in range(len(state)):
            before[i] = window.first_state[i]
        for t in range(len(hours)):
            copy_row(conditions, t, given)
            for share in (1.0, 0.0):
                for i in range(len(state)):
                    state[i] = before[i]
                for i in range(len(action)):
                    action[i] = share * actions[row, t, i]
                if bounded:
                    cut_to_bounds(lowest, highest, t, action)
                caused.fill(0.0)
                kind = step(parameters, state, action, given, hours[t], caused)
                if kind >= 0 and next_mode[phase[t], mode, kind] < 0:
                    mode, left[row] = 0, -np.inf
                if kind >= 0:
                    break
            for f in range(len(caused)):
                flows[row, t, f] = caused[f] + switch_flows[mode, kind, f]
            for i in range(len(action)):
                actions[row, t, i] = action[i]
            for i in range(len(state)):
                before[i] = state[i]
            mode = max(0, next_mode[phase[t], mode, kind])
        left[row] += worth_at_end(window, mode, state)
