"""A compressor casing: stages of equal pressure ratio, each followed by a cooler. A stage heats the air by

T_in (ratio^(R/cp) - 1) / efficiency
"""

import math
from typing import Annotated

from pydantic import Field

from components.air import CP, EXPONENT, Kelvin
from cosim.base.settings import Count, Efficiency, Settings
from cosim.simulation.wiring import Message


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
) -> CasingReport:
    """What compressing this air takes and loses."""
    work, heat = casing.compress(inlet_k, outlet_bar / inlet_bar) if air_kg else (0.0, 0.0)
    return {
        "until": until,
        "air_kg": air_kg,
        "outlet_bar": outlet_bar,
        "outlet_k": casing.cooled_to_k,
        "consumed_j": air_kg * work / drive_efficiency,
        "lost_j": air_kg * (heat + work * (1 / drive_efficiency - 1)),
    }
