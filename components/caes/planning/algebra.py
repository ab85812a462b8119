"""The plant as a mixed-integer linear model (Klaas and Beck 2021, eq. 8-13 and 44-46), with minimum runs."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import pyomo.environ as pyo

from components.caes.planning import limits, nonlinear
from components.caes.planning.availability import is_down
from components.caes.planning.figures import Figures, Line, Store
from components.caes.planning.part import PlannedPart
from components.machine import Duty
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.planning.problem import Problem


class Level(NamedTuple):
    """A store in the model."""

    store: Store
    first_mwh: float
    mwh: Any
    """The variable of its level at the end of each step."""
    gains_mwh: list[Any]
    """What it gains in each step beside the machines' planned work. Parts add to this."""

    def before(self, t: int) -> Any:
        return self.mwh[t - 1] if t else self.first_mwh


def build(
    block: Any,
    figures: Figures,
    parts: Sequence[PlannedPart],
    duties: dict[str, Duty],
    stores: Sequence[Store],
    problem: Problem,
    running: dict[str, int],
    integer: bool,
    curves: Floats | None = None,
) -> None:
    """Write the plant into a Pyomo block. `duties` and `stores` include those of its parts.

    `running` names the machines that are on at the start, with the seconds for which each must go on.
    With `curves`, the parameters of `physical_step`, the cavern is the nonlinear one, which takes no parts.

    A part finds on the block: a block for each machine, the list `levels` (the air first), `gas_mw[t]`, the
    constraint lists `balances` and `rules`, and `action` and `flow`, whose entries begin at 0. It lists
    any reserve that it holds in `held_mw`.
    """
    running = {
        name: min(owed_s, lasts_s(name, duties, stores, problem)) if owed_s else 0
        for name, owed_s in running.items()
    }
    machines(block, duties, problem, running, integer)
    block.held_mw = {}
    block.action = dict.fromkeys(product(problem.plant.actions, block.steps), 0.0)
    block.flow = dict.fromkeys(product(problem.plant.flows, block.steps), 0.0)
    if curves is None or figures.cycle_k is None:
        linear_stores(block, figures, parts, stores, problem, integer)
    else:
        nonlinear.air_balance(block, curves, problem, figures.cycle_k)
    shaft_flows(block, figures, problem)
    if problem.plant.conditions:
        limits.build(block, problem)


def lasts_s(machine: str, duties: dict[str, Duty], stores: Sequence[Store], problem: Problem) -> int:
    """For how long the stores let a machine run at its least load, in whole steps. An owed run ends there."""
    hours = math.inf
    for store, level_mwh in zip(stores, problem.state.tolist(), strict=False):
        if machine == "expander":
            (no_load, per_mw), spare_mwh = store.drawn_mw, level_mwh - store.usable_mwh[0]
        elif machine == store.filled_by:
            (no_load, per_mw), spare_mwh = store.added_mw, store.usable_mwh[1] - level_mwh
        else:
            continue
        if (rate_mw := no_load + per_mw * duties[machine].min_mw) > 0:
            hours = min(hours, max(spare_mwh, 0.0) / rate_mw)
    seconds = problem.edges - problem.edges[0]
    return int(seconds[seconds <= hours * HOUR + 1e-6][-1])


def linear_stores(
    block: Any,
    figures: Figures,
    parts: Sequence[PlannedPart],
    stores: Sequence[Store],
    problem: Problem,
    integer: bool,
) -> None:
    """The stores, and the parts. The balances are written last, when the parts have added their gains."""
    # Among equally good schedules, the solver's choice depends on the order of these lists.
    block.balances, block.rules, block.air_balance = (pyo.ConstraintList() for _ in range(3))
    block.levels = [level_of(block, store, float(problem.state[place])) for place, store in enumerate(stores)]
    block.gas_mw = {t: along(figures.gas_mw, block.expander, t) for t in block.steps}
    for part in parts:
        part.build(block, problem, integer)
    for level in block.levels:
        balance(block, level, problem, block.air_balance if level is block.levels[0] else block.balances)
    block.end_level = [level.mwh[block.steps.last()] for level in block.levels if not level.store.follows_air]


