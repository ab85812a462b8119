"""How a trader trades its position again, in an intraday auction and in continuous trading.

A desk believes the day-ahead price plus a forecast of the premium over it. Later markets start from the first
auction's price, once that is out.
"""

import math
from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats, Ints
from cosim.planning.revenue import RevenueTerm
from cosim.series.timeseries import TimeSeries
from markets.calendar import Auction
from markets.impact import friction_in
from markets.intraday.exchange import Trade
from markets.intraday.venues import Venue
from markets.trading import Outlook, RetradingDesk

CLOSED_SPREAD = 1e5
"""Per MWh, in a product that has no price. It keeps plans to what is held there, and is never paid."""
SURPRISES_KEPT = 0.9995
"""For each product. With quarter hours, the weight of a surprise halves in two weeks."""


class IntradayDesk(RetradingDesk):
    def __init__(
        self, venue: Venue, has_price: TimeSeries, base: "IntradayDesk | str", forecasts_premium: bool
    ) -> None:
        """`base` is the desk whose prices its forecasts start from, or the name of the reference prices.

        Unless it `forecasts_premium`, its forecasts are of the prices themselves, as a user's own are.
        """
        self.name, self.auctions, self.look_ahead_s = venue.name, venue.auctions, venue.look_ahead_s
        self.Fields = TypedDict("Fields", {venue.name: list[Trade]})  # type: ignore[misc]
        self.product_s, self._venue = venue.product_s, venue
        self._base, self._forecasts_premium = base, forecasts_premium
        self._reference: str = base if isinstance(base, str) else base._reference
        self._first, self._has_price = has_price.edges.item(0), has_price.values > 0
        self._heard = np.full(len(self._has_price), np.nan)
        """The prices that have been published, for each product."""
        self._awaited = iter(venue.auctions)
        self._next = next(self._awaited, None)

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        if not outlook.held or outlook.held.market != self.name:
            return []
        spread = np.where(
            self._has_price[self._places(outlook.edges[:-1])], self._venue.spread, CLOSED_SPREAD
        )
        premium = self._believed(outlook) - outlook.forecast(self._reference)
        friction = friction_in(outlook, self._venue.impact_per_gw, spread)
        return [RevenueTerm(self._venue.account, "energy_mwh", 1.0, premium, friction=friction)]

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

    def _base_prices(self, outlook: Outlook) -> Floats:
        return outlook.forecast(self._base) if isinstance(self._base, str) else self._base._believed(outlook)

    def _believed(self, outlook: Outlook) -> Floats:
        base = self._base_prices(outlook)
        forecast = outlook.forecast(self.name) + (base if self._forecasts_premium else 0.0)
        heard = self._heard[self._places(outlook.edges[:-1])]
        return np.where(np.isfinite(heard), heard, np.where(np.isfinite(forecast), forecast, base))

    def _places(self, starts: Ints) -> Ints:
        return (starts - self._first) // self.product_s


class ContinuousDesk(IntradayDesk):
    """It orders a product before the window of its index opens, and is told that index once the window has closed.

    How far an index is from the forecast is a surprise, of which later products keep a share. It learns those shares
    from the surprises so far. It also learns how much of the forecast premium comes true, and counts on no more: a
    trader who acts on a forecast of noise pays the spread for nothing.
    """

    has_standing_prices = True

    def __init__(
        self, venue: Venue, has_price: TimeSeries, base: IntradayDesk | str, forecasts_premium: bool
    ) -> None:
        super().__init__(venue, has_price, base, forecasts_premium)
        longest_window_s = max(each.published - each.gate for each in venue.auctions)
        lags = (venue.look_ahead_s + longest_window_s) // venue.product_s + 1
        self._signs = np.zeros(lags)
        """Of the latest surprises, the newest first."""
        self._carried_over = np.zeros(lags)
        """For each lag, the sum of the surprises times the sign of the one so long before."""
        self._expected: dict[int, float] = {}
        """By its start, the price that was forecast for each product whose index is not yet out."""
        self._bases, self._premiums = np.full((2, len(self._has_price)), np.nan)
        """For each product, the price that its forecast started from, and what the forecast added."""
        self._forecast_sum = self._true_sum = 0.0
        """The sizes of the premiums that were forecast, and how far the indices went in their direction."""

    def _believed(self, outlook: Outlook) -> Floats:
        base, places = self._base_prices(outlook), self._places(outlook.edges[:-1])
        self._bases[places], self._premiums[places] = base, super()._believed(outlook) - base
        trust = min(max(self._true_sum / self._forecast_sum, 0.0), 1.0) if self._forecast_sum else 1.0
        return np.asarray(base + trust * self._premiums[places])

    def _judge_forecast(self, start: int, index: float) -> None:
        """Note how much of a product's forecast premium came true in its index."""
        place = (start - self._first) // self.product_s
        if math.isfinite(premium := self._premiums.item(place)):
            self._forecast_sum = SURPRISES_KEPT * self._forecast_sum + abs(premium)
            moved = (index - self._bases.item(place)) * ((premium > 0) - (premium < 0))
            self._true_sum = SURPRISES_KEPT * self._true_sum + moved

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        self._quote: float | None = results["quote"]
        self._quoted: int | None = results.get("quoted")

    def news(self, auction: Auction, expected: Floats) -> Floats:
        self._expected[auction.start] = expected.item(0)
        if self._quoted is None:
            return np.zeros(len(expected))
        forecast, surprise = self._expected.pop(self._quoted, None), 0.0
        if self._quote is not None and forecast is not None:
            self._judge_forecast(self._quoted, self._quote)
            surprise = self._quote - forecast
        self._signs[1:], self._signs[0] = self._signs[:-1], np.sign(surprise)
        self._carried_over = SURPRISES_KEPT * self._carried_over + surprise * self._signs
        shares = np.minimum.accumulate(
            np.maximum(self._carried_over / (self._carried_over.item(0) or 1.0), 0.0)
        )
        lag = (auction.start - self._quoted) // self.product_s
        return np.asarray(surprise * shares[np.minimum(lag + np.arange(len(expected)), len(shares) - 1)])
