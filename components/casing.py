"""A compressor casing: stages of equal pressure ratio, each followed by a cooler.

A stage takes the isentropic rise in enthalpy over its efficiency. For the ideal gas that is

    cp T_in (ratio^(R/cp) - 1) / efficiency
"""

import math
from typing import Annotated

from pydantic import Field

from components.air import AMBIENT_BAR, IDEAL, Air, Kelvin
from cosim.base.settings import Count, Efficiency, Settings
from cosim.simulation.wiring import Message


class CasingSettings(Settings):
    stages: Annotated[Count, Field(le=12)]
    """Each is followed by a cooler."""
    efficiency: Efficiency
    """Isentropic, for each stage, with the coolers' pressure losses included."""
    cooled_to_k: Kelvin
    """The air's temperature after each cooler."""

    def compress(
        self, inlet_k: float, ratio: float, air: Air = IDEAL, inlet_bar: float = AMBIENT_BAR
    ) -> tuple[float, float]:
        """The shaft work and the coolers' heat, in J/kg."""
        stage_ratio, bar, kelvin, work = math.pow(max(ratio, 1.0), 1 / self.stages), inlet_bar, inlet_k, 0.0
        for _ in range(self.stages):
            work += air.isentropic_change(bar, kelvin, bar * stage_ratio) / self.efficiency
            bar, kelvin = bar * stage_ratio, self.cooled_to_k
        return work, air.enthalpy(inlet_bar, inlet_k) + work - air.enthalpy(
            inlet_bar * ratio, self.cooled_to_k
        )


class CasingReport(Message):
    air_kg: float
    outlet_bar: float
    outlet_k: float
    consumed_j: float
    lost_j: float
    """The heat lost in the coolers and the drive."""


def run_casing(
    casing: CasingSettings,
    drive_efficiency: float,
    until: int,
    air_kg: float,
    *,
    inlet_k: float,
    inlet_bar: float,
    outlet_bar: float,
    air: Air = IDEAL,
) -> CasingReport:
    """What compressing this air takes and loses."""
    work, heat = casing.compress(inlet_k, outlet_bar / inlet_bar, air, inlet_bar) if air_kg else (0.0, 0.0)
    return {
        "until": until,
        "air_kg": air_kg,
        "outlet_bar": outlet_bar,
        "outlet_k": casing.cooled_to_k,
        "consumed_j": air_kg * work / drive_efficiency,
        "lost_j": air_kg * (heat + work * (1 / drive_efficiency - 1)),
    }
