"""Hydrogen and reserve as a mixed-integer linear model (Klaas and Beck 2021, eq. 14-40, with their misprints mended).

Unlike the paper's, a call counts by its probability, and an expander that runs may offer its headroom.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo

from components.caes.planning import algebra
from components.caes.planning.algebra import along
from components.caes.planning.extended_step import CONDITIONS, HYDROGEN, OFFERERS
from components.caes.planning.extras import DIRECTIONS
from cosim.planning.problem import Problem

if TYPE_CHECKING:
    from components.caes.planning.extended import ExtendedStorage


@dataclass
class Held:
    """A machine's reserve in each step, as variables where it can still be offered and as numbers where it is sold."""

    on: list[Any]
    mw: list[Any]
    called_h: list[float]


def build_extended(
    block: Any, plant: "ExtendedStorage", problem: Problem, before: dict[str, int], integer: bool
) -> None:
    figures, given = plant.figures, dict(zip(CONDITIONS, problem.condition_table.T.tolist(), strict=True))
    duties = {"charge": figures.charging, "discharge": figures.discharging}
    algebra.machines(
        block,
        duties | ({"electrolysis": plant.hydrogen.electrolyzer} if plant.hydrogen else {}),
        problem,
        before,
        integer,
    )
    held = {name: offers(block, name, plant, problem, given, integer) for name in OFFERERS}
    block.rules, block.lack = pyo.ConstraintList(), pyo.VarList(within=pyo.NonNegativeReals)
    block.lacks = [[] for _ in block.steps]
    called_air = expected_calls(
        block, held["expander"], figures.drawn_mw, held["compressor"], (0.0, figures.stored_per_mwh)
    )
    algebra.air_balance(block, figures, problem, called_air)
    if plant.hydrogen:
        hydrogen_balance(block, plant, problem, held)
    if plant.reserve:
        no_mw_sold_twice(block, plant, held)
        backing(block, plant, problem, held, given)
    algebra.flows(block, figures, problem)
    further_flows(block, plant, problem, held, given)


def offers(
    block: Any,
    name: str,
    plant: "ExtendedStorage",
    problem: Problem,
    given: dict[str, list[float]],
    integer: bool,
) -> Held:
    """One offer for each open block, which holds in all its steps."""
    sold, called_h = given[f"{name}_sold_mw"], (problem.hours * given[f"{DIRECTIONS[name]}_called"]).tolist()
    held = Held([float(mw > 0) for mw in sold], list(sold), called_h)
    if name in plant.offers:
        number = np.cumsum(given["block_begins"]).astype(int).tolist()
        block.add_component(f"{name}_offer", offer := pyo.Block(concrete=True))
        algebra.load_range(
            offer, sorted({number[t] for t in block.steps if given["open"][t]}), plant.offers[name], integer
        )
        for t in block.steps:
            if given["open"][t]:
                held.on[t], held.mw[t] = offer.on[number[t]], offer.mw[number[t]]
    return held


def expected_calls(
    block: Any, up: Held, drawn: tuple[float, float], down: Held, added: tuple[float, float]
) -> list[Any]:
    """What calls add to a store in each step. What it cannot give or take is a lack."""
    changes = []
    for t in block.steps:
        change = down.called_h[t] * along(added, down, t) - up.called_h[t] * along(drawn, up, t)
        if not _nothing(change):
            change += _lack(block, t) - _lack(block, t)
        changes.append(change)
    return changes


def hydrogen_balance(block: Any, plant: "ExtendedStorage", problem: Problem, held: dict[str, Held]) -> None:
    assert plant.hydrogen
    hydrogen, burnt, first = plant.hydrogen, plant.figures.hydrogen_mw, float(problem.state[HYDROGEN])
    bounds = min(hydrogen.margin_mwh, first), max(hydrogen.capacity_mwh - hydrogen.margin_mwh, first)
    block.tank = pyo.Var(block.steps, bounds=bounds)
    called = expected_calls(block, held["expander"], burnt, held["electrolyzer"], hydrogen.made_mw)
    for t, hours in enumerate(problem.hours.tolist()):
        change_mw = along(hydrogen.made_mw, block.electrolysis, t) - along(burnt, block.discharge, t)
        block.rules.add(block.tank[t] == (block.tank[t - 1] if t else first) + hours * change_mw + called[t])


