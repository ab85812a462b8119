"""Made-up weather, and how far the weather strays from its forecast (Hemmati et al. 2021, eq. 33 and 36)."""

import math
from datetime import date

import numpy as np

from components.hybrid.renewables import STANDARD_W_M2, FarmSettings, PvSettings, WindSettings
from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, Clock
from cosim.base.streams import stream
from cosim.series.timeseries import TimeSeries
from markets.synthetic import autocorrelated

ERROR_MEMORY = 0.9
"""The correlation between errors an hour apart."""
LEAST_FACTOR = 0.1


def made_up(name: str, farm: FarmSettings, clock: Clock, seed: int) -> TimeSeries:
    """Hourly values for the calendar years that a period touches. A year is the same in any period."""
    years = range(clock.days()[0].year, clock.days()[-1].year + 1)
    edges = [
        np.arange(clock.at(date(year, 1, 1)), clock.at(date(year + 1, 1, 1)) + 1, HOUR) for year in years
    ]
    values = [
        _year(farm, hours, clock, stream(seed, "weather", name, year))
        for year, hours in zip(years, edges, strict=True)
    ]
    return TimeSeries(np.unique(np.concatenate(edges)), np.concatenate(values), name, synthetic=True)


def _year(farm: FarmSettings, edges: Ints, clock: Clock, random: np.random.Generator) -> Floats:
    """Weibull speeds of shape 2; or the sun's height at the market's clock, under clouds that come and go."""
    noise = autocorrelated(random, len(edges) - 1, 0.96)
    if isinstance(farm, WindSettings):
        return farm.mean_m_s * _weibull(noise, 2)
    assert isinstance(farm, PvSettings)
    middles = (edges[:-1] + edges[1:]) // 2
    days = (middles + clock.utc_offsets(middles)) / DAY
    tilt, latitude = (
        np.radians(23.44) * np.sin(2 * np.pi * (days - 79) / 365.25),
        math.radians(farm.latitude_deg),
    )
    height = math.sin(latitude) * np.sin(tilt) - math.cos(latitude) * np.cos(tilt) * np.cos(2 * np.pi * days)
    return np.asarray(STANDARD_W_M2 * height.clip(min=0) * (0.7 + 0.2 * noise).clip(0.15, 1))


def error_factors(
    farm: FarmSettings, edges: Ints, count: int, scale: float, random: np.random.Generator
) -> Floats:
    """[draw, interval]: the real weather over the forecast."""
    memory = ERROR_MEMORY ** (np.diff(edges) / HOUR)
    noise = np.array([autocorrelated(random, len(memory), memory) for _ in range(count)])
    if isinstance(farm, WindSettings):
        errors = _weibull(noise, farm.error_shape) - 1
    else:
        assert isinstance(farm, PvSettings)
        errors = farm.error * noise
    return np.asarray((1 + scale * errors).clip(min=LEAST_FACTOR))


def _weibull(normal: Floats, shape: float) -> Floats:
    """The same quantiles of a Weibull distribution with a mean of 1."""
    from scipy.special import log_ndtr

    return np.asarray((-log_ndtr(-normal)) ** (1 / shape) / math.gamma(1 + 1 / shape))
