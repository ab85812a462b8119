"""What a forecast model is asked for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR, Clock
from cosim.series.timeseries import TimeSeries


@dataclass(frozen=True, eq=False)
class ForecastRequest:
    """A forecast model is a function from this to one value for each interval, NaN where it has none."""

    truth: TimeSeries
    """The realised series. A model may blur it to simulate an error, or use only what is known."""
    issued: int
    """When the forecast is made, in seconds since 1970 (UTC), like all times here."""
    known_until: int
    """The truth before this moment has been published or measured by then."""
    edges: Ints
    """The start of each interval to forecast, and the end of the last."""
    random: np.random.Generator
    """The same for every run with this seed, series and time of issue."""
    settings: Any
    """The scenario's `[forecast]` table."""
    clock: Clock
    archive: dict[int, TimeSeries]
    """The forecasts in `forecast.file`, by time of issue."""

    @property
    def actual(self) -> Floats:
        return self.truth.at(self.edges[:-1])

    @property
    def lead_h(self) -> Floats:
        """Hours from the last thing known to the end of each interval."""
        return (self.edges[1:] - self.known_until) / HOUR
