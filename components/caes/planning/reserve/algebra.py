"""Reserve as a mixed-integer linear model (Klaas and Beck 2021, eq. 14-40, with their misprints mended).

Unlike the paper's, a call counts by its probability, and a machine that runs may offer its headroom.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from components.caes.planning.algebra import Level, along, load_range
from components.caes.planning.figures import Figures, Line
from components.caes.planning.reserve.figures import DIRECTIONS, SIDES, ReserveFigures
from components.machine import Duty
from cosim.planning.problem import Problem
from markets.headroom import SIGNS, Direction

Given = dict[str, list[float]]
"""Each condition of a window, by name."""
ONE_FOR_ONE: Line = (0.0, 1.0)


class Layer(NamedTuple):
    """What is offered, as variables, or what is sold, as numbers. Each list has an entry for each step."""

    on: list[Any]
    mw: list[Any]
    called_h: list[float]
    backing_h: list[float]


class ReserveTerm(NamedTuple):
    """A machine's reserve in one direction and one way."""

    offered: Layer
    sold: Layer

    def on(self, t: int) -> Any:
        return self.sold.on[t] or self.offered.on[t]

    def mw(self, t: int) -> Any:
        return self.offered.mw[t] + self.sold.mw[t]

    def when_called(self, line: Line, t: int) -> Any:
        """A line's value at the load that is held, over the hours in which that is expected to be called."""
        return sum(each.called_h[t] * along(line, each, t) for each in self)

    def backing(self, line: Line, t: int) -> Any:
        """The same over the hours of its backing."""
        return sum(each.backing_h[t] * along(line, each, t) for each in self)


class Holdings(NamedTuple):
    """Each by the machine."""

    starting: dict[str, ReserveTerm]
    stopping: dict[str, ReserveTerm]
    running: dict[str, dict[Direction, ReserveTerm]]
    charges_while_holding: bool
    """Whether the compressor can run while it holds downward reserve."""


def build(block: Any, reserve: ReserveFigures, figures: Figures, problem: Problem, integer: bool) -> None:
    given = dict(zip(problem.plant.conditions, problem.condition_table.T.tolist(), strict=True))
    held = holdings(block, reserve, problem, given, integer)
    block.held_mw |= {machine: [each.mw(t) for t in block.steps] for machine, each in held.starting.items()}
    block.held_mw |= {
        f"{name}_stop": [each.mw(t) for t in block.steps] for name, each in held.stopping.items()
    }
    block.held_mw |= {
        f"running_{name}": [sum(each[name].mw(t) for each in held.running.values()) for t in block.steps]
        for name in SIGNS
    }
    block.lack = pyo.VarList(within=pyo.NonNegativeReals)
    for level in block.levels:
        expected_calls(block, level, held)
    no_mw_sold_twice(block, figures, held.starting, reserve.at_any_load)
    for level in block.levels:
        backing(block, level, held, given, figures)
    actions_and_flows(block, reserve, figures, problem, held.starting)
    for machine, duty in reserve.offers.items():
        for t in np.flatnonzero((each := held.starting[machine]).sold.mw).tolist():
            _at_most(block, each.offered.mw[t], max(duty.max_mw - each.sold.mw[t], 0.0))
    for machine, stop in held.stopping.items():
        stopping(block, machine, stop, held.starting, reserve, problem)
    for machine in held.running:
        running(block, machine, held, figures, problem)
    both_ways_alike(block, held, given)


def holdings(block: Any, reserve: ReserveFigures, problem: Problem, given: Given, integer: bool) -> Holdings:
    number = np.cumsum(given["block_begins"]).astype(int).tolist()
    open_steps = np.flatnonzero(given["open"]).tolist()

    def held(
        name: str, duty: Duty | None, direction: Direction, sold_condition: str, sign: int = 1
    ) -> ReserveTerm:
        """What is sold, and if there is a `duty`, a new offer for each open block that holds in all its steps."""
        sold_mw = [max(sign * mw, 0.0) for mw in given[sold_condition]]
        offered, sold = (
            Layer(
                [float(mw > 0) for mw in power_mw],
                power_mw,
                (problem.hours * given[f"{prefix}_called"]).tolist(),
                given[f"{prefix}_backing_h"],
            )
            for prefix, power_mw in ((direction, [0.0] * len(sold_mw)), (f"{direction}_sold", sold_mw))
        )
        if duty:
            block.add_component(name, offer := pyo.Block(concrete=True))
            load_range(offer, sorted({number[t] for t in open_steps}), duty, integer)
            for t in open_steps:
                offered.on[t], offered.mw[t] = offer.on[number[t]], offer.mw[number[t]]
        return ReserveTerm(offered, sold)

    return Holdings(
        {
            name: held(f"{name}_offer", reserve.offers.get(name), direction, f"{name}_sold_mw")
            for name, direction in DIRECTIONS.items()
        },
        {
            name: held(f"{name}_stop", duty, "up", f"{name}_sold_mw", -1)
            for name, duty in reserve.stops.items()
        },
        {
            name: {
                each: held(f"{name}_running_{each}", duty, each, f"running_{each}_sold_mw", SIDES[name])
                for each in SIGNS
            }
            for name, duty in reserve.running.items()
        },
        reserve.at_any_load or "compressor" in reserve.running,
    )


