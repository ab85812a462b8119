"""The real-time market's simulator: it dispatches each interval on what really is, and commands the plant."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR, Clock
from cosim.simulation.limits import ExpectedLimits, LimitReport, StepLimits, limit_of
from cosim.simulation.wiring import Message
from markets.forecasts.issuing import Issued
from markets.nodal.clearing import Clearing
from markets.nodal.conditions import Actual, SystemOutage, lines_out, regions_mw
from markets.nodal.models.plant_dispatch import PlantDispatch
from markets.nodal.models.ramping import Ramps, Reach
from markets.nodal.schedule import DayAheadSchedule, Recommitted, Results
from markets.nodal.settings import NodalMarkets
from markets.nodal.simulators.short_term import ShortTerm
from markets.nodal.system import OfferedStore, System

if TYPE_CHECKING:
    from markets.nodal.models.dispatch import Situation

NEGLIGIBLE_MW = 1e-6
"""The solver's rounding."""


class NodalDispatched(Message):
    clearing: dict[str, Any] | None
    committed: list[float]
    """How many of each machine the latest commitment has running. Some of those may have failed."""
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
        limits: ExpectedLimits | None = None,
        short_term: ShortTerm | None = None,
    ) -> None:
        """`fuel_cost` is what the plant offers its gas at by each moment, if that is not the system's throughout.

        With `limits`, each step is given those in force on the plant's connection. A look-ahead needs `short_term`.
        """
        from markets.nodal.models.dispatch import EconomicDispatch

        self._system, self._clock, self._limits, self._short_term = system, clock, limits, short_term
        self._dispatch_of = partial(
            EconomicDispatch,
            markets=markets,
            hours=clock.step_s / HOUR,
            lines_fail=lines_fail,
            limited=bool(limits),
        )
        self._dispatch, self._fuel_cost = self._dispatch_of(system), fuel_cost
        self._ahead_s = np.arange(1 + markets.real_time.lookahead_intervals) * clock.step_s
        self._schedule = DayAheadSchedule(system, clock.start)
        self._ramps = Ramps(system, clock.step_s)
        self._plant = PlantDispatch(markets, self._schedule, clock.step_s)
        self._last: Clearing | None = None

    def initial(self) -> NodalDispatched:
        return {
            "until": 0,
            "clearing": None,
            "committed": [],
            "price": 0.0,
            "scheduled_mw": 0.0,
            "charge_mw": 0.0,
            "discharge_mw": 0.0,
            "setpoints": [],
        }

    def step(
        self,
        now: int,
        day_ahead: Results,
        system: Actual,
        store: Mapping[str, Any] | None = None,
        limits: LimitReport | None = None,
        forecaster: Issued | None = None,
        recommitment: Recommitted | None = None,
    ) -> NodalDispatched:
        schedule, message = self._schedule, self.initial()
        schedule.update(day_ahead)
        schedule.recommit(recommitment)
        if self._short_term and forecaster:
            self._short_term.hear(forecaster)
        if now < self._clock.start:
            message["until"] = self._clock.start
            message["setpoints"] = [(now, 0.0), *self._plant.switches_ahead(-1, 0.0)]
            return message
        if (
            self._fuel_cost
            and (repriced := self._system.at_fuel_cost(self._fuel_cost(now))) is not self._system
        ):
            self._system, self._dispatch = repriced, self._dispatch_of(repriced)
        product, was_short = schedule.product(now), self._shortages()
        self._last = cleared = self._dispatch.clear(
            self._situation(now + self._ahead_s, system, store, limits)
        )
        message["until"], message["clearing"] = now + self._clock.step_s, cleared.message()
        message["committed"] = schedule.committed[product].tolist()
        message["events"] = [
            {"kind": "shortage", "detail": each} for each in self._shortages() if each not in was_short
        ]
        if plant := self._system.store:
            output_mw = cleared.output_mw[0, [self._system.turbine, self._system.compressor]].tolist()
            discharge_mw, charge_mw = (mw if mw > NEGLIGIBLE_MW else 0.0 for mw in output_mw)
            message["price"] = cleared.prices.item(0, plant.turbine.bus)
            message["scheduled_mw"] = schedule.cleared.plant_mw.item(product)
            message["charge_mw"], message["discharge_mw"] = charge_mw, discharge_mw
            power_mw = discharge_mw - charge_mw
            message["setpoints"] = [(now, power_mw), *self._plant.switches_ahead(product, power_mw)]
        return message

    def _situation(
        self, starts: Ints, actual: Actual, report: Mapping[str, Any] | None, limits: LimitReport | None
    ) -> "Situation":
        """Of the intervals that begin at `starts`. What is out now is expected to stay out."""
        from markets.nodal.models.dispatch import Situation

        system, schedule, now = self._system, self._schedule, starts.item(0)
        outages, products = [SystemOutage(*each) for each in actual["outages"]], schedule.products(starts)
        running = {each: schedule.running(each, now, outages) for each in set(products.tolist())}
        on, idle = np.array([running[each] for each in products.tolist()]).transpose(1, 0, 2)
        if self._short_term:
            load_mw, wind_mw = self._short_term.expected_mw(actual, starts)
        else:
            load_mw, wind_mw = system.at_buses(regions_mw(actual)[None]), np.array([actual["wind_mw"]])
        situation = Situation(
            load_mw=load_mw,
            wind_mw=wind_mw,
            on=on,
            idle=idle,
            reach=self._reach(starts, products, on, on[0] + idle[0]),
            contingency_mw=schedule.cleared.contingency_mw[products],
            lines_out=lines_out(outages, now),
        )
        if system.store and report:
            return self._with_store(situation, system.store, starts, report, self._limits_mw(starts, limits))
        return situation

    def _reach(self, starts: Ints, products: Ints, on: Floats, up: Floats) -> Reach:
        schedule, was_on = self._schedule, self._last.on[0] if self._last else on[0]
        is_last = products + 1 == len(schedule.committed)
        on_next = np.where(is_last[:, None], on, schedule.committed[products + 1 - is_last])
        gone = (was_on - on[0]).clip(min=0)
        if self._short_term:
            # It has planned the ramp of a unit that stops on schedule, so that unit leaves the others their output.
            gone = np.minimum(gone, np.array([each.count for each in self._system.machines]) - up)
        return self._ramps.reach(self._last, on, on_next, (schedule.edges[products + 1] - starts) * 1.0, gone)

    def _limits_mw(self, starts: Ints, report: LimitReport | None) -> StepLimits:
        """The limits in force now, and those that are expected later."""
        known = self._limits or ExpectedLimits()
        known.hear(report)
        limits = known.between(np.append(starts, starts[-1] + self._clock.step_s))
        limits.export_mw[0], limits.import_mw[0] = limit_of(report, "export"), limit_of(report, "import")
        return limits

    def _with_store(
        self,
        situation: "Situation",
        store: OfferedStore,
        starts: Ints,
        report: Mapping[str, Any],
        limits: StepLimits,
    ) -> "Situation":
        system, schedule, plant = self._system, self._schedule, self._plant
        level_mwh = max(report["fill"], 0.0) * store.capacity_mwh
        products, ends = schedule.products(starts).tolist(), (starts + self._clock.step_s).tolist()
        kept = plant.kept(system, store, starts, self._last)
        on, idle, lowest_mwh = situation.on.copy(), situation.idle.copy(), np.zeros(len(starts))
        if not store.is_free:
            machines = plant.machines(system, store, starts, level_mwh, report, limits)
            if self._last and machines.idle[0, 0]:
                plant.call_if_worth_it(system, store, starts.item(0), level_mwh, kept, self._last)
                machines = plant.machines(system, store, starts, level_mwh, report, limits)
            on[:, system.turbine :], idle[:, system.turbine :], lowest_mwh = machines
        is_over = starts >= self._clock.end  # so that nothing is put off until after the run
        on[is_over, system.turbine :] = idle[is_over, system.turbine :] = lowest_mwh[is_over] = 0
        return replace(
            situation,
            on=on,
            idle=idle,
            level_mwh=level_mwh,
            lowest_mwh=lowest_mwh,
            target_mwh=np.array([schedule.level_mwh(*each) for each in zip(products, ends, strict=True)]),
            stored_value=schedule.cleared.stored_value.item(products[-1]),
            surplus_value=plant.surplus_value(store, products[-1]),
            kept_mwh=kept.level_mwh,
            kept_value=kept.value,
            export_limit_mw=limits.export_mw,
            import_limit_mw=limits.import_mw,
        )

    def _shortages(self) -> list[str]:
        if not (last := self._last):
            return []
        amounts = {"load shed": last.shed_mw, "surplus": last.surplus_mw, "reserve short": last.short_mw}
        return [name for name, mw in amounts.items() if mw.sum() > NEGLIGIBLE_MW]
