"""The trader's position: what the plant is to do in each product that has been traded."""

from dataclasses import dataclass

import numpy as np

from components.controller.replay import replay
from cosim.base.arrays import Floats, Ints
from cosim.planning.problem import Plant, Problem, Start


@dataclass(frozen=True, eq=False)
class Position:
    view: Plant
    edges: Ints
    actions: Floats
    """[product, action]"""
    conditions: Floats
    """[product, condition], as the plan expected them."""
    prices: Floats
    """At which each product was last traded; NaN if the trader did not hear it."""

    @classmethod
    def idle(cls, view: Plant, edges: Ints) -> "Position":
        count = len(edges) - 1
        actions, conditions = np.zeros((count, len(view.actions))), np.zeros((count, len(view.conditions)))
        return cls(view, edges, actions, conditions, np.full(count, np.nan))

    def action(self, name: str) -> Floats:
        return self.actions[:, self.view.actions.index(name)]

    def condition(self, name: str) -> Floats:
        return self.conditions[:, self.view.conditions.index(name)]

    def between(self, start: int, end: int) -> "Position":
        """The products that lie in a period, wholly or in part."""
        first = max(0, int(self.edges.searchsorted(start, "right")) - 1)
        last = max(first, min(int(self.edges.searchsorted(end)), len(self.actions)))
        rows = slice(first, last)
        edges = self.edges[first : last + 1]
        return Position(self.view, edges, self.actions[rows], self.conditions[rows], self.prices[rows])

    def updated(self, now: int, traded: "Position") -> "Position":
        """With newly traded products added, or put in the place of earlier trades. What is over is dropped."""
        start, end = traded.edges[[0, -1]].tolist()
        parts = [self.between(now, start), traded, self.between(end, self.edges.item(-1))]
        before, _, after = parts
        return Position(
            self.view,
            np.concatenate([before.edges[:-1], traded.edges, after.edges[1:]]),
            np.concatenate([part.actions for part in parts]),
            np.concatenate([part.conditions for part in parts]),
            np.concatenate([part.prices for part in parts]),
        )

    def carried(self, measured: Start, now: int, until: int) -> Start:
        """Where the plant will be at a later moment, if it delivers what has been traded."""
        ahead = self.between(now, until)
        if not len(ahead.actions):
            return measured
        conditions = dict(zip(self.view.conditions, ahead.conditions.T, strict=True))
        problem = Problem(
            self.view, ahead.edges.clip(now, until), measured.state, {}, measured.mode, conditions
        )
        delivered = replay(problem, ahead.actions)
        return Start(delivered.states[-1], int(delivered.modes[-1]))