def stopping(
    block: Any,
    name: str,
    stop: ReserveTerm,
    starting: dict[str, ReserveTerm],
    reserve: ReserveFigures,
    problem: Problem,
) -> None:
    """A machine that has offered to stop must run. While it is called it stores nothing, and then it starts again."""
    levels, flow = [level for level in block.levels if level.store.filled_by == name], block.flow
    cost_per_h = reserve.stops[name].start_cost * reserve.starts_per_called_h("up")
    for t, hours in enumerate(problem.hours.tolist()):
        if _nothing(stop.mw(t)):
            continue
        lack_mw = _lack(block, t) / hours if stop.sold.mw[t] else 0
        lack_mwh = stop.sold.called_h[t] * lack_mw
        block.rules.add(block.component(name).mw[t] + lack_mw >= stop.mw(t))
        if reserve.at_any_load and name == "compressor":
            _at_most(block, stop.offered.on[t] + starting["expander"].offered.on[t], 1)
        for level in levels:
            level.gains_mwh[t] -= (
                stop.when_called(level.store.added_mw, t) - level.store.added_mw[1] * lack_mwh
            )
        flow["up_mwh", t] += stop.when_called(ONE_FOR_ONE, t) - lack_mwh
        flow["consumed_mwh", t] -= stop.when_called(ONE_FOR_ONE, t) - lack_mwh
        flow["start_cost", t] += stop.when_called((cost_per_h, 0.0), t)
        block.action[f"{name}_reserve_mw", t] = block.action[f"{name}_reserve_mw", t] - stop.offered.mw[t]
        flow["up_mw_h", t] += hours * stop.offered.mw[t]


def running(block: Any, name: str, held: Holdings, figures: Figures, problem: Problem) -> None:
    """A machine that has offered a change of load must run, and keep that far from both ends of its range."""
    machine, own, flow = block.component(name), held.running[name], block.flow
    duty = figures.discharging if name == "expander" else figures.charging
    more, less = (own["up"], own["down"])[:: SIDES[name]]
    for t, hours in enumerate(problem.hours.tolist()):
        if _nothing(more.mw(t) + less.mw(t)):
            continue
        lacks_mw = [_lack(block, t) / hours if each.sold.mw[t] else 0 for each in (more, less)]
        beside_mw = held.starting[name].mw(t)
        block.rules.add(machine.mw[t] + more.mw(t) + beside_mw <= duty.max_mw + lacks_mw[0])
        block.rules.add(machine.mw[t] + more.mw(t) <= duty.max_mw * machine.on[t] + lacks_mw[0])
        block.rules.add(machine.mw[t] - less.mw(t) >= duty.min_mw * machine.on[t] - lacks_mw[1])
        for direction, each in own.items():
            action = f"running_{direction}_mw", t
            block.action[action] = block.action[action] + SIDES[name] * each.offered.mw[t]
            flow[f"{direction}_mw_h", t] += hours * each.offered.mw[t]
            flow[f"{direction}_mwh", t] += each.when_called(ONE_FOR_ONE, t)
        flow[_energy_of(name), t] += _load_change(own, name, ONE_FOR_ONE, t)
        if name == "expander":
            flow["gas_mwh", t] += _load_change(own, name, figures.gas_mw, t)


def both_ways_alike(block: Any, held: Holdings, given: Given) -> None:
    pairs = [(held.starting["expander"], held.starting["compressor"])]
    pairs += [(each["up"], each["down"]) for each in held.running.values()]
    for t in np.flatnonzero(given["symmetric"]).tolist():
        for up, down in pairs:
            if not _nothing(difference := up.offered.mw[t] - down.offered.mw[t]):
                block.rules.add(difference == 0)


def expected_calls(block: Any, level: Level, held: Holdings) -> None:
    """Calls draw from a store and add to it. What it cannot give or take counts as unbacked."""
    store, up, down = level.store, held.starting["expander"], held.starting[level.store.filled_by]
    for t in block.steps:
        change = down.when_called(store.added_mw, t) - up.when_called(store.drawn_mw, t)
        if own := held.running.get("expander"):
            change -= _load_change(own, "expander", store.drawn_mw, t)
        if own := held.running.get(store.filled_by):
            change += _load_change(own, store.filled_by, store.added_mw, t)
        if not _nothing(change):
            # Two variables: one for what the store cannot give, and one for what it cannot take.
            level.gains_mwh[t] += change + (_lack(block, t) - _lack(block, t))


