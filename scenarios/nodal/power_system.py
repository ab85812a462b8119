"""From a nodal scenario's settings and files to its power system."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from components.machine import Duty
from cosim.base.clock import HOUR, MINUTE
from cosim.base.errors import InputError
from cosim.scenario.inputs import Inputs
from markets.nodal.matpower import Case
from markets.nodal.networks import read_case
from markets.nodal.system import Farm, Network, Store, System, Unit
from markets.nodal.unit_table import read_unit_table, units_of
from scenarios.nodal.settings import NodalScenario, SitedPlant, SystemSettings


def power_system(scenario: NodalScenario, inputs: Inputs, fuel_cost: float | None = None) -> System:
    """The plant is offered at `fuel_cost` for each MWh of gas. The default suits a `[fuel]` table of numbers."""
    settings, source = scenario.system, scenario.system.network
    paths = [source] if isinstance(source, Path) else []
    case = inputs.read("system.network", paths, f"network {source}", lambda: read_case(source))
    lines = (replace(line, limit_mw=line.limit_mw * settings.line_limit_scale) for line in case.network.lines)
    network = replace(case.network, lines=tuple(lines))
    units = _units(settings, case, inputs, scenario.money_scale)
    if scenario.outages.units and not any(np.isfinite(unit.mttf_h) for unit in units):
        raise InputError(
            "outages.units: no unit has an mttf_h and an mttr_h. Add them to the table of units."
        )
    farms = tuple(
        Farm(farm.name, _bus(network, f"wind.farms.{farm.name}.bus", farm.bus), farm.capacity_mw, farm.price)
        for farm in scenario.wind.farms
    )
    plant, fuel = scenario.plant, scenario.fuel
    store = None
    if plant and fuel and plant.size:
        cost = fuel.cost_per_mwh if fuel_cost is None else fuel_cost
        store = _store(plant, cost, _bus(network, "plant.bus", plant.bus))
    return System(network, units, farms, store)


def _bus(network: Network, key: str, name: str) -> int:
    try:
        return network.bus(name)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _units(settings: SystemSettings, case: Case, inputs: Inputs, rate: float) -> tuple[Unit, ...]:
    """The costs in a user's file are her own. Those of a named case or the bundled table are converted at `rate`."""
    source = settings.units
    if source == "case":
        rate = 1.0 if isinstance(settings.network, Path) else rate
        return tuple(unit.at_rate(rate) for unit in case.units(settings.cost_segments))
    if isinstance(source, Path):
        table = inputs.read("system.units", [source], "units", lambda: read_unit_table(source))
        rate = 1.0
    elif source == "rts24":
        table = read_unit_table(Path(str(files("scenarios.bundled") / "rts24-units.csv")))
    else:
        raise InputError(f"system.units: should be 'case', 'rts24' or a .csv file, not '{source}'.")
    fuel_prices = {name: price / rate for name, price in settings.fuel_prices.items()}
    return tuple(unit.at_rate(rate) for unit in units_of(table, case.network, fuel_prices))


def _store(plant: SitedPlant, fuel_cost: float, bus: int) -> Store:
    """The plant as the markets see it: its planning figures, offered at its running costs."""
    linear = plant.linear.times(plant.size) if plant.model == "linear" else None
    figures = plant.figures()

    def machine(name: str, duty: Duty, per_h: float, per_mwh: float) -> Unit:
        points_mw = tuple(sorted({duty.min_mw, duty.max_mw}))
        return Unit(
            name,
            bus,
            points_mw,
            tuple(per_h + per_mwh * mw for mw in points_mw),
            ramp_mw_per_min=duty.ramp_mw_per_s * MINUTE,
            min_up_h=duty.min_run_s / HOUR,
            start_cost=duty.start_cost,
            start_min=duty.start_s / MINUTE,
        )

    no_load, per_mwh = (fuel_cost * each for each in figures.gas_mw)
    lowest, highest = figures.usable_mwh
    drawn_no_load_mw, drawn_per_mw = figures.drawn_mw
    turbine_per_mwh = per_mwh + (linear.discharge_cost if linear else 0)
    initial_mwh = plant.initial_fill * figures.capacity_mwh
    return Store(
        turbine=machine("turbine", figures.discharging, no_load, turbine_per_mwh),
        compressor=machine("compressor", figures.charging, 0, linear.charge_cost if linear else 0),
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
