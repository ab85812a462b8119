"""Optimizers that hand a plant's Pyomo block to a solver."""

from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pyomo.environ as pyo

from components.controller.end_value import concave_hull
from cosim.base.arrays import Floats
from cosim.planning.problem import Friction, Optimizer, Plan, Problem, View
from cosim.planning.solver import SolveError, SolverLimits, highs, solve

ADJUSTING_NODES = 500
"""Adjusting a plan may take this many nodes, however few the whole search has."""
ROUNDING = 5e-7
UNUSED_SHARE = 0.05
"""An adjusted plan may leave this share of a store's range more unused than the last search did."""


TANGENT_POINTS = np.geomspace(0.5, 1500, 41).tolist()


class Lp(Optimizer):
    """Relaxes on and off to shares. The replay then rounds what the machines cannot do."""

    view: ClassVar[View] = "linear"

    def solve(self, problem: Problem) -> Plan:
        return _plan(build(problem, self.view), problem, self.limits)


class _Solution(NamedTuple):
    """A plan, with what is needed to judge its adjustment in the next window."""

    problem: Problem
    plan: Plan
    cash: Floats
    """In each step."""
    left: Floats
    """In each store at the end, as a share of its range."""

    def promise(self, moment: int) -> float:
        """The part of the objective that is still to be earned after a moment."""
        earned = np.interp(moment, self.problem.edges, np.append(0.0, self.cash.cumsum()))
        return self.plan.objective - float(earned)

    def with_status(self, status: str, gap: float | None) -> "_Solution":
        return self._replace(plan=replace(self.plan, status=status, gap=gap))


class Milp(Optimizer):
    """If only the measured state is new since the last window, it first tries to adjust its last plan.

    That is many times quicker than a full search. It is accepted if it earns what the last plan promised, to within
    the gap, and leaves little more in store than the last search did. Otherwise all schedules are searched.
    """

    view: ClassVar[View] = "integer"
    _last: _Solution | None = None

    def solve(self, problem: Problem) -> Plan:
        model, last = build(problem, self.view), self._last
        made = self._adjusted(model, problem, last) if last and goes_on(last.problem, problem) else None
        if last and made and self._as_promised(made, last):
            self._last = made._replace(left=last.left)
        else:
            self._last = self._searched(model, problem, made)
        return self._last.plan

    def _as_promised(self, made: _Solution, last: _Solution) -> bool:
        promised = last.promise(made.problem.edges.item(0))
        kept = abs(made.plan.objective - promised) <= self.limits.mip_gap * abs(promised)
        return kept and bool((made.left <= last.left + UNUSED_SHARE).all())

    def _searched(self, model: Any, problem: Problem, adjusted: _Solution | None) -> _Solution:
        """Search all schedules. Keep the adjusted plan if it is better, but report the search's status and gap."""
        try:
            found = _solution(model, problem, self.limits)
        except SolveError:
            if adjusted is None:
                raise
            return adjusted.with_status("search limit", None)
        if adjusted and adjusted.plan.objective > found.plan.objective:
            return adjusted.with_status(found.plan.status, found.plan.gap)
        return found

    def _adjusted(self, model: Any, problem: Problem, last: _Solution) -> _Solution | None:
        steps = last.problem.edges.searchsorted(problem.edges[:-1], "right") - 1
        stay_near(model, last.plan.actions[steps], problem)
        limits = self.limits.model_copy(update={"node_limit": ADJUSTING_NODES})
        try:
            made = _solution(model, problem, limits, highs(few_choices=True))
        except SolveError:
            return None
        finally:
            model.del_component("stays")
        return made.with_status("adjusted", None)


def goes_on(earlier: Problem, later: Problem) -> bool:
    """Whether a window is the rest of an earlier one, with the same forecasts for the steps that both have."""
    if later.friction or later.end_worth or later.bounds or earlier.bounds:
        return False
    rest = earlier.edges[0] < later.edges[0] and earlier.edges[-1] == later.edges[-1]
    if earlier.plant is not later.plant or not rest or not np.allclose(earlier.end_value, later.end_value):
        return False
    count = min(len(earlier.edges), len(later.edges))
    shared = int((earlier.edges[-count:] == later.edges[-count:])[::-1].cumprod().sum()) - 1
    tables = (earlier.price_table, later.price_table), (earlier.condition_table, later.condition_table)
    return shared > 0 and all(np.allclose(was[-shared:], now[-shared:]) for was, now in tables)