def _load_change(own: dict[Direction, ReserveTerm], machine: str, line: Line, t: int) -> Any:
    """What calls on a running machine are expected to add to a line's value over a step."""
    slope = (0.0, line[1])
    return SIDES[machine] * (own["up"].when_called(slope, t) - own["down"].when_called(slope, t))


def no_mw_sold_twice(block: Any, figures: Figures, held: dict[str, ReserveTerm], at_any_load: bool) -> None:
    up, down, most_mw = held["expander"], held["compressor"], figures.discharging.max_mw
    for t in block.steps:
        if at_any_load:
            block.rules.add(block.expander.mw[t] + up.mw(t) <= most_mw)
            block.rules.add(block.compressor.mw[t] + down.mw(t) <= figures.charging.max_mw)
        else:
            block.rules.add(block.expander.mw[t] + up.mw(t) + most_mw * block.compressor.on[t] <= most_mw)
            block.rules.add(block.compressor.on[t] + up.on(t) <= 1)
            block.rules.add(block.compressor.on[t] + block.expander.on[t] + down.on(t) <= 1)
        if hasattr(block, "electrolyzer"):
            block.rules.add(block.electrolyzer.on[t] + held["electrolyzer"].on(t) <= 1)


def backing(block: Any, level: Level, held: Holdings, given: Given, figures: Figures) -> None:
    """When its block begins, upward reserve needs enough in the store for some hours, and downward reserve room.

    Within the block, the machines may not use up what backs their offers.
    """
    store, filled_by, (lowest, highest) = level.store, level.store.filled_by, level.mwh[0].bounds
    up, down = held.starting["expander"], held.starting[filled_by]
    longest_h = max(max(given[f"{name}{sold}_backing_h"]) for name in SIGNS for sold in ("", "_sold"))
    most_needed = longest_h * (store.drawn_mw[0] + store.drawn_mw[1] * figures.discharging.max_mw)
    most_room = longest_h * (store.added_mw[0] + store.added_mw[1] * figures.charging.max_mw)
    for t in block.steps:
        need, room = up.backing(store.drawn_mw, t), 0 if store.spills else down.backing(store.added_mw, t)
        for each, needed, there in (
            (up, need, level.before(t) - lowest),
            (down, room, highest - level.before(t)),
        ):
            if given["block_begins"][t] and not _nothing(needed):
                block.rules.add(needed <= there + (_lack(block, t) if each.sold.mw[t] else 0))
        if own := held.running.get("expander"):
            need += own["up"].backing((0.0, store.drawn_mw[1]), t)
        if not _nothing(need):
            without_calls = level.mwh[t] + up.when_called(store.drawn_mw, t)
            block.rules.add(without_calls - lowest >= need - most_needed * (1 - block.expander.on[t]))
        if filled_by != "compressor" or store.spills or not held.charges_while_holding:
            continue
        if own := held.running.get("compressor"):
            room += own["down"].backing((0.0, store.added_mw[1]), t)
        if not _nothing(room):
            without_calls = level.mwh[t] - down.when_called(store.added_mw, t)
            block.rules.add(highest - without_calls >= room - most_room * (1 - block.compressor.on[t]))


def actions_and_flows(
    block: Any, reserve: ReserveFigures, figures: Figures, problem: Problem, held: dict[str, ReserveTerm]
) -> None:
    flow, up = block.flow, held["expander"]
    for t, hours in enumerate(problem.hours.tolist()):
        flow["gas_mwh", t] += up.when_called(figures.gas_mw, t)
        for machine, each in held.items():
            block.action[f"{machine}_reserve_mw", t] = each.offered.mw[t]
            flow[f"{DIRECTIONS[machine]}_mw_h", t] += hours * each.offered.mw[t]
            flow[f"{DIRECTIONS[machine]}_mwh", t] += each.when_called(ONE_FOR_ONE, t)
            flow[_energy_of(machine), t] += each.when_called(ONE_FOR_ONE, t)
            if machine in reserve.offers:
                starts = each.when_called((reserve.starts_per_called_h(DIRECTIONS[machine]), 0.0), t)
                flow["start_cost", t] += reserve.offers[machine].start_cost * starts
                if each is up:
                    flow["ramp_deviation_mwh", t] += figures.discharging.ramp_deviation_mwh * starts


def _energy_of(machine: str) -> str:
    return "generated_mwh" if machine == "expander" else "consumed_mwh"


def _at_most(block: Any, amount: Any, most: float) -> None:
    if pyo.is_potentially_variable(amount):
        block.rules.add(amount <= most)


def _lack(block: Any, t: int) -> Any:
    """A new variable for MWh that a store lacks in a step."""
    lack = block.lack.add()
    block.flow["unbacked_mwh", t] += lack
    return lack


def _nothing(amount: Any) -> bool:
    return isinstance(amount, int | float) and amount == 0
