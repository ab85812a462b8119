"""From a nodal scenario's settings and files to its power system and its series."""

from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from components.machine import Duty
from cosim.base.clock import HOUR, MINUTE, Clock
from cosim.base.errors import InputError
from cosim.scenario.inputs import Inputs
from cosim.series.source import SeriesSource
from cosim.series.timeseries import TimeSeries
from markets.fuel import Fuel
from markets.nodal import profiles
from markets.nodal.day_ahead import LOAD
from markets.nodal.matpower import Case
from markets.nodal.networks import read_case
from markets.nodal.system import Farm, Network, Store, System, Unit
from markets.nodal.unit_table import read_unit_table, units_of
from scenarios.nodal.settings import FarmSettings, NodalScenario, SitedPlant, SystemSettings

SYNTHETIC_CAPACITY_FACTOR = 0.3


@dataclass(frozen=True, eq=False)
class Given:
    """A series from a file, with its forecast if that has a file too."""

    actual: TimeSeries
    forecast: TimeSeries | None


def power_system(scenario: NodalScenario, inputs: Inputs) -> System:
    settings, source = scenario.system, scenario.system.network
    paths = [source] if isinstance(source, Path) else []
    case = inputs.read("system.network", paths, f"network {source}", lambda: read_case(source))
    lines = (replace(line, limit_mw=line.limit_mw * settings.line_limit_scale) for line in case.network.lines)
    network = replace(case.network, lines=tuple(lines))
    units = _units(settings, case, inputs)
    if scenario.outages.units and not any(np.isfinite(unit.mttf_h) for unit in units):
        raise InputError(
            "outages.units: no unit has an mttf_h and an mttr_h. Add them to the table of units."
        )
    farms = tuple(
        Farm(farm.name, _bus(network, f"wind.farms.{farm.name}.bus", farm.bus), farm.capacity_mw, farm.price)
        for farm in scenario.wind.farms
    )
    plant, fuel = scenario.plant, scenario.fuel
    store = (
        _store(plant, fuel, _bus(network, "plant.bus", plant.bus)) if plant and fuel and plant.size else None
    )
    return System(network, units, farms, store)


def _bus(network: Network, key: str, name: str) -> int:
    try:
        return network.bus(name)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _units(settings: SystemSettings, case: Case, inputs: Inputs) -> tuple[Unit, ...]:
    source = settings.units
    if source == "case":
        return case.units(settings.cost_segments)
    if isinstance(source, Path):
        table = inputs.read("system.units", [source], "units", lambda: read_unit_table(source))
    elif source == "rts24":
        table = read_unit_table(Path(str(files("scenarios.bundled") / "rts24-units.csv")))
    else:
        raise InputError(f"system.units: should be 'case', 'rts24' or a .csv file, not '{source}'.")
    return units_of(table, case.network, settings.fuel_prices)


def _store(plant: SitedPlant, fuel: Fuel, bus: int) -> Store:
    """The plant's offer: its planning figures, at what running it costs."""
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

    no_load, per_mwh = (fuel.cost_per_mwh * each for each in figures.gas_mw)
    lowest, highest = figures.usable_mwh
    return Store(
        machine("turbine", figures.discharging, no_load, per_mwh + (linear.discharge_cost if linear else 0)),
        machine("compressor", figures.charging, 0, linear.charge_cost if linear else 0),
        figures.stored_per_mwh,
        figures.drawn_mw,
        figures.capacity_mwh,
        figures.usable_mwh,
        min(max(plant.initial_fill * figures.capacity_mwh, lowest), highest) if plant.initial_fill else 0.0,
        linear.loss_per_h if linear else 0.0,
        linear.simultaneous if linear else False,
    )


def given_series(scenario: NodalScenario, inputs: Inputs) -> dict[str, Given]:
    load, wind, given = scenario.load, scenario.wind, {}
    if load.forecast and not load.actual:
        raise InputError("load.forecast: needs load.actual, the load that it forecasts.")
    if load.actual:
        forecast = inputs.series("load.forecast", load.forecast, "power") if load.forecast else None
        given[LOAD] = Given(inputs.series("load.actual", load.actual, "power"), forecast)
    if wind.actual:
        given |= {farm.name: _wind(farm, wind.actual, wind.forecast, inputs) for farm in wind.farms}
    return given


def _wind(farm: FarmSettings, actual: SeriesSource, forecast: SeriesSource | None, inputs: Inputs) -> Given:
    """Both are scaled by the same factor, as in Gu et al. (2013)."""

    def read(key: str, source: SeriesSource) -> TimeSeries:
        return inputs.series(key, source.model_copy(update={"column": farm.column or source.column}), "power")

    def scaled(series: TimeSeries) -> TimeSeries:
        return replace(series, values=(series.values * factor).clip(0, farm.capacity_mw))

    blown, factor = read("wind.actual", actual), 1.0
    if farm.capacity_factor:
        known = ~np.isnan(blown.values)
        if (mean_mw := np.average(blown.values[known], weights=np.diff(blown.edges)[known])) <= 0:
            raise InputError(f"{blown.origin}: has no wind to scale to the capacity factor of '{farm.name}'.")
        factor = farm.capacity_factor * farm.capacity_mw / float(mean_mw)
    return Given(scaled(blown), scaled(read("wind.forecast", forecast)) if forecast else None)


def made_up_series(scenario: NodalScenario, network: Network, clock: Clock) -> dict[str, Given]:
    """Those that no file gives."""
    load, series = scenario.load, {}
    if not load.actual:
        series[LOAD] = profiles.shaped_load(load.shape, load.scale * float(network.load_mw.sum()), clock)
    for farm in () if scenario.wind.actual else scenario.wind.farms:
        factor = farm.capacity_factor or SYNTHETIC_CAPACITY_FACTOR
        series[farm.name] = profiles.synthetic_wind(farm.name, farm.capacity_mw, factor, clock, scenario.seed)
    return {name: Given(each, None) for name, each in series.items()}
