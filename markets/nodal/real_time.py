"""The real-time market's simulator: it dispatches each interval on what really is, and commands the plant."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, MINUTE, Clock
from cosim.simulation.limits import Limits, limit_of
from cosim.simulation.wiring import Message
from markets.nodal.clearing import Clearing
from markets.nodal.conditions import Actual, Outage, lines_out, members_up, regions_mw
from markets.nodal.day_ahead import Results, Schedule
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import REGULATING, Store, System

NEGLIGIBLE_MW = 1e-6
"""The solver's rounding."""


class Dispatched(Message):
    clearing: dict[str, Any] | None
    price: float
    """The real-time price at the plant's bus."""
    scheduled_mw: float
    """What the plant sold day-ahead for this interval."""
    charge_mw: float
    discharge_mw: float
    setpoints: list[tuple[int, float]]


class RealTime:
    def __init__(
        self,
        system: System,
        markets: NodalMarkets,
        clock: Clock,
        lines_fail: bool,
        fuel_cost: Callable[[int], float] | None = None,
        limited: bool = False,
    ) -> None:
        """`fuel_cost` is what the plant offers its gas at by each moment, if that is not the system's throughout.

        If the plant's connection is `limited`, each step is given the limits in force.
        """
        from markets.nodal.dispatch import Dispatch

        self._system, self._markets, self._clock = system, markets, clock
        self._dispatch_of = partial(
            Dispatch, markets=markets, hours=clock.step_s / HOUR, lines_fail=lines_fail, limited=limited
        )
        self._dispatch, self._fuel_cost = self._dispatch_of(system), fuel_cost
        self._schedule = Schedule(system, clock.start)
        self._min_mw, self._range_mw, self._ramp_mw_per_min = np.array(
            [(unit.min_mw, unit.range_mw, min(unit.ramp_mw_per_min, 1e9)) for unit in system.machines]
        ).T
        self._last: Clearing | None = None
        self._above_min_mw = np.zeros(len(system.machines))
        self._called_until = 0

    def step(
        self,
        now: int,
        day_ahead: Results,
        system: Actual,
        store: Mapping[str, Any] | None = None,
        limits: Limits | None = None,
    ) -> Dispatched:
        self._schedule.update(day_ahead)
        message: Dispatched = {
            "until": self._clock.start,
            "clearing": None,
            "price": 0.0,
            "scheduled_mw": 0.0,
            "charge_mw": 0.0,
            "discharge_mw": 0.0,
            "setpoints": [(now, 0.0), *self._switches_ahead(-1, 0.0)],
        }
        if now < self._clock.start:
            return message
        if (
            self._fuel_cost
            and (repriced := self._system.at_fuel_cost(self._fuel_cost(now))) is not self._system
        ):
            self._system, self._dispatch = repriced, self._dispatch_of(repriced)
        product = self._schedule.product(now)
        was_short = self._shortages()
        self._last = cleared = self._clear(now, product, system, store, limits)
        message["until"], message["clearing"] = now + self._clock.step_s, cleared.message()
        message["events"] = [
            {"kind": "shortage", "detail": each} for each in self._shortages() if each not in was_short
        ]
        if plant := self._system.store:
            output_mw = cleared.output_mw[0, [self._system.turbine, self._system.compressor]].tolist()
            discharge_mw, charge_mw = (mw if mw > NEGLIGIBLE_MW else 0.0 for mw in output_mw)
            message["price"] = cleared.prices.item(0, plant.turbine.bus)
            message["scheduled_mw"] = self._schedule.cleared.plant_mw.item(product)
            message["charge_mw"], message["discharge_mw"] = charge_mw, discharge_mw
            power_mw = discharge_mw - charge_mw
            message["setpoints"] = [(now, power_mw), *self._switches_ahead(product, power_mw)]
        return message

    def _clear(
        self, now: int, product: int, actual: Actual, report: Mapping[str, Any] | None, limits: Limits | None
    ) -> Clearing:
        from markets.nodal.dispatch import Situation

        system, schedule = self._system, self._schedule
        outages = [Outage(*each) for each in actual["outages"]]
        on, idle = self._running(now, product, outages)
        level_mwh = 0.0
        if system.store and report:
            level_mwh = max(report["fill"], 0.0) * system.store.capacity_mwh
            if not system.store.is_free:
                plant = [system.turbine, system.compressor]
                on[plant], idle[plant] = self._plant_running(
                    now, product, system.store, level_mwh, report, limits
                )
        floor_mw, ceiling_mw = self._ramp_limits(now, product, on)
        backing_mwh, backing_value = self._backing(product)
        situation = Situation(
            load_mw=system.at_buses(regions_mw(actual)),
            wind_mw=np.array(actual["wind_mw"]),
            on=on,
            idle=idle,
            floor_mw=floor_mw,
            ceiling_mw=ceiling_mw,
            contingency_mw=schedule.cleared.contingency_mw.item(product),
            lines_out=lines_out(outages, now),
            level_mwh=level_mwh,
            target_mwh=schedule.level_mwh(product, now + self._clock.step_s),
            stored_value=schedule.cleared.stored_value.item(product),
            backing_mwh=backing_mwh,
            backing_value=backing_value,
            export_limit_mw=limit_of(limits, "export"),
            import_limit_mw=limit_of(limits, "import"),
        )
        cleared = self._dispatch.clear(situation)
        self._above_min_mw = (cleared.output_mw[0] - on * self._min_mw).clip(0, on * self._range_mw)
        return cleared

    def _backing(self, product: int) -> tuple[float, float]:
        """The level behind the plant's reserve sales, and its worth if the last reserve price lasts an hour."""
        store, cleared = self._system.store, self._schedule.cleared
        backing_h = self._markets.reserve.backing_min / 60
        if not (store and self._last and backing_h):
            return 0.0, 0.0
        mwh_per_mw = backing_h * store.drawn_per_mw
        sold_mw = float(cleared.plant_reserve_mw[product : product + 2].sum(axis=1).max())
        rise = self._last.reserve_prices.item(0, REGULATING) - cleared.reserve_prices.item(
            product, REGULATING
        )
        return store.lowest_mwh + mwh_per_mw * sold_mw, max(rise, 0.0) / mwh_per_mw

    def _running(self, now: int, product: int, outages: list[Outage]) -> tuple[Floats, Floats]:
        """How many run and how many stand by. Of identical units, the day-ahead market commits the first."""
        system, schedule = self._system, self._schedule
        expected = members_up(system, schedule.outages[product], schedule.edges.item(product))
        up = members_up(system, outages, now)
        on = [
            len(up[g]) if system.stays_on(g) else len(set(expected[g][: int(committed)]) & set(up[g]))
            for g, committed in enumerate(schedule.cleared.on[product])
        ]
        return np.array(on, dtype=float), np.subtract(list(map(len, up)), on, dtype=float)

    def _plant_running(
        self,
        now: int,
        product: int,
        store: Store,
        level_mwh: float,
        report: Mapping[str, Any],
        limits: Limits | None,
    ) -> tuple[list[bool], list[bool]]:
        """Whether the plant's turbine and compressor run, and whether they stand by.

        They follow the day-ahead commitment as far as the true level and the grid allow.
        A high price calls an idle turbine.
        """
        hours, cleared, turbine = self._clock.step_s / HOUR, self._schedule.cleared, store.turbine
        has_air = report["can_discharge"] and store.can_run(True, level_mwh, hours)
        has_room = report["can_charge"] and store.can_run(False, level_mwh, hours)
        has_air = has_air and limit_of(limits, "export") >= turbine.min_mw
        has_room = has_room and limit_of(limits, "import") >= store.compressor.min_mw
        generates = bool(cleared.on[product, self._system.turbine])
        charges = bool(cleared.on[product, self._system.compressor]) and has_room
        stands_by = has_air and (store.simultaneous or not charges)
        quick = turbine.start_min <= self._markets.reserve.contingency_min
        if self._last and stands_by and quick and not generates and now >= self._called_until:
            air_value = cleared.stored_value[product] + self._markets.real_time.store_margin
            air_per_mwh = store.drawn_no_load_mw / turbine.max_mw + store.drawn_per_mw
            if self._last.prices[0, turbine.bus] > turbine.called_price + air_value * air_per_mwh:
                self._called_until = now + round(max(turbine.min_up_h, 1) * HOUR)
        generates = stands_by and (generates or now < self._called_until)
        return [generates, charges], [stands_by and not generates, False]

    def _ramp_limits(self, now: int, product: int, on: Floats) -> tuple[Floats, Floats]:
        """The least and the most output above the minimum. Units that are about to stop ramp down for it."""
        floor_mw, ceiling_mw, schedule = 0 * on, on * self._range_mw, self._schedule
        if self._last:
            was_on, step_mw = self._last.on[0], self._ramp_mw_per_min * self._clock.step_s / MINUTE
            staying = np.minimum(on, was_on)
            was_mw = self._above_min_mw * staying / was_on.clip(min=1)
            floor_mw = (was_mw - staying * step_mw).clip(min=0)
            ceiling_mw = np.minimum(ceiling_mw, was_mw + on * step_mw)
        if product + 1 < len(schedule.cleared.on):
            leaving = (on - schedule.cleared.on[product + 1]).clip(min=0)
            left_mw = self._ramp_mw_per_min * (schedule.edges[product + 1] - now) / MINUTE
            most_mw = on * self._range_mw - leaving * (self._range_mw - left_mw).clip(min=0)
            ceiling_mw = np.minimum(ceiling_mw, most_mw)
        return floor_mw, np.maximum(floor_mw, ceiling_mw)

    def _switches_ahead(self, product: int, power_mw: float) -> list[tuple[int, float]]:
        """The plant's next scheduled start or stop, so that it can begin its run-up in time."""
        schedule = self._schedule
        scheduled_mw = schedule.cleared.plant_mw.round(6)
        sides = np.sign(np.append(0.0, scheduled_mw))[product + 1 :]
        for later in (product + 1 + np.flatnonzero(np.diff(sides))[:1]).tolist():
            moment = schedule.edges.item(later)
            if moment >= self._called_until or not power_mw > 0:
                return [(moment, scheduled_mw.item(later))]
        return []

    def _shortages(self) -> list[str]:
        if not (last := self._last):
            return []
        amounts = {"load shed": last.shed_mw, "surplus": last.surplus_mw, "reserve short": last.short_mw}
        return [name for name, mw in amounts.items() if mw.sum() > NEGLIGIBLE_MW]
