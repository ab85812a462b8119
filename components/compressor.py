"""The compressor (low-pressure casing) and the booster (high-pressure casing), on one motor.

A casing has stages of equal pressure ratio, each followed by a cooler. A stage heats the air by

    T_in (ratio^(R/cp) - 1) / efficiency

The motor's power is fixed, so the air per MWh falls as the booster works against a fuller cavern.
"""

import math
from typing import Annotated, TypedDict

from pydantic import Field

from components.air import AMBIENT_BAR, CP, EXPONENT
from components.cavern import Kelvin
from components.machine import Duty, MachineSettings
from cosim.settings import Count, Efficiency, Positive, Settings
from cosim.wiring import Message


class CasingSettings(Settings):
    stages: Annotated[Count, Field(le=12)]
    """Each is followed by a cooler."""
    efficiency: Efficiency
    """Isentropic, for each stage, with the coolers' pressure losses included."""
    cooled_to_k: Kelvin
    """The air's temperature after each cooler."""

    def compress(self, inlet_k: float, ratio: float) -> tuple[float, float]:
        """The shaft work and the coolers' heat, in J/kg."""
        heating = (math.pow(max(ratio, 1.0), EXPONENT / self.stages) - 1) / self.efficiency
        first_k, later_k = inlet_k * (1 + heating), self.cooled_to_k * (1 + heating)
        work = CP * heating * (inlet_k + (self.stages - 1) * self.cooled_to_k)
        return work, CP * (first_k + (self.stages - 1) * later_k - self.stages * self.cooled_to_k)


class CompressorSettings(CasingSettings, MachineSettings):
    power_mw: Positive
    """Drawn by the motor of compressor and booster together. It is on or off."""
    drive_efficiency: Efficiency
    """Of that motor, its gears and its bearings."""
    intake_k: Kelvin
    """The ambient air's temperature."""
    outlet_bar: Annotated[float, Field(strict=True, gt=AMBIENT_BAR)]
    """The pressure between compressor and booster."""

    @property
    def duty(self) -> Duty:
        return self.duty_between(self.power_mw, self.power_mw)


def electricity_j_per_kg(
    compressor: CompressorSettings, booster: CasingSettings, delivery_bar: float
) -> float:
    low, _ = compressor.compress(compressor.intake_k, compressor.outlet_bar / AMBIENT_BAR)
    high, _ = booster.compress(compressor.cooled_to_k, delivery_bar / compressor.outlet_bar)
    return (low + high) / compressor.drive_efficiency


class Intake(TypedDict):
    until: int
    in_kg: float


class Delivery(TypedDict):
    delivery_bar: float


class CasingReport(Message):
    air_kg: float
    outlet_bar: float
    outlet_k: float
    consumed_j: float
    lost_j: float
    """In the coolers and the drive."""


def _run_casing(
    casing: CasingSettings,
    drive: float,
    until: int,
    air_kg: float,
    inlet_k: float,
    inlet_bar: float,
    outlet_bar: float,
) -> CasingReport:
    work, heat = casing.compress(inlet_k, outlet_bar / inlet_bar) if air_kg else (0.0, 0.0)
    return {
        "until": until,
        "air_kg": air_kg,
        "outlet_bar": outlet_bar,
        "outlet_k": casing.cooled_to_k,
        "consumed_j": air_kg * work / drive,
        "lost_j": air_kg * (heat + work * (1 / drive - 1)),
    }


class Compressor:
    """Supplies the air that the cavern took in."""

    def __init__(self, settings: CompressorSettings) -> None:
        self._settings = settings

    def step(self, now: int, cavern: Intake) -> CasingReport:
        it = self._settings
        return _run_casing(
            it, it.drive_efficiency, cavern["until"], cavern["in_kg"], it.intake_k, AMBIENT_BAR, it.outlet_bar
        )


class Booster:
    """Takes the compressor's air on to the cavern's pressure."""

    def __init__(self, settings: CasingSettings, drive_efficiency: float) -> None:
        self._settings, self._drive = settings, drive_efficiency

    def step(self, now: int, air: CasingReport, order: Delivery) -> CasingReport:
        inlet = air["outlet_k"], air["outlet_bar"]
        return _run_casing(
            self._settings, self._drive, air["until"], air["air_kg"], *inlet, order["delivery_bar"]
        )
