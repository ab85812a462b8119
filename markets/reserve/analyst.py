"""The simulator that tells the trader what can be known about reserve at each gate, and no more.

It holds the auctions' prices and the system's calls, as the forecaster holds the energy prices. From those that are
public it works out how calls go and what bids pay. Only for a price that the trader is declared to foresee does it
look ahead.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any, NotRequired, TypedDict

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import Clock
from cosim.series.timeseries import TimeSeries
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Message
from markets.dealing import Dealing
from markets.forecasts.issuing import Issued, latest_forecasts
from markets.headroom import Product, size_in
from markets.reserve.bid_prices import BidPrices, Quote
from markets.reserve.listing import Listing
from markets.reserve.system import SystemCalls


class Brief(TypedDict):
    """About one product."""

    calls: NotRequired[list[Any]]
    """The fields of their `Statistics`."""
    partial_calls: NotRequired[bool]
    quotes: NotRequired[tuple[list[int], list[float], list[float]]]
    """The edges of some blocks, the price to ask in each, and what that should earn. Default: no advice."""


class Briefing(Message):
    briefs: dict[str, Brief]


def asked_price(product: Product, dealing: Dealing, highest: Floats) -> Floats:
    """The capacity price to bid for want of advice, given a forecast of the highest that will be accepted."""
    if product.capacity_offer is not None:
        return np.full(len(highest), product.capacity_offer, dtype=float)
    return np.asarray((dealing.reserve_bid_share or 0.0) * highest.clip(min=0))


class Analyst:
    def __init__(
        self, listings: Sequence[Listing], systems: Sequence[SystemCalls], dealing: Dealing, clock: Clock
    ) -> None:
        self._listings, self._systems, self._dealing = listings, systems, dealing
        self._sizes = {each: size for each in listings if (size := size_in(each.product, dealing.providers))}
        self._bid_prices = {each: BidPrices(each, size, clock) for each, size in self._sizes.items()}
        self._agenda = Agenda(self._brief_daily)
        self._briefs: dict[str, Brief] = {}

    def step(self, now: int, forecaster: Issued) -> Briefing:
        self._issued = forecaster
        until = self._agenda.catch_up(now)
        return {"until": until, "briefs": self._briefs}

    def _brief_daily(self) -> Process:
        """At each day's first gate, learn from the past auctions and write the briefs."""
        for auctions in zip(*(each.product.auctions for each in self._listings), strict=True):
            yield self._agenda.at(gate := min(each.gate for each in auctions))
            forecasts = {
                name: each for name, each in latest_forecasts(self._issued).items() if each.values.size
            }
            for listing, auction in zip(self._listings, auctions, strict=True):
                if self._chooses(listing) and listing.product.series not in self._dealing.foreseen:
                    self._bid_prices[listing].learn(auction, forecasts.get(listing.product.series))
            self._briefs = self.briefs(gate, forecasts)

    def briefs(
        self, now: int, forecasts: Mapping[str, TimeSeries], knows_prices: bool = False
    ) -> dict[str, Brief]:
        """What can be said of each product at a moment. Only the one plan for the whole period `knows_prices`."""
        briefs: dict[str, Brief] = {each.product.name: {} for each in self._listings}
        for system in self._systems:
            for direction, statistics in system.believed(now, knows_prices).items():
                briefs[system.listings[direction].product.name] = {
                    "calls": [
                        list(each) if isinstance(each, tuple) else each for each in astuple(statistics)
                    ],
                    "partial_calls": system.terms.partial_calls,
                }
        for listing in self._bid_prices:
            if (forecast := forecasts.get(listing.product.series)) and (
                quote := self._quote(listing, forecast)
            ):
                advice = forecast.edges.tolist(), quote.asked.tolist(), quote.revenue.tolist()
                briefs[listing.product.name]["quotes"] = advice
        return briefs

    def real_revenue(self, listing: Listing, starts: Ints) -> Floats:
        """What each MW that is bid for want of advice will really earn in an hour, in blocks that begin then."""
        asked = asked_price(listing.product, self._dealing, listing.prices.at(starts))
        return (
            self._bid_prices[listing].foreseen_revenue(starts, asked) if listing in self._sizes else 0 * asked
        )

    def _chooses(self, listing: Listing) -> bool:
        is_free = listing in self._sizes and listing.product.capacity_offer is None
        return is_free and self._dealing.reserve_bids == "best"

    def _quote(self, listing: Listing, forecast: TimeSeries) -> Quote | None:
        prices, starts, (bid_list, volume) = self._bid_prices[listing], forecast.edges[:-1], listing.depth
        if listing.product.series not in self._dealing.foreseen:
            return prices.expected(forecast.values) if self._chooses(listing) else None
        if bid_list and self._chooses(listing):
            return prices.foreseen(starts)
        if bid_list or isinstance(volume, TimeSeries) or volume < self._sizes[listing].most_mw:
            asked = asked_price(listing.product, self._dealing, forecast.values)
            return Quote(asked, prices.foreseen_revenue(starts, asked))
        return None
