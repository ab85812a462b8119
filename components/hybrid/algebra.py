"""The portfolio as a two-stage mixed-integer linear model (Hemmati et al. 2021, eq. 1 to 25).

Unlike the paper's, commitments and bids are the same in every scenario, a unit's reserve must fit beside its
output, and a call counts by its probability.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo

from components.caes.planning import algebra, extended_algebra
from components.caes.planning.extended_step import OFFERERS
from components.caes.planning.figures import Figures
from components.hybrid.curves import Curves
from components.hybrid.portfolio import status_in
from components.hybrid.thermal import Status, ThermalSettings
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.planning.problem import Problem

if TYPE_CHECKING:
    from components.hybrid.portfolio import Portfolio

Given = dict[str, list[float]]


def first_stage(first: Any, plant: "Portfolio", problem: Problem, before: dict[str, int]) -> None:
    given = {name: values.tolist() for name, values in plant.given(problem).items()}
    store(first, plant, problem, given, before)
    first.commitment = pyo.Block(list(plant.units))
    for name, unit in plant.units.items():
        commitment(first.commitment[name], unit, problem, status_in(problem, name))
        spinning_reserve(first.commitment[name], name, plant, given)
    most_mw = sum(unit.max_mw for unit in plant.units.values()) + sum(
        f.capacity_mw for f in plant.farms.values()
    )
    first.bid_mw = pyo.Var(first.steps, bounds=(0, most_mw))


def second_stage(block: Any, first: Any, plant: "Portfolio", problem: Problem) -> None:
    given = {name: values.tolist() for name, values in plant.given(problem).items()}
    block.made_mw = pyo.Var([*plant.farms, *plant.units], block.steps, within=pyo.NonNegativeReals)
    block.limits = pyo.ConstraintList()
    for name in plant.farms:
        for t in block.steps:
            block.made_mw[name, t].setub(given[f"{name}_available_mw"][t])
    for name, unit in plant.units.items():
        made_mw = [block.made_mw[name, t] for t in block.steps]
        load_range(block.limits, made_mw, first.commitment[name], unit)
        ramps(block.limits, made_mw, first.commitment[name], unit, problem, status_in(problem, name))
    imbalance(block, first)
    block.action, block.flow, block.end_level = dict(first.action), dict(first.flow), list(first.end_level)
    for t, hours in enumerate(problem.hours.tolist()):
        actions(block, first, plant, given, t)
        flows(block, first, plant, given, t, hours)


def store(block: Any, plant: "Portfolio", problem: Problem, given: Given, before: dict[str, int]) -> None:
    """The merchant plant's model, with its straight lines bent to the curves if there are any."""
    figures = plant.figures
    algebra.machines(
        block, {"charge": figures.charging, "discharge": figures.discharging}, problem, before, True
    )
    held = {name: extended_algebra.offers(block, name, plant, problem, given, True) for name in OFFERERS}
    block.rules, block.lack = pyo.ConstraintList(), pyo.VarList(within=pyo.NonNegativeReals)
    block.lacks, block.bend_mwh = [[] for _ in block.steps], pyo.Var(block.steps)
    called = extended_algebra.expected_calls(
        block, held["expander"], figures.drawn_mw, held["compressor"], (0.0, figures.stored_per_mwh)
    )
    bends = [block.bend_mwh[t] if plant.curves else 0 for t in block.steps]
    algebra.air_balance(
        block, figures, problem, [air + bend for air, bend in zip(called, bends, strict=True)]
    )
    if plant.curves:
        follow_curves(block, plant.curves, figures, problem)
    if plant.reserve:
        extended_algebra.no_mw_sold_twice(block, plant, held)
        extended_algebra.backing(block, plant, problem, held, given)
    algebra.flows(block, figures, problem)
    extended_algebra.further_flows(block, plant, problem, held, given)


def follow_curves(block: Any, curves: Curves, figures: Figures, problem: Problem) -> None:
    """Air against fill while charging (eq. 22); air and fuel against output while discharging (eq. 23, 25)."""
    block.filling, block.emptying = pyo.Block(block.steps), pyo.Block(block.steps)
    bottom, top = block.level[0].bounds
    for t, hours in enumerate(problem.hours.tolist()):
        charging, before = block.charge.on[t], block.level[t - 1] if t else float(problem.state[0])
        level, stored = piecewise(block.filling[t], charging, [curves.level_mwh, curves.stored_mw])
        block.rules.add(before - level >= bottom * (1 - charging))
        block.rules.add(before - level <= top * (1 - charging))
        output, drawn, block.gas_mw[t] = piecewise(
            block.emptying[t], block.discharge.on[t], [curves.output_mw, curves.drawn_mw, curves.gas_mw]
        )
        block.rules.add(block.discharge.mw[t] == output)
        straight = figures.stored_per_mwh * block.charge.mw[t] - algebra.along(
            figures.drawn_mw, block.discharge, t
        )
        block.rules.add(block.bend_mwh[t] == hours * (stored - drawn - straight))


def piecewise(block: Any, on: Any, coordinates: Sequence[Floats]) -> list[Any]:
    """A point on a line through some corners while a machine is on, and the origin while it is off."""
    pieces = range(len(coordinates[0]) - 1)
    block.on_piece, block.along = pyo.Var(pieces, within=pyo.Binary), pyo.Var(pieces, bounds=(0, 1))
    block.one_piece = pyo.Constraint(expr=sum(block.on_piece.values()) == on)
    block.within = pyo.Constraint(pieces, rule=lambda b, n: b.along[n] <= b.on_piece[n])
    return [
        sum(each[n] * block.on_piece[n] + (each[n + 1] - each[n]) * block.along[n] for n in pieces)
        for each in map(np.ndarray.tolist, coordinates)
    ]


