"""The series of a nodal scenario's load and farms: from its files, or made up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cosim.base.clock import Clock
from cosim.base.errors import InputError
from cosim.scenario.inputs import Inputs
from cosim.series.source import SeriesSource
from cosim.series.tables.table import fold, listing
from cosim.series.timeseries import TimeSeries
from markets.nodal.readers import profiles
from markets.nodal.readers.fleet import Follower
from markets.nodal.system import LOAD, PowerNetwork, region_name
from scenarios.nodal.settings import LoadSettings, NodalScenario, SitedFarmSettings, SystemWindSettings

SYNTHETIC_CAPACITY_FACTOR = 0.3


@dataclass(frozen=True, eq=False)
class Profile:
    """A load or a farm's wind, with its forecast if a file gives one."""

    actual: TimeSeries
    forecast: TimeSeries | None


def read_load(load: LoadSettings, network: PowerNetwork, inputs: Inputs) -> dict[str, Profile]:
    """The whole system's load, or that of each region if the file has a column for each area."""
    if load.forecast and not load.actual:
        raise InputError("load.forecast: needs load.actual, the load that it forecasts.")
    if not load.actual:
        return {}
    actual = _loads("load.actual", load.actual, network, inputs)
    forecast = _loads("load.forecast", load.forecast, network, inputs) if load.forecast else {}
    if forecast and forecast.keys() != actual.keys():
        raise InputError(
            "load.actual and load.forecast: one has a column for each area, and the other the whole load. "
            "Give both in the same way."
        )
    return {name: Profile(series, forecast.get(name)) for name, series in actual.items()}


def _loads(key: str, source: SeriesSource, network: PowerNetwork, inputs: Inputs) -> dict[str, TimeSeries]:
    areas = list(network.load_by_area)
    if len(areas) > 1 and source.column is None:
        found, others = inputs.columns(key, source, areas, "power")
        if len(found) == len(areas) and not others:
            return {region_name(area): series for area, series in found.items()}
        if len(found) > 1 and not any("mw" in fold(name) for name in others):
            raise InputError(
                f"{source.files[0]}: has the columns {listing([*found, *others])}, but the areas of "
                f"{network.origin} with load are {listing(areas)}. Give just a column for each area, or name "
                f"that of the whole load with {key}.column."
            )
    return {LOAD: inputs.series(key, source, "power")}


def read_wind(wind: SystemWindSettings, followers: Sequence[Follower], inputs: Inputs) -> dict[str, Profile]:
    """Of the scenario's farms, and of those followers whose columns the files have."""
    if not wind.actual:
        return {}
    names = [each.farm.name for each in followers]
    wanted = [*names, *(farm.column for farm in wind.farms if farm.column)]
    sources = {"wind.actual": wind.actual, "wind.forecast": wind.forecast}
    columns = {
        key: inputs.columns(key, source, wanted, "power").series if followers else {}
        for key, source in sources.items()
        if source
    }

    def read(key: str, column: str | None) -> TimeSeries | None:
        if not (source := sources[key]):
            return None
        if column in columns[key]:
            return columns[key][column]
        if column in names:
            raise InputError(f"{key}: no file has the column '{column}'. Give the file that has it as well.")
        return inputs.series(key, source.model_copy(update={"column": column or source.column}), "power")

    farms = wind.farms + [
        SitedFarmSettings(name=farm.name, bus="", capacity_mw=farm.capacity_mw, column=farm.name)
        for farm in (each.farm for each in followers)
        if farm.name in columns["wind.actual"] and not wind.stands_in_for(farm.name)
    ]
    if not farms:
        raise InputError(
            "wind.actual: needs wind.farms, which say where the wind feeds in"
            + (f", or columns that are named for units, such as '{names[0]}'." if names else ".")
        )
    return {farm.name: _scaled(farm, *(read(key, farm.column) for key in sources)) for farm in farms}


def _scaled(farm: SitedFarmSettings, blown: TimeSeries | None, forecast: TimeSeries | None) -> Profile:
    """A farm's wind and its forecast, both scaled by the same factor, as in Gu et al. (2013)."""
    assert blown

    def scaled(series: TimeSeries) -> TimeSeries:
        return replace(series, values=(series.values * factor).clip(0, farm.capacity_mw))

    factor = 1.0
    if farm.capacity_factor:
        known = ~np.isnan(blown.values)
        if (mean_mw := np.average(blown.values[known], weights=np.diff(blown.edges)[known])) <= 0:
            raise InputError(f"{blown.origin}: has no wind to scale to the capacity factor of '{farm.name}'.")
        factor = farm.capacity_factor * farm.capacity_mw / float(mean_mw)
    return Profile(scaled(blown), scaled(forecast) if forecast else None)


def synthetic_series(scenario: NodalScenario, network: PowerNetwork, clock: Clock) -> dict[str, Profile]:
    """The load and wind for which no file is given."""
    load, series = scenario.load, {}
    if not load.actual:
        series[LOAD] = profiles.shaped_load(load.shape, load.scale * float(network.load_mw.sum()), clock)
    for farm in () if scenario.wind.actual else scenario.wind.farms:
        factor = farm.capacity_factor or SYNTHETIC_CAPACITY_FACTOR
        series[farm.name] = profiles.synthetic_wind(farm.name, farm.capacity_mw, factor, clock, scenario.seed)
    return {name: Profile(each, None) for name, each in series.items()}
