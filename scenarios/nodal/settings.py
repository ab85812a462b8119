"""The tables of a nodal scenario."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from components.caes.linear_store import MarketStoreSettings
from components.caes.planning.doubts import narrowed_margin_bar
from components.caes.planning.figures import Figures, of_linear, of_physical
from components.caes.planning.heat import Heat
from components.caes.planning.steps import P
from components.caes.settings import PlantSettings
from components.casing import CasingSettings
from components.cavern import CavernSettings
from components.compressor import CompressorSettings
from components.conditions import BURNS_GAS, THERMODYNAMIC
from components.expander import ExpanderSettings
from components.heat_store import HeatStoreSettings
from components.recuperator import RecuperatorSettings
from cosim.base.dormancy import ALWAYS_READ, BY_A_RUN, MAIN_SWITCH, Answers, Dormant, Needs
from cosim.base.settings import (
    Count,
    FilePath,
    Money,
    NonNegative,
    Positive,
    Settings,
    Share,
    SignedMoney,
    TextFromFile,
)
from cosim.base.spellings import path_fault
from cosim.scenario.grid_table import GridSettings
from cosim.scenario.schema import Scenario
from cosim.series.source import Label, SeriesSource
from cosim.series.tables.table import fold
from markets.fees import FeeSettings
from markets.forecasts.settings import DRAWS_SCENARIOS, ForecastModelSettings, ForecastSettings
from markets.fuel import Fuel
from markets.nodal.conditions import SystemOutageSettings
from markets.nodal.settings import HAS_A_PLANT, NodalMarkets
from markets.nodal.system import LOAD, region_name

PARTS = ("compressor", "booster", "cavern", "expander")
NO_LOAD_FILE = Needs.without("actual")


def _name_or_file(value: Any) -> Any:
    if isinstance(value, str) and not Path(value).suffix:
        return str(value)
    if isinstance(value, TextFromFile) and (fault := path_fault(value)):
        raise ValueError(fault)
    return TypeAdapter(FilePath).validate_python(value) if isinstance(value, str | Path) else value


NameOrFile = Annotated[str | Path, BeforeValidator(_name_or_file)]


class SystemSettings(Settings):
    network: NameOrFile
    """A pandapower test case by name, a pandapower .json file, or a MATPOWER .m or .mat file."""
    units: NameOrFile = "case"
    """A CSV table of units (also that of RTS-GMLC), `rts24` for the bundled one, or `case` for the network's own."""
    line_limit_scale: Positive = 1
    """Multiplies every line's and transformer's limit."""
    cost_segments: Annotated[
        Count, Field(le=200), Needs("with system.units=case", lambda table: table.units == "case")
    ] = 4
    """The steps into which the curved costs of a case's own generators are cut."""
    fuel_prices: Annotated[
        dict[str, Money], Needs("with a table of units in system.units", lambda table: table.units != "case")
    ] = Field(default_factory=dict)
    """Per MMBtu, for each fuel in the table of units. That of RTS-GMLC has its own, which these replace."""


class LoadSettings(Settings):
    shape: Annotated[Literal["flat", "winter", "summer"], NO_LOAD_FILE] = "flat"
    """A week of the IEEE Reliability Test System, whose peak is the network's load, or that load throughout."""
    scale: Annotated[Positive, NO_LOAD_FILE] = 1
    """Multiplies the shape."""
    actual: SeriesSource | None = Field(default=None, examples=["load.csv"])
    """The load in MW, in place of shape and scale: the whole system's, or a column for each area of the network."""
    forecast: Annotated[SeriesSource | None, BY_A_RUN] = Field(default=None, examples=["load_forecast.csv"])
    """Its day-ahead forecast as a plain series, in place of `forecast.model`."""


class SitedFarmSettings(Settings):
    name: str
    """Also the name of its series in `[forecast.series]`."""
    bus: Label
    """Where it feeds in."""
    capacity_mw: Positive
    """Its output never exceeds this."""
    capacity_factor: Annotated[Share, Field(gt=0, lt=1)] | None = None
    """Its files are scaled so that the actual one has this mean. Default: unscaled, or 0.3 if synthetic."""
    column: Label | None = None
    """Its column in the wind files."""
    price: SignedMoney = 0
    """Its offer, per MWh."""


