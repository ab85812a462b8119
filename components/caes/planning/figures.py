"""Planning figures, derived from a plant's physical parameters by running its own components."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from components.air import IDEAL
from components.caes.linear_store import LinearSettings
from components.caes.planning.steps import NEAR_ROCK_S, P
from components.caes.settings import PlantSettings
from components.cavern import Cavern
from components.expander import Turbine
from components.machine import Duty
from components.unfired_expander import UnfiredTurbine
from cosim.base.arrays import Floats
from cosim.base.clock import DAY, HOUR, Clock

Line = tuple[float, float]
"""A value at no load, and its rise for each MW."""
LONGEST_CYCLE_S, PART_CYCLE_S = 30 * HOUR, 8 * HOUR
"""A cavern with air for longer than the first, at rated output, is never cycled whole. The second is typical then."""


class Store(NamedTuple):
    """A store that one machine fills and the expander draws from."""

    name: str
    """Of its level, in `Storage.state_names`."""
    simulator: str
    """The name under which `Storage.measured` gets the report of its fill."""
    capacity_mwh: float
    usable_mwh: tuple[float, float]
    filled_by: str
    added_mw: Line
    drawn_mw: Line
    spills: bool = False
    """Whether it may be filled when it is full, and loses what does not fit."""
    follows_air: bool = False
    """Whether it is about as full as the air's store, and runs out no sooner. Searches then need no grid over it."""


@dataclass(frozen=True)
class Figures:
    """A plant as straight lines. Levels are in stored MWh."""

    charging: Duty
    discharging: Duty
    stored_per_mwh: float
    drawn_mw: Line
    gas_mw: Line
    hydrogen_mw: Line
    capacity_mwh: float
    usable_mwh: tuple[float, float]
    """The levels at which a typical cycle meets the pressure limits. Its air is cold when low and warm when high."""
    cycle_k: tuple[float, float] | None = None
    """The air's temperature at those two levels."""
    stored_mw: Line | None = None
    """For a compressor that is less efficient at part load. `stored_per_mwh` holds at full load."""

    @property
    def air(self) -> Store:
        added_mw = self.stored_mw or (0.0, self.stored_per_mwh)
        return Store(
            "air_mwh", "store", self.capacity_mwh, self.usable_mwh, "compressor", added_mw, self.drawn_mw
        )


def of_linear(store: LinearSettings) -> tuple[Figures, Floats]:
    """The figures, and the parameters of `linear_step`."""

    def visibly_on(duty: Duty, no_load: float) -> Duty:
        # A power of 0 means off. So a machine whose being on matters needs a small minimum load.
        matters = duty.start_cost or duty.min_run_s or no_load
        return replace(duty, min_mw=max(duty.min_mw, 1e-4 * duty.max_mw)) if matters else duty

    def fuel(share: float) -> Line:
        return share * store.fuel_no_load_mw, share * store.fuel_per_mw

    figures = Figures(
        charging=visibly_on(store.charging, 0),
        discharging=visibly_on(store.discharging, store.fuel_no_load_mw),
        stored_per_mwh=store.charge_efficiency,
        drawn_mw=(0.0, 1 / store.discharge_efficiency),
        gas_mw=fuel(1 - store.hydrogen_share),
        hydrogen_mw=fuel(store.hydrogen_share),
        capacity_mwh=store.capacity_mwh,
        usable_mwh=(0.0, store.capacity_mwh),
    )
    p = _common_parameters(figures)
    p[P.CHARGE_EFFICIENCY], p[P.DISCHARGE_EFFICIENCY] = store.charge_efficiency, store.discharge_efficiency
    p[P.FUEL_NO_LOAD_MW], p[P.FUEL_PER_MW] = figures.gas_mw
    p[P.HYDROGEN_MW_BY_MW : P.HYDROGEN_MW_BY_MW + 2] = figures.hydrogen_mw
    return figures, p


