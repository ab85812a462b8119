"""The compiled step functions of the plain plant: the ideal store, and the physical plant."""

import math
from enum import IntEnum
from typing import NamedTuple

from components.air import PA_PER_BAR, R
from components.cavern_air import evolve
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.base.jit import helper, step_function

ACTIONS = ("power_mw",)
POWER = 0
AIR, KELVIN = 0, -1
"""Places in the state. The usable air counts as the MWh that it took to compress."""
HOT = 2
"""The place of the hot tank's temperature, if there is a heat store."""
SURROUNDINGS = ("deep_rock_k", "near_rock_k", "ambient_k")
DEEP_ROCK, NEAR_ROCK, AMBIENT = range(3)
"""Plans know the rock as one mode, which is how much warmer it is near the wall. The other two stay as measured."""
NEAR_ROCK_S = 8.0 * HOUR
FLOWS = ("energy_mwh", "gas_mwh", "start_cost", "ramp_deviation_mwh", "generated_mwh", "consumed_mwh")
ENERGY, GAS, START_COST, RAMP_DEVIATION, GENERATED, CONSUMED = range(len(FLOWS))
KIND_COUNT = 3
IDLE, CHARGING, DISCHARGING = range(KIND_COUNT)
IMPOSSIBLE = -1
SLACK_MW = 1e-5
"""Solvers meet their bounds only so closely."""


class P(IntEnum):
    """Places in the vector of parameters. A curve takes four: a cubic's coefficients, the constant first."""

    CHARGE_MIN_MW = 0
    CHARGE_MAX_MW = 1
    DISCHARGE_MIN_MW = 2
    DISCHARGE_MAX_MW = 3
    CAPACITY_MWH = 4
    CHARGE_EFFICIENCY = 5
    DISCHARGE_EFFICIENCY = 6
    FUEL_NO_LOAD_MW = 7
    FUEL_PER_MW = 8
    EMPTY_KG = 9
    KG_PER_MWH = 10
    LOWEST_BAR = 11
    HIGHEST_BAR = 12
    VOLUME_M3 = 13
    WALL_K = 14
    INFLOW_K = 15
    LEAK_PER_S = 16
    WALL_AT_REST = 17
    CHARGE_KG_S_BY_BAR = 18
    CHARGE_WALL_BY_BAR = 22
    AIR_KG_S_BY_MW = 26
    WALL_BY_MW = 30
    GAS_MW_BY_MW = 34
    GAS_MW_PER_K_BY_MW = 38
    HYDROGEN_MW_BY_MW = 42
    HYDROGEN_MW_PER_K_BY_MW = 46
    PHYSICAL = 50
    """1 for the physical plant, 0 for the ideal store."""
    CV = 51
    CP = 52
    R = 53
    """The air's `Capacities` in the middle of the cavern's range."""
    COMPRESSIBILITY = 54
    """Three places: the pressure is the ideal gas's times the first + mass (the second - the third / temperature)."""
    SURROUNDINGS_AT = 57
    """The place of the first of `SURROUNDINGS` in the state; 0 if the plant has neither rock nor an ambient series."""
    SKIN_K_PER_W = 58
    NEAR_ROCK_K_PER_W = 59
    """What a heat flow adds to the wall's temperature: at once, and with the time constant `NEAR_ROCK_S`."""
    INTAKE_K = 60
    WORK_PER_INTAKE_K = 61
    """The share by which the work of charging grows for each kelvin outside."""
    USEFUL_LINE = 62
    USEFUL_SLOPE = 63
    """The power that would give the same air at the efficiency of full load, by the compressor's load."""
    MIDDLE_BAR = 64
    AIR_PER_BAR = 65
    HOT_K = 66
    WORK_PER_HOT_K = 67
    """An unfired expander's air grows by a share for each bar, and its work for each kelvin. Else all are 0."""
    END = 68


@step_function
def linear_step(
    p: Floats, state: Floats, action: Floats, conditions: Floats, hours: float, flows: Floats
) -> int:
    """The ideal store: fixed efficiencies, and a level in MWh."""
    power = action[POWER]
    if power > SLACK_MW:
        power = min(power, p[P.DISCHARGE_MAX_MW], state[AIR] * p[P.DISCHARGE_EFFICIENCY] / hours)
        if power < max(p[P.DISCHARGE_MIN_MW] - SLACK_MW, SLACK_MW):
            return IMPOSSIBLE
        state[AIR] = max(0.0, state[AIR] - power * hours / p[P.DISCHARGE_EFFICIENCY])
        flows[GAS] = (p[P.FUEL_NO_LOAD_MW] + p[P.FUEL_PER_MW] * power) * hours
        kind = DISCHARGING
    elif power < -SLACK_MW:
        room_mw = (p[P.CAPACITY_MWH] - state[AIR]) / (p[P.CHARGE_EFFICIENCY] * hours)
        power = -min(-power, p[P.CHARGE_MAX_MW], room_mw)
        if -power < max(p[P.CHARGE_MIN_MW] - SLACK_MW, SLACK_MW):
            return IMPOSSIBLE
        state[AIR] -= power * hours * p[P.CHARGE_EFFICIENCY]
        kind = CHARGING
    else:
        power, kind = 0.0, IDLE
    action[POWER] = power
    _book_energy(flows, power * hours)
    return kind


