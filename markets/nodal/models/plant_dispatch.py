"""What real time may ask of the plant: which of its machines run, and how much it must keep in store."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR
from cosim.simulation.limits import StepLimits
from markets.nodal.clearing import Clearing
from markets.nodal.schedule import DayAheadSchedule
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import REGULATING, OfferedStore, System


class Kept(NamedTuple):
    """The level to keep at the end of each interval, and what each MWh below it is worth on top of its value."""

    level_mwh: Floats
    value: float


class Machines(NamedTuple):
    """With a row for each interval. The first two have a column for the turbine and one for the compressor."""

    on: Floats
    idle: Floats
    lowest_mwh: Floats


def needed_mwh(
    system: System, store: OfferedStore, backing_h: float, schedule: DayAheadSchedule, moments: Ints
) -> Floats:
    """The least level from which the plant can deliver all it has sold and back its reserve, charging as scheduled."""
    first = schedule.product(moments[0] - 1)
    ahead, edges = schedule.cleared.rows(slice(first, None)), schedule.edges[first:]
    hours, turbine = np.diff(edges) / HOUR, system.turbine
    drawn_mwh = hours * store.drawn_mw(ahead.on[:, turbine], ahead.output_mw[:, turbine])
    stored_mwh = hours * store.stored_per_mwh * ahead.output_mw[:, system.compressor]
    held_mw = ahead.plant_reserve_mw.sum(axis=1)
    is_used = (drawn_mwh > 0) | (held_mw > 0)
    backing_mwh = is_used * store.lowest_mwh + backing_h * store.drawn_per_mw * held_mw
    at_start, at_end, later = np.zeros(len(hours)), np.zeros(len(hours)), 0.0
    for t in reversed(range(len(hours))):
        at_end[t] = max(later, backing_mwh[t])
        later = (max(later - stored_mwh[t], backing_mwh[t]) + drawn_mwh[t]) / store.kept(hours[t])
        at_start[t] = later
    product = (edges.searchsorted(moments) - 1).clip(max=len(hours) - 1)
    passed = ((moments - edges[product]) / HOUR / hours[product]).clip(max=1)
    levels_mwh = at_start[product] + passed * (at_end[product] - at_start[product])
    return np.asarray(levels_mwh.clip(max=store.highest_mwh))


class PlantDispatch:
    def __init__(self, markets: NodalMarkets, schedule: DayAheadSchedule, step_s: int) -> None:
        self._markets, self._schedule, self._step_s = markets, schedule, step_s
        self._called_until = 0

    def kept(self, system: System, store: OfferedStore, starts: Ints, last: Clearing | None) -> Kept:
        """With a look-ahead, all that was sold is protected. Without, the next reserve is, while reserve is dear."""
        rules, schedule = self._markets.reserve, self._schedule
        backing_h, product = rules.backing_min / 60, schedule.product(starts[0])
        if self._markets.real_time.lookahead_intervals:
            levels_mwh = needed_mwh(system, store, backing_h, schedule, starts + self._step_s)
            return Kept(levels_mwh, rules.shortage_price)
        if not (last and backing_h):
            return Kept(np.zeros(1), 0.0)
        mwh_per_mw, ahead = backing_h * store.drawn_per_mw, schedule.cleared
        sold_mw = ahead.plant_reserve_mw[product : product + 2].sum(axis=1).max(keepdims=True)
        rise = last.reserve_prices.item(0, REGULATING) - ahead.reserve_prices.item(product, REGULATING)
        return Kept(store.lowest_mwh + mwh_per_mw * sold_mw, max(rise, 0.0) / mwh_per_mw)

    def surplus_value(self, store: OfferedStore, product: int) -> float:
        """What a stored MWh fetches if a full store is sold in the best products to come, at day-ahead prices.

        The day-ahead dual holds only for the first MWh above the schedule. Valuing all at it would fill the store
        with air that nobody needs whenever real-time prices are a little low.
        """
        if not self._markets.real_time.lookahead_intervals:
            return math.inf
        edges, turbine = self._schedule.edges[product:], store.turbine
        drawn_mw = store.drawn_mw(1, turbine.max_mw)
        earned_per_h = (
            turbine.max_mw * self._schedule.cleared.prices[product:, turbine.bus] - turbine.costs_per_h[-1]
        )
        left = [store.kept(hours) for hours in ((edges[:-1] - edges[0]) / HOUR).tolist()]
        emptying = math.ceil(store.capacity_mwh / drawn_mw * 60 / self._markets.day_ahead.product_min)
        return max(float(np.sort(left * earned_per_h / drawn_mw)[-emptying:].mean()), 0.0)

    def call_if_worth_it(
        self, system: System, store: OfferedStore, now: int, level_mwh: float, kept: Kept, last: Clearing
    ) -> None:
        """Call a turbine that stood by, if the last price paid for its gas, its start and its air."""
        ahead, product, turbine = self._schedule.cleared, self._schedule.product(now), store.turbine
        is_quick = turbine.start_min <= self._markets.reserve.contingency_min
        if not is_quick or ahead.on[product, system.turbine] or now < self._called_until:
            return
        run_h = max(turbine.min_up_h, 1)
        air_value = ahead.stored_value[product] + self._markets.real_time.store_margin
        if self._markets.real_time.lookahead_intervals:
            left_mwh = level_mwh - run_h * store.drawn_mw(1, turbine.min_mw)
            air_value += kept.value * (left_mwh < kept.level_mwh.max())
        air_per_mwh = store.drawn_mw(1, turbine.max_mw) / turbine.max_mw
        if last.prices[0, turbine.bus] > turbine.called_price + air_value * air_per_mwh:
            self._called_until = now + round(run_h * HOUR)

    def machines(
        self,
        system: System,
        store: OfferedStore,
        starts: Ints,
        level_mwh: float,
        report: Mapping[str, Any],
        limits: StepLimits,
    ) -> Machines:
        """They follow the day-ahead commitment, and any call, as far as the true level and the grid allow.

        Later intervals are judged by the level that the machines leave at their least loads, so that some dispatch
        always keeps within the store's limits.
        """
        hours, schedule = self._step_s / HOUR, self._schedule
        scheduled = schedule.cleared.on[schedule.products(starts)][:, [system.turbine, system.compressor]]
        on, idle, lowest_mwh = 0 * scheduled, 0 * scheduled, np.zeros(len(starts))
        may_draw, may_charge = report["can_discharge"], report["can_charge"]
        for t, start in enumerate(starts.tolist()):
            has_air = may_draw and store.can_run(True, level_mwh, hours)
            has_room = may_charge and store.can_run(False, level_mwh, hours)
            has_air = has_air and limits.export_mw[t] >= store.turbine.min_mw
            has_room = has_room and limits.import_mw[t] >= store.compressor.min_mw
            charges = bool(scheduled[t, 1]) and has_room
            stands_by = has_air and (store.simultaneous or not charges)
            generates = stands_by and (bool(scheduled[t, 0]) or start < self._called_until)
            on[t], idle[t, 0] = (generates, charges), stands_by and not generates
            level_mwh = store.kept(hours) * level_mwh - hours * generates * store.drawn_mw(
                1, store.turbine.min_mw
            )
            lowest_mwh[t] = min(store.lowest_mwh, level_mwh)
            level_mwh += hours * charges * store.stored_per_mwh * store.compressor.min_mw
            may_draw, may_charge = may_draw or charges, may_charge or generates
        return Machines(on, idle, lowest_mwh)

    def switches_ahead(self, product: int, power_mw: float) -> list[tuple[int, float]]:
        """The plant's next scheduled start or stop, so that it can begin its run-up in time."""
        schedule = self._schedule
        scheduled_mw = schedule.cleared.plant_mw.round(6)
        sides = np.sign(np.append(0.0, scheduled_mw))[product + 1 :]
        for later in (product + 1 + np.flatnonzero(np.diff(sides))[:1]).tolist():
            moment = schedule.edges.item(later)
            if moment >= self._called_until or not power_mw > 0:
                return [(moment, scheduled_mw.item(later))]
        return []
