"""The day-ahead auction of a price taker: bids are cleared against given prices, at a uniform price."""

from collections.abc import Sequence
from datetime import time
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, TypedDict

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, MINUTE, Clock
from cosim.base.settings import Money, Settings
from cosim.base.spellings import time_of_day
from cosim.series.source import SeriesSource
from cosim.series.timeseries import TimeSeries
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Cash, Message
from markets.calendar import Auction, averaged, midnights
from markets.impact import moved_price


def _usable_gate(gate: time) -> time:
    if gate.tzinfo or gate > time(22) or gate.microsecond:
        raise ValueError("should be a time of the market's clock, such as 12:00:00, and at most 22:00:00")
    return gate


Gate = Annotated[time, BeforeValidator(time_of_day), AfterValidator(_usable_gate)]


TIE = 1e-6
"""Amounts of money that differ by less count as equal."""


class DayAheadSettings(Settings):
    prices: SeriesSource | None = Field(default=None, examples=["prices.csv"])
    """A file of prices per MWh, or a table with `file` and reading options. Default: a synthetic year."""
    gate: Gate = time(12)
    """When bids close on the day before delivery. Results are out an hour later."""
    product_min: Literal[15, 30, 60] | None = Field(default=None, examples=[60])
    """The length of a product. Default: that of the prices, which may change on the way."""
    impact_per_gw: Money = 0
    """By how much each GW that the plant sells lowers the price that it gets. Buying raises it alike."""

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


class Block(TypedDict):
    """A schedule for all products of an auction, to be accepted whole or not at all."""

    power_mw: list[float]
    ask: float
    """The least that it must bring in all. If it is negative, the most that it may cost."""


class Bids(TypedDict):
    bids: list[Bid]
    blocks: NotRequired[list[Block]]
    """An exclusive group: at most one of them is accepted."""


class Awards(Message):
    """The results of the latest auction."""

    edges: list[int]
    prices: list[float]
    """As they would be without the plant."""
    sold_mw: list[float]
    block: NotRequired[int | None]
    """The place of the accepted block in its group."""


def clears(power_mw: float, limit: float | None, price: float) -> bool:
    return limit is None or (price >= limit if power_mw > 0 else price <= limit)


def winning_block(surpluses: Sequence[float]) -> int | None:
    """The block with the largest surplus, unless that is negative. Of equals, the first wins."""
    best = max(surpluses, default=-1.0)
    return next((n for n, each in enumerate(surpluses) if each >= max(best, 0.0) - TIE), None)


class DayAhead:
    def __init__(self, prices: TimeSeries, auctions: Sequence[Auction], impact_per_gw: float = 0.0) -> None:
        self._prices, self._auctions, self._impact_per_gw = prices, auctions, impact_per_gw
        self._agenda = Agenda(self._close_gates)
        self._book: Bids = {"bids": []}
        self._results = self.initial()

    def initial(self) -> Awards:
        return {"until": 0, "edges": [], "prices": [], "sold_mw": [], "block": None}

    def step(self, now: int, bidder: Bids) -> Awards:
        self._book = bidder
        until = self._agenda.catch_up(now)
        return {**self._results, "until": until}

    def _close_gates(self) -> Process:
        for auction in self._auctions:
            yield self._agenda.at(auction.gate)
            self._results = self._clear(auction)

    def _clear(self, auction: Auction) -> Awards:
        edges: list[int] = auction.edges.tolist()
        prices: list[float] = self._prices.at(auction.edges[:-1]).tolist()
        hours = (np.diff(auction.edges) / HOUR).tolist()
        sold = [0.0] * len(prices)
        events: list[dict[str, Any]] = []
        decided: list[tuple[dict[str, Any], int]] = []

        def decide(product: int, power_mw: float, accepted: bool) -> None:
            events.append(
                {
                    "kind": "award" if accepted else "rejection",
                    "delivery_utc": edges[product],
                    "power_mw": power_mw,
                }
            )
            decided.append((events[-1], product))
            sold[product] += power_mw * accepted

        for start, power_mw, limit in self._book["bids"]:
            product = edges.index(start)
            events.append({"kind": "bid", "delivery_utc": start, "power_mw": power_mw, "limit_price": limit})
            price = moved_price(prices[product], sold[product] + power_mw, self._impact_per_gw)
            decide(product, power_mw, clears(power_mw, limit, price))
        winner = None
        if blocks := self._book.get("blocks"):
            block_mw = np.array([block["power_mw"] for block in blocks])
            revenues = (
                block_mw * hours * moved_price(np.array(prices), sold + block_mw, self._impact_per_gw)
            ).sum(axis=1)
            winner = winning_block((revenues - [block["ask"] for block in blocks]).tolist())
            events += _block_events(auction, blocks, block_mw * hours, winner)
            for product, power_mw in enumerate([] if winner is None else blocks[winner]["power_mw"]):
                if power_mw:
                    decide(product, power_mw, accepted=True)
        cash: list[Cash] = []
        for event, product in decided:
            event["price"] = moved_price(prices[product], sold[product], self._impact_per_gw)
            if event["kind"] == "award":
                cash.append((edges[product], "day_ahead", event["power_mw"] * hours[product], event["price"]))
        results: Awards = {"until": 0, "edges": edges, "prices": prices, "sold_mw": sold, "block": winner}
        return {**results, "events": events, "cash": cash}


def _block_events(
    auction: Auction, blocks: list[Block], energy_mwh: Floats, winner: int | None
) -> list[dict[str, Any]]:
    sales, purchases = (
        energy_mwh.clip(min=0).sum(axis=1).tolist(),
        (-energy_mwh).clip(min=0).sum(axis=1).tolist(),
    )
    day = {"delivery_utc": auction.start}
    bids = [
        {
            "kind": "bid",
            **day,
            "block": n,
            "ask": block["ask"],
            "sold_mwh": sales[n],
            "bought_mwh": purchases[n],
        }
        for n, block in enumerate(blocks)
    ]
    if winner is None:
        return [*bids, {"kind": "rejection", **day, "detail": "no block was in the money"}]
    return [*bids, {"kind": "block award", **day, "block": winner}]
