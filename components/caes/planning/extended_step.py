"""The step function of a plant that also makes hydrogen, offers reserve, or both.

An offer is made when a block begins, cut to what the stores can back, and held to the block's end. Calls count
by their probability: each step loses or gains the expected air and hydrogen. Where a store cannot give what
was already promised, the lack is a flow of its own, which the controller prices high.

Numba's cache notices changes to this file only. After editing `steps.py`, delete `__pycache__` here.
"""

from enum import IntEnum

from components.caes.planning import steps
from components.caes.planning.steps import (
    ENERGY,
    GAS,
    IMPOSSIBLE,
    RAMP_DEVIATION,
    SLACK_MW,
    START_COST,
    P,
    bar_of,
    curve,
)
from cosim.base.arrays import Floats
from cosim.base.jit import inlined, step_function

OFFERERS = ("expander", "compressor", "electrolyzer")
"""The first offers upward reserve, the others downward."""
ACTIONS = ("power_mw", "electrolyzer_mw", *(f"{machine}_reserve_mw" for machine in OFFERERS))
POWER, ELECTROLYSIS, UP, DOWN, DOWN_BY_ELECTROLYSIS = range(5)
FLOWS = (*steps.FLOWS, "up_mw_h", "down_mw_h", "up_mwh", "down_mwh", "unbacked_mwh")
UP_MW_H, DOWN_MW_H, UP_MWH, DOWN_MWH, UNBACKED = range(4, 9)
CONDITIONS = (
    "block_begins",
    "open",
    "up_called",
    "down_called",
    *(f"{machine}_sold_mw" for machine in OFFERERS),
)
BLOCK_BEGINS, OPEN, UP_CALLED, DOWN_CALLED, SOLD_UP, SOLD_DOWN, SOLD_BY_ELECTROLYSIS = range(7)
AIR, HYDROGEN, HELD_UP, HELD_BY_ELECTROLYSIS, KELVIN = range(5)
"""The state. A held offer of 0 is not known, as in the typical states of a backward pass."""
KINDS = 36
"""A kind is the shaft's, plus 3 for an upward offer, 6 for the compressor's, 12 for electrolysis, 24 for its offer."""


class X(IntEnum):
    """Places in the vector of parameters, after those of `P`. A line takes two: at no load, and for each MW."""

    PHYSICAL = P.END
    TANK_MWH = P.END + 1
    TANK_MARGIN_MWH = P.END + 2
    ELECTROLYSIS_MIN_MW = P.END + 3
    ELECTROLYSIS_MAX_MW = P.END + 4
    MADE = P.END + 5
    DRAWN = P.END + 7
    GAS = P.END + 9
    BURNT = P.END + 11
    STORED_PER_MWH = P.END + 13
    POLYTROPIC = P.END + 14
    """Pressure goes with mass to this power in a typical cycle."""
    BACKING_H = P.END + 15
    LEAST_OFFER_MW = P.END + 16
    """Three places, by offerer. Infinite for a machine that may not offer."""
    START_COST_PER_CALLED_H = P.END + 19
    """Three places, by offerer."""
    RAMP_MWH_PER_CALLED_H = P.END + 22
    END = P.END + 23


@inlined
def _line(p: Floats, first: int, power: float) -> float:
    value: float = p[first] + p[first + 1] * power if power > 0.0 else 0.0
    return value


@inlined
def _load_for(p: Floats, first: int, mw: float) -> float:
    """The inverse of a line: the most load that takes no more than this."""
    value: float = (mw - p[first]) / p[first + 1] if p[first + 1] > 0.0 else 1e30
    return value


@inlined
def _air_range(p: Floats, air: float, kelvin: float) -> tuple[float, float]:
    """How much can be drawn at once, and how much added, in stored MWh."""
    if not p[X.PHYSICAL]:
        return air, p[P.CAPACITY_MWH] - air
    mass = p[P.EMPTY_KG] + air * p[P.KG_PER_MWH]
    bar, exponent = bar_of(p, mass, kelvin), 1.0 / p[X.POLYTROPIC]
    drawable = mass * (1.0 - (p[P.LOWEST_BAR] / bar) ** exponent) / p[P.KG_PER_MWH]
    room = mass * ((p[P.HIGHEST_BAR] / bar) ** exponent - 1.0) / p[P.KG_PER_MWH]
    return min(drawable, air), min(room, p[P.CAPACITY_MWH] - air)


