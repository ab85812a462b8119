"""The plant as a mixed-integer linear model (Klaas and Beck 2021, eq. 8-13 and 44-46), with minimum runs."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from components.caes.planning.figures import Figures
from components.machine import Duty
from cosim.base.arrays import Floats
from cosim.planning.problem import Problem


def build_storage(
    block: Any,
    figures: Figures,
    problem: Problem,
    before: dict[str, int],
    integer: bool,
    curves: Floats | None = None,
) -> None:
    """`before` names the machine that is running, if one is, with the seconds for which it must go on.

    With `curves`, the parameters of `physical_step`, the cavern is the nonlinear one.
    """
    machines(block, {"charge": figures.charging, "discharge": figures.discharging}, problem, before, integer)
    if curves is None:
        air_balance(block, figures, problem)
    else:
        from components.caes.planning import nonlinear

        nonlinear.air_balance(block, curves, problem)
    flows(block, figures, problem)


def machines(
    block: Any, duties: dict[str, Duty], problem: Problem, before: dict[str, int], integer: bool
) -> None:
    """A block for each duty. Two of them are `charge` and `discharge`, which share a shaft."""
    for name, duty in duties.items():
        block.add_component(name, machine := pyo.Block(concrete=True))
        load_range(machine, block.steps, duty, integer)
        starts(machine, block.steps, was_on=name in before)
        minimum_run(machine, problem, duty, before.get(name, 0))
    one_machine_at_a_time(block)


def load_range(machine: Any, steps: Any, duty: Duty, integer: bool) -> None:
    machine.on = pyo.Var(steps, within=pyo.Binary if integer else pyo.UnitInterval)
    if duty.min_mw == duty.max_mw:
        machine.mw = {t: duty.max_mw * machine.on[t] for t in steps}
        return
    machine.mw = pyo.Var(steps, bounds=(0, duty.max_mw))
    machine.at_least = pyo.Constraint(steps, rule=lambda m, t: m.mw[t] >= duty.min_mw * m.on[t])
    machine.at_most = pyo.Constraint(steps, rule=lambda m, t: m.mw[t] <= duty.max_mw * m.on[t])


def starts(machine: Any, steps: Any, was_on: bool) -> None:
    """A lower bound is enough, because a start never earns."""
    machine.start = pyo.Var(steps, within=pyo.UnitInterval)
    machine.counted = pyo.Constraint(
        steps, rule=lambda m, t: m.start[t] >= m.on[t] - (m.on[t - 1] if t else int(was_on))
    )


def minimum_run(machine: Any, problem: Problem, duty: Duty, owed_s: int) -> None:
    if not duty.min_run_s:
        return
    machine.keeps_running = pyo.ConstraintList()
    for t, begins in enumerate(problem.edges[:-1]):
        first = int(problem.edges.searchsorted(begins - duty.min_run_s, "right"))
        machine.keeps_running.add(machine.on[t] >= sum(machine.start[s] for s in range(first, t + 1)))
        if begins - problem.edges[0] < owed_s:
            machine.keeps_running.add(machine.on[t] >= 1)


def one_machine_at_a_time(block: Any) -> None:
    block.one_shaft = pyo.Constraint(block.steps, rule=lambda b, t: b.charge.on[t] + b.discharge.on[t] <= 1)


def air_balance(block: Any, figures: Figures, problem: Problem, other_mwh: Sequence[Any] = ()) -> None:
    """`other_mwh` is what else enters the store in each step."""
    first, (lowest, highest) = float(problem.state[0]), figures.usable_mwh
    block.level = pyo.Var(block.steps, bounds=(min(lowest, first), max(highest, first)))

    def balance(b: Any, t: int) -> Any:
        change_mw = figures.stored_per_mwh * b.charge.mw[t] - along(figures.drawn_mw, b.discharge, t)
        return b.level[t] == (b.level[t - 1] if t else first) + float(problem.hours[t]) * change_mw + (
            other_mwh[t] if other_mwh else 0
        )

    block.balance = pyo.Constraint(block.steps, rule=balance)
    block.gas_mw = {t: along(figures.gas_mw, block.discharge, t) for t in block.steps}


def flows(block: Any, figures: Figures, problem: Problem) -> None:
    both = ((block.charge, figures.charging), (block.discharge, figures.discharging))
    block.action = {("power_mw", t): block.discharge.mw[t] - block.charge.mw[t] for t in block.steps}
    block.end_level = [block.level[block.steps.last()]]
    block.flow = {}
    for t, hours in enumerate(problem.hours.tolist()):
        block.flow["energy_mwh", t] = hours * (block.discharge.mw[t] - block.charge.mw[t])
        block.flow["gas_mwh", t] = hours * block.gas_mw[t]
        block.flow["start_cost", t] = sum(duty.start_cost * each.start[t] for each, duty in both)
        block.flow["ramp_deviation_mwh", t] = sum(
            duty.ramp_deviation_mwh * each.start[t] for each, duty in both
        )


def along(line: tuple[float, float], machine: Any, t: int) -> Any:
    return line[0] * machine.on[t] + line[1] * machine.mw[t]
