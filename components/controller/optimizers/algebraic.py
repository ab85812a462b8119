"""Optimizers that hand a plant's Pyomo block to a solver."""

from typing import Any, ClassVar

import numpy as np
import pyomo.environ as pyo

from cosim.planning import Optimizer, Plan, Problem, View
from cosim.solver import solve


class Milp(Optimizer):
    view: ClassVar[View] = "integer"

    def solve(self, problem: Problem) -> Plan:
        model = build(problem, self.view)
        solved = solve(model, self.limits)
        return Plan(actions_of(model, problem), solved.objective, solved.status, solved.gap)


class Lp(Milp):
    """With on and off relaxed to shares. What the machines cannot do is mended before it is bid."""

    view = "linear"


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
