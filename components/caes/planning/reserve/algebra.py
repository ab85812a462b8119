"""Reserve as a mixed-integer linear model (Klaas and Beck 2021, eq. 14-40, with their misprints mended).

Unlike the paper's, a call counts by its probability, and an expander that runs may offer its headroom.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from components.caes.planning.algebra import Level, along, load_range
from components.caes.planning.figures import Figures
from components.caes.planning.reserve.figures import DIRECTIONS, Reserve
from components.machine import Duty
from cosim.base.arrays import Floats
from cosim.planning.problem import Problem

Given = dict[str, list[float]]
"""Each condition of a window, by name."""


class Held(NamedTuple):
    """A machine's reserve in each step, as variables where it can still be offered and as numbers where it is sold."""

    on: list[Any]
    mw: list[Any]
    called_h: list[float]


def build(block: Any, reserve: Reserve, figures: Figures, problem: Problem, integer: bool) -> None:
    given = dict(zip(problem.plant.conditions, problem.condition_table.T.tolist(), strict=True))
    held = {machine: offers(block, machine, reserve, problem, given, integer) for machine in DIRECTIONS}
    stops = {
        machine: stop_offers(block, machine, reserve, problem, given, integer) for machine in reserve.stops
    }
    block.held_mw |= {machine: each.mw for machine, each in held.items()}
    block.held_mw |= {f"{machine}_stop": each.mw for machine, each in stops.items()}
    block.lack = pyo.VarList(within=pyo.NonNegativeReals)
    for level in block.levels:
        expected_calls(block, level, held)
    no_mw_sold_twice(block, figures, held)
    for level in block.levels:
        backing(block, level, held, given, reserve.backing_h, figures.discharging.max_mw)
    actions_and_flows(block, reserve, figures, problem, held, given)
    for machine, stop in stops.items():
        stopping(block, machine, stop, reserve, problem, given)


def offers(block: Any, machine: str, reserve: Reserve, problem: Problem, given: Given, integer: bool) -> Held:
    """One offer for each open block, which holds in all its steps."""
    sold, called_h = given[f"{machine}_sold_mw"], problem.hours * given[f"{DIRECTIONS[machine]}_called"]
    return _held(block, f"{machine}_offer", reserve.offers.get(machine), sold, called_h, given, integer)


def stop_offers(
    block: Any, machine: str, reserve: Reserve, problem: Problem, given: Given, integer: bool
) -> Held:
    """The same for a machine's upward offers."""
    sold, called_h = [-mw for mw in given[f"{machine}_sold_mw"]], problem.hours * given["up_called"]
    return _held(block, f"{machine}_stop", reserve.stops[machine], sold, called_h, given, integer)


def stopping(block: Any, name: str, stop: Held, reserve: Reserve, problem: Problem, given: Given) -> None:
    """A machine that has offered to stop must run. While it is called it stores nothing, and then it starts again."""
    levels, flow = [level for level in block.levels if level.store.filled_by == name], block.flow
    cost_per_h = reserve.stops[name].start_cost * reserve.starts_per_called_h("up")
    for t, hours in enumerate(problem.hours.tolist()):
        if _nothing(stop.mw[t]):
            continue
        lack_mw = 0 if given["open"][t] else _lack(block, t) / hours
        block.rules.add(block.component(name).mw[t] + lack_mw >= stop.mw[t])
        for level in levels:
            not_stored_mw = along(level.store.added_mw, stop, t) - level.store.added_mw[1] * lack_mw
            level.gains_mwh[t] -= stop.called_h[t] * not_stored_mw
        flow["up_mwh", t] += stop.called_h[t] * (stop.mw[t] - lack_mw)
        flow["start_cost", t] += stop.called_h[t] * cost_per_h * stop.on[t]
        if given["open"][t]:
            block.action[f"{name}_reserve_mw", t] = block.action[f"{name}_reserve_mw", t] - stop.mw[t]
            flow["up_mw_h", t] += hours * stop.mw[t]


