"""Reserve in the compiled step function.

An offer is made when a block begins, cut to what the stores can back, and held to the block's end. Calls count
by their probability: each step loses or gains the expected air and hydrogen. Where a store cannot give what
was already promised, the lack is a flow of its own, which the controller prices high. So is the load that a
machine lacks when it has offered to stop.
"""

from enum import IntEnum
from math import inf
from typing import NamedTuple

from components.caes.planning.heat import T, air_room_mwh, air_served_mwh
from components.caes.planning.hydrogen import ELECTROLYSIS, TANK, H, stored_mwh
from components.caes.planning.reserve.figures import DIRECTIONS
from components.caes.planning.steps import (
    AIR,
    GAS,
    KELVIN,
    POWER,
    RAMP_DEVIATION,
    SLACK_MW,
    START_COST,
    P,
    bar_of,
    line,
    load_for,
)
from cosim.base.arrays import Floats
from cosim.base.jit import helper

ACTIONS = tuple(f"{machine}_reserve_mw" for machine in DIRECTIONS)
UP, DOWN, DOWN_BY_ELECTROLYSIS = range(ELECTROLYSIS + 1, ELECTROLYSIS + 4)
FLOWS = ("up_mw_h", "down_mw_h", "up_mwh", "down_mwh", "unbacked_mwh")
UP_MW_H, DOWN_MW_H, UP_MWH, DOWN_MWH, UNBACKED = range(RAMP_DEVIATION + 1, RAMP_DEVIATION + 6)
CONDITIONS = ("block_begins", "open", "up_called", "down_called", *(f"{name}_sold_mw" for name in DIRECTIONS))
BLOCK_BEGINS, OPEN, UP_CALLED, DOWN_CALLED, SOLD_UP, SOLD_DOWN, SOLD_BY_ELECTROLYSIS = range(7)
MEMORY = ("expander_held_mw", "electrolyzer_held_mw")
"""The offers of the last step. 0 also stands for not known, as in the typical states of a backward pass."""
HELD_UP, HELD_BY_ELECTROLYSIS = KELVIN - 2, KELVIN - 1
EXPANDER_OFFERS, COMPRESSOR_OFFERS, ELECTROLYZER_OFFERS = 3, 6, 24
COMPRESSOR_STOPS, ELECTROLYZER_STOPS = 48, 96
"""Added to the kind of an action in which that machine offers."""
NO_OFFER = -1.0
"""In place of the MW of an offer that cannot be made."""


class R(IntEnum):
    """Places in the vector of parameters, after those of `T`. All are 0 without reserve. A line takes two."""

    BACKING_H = T.END
    DRAWN_LINE = T.END + 1
    GAS_LINE = T.END + 3
    STORED_PER_MWH = T.END + 5
    POLYTROPIC = T.END + 6
    """Pressure goes with mass to this power in a typical cycle."""
    EXPANDER_LEAST_MW = T.END + 7
    COMPRESSOR_LEAST_MW = T.END + 8
    ELECTROLYZER_LEAST_MW = T.END + 9
    """The smallest offer of each machine; 0 for one that may not offer."""
    EXPANDER_COST_PER_H = T.END + 10
    COMPRESSOR_COST_PER_H = T.END + 11
    ELECTROLYZER_COST_PER_H = T.END + 12
    """What each machine's starts cost, for each hour in which it is called."""
    RAMP_MWH_PER_H = T.END + 13
    """The expander's ramp deviation, likewise."""
    COMPRESSOR_STOP_MW = T.END + 14
    ELECTROLYZER_STOP_MW = T.END + 15
    """What each offers by stopping; 0 for one that may not."""
    COMPRESSOR_STOP_COST_PER_H = T.END + 16
    ELECTROLYZER_STOP_COST_PER_H = T.END + 17
    END = T.END + 18


class Held(NamedTuple):
    """The reserve that the machines hold in a step, newly offered or already sold.

    A downward figure is negative where the machine holds upward reserve, by stopping.
    """

    up_mw: float
    down_mw: float
    down_by_electrolysis_mw: float
    drawable_mwh: float
    """The air that can be drawn at once. It is worked out only if the shaft holds reserve."""
    possible: bool


