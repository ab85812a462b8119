"""The first half of reserve in the compiled step function: what the machines hold, and what that leaves them.

An offer is made when a block begins, cut to what the stores can back beside what is sold, and held to the block's end.
Where a store cannot give what was already promised, the lack is a flow of its own, which the controller prices high.
"""

from math import inf
from typing import NamedTuple

from components.caes.planning.heat import air_room_mwh, air_served_mwh
from components.caes.planning.hydrogen import ELECTROLYSIS, H, stored_mwh
from components.caes.planning.reserve.places import (
    BLOCK_BEGINS,
    DOWN,
    DOWN_BACKING_H,
    DOWN_BY_ELECTROLYSIS,
    DOWN_CALLED,
    DOWN_SOLD_BACKING_H,
    DOWN_SOLD_CALLED,
    HELD_BY_ELECTROLYSIS,
    HELD_DOWN,
    HELD_UP,
    OPEN,
    RUNNING_DOWN,
    RUNNING_UP,
    SOLD_BY_ELECTROLYSIS,
    SOLD_DOWN,
    SOLD_RUNNING_DOWN,
    SOLD_RUNNING_UP,
    SOLD_UP,
    SYMMETRIC,
    UNBACKED,
    UP,
    UP_BACKING_H,
    UP_CALLED,
    UP_SOLD_BACKING_H,
    UP_SOLD_CALLED,
    R,
)
from components.caes.planning.steps import AIR, KELVIN, POWER, SLACK_MW, P, bar_of, line, load_for
from cosim.base.arrays import Floats
from cosim.base.jit import helper

NO_OFFER = -1.0
"""In place of the MW of an offer that cannot be made."""


class HeldReserve(NamedTuple):
    """The reserve that the machines hold in a step, newly offered or already sold. The signs are the actions'."""

    up_mw: float
    down_mw: float
    down_by_electrolysis_mw: float
    running_up_mw: float
    running_down_mw: float
    up_called: float
    down_called: float
    up_backing_h: float
    down_backing_h: float
    """These four are means over all that is held."""
    drawable_mwh: float
    room_mwh: float
    """The air that can be drawn at once, and added."""
    is_any: bool
    possible: bool


NOTHING_HELD = HeldReserve(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, is_any=False, possible=True)


@helper
def hold(p: Floats, state: Floats, action: Floats, given: Floats, flows: Floats) -> HeldReserve:
    """Cut the action's offers to what the stores can back, and book what they cannot back of what is sold."""
    offered = _total_mw(action, UP)
    if not (offered or _total_mw(given, SOLD_UP)):
        state[HELD_UP] = state[HELD_DOWN] = state[HELD_BY_ELECTROLYSIS] = 0.0
        return NOTHING_HELD
    drawable, room = air_range(p, state[AIR], state[KELVIN])
    drawable, room = min(drawable, air_served_mwh(p, state)), min(room, air_room_mwh(p, state))
    hydrogen = stored_mwh(p, state)
    fuel, tank_room = hydrogen - p[H.MARGIN_MWH], p[H.TANK_MWH] - p[H.MARGIN_MWH] - hydrogen
    if given[BLOCK_BEGINS]:
        _book_lacks(p, given, drawable, room, fuel, tank_room, flows)
    if given[OPEN] and offered:
        possible = _cut_offers(p, state, action, given, drawable, room, fuel, tank_room)
        possible = possible and _cut_running_offers(p, action, given)
    else:
        possible = offered <= SLACK_MW
        for place in range(UP, RUNNING_DOWN + 1):
            action[place] = 0.0
    state[HELD_UP], state[HELD_DOWN] = action[UP], action[DOWN]
    state[HELD_BY_ELECTROLYSIS] = action[DOWN_BY_ELECTROLYSIS]
    (new_up, new_down), (old_up, old_down) = by_direction(action, UP), by_direction(given, SOLD_UP)
    return HeldReserve(
        given[SOLD_UP] + action[UP],
        given[SOLD_DOWN] + action[DOWN],
        given[SOLD_BY_ELECTROLYSIS] + action[DOWN_BY_ELECTROLYSIS],
        given[SOLD_RUNNING_UP] + action[RUNNING_UP],
        given[SOLD_RUNNING_DOWN] + action[RUNNING_DOWN],
        _mean(given[UP_CALLED], new_up, given[UP_SOLD_CALLED], old_up),
        _mean(given[DOWN_CALLED], new_down, given[DOWN_SOLD_CALLED], old_down),
        _mean(given[UP_BACKING_H], new_up, given[UP_SOLD_BACKING_H], old_up),
        _mean(given[DOWN_BACKING_H], new_down, given[DOWN_SOLD_BACKING_H], old_down),
        drawable,
        room,
        True,
        possible,
    )


