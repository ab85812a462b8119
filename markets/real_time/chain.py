"""What past real-time prices say about the next ones: a Markov chain over classes of price.

After Zheng, Jaworski and Xu (2022), "Arbitraging variable efficiency energy storage using analytical stochastic dynamic
programming". The classes are quantiles, finer at the top, and the moves between them are counted for each hour of the
day. Where day-ahead prices are published, the chain is that of the difference from them.

The settings were chosen on New South Wales in 2024 and on Houston from 2021 to 2023.
"""

from dataclasses import dataclass

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, Clock
from cosim.planning.forecast_request import ForecastRequest

HISTORY_DAYS = 120
QUANTILES = (
    *(0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8),
    *(0.87, 0.92, 0.95, 0.97, 0.985, 0.993, 0.997, 0.999),
)
HALF_LIFE_DAYS = 7
"""Of a price's weight in its class's mean, and of a move's in the counts."""
QUANTILES_MEMORY = 2.15
"""The bounds of the classes have so many times that half-life."""
DIFFERENCE_HALF_LIFE_DAYS = 30
"""The day-ahead prices follow the seasons, so the difference from them can be learned over longer."""
DIFFERENCE_BASE = 1.0
"""A difference counts in units of the day-ahead price's size plus this many times its mean size."""
NEIGHBOURS_WEIGHT = 0.3
"""A move also counts this much in the hours before and after its own."""
LEAST_PRICES = 6
HOURS = 24


@dataclass(frozen=True)
class PriceClasses:
    means: Floats
    """The mean price of each class, rising."""
    moves: Floats
    """[hour of the day, class before, class]"""
    last: int
    """The class of the latest price."""

    def chances(self, starts: Ints, clock: Clock) -> Floats:
        """[interval, class], for intervals that follow the latest price and each other."""
        chances, latest = np.empty((len(starts), len(self.means))), np.eye(len(self.means))[self.last]
        for t, hour in enumerate(hours_of_day(starts, clock).tolist()):
            chances[t] = latest = latest.dot(self.moves[hour])
        return chances


def hours_of_day(moments: Ints, clock: Clock) -> Ints:
    return (moments + clock.utc_offsets(moments)) % DAY // HOUR


def learn(
    prices: Floats, hours: Ints, interval_s: int, half_life_days: float = HALF_LIFE_DAYS
) -> PriceClasses | None:
    """The chain of the prices of successive intervals up to the latest, with NaN for gaps. None if too few."""
    recent = slice(-HISTORY_DAYS * DAY // interval_s, None)
    prices, hours = prices[recent], hours[recent]
    known = np.flatnonzero(np.isfinite(prices))
    if len(known) < LEAST_PRICES:
        return None
    values, age_days = prices[known], (known[-1] - known) * interval_s / DAY
    bounds = weighted_quantiles(
        values, np.exp2(-age_days / (QUANTILES_MEMORY * half_life_days)), np.array(QUANTILES)
    )
    # Equal prices leave some classes empty, and those are dropped.
    wide = bounds.searchsorted(values)
    classes = (np.bincount(wide) > 0).cumsum()[wide] - 1
    count, weights = classes.max() + 1, np.exp2(-age_days / half_life_days)
    means = np.bincount(classes, weights * values) / np.bincount(classes, weights)
    cells = (hours[known[1:]] * count + classes[:-1]) * count + classes[1:]
    counts = np.bincount(cells, weights[1:] * (np.diff(known) == 1), HOURS * count**2).reshape(
        HOURS, count, count
    )
    # A class that has never been left is taken to be followed by any price that has been seen.
    any_hour = counts.sum(axis=0) + 1e-9 * np.bincount(classes, weights) / weights.sum()
    counts = counts + NEIGHBOURS_WEIGHT * (np.roll(counts, 1, axis=0) + np.roll(counts, -1, axis=0))
    counts += any_hour / any_hour.sum(axis=1, keepdims=True)
    return PriceClasses(means, counts / counts.sum(axis=2, keepdims=True), int(classes[-1]))


def weighted_quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    order = values.argsort()
    below = weights[order].cumsum()
    return np.asarray(values[order[below.searchsorted(shares * below[-1]).clip(max=len(values) - 1)]])


class LearnedRealTime:
    """The `learned` forecast model of real-time prices: the chain's mean. It is asked in the order of time."""

    def __init__(self) -> None:
        self.days_at_first: int | None = None
        """How many days it had learned from when it was first asked."""
        self._hours: Ints | None = None

    def __call__(self, request: ForecastRequest) -> Floats:
        truth, clock = request.truth, request.clock
        if self._hours is None:
            self._hours = hours_of_day(truth.edges[:-1], clock)
        interval_s = truth.edges.item(1) - truth.edges.item(0)
        known = truth.edges.searchsorted(request.known_until)
        if self.days_at_first is None:
            self.days_at_first = int(np.isfinite(truth.values[:known]).sum()) * interval_s // DAY
        if (classes := learn(truth.values[:known], self._hours[:known], interval_s)) is None:
            return np.full(len(request.edges) - 1, np.nan)
        starts = np.arange(truth.edges[known], request.edges[-1], interval_s)
        return (classes.chances(starts, clock) @ classes.means)[1 - len(request.edges) :]
