"""The nonlinear view, solved by SCIP."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, field_validator

from components.controller.optimizers.algebraic import actions_of, build
from components.controller.planner import options_of
from components.controller.settings import OptimizerName
from cosim.base import plugins
from cosim.base.arrays import Floats
from cosim.base.settings import Settings
from cosim.planning.problem import Optimizer, Plan, Problem
from cosim.planning.solver import SolveError, SolverLimits, gap_between, scip, solve

START_NODES = 100
"""Fitting a start to the model may take this many nodes, however few the search itself has."""


class MinlpOptions(Settings):
    start_from: OptimizerName | None = Field(default=None, examples=["dp"])
    """The optimizer whose schedule SCIP is given to improve on. Results then say so. Default: none."""

    @field_validator("start_from")
    @classmethod
    def _another(cls, name: str | None) -> str | None:
        if name == "minlp":
            raise ValueError("should name another optimizer, such as 'dp'")
        return name


class Minlp(Optimizer):
    view = "nonlinear"
    Options = MinlpOptions

    def __init__(self, limits: SolverLimits, options: MinlpOptions, random: np.random.Generator) -> None:
        super().__init__(limits, options, random)
        self._solver, self._starter = scip(), None
        if name := options.start_from:
            own = options_of(name, getattr(limits, "options", {}))
            self._starter = plugins.find("optimizers", name)(limits, own, random)

    def solve(self, problem: Problem) -> Plan:
        model = build(problem, self.view)
        start = self._start(model, problem)
        try:
            solved = solve(model, self.limits, self._solver, from_values=start is not None)
        except SolveError:
            if start is None:
                raise
            return start
        if start is None:
            return Plan(actions_of(model, problem), solved.objective, solved.status, solved.gap)
        if solved.objective < start.objective:  # SCIP is free to ignore a start
            gap = gap_between(start.objective, solved.results.objective_bound)
            return replace(start, status=solved.status, gap=gap)
        return Plan(
            actions_of(model, problem), solved.objective, solved.status, solved.gap, start.started_from
        )

    def _start(self, model: Any, problem: Problem) -> Plan | None:
        """Fit the other optimizer's schedule to this model, and leave it in the model's variables as a start."""
        if self._starter is None:
            return None
        try:
            actions = self._starter.solve(problem).actions
        except SolveError:
            return None
        limits = self.limits.model_copy(update={"node_limit": max(self.limits.node_limit, START_NODES)})
        for free_share in (1 / 3, 1.0):
            follow(model, problem, actions, free_share)
            try:
                solved = solve(model, limits, self._solver)
            except SolveError:
                continue
            finally:
                model.del_component("follows")
            return Plan(actions_of(model, problem), solved.objective, started_from=self.options.start_from)
        return None


def follow(model: Any, problem: Problem, actions: Floats, free_share: float) -> None:
    """Fix the model to some actions, but let it reduce the last `free_share` of each run to meet its own limits."""
    model.follows = pyo.ConstraintList()
    for name, column in zip(problem.plant.actions, actions.T.tolist(), strict=True):
        for _, together in groupby(enumerate(column), key=lambda step: np.sign(step[1])):
            run = list(together)
            for place, (t, given) in enumerate(reversed(run)):
                least = 0.0 if place < max(2, free_share * len(run)) else given
                if pyo.is_potentially_variable(action := model.action[name, t]):
                    model.follows.add(action >= min(given, least))
                    model.follows.add(action <= max(given, least))
