"""A plan that has been played through the plant's step function, so that it can be done."""

from dataclasses import dataclass

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Schedule:
    """Feasible actions, with what they lead to. `states` and `modes` have a row for each edge."""

    problem: Problem
    actions: Floats
    flows: Floats
    states: Floats
    modes: Ints

    def action(self, name: str) -> Floats:
        return self.actions[:, self.problem.plant.actions.index(name)]

    def flow(self, name: str) -> Floats:
        return self.flows[:, self.problem.plant.flows.index(name)]

    def mean(self, name: str) -> Floats:
        """A flow per hour, such as the MW of its MWh."""
        return self.flow(name) / self.problem.hours

    @property
    def friction_cost(self) -> Floats:
        friction = self.problem.friction
        return friction.cost(self.flow(friction.flow)) if friction else np.zeros(len(self.flows))

    @property
    def cash(self) -> float:
        return float((self.flows * self.problem.price_table).sum() - self.friction_cost.sum())

    @property
    def objective(self) -> float:
        """The cash, and the worth of what is left."""
        worth = self.problem.per_store(self.problem.end_value)
        return self.cash + float(self.states[-1, : len(worth)] @ worth)
