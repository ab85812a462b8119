"""The day-ahead auction of a price taker: bids are cleared against given prices, at a uniform price."""

from collections.abc import Sequence
from datetime import time
from typing import Annotated, Any, Literal, NamedTuple, TypedDict

import numpy as np
from pydantic import AfterValidator, Field

from cosim.base.clock import HOUR, MINUTE, Clock
from cosim.base.settings import Settings
from cosim.series.source import SeriesSource
from cosim.series.timeseries import TimeSeries
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Cash, Message
from markets.calendar import Auction, averaged, midnights


def _usable_gate(gate: time) -> time:
    if gate > time(22) or gate.tzinfo or gate.microsecond:
        raise ValueError("should be a time of the market's clock, such as 12:00:00, and at most 22:00:00")
    return gate


Gate = Annotated[time, AfterValidator(_usable_gate)]


class DayAheadSettings(Settings):
    prices: SeriesSource | None = Field(default=None, examples=["prices.csv"])
    """A file of prices per MWh, or a table with `file` and reading options. Default: a synthetic year."""
    gate: Gate = time(12)
    """When bids close on the day before delivery. Results are out an hour later."""
    product_min: Literal[15, 30, 60] | None = Field(default=None, examples=[60])
    """The length of a product. Default: that of the prices, which may change on the way."""

    def products(self, prices: TimeSeries, clock: Clock) -> TimeSeries:
        """A price for each product, for as long as there are prices."""
        first, last = prices.span()
        step_s, midnight = (self.product_min or 60) * MINUTE, clock.at(clock.local(first).date())
        regular = np.union1d(np.arange(midnight, last, step_s).clip(min=first), [*midnights(clock), last])
        edges = regular if self.product_min else np.union1d(regular, prices.edges.clip(first, last))
        return averaged(prices, edges)


class Bid(NamedTuple):
    start: int
    """Of its product."""
    power_mw: float
    """Positive sells."""
    limit_price: float | None
    """With none, any price is taken."""


class Bids(TypedDict):
    bids: list[Bid]


class Awards(Message):
    """The results of the latest auction."""

    edges: list[int]
    prices: list[float]
    sold_mw: list[float]


def clears(power_mw: float, limit: float | None, price: float) -> bool:
    return limit is None or (price >= limit if power_mw > 0 else price <= limit)


class DayAhead:
    def __init__(self, prices: TimeSeries, auctions: Sequence[Auction]) -> None:
        self._prices, self._auctions = prices, auctions
        self._agenda = Agenda(self._close_gates)
        self._book: list[Bid] = []
        self._results = self.initial()

    def initial(self) -> Awards:
        return {"until": 0, "edges": [], "prices": [], "sold_mw": []}

    def step(self, now: int, bidder: Bids) -> Awards:
        self._book = bidder["bids"]
        until = self._agenda.catch_up(now)
        return {**self._results, "until": until}

    def _close_gates(self) -> Process:
        for auction in self._auctions:
            yield self._agenda.at(auction.gate)
            self._results = self._clear(auction)

    def _clear(self, auction: Auction) -> Awards:
        edges: list[int] = auction.edges.tolist()
        prices: list[float] = self._prices.at(auction.edges[:-1]).tolist()
        sold = [0.0] * len(prices)
        events: list[dict[str, Any]] = []
        cash: list[Cash] = []
        for start, power_mw, limit in self._book:
            product = edges.index(start)
            price, terms = prices[product], {"delivery_utc": start, "power_mw": power_mw}
            accepted = clears(power_mw, limit, price)
            events.append({"kind": "bid", **terms, "limit_price": limit})
            events.append({"kind": "award" if accepted else "rejection", **terms, "price": price})
            if accepted:
                sold[product] += power_mw
                cash.append((start, "day_ahead", power_mw * (edges[product + 1] - start) / HOUR, price))
        return {"until": 0, "edges": edges, "prices": prices, "sold_mw": sold, "events": events, "cash": cash}
