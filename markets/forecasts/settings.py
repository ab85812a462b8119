"""The `[forecast]` table."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, model_validator

from cosim.base import plugins
from cosim.base.dormancy import Dormant, Needs
from cosim.base.settings import NonNegative, Number, Positive, Settings, Share
from cosim.series.source import SeriesSource

_MODEL_TABLES = ("corridor", "gaussian", "persistence", "learned", "file")
SIMULATED = ("corridor", "gaussian")
"""The bundled models that make their errors up."""
DRAWS_SCENARIOS = Needs("where scenarios are drawn")


def _by_models(text: str, *models: str) -> Needs:
    """For a key that these models read, and any from a plug-in, which is given the whole table."""
    return Needs(text, lambda table: table.model in models or table.is_plug_in)


def _by_model(model: str, *borrowers: str) -> Needs:
    return _by_models(f"with {{table}}.model={model}", model, *borrowers)


def _scaled(model: str) -> Needs:
    return Needs("with {table}.scale above 0", lambda table: table.model != model or table.scale)


WITH_ERRORS = Needs(
    "with a {table}.model that has errors, such as learned or corridor",
    lambda table: table.model != "perfect",
)
LENT_TO_PERSISTENCE = Needs(
    "with {table}.model=gaussian", lambda table: table.model != "persistence", DRAWS_SCENARIOS
)
"""Scenarios around `persistence` are drawn from `gaussian`."""
FROM_QUANTILES = "where scenarios are drawn from a forecast's quantiles"


class CorridorSettings(Settings):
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
    scenario_columns: list[str] | None = Field(default=None, examples=[["price_q*"]])
    """The columns of quantiles or members, or the one that names them; `*` is any text. Default: by their names."""


class ForecastModelSettings(Settings):
    model: Annotated[str, PlainValidator(lambda value: plugins.chosen("forecasts", value))] = "perfect"
    """`perfect`, `learned`, `persistence`, `file`, `corridor`, `gaussian`, one from a plug-in, or `module:name`."""
    scale: Annotated[NonNegative, WITH_ERRORS] = 1.0
    """Multiplies the model's error; 0 is perfect."""
    file: Annotated[ForecastFile | None, _by_model("file"), _scaled("file")] = Field(
        default=None, examples=["forecasts.csv"]
    )
    """For the `file` model: a table of issue time, target time, and a value, quantiles or members."""
    lasting_share: Annotated[Share, _by_models("with {table}.model=gaussian or corridor", *SIMULATED)] = 0
    """For `gaussian` and `corridor`: the share of the random variance that all forecasts of one time have in common."""
    quantile_autocorrelation: Annotated[
        Share,
        _by_models(FROM_QUANTILES, "file"),
        Needs(FROM_QUANTILES, lambda table: table.is_plug_in, DRAWS_SCENARIOS),
    ] = 0.9
    """For scenarios from quantiles: the correlation of the normal scores of two values an hour apart."""
    options: Annotated[dict[str, Any], _by_models("with a {table}.model from a plug-in")] = Field(
        default_factory=dict
    )
    """For a model from a plug-in."""
    corridor: Annotated[CorridorSettings, _by_model("corridor"), _scaled("corridor")] = CorridorSettings()
    """A random walk held in a widening corridor around the truth (Klaas and Beck 2021)."""
    gaussian: Annotated[
        Gaussian, _by_model("gaussian", "persistence"), LENT_TO_PERSISTENCE, _scaled("gaussian")
    ] = Gaussian()
    """The truth plus a normal error."""
    persistence: Annotated[Persistence, _by_model("persistence"), _scaled("persistence")] = Persistence()
    """What happened last time."""
    learned: Annotated[LearnedSettings, _by_model("learned"), _scaled("learned")] = LearnedSettings()
    """A regression that is trained on all that was published before each gate, also before `time.start`."""

    @model_validator(mode="after")
    def _has_its_file(self) -> "ForecastModelSettings":
        if self.model == "file" and self.file is None:
            raise ValueError("the model 'file' needs the key `file`, naming your forecasts")
        return self

    @property
    def is_perfect(self) -> bool:
        return self.model == "perfect" or not self.scale

    @property
    def is_plug_in(self) -> bool:
        return self.model not in ("perfect", *_MODEL_TABLES)

    @property
    def is_users(self) -> bool:
        """Whether the forecasts come from a file or a plug-in."""
        return self.model == "file" or self.is_plug_in

    @property
    def is_learned(self) -> bool:
        """Whether it is the `learned` model as it is, with its errors not scaled."""
        return self.model == "learned" and self.scale == 1


class ForecastSettings(ForecastModelSettings):
    series: dict[str, ForecastModelSettings] = Field(default_factory=dict)
    """A table like this one for any single series that is to be forecast differently."""
    store: bool = True
    """Whether a run keeps the forecasts that it used, as `forecasts.parquet`."""
    close_gaps: bool = False
    """Whether history before a gap of 300 days or more is moved up to fill it. Valued snapshots default to true."""

    def of(self, name: str) -> ForecastModelSettings:
        """The table that holds for one series."""
        return self.series.get(name, self)

    def superseded(self, names: Collection[str]) -> Dormant:
        """This table's own model, if each of the series with these names has another."""
        keys = [f"forecast.{name}" for name in ForecastModelSettings.model_fields]
        condition = "for a series that has no table of its own in forecast.series"
        return dict.fromkeys(keys, condition) if self.series.keys() >= set(names) else {}
