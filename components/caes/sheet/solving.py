"""Finds the parameters with which the simulated plant has the figures of its term sheet."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from pydantic import ValidationError

from components.air import AMBIENT_BAR
from components.caes.settings import PlantSettings
from components.caes.sheet.cycle import Nominal, measured
from cosim.base.arrays import tidy
from cosim.scenario.beliefs import changed
from cosim.scenario.inheritance import MergedSettings

Figure = Literal["discharge_mw", "charge_mw", "duration_h", "round_trip", "heat_rate"]
Values = Mapping[str, Any]
"""By their dotted keys within `[plant]`."""

WATER_BAR_PER_M = 1000 * 9.81 / 1e5
CLOSE = 1e-3
"""A figure is met if it is this near, as a share of itself. A plant that meets its sheet is left exactly as it is."""
MOST_TRIALS = 20
ROUNDS = 6
LONGEST_CHARGE_H = 8760

WITH_POWER: dict[str, dict[Figure, str]] = {
    "thermodynamic": {
        "discharge_mw": "expander.max_mw expander.min_mw expander.ramp_mw_per_min expander.start_cost",
        "charge_mw": "compressor.power_mw compressor.start_cost",
    },
    "linear": {
        "discharge_mw": "linear.discharge_max_mw linear.discharge_min_mw linear.discharge_start_cost "
        "linear.fuel_no_load_mw",
        "charge_mw": "linear.charge_mw linear.charge_min_mw linear.charge_start_cost",
    },
}
"""Each rating, and then what is in proportion to it."""


class Unbuildable(Exception):
    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


class Lever(NamedTuple):
    """One number that moves a figure, and the parameters that it stands for."""

    values: Callable[[float], Values]
    start: float
    least: float
    most: float
    words: str


def value_at(plant: PlantSettings, key: str) -> Any:
    value: Any = plant
    for name in key.split("."):
        value = getattr(value, name, None)
    return value


def with_values(plant: PlantSettings, values: Values) -> PlantSettings:
    """The plant with these values. Raises ValidationError if it cannot have them."""
    nested = MergedSettings()
    nested.override({key: value for key, value in values.items() if value != value_at(plant, key)}, "")
    return changed(plant, nested.values) if nested.values else plant


def is_met(figure: float, wanted: float) -> bool:
    return math.isclose(figure, wanted, rel_tol=CLOSE)


def bar_at(depth_m: float) -> float:
    return tidy(AMBIENT_BAR + WATER_BAR_PER_M * depth_m)


class Solver:
    """Changes a plant until it has its sheet, but never in a key for which `is_fixed` is true."""

    def __init__(self, plant: PlantSettings, is_fixed: Callable[[str], bool]) -> None:
        assert plant.sheet
        self.plant, self._terms, self._is_fixed = plant, plant.sheet, is_fixed
        self.kept: set[str] = set()
        """The fixed keys that the sheet would have set."""
        self.derived: set[str] = set()

    def solve(self) -> None:
        """Change `plant` until it has its sheet, or raise Unbuildable."""
        terms = self._terms
        duration_h = terms.duration_h or measured(self.plant)["duration_h"]
        self._set_powers()
        if terms.depth_m and self.plant.model != "linear":
            self._set_depth(terms.depth_m)
        self._check_charging(duration_h)
        wanted: dict[Figure, float | None] = {"heat_rate": terms.heat_rate, "round_trip": terms.round_trip}
        # Each figure moves the others a little. The store comes first, as its size bears on the losses.
        for _ in range(ROUNDS):
            before = self.plant
            self._set_duration(duration_h)
            for figure, value in wanted.items():
                if value is not None:
                    self._set_figure(figure, value)
            if self.plant == before:
                break

    def _free(self, values: Values) -> Values:
        """The values whose keys are not fixed. The others are noted in `kept`."""
        self.kept.update(filter(self._is_fixed, values))
        return {key: value for key, value in values.items() if key not in self.kept}

    def _times(self, keys: str, factor: float) -> Values:
        """These keys in proportion, but for those that are unset or 0. Nothing, if the first is fixed."""
        if not self._free({keys.split()[0]: None}):
            return {}
        values = {key: value_at(self.plant, key) for key in keys.split()}
        return self._free(
            {key: value if factor == 1 else tidy(value * factor) for key, value in values.items() if value}
        )

    def _with(self, term: str, values: Values) -> PlantSettings:
        try:
            return with_values(self.plant, values)
        except ValidationError as error:
            raise Unbuildable(term, f"gives a plant that cannot work: {_cause(error)}") from None

    def _allows(self, values: Values) -> bool:
        try:
            return bool(with_values(self.plant, values))
        except ValidationError:
            return False

    def _set(self, term: str, values: Values) -> None:
        self.plant = self._with(term, values)
        self.derived.update(values)

    def _set_powers(self) -> None:
        for term, keys in WITH_POWER[self.plant.model].items():
            rating = keys.split()[0]
            if (mw := getattr(self._terms, term)) and (
                values := self._times(keys, mw / value_at(self.plant, rating))
            ):
                # A machine that is on or off must stay so, whatever the rounding.
                at_rating = {
                    key: mw for key in values if key.endswith("_mw") and values[key] == values[rating]
                }
                self._set(term, {**values, **at_rating})

    def _set_depth(self, depth_m: float) -> None:
        def values(depth_m: float) -> Values:
            plant, bar = self.plant, bar_at(depth_m)
            found = {"cavern.held_by_water": True, "cavern.max_pressure_bar": bar}
            if len(self._free(found)) < len(found) or not plant.heat_store:
                return self._free(found)
            # Equal stages give heat of one temperature.
            share = plant.compressor.stages / (plant.compressor.stages + plant.booster.stages)
            return self._free(
                found | {"compressor.outlet_bar": tidy(AMBIENT_BAR * (bar / AMBIENT_BAR) ** share)}
            )

        try:
            self._set("depth_m", values(depth_m))
        except Unbuildable as error:
            depths = [each for each in range(10, 3600, 10) if self._allows(values(each))]
            span = f" This plant can be built from {depths[0]} to {depths[-1]:,} m." if depths else ""
            raise Unbuildable("depth_m", f"{depth_m:g} m {error}.{span}") from None

    def _check_charging(self, duration_h: float) -> None:
        nominal = Nominal.of(self.plant)
        least_mw = (
            duration_h * nominal.discharge_mw * nominal.taken_mwh / nominal.given_mwh / LONGEST_CHARGE_H
        )
        if nominal.charge_mw < least_mw:
            cause = f"{nominal.charge_mw:g} MW would take over a year to fill this store. It needs {least_mw:.2g} MW."
            raise Unbuildable("charge_mw", cause)

    def _set_duration(self, wanted_h: float) -> None:
        """Scale the store until it lasts this long. The duration is nearly in proportion to it."""
        linear = self.plant.model == "linear"
        keys = "linear.capacity_mwh" if linear else "cavern.volume_m3 heat_store.capacity_mwh"
        for _ in range(MOST_TRIALS):
            if not (hours := measured(self.plant)["duration_h"]):
                raise Unbuildable("duration_h", "cannot be derived, as this plant generates nothing at all.")
            met = is_met(hours, wanted_h)
            if not (values := self._times(keys, 1 if met else wanted_h / hours)) or met:
                self.derived.update(values if self._terms.duration_h else ())
                return
            larger = self._with("duration_h", values)
            if hours < 0.98 * wanted_h and measured(larger)["duration_h"] < 1.002 * hours:
                break
            self._set("duration_h", values)
        if self._terms.duration_h:
            tank = "heat_store.capacity_mwh"
            limit = f"plant.{tank}" if tank in self.kept else "its charging power and its losses"
            raise Unbuildable(
                "duration_h",
                f"{wanted_h:g} h cannot be built. With {limit}, this plant reaches up to {hours:.3g} h.",
            )

    def _set_figure(self, figure: Figure, wanted: float) -> None:
        """Meet a figure by pulling its levers, each once those before it are at their ends, up to a fixed one."""
        levers, before = self._levers(figure), self.plant
        if figure == "heat_rate" and wanted and not levers:
            raise Unbuildable(figure, "a plant with a heat store burns nothing. Give its round_trip instead.")
        for lever in levers:
            if not (keys := self._free(lever.values(lever.start))):
                return
            if is_met(measured(self.plant)[figure], wanted):
                self.derived.update(key for key in keys if value_at(self.plant, key))
                return
            if self._pull(lever, figure, wanted):
                return
        if not levers:
            return
        ends = []
        for beyond in (0, 1000):
            self.plant = before
            for lever in levers:
                self._pull(lever, figure, beyond)
            ends.append(measured(self.plant)[figure])
        span = f"{math.ceil(ends[0] * 1000) / 1000:g} to {math.floor(ends[1] * 1000) / 1000:g}"
        words = " and then ".join(lever.words for lever in levers)
        raise Unbuildable(
            figure, f"{wanted:g} cannot be built. This plant reaches {span}, by way of {words}."
        )

    def _pull(self, lever: Lever, figure: Figure, wanted: float) -> bool:
        """Go as near as the lever's range allows, by the secant method. Returns whether the figure is met."""

        def values(x: float) -> Values:
            return {key: tidy(value) for key, value in self._free(lever.values(x)).items()}

        def off(x: float) -> float:
            return measured(self._with(figure, values(x)))[figure] - wanted

        grid = [tidy(lever.least + (lever.most - lever.least) * step / 40) for step in range(41)]
        least, most = (
            next((x for x in xs if self._allows(values(x))), lever.start) for xs in (grid, grid[::-1])
        )
        x0, step = min(max(lever.start, least), most), (most - least) / 10
        x1 = x0 - step if x0 - step > least else x0 + step
        for _ in range(MOST_TRIALS):
            if is_met(wanted + off(x1), wanted) or off(x1) == off(x0):
                break
            x0, x1 = x1, min(max(x1 - off(x1) * (x1 - x0) / (off(x1) - off(x0)), least), most)
        self._set(figure, values(x1))
        return is_met(measured(self.plant)[figure], wanted)

    def _levers(self, figure: Figure) -> list[Lever]:
        plant = self.plant
        if plant.model == "linear":
            return [_fuel(plant) if figure == "heat_rate" else _store_efficiency(plant)]
        if plant.heat_store:
            exchangers = _alike(plant, "heat_store.effectiveness", 0.75, 0.98)
            return (
                [] if figure == "heat_rate" else [exchangers, _alike(plant, "expander.efficiency", 0.6, 0.93)]
            )
        recuperator = _alike(plant, "recuperator.effectiveness", 0, 0.95)
        if figure == "heat_rate":
            return [recuperator]
        casings = _alike(plant, "compressor.efficiency booster.efficiency", 0.5, 0.92)
        return [recuperator, casings] if self._terms.heat_rate is None else [casings]