def no_mw_sold_twice(block: Any, plant: "ExtendedStorage", held: dict[str, Held]) -> None:
    up, down = held["expander"], held["compressor"]
    for t in block.steps:
        block.rules.add(
            block.discharge.mw[t] + up.mw[t] + plant.figures.discharging.max_mw * block.charge.on[t]
            <= plant.figures.discharging.max_mw
        )
        block.rules.add(block.charge.on[t] + up.on[t] <= 1)
        block.rules.add(block.charge.on[t] + block.discharge.on[t] + down.on[t] <= 1)
        if plant.hydrogen:
            block.rules.add(block.electrolysis.on[t] + held["electrolyzer"].on[t] <= 1)


def backing(
    block: Any,
    plant: "ExtendedStorage",
    problem: Problem,
    held: dict[str, Held],
    given: dict[str, list[float]],
) -> None:
    """Upward reserve needs stored air and hydrogen, downward reserve needs room, when its block begins.

    Within the block, the expander may not sell from what backs its offer.
    """
    assert plant.reserve
    figures, hours, up = plant.figures, plant.reserve.backing_h, held["expander"]
    stores = [
        (block.level, problem.state[0], figures.drawn_mw, held["compressor"], (0.0, figures.stored_per_mwh))
    ]
    if plant.hydrogen:
        stores.append(
            (
                block.tank,
                problem.state[HYDROGEN],
                figures.hydrogen_mw,
                held["electrolyzer"],
                plant.hydrogen.made_mw,
            )
        )
    for level, first, drawn, down, added in stores:
        (lowest, highest), most = level[0].bounds, hours * (drawn[0] + drawn[1] * figures.discharging.max_mw)
        for t in block.steps:
            before, need = level[t - 1] if t else float(first), hours * along(drawn, up, t)
            for needed, there in ((need, before - lowest), (hours * along(added, down, t), highest - before)):
                if given["block_begins"][t] and not _nothing(needed):
                    block.rules.add(needed <= there + (0 if given["open"][t] else _lack(block, t)))
            if not _nothing(need):
                after_calls = level[t] + up.called_h[t] * along(drawn, up, t)
                block.rules.add(after_calls - lowest >= need - most * (1 - block.discharge.on[t]))


def further_flows(
    block: Any,
    plant: "ExtendedStorage",
    problem: Problem,
    held: dict[str, Held],
    given: dict[str, list[float]],
) -> None:
    flow, up = block.flow, held["expander"]
    for t, hours in enumerate(problem.hours.tolist()):
        block.action["electrolyzer_mw", t] = block.electrolysis.mw[t] if plant.hydrogen else 0.0
        if plant.hydrogen:
            flow["energy_mwh", t] -= hours * block.electrolysis.mw[t]
            flow["start_cost", t] += plant.hydrogen.electrolyzer.start_cost * block.electrolysis.start[t]
        flow["gas_mwh", t] += up.called_h[t] * along(plant.figures.gas_mw, up, t)
        flow["unbacked_mwh", t] = sum(block.lacks[t])
        flow |= {(name, t): 0.0 for name in ("up_mw_h", "down_mw_h", "up_mwh", "down_mwh")}
        for name, each in held.items():
            block.action[f"{name}_reserve_mw", t] = offered = each.mw[t] if given["open"][t] else 0.0
            flow[f"{DIRECTIONS[name]}_mw_h", t] += hours * offered
            flow[f"{DIRECTIONS[name]}_mwh", t] += each.called_h[t] * each.mw[t]
            if plant.reserve and name in plant.offers:
                starts = each.called_h[t] * plant.reserve.starts_per_called_h(name) * each.on[t]
                flow["start_cost", t] += plant.offers[name].start_cost * starts
                flow["ramp_deviation_mwh", t] += (
                    plant.figures.discharging.ramp_deviation_mwh * starts * int(each is up)
                )
    if plant.hydrogen:
        block.end_level.append(block.tank[block.steps.last()])


def _lack(block: Any, t: int) -> Any:
    block.lacks[t].append(block.lack.add())
    return block.lacks[t][-1]


def _nothing(amount: Any) -> bool:
    return isinstance(amount, int | float) and amount == 0
