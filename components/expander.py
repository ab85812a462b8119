"""A throttle and two fired turbine stages.

The throttle keeps the air's enthalpy. Each combustion chamber heats the air to a fixed temperature, and each stage
then gives its efficiency times the isentropic fall in enthalpy. For the ideal gas that is

    efficiency cp T_in (1 - ratio^(-R/cp))

At part load the pressures before both stages fall in proportion to the flow (Stodola's law for choked stages).
The last stage then has less to expand, so each MWh takes more air and more fuel. The fuel's mass is neglected.
"""

from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, TypedDict

from pydantic import Field, model_validator

from components import air as air_models
from components.air import AMBIENT_BAR, IDEAL, Kelvin
from components.machine import Duty, MachineSettings
from cosim.base.dormancy import Needs
from cosim.base.settings import Count, Efficiency, Positive
from cosim.simulation.wiring import Message

FIRED = Needs("for a plant without a heat store", lambda table: not table.stages)


class Firing(NamedTuple):
    """The air before each stage at rated output."""

    high_bar: float
    high_k: float
    low_bar: float
    low_k: float


class ExpanderSettings(MachineSettings):
    min_mw: Positive
    """The least steady output."""
    max_mw: Positive
    """The rated output."""
    ramp_mw_per_min: Positive
    """How fast the output can change between those two."""
    stages: Annotated[Count, Field(le=12)] | None = Field(default=None, examples=[3])
    """For a plant with a heat store: its unfired stages. Default: two fired ones, which need the next four keys."""
    high_bar: Positive | None = Field(default=None, examples=[42])
    """Before the first stage at rated output. The cavern's air is throttled to this. Unfired stages may do without."""
    high_k: Annotated[Kelvin | None, FIRED] = Field(default=None, examples=[763])
    """After the first combustion chamber."""
    low_bar: Annotated[Positive | None, FIRED] = Field(default=None, examples=[11])
    """Before the second stage at rated output."""
    low_k: Annotated[Kelvin | None, FIRED] = Field(default=None, examples=[1218])
    """After the second combustion chamber."""
    efficiency: Efficiency
    """Isentropic, for each stage."""
    generator_efficiency: Efficiency
    """From shaft to grid."""

    hydrogen: Literal["none", "high", "both"] = "none"
    """Which chambers burn hydrogen in place of gas: none, the high-pressure one, or both."""

    @model_validator(mode="after")
    def _can_work(self) -> "ExpanderSettings":
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g})")
        if self.stages:
            return self
        if not AMBIENT_BAR < self.firing.low_bar < self.firing.high_bar:
            raise ValueError(
                f"low_bar ({self.low_bar:g}) must lie between ambient and high_bar ({self.high_bar:g})"
            )
        if self.firing.low_k < Turbine(self).between_k:
            raise ValueError(f"low_k ({self.low_k:g}) is below the first stage's outlet temperature")
        return self

    @property
    def firing(self) -> Firing:
        if missing := [key for key in Firing._fields if getattr(self, key) is None]:
            raise ValueError(
                f"a fired expander needs {', '.join(missing)}. One with a heat store needs stages"
            )
        return Firing(*(getattr(self, key) for key in Firing._fields))

    @property
    def duty(self) -> Duty:
        return self.duty_between(self.min_mw, self.max_mw, self.ramp_mw_per_min)


class Fuels(NamedTuple):
    gas: float
    hydrogen: float


NO_FUELS = Fuels(0.0, 0.0)


class Enthalpies(NamedTuple):
    """Before and after each stage, in J/kg."""

    high_in: float
    high_out: float
    low_in: float
    low_out: float

    @property
    def shaft(self) -> float:
        return self.high_in - self.high_out + self.low_in - self.low_out