@helper
def _book_energy(flows: Floats, energy_mwh: float) -> None:
    flows[ENERGY], flows[GENERATED], flows[CONSUMED] = energy_mwh, max(energy_mwh, 0.0), max(-energy_mwh, 0.0)


@helper
def curve(p: Floats, first: int, x: float) -> float:
    value: float = p[first] + x * (p[first + 1] + x * (p[first + 2] + x * p[first + 3]))
    return value


@helper
def line(p: Floats, first: int, power: float) -> float:
    """A `Line` of the parameters at a machine's load, or 0 if the machine is off."""
    value: float = p[first] + p[first + 1] * power if power > 0.0 else 0.0
    return value


@helper
def load_for(p: Floats, first: int, mw: float) -> float:
    """The inverse of `line`: the highest load at which it is at most `mw`."""
    value: float = (mw - p[first]) / p[first + 1] if p[first + 1] > 0.0 else 1e30
    return value


@helper
def bar_of(p: Floats, mass_kg: float, temperature_k: float) -> float:
    first = P.COMPRESSIBILITY.value
    compressibility = p[first] + mass_kg * (p[first + 1] - p[first + 2] / temperature_k)
    value: float = mass_kg * temperature_k * R / (PA_PER_BAR * p[P.VOLUME_M3]) * compressibility
    return value


@helper
def air_per_mwh(p: Floats, bar: float, hot_k: float) -> float:
    """What the expander takes, as a share of what its curve says."""
    work = 1.0 + p[P.WORK_PER_HOT_K] * (hot_k - p[P.HOT_K])
    value: float = (1.0 + p[P.AIR_PER_BAR] * (bar - p[P.MIDDLE_BAR])) / work
    return value


class Wall(NamedTuple):
    """The wall as it acts over one step."""

    kelvin: float
    k_per_w: float
    """The rock's resistance, behind that of the surface."""


@helper
def _evolved(
    p: Floats,
    mass: float,
    kelvin: float,
    in_kg_s: float,
    out_kg_s: float,
    film: float,
    wall: Wall,
    seconds: float,
) -> tuple[float, float, float, float]:
    """Mass, temperature, mean temperature, and the mean heat flow into the wall."""
    w_per_k = film / (1.0 + film * wall.k_per_w)
    mass, kelvin, kelvin_s = evolve(
        mass,
        kelvin,
        in_kg_s,
        p[P.INFLOW_K],
        out_kg_s,
        w_per_k,
        wall.kelvin,
        seconds,
        p[P.CV],
        p[P.CP],
        p[P.R],
    )
    return mass, kelvin, kelvin_s / seconds, w_per_k * (kelvin_s / seconds - wall.kelvin)


@helper
def _discharged(
    p: Floats, mass: float, kelvin: float, power: float, wall: Wall, seconds: float, hot_k: float
) -> tuple[float, float, float, float, float]:
    """What `_evolved` gives after discharging, and the bar left above the limit."""
    out_kg_s = curve(p, P.AIR_KG_S_BY_MW, power)
    if hot_k:
        out_kg_s *= air_per_mwh(p, bar_of(p, mass - out_kg_s * seconds / 2.0, kelvin), hot_k)
    out_kg_s = min(out_kg_s + mass * p[P.LEAK_PER_S], 0.99 * mass / seconds)
    film = curve(p, P.WALL_BY_MW, power)
    mass, kelvin, mean_k, heat_w = _evolved(p, mass, kelvin, 0.0, out_kg_s, film, wall, seconds)
    return mass, kelvin, mean_k, heat_w, bar_of(p, mass, min(kelvin, p[P.WALL_K])) - p[P.LOWEST_BAR]


