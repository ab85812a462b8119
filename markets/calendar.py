"""Which products are traded when. Days and gates follow the market's clock, so a day has 23 to 25 hours."""

from dataclasses import dataclass
from datetime import time, timedelta

import numpy as np

from cosim.base.arrays import Ints
from cosim.base.clock import HOUR, Clock
from cosim.series.timeseries import TimeSeries

RESULTS_DELAY_S = HOUR
"""From a gate's closure until its results are out."""


@dataclass(frozen=True, eq=False)
class Auction:
    gate: int
    published: int
    edges: Ints
    """The start of each product, and the end of the last."""

    @property
    def start(self) -> int:
        return int(self.edges[0])

    @property
    def end(self) -> int:
        return int(self.edges[-1])

    @property
    def products(self) -> int:
        return len(self.edges) - 1


def midnights(clock: Clock) -> Ints:
    """The edges of the market days, cut to the period."""
    return np.array([clock.start, *map(clock.at, clock.days()[1:]), clock.end], dtype=np.int64)


def daily_auctions(clock: Clock, products: Ints, gate: time) -> list[Auction]:
    """An auction for each market day, which closes at `gate` on the day before."""
    bounds = np.searchsorted(products, midnights(clock))
    gates = [clock.at(day - timedelta(days=1), gate) for day in clock.days()]
    return [
        Auction(closes, closes + RESULTS_DELAY_S, products[first : last + 1])
        for closes, first, last in zip(gates, bounds[:-1], bounds[1:], strict=True)
    ]


def window(products: Ints, auction: Auction, horizon_h: float) -> Ints:
    """The edges of the products from an auction's first to the horizon, and at least to its last."""
    end = max(auction.end, auction.start + round(horizon_h * HOUR))
    return products[np.searchsorted(products, auction.start) : np.searchsorted(products, end, "right")]


def averaged(series: TimeSeries, edges: Ints) -> TimeSeries:
    """A value for each product: held where the series is coarser, its mean over time where it is finer."""
    cuts = np.sort(np.concatenate([edges, series.edges.clip(edges[0], edges[-1])]))
    cuts = cuts[np.concatenate([[True], cuts[1:] > cuts[:-1]])]  # as `np.union1d`, which is slower
    product = np.searchsorted(edges, cuts[:-1], "right") - 1
    means = np.bincount(product, series.at(cuts[:-1]) * (np.diff(cuts) / np.diff(edges)[product]))
    return TimeSeries(edges, means.astype(float), series.origin, series.currency, series.synthetic)
