"""A wind farm and a solar farm (Hemmati et al. 2021, eq. 34 to 38), and the weather that drives them."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR
from cosim.base.dormancy import MAIN_SWITCH, Needs
from cosim.base.settings import Money, NonNegative, Number, Positive, Settings, Share
from cosim.series.source import SeriesSource
from cosim.simulation.limits import Limits, limit_of
from cosim.simulation.wiring import Message

STANDARD_W_M2, STANDARD_C = 1000.0, 25.0
"""The conditions at which panels are rated."""


FROM_WEATHER = Needs.without("power")
WIND_ERRS = Needs("with a forecast.model that has errors, and forecast.scale above 0")
PV_ERRS = Needs(WIND_ERRS.text)


class FarmSettings(Settings):
    capacity_mw: Annotated[NonNegative, MAIN_SWITCH]
    """0 leaves the farm out."""
    power: SeriesSource | None = Field(default=None, examples=["farm.csv"])
    """A file of the MW that it could make, in place of the weather. It is then forecast in MW too."""
    curtailment_cost: Money = 0
    """For each MWh that it could have made and did not."""

    def available_mw(self, weather: Floats) -> Floats:
        """What the farm can make in this weather. With a file of `power`, that stands for the weather."""
        return np.asarray(weather.clip(0, self.capacity_mw)) if self.power else self._from_weather(weather)

    def _from_weather(self, weather: Floats) -> Floats:
        raise NotImplementedError


class WindSettings(FarmSettings):
    speeds: Annotated[SeriesSource | None, FROM_WEATHER] = Field(default=None, examples=["wind.csv"])
    """A file of the wind speed at the hubs, in m/s. Default: synthetic."""
    mean_m_s: Annotated[Positive, FROM_WEATHER, Needs.without("speeds")] = 7.5
    """Of the synthetic speeds."""
    cut_in_m_s: Annotated[NonNegative, FROM_WEATHER] = 3
    """The turbines start here."""
    rated_m_s: Annotated[Positive, FROM_WEATHER] = 12
    """They reach their rated power here."""
    cut_out_m_s: Annotated[Positive, FROM_WEATHER] = 25
    """They stop here."""
    error_shape: Annotated[Positive, Field(ge=2, le=1000), WIND_ERRS] = 6
    """The real speed, or power, over the forecast is Weibull with a mean of 1 and this shape. 6 errs by 19 %."""

    @model_validator(mode="after")
    def _speeds_rise(self) -> "WindSettings":
        if not self.cut_in_m_s < self.rated_m_s <= self.cut_out_m_s:
            raise ValueError("cut_in_m_s, rated_m_s and cut_out_m_s must rise in this order")
        return self

    def _from_weather(self, weather: Floats) -> Floats:
        """A parabola from nothing to the rated power, which meets the cubic law halfway."""
        speeds = np.linspace(self.cut_in_m_s, self.rated_m_s, 3)
        parabola = np.polyfit(speeds, [0, (speeds[1] / speeds[2]) ** 3, 1], 2)
        share = np.where(weather >= self.rated_m_s, 1.0, np.polyval(parabola, weather).clip(0, 1))
        return np.asarray(
            self.capacity_mw * share * ((weather > self.cut_in_m_s) & (weather < self.cut_out_m_s))
        )


class PvSettings(FarmSettings):
    irradiance: Annotated[SeriesSource | None, FROM_WEATHER] = Field(default=None, examples=["sun.csv"])
    """A file of the irradiance on the panels, in W/m2. Default: synthetic."""
    latitude_deg: Annotated[
        Number,
        Field(ge=-90, le=90),
        FROM_WEATHER,
        Needs.without("irradiance"),
    ] = 53
    """For the synthetic irradiance."""
    air_c: Annotated[Number, Field(ge=-60, le=60), FROM_WEATHER] = 15
    """The air's temperature."""
    warming_k: Annotated[NonNegative, Field(le=60), FROM_WEATHER] = 30
    """How much warmer than the air the cells are at 1,000 W/m2."""
    change_per_k: Annotated[Number, Field(ge=-0.01, le=0), FROM_WEATHER] = -0.004
    """The share by which the power changes as the cells warm."""
    error: Annotated[Share, PV_ERRS] = 0.1
    """The real irradiance, or power, over the forecast is normal with a mean of 1 and this standard deviation."""

    def _from_weather(self, weather: Floats) -> Floats:
        suns = weather / STANDARD_W_M2
        above_standard_k = self.air_c + self.warming_k * suns - STANDARD_C
        return np.asarray(self.capacity_mw * (suns * (1 + self.change_per_k * above_standard_k)).clip(0, 1))


class Observed(Message):
    wind: float
    """m/s, or MW if the farm is given so"""
    pv: float
    """W/m2, or MW"""


class Weather:
    """Tells what drives each farm, one product at a time."""

    def __init__(self, edges: Ints, wind_m_s: Floats, sun_w_m2: Floats) -> None:
        self._edges, self._wind, self._sun = edges, wind_m_s, sun_w_m2

    def step(self, now: int) -> Observed:
        n = int(self._edges.searchsorted(now, "right")) - 1
        if n < 0:
            return {"until": self._edges.item(0), "wind": 0.0, "pv": 0.0}
        return {"until": self._edges.item(n + 1), "wind": self._wind.item(n), "pv": self._sun.item(n)}


class FarmReport(Message):
    power_mw: float
    energy_mwh: float
    curtailed_mwh: float


class Farm:
    """Makes what the weather allows, up to the dispatcher's order and its share of the grid's limit."""

    def __init__(self, name: str, settings: FarmSettings) -> None:
        self._name, self._settings = name, settings

    def step(
        self, now: int, weather: Mapping[str, Any], order: Mapping[str, Any], limits: Limits | None = None
    ) -> FarmReport:
        until = min(each["until"] for each in (weather, order, limits) if each)
        available_mw = self._settings.available_mw(np.array(weather[self._name])).item()
        power_mw = min(available_mw, order["power_mw"].get(self._name, 0.0), limit_of(limits, "export"))
        hours = (until - now) / HOUR
        curtailed_mwh, price = (available_mw - power_mw) * hours, self._settings.curtailment_cost
        return {
            "until": until,
            "power_mw": power_mw,
            "energy_mwh": power_mw * hours,
            "curtailed_mwh": curtailed_mwh,
            "cash": [(now, "curtailment", -curtailed_mwh, price)] if curtailed_mwh * price else [],
        }