@inlined
def _offer(wanted: float, held: float, begins: float, backed: float, least: float) -> float:
    """The MW of a new offer in this step; negative if there can be none."""
    if wanted <= SLACK_MW:
        return 0.0
    if begins:
        return min(wanted, backed) if min(wanted, backed) >= least - SLACK_MW else -1.0
    if least > wanted + SLACK_MW:
        return -1.0
    return held if held > 0.0 else max(min(wanted, backed), least)


@inlined
def _reserve(
    p: Floats, state: Floats, action: Floats, given: Floats, flows: Floats
) -> tuple[float, float, float, float]:
    """The MW that each machine holds in reserve (the first negative if it cannot), and the air to spare."""
    if not given[OPEN] and action[UP] + action[DOWN] + action[DOWN_BY_ELECTROLYSIS] > SLACK_MW:
        return -1.0, 0.0, 0.0, 0.0
    up, down, by_electrolysis = given[SOLD_UP], given[SOLD_DOWN], given[SOLD_BY_ELECTROLYSIS]
    backing_h, begins, drawable, room = p[X.BACKING_H], given[BLOCK_BEGINS], 0.0, 0.0
    if up + down + action[UP] + action[DOWN] > 0.0:
        drawable, room = _air_range(p, state[AIR], state[KELVIN])
    fuel = state[HYDROGEN] - p[X.TANK_MARGIN_MWH]
    tank_room = p[X.TANK_MWH] - p[X.TANK_MARGIN_MWH] - state[HYDROGEN]
    if given[OPEN]:
        backed = min(_load_for(p, X.DRAWN, drawable / backing_h), _load_for(p, X.BURNT, fuel / backing_h))
        free = p[P.DISCHARGE_MAX_MW] - max(action[POWER], 0.0)
        up = _offer(action[UP], state[HELD_UP], begins, min(backed, free), p[X.LEAST_OFFER_MW])
        backed = room / (backing_h * p[X.STORED_PER_MWH])
        whole = p[P.CHARGE_MAX_MW] if action[DOWN] >= p[P.CHARGE_MAX_MW] / 2 else 0.0
        down = _offer(whole, whole, begins, backed, max(p[X.LEAST_OFFER_MW + 1], whole))
        backed = min(_load_for(p, X.MADE, tank_room / backing_h), p[X.ELECTROLYSIS_MAX_MW])
        by_electrolysis = _offer(
            action[DOWN_BY_ELECTROLYSIS], state[HELD_BY_ELECTROLYSIS], begins, backed, p[X.LEAST_OFFER_MW + 2]
        )
        if min(up, down, by_electrolysis) < 0.0:
            return -1.0, 0.0, 0.0, 0.0
        action[UP], action[DOWN], action[DOWN_BY_ELECTROLYSIS] = up, down, by_electrolysis
    elif begins:
        if up > 0.0:
            flows[UNBACKED] += max(0.0, backing_h * _line(p, X.DRAWN, up) - drawable)
            flows[UNBACKED] += max(0.0, backing_h * _line(p, X.BURNT, up) - fuel)
        if down > 0.0:
            flows[UNBACKED] += max(0.0, backing_h * p[X.STORED_PER_MWH] * down - room)
        if by_electrolysis > 0.0:
            flows[UNBACKED] += max(0.0, backing_h * _line(p, X.MADE, by_electrolysis) - tank_room)
    state[HELD_UP], state[HELD_BY_ELECTROLYSIS] = action[UP], action[DOWN_BY_ELECTROLYSIS]
    return up, down, by_electrolysis, drawable - backing_h * _line(p, X.DRAWN, up)


