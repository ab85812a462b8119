"""The capacity auction: our offers enter each block's merit order, and are accepted as far as there is room."""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict

from cosim.base.clock import HOUR
from cosim.series.timeseries import TimeSeries
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Cash, Message
from markets.calendar import Auction
from markets.reserve.merit_order import Depth, Size
from markets.reserve.products import LEAST_OFFER_MW, Direction, Pricing


class Offer(TypedDict):
    start: int
    end: int
    direction: Direction
    machine: str
    """The bidder's name for what is to answer a call."""
    power_mw: float
    price: float
    """Per MW and hour."""
    least_mw: NotRequired[float]
    """The least of it that may be accepted or called. Default: 1 MW."""
    whole_calls: NotRequired[bool]
    """Whether what is accepted can only be called whole."""
    paid: NotRequired[float]
    """Once it is accepted, the price that it gets. `power_mw` is then the part accepted."""


class Offers(TypedDict):
    offers: list[Offer]


class Accepted(Message):
    """The results of the latest auction."""

    accepted: list[Offer]


def size_of(offer: Offer) -> Size:
    return Size(offer["power_mw"], offer.get("least_mw", LEAST_OFFER_MW))


def detail_of(offer: Offer) -> str:
    """How events name it."""
    return f"{offer['direction']} by the {offer['machine']}"


def still_held(held: list[Offer], results: Accepted, now: int) -> list[Offer]:
    """For a listener's list: with the latest results, which it may have heard before, and without what is over."""
    fresh = [offer for offer in results["accepted"] if offer not in held]
    return [offer for offer in held + fresh if offer["end"] > now]


class ReserveAuction:
    def __init__(
        self,
        prices: Mapping[Direction, TimeSeries],
        auctions: Sequence[Auction],
        pricing: Pricing,
        depths: Mapping[Direction, Depth] | None = None,
    ) -> None:
        self._prices, self._auctions, self._pricing = prices, auctions, pricing
        self._depths = depths or {}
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
        accepted: list[Offer] = []
        events: list[dict[str, Any]] = []
        cash: list[Cash] = []
        awards = self._awards()
        for n, offer in enumerate(self._book):
            power_mw, highest = awards[n]
            paid = highest if self._pricing == "marginal" else offer["price"]
            terms = {
                "delivery_utc": offer["start"],
                "power_mw": offer["power_mw"],
                "detail": detail_of(offer),
            }
            events.append({"kind": "reserve offer", **terms, "limit_price": offer["price"]})
            if not power_mw:
                events.append({"kind": "reserve rejection", **terms, "price": highest})
                continue
            accepted.append({**offer, "power_mw": power_mw, "paid": paid})
            events.append({"kind": "reserve award", **terms, "power_mw": power_mw, "price": paid})
            hours = (offer["end"] - offer["start"]) / HOUR
            cash.append((offer["start"], "reserve_capacity", power_mw * hours, paid))
        return {"until": 0, "accepted": accepted, "events": events, "cash": cash}

    def _awards(self) -> dict[int, tuple[float, float]]:
        """For each place in the book, the MW accepted and the block's highest accepted price."""
        rivals: dict[tuple[Direction, int], list[int]] = {}
        for n, offer in sorted(enumerate(self._book), key=lambda each: each[1]["price"]):
            rivals.setdefault((offer["direction"], offer["start"]), []).append(n)
        awards: dict[int, tuple[float, float]] = {}
        for (direction, start), places in rivals.items():
            order = self._depths.get(direction, Depth()).merit_order(self._prices[direction], start)
            taken_mw: dict[int, float] = {}
            for n in places:
                room_mw = order.room_mw(self._book[n]["price"]) - sum(taken_mw.values())
                taken_mw[n] = float(size_of(self._book[n]).taken_mw(room_mw))
            ours = [self._book[n]["price"] for n in places if taken_mw[n]]
            highest = float(order.marginal(sum(taken_mw.values()), max(ours))) if ours else order.highest
            awards |= {n: (power_mw, highest) for n, power_mw in taken_mw.items()}
        return awards
