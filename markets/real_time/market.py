"""A run's real-time market: its prices, its simulator and its audit."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import DAY, HOUR, MINUTE
from cosim.base.errors import InputError
from cosim.planning.schedule import Schedule
from cosim.results.outcome import Outcome, Series
from cosim.runs.world import FurtherMarket
from cosim.series.timeseries import TimeSeries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Link, Wiring, previous
from markets import calendar
from markets.brokering import Broker
from markets.calendar import Auction
from markets.dealing import Dealing
from markets.forecasts.issuing import Forecasts, Issue
from markets.impact import moved_price
from markets.market import Market, MeterPosition, Reference, Roles, Sales, Surroundings
from markets.orders import OrderRow, cleared_mw
from markets.real_time import findings
from markets.real_time.broker import RealTimeBroker
from markets.real_time.chain import HISTORY_DAYS, LearnedRealTime
from markets.real_time.desk import SERIES, RealTimeDesk
from markets.real_time.dispatch import NAME, RealTimeDispatch
from markets.real_time.settings import DispatchSettings
from markets.real_time.timetable import DispatchTimetable
from markets.trading import Desk

KEY = "markets.real_time"
UNCERTAIN_HORIZON_H = 48
"""A forecast that has errors reaches no further, as plans on it do not look further."""


class RealTimeMarket(Market):
    trades_again = True

    def __init__(
        self, settings: DispatchSettings, prices: TimeSeries, around: Surroundings, ahead: Reference | None
    ) -> None:
        """`prices` are all that there are. `ahead` is the day-ahead market, if the plant trades in one."""
        clock, self._settings, self._around, self._ahead = around.calendar, settings, around, ahead
        assert around.rule_set.real_time
        self._dated = dated = around.rule_set.real_time.during(clock.days())
        self.rules, self.used = [dated], [prices.between(clock.start, clock.end)]
        self.product_s = interval_s = self._interval_s(self.used[0], ahead)
        self._timetable = DispatchTimetable(dated, clock, interval_s, around.rules_rate)
        if around.closes_gaps and (gap := prices.gap_before(clock.start)):
            prices = prices.closed_up(gap)
            self._ahead = ahead and ahead._replace(history=ahead.history.closed_up(gap))
        first = max(prices.span()[0], clock.start - (HISTORY_DAYS + 3) * DAY)
        edges = np.arange(clock.end, first - 1, -interval_s)[::-1]
        self._history = calendar.averaged(prices, edges)
        self.prices = self._history.between(clock.start, clock.end)
        self.edges, self.other_first_gate = [self.prices.edges], self._timetable.first_moment
        self.reference = Reference(SERIES, self._history, ahead.days if ahead else self._days())
        self.synthetic = ["real-time prices"] * prices.synthetic
        if ahead:
            label = dated.first.label
            self.further = [FurtherMarket(label, (), (SERIES,), switched_off={f"{KEY}.trade": False})]

    def _interval_s(self, prices: TimeSeries, ahead: Reference | None) -> int:
        """The rules' length of an interval, or that of coarser prices. No day-ahead product may begin within one."""
        clock, ruled_s = self._around.calendar, self._dated.first.product_min * MINUTE
        midnight = clock.at(clock.days()[0])
        changes = prices.edges[1:-1] - midnight
        products = ahead.history.between(clock.start, clock.end).edges - midnight if ahead else changes[:0]
        for interval_s in (math.lcm(int(np.gcd.reduce([HOUR, *changes])), ruled_s), ruled_s):
            if not any(
                each % interval_s for each in (clock.start - midnight, clock.end - midnight, *products)
            ):
                return interval_s
        raise InputError(
            f"time: with {KEY}, the period and every day-ahead product must begin and end with an interval of "
            f"{ruled_s // MINUTE} minutes. Set time.start and time.end, or markets.day_ahead.product_min."
        )

    def _days(self) -> list[Auction]:
        """Each market day, with the moment at which its first curve is sent."""
        edges, notice_s = self.prices.edges, self._timetable.notice_s
        bounds = edges.searchsorted(calendar.midnights(self._around.calendar)).tolist()
        return [
            Auction(edges.item(first) - notice_s, edges.item(first), edges[first : last + 1])
            for first, last in pairwise(bounds)
        ]

    def desks(self, dealing: Dealing) -> list[Desk]:
        return [self._desk(dealing)]

    def brokers(self, dealing: Dealing) -> list[Broker]:
        return [RealTimeBroker(self._desk(dealing), self._timetable)]

    def _desk(self, dealing: Dealing) -> RealTimeDesk:
        account, scale = self._dated.first.account, self._around.money_scale
        ahead = self._ahead.name if self._ahead else None
        return RealTimeDesk(self._timetable, self._settings, dealing, account, scale, ahead)

    def add_forecasts(self, forecasts: Forecasts, horizon_h: float, gates: Sequence[Auction]) -> None:
        """Forecast the prices before each day and at every planning gate, each time from the next interval on."""
        if not forecasts.settings.of(SERIES).is_perfect:
            horizon_h = UNCERTAIN_HORIZON_H
        if forecasts.settings.of(SERIES).is_learned:  # The day-ahead orders then rest on their own prices.
            gates = ()
        edges, issues = self.prices.edges, []
        for gate, start, end in sorted(
            {(each.gate, each.start, each.end) for each in (*self._days(), *gates)}
        ):
            first, last = edges.searchsorted([gate + 1, max(end, start + round(horizon_h * HOUR))]).tolist()
            needed = int(edges.searchsorted(end)) - first
            issues.append(Issue(gate, self._timetable.interval_at(gate), edges[first : last + 1], needed))
        forecasts.add(SERIES, self._history, issues, "price", learner=LearnedRealTime())

    def heard_on(self, dealing: Dealing) -> dict[str, str | Link]:
        return {NAME: NAME}

    def add_to(self, wiring: Wiring, roles: Roles, dealing: Dealing, markets: Sequence[Market]) -> None:
        dispatch = RealTimeDispatch(
            self._history, self._timetable, self._settings, self._dated.first.account, self._ahead
        )
        ahead = previous(self._ahead.name) if self._ahead else None
        wiring.add(NAME, dispatch, bidder=previous(roles.bidder), day_ahead=ahead)

    def sales(self) -> dict[str, Sales]:
        return {NAME: DispatchSales()}

    def known(self) -> dict[str, TimeSeries]:
        return {SERIES: self.prices}

    def planned_series(self, schedule: Schedule, steps: Ints, times: Ints) -> Series:
        return {"real_time_price": self.prices.at(times)}

    def read(self, record: Recorder, outcome: Outcome, markets: Sequence[Market]) -> None:
        series, settings = outcome.timeseries, self._settings
        series["scheduled_mw"] = series["dispatch_mw"] = dispatch_mw = _in_steps(record, "dispatch_mw")
        series["real_time_price"] = prices = self.prices.at(outcome.times)
        series["imbalance_price"] = settings.loss_factor * moved_price(
            prices, dispatch_mw, settings.impact_per_gw
        )

    def figures(self, outcome: Outcome, dealing: Dealing, hours: float) -> dict[str, Any]:
        booked_ahead = {each.first.account for each in self._around.rule_set.ahead_of_time()}
        ahead = self._around.rule_set.markets[self._ahead.name].first.account if self._ahead else None
        figures = findings.figures(outcome, hours, booked_ahead, ahead)
        if not self._settings.impact_per_gw:
            outcome.cautions += findings.impact_cautions(figures, outcome, f"{KEY}.impact_per_gw")
        accounts = [self._dated.first.account, *([ahead] if ahead else [])]
        return {
            "real_time": figures | {"loss_factor": self._settings.loss_factor, "energy_accounts": accounts}
        }

    def cash_terms(self, record: Recorder, series: Series) -> list[Floats | float]:
        return [_traded_mw(series) * series["imbalance_price"] * record.clock.step_s / HOUR]

    def turnover_mw(self, record: Recorder, series: Series) -> Floats:
        return np.abs(_traded_mw(series))

    def orders(self, record: Recorder) -> list[OrderRow]:
        timetable, rows = self._timetable, []
        fields = (record.each(f"{NAME}.{name}") for name in ("start", "price", "curve", "refusal"))
        for start, price, curve, refusal in zip(*fields, strict=True):
            gate = timetable.period_at(start).start - timetable.gate_s if curve else 0
            for n, (_, power_mw, limit) in enumerate(curve):
                accepted_mw = 0.0 if refusal else cleared_mw([curve[n]], price)
                rows.append(
                    OrderRow(
                        SERIES, gate, n, "curve", None, None, start, power_mw, limit, accepted_mw, refusal
                    )
                )
        return rows

    def cautions(self, command: str, dealing: Dealing) -> list[Caution]:
        days = self._around.calendar.days()
        found = [] if self.prices.synthetic else [*self._dated.unmodelled_cautions("market_rules", days)]
        if command == "run" and not dealing.makes_curves and SERIES not in dealing.foreseen:
            found.append(findings.NO_CURVES)
        if command != "run" and self._ahead:
            found.append(findings.REAL_TIME_ALONE)
        return found


class DispatchSales(Sales):
    def __init__(self) -> None:
        self._known_until = 0

    def hear(self, message: Mapping[str, Any], position: MeterPosition) -> None:
        start, end = message["start"], message["until"]
        if end > self._known_until and start >= position.clock.start:
            if traded_mw := message["traded_mw"]:
                position.trade(start, end, traded_mw)
            position.prices[position.steps(start, end)], self._known_until = message["paid_price"], end


def _traded_mw(series: Series) -> Floats:
    return series["dispatch_mw"] - series.get("day_ahead_mw", 0.0)


def _in_steps(record: Recorder, name: str) -> Floats:
    """A field of the market's messages, in each regular step."""
    places = record.values(f"{NAME}.time").searchsorted(record.edges[:-1], "right") - 1
    return record.values(f"{NAME}.{name}")[places]
