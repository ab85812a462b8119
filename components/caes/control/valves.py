"""The air flows that a load needs, by the machines' characteristics. The stores report what really flowed."""

import math
from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from components.air import J_PER_MWH
from components.caes.settings import PlantSettings
from components.expander import Turbine
from components.heat_store import HeatStoreReport
from components.tank import ROUNDING, TankReport
from components.unfired_expander import Supply, UnfiredTurbine
from cosim.base.clock import HOUR


class Flows(TypedDict):
    in_kg_s: float
    """Into the cavern."""
    inflow_k: float
    """Of that air."""
    delivery_bar: float
    """The pressure that the booster must reach."""
    inflow_j_per_kg: NotRequired[float]
    """With any part of yours: the inflow's enthalpy."""
    casing_kg_s: NotRequired[float]
    """With any part of yours: the flow from the compressor into the booster."""
    out_kg_s: float
    """Out of the cavern."""
    exhaust_k: float
    """The expander's, by its settings."""
    fuel_s: float
    """For how many seconds of the interval there is fuel, or stored heat."""
    load_efficiency: NotRequired[float]
    """With a compressor that has part load: its air for each MWh, as a share of that at full load."""
    exchanger_inlets: NotRequired[list[tuple[float, float]]]
    """With a heat store: the air's pressure and enthalpy before each of the expander's exchangers."""


class Valves:
    def __init__(self, plant: PlantSettings) -> None:
        self._plant = plant
        self._turbine = plant.turbine() if plant.model == "thermodynamic" else None
        self._drawn_kg = plant.heat_design().drawn_kg if plant.stores_heat else 0.0
        self._inflow_k = plant.booster.cooled_to_k if plant.has_parts else 0.0
        self._has_part_load = plant.has_parts and plant.compressor.min_load < 1

    def flows(
        self,
        power_mw: float,
        seconds: int,
        store: Mapping[str, Any],
        intake_k: float | None = None,
        heat_store: HeatStoreReport | None = None,
    ) -> Flows:
        """The flows for a load over an interval. Without a report of a heat store, that is taken to be as designed."""
        plant, turbine = self._plant, self._turbine
        flows: Flows = {
            "in_kg_s": 0.0,
            "inflow_k": self._inflow_k,
            "delivery_bar": 0.0,
            "out_kg_s": 0.0,
            "exhaust_k": 0.0,
            "fuel_s": seconds,
        }
        if self._has_part_load:
            flows["load_efficiency"] = 1.0
        if plant.heat_store:
            flows["exchanger_inlets"] = []
        if isinstance(turbine, UnfiredTurbine) and power_mw > 0:
            self._reheat(flows, turbine, power_mw, store, heat_store)
        elif isinstance(turbine, Turbine) and power_mw > 0:
            flows["out_kg_s"] = turbine.flow_kg_s(power_mw)
            flows["exhaust_k"] = turbine.exhaust_k(flows["out_kg_s"])
        elif turbine and power_mw < 0:
            self._charge(flows, -power_mw, store, intake_k)
        return flows

    def _charge(
        self, flows: Flows, power_mw: float, store: Mapping[str, Any], intake_k: float | None
    ) -> None:
        """Set the inflow. The booster works against the pressure that is expected halfway through the interval."""
        plant, useful_mw = self._plant, self._plant.compressor.useful_mw.at(power_mw)
        at_first = useful_mw * 1e6 / plant.charging_j_per_kg(store["pressure_bar"], intake_k)
        halfway_bar = store["pressure_bar"] * (1 + at_first * flows["fuel_s"] / 2 / store["mass_kg"])
        flows["delivery_bar"] = min(halfway_bar, plant.cavern.max_pressure_bar)
        charged = plant.charged(flows["delivery_bar"], intake_k)
        flows["in_kg_s"] = useful_mw * 1e6 / (charged.work_j / plant.compressor.drive_efficiency)
        flows["inflow_k"] = charged.outlet_k
        if "load_efficiency" in flows:
            flows["load_efficiency"] = useful_mw / power_mw

    def _reheat(
        self,
        flows: Flows,
        turbine: UnfiredTurbine,
        power_mw: float,
        store: Mapping[str, Any],
        heat_store: HeatStoreReport | None,
    ) -> None:
        """Set an unfired expander's flow, at the pressure expected halfway. It ends when the hot tank is empty."""
        drawn = turbine.rated_kg_s * power_mw / turbine.settings.max_mw * flows["fuel_s"] / store["mass_kg"]
        halfway_bar = max(store["pressure_bar"] * (1 - drawn / 2), self._plant.cavern.working_bar[0])
        hot_k = heat_store["hot_k"] if heat_store else turbine.usual.hot_k
        flows["out_kg_s"], expansion = turbine.at_load(
            power_mw, Supply(halfway_bar, store["temperature_k"], hot_k)
        )
        flows["exchanger_inlets"] = expansion.inlets
        if heat_store:
            lasts_s = max(heat_store["liquid_kg"], 0.0) / (self._drawn_kg * flows["out_kg_s"])
            flows["fuel_s"] = min(flows["fuel_s"], lasts_s)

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
        if isinstance(self._turbine, Turbine):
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
