"""Improves a schedule by searching all those that stay close to it.

The beam search tries a few loads of each machine, and follows values that are blurred by their grid. That costs most
where an exact amount matters: a level to end with, a store that holds one product, or two stores that must run out
together. So each round here tries slightly higher and lower loads, and keeps the best way to each level in a narrow
corridor around the schedule. Later rounds have narrower corridors.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from components.controller.end_value import stored_value
from components.controller.level_grid import Singles, changes_per_h, step_moves, worth_at
from components.controller.replay import replay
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
from cosim.base.jit import in_place, over_step_in_place
from cosim.planning.levels import LevelGrid
from cosim.planning.problem import Plan, Problem, Step
from cosim.planning.schedule import Schedule


class Round(NamedTuple):
    cell: float
    """The width of the corridor's cells, as a share of the most that a store can change in a step."""
    cells: int
    """On either side of the schedule."""
    switches: bool = False
    """Whether machines may also be switched on and off."""


ROUNDS = (Round(1 / 72, 3), Round(1 / 8, 4, switches=True), *(Round(1 / 8 / 3**n, 3) for n in range(1, 5)))
"""The first mends a schedule that just misses a limit, before the second would switch a machine on for that."""
MOST_TURNS = 3
"""The rounds are repeated while they gain anything, up to this often."""
BLUR = 0.1
"""The values can be off by about this share of what a step's greatest change of the stores is worth."""


class Corridor(NamedTuple):
    """The levels and the actions that one round may try."""

    centre: Floats
    """[edge, store]: the levels of the schedule."""
    cell: Floats
    """[store]"""
    cells: int
    least: Floats
    """[edge]: a way with less promise is not followed."""
    choices: Floats
    """[step, choice, action]. NaN ends a step's list."""


class Layers(NamedTuple):
    """The best way to each slot, which is a mode and a cell. The first three have this edge and the next."""

    state: Floats
    cash: Floats
    promise: Floats
    """Minus infinity where there is no way."""
    choice: NDArray[np.int16]
    """[step, slot]: the last choice on that way."""
    parent: NDArray[np.int32]
    """[step, slot]: the slot that it comes from."""


def refined(problem: Problem, plan: Plan, values: Singles, grid: LevelGrid) -> Plan:
    """The plan, or a better one. `values` is [edge, mode, point] on `grid`."""
    for _ in range(MOST_TURNS):
        before, plan = plan, _after_rounds(problem, plan, values, grid)
        if plan is before:
            break
    return plan


def _after_rounds(problem: Problem, plan: Plan, values: Singles, grid: LevelGrid) -> Plan:
    window, stores = window_of(problem), len(grid.stores)
    moves = step_moves(problem)
    steps, state_size, action_size = len(window.hours), len(window.first_state), window.actions.shape[1]
    trial = StepArrays(np.empty(state_size), np.empty(action_size), np.empty(window.prices.shape[1]))
    blur = BLUR * float(np.abs(stored_value(problem)) @ moves)
    for each in ROUNDS:
        schedule = replay(problem, plan.actions)
        centre = np.ascontiguousarray(schedule.states[:, :stores])
        least = _promises(schedule, values, grid) - blur
        corridor = Corridor(
            centre, each.cell * moves, each.cells, least, _choices(problem, plan.actions, each)
        )
        slots = window.next_mode.shape[1] * (2 * each.cells + 1) ** stores
        layers = Layers(
            state=np.empty((2, slots, state_size)),
            cash=np.zeros((2, slots)),
            promise=np.full((2, slots), -np.inf),
            choice=np.empty((steps, slots), np.int16),
            parent=np.empty((steps, slots), np.int32),
        )
        chosen = np.empty((steps, action_size))
        objective = _search(
            problem.plant.stepwise.step, window, values, grid, corridor, layers, trial, chosen
        )
        if objective > plan.objective + 1e-6:
            plan = Plan(replay(problem, chosen).actions, objective)
    return plan


def _promises(schedule: Schedule, values: Singles, grid: LevelGrid) -> Floats:
    """At each edge, a schedule's cash so far and the worth of its state. At the end, any way may be the best."""
    cash = (schedule.flows * schedule.problem.price_table).sum(axis=1) - schedule.friction_cost
    promises = np.append(0.0, cash.cumsum())
    _add_worth(promises, values, grid, schedule.states, schedule.modes)
    promises[-1] = -np.inf
    return promises


