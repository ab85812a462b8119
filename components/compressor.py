"""The compressor: the low-pressure casing, and the motor that drives both it and the booster.

The motor's power is fixed, so the air per MWh falls as the booster works against a fuller cavern.
"""

from typing import Annotated, TypedDict

from pydantic import Field

from components.air import AMBIENT_BAR, IDEAL, Air, Kelvin
from components.ambient import Temperature
from components.booster import Booster as Booster  # It was released under this module's name.
from components.casing import CasingReport, CasingSettings, run_casing
from components.machine import Duty, MachineSettings
from cosim.base.settings import Efficiency, Positive


class CompressorSettings(CasingSettings, MachineSettings):
    power_mw: Positive
    """Drawn by the motor of compressor and booster together. It is on or off."""
    drive_efficiency: Efficiency
    """Of that motor, its gears and its bearings."""
    intake_k: Kelvin
    """The ambient air's temperature, unless `plant.ambient` gives a series."""
    outlet_bar: Annotated[float, Field(strict=True, gt=AMBIENT_BAR)]
    """The pressure between compressor and booster."""

    @property
    def duty(self) -> Duty:
        return self.duty_between(self.power_mw, self.power_mw)


def electricity_j_per_kg(
    compressor: CompressorSettings,
    booster: CasingSettings,
    delivery_bar: float,
    air: Air = IDEAL,
    intake_k: float | None = None,
) -> float:
    """What the motor draws to bring ambient air to a pressure, through both casings."""
    between_bar = compressor.outlet_bar
    low, _ = compressor.compress(intake_k or compressor.intake_k, between_bar / AMBIENT_BAR, air)
    high, _ = booster.compress(compressor.cooled_to_k, delivery_bar / between_bar, air, between_bar)
    return (low + high) / compressor.drive_efficiency


class Intake(TypedDict):
    until: int
    in_kg: float


class Compressor:
    """Supplies the air that the cavern took in."""

    def __init__(self, settings: CompressorSettings, air: Air = IDEAL) -> None:
        self._settings, self._air = settings, air

    def step(self, now: int, cavern: Intake, ambient: Temperature | None = None) -> CasingReport:
        settings = self._settings
        return run_casing(
            settings,
            settings.drive_efficiency,
            cavern["until"],
            cavern["in_kg"],
            inlet_k=ambient["temperature_k"] if ambient else settings.intake_k,
            inlet_bar=AMBIENT_BAR,
            outlet_bar=settings.outlet_bar,
            air=self._air,
        )
