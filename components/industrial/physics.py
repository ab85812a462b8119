"""The plant's equations (Atabay 2018, appendix B.3), for the simulators and for the compiled step function.

Each function takes the vector that `parameters` makes, and holds for a steady demand over some minutes.
docs/industrial.md lists where they depart from the printed ones.
"""

import math
from enum import IntEnum

import numpy as np

from components.industrial.settings import AirPlantSettings
from cosim.base.arrays import Floats
from cosim.base.clock import MINUTE

MODES = ("normal", "charge", "discharge")
NORMAL, CHARGE, DISCHARGE = range(3)
SIGNS = (0.0, 1.0, -1.0)
"""Each mode as the action `mode`."""
EMPTY, FULL = -1.0, 1.0
"""The latch: set at a pressure limit, and held until the tanks are used the other way."""
REFUSALS = (None, "tanks full", "tanks empty", "demand too high to charge", "grid limit")
ALLOWED, TANKS_FULL, TANKS_EMPTY, DEMAND_TOO_HIGH, GRID_LIMIT = range(5)
NO_AIR_M3 = 1e-9


class FactoryParameter(IntEnum):
    """Places in the vector of parameters. A polynomial has its constant first."""

    MAX_M3_MIN = 0
    NO_LOAD_KW = 1
    KW_PER_M3_MIN = 2
    NORMAL_BAR = 3
    RECEIVER_M3_PER_BAR = 4
    MAX_RATIO = 5
    CHARGE_LIMIT_M3_MIN = 6
    TANKS_M3_PER_BAR = 7
    MIN_BAR = 8
    MAX_BAR = 9
    OPENING_DROP_BAR = 10
    DRAWN_LIMIT = 11
    DRAWN_HALF = 12
    DRAWN_PER_BAR = 13
    DRAWN_OFFSET = 14
    KW_PER_BAR = 15
    BOOSTER_M3_MIN = 19
    BOOSTER_KW = 23
    COOLING = 29
    WARMING = 34
    END = 39


DRIFT_PER_BAR_MOVED, DRIFT_PER_BAR, DRIFT_BAR, DRIFT_AFTER_BAR, DRIFT_PER_MIN = range(5)
"""Offsets from `FactoryParameter.COOLING` and from `WARMING`."""


def parameters(plant: AirPlantSettings) -> Floats:
    compressors, booster, tanks, size = plant.compressors, plant.booster, plant.tanks, plant.compressors.size
    drawn = size * tanks.fitted_m3_min
    runs: dict[FactoryParameter, list[float]] = {
        FactoryParameter.MAX_M3_MIN: [
            plant.max_m3_min,
            size * compressors.no_load_kw,
            compressors.kw_per_m3_min,
        ],
        FactoryParameter.NORMAL_BAR: [plant.receiver.normal_bar, plant.receiver.volume_m3],
        FactoryParameter.MAX_RATIO: [booster.max_ratio, plant.charge_limit_m3_min],
        FactoryParameter.TANKS_M3_PER_BAR: [tanks.m3_per_bar, tanks.min_pressure_bar, tanks.max_pressure_bar],
        FactoryParameter.OPENING_DROP_BAR: [tanks.opening_drop_bar],
        FactoryParameter.DRAWN_LIMIT: [drawn * tanks.fall_bar_per_s, size * tanks.fall_half_m3_min],
        FactoryParameter.DRAWN_PER_BAR: [drawn * tanks.fall_per_s, drawn * tanks.fall_offset_bar_per_s],
        FactoryParameter.KW_PER_BAR: [
            each * size ** (1 - power) for power, each in enumerate(compressors.kw_per_bar)
        ],
        FactoryParameter.BOOSTER_M3_MIN: list(plant.booster_m3_min.coef),
        FactoryParameter.BOOSTER_KW: [booster.size * each for each in booster.kw],
    }
    for first, drift in (
        (FactoryParameter.COOLING, tanks.cooling),
        (FactoryParameter.WARMING, tanks.warming),
    ):
        runs[first] = [
            drift.per_bar_moved,
            drift.per_bar,
            drift.bar,
            drift.after_bar,
            drift.rate_per_s * MINUTE,
        ]
    p = np.zeros(FactoryParameter.END)
    for first, values in runs.items():
        p[first : first + len(values)] = values
    return p


def polynomial(p: Floats, first: int, terms: int, x: float) -> float:
    value = 0.0
    for power in range(terms - 1, -1, -1):
        value = value * x + p[first + power]
    return value


def refusal(p: Floats, mode: int, tanks_bar: float, latch: float, demand_m3_min: float) -> int:
    """Why the plant cannot be in a mode, as a place in REFUSALS. ALLOWED is 0."""
    if mode == CHARGE:
        if latch == FULL or tanks_bar >= p[FactoryParameter.MAX_BAR]:
            return TANKS_FULL
        return DEMAND_TOO_HIGH if demand_m3_min > p[FactoryParameter.CHARGE_LIMIT_M3_MIN] else ALLOWED
    return (
        TANKS_EMPTY
        if mode == DISCHARGE and (latch == EMPTY or tanks_bar <= p[FactoryParameter.MIN_BAR])
        else ALLOWED
    )