@helper
def hold(p: Floats, state: Floats, action: Floats, given: Floats, flows: Floats) -> Held:
    """In an open block, cut the offers to what the stores can back. In a sold one, book what they cannot back."""
    if not given[OPEN] and action[UP] + abs(action[DOWN]) + abs(action[DOWN_BY_ELECTROLYSIS]) > SLACK_MW:
        return Held(0.0, 0.0, 0.0, 0.0, False)
    up, down, by_electrolysis = given[SOLD_UP], given[SOLD_DOWN], given[SOLD_BY_ELECTROLYSIS]
    backing_h, begins, drawable, room = p[R.BACKING_H], given[BLOCK_BEGINS], 0.0, 0.0
    possible = True
    if up + action[UP] > 0.0 or down + action[DOWN] > 0.0:
        drawable, room = air_range(p, state[AIR], state[KELVIN])
        drawable, room = min(drawable, air_served_mwh(p, state)), min(room, air_room_mwh(p, state))
    hydrogen = stored_mwh(p, state)
    fuel, tank_room = hydrogen - p[H.MARGIN_MWH], p[H.TANK_MWH] - p[H.MARGIN_MWH] - hydrogen
    if given[OPEN]:
        backed = min(
            load_for(p, R.DRAWN_LINE, drawable / backing_h), load_for(p, H.BURNT_LINE, fuel / backing_h)
        )
        free = p[P.DISCHARGE_MAX_MW] - max(action[POWER], 0.0)
        up = _offer(action[UP], state[HELD_UP], begins, min(backed, free), p[R.EXPANDER_LEAST_MW])
        # The compressor offers all its power or none.
        whole, least = (
            p[P.CHARGE_MAX_MW] if action[DOWN] >= p[P.CHARGE_MAX_MW] / 2 else 0.0,
            p[R.COMPRESSOR_LEAST_MW],
        )
        backed = room / (backing_h * p[R.STORED_PER_MWH])
        down = _offer(whole, whole, begins, backed, max(least, whole) if least else 0.0)
        backed = min(load_for(p, H.MADE_LINE, tank_room / backing_h), p[H.ELECTROLYSIS_MAX_MW])
        by_electrolysis = _offer(
            action[DOWN_BY_ELECTROLYSIS],
            state[HELD_BY_ELECTROLYSIS],
            begins,
            backed,
            p[R.ELECTROLYZER_LEAST_MW],
        )
        possible = min(up, down, by_electrolysis) >= 0.0
        down -= _stop(action[DOWN], p[R.COMPRESSOR_STOP_MW])
        by_electrolysis -= _stop(action[DOWN_BY_ELECTROLYSIS], p[R.ELECTROLYZER_STOP_MW])
        action[UP], action[DOWN], action[DOWN_BY_ELECTROLYSIS] = up, down, by_electrolysis
    elif begins:
        if up > 0.0:
            flows[UNBACKED] += max(0.0, backing_h * line(p, R.DRAWN_LINE, up) - drawable)
            flows[UNBACKED] += max(0.0, backing_h * line(p, H.BURNT_LINE, up) - fuel)
        if down > 0.0:
            flows[UNBACKED] += max(0.0, backing_h * p[R.STORED_PER_MWH] * down - room)
        if by_electrolysis > 0.0:
            flows[UNBACKED] += max(0.0, backing_h * line(p, H.MADE_LINE, by_electrolysis) - tank_room)
    state[HELD_UP], state[HELD_BY_ELECTROLYSIS] = action[UP], action[DOWN_BY_ELECTROLYSIS]
    return Held(up, down, by_electrolysis, drawable, possible)


@helper
def allows(held: Held, action: Floats) -> bool:
    """Every offer must be possible, no MW is sold twice, and the shaft cannot turn round in time for a call."""
    return not (
        not held.possible
        or (held.up_mw > 0.0 and action[POWER] < -SLACK_MW)
        or (held.down_mw > 0.0 and abs(action[POWER]) > SLACK_MW)
        or (held.down_by_electrolysis_mw > 0.0 and action[ELECTROLYSIS] > SLACK_MW)
    )


@helper
def most_output_mw(p: Floats, held: Held, hours: float) -> float:
    """The most that the expander may sell, leaving the power and the air that its reserve needs."""
    if not held.up_mw:
        return inf
    spare_mwh = held.drawable_mwh - p[R.BACKING_H] * line(p, R.DRAWN_LINE, held.up_mw)
    return min(p[P.DISCHARGE_MAX_MW] - held.up_mw, load_for(p, R.DRAWN_LINE, spare_mwh / hours))


@helper
def book(
    p: Floats, state: Floats, action: Floats, given: Floats, hours: float, held: Held, flows: Floats
) -> int:
    """Book the offers and the expected calls. Returns what the offers add to the action's kind."""
    down, by_electrolysis = action[DOWN], action[DOWN_BY_ELECTROLYSIS]
    flows[UP_MW_H] = (action[UP] - min(down, 0.0) - min(by_electrolysis, 0.0)) * hours
    flows[DOWN_MW_H] = (max(down, 0.0) + max(by_electrolysis, 0.0)) * hours
    if held.up_mw or held.down_mw or held.down_by_electrolysis_mw:
        up_h, down_h = given[UP_CALLED] * hours, given[DOWN_CALLED] * hours
        _expect_calls(p, state, held, up_h, down_h, flows)
        if held.down_mw < 0.0 or held.down_by_electrolysis_mw < 0.0:
            _expect_stops(p, state, action, held, hours, up_h, flows)
    return int(
        EXPANDER_OFFERS * (action[UP] > 0.0)
        + COMPRESSOR_OFFERS * (action[DOWN] > 0.0)
        + ELECTROLYZER_OFFERS * (action[DOWN_BY_ELECTROLYSIS] > 0.0)
        + COMPRESSOR_STOPS * (down < 0.0)
        + ELECTROLYZER_STOPS * (by_electrolysis < 0.0)
    )


