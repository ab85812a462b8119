"""Stored heat, as a part of the storage view: the hot tank fills and empties with the air, and cools.

Its level counts the liquid, as the heat that it has at the design temperature. A cooler tank makes each MWh take
more air, which `physical_step` allows for. Air whose heat has spilled from a full tank could never be sold, and
would block the cavern for good, so plans store none.
"""

import math
from enum import IntEnum, auto
from math import inf
from typing import Any

from components.caes.planning.figures import Figures, Line, Store
from components.caes.planning.hydrogen import H
from components.caes.planning.part import PlannedPart
from components.caes.planning.steps import AIR, HOT, KELVIN, P, air_per_mwh, bar_of, curve, load_for
from components.caes.settings import PlantSettings
from cosim.base.arrays import Floats
from cosim.base.clock import DAY, HOUR, MINUTE
from cosim.base.jit import helper
from cosim.planning.problem import Problem

HEAT = 1
"""The place of the tank's level in the state."""
MARGIN_S = 3 * MINUTE
"""Plans keep this long at rated output from either end of the tank, for ramps, but at most a twentieth of it."""


class T(IntEnum):
    """Places in the vector of parameters, after those of `H`. All are 0 without a heat store."""

    CAPACITY_MWH = H.END
    MARGIN_MWH = auto()
    MADE_PER_AIR = auto()
    DRAWN_PER_AIR = auto()
    """MWh of heat for each stored MWh of air."""
    COLD_K = auto()
    COOLING_PER_H = auto()
    SERVED_AIR_MWH = auto()
    """The air's level from which a full tank lasts until the cavern is empty."""
    END = auto()


class Heat(PlannedPart):
    def __init__(self, plant: PlantSettings, figures: Figures, kg_per_mwh: float) -> None:
        """`kg_per_mwh` is the air of a stored MWh."""
        assert plant.heat_store
        self._settings, design = plant.heat_store, plant.heat_design()
        capacity_mwh, air = design.capacity_mwh, figures.air
        self._made, self._drawn = (
            kg_per_mwh * liquid_kg * capacity_mwh / design.capacity_kg
            for liquid_kg in (design.made_kg, design.drawn_kg)
        )
        drawn_mw = _times(air.drawn_mw, self._drawn)
        rated_mw = drawn_mw[0] + drawn_mw[1] * figures.discharging.max_mw
        margin_mwh = min(rated_mw * MARGIN_S / HOUR, capacity_mwh / 20)
        self._served_air_mwh = air.usable_mwh[0] + (capacity_mwh - 2 * margin_mwh) / self._drawn
        self._tank = Store(
            name="heat_mwh",
            simulator="heat_store",
            capacity_mwh=capacity_mwh,
            usable_mwh=(margin_mwh, capacity_mwh),
            filled_by="compressor",
            added_mw=_times(air.added_mw, self._made),
            drawn_mw=drawn_mw,
            spills=True,
            follows_air=capacity_mwh >= self._drawn * air.capacity_mwh,
        )
        self.stores, self.states = [self._tank], {"hot_k": ("heat_store", design.hot_k)}

    def warmed_air_mwh(self, air: Store, fill: float) -> tuple[float, float]:
        """For a planner that knows only the air: the levels between which the tank neither runs out nor spills.

        Both stores begin at `fill`.
        """
        margin_mwh, capacity_mwh = self._tank.usable_mwh
        unwarmed_mwh = fill * air.capacity_mwh - (fill * capacity_mwh - margin_mwh) / self._drawn
        lowest = min(max(air.usable_mwh[0], unwarmed_mwh), air.usable_mwh[1])
        return lowest, min(air.usable_mwh[1], lowest + (capacity_mwh - 2 * margin_mwh) / self._drawn)

    def set_parameters(self, p: Floats) -> None:
        p[T.MARGIN_MWH], p[T.CAPACITY_MWH] = self._tank.usable_mwh
        p[T.MADE_PER_AIR], p[T.DRAWN_PER_AIR] = self._made, self._drawn
        p[T.COLD_K], p[T.SERVED_AIR_MWH] = self._settings.cold_k, self._served_air_mwh
        p[T.COOLING_PER_H] = -math.log1p(-self._settings.loss_per_day) * HOUR / DAY

    def drop_margins(self, p: Floats) -> None:
        p[T.MARGIN_MWH], p[T.SERVED_AIR_MWH] = 0.0, inf

    def build(self, block: Any, problem: Problem, integer: bool) -> None:
        import pyomo.environ as pyo

        air, p = block.levels[AIR], problem.plant.stepwise.parameters
        most_air_mwh = air.first_mwh + air_room_mwh(p, problem.state)
        block.spilled_mwh = pyo.Var(block.steps, within=pyo.NonNegativeReals)
        for t in block.steps:
            air.mwh[t].setub(min(air.mwh[t].ub, most_air_mwh))
            block.levels[HEAT].gains_mwh[t] -= block.spilled_mwh[t]


