"""The forward pass, a beam search: schedules grow step by step on the plant's exact state, and the best are kept.

A schedule's promise is its cash so far plus the worth of the state that it has reached. Of those that reach
the same mode and bin, only the most promising goes on. A wide search is forward dynamic programming, and one of
width 1 follows the values greedily. Either way the plant can follow the result, and earns what it claims.

Where a plant has many actions, all are tried on the leading schedule alone. The others try those that did best
there, and those that the leader could not take.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from components.controller.level_grid import Bins, Singles, bin_of, bins_for, worth_at
from components.controller.window import (
    StepArrays,
    Window,
    copy_row,
    cut_to_bounds,
    fill,
    friction_cost,
    set_row,
    window_of,
    worth_at_end,
)
from cosim.base.arrays import Floats, Ints
from cosim.base.jit import helper, over_step_in_place
from cosim.planning.levels import LevelGrid
from cosim.planning.problem import Plan, Problem, Step

NARROW = 32
"""A search that is wider than this tries every action on every schedule."""


class Candidates(NamedTuple):
    """The kept schedules, each made one step longer in several ways. Every array has a row for each candidate."""

    state: Floats
    action: Floats
    cash: Floats
    promise: Floats
    mode: Ints
    parent: Ints
    """The kept schedule that it continues."""
    slot: Ints
    """Its mode and bin as one number. No two candidates share one."""


class Beam(NamedTuple):
    """The kept schedules, a row each."""

    state: Floats
    cash: Floats
    mode: Ints
    action: Floats
    """[step, schedule, action]: the last action of each schedule that was kept after that step."""
    parent: Ints
    """[step, schedule]: the row, one step earlier, of the schedule that it continues."""


class Notes(NamedTuple):
    """What the search remembers on its way."""

    row_in_slot: NDArray[np.int32]
    """The candidate in each slot, or -1."""
    on_leader: Floats
    """For each action, its promise on the leading schedule."""
    kinds: Ints
    """For each action, its kind when it was last tried, or -1."""
    ranking: Ints
    """Room for `_rank`."""


class Room(NamedTuple):
    """The arrays that a search works in."""

    beam: Beam
    candidates: Candidates
    notes: Notes
    trial: StepArrays

    @classmethod
    def of(cls, steps: int, width: int, choices: int, slots: int, *sizes: int) -> "Room":
        """`sizes` are those of a state, an action and the flows."""
        (state_size, action_size, _), most = sizes, width * choices
        beam = Beam(
            state=np.empty((width, state_size)),
            cash=np.empty(width),
            mode=np.empty(width, np.int64),
            action=np.empty((steps, width, action_size)),
            parent=np.empty((steps, width), np.int64),
        )
        candidates = Candidates(
            state=np.empty((most, state_size)),
            action=np.empty((most, action_size)),
            cash=np.empty(most),
            promise=np.empty(most),
            mode=np.empty(most, np.int64),
            parent=np.empty(most, np.int64),
            slot=np.empty(most, np.int64),
        )
        notes = Notes(
            np.full(slots, -1, np.int32),
            np.empty(choices),
            np.empty(choices, np.int64),
            np.empty(most, np.int64),
        )
        return cls(beam, candidates, notes, StepArrays(*map(np.empty, sizes)))


_kept_room = lru_cache(maxsize=8)(Room.of)
"""For narrow searches, which come by the thousand. Compiled code holds the GIL, so no two use one at once."""


def search(problem: Problem, values: Singles, grid: LevelGrid, width: int) -> Plan | None:
    """The best schedule found, if any. `values` is [edge, mode, point] on `grid`; a single edge stands for all."""
    window, bins = window_of(problem), bins_for(problem.plant)
    steps, action_size = len(window.hours), window.actions.shape[1]
    # Keeping what is held is one more choice.
    choices = len(window.actions) + min(1, len(window.held_actions))
    shortlist = choices if width > NARROW else max(4, choices // 8)
    slots = window.next_mode.shape[1] * bins.rows.numbers * bins.columns.numbers
    sizes = len(window.first_state), action_size, window.prices.shape[1]
    room = (Room.of if width > NARROW else _kept_room)(steps, min(width, slots), choices, slots, *sizes)
    chosen = np.empty((steps, action_size))
    objective = _search(problem.plant.stepwise.step, window, values, grid, bins, shortlist, *room, chosen)
    return Plan(chosen, objective) if objective > -np.inf else None


@over_step_in_place
def _search(
    step: Step,
    window: Window,
    values: Singles,
    grid: LevelGrid,
    bins: Bins,
    shortlist: int,
    beam: Beam,
    candidates: Candidates,
    notes: Notes,
    trial: StepArrays,
    chosen: Floats,
) -> float:
    """Put the best schedule's actions in `chosen` and return its promise, or minus infinity at a dead end."""
    parameters, actions, prices = window.parameters, window.actions, window.prices
    next_mode, switch_flows, last = window.next_mode, window.switch_flows, len(window.hours) - 1
    lowest, highest, bounded = window.lowest, window.highest, len(window.lowest) > 0
    kept_state, new_state, new_action = beam.state, candidates.state, candidates.action
    friction, held_actions, traded = window.friction, window.held_actions, window.friction_flow
    choices, bin_count = len(actions) + min(1, len(held_actions)), bins.rows.numbers * bins.columns.numbers
    state, action, flows = trial
    row_in_slot, on_leader, kinds, ranking = notes
    alive, second = 1, min(1, len(state) - 1)
    set_row(kept_state, 0, window.first_state)
    beam.cash[0], beam.mode[0] = 0.0, window.first_mode
    fill(kinds, -1)
    for t in range(last + 1):
        given, ahead, phase = window.conditions[t], values[(t + 1) % len(values)], window.phase[t]
        hours, count, cutoff = window.hours[t], 0, -np.inf
        fill(on_leader, -np.inf)
        for parent in range(alive):
            mode, earned = beam.mode[parent], beam.cash[parent]
            if parent == 1 and shortlist < choices:
                cutoff = on_leader[ranking[_rank(on_leader, shortlist, ranking) - 1]]
            for a in range(choices):
                if -np.inf < on_leader[a] < cutoff:
                    continue
                if kinds[a] >= 0 and next_mode[phase, mode, kinds[a]] < 0:
                    continue
                copy_row(kept_state, parent, state)
                as_listed = a < len(actions)
                if as_listed:
                    copy_row(actions, a, action)
                else:
                    copy_row(held_actions, t, action)
                if bounded and cut_to_bounds(lowest, highest, t, action):
                    as_listed = False
                fill(flows, 0.0)
                kind = step(parameters, state, action, given, hours, flows)
                after = next_mode[phase, mode, kind] if kind >= 0 else -1
                if after < 0:
                    continue
                cash, kinds[a] = earned, kind if shortlist < choices and as_listed else -1
                for f in range(len(flows)):
                    cash += prices[t, f] * (flows[f] + switch_flows[mode, kind, f])
                cash -= friction_cost(friction, t, flows[traded])
                if t == last:
                    promise = cash + worth_at_end(window, after, state)
                else:
                    promise = cash + worth_at(ahead, after, grid, state[0], state[second])
                if parent == 0:
                    on_leader[a] = promise
                slot = after * bin_count + bin_of(bins, state[0], state[second])
                if row_in_slot[slot] < 0:
                    row_in_slot[slot] = count
                    count += 1
                elif promise <= candidates.promise[row_in_slot[slot]]:
                    continue
                row = row_in_slot[slot]
                set_row(new_state, row, state)
                set_row(new_action, row, action)
                candidates.cash[row], candidates.promise[row] = cash, promise
                candidates.mode[row], candidates.parent[row], candidates.slot[row] = after, parent, slot
        if count == 0:
            return -np.inf
        for row in range(count):
            row_in_slot[candidates.slot[row]] = -1
        alive = _rank(candidates.promise[:count], 1 if t == last else len(beam.cash), ranking)
        _keep(candidates, ranking[:alive], beam, t)
    _trace_back(beam, chosen)
    return float(candidates.promise[ranking[0]])