class SystemWindSettings(Settings):
    actual: SeriesSource | None = Field(default=None, examples=["wind.csv"])
    """The power at hand in MW, with a column for each farm, or for units of RTS-GMLC. Default: synthetic."""
    forecast: Annotated[SeriesSource | None, BY_A_RUN] = Field(default=None, examples=["wind_forecast.csv"])
    """Its day-ahead forecast as plain series with the same columns, in place of `forecast.model`."""
    farms: list[SitedFarmSettings] = Field(default_factory=list)
    """Each has `name`, `bus` and `capacity_mw`, and may have `capacity_factor`, `column` and `price`."""

    @model_validator(mode="after")
    def _fits_together(self) -> "SystemWindSettings":
        names = [LOAD, *(farm.name for farm in self.farms)]
        if len(set(names)) < len(names):
            raise ValueError(f"each farm needs a name of its own, other than '{LOAD}'")
        if self.forecast and not self.actual:
            raise ValueError("`forecast` needs `actual`, the wind that it forecasts")
        return self

    def stands_in_for(self, unit: str) -> bool:
        """Whether one of the farms has a unit's name or its column, and so takes its place."""
        return any(fold(unit) in (fold(farm.name), fold(farm.column or "")) for farm in self.farms)


class SitedPlant(Settings):
    bus: Annotated[Label, ALWAYS_READ]
    """Where the plant is connected."""
    model: Literal["linear", "thermodynamic"] = "linear"
    """`linear` is the store of `[plant.linear]`; `thermodynamic` is the plant of the other tables."""
    air: Annotated[Literal["ideal", "real"], THERMODYNAMIC] = "ideal"
    """Whether the thermodynamic plant takes air as an ideal gas, or as it is measured."""
    size: Annotated[NonNegative, MAIN_SWITCH] = 1
    """Multiplies the linear store's powers and capacity. With 0 there is no plant of either kind."""
    initial_fill: Share = 0
    """The share of the capacity that is stored at the start, and that each day's schedule ends with."""
    pressure_margin_bar: Annotated[NonNegative, Field(le=10), THERMODYNAMIC] = 0.2
    """Schedules keep this far from the cavern's limits. Unless set, less in a huge cavern."""
    linear: Annotated[
        MarketStoreSettings, Needs("with plant.model=linear", lambda table: table.model == "linear")
    ]
    """The linear store."""
    compressor: Annotated[CompressorSettings | None, THERMODYNAMIC] = None
    """The low-pressure casing, and the motor."""
    booster: Annotated[CasingSettings | None, THERMODYNAMIC] = None
    """The high-pressure casing."""
    cavern: Annotated[CavernSettings | None, THERMODYNAMIC] = None
    """The air store."""
    recuperator: Annotated[
        RecuperatorSettings | None,
        THERMODYNAMIC,
        Needs("for a plant without a heat store", lambda table: not table.heat_store),
    ] = None
    """Warms the cavern's air with the exhaust. Default: there is none."""
    heat_store: Annotated[HeatStoreSettings | None, THERMODYNAMIC] = None
    """Keeps the heat of compression for an expander that burns nothing. Default: there is none."""
    expander: Annotated[ExpanderSettings | None, THERMODYNAMIC] = None
    """Throttle, combustion chambers, turbines and generator."""

    @model_validator(mode="after")
    def _has_its_parts(self) -> "SitedPlant":
        if self.model == "linear":
            return self
        if missing := [name for name in PARTS if getattr(self, name) is None]:
            raise ValueError(f"a thermodynamic plant needs [plant.{missing[0]}]")
        if self.size not in (0, 1):
            raise ValueError("size scales only the linear store. Change the machines and the cavern instead")
        try:
            cavern = self.physical().cavern
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        if 2 * self.pressure_margin_bar >= cavern.limits_bar[1] - cavern.limits_bar[0]:
            raise ValueError("pressure_margin_bar leaves no room between the cavern's limits")
        return self

    def figures(self) -> Figures:
        """The plant as straight lines, which is how the markets see it."""
        if self.model == "linear":
            return of_linear(self.linear.times(self.size))[0]
        plant = self.physical()
        figures, parameters = of_physical(plant, self.pressure_margin_bar)
        if not plant.heat_store:
            return figures
        heat = Heat(plant, figures, parameters.item(P.KG_PER_MWH))
        return replace(figures, usable_mwh=heat.warmed_air_mwh(figures.air, self.initial_fill))

    @property
    def stores_heat(self) -> bool:
        return bool(self.heat_store) and self.model == "thermodynamic"

    def physical(self) -> PlantSettings:
        """A heat store takes the place of a recuperator, which a scenario may have inherited."""
        warmer = "heat_store" if self.heat_store else "recuperator"
        return PlantSettings(
            **{name: getattr(self, name) for name in (*PARTS, warmer, "linear", "initial_fill", "air")}
        )