@inlined
def _expect_calls(
    p: Floats,
    state: Floats,
    given: Floats,
    hours: float,
    up: float,
    down: float,
    by_electrolysis: float,
    flows: Floats,
) -> None:
    up_h, down_h = given[UP_CALLED] * hours, given[DOWN_CALLED] * hours
    flows[UP_MWH], flows[DOWN_MWH] = up_h * up, down_h * (down + by_electrolysis)
    flows[GAS] += up_h * _line(p, X.GAS, up)
    first = X.START_COST_PER_CALLED_H + 0
    flows[START_COST] = up_h * p[first] * (up > 0.0) + down_h * (
        p[first + 1] * (down > 0.0) + p[first + 2] * (by_electrolysis > 0.0)
    )
    flows[RAMP_DEVIATION] = up_h * p[X.RAMP_MWH_PER_CALLED_H] * (up > 0.0)
    air = state[AIR] - up_h * _line(p, X.DRAWN, up) + down_h * p[X.STORED_PER_MWH] * down
    hydrogen = state[HYDROGEN] - up_h * _line(p, X.BURNT, up) + down_h * _line(p, X.MADE, by_electrolysis)
    kept_air, kept_hydrogen = min(max(air, 0.0), p[P.CAPACITY_MWH]), min(max(hydrogen, 0.0), p[X.TANK_MWH])
    flows[UNBACKED] += abs(air - kept_air) + abs(hydrogen - kept_hydrogen)
    if p[X.PHYSICAL]:
        growth = (kept_air - state[AIR]) / (p[P.EMPTY_KG] / p[P.KG_PER_MWH] + state[AIR])
        state[KELVIN] *= 1.0 + (p[X.POLYTROPIC] - 1.0) * growth
    state[AIR], state[HYDROGEN] = kept_air, kept_hydrogen


@step_function
def extended_step(
    p: Floats, state: Floats, action: Floats, given: Floats, hours: float, flows: Floats
) -> int:
    up, down, by_electrolysis, spare_air = _reserve(p, state, action, given, flows)
    power, hydrogen, kelvin, margin = action[POWER], state[HYDROGEN], state[KELVIN], p[X.TANK_MARGIN_MWH]
    electrolysis = (
        min(action[ELECTROLYSIS], p[X.ELECTROLYSIS_MAX_MW]) if action[ELECTROLYSIS] > SLACK_MW else 0.0
    )
    # No MW is sold twice, and what runs the other way could not turn round in time.
    if (
        up < 0.0
        or (up and power < -SLACK_MW)
        or (down and abs(power) > SLACK_MW)
        or (by_electrolysis and electrolysis)
    ):
        return IMPOSSIBLE
    if power > SLACK_MW:
        if up:
            power = min(power, p[P.DISCHARGE_MAX_MW] - up, _load_for(p, X.DRAWN, spare_air / hours))
        spare = hydrogen - margin - p[X.BACKING_H] * _line(p, X.BURNT, up)
        power = min(power, _load_for(p, X.BURNT, spare / hours + _line(p, X.MADE, electrolysis)))
        if power <= SLACK_MW or hydrogen < margin / 2:
            return IMPOSSIBLE
        action[POWER] = power
    step = (
        steps.physical_step(p, state, action, given, hours, flows)
        if p[X.PHYSICAL]
        else steps.linear_step(p, state, action, given, hours, flows)
    )
    if step < 0:
        return IMPOSSIBLE
    if action[POWER] > 0.0 and p[X.TANK_MWH]:
        per_k = curve(p, P.HYDROGEN_MW_PER_K_BY_MW, action[POWER]) * (kelvin + state[KELVIN]) / 2
        hydrogen -= (curve(p, P.HYDROGEN_MW_BY_MW, action[POWER]) + per_k) * hours
    if electrolysis:
        electrolysis = min(electrolysis, _load_for(p, X.MADE, (p[X.TANK_MWH] - margin - hydrogen) / hours))
        if electrolysis < p[X.ELECTROLYSIS_MIN_MW] - SLACK_MW:
            return IMPOSSIBLE
        hydrogen += _line(p, X.MADE, electrolysis) * hours
    if action[POWER] > 0.0 and hydrogen < margin / 2 - SLACK_MW:
        return IMPOSSIBLE
    state[HYDROGEN], action[ELECTROLYSIS] = max(hydrogen, 0.0), electrolysis
    flows[ENERGY] -= electrolysis * hours
    flows[UP_MW_H], flows[DOWN_MW_H] = (
        action[UP] * hours,
        (action[DOWN] + action[DOWN_BY_ELECTROLYSIS]) * hours,
    )
    if up + down + by_electrolysis > 0.0:
        _expect_calls(p, state, given, hours, up, down, by_electrolysis, flows)
    offers = 3 * (action[UP] > 0.0) + 6 * (action[DOWN] > 0.0) + 24 * (action[DOWN_BY_ELECTROLYSIS] > 0.0)
    return int(step + offers + 12 * (electrolysis > 0.0))
