"""Cautions about what a nodal run leaves out of its power system, or assumes for want of data."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from cosim.base.cautions import Caution
from cosim.series.tables.table import fold, listing
from markets.nodal.readers.fleet import KINDS, Fleet, Follower
from scenarios.nodal.settings import NodalScenario


def fleet_cautions(fleet: Fleet, with_series: Collection[str]) -> list[Caution]:
    """`with_series` names the followers that are farms."""
    farms = [each for each in fleet.followers if each.farm.name in with_series]
    others = [each for each in fleet.followers if each.farm.name not in with_series]
    advice, found = "Add their files to wind.actual and wind.forecast.", []
    if left_out := [each for each in others if not each.otherwise]:
        text = f"{_megawatts(left_out)} are left out for want of a series, so other units make their energy."
        found.append(Caution("units_left_out", f"{text} {advice}"))
    if firm := [each for each in others if each.otherwise]:
        text = f"{_megawatts(firm)} have no series, and are offered in full at all hours, as if water had no limit."
        found.append(Caution("unlimited_hydro", f"{text} {advice}"))
    if not_wind := [each for each in farms if each.kind != KINDS["WIND"]]:
        text = (
            f"{_megawatts(not_wind)} follow their series as wind farms do. They can be curtailed, store "
            "nothing, and count as wind in the figures and in markets.reserve.wind_share."
        )
        found.append(Caution("counted_as_wind", text))
    if fleet.storage_mw:
        text = (
            f"The system's own {fleet.storage_mw:,.0f} MW of storage are left out: the only store is [plant]."
        )
        found.append(Caution("storage_left_out", text))
    return found


def _megawatts(followers: Iterable[Follower]) -> str:
    by_kind: dict[str, float] = defaultdict(float)
    for each in followers:
        by_kind[each.kind] += each.farm.capacity_mw
    *others, last = (f"{mw:,.0f} MW of {kind}" for kind, mw in by_kind.items())
    return f"{', '.join(others)} and {last}" if others else last


def published_table_cautions(scenario: NodalScenario, fuels: list[str]) -> list[Caution]:
    """For the table of RTS-GMLC, whose units burn these fuels."""
    text = "Every start of a unit costs what a cold one does, and takes as long as a warm one."
    found = [Caution("one_kind_of_start", text)]
    for name in (name for name in scenario.system.fuel_prices if fold(name) not in map(fold, fuels)):
        text = f"system.fuel_prices.{name}: has no effect, since the units burn only {listing(fuels)}."
        found.append(Caution("unused_setting", text))
    if scenario.currency not in (None, "USD"):
        text = f"system.units: its costs are in USD, and are taken for {scenario.currency} unconverted."
        found.append(Caution("currency", f"{text} Give each fuel a price in system.fuel_prices."))
    return found


def setting_cautions(scenario: NodalScenario) -> list[Caution]:
    found = [
        Caution(
            "perfect_forecast",
            f"{name}.forecast: is the same as {name}.actual, so the day-ahead market knows the {name} in advance. "
            f"Give what really came as {name}.actual.",
        )
        for name, table in (("load", scenario.load), ("wind", scenario.wind))
        if table.forecast and table.forecast == table.actual
    ]
    plant = scenario.plant
    compressor = plant.compressor if plant and plant.size and plant.model == "thermodynamic" else None
    if compressor and compressor.min_load < 1 and compressor.min_load_efficiency < 1:
        text = (
            "plant.compressor.min_load_efficiency: the markets schedule the compressor as if part load lost "
            f"nothing, so it may store up to {100 * (1 - compressor.min_load_efficiency):.0f} % less than planned."
        )
        found.append(Caution("part_load", text))
    return found
