"""The trader's work in a market that dispatches: a bid before every gate, and set-points after every result."""

from collections.abc import Callable, Mapping
from typing import Any

from components.controller.bidder import Bidder
from components.controller.curve_bidder import CurveBidder
from components.controller.gate import Business
from components.controller.plan_bidder import PlanBidder
from cosim.base.clock import HOUR
from cosim.planning.problem import Start
from cosim.series.timeseries import TimeSeries
from markets.calendar import midnights
from markets.dispatching import CurvePeriod, DispatchDesk

NEWS_WAITS_S = HOUR
"""News of outages and limits may come with every interval. It leads to a whole new plan no more often than this."""


class Dispatching:
    def __init__(self, business: Business, desk: DispatchDesk) -> None:
        self._desk, self._plant, clock = desk, business.plant, business.planner.clock
        self._bidder: Bidder = (CurveBidder if desk.bids_curves else PlanBidder)(business, desk)
        self._midnights = midnights(clock).tolist()[::-1]
        """The edges of the days that are still to be planned, the next one last."""
        self._first_delivery, self._followed_until = clock.start, 0
        self._news_planned = self._news_heard = self._last_news_plan = 0
        self._has_results = False

    def note_results(self) -> None:
        """Plan anew after a day-ahead auction, whose results tell of prices to come and may have sold reserve."""
        self._has_results = self._desk.bids_curves or bool(self._plant.reserve_providers)

    def step(
        self,
        now: int,
        measure: Callable[[], Start],
        forecasts: Callable[[], dict[str, TimeSeries]],
        message: dict[str, Any],
    ) -> Mapping[str, Any]:
        """Follow any new dispatch, and bid if a gate is near. Returns the fields that stand until the next call."""
        desk, bidder = self._desk, self._bidder
        dispatch, period = desk.dispatch, desk.due(now)
        is_new = dispatch and dispatch.start >= max(self._first_delivery, self._followed_until)
        if is_new or period:
            measured = measure()
            if dispatch and is_new:
                self._followed_until = dispatch.end
                message["planned"] += bidder.follow(now, dispatch, measured)
            if period:
                if self._needs_plan(now, period):
                    events = bidder.plan(now, period, measured, forecasts())
                    message["events"] += [{**event, "delivery_utc": period.start} for event in events]
                elif self._news_heard != self._plant.news_count:
                    bidder.note_limits()
                self._news_heard = self._plant.news_count
                if curve := bidder.curve(now, period, measured):
                    desk.send(period, curve)
        return {**desk.standing_fields(now), **bidder.setpoints}

    def _needs_plan(self, now: int, period: CurvePeriod) -> bool:
        is_new_day = period.start >= self._midnights[-1]
        if is_new_day:
            self._midnights.pop()
        has_news = self._news_planned != self._plant.news_count and now >= self._last_news_plan + NEWS_WAITS_S
        if not (is_new_day or has_news or self._has_results or self._desk.learns_anew(period)):
            return False
        self._last_news_plan = now if has_news else self._last_news_plan
        self._news_planned, self._has_results = self._plant.news_count, False
        return True
