"""A throttle and two fired turbine stages.

The throttle keeps an ideal gas's temperature. Each combustion chamber heats the air to a fixed temperature,
and each stage then cools it by

    efficiency T_in (1 - ratio^(-R/cp))

At part load the pressures before both stages fall in proportion to the flow (Stodola's law for choked stages).
The last stage then has less to expand, so each MWh takes more air and more fuel. The fuel's mass is neglected.
"""

import math
from typing import Literal, NamedTuple, TypedDict

from pydantic import model_validator

from components.air import AMBIENT_BAR, CP, EXPONENT, Kelvin
from components.machine import Duty, MachineSettings
from cosim.base.settings import Efficiency, Positive
from cosim.simulation.wiring import Message


class ExpanderSettings(MachineSettings):
    min_mw: Positive
    """The least steady output."""
    max_mw: Positive
    """The rated output."""
    ramp_mw_per_min: Positive
    """How fast the output can change between those two."""
    high_bar: Positive
    """Before the first stage at rated output. The cavern's air is throttled to this."""
    high_k: Kelvin
    """After the first combustion chamber."""
    low_bar: Positive
    """Before the second stage at rated output."""
    low_k: Kelvin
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
        if not AMBIENT_BAR < self.low_bar < self.high_bar:
            raise ValueError(
                f"low_bar ({self.low_bar:g}) must lie between ambient and high_bar ({self.high_bar:g})"
            )
        if self.low_k < Turbine(self).between_k:
            raise ValueError(f"low_k ({self.low_k:g}) is below the first stage's outlet temperature")
        return self

    @property
    def duty(self) -> Duty:
        return self.duty_between(self.min_mw, self.max_mw, self.ramp_mw_per_min)


class Fuels(NamedTuple):
    gas: float
    hydrogen: float


NO_FUELS = Fuels(0.0, 0.0)


class Turbine:
    """The expander's steady characteristic."""

    def __init__(self, settings: ExpanderSettings) -> None:
        self.settings = settings
        self.between_k = self._expanded(settings.high_k, settings.high_bar / settings.low_bar)
        self.rated_kg_s = (
            settings.max_mw * 1e6 / (settings.generator_efficiency * self._work(self._exhaust_k(1.0)))
        )

    def exhaust_k(self, flow_kg_s: float) -> float:
        return self._exhaust_k(flow_kg_s / self.rated_kg_s)

    def shaft_j_per_kg(self, flow_kg_s: float) -> float:
        return self._work(self.exhaust_k(flow_kg_s))

    def power_mw(self, flow_kg_s: float) -> float:
        return flow_kg_s * self.shaft_j_per_kg(flow_kg_s) * self.settings.generator_efficiency / 1e6

    def fuels_j_per_kg(self, inlet_k: float) -> Fuels:
        """The gas and the hydrogen that the two chambers take."""
        high, low = CP * (self.settings.high_k - inlet_k), CP * (self.settings.low_k - self.between_k)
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

    def _expanded(self, inlet_k: float, ratio: float) -> float:
        return inlet_k * (1 - self.settings.efficiency * (1 - math.pow(max(ratio, 1.0), -EXPONENT)))

    def _exhaust_k(self, flow_share: float) -> float:
        return self._expanded(self.settings.low_k, flow_share * self.settings.low_bar / AMBIENT_BAR)

    def _work(self, exhaust_k: float) -> float:
        return CP * (self.settings.high_k - self.between_k + self.settings.low_k - exhaust_k)


class Air(TypedDict):
    """What the cavern, or a recuperator after it, hands on."""

    until: int
    flow_s: float
    air_kg: float
    enthalpy_j: float


class ExpanderReport(Message):
    air_kg: float
    generated_j: float
    gas_j: float
    burnt_hydrogen_j: float
    lost_j: float
    """The energy lost with the exhaust and in the generator."""


class Expander:
    def __init__(self, settings: ExpanderSettings) -> None:
        self._turbine, self._generator = Turbine(settings), settings.generator_efficiency

    def step(self, now: int, air: Air) -> ExpanderReport:
        air_kg, shaft_j, fuels, exhaust_j = air["air_kg"], 0.0, NO_FUELS, 0.0
        if air_kg:
            flow_kg_s = air_kg / air["flow_s"]
            shaft_j = air_kg * self._turbine.shaft_j_per_kg(flow_kg_s)
            fuels = self._turbine.fuels_j_per_kg(air["enthalpy_j"] / (CP * air_kg))
            exhaust_j = air_kg * CP * self._turbine.exhaust_k(flow_kg_s)
        return {
            "until": air["until"],
            "air_kg": air_kg,
            "generated_j": shaft_j * self._generator,
            "gas_j": air_kg * fuels.gas,
            "burnt_hydrogen_j": air_kg * fuels.hydrogen,
            "lost_j": exhaust_j + shaft_j * (1 - self._generator),
        }