def _times(line: Line, factor: float) -> Line:
    return line[0] * factor, line[1] * factor


@helper
def air_served_mwh(p: Floats, state: Floats) -> float:
    """The stored MWh of air that the tank can warm."""
    if not p[T.CAPACITY_MWH]:
        return inf
    served: float = max(state[HEAT] - p[T.MARGIN_MWH], 0.0) / p[T.DRAWN_PER_AIR]
    return served


@helper
def air_room_mwh(p: Floats, state: Floats) -> float:
    """The stored MWh of air whose heat the tank can take, or has to spare already."""
    if not p[T.CAPACITY_MWH]:
        return inf
    unspilled = (p[T.CAPACITY_MWH] - p[T.MARGIN_MWH] - state[HEAT]) / p[T.MADE_PER_AIR]
    room: float = max(unspilled, p[T.SERVED_AIR_MWH] - state[AIR], 0.0)
    return room


@helper
def most_input_mw(p: Floats, state: Floats, hours: float) -> float:
    """The most that the compressor may draw for this long, within that room."""
    if not p[T.CAPACITY_MWH]:
        return inf
    bar = bar_of(p, p[P.EMPTY_KG] + state[AIR] * p[P.KG_PER_MWH], state[KELVIN])
    full_load_mwh = curve(p, P.CHARGE_KG_S_BY_BAR, bar) * hours * HOUR / p[P.KG_PER_MWH]
    return load_for(p, P.USEFUL_LINE, p[P.CHARGE_MAX_MW] * air_room_mwh(p, state) / full_load_mwh)


@helper
def most_output_mw(p: Floats, state: Floats, hours: float) -> float:
    """The most that the tank can serve for this long, by Newton's method from the rated output down."""
    if not p[T.CAPACITY_MWH]:
        return inf
    served_kg, mass = air_served_mwh(p, state) * p[P.KG_PER_MWH], p[P.EMPTY_KG] + state[AIR] * p[P.KG_PER_MWH]
    halfway_bar = bar_of(p, max(mass - served_kg / 2, p[P.EMPTY_KG]), state[KELVIN])
    most_kg_s = served_kg / (hours * HOUR * air_per_mwh(p, halfway_bar, state[HOT]))
    power: float = p[P.DISCHARGE_MAX_MW]
    if curve(p, P.AIR_KG_S_BY_MW, power) <= most_kg_s:
        return inf
    if curve(p, P.AIR_KG_S_BY_MW, p[P.DISCHARGE_MIN_MW]) > most_kg_s:
        return 0.0
    for _ in range(3):
        flow = curve(p, P.AIR_KG_S_BY_MW, power)
        power -= (flow - most_kg_s) * 1e-3 / (curve(p, P.AIR_KG_S_BY_MW, power + 1e-3) - flow)
    return power


@helper
def follow_air(p: Floats, state: Floats, first_air_mwh: float, hours: float) -> None:
    """Move the tank on by the air that went through the machines, once the step has settled that."""
    if not p[T.CAPACITY_MWH]:
        return
    leaked = (p[P.EMPTY_KG] / p[P.KG_PER_MWH] + first_air_mwh) * p[P.LEAK_PER_S] * hours * HOUR
    moved, level, hot_k = state[AIR] - first_air_mwh + leaked, state[HEAT], state[HOT]
    if moved > 1e-9:
        made = moved * p[T.MADE_PER_AIR]
        hot_k, level = (level * hot_k + made * p[P.HOT_K]) / (level + made), level + made
    else:
        level += moved * p[T.DRAWN_PER_AIR]
    state[HEAT] = min(max(level, 0.0), p[T.CAPACITY_MWH])
    state[HOT] = p[T.COLD_K] + (hot_k - p[T.COLD_K]) * math.exp(-p[T.COOLING_PER_H] * hours)