@helper
def _total_mw(amounts: Floats, first: int) -> float:
    """The sum of the five offers in an action, or of the five sales among the conditions, in the same order."""
    total = 0.0
    for place in range(first, first + 5):
        total += abs(amounts[place])
    return total


@helper
def by_direction(amounts: Floats, first: int) -> tuple[float, float]:
    """The same five, added up for upward and for downward reserve."""
    expander, compressor, electrolyzer = amounts[first], amounts[first + 1], amounts[first + 2]
    up = expander - min(compressor, 0.0) - min(electrolyzer, 0.0) + abs(amounts[first + 3])
    return up, max(compressor, 0.0) + max(electrolyzer, 0.0) + abs(amounts[first + 4])


@helper
def _mean(offered: float, offered_mw: float, sold: float, sold_mw: float) -> float:
    return sold + (offered - sold) * offered_mw / (offered_mw + sold_mw) if sold_mw else offered


@helper
def _book_lacks(
    p: Floats, given: Floats, drawable: float, room: float, fuel: float, tank_room: float, flows: Floats
) -> None:
    up_h, down_h = given[UP_SOLD_BACKING_H], given[DOWN_SOLD_BACKING_H]
    up, down = given[SOLD_UP], given[SOLD_DOWN]
    if up > 0.0:
        flows[UNBACKED] += max(0.0, up_h * line(p, R.DRAWN_LINE, up) - drawable)
        flows[UNBACKED] += max(0.0, up_h * line(p, H.BURNT_LINE, up) - fuel)
    if down > 0.0:
        flows[UNBACKED] += max(0.0, down_h * p[R.STORED_PER_MWH] * down - room)
    if given[SOLD_BY_ELECTROLYSIS] > 0.0:
        flows[UNBACKED] += max(0.0, down_h * line(p, H.MADE_LINE, given[SOLD_BY_ELECTROLYSIS]) - tank_room)


@helper
def _cut_offers(
    p: Floats,
    state: Floats,
    action: Floats,
    given: Floats,
    drawable: float,
    room: float,
    fuel: float,
    tank_room: float,
) -> bool:
    """The offers by starting and by stopping. Returns whether they can all be made."""
    begins, up_h, down_h = given[BLOCK_BEGINS], given[UP_BACKING_H], given[DOWN_BACKING_H]
    sold_up, sold_down = given[SOLD_UP] + max(given[SOLD_RUNNING_UP], 0.0), given[SOLD_DOWN]
    sold_up_mwh, sold_down_h = given[UP_SOLD_BACKING_H] * sold_up, given[DOWN_SOLD_BACKING_H]
    most_up = min(
        load_for(p, R.DRAWN_LINE, (drawable - sold_up_mwh * p[R.DRAWN_SLOPE]) / up_h),
        load_for(p, H.BURNT_LINE, (fuel - sold_up_mwh * p[H.BURNT_SLOPE]) / up_h),
        p[P.DISCHARGE_MAX_MW] - max(action[POWER], 0.0) - sold_up,
    )
    up = _offer(action[UP], state[HELD_UP], begins, most_up, p[R.EXPANDER_LEAST_MW])

    wanted, least = action[DOWN], p[R.COMPRESSOR_LEAST_MW]
    if least >= p[P.CHARGE_MAX_MW]:  # It has one load, and offers that or nothing.
        wanted = least if wanted >= least / 2 else 0.0
    stored = p[R.STORED_PER_MWH]
    most_down = min(
        (room - sold_down_h * stored * sold_down) / (down_h * stored),
        max(p[P.CHARGE_MAX_MW], least) + min(action[POWER], 0.0) - sold_down,
    )
    down = _offer(wanted, state[HELD_DOWN], begins, most_down, least)

    sold = given[SOLD_BY_ELECTROLYSIS]
    most = load_for(p, H.MADE_LINE, (tank_room - sold_down_h * sold * p[H.MADE_SLOPE]) / down_h)
    most = min(most, p[H.ELECTROLYSIS_MAX_MW] - sold)
    by_electrolysis = _offer(
        action[DOWN_BY_ELECTROLYSIS], state[HELD_BY_ELECTROLYSIS], begins, most, p[R.ELECTROLYZER_LEAST_MW]
    )
    possible = min(up, down, by_electrolysis) >= 0.0
    if given[SYMMETRIC]:
        possible = possible and (up > 0.0) == (down > 0.0)
        up = down = min(up, down)
    action[UP], action[DOWN] = up, down - _stop(action[DOWN], p[R.COMPRESSOR_STOP_MW])
    by_electrolysis -= _stop(action[DOWN_BY_ELECTROLYSIS], p[R.ELECTROLYZER_STOP_MW])
    action[DOWN_BY_ELECTROLYSIS] = by_electrolysis
    return possible and _goes_with(action[DOWN], sold_down) and _goes_with(by_electrolysis, sold)