def of_physical(plant: PlantSettings, margin_bar: float) -> tuple[Figures, Floats]:
    """The figures, and the parameters of `physical_step`, keeping a margin from the pressure limits."""
    cavern, turbine, wall_k = plant.cavern, plant.turbine(), plant.cavern.wall_temperature_k
    bars = cavern.limits_bar[0] + margin_bar, cavern.limits_bar[1] - margin_bar
    loads = plant.expander.min_mw, plant.expander.max_mw

    def charge_kg_s(bar: float) -> float:
        return plant.compressor.power_mw * 1e6 / plant.charging_j_per_kg(max(bar, cavern.working_bar[0]))

    def fuel_mw(which: int, air_k: float, power_mw: float) -> float:
        """Gas (0) or hydrogen (1)."""
        if not isinstance(turbine, Turbine):
            return 0.0
        flow = turbine.flow_kg_s(power_mw)
        return flow * plant.fuels_j_per_kg(turbine, flow, sum(bars) / 2, air_k)[which] / 1e6

    typical_kg_s = charge_kg_s(sum(bars) / 2)
    kg_per_mwh, empty_kg = typical_kg_s * HOUR / plant.compressor.power_mw, plant.mass_kg(0)
    inflow_k = plant.charged(sum(cavern.working_bar) / 2).outlet_k
    (low_kg, low_k), (high_kg, high_k) = _typical_cycle(
        plant, bars, inflow_k, typical_kg_s, turbine.rated_kg_s
    )
    figures = Figures(
        *plant.duties,
        stored_per_mwh=1.0,
        drawn_mw=_line(lambda mw: turbine.flow_kg_s(mw) * HOUR / kg_per_mwh, loads),
        gas_mw=_line(partial(fuel_mw, 0, (low_k + high_k) / 2), loads),
        hydrogen_mw=_line(partial(fuel_mw, 1, (low_k + high_k) / 2), loads),
        capacity_mwh=(plant.mass_kg(1) - empty_kg) / kg_per_mwh,
        usable_mwh=((low_kg - empty_kg) / kg_per_mwh, (high_kg - empty_kg) / kg_per_mwh),
        cycle_k=(low_k, high_k),
        stored_mw=plant.compressor.useful_mw,
    )
    p = _common_parameters(figures)
    p[P.EMPTY_KG], p[P.KG_PER_MWH], p[P.VOLUME_M3] = empty_kg, kg_per_mwh, cavern.volume_m3
    p[P.LOWEST_BAR], p[P.HIGHEST_BAR] = bars
    p[P.WALL_K], p[P.INFLOW_K] = wall_k, inflow_k
    p[[P.USEFUL_LINE, P.USEFUL_SLOPE]] = plant.compressor.useful_mw
    p[P.LEAK_PER_S], p[P.WALL_AT_REST] = cavern.leakage_per_day / DAY, cavern.wall_w_per_k(0)
    _set_air(p, plant)
    _set_surroundings(p, plant)
    if isinstance(turbine, UnfiredTurbine):
        _set_supply(p, plant, turbine)
    curves = {
        P.CHARGE_KG_S_BY_BAR: _cubic(charge_kg_s, bars),
        P.CHARGE_WALL_BY_BAR: _cubic(lambda bar: cavern.wall_w_per_k(charge_kg_s(bar)), bars),
        P.AIR_KG_S_BY_MW: _cubic(turbine.flow_kg_s, loads),
        P.WALL_BY_MW: _cubic(lambda mw: cavern.wall_w_per_k(turbine.flow_kg_s(mw)), loads),
    }
    fuels = (P.GAS_MW_BY_MW, P.GAS_MW_PER_K_BY_MW), (P.HYDROGEN_MW_BY_MW, P.HYDROGEN_MW_PER_K_BY_MW)
    for which, (at_zero_k, per_k) in enumerate(fuels):
        warm, cooler = (_cubic(partial(fuel_mw, which, air_k), loads) for air_k in (wall_k, wall_k - 1))
        curves |= {per_k: warm - cooler, at_zero_k: warm - (warm - cooler) * wall_k}
    for first, coefficients in curves.items():
        p[first : first + 4] = coefficients
    return figures, p


def _set_supply(p: Floats, plant: PlantSettings, turbine: UnfiredTurbine) -> None:
    """How an unfired expander's air depends on the cavern's pressure and the hot tank, at rated output."""
    usual, (lowest, highest) = turbine.usual, plant.cavern.working_bar

    def share(**changes: float) -> float:
        return turbine.flow_kg_s(plant.expander.max_mw, usual._replace(**changes)) / turbine.rated_kg_s

    p[P.MIDDLE_BAR], p[P.HOT_K] = usual.bar, usual.hot_k
    cooler_k = usual.hot_k / 10
    p[P.WORK_PER_HOT_K] = (1 - 1 / share(hot_k=usual.hot_k - cooler_k)) / cooler_k
    if highest > lowest:
        p[P.AIR_PER_BAR] = (share(bar=highest) - share(bar=lowest)) / (highest - lowest)


def _set_air(p: Floats, plant: PlantSettings) -> None:
    """Real air is taken with constant heat capacities, and a pressure that is fitted over the cavern's range."""
    air, cavern, first = plant.air_model, plant.cavern, P.COMPRESSIBILITY
    p[P.CV], p[P.CP], p[P.R] = cavern.capacities(air)
    p[first] = 1.0
    if air.is_real:
        grid = np.meshgrid(
            np.linspace(plant.mass_kg(0.9 if cavern.held_by_water else 0), plant.mass_kg(1), 5),
            cavern.wall_temperature_k + np.arange(-30, 31, 15),
        )
        mass_kg, kelvin = (each.ravel() for each in grid)
        ideal_bar = mass_kg * kelvin * IDEAL.pressure_bar(1, 1, cavern.volume_m3)
        bar = np.array([cavern.gauge_bar(kg, k, air) for kg, k in zip(mass_kg, kelvin, strict=True)])
        terms = np.column_stack([np.ones(len(kelvin)), mass_kg, -mass_kg / kelvin])
        sizes = np.abs(terms).mean(axis=0)
        p[first : first + 3] = np.linalg.lstsq(terms / sizes, bar / ideal_bar)[0] / sizes


