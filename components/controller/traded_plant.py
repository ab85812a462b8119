"""What a plant offers to the trader: how its actions map to traded power and to set-points."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from components.controller.planner import Solution
from components.controller.position import Position
from components.controller.site_limits import limit_conditions
from cosim.base.arrays import Floats
from cosim.planning.problem import Plant, Problem, Start
from cosim.planning.revenue import Branch, RevenueTerm
from cosim.simulation.limits import ExpectedLimits
from markets.headroom import Provider
from markets.trading import Contributor, Proposal

ROUNDING_MW = 1e-3


class Case(NamedTuple):
    """A planning problem, with the revenue terms that its prices come from."""

    problem: Problem
    terms: list[RevenueTerm]


class TradedPlant(Contributor, ABC):
    view: Plant
    """The plant as optimizers see it."""
    reserve_providers: Sequence[Provider] = ()
    Fields: type
    """A TypedDict of what `setpoints` puts into the trader's message."""
    news_count = 0
    """Goes up whenever it has heard something that changes what `bounded` does."""

    def __init__(self, limits: ExpectedLimits | None = None) -> None:
        self.limits = limits or ExpectedLimits()

    @abstractmethod
    def measured(self, now: int, reports: Mapping[str, Any]) -> Start:
        """Its state and mode, from the latest messages of its simulators."""

    @abstractmethod
    def traded_mw(self, actions: Floats) -> Floats:
        """What has to be sold for these actions, which run along the last axis. A purchase is negative."""

    @abstractmethod
    def setpoints(self, now: int, position: Position) -> Mapping[str, Any]:
        """What tells the plant's own control to deliver a position."""

    def holding(self, now: int, action: Floats) -> Mapping[str, Any]:
        """What tells its control to take an action at once, until further notice. Only a dispatch needs this."""
        raise NotImplementedError

    def late_s(self) -> Floats:
        """[mode, kind]: for how long it delivers nothing of an action without notice. Only a dispatch needs this."""
        raise NotImplementedError

    def hear(self, now: int, reports: Mapping[str, Any]) -> None:
        """Take note of the latest messages of its simulators, and of the grid's."""
        self.news_count += self.limits.hear(reports.get("limits"))

    def bounded(self, problem: Problem) -> Problem:
        """The window with the limits that are known by now, such as the grid's or a machine's outage."""
        if not self.limits.has_any:
            return problem
        limits = self.limits.between(problem.edges)
        return replace(problem, conditions={**problem.conditions, **limit_conditions(limits)})

    def window(self, problem: Problem) -> Problem:
        """The problem to solve, for a plant that adds scenarios of its own."""
        return problem

    def branches(self, solution: Solution, forecast: Case, scenarios: Sequence[Case]) -> list[Branch]:
        """How a plan goes in the scenarios, the likeliest first.

        One branch on the forecast is enough if the scenarios share the actions that are bid.
        """
        return [Branch(1.0, solution.schedule, forecast.terms)]

    def can_follow(self, problem: Problem, actions: Floats) -> bool:
        """Whether these actions keep to any limits that its step function does not know."""
        if not self.limits.has_any:
            return True
        limits, traded_mw = self.limits.between(problem.edges), self.traded_mw(actions)
        return bool(
            np.maximum(traded_mw - limits.export_mw, -traded_mw - limits.import_mw).max() < ROUNDING_MW
        )

    def committed(self, now: int, proposal: Proposal | None, traded: Position) -> None:
        """Take note of newly traded products, and of the plan behind them."""
