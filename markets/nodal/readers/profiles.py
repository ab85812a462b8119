"""Load shapes of the IEEE Reliability Test System, and made-up wind."""

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, MINUTE, Clock
from cosim.base.streams import stream
from cosim.series.timeseries import TimeSeries
from markets.synthetic import autocorrelated

STEP_S = 5 * MINUTE
DAYS = (93, 100, 98, 96, 94, 77, 75)
"""Each day's peak from Monday on, in % of the week's."""
HOURS = {
    "winter": (
        (67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63),
        (78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81),
    ),
    "summer": (
        (64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72),
        (74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93, 93, 92, 91, 91, 92, 94, 95, 95, 100, 93, 88, 80),
    ),
}
"""On weekdays and at weekends, in % of the day's peak."""

HISTORY_S = 9 * DAY
"""Made-up series begin this long before a run, for forecasts that repeat last week."""


def shaped_load(shape: str, peak_mw: float, clock: Clock) -> TimeSeries:
    """Five-minute values on straight lines between the middles of the hours."""
    edges = _edges(clock)
    if shape == "flat":
        return TimeSeries(edges, np.full(len(edges) - 1, float(peak_mw)), "the flat load")
    local = edges[:-1] + clock.utc_offsets(edges[:-1]) + STEP_S / 2
    week = np.concatenate([np.multiply(HOURS[shape][n >= 5], day) for n, day in enumerate(DAYS)]) / 1e4
    since_monday_h = (local + 3 * DAY) / HOUR  # 1970 began on a Thursday
    shares = np.interp(since_monday_h, np.arange(168) + 0.5, week, period=168)
    return TimeSeries(edges, peak_mw * shares, f"the {shape} load")


def synthetic_wind(
    name: str, capacity_mw: float, capacity_factor: float, clock: Clock, seed: int
) -> TimeSeries:
    """Weather that the farms share, and some of their own, through an S-shaped power curve."""
    edges = _edges(clock)

    def weather(source: str, memory_h: float) -> Floats:
        random = stream(seed, "synthetic wind", source, clock.start)
        smooth = autocorrelated(random, (len(edges) - 1) // 12 + 2, float(np.exp(-1 / memory_h)))
        return np.asarray(np.interp(np.arange(len(edges) - 1) / 12, np.arange(len(smooth)), smooth))

    def curve(speed: Floats) -> Floats:
        return np.asarray(1 / (1 + np.exp(-2 * speed)))

    gusts = autocorrelated(stream(seed, "synthetic gusts", name, clock.start), len(edges) - 1, 0.9)
    speed = np.sqrt(0.6) * weather("", 20) + np.sqrt(0.39) * weather(name, 10) + np.sqrt(0.01) * gusts
    normal, weights = np.polynomial.hermite_e.hermegauss(41)
    shifts = np.linspace(-8, 8, 321)
    means = curve(shifts[:, None] + normal) @ weights / weights.sum()
    values = capacity_mw * curve(speed + np.interp(capacity_factor, means, shifts))
    return TimeSeries(edges, values, "the synthetic wind", synthetic=True)


def means(series: TimeSeries, edges: Ints) -> Floats:
    """The mean over each interval; NaN where the series has a gap in it or does not reach.

    `calendar.averaged` rounds differently. The last bit is enough to end a commitment's search on another
    schedule within its gap, so stored scenarios would not repeat with it.
    """
    cuts = np.union1d(edges, series.edges.clip(edges[0], edges[-1]))
    interval = edges.searchsorted(cuts[:-1], "right") - 1
    return np.asarray(np.bincount(interval, series.at(cuts[:-1]) * np.diff(cuts)) / np.diff(edges))


def _edges(clock: Clock) -> Ints:
    first = clock.start - HISTORY_S
    return np.arange(first - first % STEP_S, clock.end + STEP_S, STEP_S)