@helper
def _offer(wanted: float, held: float, begins: float, most: float, least: float) -> float:
    """The MW that a machine offers in a step of an open block, or `NO_OFFER`."""
    if wanted <= SLACK_MW:
        return 0.0
    if not least:
        return NO_OFFER
    if begins:
        return min(wanted, most) if min(wanted, most) >= least - SLACK_MW else NO_OFFER
    if least > wanted + SLACK_MW:
        return NO_OFFER
    return held if held > 0.0 else max(min(wanted, most), least)


@helper
def _stop(wanted: float, whole: float) -> float:
    """The MW that a machine offers by stopping: all or none."""
    return whole if wanted <= -whole / 2 else 0.0


@helper
def _goes_with(offered: float, sold: float) -> bool:
    """A machine that stops on call can offer nothing else."""
    return not (offered and sold) or min(offered, sold) > 0.0


@helper
def _cut_running_offers(p: Floats, action: Floats, given: Floats) -> bool:
    """Cut a running machine's offers to what is unsold of its load range. Returns whether they can be made."""
    up, down = action[RUNNING_UP], action[RUNNING_DOWN]
    up, down = up if abs(up) > SLACK_MW else 0.0, down if abs(down) > SLACK_MW else 0.0
    action[RUNNING_UP] = action[RUNNING_DOWN] = 0.0
    if not (up or down):
        return True
    side, sold = 1.0 if up + down > 0.0 else -1.0, given[SOLD_RUNNING_UP] + given[SOLD_RUNNING_DOWN]
    if up * down < 0.0 or side * sold < 0.0 or (given[SYMMETRIC] and not (up and down)):
        return False
    up, down, least = abs(up), abs(down), p[R.RUNNING_LEAST_MW]
    if given[SYMMETRIC]:
        up = down = min(up, down)
    if side > 0.0:
        free = p[P.DISCHARGE_MAX_MW] - p[P.DISCHARGE_MIN_MW] - given[SOLD_UP] - action[UP]
    else:
        free = p[P.CHARGE_MAX_MW] - p[P.CHARGE_MIN_MW]
    share = min(1.0, (free - abs(sold)) / (up + down))
    action[RUNNING_UP], action[RUNNING_DOWN] = side * share * up, side * share * down
    return bool(least and share * min(up or down, down or up) >= least - SLACK_MW)


@helper
def allows(p: Floats, held: HeldReserve, action: Floats) -> bool:
    """Every offer must be possible, no MW is sold twice, and a real shaft cannot turn round in time for a call."""
    against_shaft = (held.up_mw > 0.0 and action[POWER] < -SLACK_MW) or (
        held.down_mw > 0.0 and abs(action[POWER]) > SLACK_MW
    )
    return not (
        not held.possible
        or (against_shaft and not p[R.AT_ANY_LOAD])
        or (held.down_by_electrolysis_mw > 0.0 and action[ELECTROLYSIS] > SLACK_MW)
    )


@helper
def output_range_mw(p: Floats, held: HeldReserve, hours: float) -> tuple[float, float]:
    """The least and the most that a running expander may sell, leaving the power and the air for its reserve."""
    more, less = held.up_mw + max(held.running_up_mw, 0.0), max(held.running_down_mw, 0.0)
    least = p[P.DISCHARGE_MIN_MW] + less if less else 0.0
    if not more:
        return least, inf
    backing_mw = line(p, R.DRAWN_LINE, held.up_mw) + (more - held.up_mw) * p[R.DRAWN_SLOPE]
    spare_mwh = held.drawable_mwh - held.up_backing_h * backing_mw
    return least, min(p[P.DISCHARGE_MAX_MW] - more, load_for(p, R.DRAWN_LINE, spare_mwh / hours))


@helper
def input_range_mw(p: Floats, held: HeldReserve, hours: float) -> tuple[float, float]:
    """The same for a running compressor, and the room that its reserve needs."""
    more, less = max(held.down_mw, 0.0) - min(held.running_down_mw, 0.0), -min(held.running_up_mw, 0.0)
    least = p[P.CHARGE_MIN_MW] + less if less else 0.0
    if not more:
        return least, inf
    spare_mwh = held.room_mwh / p[R.STORED_PER_MWH] - held.down_backing_h * more
    return least, min(p[P.CHARGE_MAX_MW] - more, spare_mwh / hours)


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