def _alike(plant: PlantSettings, keys: str, least: float, most: float) -> Lever:
    """Keys that all take the same value. Its range is widened to the one that the plant has."""
    names = keys.split()
    start = value_at(plant, names[0]) or 0.0
    return Lever(
        lambda x: dict.fromkeys(names, x), start, min(least, start), max(most, start), " with ".join(names)
    )


def _fuel(plant: PlantSettings) -> Lever:
    """The ideal store's heat rate. The fuel at no load keeps its share."""
    store, mw = plant.linear, plant.linear.discharge_max_mw
    fuel_mw = store.fuel_mw(mw)
    idle = store.fuel_no_load_mw / fuel_mw if fuel_mw else 0.0

    def values(rate: float) -> Values:
        return {"linear.fuel_per_mw": rate * (1 - idle), "linear.fuel_no_load_mw": rate * idle * mw}

    return Lever(values, fuel_mw / mw, 0, 5, "its fuel")


def _store_efficiency(plant: PlantSettings) -> Lever:
    """The ideal store's output for each MWh bought. Where charging has a loss, both ways share the change."""
    store = plant.linear
    now, burns = store.charge_efficiency * store.discharge_efficiency, store.fuel_mw(1) > 0

    def values(both: float) -> Values:
        if burns or store.charge_efficiency == 1:
            return {"linear.discharge_efficiency": both / store.charge_efficiency}
        charging = min(max(store.charge_efficiency * math.sqrt(both / now), both), 1)
        return {"linear.charge_efficiency": charging, "linear.discharge_efficiency": both / charging}

    words = "its efficiencies, as fuel counts too. For a store that burns none, set heat_rate = 0"
    return Lever(values, now, 0.1, 4 if burns else 1, words if burns else "its efficiencies")


def _cause(error: ValidationError) -> str:
    fault = error.errors()[0]
    return ": ".join(
        filter(None, [".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")])
    )