def _set_surroundings(p: Floats, plant: PlantSettings) -> None:
    """The rock's two resistances are fitted to how its wall warms between half an hour and a day."""
    if rock := plant.cavern.conducting_rock:
        seconds = np.geomspace(HOUR / 2, DAY, 20)
        terms = np.column_stack([np.ones(len(seconds)), -np.expm1(-seconds / NEAR_ROCK_S)])
        rises = rock.modes(plant.cavern.volume_m3).rise_k_per_w(seconds)
        p[P.SKIN_K_PER_W], p[P.NEAR_ROCK_K_PER_W] = np.linalg.lstsq(terms, rises)[0]
    bar, intake_k = sum(plant.cavern.working_bar) / 2, plant.compressor.intake_k
    p[P.INTAKE_K] = intake_k
    p[P.WORK_PER_INTAKE_K] = plant.charging_j_per_kg(bar, intake_k + 1) / plant.charging_j_per_kg(bar) - 1


def _common_parameters(figures: Figures) -> Floats:
    p = np.zeros(P.END)
    p[P.CAPACITY_MWH], p[P.PHYSICAL] = figures.capacity_mwh, figures.cycle_k is not None
    p[P.CHARGE_MIN_MW], p[P.CHARGE_MAX_MW] = figures.charging.min_mw, figures.charging.max_mw
    p[P.DISCHARGE_MIN_MW], p[P.DISCHARGE_MAX_MW] = figures.discharging.min_mw, figures.discharging.max_mw
    return p


def _typical_cycle(
    plant: PlantSettings, bars: tuple[float, float], inflow_k: float, in_kg_s: float, out_kg_s: float
) -> list[tuple[float, float]]:
    """Mass and temperature when empty and when full, after three cycles with half a day's rests.

    They are full cycles, unless the cavern is too large for that. Then they are made at each of its two ends.
    """
    limits = {"min_pressure_bar": bars[0], "max_pressure_bar": bars[1]}
    if plant.cavern.held_by_water:
        volume_m3 = plant.cavern.volume_m3 * bars[1] / plant.cavern.max_pressure_bar
        limits = {"volume_m3": volume_m3, "cushion": bars[0] / bars[1]}
    settings = plant.cavern.model_copy(update=limits)
    is_huge = plant.mass_kg(1) - plant.mass_kg(0) > LONGEST_CYCLE_S * out_kg_s
    most_kg = PART_CYCLE_S * out_kg_s if is_huge else math.inf
    charging, discharging = (in_kg_s, inflow_k, 0.0), (0.0, inflow_k, out_kg_s)

    def cycled(fill: float, *moves: tuple[float, float, float]) -> list[tuple[float, float]]:
        """Mass and temperature after each move of the last cycle. The second always goes back to a limit."""
        cavern, ends = Cavern(settings, fill, Clock(0, DAY, HOUR, "UTC"), plant.air_model), []
        for flows, kg in zip(moves * 3, (most_kg, math.inf) * 3, strict=True):
            most_s = min(kg / (flows[0] + flows[2]), 3650 * DAY)
            cavern.advance(*flows, cavern.seconds_to_limit(*flows, most_s))
            ends.append((cavern.mass_kg, cavern.temperature_k))
            cavern.advance(0.0, inflow_k, 0.0, DAY / 2)
        return ends[-2:]

    full, empty = cycled(0.0, charging, discharging)
    if is_huge:
        full = cycled(1.0, discharging, charging)[1]
    return [empty, full]


def _through(function: Callable[[float], float], span: tuple[float, float], shares: list[float]) -> Floats:
    """The coefficients of the polynomial that meets a function at these shares of a span."""
    x = np.unique(span[0] + np.array(shares) * (span[1] - span[0]))
    y = [function(each) for each in x.tolist()]
    coefficients = Polynomial.fit(x, y, len(x) - 1).convert().coef if len(x) > 1 else np.array(y)
    return np.pad(coefficients, (0, len(shares) - len(coefficients))).astype(float)


def _cubic(function: Callable[[float], float], span: tuple[float, float]) -> Floats:
    return _through(function, span, [0, 0.25, 0.75, 1])


def _line(function: Callable[[float], float], span: tuple[float, float]) -> Line:
    no_load, per_mw = _through(function, span, [0, 1]).tolist()
    return no_load, per_mw