def charging_setpoint_bar(p: Floats, tanks_bar: float) -> float:
    """The receiver's pressure that keeps the booster within its ratio (eq. 3.3)."""
    raised = tanks_bar > p[FactoryParameter.NORMAL_BAR] * p[FactoryParameter.MAX_RATIO] - 1.0
    setpoint: float = (
        tanks_bar / p[FactoryParameter.MAX_RATIO] + 0.5 if raised else p[FactoryParameter.NORMAL_BAR]
    )
    return setpoint


def compress(
    p: Floats, used_m3_min: float, short_m3: float, receiver_bar: float, minutes: float
) -> tuple[float, float, float]:
    """How long the compressors run, their air and their kWh (eq. B.61).

    `short_m3` is what the receiver lacks of its setpoint. If it has air to spare, they rest until that is used.
    """
    needed_m3 = used_m3_min * minutes + short_m3
    if needed_m3 <= NO_AIR_M3 or minutes <= 0.0:
        return 0.0, 0.0, 0.0
    flow = min(used_m3_min + max(short_m3, 0.0) / minutes, p[FactoryParameter.MAX_M3_MIN])
    run_min = min(minutes, needed_m3 / flow)
    air_m3 = flow * run_min
    end_bar = receiver_bar + (air_m3 - used_m3_min * minutes) / p[FactoryParameter.RECEIVER_M3_PER_BAR]
    raised_bar = max(0.0, min(end_bar, (receiver_bar + end_bar) / 2) - p[FactoryParameter.NORMAL_BAR])
    kw = (
        p[FactoryParameter.NO_LOAD_KW]
        + p[FactoryParameter.KW_PER_M3_MIN] * flow
        + raised_bar * polynomial(p, FactoryParameter.KW_PER_BAR, 4, flow)
    )
    return run_min, air_m3, kw * run_min / 60


def spare_m3(p: Floats, receiver_bar: float) -> float:
    """The receiver's air above the normal pressure."""
    spare: float = (receiver_bar - p[FactoryParameter.NORMAL_BAR]) * p[FactoryParameter.RECEIVER_M3_PER_BAR]
    return spare


def receive(p: Floats, receiver_bar: float, net_m3: float) -> tuple[float, float]:
    """The receiver's pressure after a net inflow, and the air that it lacked at the normal pressure."""
    left_m3 = spare_m3(p, receiver_bar) + net_m3
    if left_m3 > NO_AIR_M3:
        return p[FactoryParameter.NORMAL_BAR] + left_m3 / p[FactoryParameter.RECEIVER_M3_PER_BAR], 0.0
    return p[FactoryParameter.NORMAL_BAR], -left_m3 if left_m3 < -2 * NO_AIR_M3 else 0.0


def supply(
    p: Floats,
    demand_m3_min: float,
    boost_min: float,
    boost_m3: float,
    from_tanks_m3: float,
    receiver_bar: float,
    setpoint_bar: float,
    minutes: float,
) -> tuple[float, float, float]:
    """As `compress`, for a whole step: at the setpoint while the booster runs, then at the normal pressure."""
    bar = receiver_bar
    run_min = air_m3 = kwh = 0.0
    if boost_min > 0.0:
        used, short_m3 = demand_m3_min + boost_m3 / boost_min, spare_m3(p, setpoint_bar) - spare_m3(p, bar)
        run_min, air_m3, kwh = compress(p, used, short_m3, bar, boost_min)
        bar, _ = receive(p, bar, air_m3 - used * boost_min)
    spare, left_min = spare_m3(p, bar), minutes - boost_min
    if from_tanks_m3 > 0.0:  # they start only once the tanks are empty
        spare, left_min = 0.0, left_min - (spare + from_tanks_m3) / demand_m3_min
    rest_min, rest_m3, rest_kwh = compress(p, demand_m3_min, -spare, p[FactoryParameter.NORMAL_BAR], left_min)
    return run_min + rest_min, air_m3 + rest_m3, kwh + rest_kwh


def boost(p: Floats, tanks_bar: float, minutes: float) -> tuple[float, float, float]:
    """How long the booster runs until the tanks are full, its air and its kWh (eq. B.63 and B.66)."""
    room_m3 = (p[FactoryParameter.MAX_BAR] - tanks_bar) * p[FactoryParameter.TANKS_M3_PER_BAR]
    guess_m3 = min(polynomial(p, FactoryParameter.BOOSTER_M3_MIN, 4, tanks_bar) * minutes, room_m3)
    middle_bar = tanks_bar + guess_m3 / (2 * p[FactoryParameter.TANKS_M3_PER_BAR])
    flow = polynomial(p, FactoryParameter.BOOSTER_M3_MIN, 4, middle_bar)
    run_min = min(minutes, room_m3 / flow)
    return run_min, flow * run_min, polynomial(p, FactoryParameter.BOOSTER_KW, 6, middle_bar) * run_min / 60


