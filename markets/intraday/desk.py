"""How a trader trades its position again, in an intraday auction and in continuous trading.

A desk believes the day-ahead price plus a forecast of the premium over it. Later markets start from the first
auction's price, once that is out. Which products have a price at all counts as known in advance.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats, Ints
from cosim.planning.revenue import RevenueTerm
from markets.calendar import Auction
from markets.impact import friction_in
from markets.intraday.exchange import Order
from markets.intraday.venues import QUARTER_S, Venue
from markets.trading import Outlook, RetradingDesk

CLOSED_SPREAD = 1e5
"""Per MWh, in a product that has no price. It keeps plans to what is held there, and is never paid."""
SURPRISES_KEPT = 0.9995
"""For each quarter hour: the weight of a surprise halves in two weeks."""


class IntradayDesk(RetradingDesk):
    product_s = QUARTER_S

    def __init__(self, venue: Venue, reference: "IntradayDesk | None", forecasts_premium: bool) -> None:
        """Unless it `forecasts_premium`, its forecasts are of the prices themselves, as a user's own are."""
        self.name, self.auctions, self.look_ahead_s = venue.name, venue.auctions, venue.look_ahead_s
        self.Fields = TypedDict("Fields", {venue.name: list[Order]})  # type: ignore[misc]
        self._account, self._spread, self._impact_per_gw = venue.account, venue.spread, venue.impact_per_gw
        self._reference, self._forecasts_premium = reference, forecasts_premium
        self._first, self._has_price = venue.prices.edges.item(0), np.isfinite(venue.prices.values)
        self._heard = np.full(len(self._has_price), np.nan)
        """The prices that have been published, for each quarter hour."""
        self._awaited = iter(venue.auctions)
        self._next = next(self._awaited, None)

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        if not outlook.held or outlook.held.market != self.name:
            return []
        spread = np.where(self._has_price[self._places(outlook.edges[:-1])], self._spread, CLOSED_SPREAD)
        premium = self._believed(outlook) - outlook.forecast("day_ahead")
        friction = friction_in(outlook, self._impact_per_gw, spread)
        return [RevenueTerm(self._account, "energy_mwh", 1.0, premium, friction=friction)]

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        if (auction := self._next) and now >= auction.published and results["gate"] == auction.gate:
            self._heard[self._places(auction.edges[:-1])] = np.array(results["prices"], dtype=float)
            self._next, self.news_count = next(self._awaited, None), self.news_count + 1

    def tradable(self, auction: Auction) -> NDArray[np.bool_]:
        return self._has_price[self._places(auction.edges[:-1])]

    def trade(self, auction: Auction, change_mw: Floats) -> Mapping[str, Any]:
        return {
            self.name: [(auction.edges.item(t), change_mw.item(t)) for t in change_mw.nonzero()[0].tolist()]
        }

    def _believed(self, outlook: Outlook) -> Floats:
        base = self._reference._believed(outlook) if self._reference else outlook.forecast("day_ahead")
        forecast = outlook.forecast(self.name) + (base if self._forecasts_premium else 0.0)
        heard = self._heard[self._places(outlook.edges[:-1])]
        return np.where(np.isfinite(heard), heard, np.where(np.isfinite(forecast), forecast, base))

    def _places(self, starts: Ints) -> Ints:
        return (starts - self._first) // QUARTER_S


class ContinuousDesk(IntradayDesk):
    """It is told a product's index when that product closes.

    How far that is from the forecast is a surprise, of which the next products keep a share. It learns those shares
    from the surprises so far.
    """

    has_standing_prices = True

    def __init__(self, venue: Venue, reference: IntradayDesk | None, forecasts_premium: bool) -> None:
        super().__init__(venue, reference, forecasts_premium)
        lags = max(1, venue.look_ahead_s // QUARTER_S)
        self._signs = np.zeros(lags)
        """Of the latest surprises, the newest first."""
        self._carried_over = np.zeros(lags)
        """For each lag, the sum of the surprises times the sign of the one so long before."""

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        self._quote: float | None = results["quote"]

    def news(self, auction: Auction, expected: Floats) -> Floats:
        surprise = 0.0 if self._quote is None else self._quote - expected.item(0)
        self._signs[1:], self._signs[0] = self._signs[:-1], np.sign(surprise)
        self._carried_over = SURPRISES_KEPT * self._carried_over + surprise * self._signs
        shares = self._carried_over[: len(expected)] / (self._carried_over.item(0) or 1.0)
        return np.asarray(surprise * np.minimum.accumulate(np.maximum(shares, 0.0)))


def desks_for(venues: Sequence[Venue], own_forecasts: Sequence[str]) -> list[IntradayDesk]:
    """`own_forecasts` names the venues whose prices the user forecasts herself."""
    desks: dict[Venue | None, IntradayDesk] = {}
    for venue in venues:
        kind = ContinuousDesk if venue.is_continuous else IntradayDesk
        desks[venue] = kind(venue, desks.get(venue.reference), venue.name not in own_forecasts)
    return list(desks.values())
