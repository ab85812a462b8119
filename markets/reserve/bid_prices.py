"""The capacity price to bid for one product, and what an offer at that price can be expected to earn.

A higher price earns more and is accepted less often, or for fewer MW. The best one is found on the last weeks'
auctions: each is bid into again at many multiples of the price that was forecast for it.
"""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import Clock
from cosim.series.timeseries import TimeSeries
from markets.calendar import Auction
from markets.forecasts.learned.capacity import expected_prices, prices_by_day
from markets.headroom import Size
from markets.reserve.listing import Listing

# Chosen on the German mFRR bids of January to July 2019.
PAST_DAYS, LEAST_DAYS = 28, 7
MULTIPLES = np.geomspace(0.02, 1.5, 160)
UNDERCUT = 1e-4
"""The share by which a bid stays below one that it is meant to displace."""


class Quote(NamedTuple):
    """For each block or step, per MW offered and hour."""

    asked: Floats
    revenue: Floats


class BidPrices:
    def __init__(self, listing: Listing, size: Size, clock: Clock) -> None:
        self._listing, self._size, self._clock = listing, size, clock
        self._forecasts: dict[int, float] = {}
        """What was forecast for each block at its gate."""
        self._tried: dict[date, Floats] = {}
        """[block, multiple]: what each bid would have earned on a day, over the forecast."""
        self._best: tuple[float, float] | None = None
        """The best multiple, and what it earned."""
        self._foreseen: dict[int, tuple[float, float]] = {}

    def learn(self, auction: Auction, forecast: TimeSeries | None) -> None:
        """At a gate, find the best multiple of the forecast on the auctions for the days before."""
        day = self._clock.local(auction.start).date()
        days = [day - timedelta(days=back) for back in range(1, PAST_DAYS + 1)]
        self._tried = {each: self._tried[each] if each in self._tried else self._try(each) for each in days}
        if sum(len(each) > 0 for each in self._tried.values()) >= LEAST_DAYS:
            earned = np.vstack(list(self._tried.values())).mean(axis=0)
            self._best = MULTIPLES.item(earned.argmax()), earned.max()
        if forecast:
            starts = auction.edges[:-1]
            self._forecasts |= zip(starts.tolist(), forecast.at(starts).tolist(), strict=True)

    def expected(self, highest: Floats) -> Quote | None:
        """The best bid for a forecast of the highest accepted price. None while there is too little to learn from."""
        if self._best is None:
            return None
        return Quote(self._best[0] * highest.clip(min=0), self._best[1] * highest.clip(min=0))

    def foreseen(self, starts: Ints) -> Quote:
        """The best bid for one who knows the bid lists of these blocks in advance."""
        for start in set(starts.tolist()) - self._foreseen.keys():
            order = self._listing.merit_order(start)
            assert order.bids
            prices = np.append(0.0, order.bids.prices.clip(min=0) * (1 - UNDERCUT))
            revenue = self._revenue(start, prices)
            self._foreseen[start] = prices.item(revenue.argmax()), revenue.max()
        return Quote(*np.array([self._foreseen[start] for start in starts.tolist()]).T)

    def foreseen_revenue(self, starts: Ints, asked: Floats) -> Floats:
        """What given bids for these blocks will really earn."""
        return np.concatenate(
            [self._revenue(start, asked[n : n + 1]) for n, start in enumerate(starts.tolist())]
        )

    def _revenue(self, start: int, prices: Floats) -> Floats:
        pays_marginal = self._listing.product.rules_at(start).capacity_pricing == "marginal"
        return self._listing.merit_order(start).revenue(prices, self._size, pays_marginal)

    def _try(self, day: date) -> Floats:
        """What each multiple would have earned on a day. Before the run, `learned` stands in for the forecasts."""
        clock, history = self._clock, self._listing.history
        block_h = self._listing.product.rules.first.product_min // 60
        stand_ins = expected_prices(prices_by_day(history, day - timedelta(days=1), 7, clock, block_h))
        first, last = history.edges[:-1].searchsorted([clock.at(day), clock.at(day + timedelta(days=1))])
        rows = []
        for start in history.edges[first:last].tolist():
            forecast = self._forecasts.get(start, stand_ins.item(clock.local(start).hour // block_h))
            if forecast > 0 and np.isfinite(self._listing.merit_order(start).highest):
                # Under marginal pricing one spike would otherwise pass for the rule.
                rows.append((self._revenue(start, MULTIPLES * forecast) / forecast).clip(max=MULTIPLES[-1]))
        return np.array(rows).reshape(-1, len(MULTIPLES))
