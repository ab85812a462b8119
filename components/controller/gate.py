"""The planning that the trader does at one gate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from components.controller.choices import PriceChoices
from components.controller.later_days import ENERGY, LaterDays
from components.controller.margins import CallMargins
from components.controller.planner import Planner
from components.controller.sellable import Sellable
from components.controller.traded_plant import Case, TradedPlant
from components.controller.trials import try_out
from cosim.base.arrays import Floats
from cosim.base.clock import DAY, HOUR
from cosim.planning.problem import Bounds, Problem, Start
from cosim.planning.revenue import friction_of, prices_of
from cosim.planning.uncertainty import Uncertain
from cosim.series.timeseries import TimeSeries
from markets.calendar import Auction
from markets.forecasts.scenarios import Sampler
from markets.trading import Conditions, Contributor, Desk, Outlook, Proposal

DAYS_BEYOND = 7
"""What a window leaves in store is judged on so many days after it."""


@dataclass(frozen=True)
class Business:
    """A plant, the markets in which it trades, and what plans for it."""

    plant: TradedPlant
    desks: Sequence[Desk]
    planner: Planner
    sampler: Sampler | None = None
    """Draws what may come around the forecasts."""
    hedges: bool = False
    """Whether plans are made on such scenarios."""
    learns_end_value: bool = False
    """Whether what is left at the horizon is valued on the prices of the last weeks."""
    is_rolling: bool = True
    """False for one plan of the whole period."""

    @cached_property
    def later_days(self) -> LaterDays:
        return LaterDays(self.plant.view)

    @cached_property
    def sellable(self) -> Sellable:
        return Sellable(self.plant.view)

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
        prices, friction = prices_of(terms), friction_of(terms)
        problem = Problem(view, outlook.edges, start.state, prices, start.mode, conditions, friction=friction)
        problem = replace(problem, is_rolling=self.is_rolling)
        if limits := [limit for each in self.contributors for limit in each.limits_on_actions(outlook)]:
            bounds = Bounds.wide(len(problem.hours), len(view.actions))
            for action, sign, most in limits:
                bounds.narrow(view.actions.index(action), sign, most)
            problem = replace(problem, bounds=bounds)
        return Case(self.plant.bounded(problem), terms)

    def margins(self, outlook: Outlook, start: Start) -> CallMargins:
        return CallMargins.throughout(self.pose(outlook, start).problem)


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
    _day: Problem | None = None

    @cached_property
    def on_forecast(self) -> Case:
        return self.business.pose(self.outlook, self.start)

    @property
    def sampler(self) -> Sampler:
        assert self.business.sampler, "a trader that draws prices has one"
        return self.business.sampler

    def margins(self) -> CallMargins:
        return self.business.margins(self.outlook, self.start)

    def best(self) -> Proposal:
        """The one best plan, for bids that take any price."""
        if self.proposal is None:
            plant, forecast = self.business.plant, self.on_forecast
            problem, scenarios = self._over_scenarios() or (forecast.problem, [])
            solution = self.business.planner.solve_as_posed(self._with_ending(plant.window(problem)))
            branches = plant.branches(solution, forecast, scenarios)
            self.proposal = Proposal(branches, plant.traded_mw(branches[0].schedule.actions))
            self.events.append(solution.event)
        return self.proposal

    def choices(self, later_prices: Floats) -> PriceChoices:
        """For bids that depend on the price. What the products leave is valued on `later_prices` [draw, step]."""
        business, forecast = self.business, self.on_forecast
        whole = self._with_ending(forecast.problem, later_prices.max(axis=0))
        self._day = day = business.later_days.shortened(whole, self.auction.products, later_prices)
        return PriceChoices(business.plant, business.planner, Case(day, forecast.terms), self.events)

    def day(self) -> Problem:
        """The auction's products as a window of their own, with the worth of what they leave for later days."""
        if self._day is None:
            self.choices(
                self.on_forecast.problem.price_table[None, :, self.business.plant.view.flows.index(ENERGY)]
            )
        assert self._day
        return self._day

    def flows_of(self, actions: Floats) -> Floats:
        """[product, flow], for the actions that were awarded."""
        if self.proposal is None:
            return np.asarray(try_out(self.day(), actions[None]).flows[0])
        planned = self.proposal.schedule
        accepted = (planned.actions[: len(actions)] == actions).all(axis=1)
        return np.asarray(planned.flows[: len(actions)] * accepted[:, None])

    def _with_ending(self, problem: Problem, highest_prices: Floats | None = None) -> Problem:
        """The window, or one over its scenarios, with the terms for what it leaves.

        A forecast is smoother than prices are. So if the `highest_prices` of some draws are known, what would sell at
        those counts as sellable.
        """
        business, run_end = self.business, self.business.planner.clock.end
        problem = business.planner.with_ending(problem)
        is_valued = business.learns_end_value or np.any(problem.end_value)
        if problem.edges[-1] == run_end or problem.end_worth or not is_valued:
            return problem
        hopeful = problem if highest_prices is None else problem.repriced(ENERGY, highest_prices)
        later = self._later_days(hopeful, run_end)
        problem = business.sellable.capping(problem, later, run_end)
        if not business.learns_end_value:
            return problem
        prices = next(filter(None, (desk.past_prices(self.outlook) for desk in business.desks)))
        return business.later_days.extended(problem, later, prices, later.edges.item(-1) < run_end)

    def _later_days(self, window: Problem, run_end: int) -> Problem:
        """The days after a window: its prices over again, within the limits and outages that are known for them."""
        edges, end = window.edges, window.edges.item(-1)
        last = min(end + DAYS_BEYOND * DAY, run_end)
        later_edges = np.append(np.arange(end, last, end - edges[-2]), last)
        cycle_s = DAY * max(1, (end - edges[0] + HOUR) // DAY)  # Whole days, of which one may lack an hour.
        like = (end - cycle_s + (later_edges[:-1] - end) % cycle_s).clip(min=edges[0])
        forecasts = {
            name: TimeSeries(later_edges, each.at(like), name)
            for name, each in self.outlook.forecasts.items()
        }
        outlook = Outlook(self.outlook.now, later_edges, forecasts, for_dispatch=self.outlook.for_dispatch)
        later = self.business.pose(outlook, self.start).problem
        prices = window.price_table[edges.searchsorted(like, "right") - 1]
        return replace(later, prices=dict(zip(window.plant.flows, prices.T, strict=True)))

    def _over_scenarios(self) -> tuple[Problem, list[Case]] | None:
        """The problem over scenarios, with the case of each, if plans hedge. All share the products bid for."""
        if not self.business.hedges:
            return None
        sampler = self.sampler
        draws: dict[str, Floats] = {}
        for each in self.business.contributors:
            draws |= each.draws(self.outlook, sampler)
        kept, probabilities = sampler.reduced(draws)
        cases = [self.business.pose(replace(self.outlook, scenario=each), self.start) for each in kept]
        first_steps = int(self.outlook.edges.searchsorted(self.auction.end))
        return Uncertain.of([case.problem for case in cases], probabilities, first_steps=first_steps), cases
