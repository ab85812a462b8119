"""The controller of a plant that trades day-ahead and may offer reserve.

At each gate it carries the measured state through what is already sold, plans the horizon on the latest
forecasts and bids the first day of that plan. The reserve gate comes first, so the day-ahead plan is made
around the offers that were really accepted. When the results are out, it orders the plant to follow them.
It holds no price series and hears of no call: all that it knows has come in a message. For an optimizer that
reads scenarios it draws them around the forecast, and the day that it bids for is their first stage.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from components.caes.control.sequencer import Setpoint
from components.caes.control.setpoints import changes
from components.caes.planning.storage import Storage
from components.controller.bidder import Bidder, Bidding
from components.controller.offering import Conditions, Offering
from components.controller.planner import Planner
from components.controller.replay import replay
from components.controller.settings import ControllerSettings
from cosim.base.arrays import Floats, Ints
from cosim.base.clock import NEVER
from cosim.base.settings import NonNegative, Positive, Share
from cosim.planning.problem import Problem
from cosim.planning.revenue import Branch, RevenueTerm, expected, prices_of
from cosim.planning.uncertainty import Uncertain
from cosim.series.timeseries import TimeSeries
from cosim.simulation.agenda import Process
from markets.calendar import Auction
from markets.day_ahead.auction import Awards
from markets.forecasts.issuing import Issued
from markets.forecasts.scenarios import Drawing, DrawSettings
from markets.reserve.auction import Accepted, Offer
from markets.reserve.products import SIGNS, Direction


class TraderSettings(ControllerSettings):
    horizon_h: Annotated[Positive, Field(ge=24)] = 168
    """How far each plan looks, from the start of the day that it bids for."""
    plan_on: Literal["plant", "linear"] = "plant"
    """`linear` plans on the figures of `[plant.linear]`, whatever the plant really is."""
    pressure_margin_bar: Annotated[NonNegative, Field(le=10)] = 0.2
    """Plans keep this far from the cavern's limits, for the air that ramps take."""
    limit_margin: NonNegative | None = Field(default=None, examples=[10])
    """Bids accept a price this much worse than the forecast, and no worse. Default: they take any price."""
    reserve_bid_share: Share = 0.6
    """Reserve capacity is bid at this share of the highest accepted price that is forecast."""
    clairvoyant: bool = False
    """Lets `cosim plan` know every reserve call in advance, which gives an upper bound. A run never does."""
    scenarios: DrawSettings = DrawSettings()
    """The scenarios of the `stochastic` optimizer."""


class Decisions(Bidding):
    setpoints: list[Setpoint]
    electrolyzer_setpoints: list[Setpoint]


