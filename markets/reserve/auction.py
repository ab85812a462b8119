"""The capacity auction of a price taker: an offer is accepted if it is no dearer than the highest accepted."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from cosim.base.clock import HOUR
from cosim.series.timeseries import TimeSeries
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Cash, Message
from markets.calendar import Auction
from markets.reserve.products import Direction, Pricing


class Offer(TypedDict):
    start: int
    end: int
    direction: Direction
    machine: str
    """The bidder's name for what is to answer a call."""
    power_mw: float
    price: float
    """Per MW and hour."""


class Offers(TypedDict):
    offers: list[Offer]


class Accepted(Message):
    """The results of the latest auction."""

    accepted: list[Offer]


class ReserveAuction:
    def __init__(
        self, prices: Mapping[Direction, TimeSeries], auctions: Sequence[Auction], pricing: Pricing
    ) -> None:
        self._prices, self._auctions, self._pricing = prices, auctions, pricing
        self._agenda = Agenda(self._close_gates)
        self._book: list[Offer] = []
        self._results = self.initial()

    def initial(self) -> Accepted:
        return {"until": 0, "accepted": []}

    def step(self, now: int, bidder: Offers) -> Accepted:
        self._book = bidder["offers"]
        until = self._agenda.catch_up(now)
        return {**self._results, "until": until}

    def _close_gates(self) -> Process:
        for auction in self._auctions:
            yield self._agenda.at(auction.gate)
            self._results = self._clear()

    def _clear(self) -> Accepted:
        accepted = []
        events: list[dict[str, Any]] = []
        cash: list[Cash] = []
        for offer in self._book:
            highest = self._prices[offer["direction"]].at(np.array([offer["start"]])).item()
            paid = highest if self._pricing == "marginal" else offer["price"]
            terms = {
                "delivery_utc": offer["start"],
                "power_mw": offer["power_mw"],
                "detail": f"{offer['direction']} by the {offer['machine']}",
            }
            events.append({"kind": "reserve offer", **terms, "limit_price": offer["price"]})
            if offer["price"] > highest:
                events.append({"kind": "reserve rejection", **terms, "price": highest})
                continue
            accepted.append(offer)
            events.append({"kind": "reserve award", **terms, "price": paid})
            cash.append(
                (
                    offer["start"],
                    "reserve_capacity",
                    offer["power_mw"] * (offer["end"] - offer["start"]) / HOUR,
                    paid,
                )
            )
        return {"until": 0, "accepted": accepted, "events": events, "cash": cash}
