"""Counterflow exchangers between the air and the liquid of a heat store.

    heat = effectiveness min(what the air, what the liquid would exchange on reaching the other's inlet temperature)

While the air is cooled, the liquid's flow is set so that the two are equal. The air loses a share of its pressure.
"""

from functools import lru_cache
from typing import Annotated, NamedTuple

from pydantic import Field

from components.air import Air, Kelvin
from cosim.base.jit import compiled, helper
from cosim.base.settings import Efficiency, Positive, Settings, Share

WATER = (415556.0, -2061.0, 6843.0, -3326.0, 965.0)
"""J/kg for the powers 1 to 5 of (T - 300 K) / 100 K. Fitted to CoolProp's water at 100 bar, to within 0.5 kJ/kg."""
COLDEST_WATER_K, HOTTEST_WATER_K = 273.15, 570.0


class Cooled(NamedTuple):
    """For each kg of air."""

    heat_j: float
    liquid_kg: float
    air_k: float
    """As the air came in."""


class ExchangerSettings(Settings):
    effectiveness: Annotated[Efficiency, Field(ge=0.3)]
    """Of each exchanger: one after each compressor stage, and one before each turbine stage."""
    pressure_loss: Annotated[Share, Field(le=0.2)] = 0.02
    """The share of its pressure that the air loses in each."""
    cold_k: Kelvin = 298.15
    """The cold tank's temperature. The liquid that returns is cooled to this."""
    heat_capacity_j_per_kg_k: Positive | None = Field(default=None, examples=[2300])
    """Of a liquid such as oil. Default: the liquid is water under pressure, which serves up to 570 K."""

    def liquid_j_per_kg(self, kelvin: float) -> float:
        """The liquid's enthalpy above that in the cold tank."""
        if capacity := self.heat_capacity_j_per_kg_k:
            return capacity * (kelvin - self.cold_k)
        return _water(kelvin) - _cold_water(self.cold_k)

    def liquid_k(self, j_per_kg: float) -> float:
        """The inverse of `liquid_j_per_kg`."""
        if capacity := self.heat_capacity_j_per_kg_k:
            return self.cold_k + j_per_kg / capacity
        return _water_k(float(j_per_kg), float(self.cold_k))

    def cool(self, air: Air, bar: float, enthalpy: float) -> Cooled:
        """What cold liquid takes from air that comes in at this state."""
        most_j = enthalpy - air.enthalpy(bar * (1 - self.pressure_loss), self.cold_k)
        liquid_j = self.liquid_j_per_kg(air_k := air.temperature_k(bar, enthalpy))
        if most_j <= 0 or liquid_j <= 0:
            return Cooled(0.0, 0.0, air_k)
        return Cooled(self.effectiveness * most_j, most_j / liquid_j, air_k)

    def heat_j_per_kg(self, air: Air, bar: float, enthalpy: float, hot_k: float, liquid_kg: float) -> float:
        """What this much hot liquid gives to a kg of air that comes in at this state."""
        by_air = air.enthalpy(bar * (1 - self.pressure_loss), hot_k) - enthalpy
        by_liquid = self.liquid_j_per_kg(hot_k) - self.liquid_j_per_kg(air.temperature_k(bar, enthalpy))
        return self.effectiveness * max(0.0, min(by_air, liquid_kg * by_liquid))


@helper
def _water(kelvin: float) -> float:
    x, (a, b, c, d, e) = (kelvin - 300) / 100, WATER
    return x * (a + x * (b + x * (c + x * (d + x * e))))


@compiled
def _water_k(j_per_kg: float, cold_k: float) -> float:
    """The temperature of water with so much more enthalpy than cold water has, by Newton's method."""
    kelvin, cold = cold_k, _water(cold_k)
    for _ in range(50):
        here = _water(kelvin) - cold
        change = (j_per_kg - here) / (_water(kelvin + 0.5) - cold - here) / 2
        kelvin += change
        if abs(change) < 1e-7:
            break
    return kelvin


_cold_water = lru_cache(_water)
"""For the cold tank, whose temperature does not change."""
