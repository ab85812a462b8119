"""Turbine stages of equal pressure ratio that burn nothing. A heat store's exchanger warms the air before each.

At rated output the first exchanger gets the cavern's whole pressure, or `high_bar` if the air is throttled. At part
load a throttle lowers that pressure in proportion to the flow, as in the fired expander, so each MWh takes more air.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypedDict

from components.air import AMBIENT_BAR, Air
from components.exchanger import ExchangerSettings
from components.expander import AirSupply, ExpanderReport, ExpanderSettings


class Supply(NamedTuple):
    """The cavern's air, and the hot tank."""

    bar: float
    kelvin: float
    hot_k: float


class Expansion(NamedTuple):
    shaft_j_per_kg: float
    exhaust_j_per_kg: float
    inlets: list[tuple[float, float]]
    """The pressure and the enthalpy before each exchanger."""


class UnfiredTurbine:
    """The steady characteristic. Where no supply is given, it is the usual one."""

    def __init__(
        self,
        settings: ExpanderSettings,
        exchangers: ExchangerSettings,
        liquid_kg: float,
        usual: Supply,
        air: Air,
    ) -> None:
        """`liquid_kg` is drawn for each kg of air."""
        self.settings, self.usual, self._exchangers, self._air = settings, usual, exchangers, air
        self._stages = settings.stages or 1
        self._liquid_kg = liquid_kg / self._stages
        self.rated_kg_s = self.flow_kg_s(settings.max_mw)

    def flow_kg_s(self, power_mw: float, supply: Supply | None = None) -> float:
        return self.at_load(power_mw, supply or self.usual)[0]

    def at_load(self, power_mw: float, supply: Supply) -> tuple[float, Expansion]:
        """The flow for an output, and how it expands. The share of the rated flow is found by the secant method."""
        settings, air, enthalpy = self.settings, self._air, self._air.enthalpy(supply.bar, supply.kelvin)
        top_bar, load = min(supply.bar, settings.high_bar or math.inf), power_mw / settings.max_mw

        def heat(_: int, bar: float, inlet: float) -> float:
            return self._exchangers.heat_j_per_kg(air, bar, inlet, supply.hot_k, self._liquid_kg)

        rated = expansion = self.expand(top_bar, enthalpy, heat)
        # Below this share the throttle leaves the stages nothing to expand.
        stalled = AMBIENT_BAR / top_bar / (1 - self._exchangers.pressure_loss) ** self._stages
        before, missed_before, share = 1.0, 1 - load, max(load, 2 * stalled)
        for _ in range(50 if abs(load - 1) > 1e-9 else 0):
            expansion = self.expand(share * top_bar, enthalpy, heat)
            missed = share * expansion.shaft_j_per_kg / rated.shaft_j_per_kg - load
            if abs(missed) < 1e-6 or missed == missed_before:
                break
            correction = missed * (share - before) / (missed - missed_before)
            before, missed_before, share = share, missed, share - correction
        return power_mw * 1e6 / (settings.generator_efficiency * expansion.shaft_j_per_kg), expansion

    def expand(self, bar: float, enthalpy: float, heat: Callable[[int, float, float], float]) -> Expansion:
        """From the throttle on. `heat` gives an exchanger's J/kg, by its number and the air's pressure and enthalpy."""
        air, kept, shaft, inlets = self._air, 1 - self._exchangers.pressure_loss, 0.0, []
        ratio = max(1.0, kept * math.pow(bar / AMBIENT_BAR, 1 / self._stages))
        for stage in range(self._stages):
            inlets.append((bar, enthalpy))
            enthalpy, bar = enthalpy + heat(stage, bar, enthalpy), bar * kept
            work = -self.settings.efficiency * air.isentropic_change(
                bar, air.temperature_k(bar, enthalpy), bar / ratio
            )
            shaft, enthalpy, bar = shaft + work, enthalpy - work, bar / ratio
        return Expansion(shaft, enthalpy, inlets)


class Throttled(TypedDict):
    exchanger_inlets: list[tuple[float, float]]


class Heats(TypedDict):
    heats_j: list[float]


class UnfiredExpander:
    def __init__(self, turbine: UnfiredTurbine) -> None:
        self.settings = turbine.settings
        self._turbine, self._generator = turbine, turbine.settings.generator_efficiency

    def step(self, now: int, air: AirSupply, heat_store: Heats, order: Throttled) -> ExpanderReport:
        air_kg, shaft_j, exhaust_j = air["air_kg"], 0.0, 0.0
        if air_kg:
            bar, heats_j = order["exchanger_inlets"][0][0], heat_store["heats_j"]
            expansion = self._turbine.expand(
                bar, air["enthalpy_j"] / air_kg, lambda n, *_: heats_j[n] / air_kg
            )
            shaft_j, exhaust_j = air_kg * expansion.shaft_j_per_kg, air_kg * expansion.exhaust_j_per_kg
        return {
            "until": air["until"],
            "air_kg": air_kg,
            "generated_j": shaft_j * self._generator,
            "gas_j": 0.0,
            "burnt_hydrogen_j": 0.0,
            "lost_j": exhaust_j + shaft_j * (1 - self._generator),
        }
