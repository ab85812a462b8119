"""The day-ahead market's simulator: at each gate it commits and prices the next day, on forecasts."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR, Clock
from cosim.planning.solver import SolveError
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.limits import ExpectedLimits, LimitReport
from cosim.simulation.wiring import Cash
from markets.calendar import Auction
from markets.forecasts.issuing import Issued
from markets.nodal.clearing import Clearing
from markets.nodal.conditions import Actual, SystemOutage
from markets.nodal.models.outlook import OperatorOutlook, PastCommitment
from markets.nodal.schedule import DayAheadSchedule, Results
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import System


class NodalDayAhead:
    def __init__(
        self,
        system: System,
        markets: NodalMarkets,
        auctions: Sequence[Auction],
        clock: Clock,
        fuel_cost: Callable[[Auction], float] | None = None,
        limits: ExpectedLimits | None = None,
    ) -> None:
        """`fuel_cost` is what the plant offers its gas at in an auction, if that is not the system's throughout."""
        self._fuel_cost, self._limits = fuel_cost, limits or ExpectedLimits()
        self._system, self._markets, self._auctions, self._clock = system, markets, auctions, clock
        self.schedule = DayAheadSchedule(system, clock.start)
        self._agenda = Agenda(self._close_gates)

    def step(
        self,
        now: int,
        forecaster: Issued,
        system: Actual,
        store: Mapping[str, Any] | None = None,
        limits: LimitReport | None = None,
    ) -> Results:
        self._limits.hear(limits)
        self._known = forecaster["forecasts"], [SystemOutage(*each) for each in system["outages"]], store
        until = self._agenda.catch_up(now)
        return {**self._results, "until": until}

    def _close_gates(self) -> Process:
        for auction in self._auctions:
            yield self._agenda.at(auction.gate)
            forecasts, outages, store = self._known
            level_mwh = self._expected_mwh(auction.gate, store["fill"]) if store else 0.0
            self._results = self.clear(auction, forecasts, outages, level_mwh)

    def clear(
        self,
        auction: Auction,
        forecasts: Mapping[str, tuple[list[int], list[float]]],
        outages: list[SystemOutage],
        level_mwh: float,
    ) -> Results:
        from markets.nodal.models.commitment import commit

        system, began, schedule = self._system, time.perf_counter(), self.schedule
        system = system.at_fuel_cost(self._fuel_cost(auction)) if self._fuel_cost else system
        edges, load_mw, wind_mw = self._expected_mw(forecasts)
        past = None
        if len(on := schedule.cleared.on):
            past = PastCommitment.of(system, schedule.edges[:-1], on, schedule.cleared.output_mw[-1])
        outlook = OperatorOutlook.of(system, edges, load_mw, wind_mw, outages, level_mwh, past, self._limits)
        try:
            cleared, solved = commit(system, self._markets, outlook)
        except SolveError as error:
            first, last = (self._clock.label(edge) for edge in edges[[0, -1]])
            raise SolveError(f"{error}, in the window from {first} to {last}.") from None
        day = cleared.rows(slice(len(auction.edges) - 1))
        solve = {"status": solved.status, "gap": solved.gap, "objective": solved.objective}
        solve["solve_s"] = time.perf_counter() - began
        results: Results = {
            "until": 0,
            "edges": auction.edges.tolist(),
            "clearing": day.message(),
            "outages": outages,
            "first_level_mwh": level_mwh,
            "events": [{"kind": "solve", "delivery_utc": auction.start, **solve}],
            "cash": [],
        }
        self._award(auction, day, results)
        schedule.update(results)
        return results

    def _award(self, auction: Auction, day: Clearing, results: Results) -> None:
        if store := self._system.store:
            for t in day.plant_mw.round(9).nonzero()[0].tolist():
                start, end = auction.edges[t : t + 2].tolist()
                power_mw, price = day.plant_mw.item(t), day.prices.item(t, store.turbine.bus)
                sale: Cash = (start, "day_ahead", power_mw * (end - start) / HOUR, price)
                results["cash"].append(sale)
                results["events"].append(
                    {"kind": "award", "delivery_utc": start, "power_mw": power_mw, "price": price}
                )

    def _expected_mw(
        self, forecasts: Mapping[str, tuple[list[int], list[float]]]
    ) -> tuple[Ints, Floats, Floats]:
        """The products that all forecasts reach, with the load at each bus and the wind at each farm."""
        farms, loads = self._system.farms, self._system.loads
        needed = [forecasts[each.name] for each in loads] + [forecasts[farm.name] for farm in farms]
        edges, shortest = min(needed, key=lambda forecast: len(forecast[-1]))
        expected_mw = np.array([values[: len(shortest)] for _, values in needed]).clip(min=0)
        load_mw, wind_mw = np.split(expected_mw.T, [len(loads)], axis=1)
        wind_mw = np.minimum(wind_mw, [farm.capacity_mw for farm in farms])
        return np.array(edges), self._system.at_buses(load_mw), wind_mw

    def _expected_mwh(self, now: int, fill: float) -> float:
        """The store's measured level, plus what is still scheduled before the day begins."""
        store, schedule = self._system.store, self.schedule
        assert store
        level_mwh = fill * store.capacity_mwh
        if not len(schedule.cleared.level_mwh):
            return level_mwh
        scheduled_mwh = schedule.level_mwh(max(schedule.product(now), 0), now)
        to_come_mwh = schedule.cleared.level_mwh.item(-1) - scheduled_mwh
        lowest, highest = min(store.lowest_mwh, level_mwh), max(store.highest_mwh, level_mwh)
        return min(max(level_mwh + to_come_mwh, lowest), highest)
