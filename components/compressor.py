"""The compressor: the low-pressure casing, and the motor that drives both it and the booster.

The motor's power is what is set, so the air per MWh falls as the booster works against a fuller cavern. At part
load the flow is a straight line in the power, and the work beyond that of full load is lost.
"""

from typing import Annotated, TypedDict

from pydantic import Field

from components.air import AMBIENT_BAR, IDEAL, Air, Kelvin
from components.ambient import Temperature
from components.booster import Booster as Booster  # It was released under this module's name.
from components.booster import Delivery
from components.casing import CasingReport, CasingSettings, Compressed, run_casing
from components.exchanger import ExchangerSettings
from components.machine import Duty, LoadLine, MachineSettings
from cosim.base.dormancy import Needs
from cosim.base.settings import Efficiency, Positive


class CompressorSettings(CasingSettings, MachineSettings):
    power_mw: Positive
    """Drawn by the motor of compressor and booster together, at full load."""
    min_load: Efficiency = 1
    """The least steady load, as a share of that. With 1 it is on or off."""
    min_load_efficiency: Annotated[
        Efficiency, Needs("with {table}.min_load below 1", lambda table: table.min_load < 1)
    ] = 0.9
    """The air for each MWh at the least load, as a share of that at full load."""
    drive_efficiency: Efficiency
    """Of that motor, its gears and its bearings."""
    intake_k: Kelvin
    """The ambient air's temperature, unless `plant.ambient` gives a series."""
    outlet_bar: Annotated[float, Field(strict=True, gt=AMBIENT_BAR)]
    """The pressure between compressor and booster."""

    @property
    def duty(self) -> Duty:
        return self.duty_between(self.min_load * self.power_mw, self.power_mw)

    @property
    def useful_mw(self) -> LoadLine:
        """The power that would give the same air at the efficiency of full load."""
        if self.min_load == 1:
            return LoadLine(0.0, 1.0)
        per_mw = (1 - self.min_load * self.min_load_efficiency) / (1 - self.min_load)
        return LoadLine(self.power_mw * (1 - per_mw), per_mw)


def through_casings(
    compressor: CompressorSettings,
    booster: CasingSettings,
    delivery_bar: float,
    air: Air = IDEAL,
    intake_k: float | None = None,
    exchangers: ExchangerSettings | None = None,
) -> Compressed:
    """What both casings together do to a kg of ambient air."""
    between_bar = compressor.outlet_bar
    low = compressor.compressed(intake_k or compressor.intake_k, AMBIENT_BAR, between_bar, air, exchangers)
    high = booster.compressed(low.outlet_k, between_bar, delivery_bar, air, exchangers)
    return Compressed(
        low.work_j + high.work_j,
        low.cooled_j + high.cooled_j,
        high.outlet_k,
        low.stored_j + high.stored_j,
        low.liquid_kg + high.liquid_kg,
        max(low.hottest_k, high.hottest_k),
    )


def electricity_j_per_kg(
    compressor: CompressorSettings,
    booster: CasingSettings,
    delivery_bar: float,
    air: Air = IDEAL,
    intake_k: float | None = None,
) -> float:
    """What the motor draws to bring ambient air to a pressure, through both casings."""
    return (
        through_casings(compressor, booster, delivery_bar, air, intake_k).work_j / compressor.drive_efficiency
    )


class Intake(TypedDict):
    until: int
    in_kg: float


class Compressor:
    """Supplies the air that the cavern took in."""

    def __init__(
        self, settings: CompressorSettings, air: Air = IDEAL, exchangers: ExchangerSettings | None = None
    ) -> None:
        self.settings, self._air, self._exchangers = settings, air, exchangers

    def step(
        self, now: int, cavern: Intake, ambient: Temperature | None = None, order: Delivery | None = None
    ) -> CasingReport:
        settings = self.settings
        return run_casing(
            settings,
            settings.drive_efficiency * (order.get("load_efficiency", 1.0) if order else 1.0),
            cavern["until"],
            cavern["in_kg"],
            inlet_k=ambient["temperature_k"] if ambient else settings.intake_k,
            inlet_bar=AMBIENT_BAR,
            outlet_bar=settings.outlet_bar,
            air=self._air,
            exchangers=self._exchangers,
        )
