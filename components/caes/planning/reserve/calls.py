"""The second half of reserve in the compiled step function: what the offers earn, and what calls are expected to do.

Calls count by their probability: each step loses or gains the expected air and hydrogen. The load that a machine lacks
for what it has sold by running is booked as unbacked.
"""

from components.caes.planning.hydrogen import ELECTROLYSIS, TANK, H, stored_mwh
from components.caes.planning.reserve.offers import HeldReserve, by_direction
from components.caes.planning.reserve.places import (
    COMPRESSOR_OFFERS,
    COMPRESSOR_STOPS,
    DOWN,
    DOWN_BY_ELECTROLYSIS,
    DOWN_MW_H,
    DOWN_MWH,
    ELECTROLYZER_OFFERS,
    ELECTROLYZER_STOPS,
    EXPANDER_OFFERS,
    RUNNING_DOWN,
    RUNNING_OFFERS_DOWN,
    RUNNING_OFFERS_UP,
    RUNNING_UP,
    UNBACKED,
    UP,
    UP_MW_H,
    UP_MWH,
    R,
)
from components.caes.planning.steps import (
    AIR,
    CONSUMED,
    GAS,
    GENERATED,
    IMPOSSIBLE,
    KELVIN,
    POWER,
    RAMP_DEVIATION,
    SLACK_MW,
    START_COST,
    P,
    line,
)
from cosim.base.arrays import Floats
from cosim.base.jit import helper


@helper
def book(p: Floats, state: Floats, action: Floats, hours: float, held: HeldReserve, flows: Floats) -> int:
    """Book the offers and the expected calls. Returns what the offers add to the action's kind, or `IMPOSSIBLE`."""
    if not held.is_any:
        return 0
    up_mw, down_mw = by_direction(action, UP)
    flows[UP_MW_H], flows[DOWN_MW_H] = up_mw * hours, down_mw * hours
    up_h, down_h = held.up_called * hours, held.down_called * hours
    if held.up_mw or held.down_mw or held.down_by_electrolysis_mw:
        _expect_calls(p, state, held, up_h, down_h, flows)
        if held.down_mw < 0.0 or held.down_by_electrolysis_mw < 0.0:
            _expect_stops(p, state, action, held, hours, up_h, flows)
    if held.running_up_mw or held.running_down_mw:
        lack_mw = _lack_of_load_mw(p, action, held)
        if lack_mw > SLACK_MW and (action[RUNNING_UP] or action[RUNNING_DOWN]):
            return IMPOSSIBLE
        flows[UNBACKED] += lack_mw * hours
        if action[POWER] * (held.running_up_mw + held.running_down_mw) > 0.0:
            _expect_load_changes(p, state, held, up_h, down_h, flows)
    return int(
        EXPANDER_OFFERS * (action[UP] > 0.0)
        + COMPRESSOR_OFFERS * (action[DOWN] > 0.0)
        + ELECTROLYZER_OFFERS * (action[DOWN_BY_ELECTROLYSIS] > 0.0)
        + COMPRESSOR_STOPS * (action[DOWN] < 0.0)
        + ELECTROLYZER_STOPS * (action[DOWN_BY_ELECTROLYSIS] < 0.0)
        + RUNNING_OFFERS_UP * (action[RUNNING_UP] != 0.0)
        + RUNNING_OFFERS_DOWN * (action[RUNNING_DOWN] != 0.0)
    )


@helper
def _lack_of_load_mw(p: Floats, action: Floats, held: HeldReserve) -> float:
    """What cannot be served of the reserve that rests on a machine's running."""
    signed = held.running_up_mw + held.running_down_mw
    if action[POWER] * signed <= 0.0:
        return abs(signed)
    lack: float = p[P.DISCHARGE_MIN_MW] + held.running_down_mw - action[POWER]
    if signed < 0.0:
        lack = p[P.CHARGE_MIN_MW] - held.running_up_mw + action[POWER]
    return max(lack, 0.0)


@helper
def _expect_load_changes(
    p: Floats, state: Floats, held: HeldReserve, up_h: float, down_h: float, flows: Floats
) -> None:
    up_mwh, down_mwh = up_h * abs(held.running_up_mw), down_h * abs(held.running_down_mw)
    flows[UP_MWH] += up_mwh
    flows[DOWN_MWH] += down_mwh
    if held.running_up_mw + held.running_down_mw > 0.0:
        flows[GENERATED] += up_mwh - down_mwh
        flows[GAS] += (up_mwh - down_mwh) * p[R.GAS_SLOPE]
        drawn = (up_mwh - down_mwh) * p[R.DRAWN_SLOPE]
        if p[H.TANK_MWH]:
            state[TANK] = min(max(state[TANK] - (up_mwh - down_mwh) * p[H.BURNT_SLOPE], 0.0), p[H.TANK_MWH])
    else:
        flows[CONSUMED] += down_mwh - up_mwh
        drawn = (up_mwh - down_mwh) * p[R.STORED_PER_MWH]
    _move_air(p, state, min(max(state[AIR] - drawn, 0.0), p[P.CAPACITY_MWH]))


@helper
def _expect_stops(
    p: Floats, state: Floats, action: Floats, held: HeldReserve, hours: float, up_h: float, flows: Floats
) -> None:
    """Take back what the machines would have stored in the hours in which they are expected to be stopped."""
    compressor, electrolyzer = max(-held.down_mw, 0.0), max(-held.down_by_electrolysis_mw, 0.0)
    charging, electrolysis = (
        min(compressor, max(-action[POWER], 0.0)),
        min(electrolyzer, action[ELECTROLYSIS]),
    )
    flows[UNBACKED] += (compressor - charging + electrolyzer - electrolysis) * hours
    flows[UP_MWH] += up_h * (charging + electrolysis)
    flows[CONSUMED] -= up_h * (charging + electrolysis)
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
def _expect_calls(
    p: Floats, state: Floats, held: HeldReserve, up_h: float, down_h: float, flows: Floats
) -> None:
    """Run the held reserve for the hours in which it is expected to be called."""
    up, down, by_electrolysis = held.up_mw, max(held.down_mw, 0.0), max(held.down_by_electrolysis_mw, 0.0)
    flows[UP_MWH], flows[DOWN_MWH] = up_h * up, down_h * (down + by_electrolysis)
    flows[GENERATED] += flows[UP_MWH]
    flows[CONSUMED] += flows[DOWN_MWH]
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
