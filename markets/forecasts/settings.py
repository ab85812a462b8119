"""The `[forecast]` table."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from cosim.base import plugins
from cosim.base.settings import NonNegative, Number, Positive, Settings, Share
from cosim.series.source import SeriesSource


class Corridor(Settings):
    width: NonNegative = 0.2
    """The corridor's half-width at `lead_h`, as a share of the year's highest value."""
    lead_h: Positive = 168
    """The lead time at which it has that width."""


class Gaussian(Settings):
    size: NonNegative = 0.15
    """The error's standard deviation 24 h ahead, as a share of the series' mean size."""
    growth: NonNegative = 0.5
    """The error grows with lead time to this power."""
    autocorrelation: Share = 0.9
    """Between errors an hour apart."""
    bias: Number = 0
    """The mean error, as a share of the series' mean size."""


class Persistence(Settings):
    period: Literal["day", "week"] = "week"
    """Repeat the last known day, or the last known week."""


class LearnedSettings(Settings):
    drivers: Annotated[list[SeriesSource], Field(max_length=8)] = Field(default_factory=list)
    """Series that explain the prices, such as forecasts of load and wind. Each is known for the next day only."""


class ForecastFile(SeriesSource):
    issued_column: str | None = None
    """The column that says when each forecast was issued, where its header leaves that open."""


class ForecastModelSettings(Settings):
    model: Annotated[str, AfterValidator(lambda name: plugins.check("forecasts", name))] = "perfect"
    """`perfect`, `learned`, `persistence`, `file`, `corridor`, `gaussian`, or one from a plug-in."""
    scale: NonNegative = 1.0
    """Multiplies the model's error; 0 is perfect."""
    file: ForecastFile | None = Field(default=None, examples=["forecasts.csv"])
    """For the `file` model: a table of issue time, target time and value."""
    options: dict[str, Any] = Field(default_factory=dict)
    """For a model from a plug-in."""
    corridor: Corridor = Corridor()
    """A random walk held in a widening corridor around the truth (Klaas and Beck 2021)."""
    gaussian: Gaussian = Gaussian()
    """The truth plus a normal error."""
    persistence: Persistence = Persistence()
    """What happened last time."""
    learned: LearnedSettings = LearnedSettings()
    """A regression that is trained on all that was published before each gate, also before `time.start`."""

    @model_validator(mode="after")
    def _has_its_file(self) -> "ForecastModelSettings":
        if self.model == "file" and self.file is None:
            raise ValueError("the model 'file' needs the key `file`, naming your forecasts")
        return self


class ForecastSettings(ForecastModelSettings):
    series: dict[str, ForecastModelSettings] = Field(default_factory=dict)
    """A table like this one for any single series that is to be forecast differently."""

    def of(self, name: str) -> ForecastModelSettings:
        """The table that holds for one series."""
        return self.series.get(name, self)