class NodalScenario(Scenario):
    default_currency: ClassVar[str] = "USD"

    system: SystemSettings
    """The network and its units."""
    load: LoadSettings = LoadSettings()
    """What the buses draw."""
    wind: SystemWindSettings = SystemWindSettings()
    """Wind farms, which the markets may curtail."""
    outages: Annotated[SystemOutageSettings, BY_A_RUN] = SystemOutageSettings()
    """Random failures."""
    plant: Annotated[SitedPlant | None, Needs("with a plant", lambda table: table.plant)] = None
    """The storage plant. Default: there is none."""
    fees: Annotated[FeeSettings, HAS_A_PLANT] = FeeSettings()
    """What is paid for each MWh, beside its price. Plans allow for it."""
    fuel: Annotated[Fuel | None, HAS_A_PLANT, BURNS_GAS] = None
    """What burning gas costs the plant."""
    grid: Annotated[GridSettings, HAS_A_PLANT] = GridSettings()
    """The limits of the plant's own connection, within which the markets dispatch it."""
    markets: NodalMarkets = NodalMarkets()
    """How the system is cleared."""
    forecast: Annotated[ForecastSettings, BY_A_RUN] = ForecastSettings()
    """What the day-ahead market believes about load and wind."""

    @model_validator(mode="after")
    def _plant_has_fuel(self) -> "NodalScenario":
        if self.plant and not (self.fuel or self.plant.stores_heat):
            raise ValueError("a plant needs [fuel], with gas_price and co2_price")
        return self

    def resolved(self) -> Self:
        plant, chosen = self.plant, "plant.pressure_margin_bar" in self.provenance.own
        if not plant or plant.model == "linear" or chosen:
            return self
        margin_bar = narrowed_margin_bar(plant.physical(), plant.pressure_margin_bar)
        return self.model_copy(update={"plant": plant.model_copy(update={"pressure_margin_bar": margin_bar})})

    def conditions(self) -> Answers:
        plant = self.plant
        return {
            HAS_A_PLANT: plant and plant.size,
            THERMODYNAMIC: plant and plant.model == "thermodynamic",
            BURNS_GAS: not (plant and plant.stores_heat),
            DRAWS_SCENARIOS: False,
        }

    def dormant(self) -> Dormant:
        """Also the forecast keys of a series that a file forecasts, of which only `scale` is read."""
        files = {LOAD: self.load.forecast} | {farm.name: self.wind.forecast for farm in self.wind.farms}
        if self.wind.actual and not self.wind.farms:
            files["the system's own farms"] = self.wind.forecast
        for name in (name for name in self.forecast.series if name not in files):
            files[name] = self.load.forecast if name.startswith(region_name("")) else self.wind.forecast
        dormant = super().dormant() | self.forecast.superseded(
            [name for name, file in files.items() if not file]
        )
        keys = ForecastModelSettings.model_fields.keys() - {"scale"}
        for name in (name for name, file in files.items() if file):
            table = f"forecast.series.{name}" if name in self.forecast.series else "forecast"
            dormant.pop(f"{table}.scale", None)
            if table != "forecast" or "forecast.model" in dormant:
                condition = f"without {'load' if files[name] is self.load.forecast else 'wind'}.forecast"
                dormant |= {f"{table}.{key}": condition for key in keys}
        return dormant