def usual_kw(p: Floats, demand_m3_min: float) -> float:
    """What the compressors take to meet a demand alone, as far as they can."""
    kw: float = p[FactoryParameter.NO_LOAD_KW] + p[FactoryParameter.KW_PER_M3_MIN] * min(
        demand_m3_min, p[FactoryParameter.MAX_M3_MIN]
    )
    return kw if demand_m3_min > 0.0 else 0.0


def charging_kw(p: Floats, demand_m3_min: float, tanks_bar: float) -> float:
    """What the booster and the compressors take together, in steady charging."""
    flow = demand_m3_min + polynomial(p, FactoryParameter.BOOSTER_M3_MIN, 4, tanks_bar)
    raised_bar = charging_setpoint_bar(p, tanks_bar) - p[FactoryParameter.NORMAL_BAR]
    compressors_kw = usual_kw(p, flow) + raised_bar * polynomial(p, FactoryParameter.KW_PER_BAR, 4, flow)
    kw: float = compressors_kw + polynomial(p, FactoryParameter.BOOSTER_KW, 6, tanks_bar)
    return kw


def allowed_share(kwh: float, allowed_kwh: float) -> float:
    """For which share of the time that they need the compressors may run under a grid limit."""
    return 1.0 if kwh <= max(allowed_kwh, 0.0) else max(allowed_kwh, 0.0) / kwh


def fill(p: Floats, tanks_bar: float, air_m3: float) -> tuple[float, float]:
    """The tanks' pressure and latch after taking air in."""
    end_bar = tanks_bar + air_m3 / p[FactoryParameter.TANKS_M3_PER_BAR]
    return (
        (p[FactoryParameter.MAX_BAR], FULL)
        if end_bar >= p[FactoryParameter.MAX_BAR] - 1e-10
        else (end_bar, 0.0)
    )


def drawn_m3_min(p: Floats, demand_m3_min: float, tanks_bar: float) -> float:
    """What the tanks lose to deliver a flow (eq. B.88). At low flows the fit alone would create air."""
    fitted = (
        p[FactoryParameter.DRAWN_LIMIT] * demand_m3_min / (p[FactoryParameter.DRAWN_HALF] + demand_m3_min)
    )
    drawn: float = max(
        fitted + p[FactoryParameter.DRAWN_PER_BAR] * tanks_bar + p[FactoryParameter.DRAWN_OFFSET],
        demand_m3_min,
    )
    return drawn


def drain(
    p: Floats, tanks_bar: float, opening: bool, demand_m3_min: float, wanted_m3: float
) -> tuple[float, float, float]:
    """The tanks' pressure and latch after a discharge, and how much of `wanted_m3` they delivered."""
    if opening:
        tanks_bar -= p[FactoryParameter.OPENING_DROP_BAR]
    left_bar = tanks_bar - p[FactoryParameter.MIN_BAR]
    if left_bar <= 0.0:
        return p[FactoryParameter.MIN_BAR], EMPTY, 0.0
    if wanted_m3 <= 0.0:
        return tanks_bar, 0.0, 0.0
    middle_bar = tanks_bar - min(wanted_m3 / p[FactoryParameter.TANKS_M3_PER_BAR], left_bar) / 2
    fall_bar = (
        wanted_m3
        * drawn_m3_min(p, demand_m3_min, middle_bar)
        / (demand_m3_min * p[FactoryParameter.TANKS_M3_PER_BAR])
    )
    if fall_bar >= left_bar:
        return p[FactoryParameter.MIN_BAR], EMPTY, wanted_m3 * left_bar / fall_bar
    return tanks_bar - fall_bar, 0.0, wanted_m3


def drift_bar(p: Floats, tanks_bar: float, moved_bar: float) -> float:
    """How far the pressure will drift at rest, after a charge or discharge has moved it (eq. B.47 and B.48)."""
    first = FactoryParameter.COOLING.value if moved_bar > 0.0 else FactoryParameter.WARMING.value
    if abs(moved_bar) <= p[first + DRIFT_AFTER_BAR]:
        return 0.0
    moved_part = p[first + DRIFT_PER_BAR_MOVED] * abs(moved_bar)
    size: float = moved_part + p[first + DRIFT_PER_BAR] * tanks_bar + p[first + DRIFT_BAR]
    return -size if moved_bar > 0.0 else size


def settle(p: Floats, tanks_bar: float, to_drift_bar: float, minutes: float) -> tuple[float, float]:
    """The tanks' pressure after a rest, and the drift that is still to come."""
    left_bar = 0.0
    if abs(to_drift_bar) > 1e-3:
        first = FactoryParameter.COOLING.value if to_drift_bar < 0.0 else FactoryParameter.WARMING.value
        left_bar = to_drift_bar * math.exp(-p[first + DRIFT_PER_MIN] * minutes)
    end_bar = tanks_bar + to_drift_bar - left_bar
    return min(max(end_bar, p[FactoryParameter.MIN_BAR]), p[FactoryParameter.MAX_BAR]), left_bar