class Trader(Bidder):
    def __init__(
        self,
        planner: Planner,
        plant: Storage,
        limit_margin: float | None,
        energy_terms: Callable[[Floats], list[RevenueTerm]],
        auctions: Sequence[Auction],
        offering: Offering | None,
        drawing: Drawing | None = None,
    ) -> None:
        super().__init__(auctions, offering.auctions if offering else [])
        self._drawing, self._published = drawing, TimeSeries(np.array([auctions[0].start]), np.zeros(0), "")
        self._planner, self._plant, self._limit_margin = planner, plant, limit_margin
        self._energy_terms, self._offering = energy_terms, offering
        self._edges = np.array([auctions[0].start])
        self._agreed = np.zeros((0, len(plant.actions)))
        """What the plant is to do in each product between those edges."""
        self._reserve: list[Offer] = []
        self._setpoints: list[list[Setpoint]] = [[(0, 0.0)], [(0, 0.0)]]

    def step(
        self,
        now: int,
        forecaster: Issued,
        day_ahead: Awards,
        reserve: Accepted | None = None,
        **measured: Mapping[str, Any],
    ) -> Decisions:
        self._awards, self._accepted, self._measured = day_ahead, reserve, measured
        decided = self._decide(now, forecaster)
        return {**decided, "setpoints": self._setpoints[0], "electrolyzer_setpoints": self._setpoints[1]}

    def _at_reserve_gate(self, auction: Auction) -> None:
        if (offering := self._offering) and (planned := self._plan(auction, open_from=auction.start)):
            schedule = planned[0].schedule
            self._decided["offers"] = offering.offers(schedule, auction.edges, self._capacity_forecasts())
            self._decided["planned"] = expected(planned, auction.end, only="reserve_capacity")

    def _at_gate(self, auction: Auction) -> Process:
        if self._accepted:
            running = [offer for offer in self._reserve if offer["end"] > auction.gate]
            self._reserve = running + self._accepted["accepted"]
        actions, net_mw = self._bid(auction)
        yield self._agenda.at(auction.published)
        actions[(net_mw != 0) & (np.array(self._awards["sold_mw"]) == 0)] = 0.0
        self._agree(auction, actions)

    def _bid(self, auction: Auction) -> tuple[Floats, Floats]:
        """Returns the day's actions, and the net power that was bid for them."""
        steps, margin = len(auction.edges) - 1, self._limit_margin
        if not (planned := self._plan(auction, open_from=auction.end)):
            return np.zeros((steps, len(self._plant.actions))), np.zeros(steps)
        actions = planned[0].schedule.actions[:steps].copy()
        net_mw = self._net_mw(actions)
        for start, power_mw, price in zip(
            *map(np.ndarray.tolist, (auction.edges, net_mw)), self._forecasts["day_ahead"][1], strict=False
        ):
            if power_mw:
                limit = None if margin is None else price - margin if power_mw > 0 else price + margin
                self._decided["bids"].append((start, power_mw, limit))
        self._decided["planned"] = expected(planned, auction.end)
        return actions, net_mw

    def _net_mw(self, actions: Floats) -> Floats:
        return np.asarray(actions[:, 0] - actions[:, 1:2].sum(axis=1))

    def _plan(self, auction: Auction, open_from: int) -> list[Branch]:
        """The likeliest branch comes first. There is none without a forecast."""
        edges, prices = map(np.array, self._forecasts["day_ahead"])
        if not prices.size:
            self._note(auction, {"kind": "no forecast"})
            return []
        branches, event = self._solve(auction, TimeSeries(edges, prices, "day_ahead"), open_from)
        self._note(auction, event)
        return branches

    def _solve(
        self, auction: Auction, forecast: TimeSeries, open_from: int
    ) -> tuple[list[Branch], dict[str, Any]]:
        """Scenarios share the day's actions and average out to the forecast, so one branch tells the promise."""
        reserve_terms, conditions = self._reserve_view(forecast.edges, open_from)
        terms, (state, mode) = (
            self._energy_terms(forecast.values) + reserve_terms,
            self._expected(auction.gate),
        )
        problem = Problem(self._plant, forecast.edges, state, prices_of(terms), mode, conditions)
        if drawing := self._drawing:
            draws = drawing.around("day_ahead", forecast, auction.gate, self._published)
            kept, probabilities = drawing.reduced({"day_ahead": draws})
            scenarios = [
                replace(problem, prices=prices_of(self._energy_terms(each["day_ahead"]) + reserve_terms))
                for each in kept
            ]
            first_steps = int(forecast.edges.searchsorted(auction.end))
            problem = Uncertain.of(scenarios, probabilities, first_steps=first_steps)
        schedule, event = self._planner.plan(problem)
        return [Branch(1.0, schedule, terms)], event

    def _expected(self, now: int) -> tuple[Floats, int]:
        """The state and mode once all that is sold has been delivered."""
        state, mode = self._plant.measured(now, **self._measured)
        edges, actions = self._agreed_from(now)
        if not len(actions):
            return state, mode
        sold = replay(
            Problem(self._plant, edges, state, {}, mode, self._reserve_view(edges, NEVER)[1]), actions
        )
        return sold.states[-1], int(sold.modes[-1])

    def _reserve_view(self, edges: Ints, open_from: int) -> tuple[list[RevenueTerm], Conditions]:
        if not self._offering:
            return [], {}
        return self._offering.view(edges, self._capacity_forecasts(), self._reserve, open_from)

    def _capacity_forecasts(self) -> dict[Direction, TimeSeries]:
        forecasts = {name: self._forecasts.get(f"reserve_{name}", ([], [])) for name in SIGNS}
        return {
            name: TimeSeries(np.array(edges), np.array(values), name)
            for name, (edges, values) in forecasts.items()
            if values
        }

    def _agreed_from(self, now: int) -> tuple[Ints, Floats]:
        """The products that are not yet over, the first cut at now, with their actions."""
        first = max(0, int(self._edges.searchsorted(now, "right")) - 1)
        return self._edges[first:].clip(min=now), self._agreed[first:]

    def _agree(self, auction: Auction, actions: Floats) -> None:
        now, known = auction.published, self._published
        self._published = TimeSeries(
            np.append(known.edges, auction.edges[1:]), np.append(known.values, self._awards["prices"]), ""
        )
        edges, before = self._agreed_from(now)
        self._edges, self._agreed = np.append(edges[:-1], auction.edges), np.concatenate([before, actions])
        moments, idle_first = self._edges.tolist(), [(now, 0.0)] * int(self._edges[0] > now)
        self._setpoints = [
            changes(idle_first + list(zip(moments, [*power_mw.tolist(), 0.0], strict=True)))
            for power_mw in (self._agreed[:, 0], -self._agreed[:, 1:2].sum(axis=1))
        ]
