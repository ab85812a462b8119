"""Scenarios around an issued forecast: many are drawn from the forecast model, and a few of them kept.

Nothing here sees a realised series. The model is run as if the forecast were the truth.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from cosim.base import plugins
from cosim.base.arrays import Floats
from cosim.base.clock import Clock
from cosim.base.settings import Count, Settings
from cosim.base.streams import stream
from cosim.planning.forecast_request import ForecastRequest
from cosim.series.timeseries import TimeSeries
from markets.forecasts.models import gaussian
from markets.forecasts.reduction import fast_forward
from markets.forecasts.settings import ForecastSettings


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

    def __init__(
        self, settings: SamplerSettings, forecast: ForecastSettings, clock: Clock, seed: int
    ) -> None:
        self.settings, self._forecast, self._clock, self._seed = settings, forecast, clock, seed

    def random(self, name: str, now: int) -> np.random.Generator:
        return stream(self._seed, "scenarios", name, now)

    def scale(self, name: str) -> float:
        """What the errors of a series are multiplied by: 0 if it is known."""
        settings = self._forecast.of(name)
        return 0.0 if settings.model == "perfect" else settings.scale

    def around(
        self, name: str, forecast: TimeSeries, now: int, published: TimeSeries | None = None
    ) -> Floats:
        """[draw, interval]. A model that has no chance in it, such as a file, gives way to `gaussian`."""
        if not (scale := self.scale(name)):
            return np.tile(forecast.values, (self.settings.draws, 1))
        believed, settings, first = forecast, self._forecast.of(name), int(forecast.edges[0])
        if published and published.edges[-1] == first:
            edges = np.append(published.edges[:-1], forecast.edges)
            believed = replace(forecast, edges=edges, values=np.append(published.values, forecast.values))
        request = ForecastRequest(
            believed, now, first, forecast.edges, self.random(name, now), settings, self._clock, {}
        )
        model = plugins.find("forecasts", settings.model)
        if np.array_equal(model(request), model(request), equal_nan=True):
            model = gaussian
        errors = np.array([model(request) for _ in range(self.settings.draws)]) - forecast.values
        errors = np.nan_to_num(errors)
        return np.asarray(forecast.values + scale * (errors - errors.mean(axis=0)))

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