@in_place
def _add_worth(promises: Floats, values: Singles, grid: LevelGrid, states: Floats, modes: Ints) -> None:
    for t in range(len(promises)):
        promises[t] += worth_at(
            values[t], modes[t], grid, states[t, 0], states[t, min(1, states.shape[1] - 1)]
        )


def _choices(problem: Problem, actions: Floats, this: Round) -> Floats:
    """Each step's own action, that with each running machine's load a cell higher or lower, and any switches."""
    view, changes = problem.plant.stepwise, np.abs(changes_per_h(problem.plant))
    coarse, speeds = view.actions[view.coarse], (changes / changes.max(axis=0).clip(min=1e-12)).max(axis=1)
    nudges = np.zeros(actions.shape)
    for place, sign in product(view.loads, (-1, 1)):
        alone = (sign * coarse[:, place] > 0) & (np.count_nonzero(coarse, axis=1) == 1) & (speeds > 0)
        if alone.any():
            per_cell = this.cell * (np.abs(coarse[alone, place]) / speeds[alone]).min()
            nudges[sign * actions[:, place] > 0, place] = per_cell
    directions = np.zeros((3 ** len(view.loads), actions.shape[1]))
    directions[:, view.loads] = list(product((0, -1, 1), repeat=len(view.loads)))
    choices = actions[:, None] + nudges[:, None] * directions
    repeats = ((nudges[:, None] == 0) & (directions != 0)).any(axis=2)
    choices[repeats | (choices * actions[:, None] < 0).any(axis=2)] = np.nan
    if this.switches:
        choices = np.concatenate([choices, np.tile(coarse, (len(actions), 1, 1))], axis=1)
    order = np.isnan(choices[:, :, 0]).argsort(axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(choices, order[:, :, None], axis=1))


@over_step_in_place
def _search(
    step: Step,
    window: Window,
    values: Singles,
    grid: LevelGrid,
    corridor: Corridor,
    layers: Layers,
    trial: StepArrays,
    chosen: Floats,
) -> float:
    """Put the best schedule's actions in `chosen` and return its objective, or minus infinity if there is none."""
    state, action, flows = trial
    last, second, across = len(window.hours) - 1, min(1, len(state) - 1), 2 * corridor.cells + 1
    per_mode = across ** len(corridor.cell)
    set_row(layers.state[0], window.first_mode * per_mode, window.first_state)
    layers.promise[0, window.first_mode * per_mode] = 0.0
    for t in range(last + 1):
        now, then, choices = t % 2, (t + 1) % 2, corridor.choices[t]
        fill(layers.promise[then], -np.inf)
        for parent in range(layers.promise.shape[1]):
            mode = parent // per_mode
            for choice in range(len(choices) if layers.promise[now, parent] > -np.inf else 0):
                if np.isnan(choices[choice, 0]):
                    break
                copy_row(layers.state[now], parent, state)
                copy_row(choices, choice, action)
                cut_to_bounds(window.lowest, window.highest, t, action)
                fill(flows, 0.0)
                kind = step(window.parameters, state, action, window.conditions[t], window.hours[t], flows)
                slot = after = window.next_mode[window.phase[t], mode, kind] if kind >= 0 else -1
                for store in range(len(corridor.cell)):
                    cell = round((state[store] - corridor.centre[t + 1, store]) / corridor.cell[store])
                    slot = (
                        slot * across + corridor.cells + cell
                        if slot >= 0 and abs(cell) <= corridor.cells
                        else -1
                    )
                if slot < 0:
                    continue
                cash = layers.cash[now, parent] - friction_cost(
                    window.friction, t, flows[window.friction_flow]
                )
                for f in range(len(flows)):
                    cash += window.prices[t, f] * (flows[f] + window.switch_flows[mode, kind, f])
                if t == last:
                    promise = cash + worth_at_end(window, after, state)
                else:
                    promise = cash + worth_at(values[t + 1], after, grid, state[0], state[second])
                if promise > max(layers.promise[then, slot], corridor.least[t + 1]):
                    set_row(layers.state[then], slot, state)
                    layers.cash[then, slot], layers.promise[then, slot] = cash, promise
                    layers.parent[t, slot], layers.choice[t, slot] = parent, choice
    ends, slot = layers.promise[(last + 1) % 2], 0
    for other in range(len(ends)):
        slot = other if ends[other] > ends[slot] else slot
    objective: float = ends[slot]
    for t in range(last if objective > -np.inf else -1, -1, -1):
        copy_row(corridor.choices[t], layers.choice[t, slot], chosen[t])
        slot = layers.parent[t, slot]
    return objective
