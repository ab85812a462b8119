"""From a nodal scenario's settings and files to its power system."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from components.machine import Duty
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR, MINUTE
from cosim.base.errors import InputError
from cosim.scenario.inputs import Inputs
from markets.fees import Basis
from markets.nodal.readers import gmlc_table
from markets.nodal.readers.fleet import Fleet
from markets.nodal.readers.matpower import MatpowerCase
from markets.nodal.readers.networks import read_case
from markets.nodal.readers.unit_table import read_unit_table, units_of
from markets.nodal.system import (
    LoadRegion,
    OfferedStore,
    PowerLine,
    PowerNetwork,
    SitedFarm,
    System,
    ThermalUnit,
    region_name,
)
from scenarios.nodal.assumptions import published_table_cautions
from scenarios.nodal.settings import NodalScenario, SitedPlant


class Equipment(NamedTuple):
    """What `[system]` names, before any series is known."""

    network: PowerNetwork
    fleet: Fleet
    cautions: list[Caution]


def read_equipment(scenario: NodalScenario, inputs: Inputs) -> Equipment:
    settings, source = scenario.system, scenario.system.network
    paths = [source] if isinstance(source, Path) else []
    case = inputs.read("system.network", paths, f"network {source}", lambda: read_case(source))
    lines = tuple(_scaled(line, settings.line_limit_scale) for line in case.network.lines)
    return Equipment(replace(case.network, lines=lines), *_fleet(scenario, case, inputs))


def power_system(
    scenario: NodalScenario,
    equipment: Equipment,
    series: Collection[str],
    fuel_cost: float,
    fees: Mapping[Basis, float],
) -> System:
    """`series` names the loads and farms that files give.

    The plant is offered at `fuel_cost` for a MWh of gas, and with `fees` for each MWh by their basis.
    """
    network, fleet, _ = equipment
    units = fleet.units(with_series(scenario, fleet, series))
    if scenario.outages.units and not any(np.isfinite(unit.mttf_h) for unit in units):
        raise InputError(
            "outages.units: no unit has an mttf_h and an mttr_h. Add them to the table of units."
        )
    farms = [
        SitedFarm(
            farm.name, _bus(network, f"wind.farms.{farm.name}.bus", farm.bus), farm.capacity_mw, farm.price
        )
        for farm in scenario.wind.farms
    ]
    own = {farm.name for farm in farms}
    farms += [each.farm for each in fleet.followers if each.farm.name in series and each.farm.name not in own]
    regions = tuple(
        LoadRegion(region_name(area), load_mw / load_mw.sum())
        for area, load_mw in network.load_by_area.items()
        if region_name(area) in series and region_name(area) not in own
    )
    plant, store = scenario.plant, None
    if plant and plant.size:
        store = _store(plant, fuel_cost, fees, _bus(network, "plant.bus", plant.bus))
    return System(network, units, tuple(farms), store, regions)


def with_series(scenario: NodalScenario, fleet: Fleet, series: Collection[str]) -> set[str]:
    """The followers that have a series, or for which a farm of the scenario stands in."""
    names = (each.farm.name for each in fleet.followers)
    return {name for name in names if name in series or scenario.wind.stands_in_for(name)}


def _scaled(line: PowerLine, scale: float) -> PowerLine:
    steered_mw = line.steered_mw and (scale * line.steered_mw[0], scale * line.steered_mw[1])
    return replace(line, limit_mw=line.limit_mw * scale, steered_mw=steered_mw)


def _bus(network: PowerNetwork, key: str, name: str) -> int:
    try:
        return network.bus(name)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _fleet(scenario: NodalScenario, case: MatpowerCase, inputs: Inputs) -> tuple[Fleet, list[Caution]]:
    """The costs in a user's file are her own. Those of a named case or the bundled table are converted."""
    settings, source, rate = scenario.system, scenario.system.units, scenario.money_scale
    if source == "case":
        fleet, rate = case.fleet(settings.cost_segments), 1.0 if isinstance(settings.network, Path) else rate
        return replace(fleet, firm=tuple(unit.at_rate(rate) for unit in fleet.firm)), []
    if isinstance(source, Path):
        table = inputs.read("system.units", [source], "units", lambda: read_unit_table(source))
        rate = 1.0
    elif source == "rts24":
        table = read_unit_table(Path(str(files("scenarios.bundled") / "rts24-units.csv")))
    else:
        raise InputError(f"system.units: should be 'case', 'rts24' or a .csv file, not '{source}'.")
    if gmlc_table.NAME in table.columns:
        fleet = gmlc_table.fleet_of(table, case.network, settings.fuel_prices)
        return fleet, published_table_cautions(scenario, gmlc_table.fuels_of(table))
    fuel_prices = {name: price / rate for name, price in settings.fuel_prices.items()}
    return Fleet(tuple(unit.at_rate(rate) for unit in units_of(table, case.network, fuel_prices))), []


def _store(plant: SitedPlant, fuel_cost: float, fees: Mapping[Basis, float], bus: int) -> OfferedStore:
    """The plant as the markets see it: its planning figures, offered at its running costs."""
    linear = plant.linear.times(plant.size) if plant.model == "linear" else None
    figures = plant.figures()

    def machine(name: str, duty: Duty, per_h: float, per_mwh: float) -> ThermalUnit:
        points_mw = tuple(sorted({duty.min_mw, duty.max_mw}))
        return ThermalUnit(
            name,
            bus,
            points_mw,
            tuple(per_h + per_mwh * mw for mw in points_mw),
            ramp_mw_per_min=duty.ramp_mw_per_s * MINUTE,
            min_up_h=duty.min_run_s / HOUR,
            start_cost=duty.start_cost,
            start_min=duty.start_s / MINUTE,
        )

    no_load, per_mwh = ((fuel_cost + fees["gas"]) * each for each in figures.gas_mw)
    lowest, highest = figures.usable_mwh
    drawn_no_load_mw, drawn_per_mw = figures.drawn_mw
    turbine_per_mwh = per_mwh + fees["generated"]
    initial_mwh = plant.initial_fill * figures.capacity_mwh
    return OfferedStore(
        turbine=machine("turbine", figures.discharging, no_load, turbine_per_mwh),
        compressor=machine("compressor", figures.charging, 0, fees["consumed"]),
        stored_per_mwh=figures.stored_per_mwh,
        drawn_no_load_mw=drawn_no_load_mw,
        drawn_per_mw=drawn_per_mw,
        capacity_mwh=figures.capacity_mwh,
        lowest_mwh=lowest,
        highest_mwh=highest,
        end_mwh=min(max(initial_mwh, lowest), highest) if plant.initial_fill else 0.0,
        loss_per_h=linear.loss_per_h if linear else 0.0,
        simultaneous=linear.simultaneous if linear else False,
        gas_mw=figures.gas_mw,
        fuel_cost=fuel_cost,
    )