@helper
def air_range(p: Floats, air: float, kelvin: float) -> tuple[float, float]:
    """How much can be drawn at once, and how much added, in stored MWh."""
    if not p[P.PHYSICAL]:
        return air, p[P.CAPACITY_MWH] - air
    mass = p[P.EMPTY_KG] + air * p[P.KG_PER_MWH]
    bar, exponent = bar_of(p, mass, kelvin), 1.0 / p[R.POLYTROPIC]
    drawable = mass * (1.0 - (p[P.LOWEST_BAR] / bar) ** exponent) / p[P.KG_PER_MWH]
    room = mass * ((p[P.HIGHEST_BAR] / bar) ** exponent - 1.0) / p[P.KG_PER_MWH]
    return min(drawable, air), min(room, p[P.CAPACITY_MWH] - air)


@helper
def _offer(wanted: float, held: float, begins: float, backed: float, least: float) -> float:
    """The MW that a machine offers in a step of an open block, or `NO_OFFER`."""
    if wanted <= SLACK_MW:
        return 0.0
    if not least:
        return NO_OFFER
    if begins:
        return min(wanted, backed) if min(wanted, backed) >= least - SLACK_MW else NO_OFFER
    if least > wanted + SLACK_MW:
        return NO_OFFER
    return held if held > 0.0 else max(min(wanted, backed), least)


@helper
def _stop(wanted: float, whole: float) -> float:
    """The MW that a machine offers by stopping: all or none."""
    return whole if wanted <= -whole / 2 else 0.0


@helper
def _expect_stops(
    p: Floats, state: Floats, action: Floats, held: Held, hours: float, up_h: float, flows: Floats
) -> None:
    """Take back what the machines would have stored in the hours in which they are expected to be stopped."""
    compressor, electrolyzer = max(-held.down_mw, 0.0), max(-held.down_by_electrolysis_mw, 0.0)
    charging, electrolysis = (
        min(compressor, max(-action[POWER], 0.0)),
        min(electrolyzer, action[ELECTROLYSIS]),
    )
    flows[UNBACKED] += (compressor - charging + electrolyzer - electrolysis) * hours
    flows[UP_MWH] += up_h * (charging + electrolysis)
    if charging > 0.0:
        flows[START_COST] += up_h * p[R.COMPRESSOR_STOP_COST_PER_H]
        _move_air(p, state, max(state[AIR] - up_h * p[R.STORED_PER_MWH] * charging, 0.0))
    if electrolysis > 0.0:
        flows[START_COST] += up_h * p[R.ELECTROLYZER_STOP_COST_PER_H]
        state[TANK] = max(state[TANK] - up_h * line(p, H.MADE_LINE, electrolysis), 0.0)


@helper
def _move_air(p: Floats, state: Floats, air: float) -> None:
    if p[P.PHYSICAL]:
        growth = (air - state[AIR]) / (p[P.EMPTY_KG] / p[P.KG_PER_MWH] + state[AIR])
        state[KELVIN] *= 1.0 + (p[R.POLYTROPIC] - 1.0) * growth
    state[AIR] = air


@helper
def _expect_calls(p: Floats, state: Floats, held: Held, up_h: float, down_h: float, flows: Floats) -> None:
    """Run the held reserve for the hours in which it is expected to be called."""
    up, down, by_electrolysis = held.up_mw, max(held.down_mw, 0.0), max(held.down_by_electrolysis_mw, 0.0)
    flows[UP_MWH], flows[DOWN_MWH] = up_h * up, down_h * (down + by_electrolysis)
    flows[GAS] += up_h * line(p, R.GAS_LINE, up)
    flows[START_COST] = up_h * p[R.EXPANDER_COST_PER_H] * (up > 0.0) + down_h * (
        p[R.COMPRESSOR_COST_PER_H] * (down > 0.0) + p[R.ELECTROLYZER_COST_PER_H] * (by_electrolysis > 0.0)
    )
    flows[RAMP_DEVIATION] = up_h * p[R.RAMP_MWH_PER_H] * (up > 0.0)
    air = state[AIR] - up_h * line(p, R.DRAWN_LINE, up) + down_h * p[R.STORED_PER_MWH] * down
    hydrogen = stored_mwh(p, state) - up_h * line(p, H.BURNT_LINE, up)
    hydrogen += down_h * line(p, H.MADE_LINE, by_electrolysis)
    kept_air, kept_hydrogen = min(max(air, 0.0), p[P.CAPACITY_MWH]), min(max(hydrogen, 0.0), p[H.TANK_MWH])
    flows[UNBACKED] += abs(air - kept_air) + abs(hydrogen - kept_hydrogen)
    _move_air(p, state, kept_air)
    if p[H.TANK_MWH]:
        state[TANK] = kept_hydrogen