class Turbine:
    """The expander's steady characteristic."""

    def __init__(self, settings: ExpanderSettings, air: air_models.Air = IDEAL) -> None:
        self.settings, self._firing, self._air = settings, settings.firing, air
        self._at_share = lru_cache(maxsize=8)(self._enthalpies)
        rated = self._at_share(1.0)
        self.between_k = air.temperature_k(self._firing.low_bar, rated.high_out)
        self.rated_kg_s = settings.max_mw * 1e6 / (settings.generator_efficiency * rated.shaft)

    def at(self, flow_kg_s: float) -> Enthalpies:
        return self._at_share(flow_kg_s / self.rated_kg_s)

    def exhaust_k(self, flow_kg_s: float) -> float:
        return self._air.temperature_k(AMBIENT_BAR, self.at(flow_kg_s).low_out)

    def shaft_j_per_kg(self, flow_kg_s: float) -> float:
        return self.at(flow_kg_s).shaft

    def power_mw(self, flow_kg_s: float) -> float:
        return flow_kg_s * self.shaft_j_per_kg(flow_kg_s) * self.settings.generator_efficiency / 1e6

    def fuels_j_per_kg(self, inlet_k: float) -> Fuels:
        """The gas and the hydrogen that the two chambers take at rated output."""
        return self.fuels_at(self.rated_kg_s, self._air.enthalpy(self._firing.high_bar, inlet_k))

    def fuels_at(self, flow_kg_s: float, inlet_j_per_kg: float) -> Fuels:
        """The same at any flow, from the enthalpy of the air that comes in."""
        stages = self.at(flow_kg_s)
        high, low = stages.high_in - inlet_j_per_kg, stages.low_in - stages.high_out
        if self.settings.hydrogen == "none":
            return Fuels(high + low, 0.0)
        return Fuels(low, high) if self.settings.hydrogen == "high" else Fuels(0.0, high + low)

    def flow_kg_s(self, power_mw: float) -> float:
        """The inverse of `power_mw`, by the secant method."""
        before, missed_before = 0.0, -power_mw
        flow = self.rated_kg_s * power_mw / self.settings.max_mw
        for _ in range(50):
            missed = self.power_mw(flow) - power_mw
            if abs(missed) <= 1e-14 * power_mw or missed == missed_before:
                break
            correction = missed * (flow - before) / (missed - missed_before)
            before, missed_before, flow = flow, missed, flow - correction
        return flow

    def _enthalpies(self, flow_share: float) -> Enthalpies:
        firing, efficiency, air = self._firing, self.settings.efficiency, self._air
        share = max(flow_share, AMBIENT_BAR / firing.low_bar)
        high_bar, low_bar = share * firing.high_bar, share * firing.low_bar
        high_in, low_in = air.enthalpy(high_bar, firing.high_k), air.enthalpy(low_bar, firing.low_k)
        return Enthalpies(
            high_in,
            high_in + efficiency * air.isentropic_change(high_bar, firing.high_k, low_bar),
            low_in,
            low_in + efficiency * air.isentropic_change(low_bar, firing.low_k, AMBIENT_BAR),
        )


class AirSupply(TypedDict):
    """What the cavern, or a recuperator after it, hands on."""

    until: int
    flow_s: float
    air_kg: float
    enthalpy_j: float


class ExpanderReport(Message):
    air_kg: float
    """The air that it took."""
    generated_j: float
    """Electricity, at the meter."""
    gas_j: float
    """Fuels count by their lower heating value."""
    burnt_hydrogen_j: float
    lost_j: float
    """The energy lost with the exhaust and in the generator."""


class Expander:
    def __init__(self, settings: ExpanderSettings, air: air_models.Air = IDEAL) -> None:
        self.settings = settings
        self._turbine, self._generator = Turbine(settings, air), settings.generator_efficiency

    def step(self, now: int, air: AirSupply) -> ExpanderReport:
        air_kg, shaft_j, fuels, exhaust_j = air["air_kg"], 0.0, NO_FUELS, 0.0
        if air_kg:
            flow_kg_s = air_kg / air["flow_s"]
            shaft_j = air_kg * self._turbine.shaft_j_per_kg(flow_kg_s)
            fuels = self._turbine.fuels_at(flow_kg_s, air["enthalpy_j"] / air_kg)
            exhaust_j = air_kg * self._turbine.at(flow_kg_s).low_out
        return {
            "until": air["until"],
            "air_kg": air_kg,
            "generated_j": shaft_j * self._generator,
            "gas_j": air_kg * fuels.gas,
            "burnt_hydrogen_j": air_kg * fuels.hydrogen,
            "lost_j": exhaust_j + shaft_j * (1 - self._generator),
        }