@helper
def _charged(
    p: Floats, mass: float, kelvin: float, power: float, wall: Wall, seconds: float, work: float
) -> tuple[float, float, float, float]:
    """Mass, temperature and the heat flow into the wall after charging, and the bar left below the limit."""
    share = 1.0
    if power < p[P.CHARGE_MAX_MW]:
        share = max(line(p, P.USEFUL_LINE, power), 0.0) / p[P.CHARGE_MAX_MW]
    bar = bar_of(p, mass, kelvin)
    bar *= 1.0 + share * curve(p, P.CHARGE_KG_S_BY_BAR, bar) * seconds / (2.0 * mass)
    bar = min(bar, p[P.HIGHEST_BAR])
    in_kg_s, film = share * curve(p, P.CHARGE_KG_S_BY_BAR, bar) / work, curve(p, P.CHARGE_WALL_BY_BAR, bar)
    if share < 1.0 and film > p[P.WALL_AT_REST] + 1.0:
        film = p[P.WALL_AT_REST] + (film - p[P.WALL_AT_REST]) * share**0.8
    mass, kelvin, _, heat_w = _evolved(p, mass, kelvin, in_kg_s, mass * p[P.LEAK_PER_S], film, wall, seconds)
    return mass, kelvin, heat_w, p[P.HIGHEST_BAR] - bar_of(p, mass, max(kelvin, p[P.WALL_K]))


@step_function
def physical_step(
    p: Floats, state: Floats, action: Floats, conditions: Floats, hours: float, flows: Floats
) -> int:
    """The physical plant: machines on their curves, and a cavern with a temperature and pressure limits."""
    mass, kelvin = p[P.EMPTY_KG] + state[AIR] * p[P.KG_PER_MWH], state[KELVIN]
    power, seconds, leak_kg_s = action[POWER], hours * HOUR, mass * p[P.LEAK_PER_S]
    wall, around, gone, work = Wall(p[P.WALL_K], 0.0), int(p[P.SURROUNDINGS_AT]), 0.0, 1.0
    if around:
        gone = -math.expm1(-seconds / NEAR_ROCK_S)
        left = gone * NEAR_ROCK_S / seconds
        wall = Wall(
            state[around + DEEP_ROCK] + left * state[around + NEAR_ROCK],
            p[P.SKIN_K_PER_W] + (1.0 - left) * p[P.NEAR_ROCK_K_PER_W],
        )
        work += p[P.WORK_PER_INTAKE_K] * (state[around + AMBIENT] - p[P.INTAKE_K])
    if power > SLACK_MW:
        least, hot_k = p[P.DISCHARGE_MIN_MW], state[HOT] if p[P.HOT_K] else 0.0
        if power < least - SLACK_MW:
            return IMPOSSIBLE
        power = min(power, p[P.DISCHARGE_MAX_MW])
        end_kg, end_k, mean_k, heat_w, spare = _discharged(p, mass, kelvin, power, wall, seconds, hot_k)
        if spare < -1e-3:
            _, _, _, _, spare_at_least = _discharged(p, mass, kelvin, least, wall, seconds, hot_k)
            if spare_at_least < 0.0:
                return IMPOSSIBLE
            for _ in range(20):  # by false position, to the power that ends at the limit
                power = least + (power - least) * spare_at_least / (spare_at_least - spare)
                end_kg, end_k, mean_k, heat_w, spare = _discharged(
                    p, mass, kelvin, power, wall, seconds, hot_k
                )
                if spare >= -1e-3:
                    break
        flows[GAS] = (
            curve(p, P.GAS_MW_BY_MW, power) + curve(p, P.GAS_MW_PER_K_BY_MW, power) * mean_k
        ) * hours
        kind = DISCHARGING
    elif power < -SLACK_MW:
        least = p[P.CHARGE_MIN_MW]
        if -power < least - SLACK_MW:
            return IMPOSSIBLE
        load = min(max(-power, least), p[P.CHARGE_MAX_MW])
        end_kg, end_k, heat_w, spare = _charged(p, mass, kelvin, load, wall, seconds, work)
        if spare < 0.0 and load == least:
            return IMPOSSIBLE
        if spare < -1e-3:
            _, _, _, spare_at_least = _charged(p, mass, kelvin, least, wall, seconds, work)
            if spare_at_least < 0.0:
                return IMPOSSIBLE
            for _ in range(20):  # as above
                load = least + (load - least) * spare_at_least / (spare_at_least - spare)
                end_kg, end_k, heat_w, spare = _charged(p, mass, kelvin, load, wall, seconds, work)
                if spare >= -1e-3:
                    break
        power, kind = -load, CHARGING
    else:
        end_kg, end_k, _, heat_w = _evolved(p, mass, kelvin, 0.0, leak_kg_s, p[P.WALL_AT_REST], wall, seconds)
        power, kind = 0.0, IDLE
    if around:
        state[around + NEAR_ROCK] += (p[P.NEAR_ROCK_K_PER_W] * heat_w - state[around + NEAR_ROCK]) * gone
    state[AIR] += (end_kg - mass) / p[P.KG_PER_MWH]
    state[KELVIN], action[POWER] = end_k, power
    _book_energy(flows, power * hours)
    return kind