def commitment(block: Any, unit: ThermalSettings, problem: Problem, status: Status) -> None:
    """Starts, stops, and the minimum times after them."""
    begins, was_on = problem.edges[:-1], int(status.power_mw > 0)
    steps = range(len(begins))
    block.on, block.rules = pyo.Var(steps, within=pyo.Binary), pyo.ConstraintList()
    block.start, block.stop = pyo.Var(steps, bounds=(0, 1)), pyo.Var(steps, bounds=(0, 1))

    def lately(switches: Any, t: int, hours: float) -> Any:
        earliest = int(begins.searchsorted(begins[t] - round(hours * HOUR), "right"))
        return sum(switches[s] for s in range(min(earliest, t), t + 1))

    for t in steps:
        block.rules.add(block.start[t] - block.stop[t] == block.on[t] - (block.on[t - 1] if t else was_on))
        block.rules.add(lately(block.start, t, unit.min_run_h) <= block.on[t])
        block.rules.add(lately(block.stop, t, unit.min_off_h) <= 1 - block.on[t])
        if begins[t] - begins[0] < unit.owed_s(status):
            block.rules.add(block.on[t] == was_on)


def spinning_reserve(block: Any, name: str, plant: "Portfolio", given: Given) -> None:
    """One offer for each open block. `held_mw` also has what is sold already."""
    block.held_mw = list(given[f"{name}_sold_mw"])
    if name in plant.offers:
        number, most_mw = np.cumsum(given["block_begins"]).astype(int).tolist(), plant.offers[name].max_mw
        steps = np.flatnonzero(given["open"]).tolist()
        block.offer_mw = pyo.Var(sorted({number[t] for t in steps}), bounds=(0, most_mw))
        for t in steps:
            block.held_mw[t] = block.offer_mw[number[t]]
            block.rules.add(block.held_mw[t] <= most_mw * block.on[t])


def load_range(limits: Any, made_mw: list[Any], committed: Any, unit: ThermalSettings) -> None:
    for t, power_mw in enumerate(made_mw):
        limits.add(power_mw >= unit.min_mw * committed.on[t])
        limits.add(power_mw + committed.held_mw[t] <= unit.max_mw * committed.on[t])


def ramps(
    limits: Any, made_mw: list[Any], committed: Any, unit: ThermalSettings, problem: Problem, status: Status
) -> None:
    for t, hours in enumerate(problem.hours.tolist()):
        change_mw, switching_mw = unit.ramp_mw_per_h * hours, unit.switching_mw(hours)
        rise_mw, stays_on = (
            made_mw[t] - (made_mw[t - 1] if t else status.power_mw),
            committed.on[t] - committed.start[t],
        )
        start, stop = committed.start[t], committed.stop[t]
        limits.add(rise_mw <= change_mw * stays_on + switching_mw * start - unit.min_mw * stop)
        limits.add(-rise_mw <= change_mw * stays_on + switching_mw * stop - unit.min_mw * start)


def imbalance(block: Any, first: Any) -> None:
    block.surplus_mw = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    block.shortfall_mw = pyo.Var(block.steps, within=pyo.NonNegativeReals)
    block.sold_or_settled = pyo.Constraint(
        block.steps,
        rule=lambda b, t: sum(b.made_mw[:, t]) == first.bid_mw[t] + b.surplus_mw[t] - b.shortfall_mw[t],
    )


def actions(block: Any, first: Any, plant: "Portfolio", given: Given, t: int) -> None:
    block.action["bid_mw", t] = first.bid_mw[t]
    for name in (*plant.farms, *plant.units):
        block.action[f"{name}_mw", t] = block.made_mw[name, t]
    for name in plant.units:
        block.action[f"{name}_reserve_mw", t] = first.commitment[name].held_mw[t] if given["open"][t] else 0.0


def flows(block: Any, first: Any, plant: "Portfolio", given: Given, t: int, hours: float) -> None:
    """A unit's cost is taken as straight between its least and its rated output."""
    more: dict[str, list[Any]] = {name: [] for name in plant.flows}
    for name, unit in plant.units.items():
        committed = first.commitment[name]
        called_mw = given["up_called"][t] * committed.held_mw[t]
        above_least_mw = block.made_mw[name, t] + called_mw - unit.min_mw * committed.on[t]
        more["thermal_cost"].append(
            hours * (unit.cost_per_h(unit.min_mw) * committed.on[t] + unit.marginal_cost * above_least_mw)
        )
        more["thermal_start_cost"].append(unit.start_cost * committed.start[t])
        more["up_mw_h"].append(hours * block.action[f"{name}_reserve_mw", t])
        more["up_mwh"].append(hours * called_mw)
    for name, farm in plant.farms.items():
        unused_mw = given[f"{name}_available_mw"][t] - block.made_mw[name, t]
        more["curtailment_cost"].append(farm.curtailment_cost * hours * unused_mw)
    more["energy_mwh"].append(hours * first.bid_mw[t])
    more["surplus_mwh"].append(hours * block.surplus_mw[t])
    more["shortfall_mwh"].append(hours * block.shortfall_mw[t])
    for name, amounts in more.items():
        block.flow[name, t] = block.flow.get((name, t), 0.0) + sum(amounts)
