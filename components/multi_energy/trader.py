"""The site's controller: it offers reserve, bids day-ahead, and tells the control what to do under each call.

It knows forecasts, auction results and the store's measured level, and how often calls come, never when.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from components.controller.bidder import Bidder, Bidding
from components.controller.planner import Planner
from components.controller.replay import replay
from components.controller.settings import ControllerSettings, OptimizerName
from components.multi_energy.control import Instruction
from components.multi_energy.steps import CALLS, FIRST_LOAD
from components.multi_energy.store import StoreReport
from components.multi_energy.units import ROUNDING_MW
from components.multi_energy.view import Formulation, Site
from cosim.base.arrays import Floats, Ints
from cosim.base.settings import Positive, Share
from cosim.planning.problem import Problem
from cosim.planning.revenue import RevenueTerm, prices_of, promised
from cosim.planning.schedule import Schedule
from markets.calendar import Auction
from markets.forecasts.issuing import Issued
from markets.reserve.auction import Accepted, Offer
from markets.reserve.products import LEAST_OFFER_MW, Direction

DEMANDS = ("heat_demand", "electricity_demand")


class SiteTraderSettings(ControllerSettings):
    optimizer: OptimizerName = "stochastic"
    """With reserve it must be one that reads scenarios. Without, `milp` does as well."""
    horizon_h: Annotated[Positive, Field(ge=24)] = 24
    """How far each plan looks, from the start of the day that it bids for."""
    end_fill: Share = 0
    """The share of the store that each daily plan must leave. What is left has no value."""
    formulation: Formulation = "flexible"
    """`same` works the store alike whatever is called. `flexible` lets it answer calls, and vents heat."""
    max_offer_mw: Annotated[Positive, Field(ge=LEAST_OFFER_MW)] = 10
    """The most reserve to offer in each direction."""


def block_begins(edges: Ints, blocks: Ints) -> Floats:
    return np.isin(edges[:-1], blocks).astype(float)


class SiteDecisions(Bidding):
    instructions: list[Instruction]


class SiteTrader(Bidder):
    def __init__(
        self,
        planner: Planner,
        site: Site,
        terms: Callable[[Floats], list[RevenueTerm]],
        auctions: Sequence[Auction],
        reserve_auctions: Sequence[Auction],
        capacity_bids: Mapping[Direction, float],
    ) -> None:
        super().__init__(auctions, reserve_auctions)
        self._planner, self._site, self._terms, self._capacity_bids = planner, site, terms, capacity_bids
        self._blocks = np.array([edge for auction in reserve_auctions for edge in auction.edges], np.int64)
        self._schedule: Schedule | None = None
        self._premises: tuple[Any, list[Offer]] | None = None
        """The forecasts and the offers that the latest plan at a reserve gate rests on."""
        self._agreed: list[tuple[Schedule, int]] = []
        """The last two plans that were bid, each with the number of its steps that were."""
        self._instructions: list[Instruction] = []

    def step(
        self, now: int, forecaster: Issued, store: StoreReport, reserve: Accepted | None = None
    ) -> SiteDecisions:
        self._level_mwh, self._accepted = store["level_mwh"], reserve["accepted"] if reserve else []
        return {**self._decide(now, forecaster), "instructions": self._instructions}

    def _at_reserve_gate(self, auction: Auction) -> None:
        self._schedule = self._plan(auction, open_from=auction.start)
        self._premises = self._forecasts, self._offer(self._schedule, auction) if self._schedule else []

    def _at_gate(self, auction: Auction) -> None:
        if self._premises != (self._forecasts, self._accepted):  # Else the first plan still holds.
            self._schedule = self._plan(auction, open_from=auction.end)
        if self._schedule:
            self._bid(self._schedule, auction)

    def _plan(self, auction: Auction, open_from: int) -> Schedule | None:
        forecasts = [self._forecasts[name] for name in ("day_ahead", *DEMANDS)]
        if not (count := min(len(values) for _, values in forecasts)):
            self._note(auction, {"kind": "no forecast"})
            return None
        edges = np.array(forecasts[0][0][: count + 1])
        prices, *demands = (np.array(values[:count]) for _, values in forecasts)
        starts = edges[:-1]
        conditions = {name: values.clip(min=0) for name, values in zip(DEMANDS, demands, strict=True)}
        conditions |= {"block_begins": block_begins(edges, self._blocks), "open": 1.0 * (starts >= open_from)}
        for offer in self._accepted if open_from > auction.start else ():
            sold_mw = conditions.setdefault(f"{offer['direction']}_sold_mw", np.zeros(count))
            sold_mw[(starts >= offer["start"]) & (starts < offer["end"])] = offer["power_mw"]
        self._last_terms = self._terms(prices)
        problem = Problem(
            self._site, edges, self._assured(auction.gate), prices_of(self._last_terms), 0, conditions
        )
        schedule, event = self._planner.plan(self._site.over_calls(problem))
        self._note(auction, event)
        return schedule

    def _assured(self, now: int) -> Floats:
        """The least that will be in store once all that was bid has been delivered, whatever is called."""
        state = np.array([self._level_mwh])
        for schedule, count in self._agreed:
            edges, table = schedule.problem.edges[: count + 1], schedule.problem.condition_table
            if edges[-1] > now:
                rest = slice(max(0, int(edges.searchsorted(now, "right")) - 1), count)
                conditions = dict(zip(self._site.conditions, table[rest].T, strict=True))
                problem = Problem(self._site, edges[rest.start :].clip(min=now), state, {}, 0, conditions)
                state = replay(problem, schedule.actions[rest]).states[-1]
        return state

    def _offer(self, schedule: Schedule, auction: Auction) -> list[Offer]:
        edges, offers = auction.edges.tolist(), []
        for name, price in self._capacity_bids.items():
            offered_mw = schedule.action(f"{name}_mw")[
                schedule.problem.edges.searchsorted(edges[:-1])
            ].tolist()
            offers += [
                Offer(start=start, end=end, direction=name, machine="site", power_mw=power_mw, price=price)
                for start, end, power_mw in zip(edges, edges[1:], offered_mw, strict=False)
                if power_mw > ROUNDING_MW
            ]
        capacity = (term for term in self._last_terms if term.account == "reserve_capacity")
        self._decided["offers"], self._decided["planned"] = offers, promised(capacity, schedule, auction.end)
        return offers

    def _bid(self, schedule: Schedule, auction: Auction) -> None:
        edges, count = auction.edges.tolist(), len(auction.edges) - 1
        sold_mw = schedule.action("sold_mw").tolist()
        others = (term for term in self._last_terms if term.account != "reserve_capacity")
        self._decided["bids"] = [(edges[t], sold_mw[t], None) for t in range(count) if sold_mw[t]]
        self._decided["planned"] = promised(others, schedule, auction.end)
        self._agreed = [*self._agreed[-1:], (schedule, count)]
        loads = schedule.actions[:count, FIRST_LOAD:].reshape(count, len(CALLS), -1).tolist()
        heat_mw = np.asarray(schedule.problem.conditions["heat_demand"]).tolist()
        self._instructions = [each for each in self._instructions if each["end"] > auction.gate] + [
            Instruction(
                start=edges[t],
                end=edges[t + 1],
                expected_heat_mw=heat_mw[t],
                heat_mw=dict(zip(CALLS, loads[t], strict=True)),
            )
            for t in range(count)
        ]