def machines(
    block: Any, duties: dict[str, Duty], problem: Problem, running: dict[str, int], integer: bool
) -> None:
    """A block for each machine. The compressor and the expander share a shaft, so only one of them runs."""
    for name, duty in duties.items():
        block.add_component(name, machine := pyo.Block(concrete=True))
        load_range(machine, block.steps, duty, integer)
        starts(machine, block.steps, was_on=name in running)
        down = is_down(problem, name).nonzero()[0].tolist()
        for t in down:
            machine.on[t].setub(0)
        minimum_run(machine, problem, duty, running.get(name, 0), down)
    block.one_shaft = pyo.Constraint(
        block.steps, rule=lambda b, t: b.compressor.on[t] + b.expander.on[t] <= 1
    )


def load_range(machine: Any, steps: Any, duty: Duty, integer: bool) -> None:
    machine.on = pyo.Var(steps, within=pyo.Binary if integer else pyo.UnitInterval)
    if duty.min_mw == duty.max_mw:
        machine.mw = {t: duty.max_mw * machine.on[t] for t in steps}
        return
    machine.mw = pyo.Var(steps, bounds=(0, duty.max_mw))
    machine.at_least = pyo.Constraint(steps, rule=lambda m, t: m.mw[t] >= duty.min_mw * m.on[t])
    machine.at_most = pyo.Constraint(steps, rule=lambda m, t: m.mw[t] <= duty.max_mw * m.on[t])


def starts(machine: Any, steps: Any, was_on: bool) -> None:
    """Count a machine's starts. A lower bound is enough, because a start never earns."""
    machine.start = pyo.Var(steps, within=pyo.UnitInterval)
    machine.counted = pyo.Constraint(
        steps, rule=lambda m, t: m.start[t] >= m.on[t] - (m.on[t - 1] if t else int(was_on))
    )


def minimum_run(machine: Any, problem: Problem, duty: Duty, owed_s: int, down: Sequence[int] = ()) -> None:
    """Keep a machine on for its minimum run. A step in which it is `down` breaks a run off."""
    if not duty.min_run_s:
        return
    machine.keeps_running = pyo.ConstraintList()
    back_at = 0
    for t, begins in enumerate(problem.edges[:-1]):
        if t in down:
            back_at, owed_s = t + 1, 0
            continue
        first = max(back_at, int(problem.edges.searchsorted(begins - duty.min_run_s, "right")))
        machine.keeps_running.add(machine.on[t] >= sum(machine.start[s] for s in range(first, t + 1)))
        if begins - problem.edges[0] < owed_s:
            machine.keeps_running.add(machine.on[t] >= 1)


def level_of(block: Any, store: Store, first_mwh: float) -> Level:
    """Add the variable of a store's level. One that starts outside its usable range may stay there."""
    lowest, highest = store.usable_mwh
    mwh = pyo.Var(block.steps, bounds=(min(lowest, first_mwh), max(highest, first_mwh)))
    block.add_component(store.name, mwh)
    return Level(store, first_mwh, mwh, [0] * len(block.steps))


def balance(block: Any, level: Level, problem: Problem, constraints: Any) -> None:
    for t, hours in enumerate(problem.hours.tolist()):
        change_mwh = hours * net_mw(block, level.store, t)
        constraints.add(level.mwh[t] == level.before(t) + change_mwh + level.gains_mwh[t])


def net_mw(block: Any, store: Store, t: int) -> Any:
    """What the machines add to a store, less what they draw."""
    return along(store.added_mw, block.component(store.filled_by), t) - along(
        store.drawn_mw, block.expander, t
    )


def shaft_flows(block: Any, figures: Figures, problem: Problem) -> None:
    for t, hours in enumerate(problem.hours.tolist()):
        block.action["power_mw", t] = block.expander.mw[t] - block.compressor.mw[t]
        block.flow["energy_mwh", t] += hours * (block.expander.mw[t] - block.compressor.mw[t])
        block.flow["generated_mwh", t] += hours * block.expander.mw[t]
        block.flow["consumed_mwh", t] += hours * block.compressor.mw[t]
        block.flow["gas_mwh", t] += hours * block.gas_mw[t]
        for machine, duty in ((block.compressor, figures.charging), (block.expander, figures.discharging)):
            block.flow["start_cost", t] += duty.start_cost * machine.start[t]
            block.flow["ramp_deviation_mwh", t] += duty.ramp_deviation_mwh * machine.start[t]


def along(line: Line, machine: Any, t: int) -> Any:
    """A line's value at a machine's load, which is 0 while the machine is off."""
    no_load, per_mw = line
    return no_load * machine.on[t] + per_mw * machine.mw[t]
