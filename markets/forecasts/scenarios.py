"""Scenarios around an issued forecast: many are drawn from the forecast model, and a few of them kept.

Nothing here sees the future. `learned` gives its own past errors, and any other model is run as if the forecast were
the truth.
"""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from cosim.base import plugins
from cosim.base.arrays import Floats
from cosim.base.settings import Count, Settings
from cosim.base.streams import stream
from cosim.planning.forecast_request import ForecastRequest
from cosim.series.timeseries import TimeSeries
from markets.forecasts.issuing import Forecasts
from markets.forecasts.models import gaussian
from markets.forecasts.reduction import fast_forward


class SamplerSettings(Settings):
    draws: Annotated[Count, Field(le=5000)] = 1000
    """How many scenarios are drawn at each gate."""
    keep: Annotated[Count, Field(le=200)] = 10
    """How many of them the plan is made on."""

    @model_validator(mode="after")
    def _keeps_what_it_has(self) -> "SamplerSettings":
        if self.keep > self.draws:
            raise ValueError(f"keep ({self.keep}) is above draws ({self.draws})")
        return self


class Sampler:
    """Draws scenarios around forecasts, and reduces them to a few."""

    def __init__(self, settings: SamplerSettings, forecasts: Forecasts) -> None:
        self.settings, self._learned = settings, forecasts.learned
        self._forecast, self._clock, self._seed = forecasts.settings, forecasts.clock, forecasts.seed

    def random(self, name: str, now: int) -> np.random.Generator:
        return stream(self._seed, "scenarios", name, now)

    def scale(self, name: str) -> float:
        """What the errors of a series are multiplied by: 0 if it is known."""
        settings = self._forecast.of(name)
        return 0.0 if settings.model == "perfect" else settings.scale

    def around(
        self, name: str, forecast: TimeSeries, now: int, published: TimeSeries | None = None, count: int = 0
    ) -> Floats:
        """[draw, interval], with the forecast as their mean. `count` replaces the settings' number of draws."""
        count = count or self.settings.draws
        if not (scale := self.scale(name)):
            return np.tile(forecast.values, (count, 1))
        if name in self._learned:
            errors = self._learned[name].errors(
                now, forecast.edges, count, self.random(name, now), self._clock
            )
        else:
            errors = self._simulated_errors(name, forecast, now, published, count)
        return np.asarray(forecast.values + scale * (errors - errors.mean(axis=0)))

    def _simulated_errors(
        self, name: str, forecast: TimeSeries, now: int, published: TimeSeries | None, count: int
    ) -> Floats:
        """A model that has no chance in it, such as a file, gives way to `gaussian`."""
        believed, settings, first = forecast, self._forecast.of(name), int(forecast.edges[0])
        if published and published.edges[-1] == first:
            believed = published.followed_by(forecast.edges, forecast.values)
        request = ForecastRequest(
            believed, now, first, forecast.edges, self.random(name, now), settings, self._clock, {}
        )
        model = plugins.find("forecasts", settings.model)
        if np.array_equal(model(request), model(request), equal_nan=True):
            model = gaussian
        return np.asarray(np.nan_to_num(np.array([model(request) for _ in range(count)]) - forecast.values))

    def reduced(self, draws: Mapping[str, Floats]) -> tuple[list[dict[str, Floats]], Floats]:
        """The scenarios to keep, with their probabilities. Each series counts alike in choosing them.

        They are shifted to the mean of all the draws, which a handful would miss by chance.
        """
        deviations = [each - each[0] for each in draws.values()]
        alike = np.hstack([each / (np.sqrt(each.var(axis=0).sum()) or 1.0) for each in deviations])
        rows, probabilities = fast_forward(alike, self.settings.keep)
        kept = {
            name: each[rows] + deviation.mean(axis=0) - probabilities @ deviation[rows]
            for (name, each), deviation in zip(draws.items(), deviations, strict=True)
        }
        return [{name: each[n] for name, each in kept.items()} for n in range(len(rows))], probabilities
