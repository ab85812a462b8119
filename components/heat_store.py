"""A heat store of two tanks. The compressor's exchangers fill the hot one, and the expander's draw from it.

The hot tank is well mixed, and cools towards the cold one's temperature. What does not fit into it is cooled and
goes back, as does the liquid that has warmed the air. Heat is counted above the cold tank's.
"""

import math
from typing import Annotated, NamedTuple, TypedDict

from pydantic import Field

from components.air import J_PER_MWH, Air
from components.casing import CasingReport
from components.exchanger import ExchangerSettings
from components.expander import AirSupply
from components.tank import ROUNDING
from cosim.base.clock import DAY
from cosim.base.errors import RunError
from cosim.base.settings import NonNegative, Positive
from cosim.simulation.wiring import Message


class HeatStoreSettings(ExchangerSettings):
    capacity_mwh: Positive | None = Field(default=None, examples=[1500])
    """The heat in the full hot tank at its design temperature. Default: as much as filling the cavern gives."""
    loss_per_day: Annotated[NonNegative, Field(le=0.5)] = 0.01
    """The share of its heat that the hot tank loses in a day, by cooling down."""


class HeatDesign(NamedTuple):
    """What follows for the store from the plant's other parts."""

    hot_k: float
    """Of the liquid that charging makes at full load, in the middle of the cavern's range."""
    made_kg: float
    drawn_kg: float
    """The liquid for each kg of air, in charging and in discharging."""
    capacity_kg: float
    capacity_mwh: float


class Reheating(TypedDict):
    exchanger_inlets: list[tuple[float, float]]
    """The air's pressure and enthalpy before each of the expander's exchangers, by the turbines' characteristic."""


class HeatStoreReport(Message):
    level_mwh: float
    """The hot tank's heat, above the cold tank's temperature."""
    liquid_kg: float
    """In the hot tank."""
    fill: float
    """Of the hot tank, by its liquid."""
    hot_k: float
    """Of that liquid."""
    heats_j: list[float]
    """What each exchanger gave to the air for the expander."""
    cooled_j: float
    """Lost through the tank's wall."""
    spilled_j: float
    """Lost because the tank was full."""
    returned_j: float
    """Lost with the liquid that had warmed the air."""


class HeatStore:
    def __init__(
        self, settings: HeatStoreSettings, design: HeatDesign, fill: float, start: int, air: Air
    ) -> None:
        """Its life begins at `start`, with the liquid at the design temperature."""
        self.settings, self._design, self._start, self._air = settings, design, start, air
        self._liquid_kg, self._j_per_kg = fill * design.capacity_kg, settings.liquid_j_per_kg(design.hot_k)
        self._hot_k = design.hot_k

    def initial(self) -> HeatStoreReport:
        return self._report(0, [], 0.0, 0.0, 0.0)

    def step(
        self, now: int, cavern: AirSupply, order: Reheating, compressor: CasingReport, booster: CasingReport
    ) -> HeatStoreReport:
        heats_j, returned_j = self._give(cavern, order) if cavern["air_kg"] else ([], 0.0)
        casings = compressor, booster
        spilled_j = self._take(
            sum(each["liquid_kg"] for each in casings), sum(each["stored_j"] for each in casings)
        )
        cooled_j = self._cool(max(0, cavern["until"] - max(now, self._start)))
        self._hot_k = self.settings.liquid_k(self._j_per_kg)
        return self._report(cavern["until"], heats_j, cooled_j, spilled_j, returned_j)

    def _give(self, cavern: AirSupply, order: Reheating) -> tuple[list[float], float]:
        """The exchangers share the liquid equally. Returns the heat of each, and that which the liquid keeps."""
        air_kg, drawn_kg = cavern["air_kg"], self._design.drawn_kg
        (first_bar, _), *later = order["exchanger_inlets"]
        inlets = [(first_bar, cavern["enthalpy_j"] / air_kg), *later]
        heats_j = [
            air_kg
            * self.settings.heat_j_per_kg(self._air, bar, enthalpy, self._hot_k, drawn_kg / len(inlets))
            for bar, enthalpy in inlets
        ]
        self._liquid_kg -= air_kg * drawn_kg
        if self._liquid_kg < -1e3 * ROUNDING * self._design.capacity_kg:
            raise RunError(f"{-self._liquid_kg:.3g} kg more hot liquid was drawn than the heat store held")
        return heats_j, air_kg * drawn_kg * self._j_per_kg - sum(heats_j)

    def _take(self, liquid_kg: float, heat_j: float) -> float:
        """Mix hot liquid in. Returns the heat of that which no longer fits."""
        if not liquid_kg:
            return 0.0
        mixed_kg = self._liquid_kg + liquid_kg
        self._j_per_kg = (self._liquid_kg * self._j_per_kg + heat_j) / mixed_kg
        self._liquid_kg = min(mixed_kg, self._design.capacity_kg)
        return (mixed_kg - self._liquid_kg) * self._j_per_kg

    def _cool(self, seconds: int) -> float:
        lost_j_per_kg = self._j_per_kg * (1 - math.pow(1 - self.settings.loss_per_day, seconds / DAY))
        self._j_per_kg -= lost_j_per_kg
        return self._liquid_kg * lost_j_per_kg

    def _report(
        self, until: int, heats_j: list[float], cooled_j: float, spilled_j: float, returned_j: float
    ) -> HeatStoreReport:
        return {
            "until": until,
            "level_mwh": self._liquid_kg * self._j_per_kg / J_PER_MWH,
            "liquid_kg": self._liquid_kg,
            "fill": self._liquid_kg / self._design.capacity_kg,
            "hot_k": self._hot_k,
            "heats_j": heats_j,
            "cooled_j": cooled_j,
            "spilled_j": spilled_j,
            "returned_j": returned_j,
        }
