"""Between series of any step and the 24 hours of a day on the market's clock, in which the regression works."""

from datetime import date, time, timedelta

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, Clock
from cosim.series.timeseries import TimeSeries
from markets.calendar import averaged

EPOCH = date(1970, 1, 1)
SHAPE_DAYS = 14
"""The shape within an hour is the mean of this many days."""


def hours_of(series: TimeSeries, day: date, clock: Clock) -> Floats:
    """A day's 24 hourly means. A lost hour repeats the next one, and a doubled hour counts once."""
    start, end = clock.at(day), clock.at(day + timedelta(days=1))
    first, last = series.edges.searchsorted(start, "right") - 1, series.edges.searchsorted(end)
    if first < 0 or last >= len(series.edges):
        return np.full(24, np.nan)
    edges = np.minimum(np.arange(start, end + HOUR, HOUR), end)
    part = TimeSeries(series.edges[first : last + 1], series.values[first:last], series.origin)
    means = part.values if np.array_equal(part.edges, edges) else averaged(part, edges).values
    if len(means) == 24:
        return means.copy()
    hours = [(clock.at(day, time(hour)) - start) // HOUR for hour in range(24)]
    return means[np.minimum(hours, len(means) - 1)]


class DayLayout:
    """Where some intervals lie in a table of days and hours."""

    def __init__(self, edges: Ints, last_known: date, clock: Clock) -> None:
        midnight = clock.at(last_known)
        first_mark = midnight - (midnight - edges[0]) // HOUR * HOUR
        cuts = np.union1d(edges, np.arange(first_mark, edges[-1], HOUR))
        local = cuts[:-1] + clock.utc_offsets(cuts[:-1])
        self.days_ahead = local // DAY - (last_known - EPOCH).days
        """For each piece of an interval. The first day that is not known has 1."""
        self.seconds, self.hours = local % DAY, local % DAY // HOUR
        self._firsts = cuts.searchsorted(edges[:-1])
        self._shares = np.diff(cuts) / np.diff(edges)[edges.searchsorted(cuts[:-1], "right") - 1]
        self.is_within_hours = bool((np.diff(cuts) < HOUR).any())
        self.last_known, self.clock = last_known, clock

    def means(self, pieces: Floats) -> Floats:
        """For each interval, from values for its pieces along the last axis."""
        return np.asarray(np.add.reduceat(pieces * self._shares, self._firsts, axis=-1))


class ShapesWithinHours:
    """How one series departs from its hourly means. It keeps that of the recent days, which do not change."""

    def __init__(self) -> None:
        self._kept: dict[tuple[date, bytes], Floats | None] = {}

    def usual(self, layout: DayLayout, series: TimeSeries) -> Floats:
        """For each piece, how far the series has lately been from its hour's mean at that time of day."""
        if not layout.is_within_hours:
            return np.zeros(len(layout.hours))
        seconds, place = np.unique(layout.seconds, return_inverse=True)
        keys = [(layout.last_known - timedelta(days=back), seconds.tobytes()) for back in range(SHAPE_DAYS)]
        self._kept = {
            key: self._kept[key] if key in self._kept else _offsets(series, key[0], seconds, layout.clock)
            for key in keys
        }
        offsets = np.array([each for each in self._kept.values() if each is not None])
        return np.asarray(np.nansum(offsets, axis=0) / np.isfinite(offsets).sum(axis=0).clip(min=1))[place]


def _offsets(series: TimeSeries, day: date, seconds: Ints, clock: Clock) -> Floats | None:
    """At these times of a day, the series less its hour's mean. None for a day on which the clock changes."""
    if clock.at(day + timedelta(days=1)) - clock.at(day) != DAY:
        return None
    return np.asarray(series.at(clock.at(day) + seconds) - hours_of(series, day, clock)[seconds // HOUR])
