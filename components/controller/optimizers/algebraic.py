"""Optimizers that hand a plant's Pyomo block to a solver."""

from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pyomo.environ as pyo

from cosim.arrays import Floats
from cosim.planning import Optimizer, Plan, Problem, View
from cosim.solver import SolveError, SolverLimits, highs, solve

ADJUSTING_NODES = 500
"""Adjusting a plan may take this many nodes, however few the whole search has."""


class Lp(Optimizer):
    """With on and off relaxed to shares. What the machines cannot do is mended before it is bid."""

    view: ClassVar[View] = "linear"

    def solve(self, problem: Problem) -> Plan:
        return _plan(build(problem, self.view), problem, self.limits)


class _Made(NamedTuple):
    problem: Problem
    plan: Plan
    cash: Floats
    """In each step."""

    def promise(self, moment: int) -> float:
        """What is left of the objective from then on."""
        earned = np.interp(moment, self.problem.edges, np.append(0.0, self.cash.cumsum()))
        return self.plan.objective - float(earned)


class Milp(Optimizer):
    """While nothing is new but the measured state, it first adjusts its last plan, which is many times quicker.

    If that keeps the last plan's promise to within the gap, it stands. Otherwise all schedules are searched.
    """

    view: ClassVar[View] = "integer"
    _last: _Made | None = None

    def solve(self, problem: Problem) -> Plan:
        model, last = build(problem, self.view), self._last
        made = self._adjusted(model, problem, last) if last and goes_on(last.problem, problem) else None
        if not (last and made and self._as_promised(made, last)):
            try:
                searched = _made(model, problem, self.limits)
            except SolveError:
                if made is None:
                    raise
            else:
                made = searched if made is None or made.plan.objective <= searched.plan.objective else made
        self._last = made
        return made.plan

    def _as_promised(self, made: _Made, last: _Made) -> bool:
        promised = last.promise(made.problem.edges.item(0))
        return abs(made.plan.objective - promised) <= self.limits.mip_gap * abs(promised)

    def _adjusted(self, model: Any, problem: Problem, last: _Made) -> _Made | None:
        steps = last.problem.edges.searchsorted(problem.edges[:-1], "right") - 1
        stay_near(model, last.plan.actions[steps], problem)
        limits = self.limits.model_copy(update={"node_limit": ADJUSTING_NODES})
        try:
            made = _made(model, problem, limits, highs(few_choices=True))
        except SolveError:
            return None
        finally:
            model.del_component("stays")
        return made._replace(plan=replace(made.plan, status="adjusted", gap=None))


def goes_on(earlier: Problem, later: Problem) -> bool:
    """Whether a window is the rest of an earlier one, with the same forecasts for the steps that both have."""
    if (
        earlier.plant is not later.plant
        or earlier.edges[-1] != later.edges[-1]
        or later.edges[0] <= earlier.edges[0]
    ):
        return False
    count = min(len(earlier.edges), len(later.edges))
    shared = int((earlier.edges[::-1][:count] == later.edges[::-1][:count]).cumprod().sum()) - 1
    return shared > 0 and all(
        np.allclose(was[-shared:], now[-shared:])
        for was, now in (
            (earlier.price_table, later.price_table),
            (earlier.condition_table, later.condition_table),
        )
    )


def stay_near(model: Any, actions: Floats, problem: Problem) -> None:
    """Hold the model to some actions, except in the first step and on either side of each switch."""
    actions = actions.round(6)
    switches = np.diff(actions, axis=0).any(axis=1)
    model.stays = pyo.ConstraintList()
    for t in np.flatnonzero(~(np.append(True, switches) | np.append(switches, False))).tolist():
        for name, given in zip(problem.plant.actions, actions[t].tolist(), strict=True):
            if pyo.is_potentially_variable(action := model.action[name, t]):
                model.stays.add(action == given)


def _plan(model: Any, problem: Problem, limits: SolverLimits, solver: Any = None) -> Plan:
    solved = solve(model, limits, solver)
    return Plan(actions_of(model, problem), solved.objective, solved.status, solved.gap)


def _made(model: Any, problem: Problem, limits: SolverLimits, solver: Any = None) -> _Made:
    plan = _plan(model, problem, limits, solver)
    flows = [[pyo.value(model.flow[name, t]) for name in problem.plant.flows] for t in model.steps]
    return _Made(problem, plan, (np.array(flows, dtype=float) * problem.price_table).sum(axis=1))


def build(problem: Problem, view: View) -> Any:
    model = pyo.ConcreteModel()
    model.steps = pyo.RangeSet(0, len(problem.hours) - 1)
    problem.plant.build(model, problem, view)
    enough_left(model, problem)
    model.profit = pyo.Objective(expr=cash(model, problem) + worth_left(model, problem), sense=pyo.maximize)
    return model


def cash(block: Any, problem: Problem) -> Any:
    return pyo.quicksum(
        price * block.flow[name, t]
        for t, row in enumerate(problem.price_table.tolist())
        for name, price in zip(problem.plant.flows, row, strict=True)
        if price
    )


def worth_left(block: Any, problem: Problem) -> Any:
    return sum(
        value * level
        for value, level in zip(problem.per_store(problem.end_value).tolist(), block.end_level, strict=True)
    )


def enough_left(block: Any, problem: Problem) -> None:
    block.enough_left = pyo.ConstraintList()
    for least, level in zip(problem.per_store(problem.end_level).tolist(), block.end_level, strict=True):
        if least > -np.inf:
            block.enough_left.add(level >= least)


def actions_of(block: Any, problem: Problem) -> Any:
    return np.array(
        [[pyo.value(block.action[name, t]) for name in problem.plant.actions] for t in block.steps],
        dtype=float,
    )