@helper
def _keep(candidates: Candidates, best: Ints, beam: Beam, t: int) -> None:
    """Make the best candidates the schedules that are kept after step `t`."""
    for row in range(len(best)):
        kept = best[row]
        for i in range(beam.state.shape[1]):
            beam.state[row, i] = candidates.state[kept, i]
        for i in range(beam.action.shape[2]):
            beam.action[t, row, i] = candidates.action[kept, i]
        beam.cash[row], beam.mode[row] = candidates.cash[kept], candidates.mode[kept]
        beam.parent[t, row] = candidates.parent[kept]


@helper
def _trace_back(beam: Beam, chosen: Floats) -> None:
    """Collect the actions of the one schedule that is left after the last step."""
    row = 0
    for t in range(len(chosen) - 1, -1, -1):
        for i in range(chosen.shape[1]):
            chosen[t, i] = beam.action[t, row, i]
        row = beam.parent[t, row]


@helper
def _rank(promise: Floats, count: int, best: Ints) -> int:
    """Put the indices of the `count` highest values first in `best`, and return how many there are.

    They are sorted, and ties go to the earlier. Only a wide search that keeps all leaves them as they came.
    """
    if count > NARROW:
        for row in range(len(promise)):
            best[row] = row
        if len(promise) > count:
            _sort(promise, best)
    else:
        for row in range(len(promise)):
            place = row if row < count else count
            while place and promise[best[place - 1]] < promise[row]:
                best[place] = best[place - 1]
                place -= 1
            best[place] = row
    return count if count < len(promise) else len(promise)


@helper
def _sort(promise: Floats, order: Ints) -> None:
    """Shell's sort of the indices, the highest value first. NumPy's sorts take seconds to compile."""
    gap = len(promise)
    while gap > 1:
        gap = gap * 5 // 11 if gap > 4 else 1
        for end in range(gap, len(promise)):
            row, place = order[end], end
            while place >= gap:
                other = order[place - gap]
                if promise[other] > promise[row] or (promise[other] == promise[row] and other < row):
                    break
                order[place] = other
                place -= gap
            order[place] = row