def _held(
    block: Any, name: str, duty: Duty | None, sold: list[float], called_h: Floats, given: Given, integer: bool
) -> Held:
    held = Held([float(mw > 0) for mw in sold], [max(mw, 0.0) for mw in sold], called_h.tolist())
    if duty:
        number = np.cumsum(given["block_begins"]).astype(int).tolist()
        open_steps = np.flatnonzero(given["open"]).tolist()
        block.add_component(name, offer := pyo.Block(concrete=True))
        load_range(offer, sorted({number[t] for t in open_steps}), duty, integer)
        for t in open_steps:
            held.on[t], held.mw[t] = offer.on[number[t]], offer.mw[number[t]]
    return held


def expected_calls(block: Any, level: Level, held: dict[str, Held]) -> None:
    """Calls draw from a store and add to it. What it cannot give or take counts as unbacked."""
    store, up, down = level.store, held["expander"], held[level.store.filled_by]
    for t in block.steps:
        change = down.called_h[t] * along(store.added_mw, down, t) - up.called_h[t] * along(
            store.drawn_mw, up, t
        )
        if not _nothing(change):
            level.gains_mwh[t] += change + (_lack(block, t) - _lack(block, t))


def no_mw_sold_twice(block: Any, figures: Figures, held: dict[str, Held]) -> None:
    up, down, most_mw = held["expander"], held["compressor"], figures.discharging.max_mw
    for t in block.steps:
        block.rules.add(block.expander.mw[t] + up.mw[t] + most_mw * block.compressor.on[t] <= most_mw)
        block.rules.add(block.compressor.on[t] + up.on[t] <= 1)
        block.rules.add(block.compressor.on[t] + block.expander.on[t] + down.on[t] <= 1)
        if hasattr(block, "electrolyzer"):
            block.rules.add(block.electrolyzer.on[t] + held["electrolyzer"].on[t] <= 1)


def backing(
    block: Any, level: Level, held: dict[str, Held], given: Given, hours: float, most_mw: float
) -> None:
    """When its block begins, upward reserve needs enough in the store for some hours, and downward reserve room.

    Within the block, the expander may not sell from what backs its offer.
    """
    store, up, down = level.store, held["expander"], held[level.store.filled_by]
    (lowest, highest), (no_load_mw, per_mw) = level.mwh[0].bounds, store.drawn_mw
    most_needed = hours * (no_load_mw + per_mw * most_mw)
    for t in block.steps:
        need = hours * along(store.drawn_mw, up, t)
        room_needed = 0 if store.spills else hours * along(store.added_mw, down, t)
        for needed, there in ((need, level.before(t) - lowest), (room_needed, highest - level.before(t))):
            if given["block_begins"][t] and not _nothing(needed):
                block.rules.add(needed <= there + (0 if given["open"][t] else _lack(block, t)))
        if not _nothing(need):
            without_calls = level.mwh[t] + up.called_h[t] * along(store.drawn_mw, up, t)
            block.rules.add(without_calls - lowest >= need - most_needed * (1 - block.expander.on[t]))


def actions_and_flows(
    block: Any, reserve: Reserve, figures: Figures, problem: Problem, held: dict[str, Held], given: Given
) -> None:
    flow, up = block.flow, held["expander"]
    for t, hours in enumerate(problem.hours.tolist()):
        flow["gas_mwh", t] += up.called_h[t] * along(figures.gas_mw, up, t)
        for machine, each in held.items():
            block.action[f"{machine}_reserve_mw", t] = offered = each.mw[t] if given["open"][t] else 0.0
            flow[f"{DIRECTIONS[machine]}_mw_h", t] += hours * offered
            flow[f"{DIRECTIONS[machine]}_mwh", t] += each.called_h[t] * each.mw[t]
            if machine in reserve.offers:
                starts = each.called_h[t] * reserve.starts_per_called_h(DIRECTIONS[machine]) * each.on[t]
                flow["start_cost", t] += reserve.offers[machine].start_cost * starts
                if each is up:
                    flow["ramp_deviation_mwh", t] += figures.discharging.ramp_deviation_mwh * starts


def _lack(block: Any, t: int) -> Any:
    """A new variable for MWh that a store lacks in a step."""
    lack = block.lack.add()
    block.flow["unbacked_mwh", t] += lack
    return lack


def _nothing(amount: Any) -> bool:
    return isinstance(amount, int | float) and amount == 0
