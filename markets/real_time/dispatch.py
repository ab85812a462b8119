"""The simulator of a real-time market for a price taker: it clears each interval's curve at the given price."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np

from cosim.base.clock import DAY, HOUR
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Message
from markets.curve_bids import CurveLimits
from markets.dispatching import MW_DIGITS
from markets.impact import moved_price
from markets.market import Reference
from markets.orders import CurveStep, cleared_mw
from markets.real_time.chain import HISTORY_DAYS
from markets.real_time.settings import DispatchSettings
from markets.real_time.timetable import DispatchTimetable

NAME = "dispatch"
"""Of the simulator. The one called `real_time` settles the meter."""


class PriceBands(TypedDict):
    start: int
    """Of the day for which they hold."""
    sale: list[float]
    purchase: list[float]


class CurveBids(TypedDict):
    real_time_bids: list[CurveStep]
    """At each gate the market takes those that begin with its period. Any others may stand beside them."""
    price_bands: NotRequired[PriceBands | None]
    """Where the rules want them, the only limits that the bids of a day may name."""


class Dispatched(Message):
    """The result of the interval that has begun."""

    start: int
    price: float | None
    """As it would be without the plant. Before the run's period it may be unknown."""
    paid_price: float
    """With the plant's impact and its loss factor."""
    dispatch_mw: float
    """What the plant is to do."""
    traded_mw: float
    """The same, less what it had sold a day ahead."""
    curve: Sequence[CurveStep]
    """The bids that were cleared."""
    refusal: str | None
    """The rule that they broke. Nothing is then dispatched."""
    earlier_prices: list[float | None] | None
    """In the first message, those of the intervals before."""
    day_ahead_prices: list[float | None] | None
    """Any that have been published since the last message, one for each interval."""
    day_ahead_until: int
    """The end of the last of those."""


