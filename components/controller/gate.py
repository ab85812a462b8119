"""The planning that the trader does at one gate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from components.controller.planner import Planner
from components.controller.traded_plant import Case, TradedPlant
from cosim.base.arrays import Floats
from cosim.planning.problem import Problem, Start
from cosim.planning.revenue import prices_of
from cosim.planning.uncertainty import Uncertain
from markets.calendar import Auction
from markets.forecasts.scenarios import Sampler
from markets.trading import Conditions, Contributor, Desk, Outlook, Proposal


@dataclass(frozen=True)
class Business:
    """A plant, the markets in which it trades, and what plans for it."""

    plant: TradedPlant
    desks: Sequence[Desk]
    planner: Planner
    sampler: Sampler | None = None
    """With one, plans are made on scenarios around the forecasts."""

    @property
    def contributors(self) -> list[Contributor]:
        return [*self.desks, self.plant]

    def pose(self, outlook: Outlook, start: Start) -> Case:
        """The problem that the markets and the plant make together."""
        view = self.plant.view
        terms = [term for each in self.contributors for term in each.revenue_terms(outlook)]
        terms = [term for term in terms if term.flow in view.flows]
        conditions: Conditions = {}
        for each in self.contributors:
            conditions |= each.conditions(outlook)
        return Case(
            Problem(view, outlook.edges, start.state, prices_of(terms), start.mode, conditions), terms
        )


@dataclass
class GatePlans:
    """Makes the plans that a desk asks for, each once."""

    business: Business
    auction: Auction
    outlook: Outlook
    start: Start
    proposal: Proposal | None = None
    events: list[dict[str, Any]] = field(default_factory=list)
    """They tell how each solve went."""

    def best(self) -> Proposal:
        if self.proposal is None:
            plant, forecast = self.business.plant, self.business.pose(self.outlook, self.start)
            problem, scenarios = self._over_scenarios() or (forecast.problem, [])
            solution = self.business.planner.solve(plant.window(problem))
            branches = plant.branches(solution, forecast, scenarios)
            self.proposal = Proposal(branches, plant.traded_mw(branches[0].schedule.actions))
            self.events.append(solution.event)
        return self.proposal

    def _over_scenarios(self) -> tuple[Problem, list[Case]] | None:
        """The products that are bid for are the first stage, which all scenarios share."""
        if not (sampler := self.business.sampler):
            return None
        draws: dict[str, Floats] = {}
        for each in self.business.contributors:
            draws |= each.draws(self.outlook, sampler)
        kept, probabilities = sampler.reduced(draws)
        cases = [self.business.pose(replace(self.outlook, scenario=each), self.start) for each in kept]
        first_steps = int(self.outlook.edges.searchsorted(self.auction.end))
        return Uncertain.of([case.problem for case in cases], probabilities, first_steps=first_steps), cases
