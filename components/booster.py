"""The booster: the high-pressure casing, on the compressor's motor."""

from typing import TypedDict

from components.air import IDEAL, Air
from components.casing import CasingReport, CasingSettings, run_casing


class Delivery(TypedDict):
    delivery_bar: float


class Booster:
    """Takes the compressor's air on to the cavern's pressure."""

    def __init__(self, settings: CasingSettings, drive_efficiency: float, air: Air = IDEAL) -> None:
        self._settings, self._drive, self._air = settings, drive_efficiency, air

    def step(self, now: int, air: CasingReport, order: Delivery) -> CasingReport:
        return run_casing(
            self._settings,
            self._drive,
            air["until"],
            air["air_kg"],
            inlet_k=air["outlet_k"],
            inlet_bar=air["outlet_bar"],
            outlet_bar=order["delivery_bar"],
            air=self._air,
        )
