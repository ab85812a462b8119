"""The nonlinear view, solved by SCIP."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, field_validator

from components.controller.optimizers.algebraic import actions_of, build
from components.controller.planner import options_of
from components.controller.settings import OptimizerName
from cosim import plugins
from cosim.arrays import Floats
from cosim.planning import Optimizer, Plan, Problem
from cosim.settings import Settings
from cosim.solver import SolveError, SolverLimits, scip, solve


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
            gap = abs(solved.results.objective_bound - start.objective) / max(abs(start.objective), 1e-9)
            return replace(start, status=solved.status, gap=gap)
        return Plan(
            actions_of(model, problem), solved.objective, solved.status, solved.gap, start.started_from
        )

    def _start(self, model: Any, problem: Problem) -> Plan | None:
        """The other optimizer's schedule, cut back until this model can follow it, and left in the variables."""
        if self._starter is None:
            return None
        try:
            no_more_than(model, problem, self._starter.solve(problem).actions)
            solved = solve(model, self.limits, self._solver)
        except SolveError:
            return None
        finally:
            model.del_component("no_more_than")
        return Plan(actions_of(model, problem), solved.objective, started_from=self.options.start_from)


def no_more_than(model: Any, problem: Problem, actions: Floats) -> None:
    """Each action lies between nothing and the given one, since another view's limits differ a little."""
    model.no_more_than = pyo.ConstraintList()
    for t, row in enumerate(actions.tolist()):
        for name, given in zip(problem.plant.actions, row, strict=True):
            if pyo.is_potentially_variable(action := model.action[name, t]):
                model.no_more_than.add(action >= min(given, 0.0))
                model.no_more_than.add(action <= max(given, 0.0))
