"""The air flows that a load needs, by the machines' characteristics. The stores report what really flowed."""

import math
from collections.abc import Mapping
from typing import Any, TypedDict

from components.air import J_PER_MWH
from components.caes.settings import PlantSettings
from components.expander import Turbine
from components.tank import ROUNDING, TankReport
from cosim.base.clock import HOUR


class Flows(TypedDict):
    in_kg_s: float
    inflow_k: float
    delivery_bar: float
    out_kg_s: float
    exhaust_k: float
    fuel_s: float
    """For how many seconds of the interval there is fuel."""


class Valves:
    def __init__(self, plant: PlantSettings) -> None:
        self._plant = plant
        self._turbine = Turbine(plant.expander, plant.air_model) if plant.model == "thermodynamic" else None

    def flows(
        self, power_mw: float, seconds: int, store: Mapping[str, Any], intake_k: float | None = None
    ) -> Flows:
        plant, in_kg_s, delivery_bar, out_kg_s, exhaust_k = self._plant, 0.0, 0.0, 0.0, 0.0
        if self._turbine and power_mw > 0:
            out_kg_s = self._turbine.flow_kg_s(power_mw)
            exhaust_k = self._turbine.exhaust_k(out_kg_s)
        elif self._turbine and power_mw < 0:
            # The booster works against the pressure that is expected halfway through the interval.
            at_first = -power_mw * 1e6 / plant.charging_j_per_kg(store["pressure_bar"], intake_k)
            halfway_bar = store["pressure_bar"] * (1 + at_first * seconds / 2 / store["mass_kg"])
            delivery_bar = min(halfway_bar, plant.cavern.max_pressure_bar)
            in_kg_s = -power_mw * 1e6 / plant.charging_j_per_kg(delivery_bar, intake_k)
        return {
            "in_kg_s": in_kg_s,
            "inflow_k": plant.booster.cooled_to_k,
            "delivery_bar": delivery_bar,
            "out_kg_s": out_kg_s,
            "exhaust_k": exhaust_k,
            "fuel_s": seconds,
        }

    def hydrogen_s(
        self,
        power_mw: float,
        flows: Flows,
        electrolyzer_mw: float,
        store: Mapping[str, Any],
        tank: TankReport,
    ) -> float:
        """For how many seconds the tank, with what the electrolyzer adds meanwhile, can fuel this load."""
        plant, seconds, level_mwh = self._plant, flows["fuel_s"], tank["level_mwh"]
        if self._turbine:
            burnt_mw, extra_mwh = self._most_hydrogen(self._turbine, flows, store)
            level_mwh -= extra_mwh
        else:
            burnt_mw = plant.linear.hydrogen_share * plant.linear.fuel_mw(power_mw)
        if electrolyzer_mw and plant.electrolyzer:
            burnt_mw -= plant.electrolyzer.output(ideal=not self._turbine).at(electrolyzer_mw)
        slack_mwh = ROUNDING * (tank["level_mwh"] + tank["room_mwh"])
        if burnt_mw * seconds / HOUR <= level_mwh + slack_mwh:
            return seconds
        return level_mwh / burnt_mw * HOUR if level_mwh > 0 else 0.0

    def _most_hydrogen(self, turbine: Turbine, flows: Flows, store: Mapping[str, Any]) -> tuple[float, float]:
        """An upper bound on the hydrogen burnt in the interval.

        Returns the MW for the coldest air that can come, and the extra MWh while a cold recuperator warms up.
        """
        plant, out_kg_s = self._plant, flows["out_kg_s"]
        mass_kg, start_k = store["mass_kg"], min(store["temperature_k"], plant.cavern.wall_temperature_k)
        left = max(1 - out_kg_s * flows["fuel_s"] / mass_kg, plant.mass_kg(0) / mass_kg)
        capacities = plant.air_model.capacities(mass_kg / plant.cavern.volume_m3, start_k)
        air_k = start_k * math.pow(left, capacities.r / capacities.cv)
        warm = plant.fuels_j_per_kg(turbine, out_kg_s, store["pressure_bar"], air_k)
        cold = turbine.fuels_at(out_kg_s, plant.air_model.enthalpy(store["pressure_bar"], air_k))
        lag_s = plant.recuperator.lag_s if plant.recuperator else 0.0
        return out_kg_s * warm.hydrogen / 1e6, out_kg_s * (cold.hydrogen - warm.hydrogen) * lag_s / J_PER_MWH
