"""A two-stage program over scenarios, which can weigh the worst of them more (conditional value at risk)."""

from typing import Annotated, Any

import numpy as np
import pyomo.environ as pyo
from pydantic import Field

from components.controller.optimizers.algebraic import (
    actions_of,
    cash,
    enough_left,
    within_bounds,
    worth_left,
)
from cosim.base.arrays import Floats
from cosim.base.settings import Efficiency, Settings, Share
from cosim.planning.problem import Problem, View
from cosim.planning.solver import SolveError, solve
from cosim.planning.uncertainty import Hedged, ScenarioOptimizer, Staged, Uncertain


class StochasticOptions(Settings):
    risk_weight: Annotated[Share, Field(lt=1)] = 0
    """The weight of the CVaR in the objective. The expected profit has the rest."""
    tail: Efficiency = 0.1
    """The CVaR is the mean profit in this share of the worst outcomes."""
    compare: bool = False
    """Also solve each window with perfect information and on the mean, and report both differences."""


class Stochastic(ScenarioOptimizer):
    """A window without scenarios counts as one that is certain."""

    Options = StochasticOptions

    def solve(self, problem: Problem) -> Hedged:
        window = problem if isinstance(problem, Uncertain) else Uncertain.of([problem], [1.0])
        model = self._model(window)
        solved = solve(model, self.limits)
        branches = tuple(actions_of(block, window) for block in model.scenario.values())
        profits = np.array([pyo.value(profit) for profit in model.profits])
        figures: dict[str, float | None] = {
            "scenarios": len(branches),
            "expected_objective": float(window.probabilities @ profits),
            "cvar": cvar(profits, window.probabilities, self.options.tail),
        }
        if self.options.compare:
            figures["perfect_objective"] = self._with_perfect_information(window)
            figures["mean_plan_objective"] = self._with_plan_on_mean(model, window)
        likeliest = branches[int(window.probabilities.argmax())]
        return Hedged(
            likeliest, solved.objective, solved.status, solved.gap, branches=branches, figures=figures
        )

    def _model(self, window: Uncertain) -> Any:
        model, weight = pyo.ConcreteModel(), self.options.risk_weight
        objective = two_stage(model, window, self.view)
        if weight:
            objective = (1 - weight) * objective + weight * tail_mean(model, window, self.options.tail)
        model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)
        return model

    def _with_perfect_information(self, window: Uncertain) -> float | None:
        """The objective if each scenario had a first stage of its own."""
        try:
            best = [solve(self._model(window.only(case)), self.limits).objective for case in window.cases()]
        except SolveError:
            return None
        weight, profits = float(self.options.risk_weight), np.array(best)
        worst = cvar(profits, window.probabilities, self.options.tail)
        return (1 - weight) * float(window.probabilities @ profits) + weight * worst

    def _with_plan_on_mean(self, model: Any, window: Uncertain) -> float | None:
        """The objective with the first stage that is best for the mean. None if some scenario cannot follow it."""
        on_mean = self._model(window.only(window))
        try:
            solve(on_mean, self.limits)
            ours, theirs = (each.first.component_data_objects(pyo.Var) for each in (model, on_mean))
            for variable, chosen in zip(ours, theirs, strict=True):
                if chosen.value is not None:
                    value = round(chosen.value) if chosen.is_integer() else chosen.value
                    variable.fix(value, skip_validation=True)
            return solve(model, self.limits).objective
        except SolveError:
            return None


def two_stage(block: Any, window: Uncertain, view: View) -> Any:
    """Build a window on any block, and return its expected profit, the worth of what is left included.

    The block gains `first`, `scenario[n]` and the list `profits`.
    """
    plant, cases = window.plant, window.cases()
    block.first, block.scenario = pyo.Block(), pyo.Block(range(len(cases)))
    scenarios = [block.scenario[n] for n in range(len(cases))]
    for each in (block.first, *scenarios):
        each.steps = pyo.RangeSet(0, len(window.hours) - 1)
    if isinstance(plant, Staged):
        plant.build_first(block.first, window, view)
        for each, case in zip(scenarios, cases, strict=True):
            plant.build_second(each, block.first, case, view)
        plant.link(block, block.first, scenarios, window)
    else:
        for each, case in zip(scenarios, cases, strict=True):
            plant.build(each, case, view)
        same_first_actions(block, window)
    block.profits = []
    for each, case in zip(scenarios, cases, strict=True):
        enough_left(each, case)
        within_bounds(each, case)
        block.profits.append(cash(each, case) + worth_left(each, case))
    return pyo.quicksum(
        share * profit for share, profit in zip(window.probabilities.tolist(), block.profits, strict=True)
    )


def same_first_actions(block: Any, window: Uncertain) -> None:
    names = window.plant.actions if window.first_actions is None else window.first_actions
    chosen = [(name, t) for name in names for t in range(len(window.hours))[: window.first_steps]]
    block.first.action = pyo.Var(chosen)
    block.same_first_actions = pyo.ConstraintList()
    for scenario in block.scenario.values():
        for key in chosen:
            block.same_first_actions.add(block.first.action[key] == scenario.action[key])


def tail_mean(block: Any, window: Uncertain, tail: float) -> Any:
    """An expression that, when it is maximised, is the mean of the worst share of `block.profits`."""
    numbers = range(len(block.profits))
    block.threshold, block.below = pyo.Var(), pyo.Var(numbers, within=pyo.NonNegativeReals)
    block.falls_short = pyo.Constraint(numbers, rule=lambda b, n: b.below[n] >= b.threshold - b.profits[n])
    return block.threshold - sum(window.probabilities.item(n) * block.below[n] for n in numbers) / tail


def cvar(profits: Floats, probabilities: Floats, tail: float) -> float:
    """The mean of the worst share of some outcomes."""
    order = profits.argsort()
    counted = np.diff(probabilities[order].cumsum().clip(max=tail), prepend=0.0)
    return float(counted @ profits[order] / counted.sum())