def stay_near(model: Any, actions: Floats, problem: Problem) -> None:
    """Hold the model to some actions, except in the first step and on either side of each switch."""
    actions = np.where(np.abs(actions - actions.round()) < ROUNDING, actions.round(), actions)
    switches = (np.abs(np.diff(actions, axis=0)) > ROUNDING).any(axis=1)
    model.stays = pyo.ConstraintList()
    for t in np.flatnonzero(~(np.append(True, switches) | np.append(switches, False))).tolist():
        for name, given in zip(problem.plant.actions, actions[t].tolist(), strict=True):
            if pyo.is_potentially_variable(action := model.action[name, t]):
                model.stays.add(action == given)


def _plan(model: Any, problem: Problem, limits: SolverLimits, solver: Any = None) -> Plan:
    solved = solve(model, limits, solver)
    return Plan(actions_of(model, problem), solved.objective, solved.status, solved.gap)


def _solution(model: Any, problem: Problem, limits: SolverLimits, solver: Any = None) -> _Solution:
    plan, view = _plan(model, problem, limits, solver), problem.plant.stepwise
    earned = [pyo.value(sum(_earnings(model, problem, t))) for t in model.steps]
    left = np.array([pyo.value(level) for level in model.end_level]) - view.lowest
    return _Solution(problem, plan, np.array(earned), left / (view.highest - view.lowest).clip(min=1e-9))


def build(problem: Problem, view: View) -> Any:
    model = pyo.ConcreteModel()
    model.steps = pyo.RangeSet(0, len(problem.hours) - 1)
    problem.plant.build(model, problem, view)
    enough_left(model, problem)
    within_bounds(model, problem)
    model.profit = pyo.Objective(expr=cash(model, problem) + worth_left(model, problem), sense=pyo.maximize)
    return model


def cash(block: Any, problem: Problem) -> Any:
    earned = pyo.quicksum(term for t in range(len(problem.hours)) for term in _earnings(block, problem, t))
    return earned - friction_cost(block, problem.friction) if problem.friction else earned


def friction_cost(block: Any, friction: Friction) -> Any:
    """The square of a change is approached from below by its tangents, to within 1 %."""
    steps = range(len(friction.held))
    block.change, block.moved = (pyo.Var(steps, within=pyo.NonNegativeReals) for _ in range(2))
    block.friction = pyo.ConstraintList()
    for t, held in enumerate(friction.held.tolist()):
        block.friction.add(block.change[t] >= block.flow[friction.flow, t] - held)
        block.friction.add(block.change[t] >= held - block.flow[friction.flow, t])
        for point in TANGENT_POINTS if friction.impact[t] else ():
            block.friction.add(
                block.moved[t] >= friction.impact.item(t) * point * (2 * block.change[t] - point)
            )
    return sum(friction.spread.item(t) * block.change[t] + block.moved[t] for t in steps)


def _earnings(block: Any, problem: Problem, t: int) -> list[Any]:
    """A block may leave out a flow that has no price."""
    prices = zip(problem.plant.flows, problem.price_table[t].tolist(), strict=True)
    return [price * block.flow[name, t] for name, price in prices if price]


def worth_left(block: Any, problem: Problem) -> Any:
    """A worth that depends on the levels is taken as its concave hull, for the plant at rest."""
    if problem.end_worth:
        block.worth_left, block.below_hull = pyo.Var(), pyo.ConstraintList()
        for constant, *slopes in concave_hull(problem.plant.stepwise, problem.end_worth).tolist():
            levels = zip(slopes, block.end_level, strict=True)
            block.below_hull.add(block.worth_left <= constant + sum(slope * level for slope, level in levels))
        return block.worth_left
    return sum(
        value * level
        for value, level in zip(problem.per_store(problem.end_value).tolist(), block.end_level, strict=True)
    )


def enough_left(block: Any, problem: Problem) -> None:
    block.enough_left = pyo.ConstraintList()
    for least, level in zip(problem.per_store(problem.end_level).tolist(), block.end_level, strict=True):
        if least > -np.inf:
            block.enough_left.add(level >= least)


def within_bounds(block: Any, problem: Problem) -> None:
    if not problem.bounds:
        return
    block.within_bounds = pyo.ConstraintList()
    for sign, limits in zip((-1, 1), problem.bounds, strict=True):
        for t, place in np.argwhere(np.isfinite(limits)).tolist():
            if pyo.is_potentially_variable(action := block.action[problem.plant.actions[place], t]):
                block.within_bounds.add(sign * action <= sign * limits.item(t, place))


def actions_of(block: Any, problem: Problem) -> Any:
    return np.array(
        [[pyo.value(block.action[name, t]) for name in problem.plant.actions] for t in block.steps],
        dtype=float,
    )
