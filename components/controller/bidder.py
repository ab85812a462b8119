"""What every controller that bids in daily auctions has: the day's gates, its message, and its events."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Cash, Message
from markets.calendar import Auction
from markets.day_ahead.auction import Bid
from markets.forecasts.issuing import Issued
from markets.reserve.auction import Offer


class Bidding(Message):
    bids: list[Bid]
    offers: list[Offer]
    planned: list[Cash]
    """What has just been bid for is expected to bring this."""


class Bidder(ABC):
    def __init__(self, auctions: Sequence[Auction], reserve_auctions: Sequence[Auction]) -> None:
        """Each has one for every day, unless no reserve is offered."""
        self._auctions, self._reserve_auctions = auctions, reserve_auctions
        self._agenda = Agenda(self._trade)

    @abstractmethod
    def _at_reserve_gate(self, auction: Auction) -> None:
        """Put any offers, and what they promise, into `_decided`."""

    @abstractmethod
    def _at_gate(self, auction: Auction) -> Process | None:
        """Put the day's bids, and what they promise, into `_decided`. A generator may then await the results."""

    def _decide(self, now: int, forecaster: Issued) -> Bidding:
        self._forecasts = forecaster["forecasts"]
        self._decided: Bidding = {"until": 0, "bids": [], "offers": [], "planned": [], "events": []}
        self._decided["until"] = self._agenda.catch_up(now)
        return self._decided

    def _note(self, auction: Auction, event: dict[str, Any]) -> None:
        self._decided["events"].append({**event, "delivery_utc": auction.start})

    def _trade(self) -> Process:
        for day, auction in enumerate(self._auctions):
            if self._reserve_auctions:
                yield self._agenda.at(self._reserve_auctions[day].gate)
                self._at_reserve_gate(self._reserve_auctions[day])
            yield self._agenda.at(auction.gate)
            yield from self._at_gate(auction) or ()
