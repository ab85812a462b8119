"""The simulator that commits further units during the day, on short-term forecasts. It moves no money."""

import time
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR, MINUTE, NEVER, Clock
from cosim.planning.solver import SolverStopped
from cosim.simulation.limits import ExpectedLimits, LimitReport
from markets.forecasts.issuing import Issued
from markets.nodal.conditions import Actual, SystemOutage
from markets.nodal.models.outlook import OperatorOutlook, PastCommitment
from markets.nodal.schedule import DayAheadSchedule, Recommitted, Results
from markets.nodal.settings import NodalMarkets
from markets.nodal.simulators.real_time import NodalDispatched
from markets.nodal.simulators.short_term import ShortTerm
from markets.nodal.system import System


class Recommitment:
    def __init__(
        self,
        system: System,
        markets: NodalMarkets,
        clock: Clock,
        products: Ints,
        short_term: ShortTerm,
        fuel_cost: Callable[[int], float],
        limits: ExpectedLimits,
    ) -> None:
        """`products` are the edges of all the run's products."""
        self._system, self._markets, self._clock, self._products = system, markets, clock, products
        self._short_term, self._fuel_cost, self._limits = short_term, fuel_cost, limits
        self._schedule = DayAheadSchedule(system, clock.start)

    def step(
        self,
        now: int,
        day_ahead: Results,
        forecaster: Issued,
        system: Actual,
        real_time: NodalDispatched,
        store: Mapping[str, Any] | None = None,
        limits: LimitReport | None = None,
    ) -> Recommitted:
        from markets.nodal.models.later_commitment import commit_later

        schedule, rules, began = self._schedule, self._markets.recommitment, time.perf_counter()
        schedule.update(day_ahead)
        self._short_term.hear(forecaster)
        self._limits.hear(limits)
        if now < self._clock.start:
            return {"until": self._clock.start, "first_product": 0, "on": [], "outages": []}
        # It counts on no repair. One that is always expected soon would put off a spare unit's start for good.
        outages = [SystemOutage(*each)._replace(until=NEVER) for each in system["outages"]]
        first = schedule.product(now)
        edges = schedule.edges[first : schedule.edges.searchsorted(now + rules.horizon_h * HOUR) + 1]
        edges = np.union1d(edges, [now + self._clock.step_s])
        priced = self._system.at_fuel_cost(self._fuel_cost(now))
        level_mwh = max(store["fill"], 0.0) * priced.store.capacity_mwh if priced.store and store else 0.0
        load_mw, wind_mw = self._tightest_mw(system, edges)
        past = self._past(first, now, outages, real_time)
        outlook = OperatorOutlook.of(priced, edges, load_mw, wind_mw, outages, level_mwh, past, self._limits)
        try:
            on, solved = commit_later(priced, self._markets, outlook, schedule)
            event = {
                "kind": "recommitment",
                "status": solved.status,
                "gap": solved.gap,
                "objective": solved.objective,
            }
        except SolverStopped as error:
            on = schedule.committed[:0]  # a limit ended the search too soon, so the last commitment stands
            event = {"kind": "fallback", "status": "failed", "gap": None, "detail": str(error)}
        later = self._products[self._products >= now + rules.every_min * MINUTE]
        message: Recommitted = {
            "until": min([*later[:1].tolist(), self._clock.end]),
            "first_product": first,
            "on": on.tolist(),
            "outages": outages,
            "events": [event | {"solve_s": time.perf_counter() - began}],
        }
        schedule.recommit(message)
        return message

    def _tightest_mw(self, actual: Actual, edges: Ints) -> tuple[Floats, Floats]:
        """Between each two edges, the load and the wind of the interval that leaves most to the units."""
        starts = np.arange(edges[0], edges[-1], self._clock.step_s)
        load_mw, wind_mw = self._short_term.expected_mw(
            actual, starts, self._markets.recommitment.wind_margin
        )
        net_mw, firsts = load_mw.sum(axis=1) - wind_mw.sum(axis=1), starts.searchsorted(edges)
        tightest = [first + net_mw[first:end].argmax() for first, end in pairwise(firsts)]
        return load_mw[tightest], wind_mw[tightest]

    def _past(
        self, product: int, now: int, outages: list[SystemOutage], real_time: NodalDispatched
    ) -> PastCommitment | None:
        """The commitment so far. Its last row is what really runs."""
        if not (last := real_time["clearing"]):
            return None
        on = self._schedule.committed[:product].copy()
        on[-1] = np.minimum(last["on"][0], self._schedule.running(product - 1, now, outages)[0])
        return PastCommitment.of(
            self._system, self._schedule.edges[:product], on, np.array(last["output_mw"][0])
        )