class RealTimeDispatch:
    def __init__(
        self,
        prices: TimeSeries,
        timetable: DispatchTimetable,
        settings: DispatchSettings,
        account: str,
        ahead: Reference | None = None,
    ) -> None:
        """`prices` has one for each interval of the period, and may reach further back.

        `ahead` is the day-ahead market, if there is one.
        """
        self._ahead, self._ahead_until = ahead.history if ahead else None, 0
        self._unpublished = ahead.days[::-1] if ahead else []
        self._timetable, self._settings, self._account = timetable, settings, account
        self._first, self._prices = prices.edges.item(0), prices.values
        self._closing_bands = {timetable.edge_before(day.gate): day.start for day in timetable.band_days}
        self._bands: dict[int, PriceBands] = {}
        self._curves: dict[int, tuple[Sequence[CurveStep], str | None]] = {}
        """By their periods' starts, each with the reason if it is refused."""
        self._sold_ahead_mw: dict[int, float] = {}
        self._sold_until, self._has_spoken = 0, False

    def initial(self) -> Dispatched:
        return self._message(0, 0, None)

    def step(self, now: int, bidder: CurveBids, day_ahead: Mapping[str, Any] | None = None) -> Dispatched:
        timetable = self._timetable
        start, interval_s = timetable.interval_at(now), timetable.interval_s
        message = self._message(start, start + interval_s, self._price_at(start))
        if not self._has_spoken:
            earlier = range(max(self._first, start - HISTORY_DAYS * DAY), start, interval_s)
            message["earlier_prices"], self._has_spoken = list(map(self._price_at, earlier)), True
        if self._unpublished:
            self._pass_on_day_ahead_prices(now, message)
        if day_ahead:
            self._note_sales(day_ahead)
        self._close_gates(start - interval_s, bidder, message)
        if start >= timetable.clock.start:
            self._clear(message)
        return message

    def _message(self, start: int, end: int, price: float | None) -> Dispatched:
        return {
            "until": end,
            "start": start,
            "price": price,
            "paid_price": 0.0,
            "dispatch_mw": 0.0,
            "traded_mw": 0.0,
            "curve": (),
            "refusal": None,
            "earlier_prices": None,
            "day_ahead_prices": None,
            "day_ahead_until": 0,
        }

    def _price_at(self, start: int) -> float | None:
        place = (start - self._first) // self._timetable.interval_s
        return None if place < 0 or math.isnan(price := self._prices.item(place)) else price

    def _pass_on_day_ahead_prices(self, now: int, message: Dispatched) -> None:
        """Those before the period with the first message, and each day's once they are out."""
        first, days = self._ahead_until, self._unpublished
        end = days.pop().end if days[-1].published <= now else days[-1].start
        if self._ahead and end > first:
            starts = np.arange(first or end - HISTORY_DAYS * DAY, end, self._timetable.interval_s)
            message["day_ahead_prices"] = [
                None if math.isnan(each) else each for each in self._ahead.at(starts).tolist()
            ]
            message["day_ahead_until"] = self._ahead_until = end

    def _note_sales(self, results: Mapping[str, Any]) -> None:
        if (edges := results["edges"]) and edges[-1] > self._sold_until:
            for first, end, power_mw in zip(edges, edges[1:], results["sold_mw"], strict=False):
                self._sold_ahead_mw |= dict.fromkeys(range(first, end, self._timetable.interval_s), power_mw)
            self._sold_until = edges[-1]

    def _close_gates(self, sent: int, bidder: CurveBids, message: Dispatched) -> None:
        """Take from the bidder's message what had to be sent by the last edge."""
        timetable, bands = self._timetable, bidder.get("price_bands")
        if bands and bands["start"] == self._closing_bands.get(sent):
            self._bands[bands["start"]] = bands
        if period := timetable.sent_at(sent):
            curve = [each for each in bidder.get("real_time_bids", ()) if each[0] == period.start]
            refusal = broken_rule(curve, timetable.limits_at(period.start))
            if timetable.band_count and not refusal:
                fixed = self._bands.get(timetable.band_day_at(period.start))
                refusal = outside_bands(curve, fixed, timetable.band_count)
            self._curves[period.start] = curve, refusal
            if refusal:
                message["events"] = [{"kind": "refusal", "delivery_utc": period.start, "detail": refusal}]

    def _clear(self, message: Dispatched) -> None:
        start, price, settings = message["start"], message["price"], self._settings
        assert price is not None, "the period has no gaps"
        period = self._timetable.period_at(start)
        curve, refusal = self._curves.get(period.start, ((), None))
        if message["until"] == period.end:
            self._curves.pop(period.start, None)
        power_mw = 0.0 if refusal else round(cleared_mw(curve, price), MW_DIGITS)
        paid = settings.loss_factor * moved_price(price, power_mw, settings.impact_per_gw)
        traded_mw = power_mw - self._sold_ahead_mw.pop(start, 0.0)
        message["curve"], message["refusal"] = curve, refusal
        message["dispatch_mw"], message["traded_mw"], message["paid_price"] = power_mw, traded_mw, paid
        if traded_mw:
            message["cash"] = [(start, self._account, traded_mw * self._timetable.interval_s / HOUR, paid)]


def broken_rule(curve: Sequence[CurveStep], limits: CurveLimits) -> str | None:
    """Why the market cannot take a curve; None if it can."""
    if len(curve) > limits.steps:
        return f"its curve has more than {limits.steps} steps"
    lowest_sale, highest_purchase = math.inf, -math.inf
    for _, power_mw, limit in curve:
        if not math.isfinite(power_mw) or (limit is not None and not math.isfinite(limit)):
            return "a power or a price is not a number"
        if limit is not None and not limits.floor <= limit <= limits.cap:
            return f"its limit lies outside {limits.floor:,g} to {limits.cap:,g}"
        if power_mw > 0:
            lowest_sale = min(lowest_sale, -math.inf if limit is None else limit)
        elif power_mw < 0:
            highest_purchase = max(highest_purchase, math.inf if limit is None else limit)
    both_ways = lowest_sale < math.inf and highest_purchase > -math.inf
    return "it would buy from itself" if both_ways and highest_purchase >= lowest_sale else None


def outside_bands(curve: Sequence[CurveStep], bands: PriceBands | None, count: int) -> str | None:
    """Why a curve does not keep to its day's price bands; None if it does. One band a side takes any price."""
    if bands and max(len(bands["sale"]), len(bands["purchase"])) >= count:
        return f"its day has more than {count} price bands, with the one that takes any price"
    for _, power_mw, limit in curve:
        if limit is not None and not (
            bands and limit in (bands["sale"] if power_mw > 0 else bands["purchase"])
        ):
            return "its limit is not one of the price bands that were fixed for its day"
    return None
