"""The `learned` forecast of reserve capacity prices.

These prices never fall below 0, and can jump a thousandfold for a day. The regression for energy prices does worse on
them than this rule, which works in logarithms: a block's price is a weighted mean of its price on the last known day,
its price a week before, and its median over the last week.
"""

from bisect import bisect_right
from datetime import date, time, timedelta

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, Clock
from cosim.planning.forecast_request import ForecastRequest
from cosim.series.timeseries import TimeSeries

# Chosen on the German mFRR prices of January to July 2019.
LAST_DAY_WEIGHT = 0.7
"""For the next day. It is raised to the power of the days ahead; the other two terms share the rest."""
FLOOR = 0.05
"""Added to a price per MW and hour, so that 0 has a logarithm."""
ERROR_DAYS = 56
"""Scenarios take their errors from this many of the latest days."""


def prices_by_day(series: TimeSeries, last: date, count: int, clock: Clock, block_h: int) -> Floats:
    """[day, block], for so many days up to the last. NaN where there is no price."""
    days = [last - timedelta(days=back) for back in reversed(range(count))]
    return series.at(
        np.array([[clock.at(day, time(hour)) for hour in range(0, 24, block_h)] for day in days])
    )


def expected_prices(past: Floats, days_ahead: int = 1) -> Floats:
    """For each block of a later day, from prices [day, block]. NaN if the last week has none."""
    week = np.log(past[-7:].clip(min=0) + FLOOR)
    if not (known := np.isfinite(week)).any():
        return np.full(past.shape[1], np.nan)
    usual = np.nanmedian(np.where(known.any(axis=0), week, np.nanmedian(week)), axis=0)
    week = np.vstack([np.tile(usual, (7 - len(week), 1)), np.where(known, week, usual)])
    weight = LAST_DAY_WEIGHT**days_ahead
    mean = weight * week[-1] + (1 - weight) * (week[(days_ahead - 1) % 7] + usual) / 2
    return np.asarray((np.exp(mean) - FLOOR).clip(min=0).round(9))


class LearnedCapacity:
    """Forecasts the capacity prices of one product. It must be asked in the order of time."""

    def __init__(self, block_h: int = 4) -> None:
        self._block_h = block_h
        self.days_at_first: int | None = None
        self._issued: list[int] = []
        self._known: list[tuple[date, Floats]] = []
        """For each of those times, the last known day and the prices up to it."""

    def __call__(self, request: ForecastRequest) -> Floats:
        truth, clock = request.truth, request.clock
        last_known = clock.local(request.known_until).date() - timedelta(days=1)
        if self.days_at_first is None:
            self.days_at_first = round(np.diff(truth.edges)[np.isfinite(truth.values)].sum() / DAY)
        self._issued.append(request.issued)
        self._known.append(
            (last_known, prices_by_day(truth, last_known, ERROR_DAYS + 7, clock, self._block_h))
        )
        return _forecast(*self._known[-1], request.edges, clock)

    def errors(self, now: int, edges: Ints, count: int, random: np.random.Generator, clock: Clock) -> Floats:
        """[draw, interval]: what prices may turn out above the latest forecast, by the ratios of earlier days."""
        last_known, past = self._known[bisect_right(self._issued, now) - 1]
        expected = np.array([expected_prices(past[:day]) for day in range(7, len(past))])
        ratios = (past[7:] + FLOOR) / (expected + FLOOR)
        if not len(ratios := ratios[np.isfinite(ratios).all(axis=1)]):
            return np.zeros((count, len(edges) - 1))
        days_ahead, block = _places(last_known, edges, clock, self._block_h)
        days = random.integers(len(ratios), size=(count, days_ahead.max() + 1))
        forecast = _forecast(last_known, past, edges, clock)
        return np.asarray((forecast + FLOOR) * (ratios[days[:, days_ahead], block] - 1))


def _places(last_known: date, edges: Ints, clock: Clock, block_h: int) -> tuple[Ints, Ints]:
    """For each interval, how many days ahead it is, and in which block of its day."""
    local = edges[:-1] + clock.utc_offsets(edges[:-1])
    days_ahead = local // DAY - (last_known - date(1970, 1, 1)).days
    return days_ahead.clip(min=1), local % DAY // (block_h * HOUR)


def _forecast(last_known: date, past: Floats, edges: Ints, clock: Clock) -> Floats:
    days_ahead, block = _places(last_known, edges, clock, 24 // past.shape[1])
    by_day = np.array([expected_prices(past, ahead) for ahead in range(1, days_ahead.max() + 1)])
    return np.asarray(by_day[days_ahead - 1, block])
