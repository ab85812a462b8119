"""Bidding curves in real time, from what the stores are worth at uncertain prices."""

import math
import time
from typing import NamedTuple

import numpy as np

from components.controller.bidder import NO_FORECAST, Bidder, Events
from components.controller.curves import ACTION, LIMIT, POWER_MW, CurveRoom, Request, best_curve, carry
from components.controller.gate import Business
from components.controller.later_days import ENERGY
from components.controller.level_grid import Singles, hours_in_store
from components.controller.window import StepArrays, Window, window_of
from components.controller.worth_by_price import ModeRules, WorthByPrice
from cosim.planning.problem import Problem, Start
from cosim.planning.revenue import RevenueTerm
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Cash
from markets.dispatching import Curve, CurvePeriod, Dispatch, DispatchDesk, PriceChain
from markets.headroom import UNBACKED
from markets.trading import Outlook

KEEPS_RESERVE = 1e4
"""In a curve, reserve that cannot be served costs so many times what it does in plans. No price then outweighs it."""
FEWEST_ROUNDS, MOST_ROUNDS = 3, 30
"""The first plan goes over its last day so many times, more often for a larger store, to find a worth for its end."""


class _Posed(NamedTuple):
    """The coming days as a problem without a price for energy, which a chain gives."""

    outlook: Outlook
    terms: list[RevenueTerm]
    problem: Problem
    window: Window
    rules: ModeRules


class _Prospect(NamedTuple):
    """What has been worked out for those days."""

    posed: _Posed
    chain: PriceChain
    """In the prices that the site gets."""
    worth: Singles
    start: int
    room: CurveRoom


class CurveBidder(Bidder):
    """Bids the best curve for each period, from a plan of what the stores are worth at each class of price.

    It plans to the second midnight. What is left then is worth what it was a day before the last plan's end. So each
    plan builds on the one before, and together they look far ahead. Where nothing tells the two days apart, one is
    enough.
    """

    def __init__(self, business: Business, desk: DispatchDesk) -> None:
        super().__init__(business, desk)
        self._by_price = WorthByPrice(self._plant, desk.interval_s)
        self._rows: list[int] = self._by_price.rows.tolist()
        self._prospect: _Prospect | None = None
        self._at_midnight: Singles | None = None
        """[class, row, point]"""
        self._offered: dict[int, list[list[float]]] = {}
        """For each period that is not over, the rows of its curve."""
        self._resting: list[float] = self._rest.tolist()
        self._action, self._ordered_mode = self._resting, 0
        """The latest dispatch, and the mode that it leads to if every start is at once."""
        self._late_s, self._delivers_from = self._plant.late_s(), 0.0
        """The second is when the machine that was last started has its load."""
        self._after_dispatch: Start | None = None
        """Where the plant will be when the latest dispatch ends."""
        self._flows = np.zeros(len(self._view.flows))

    def plan(
        self, now: int, period: CurvePeriod, measured: Start, forecasts: dict[str, TimeSeries]
    ) -> Events:
        began, day = time.perf_counter(), int(self._midnights.searchsorted(period.start, "right")) - 1
        begins_day = period.start == self._midnights[day]
        last_day, end = self._midnights[[min(day + n, len(self._midnights) - 1) for n in (1, 2)]].tolist()
        edges = np.arange(max(now, self._clock.start), end + 1, self._desk.interval_s)
        outlook = Outlook(now, edges, forecasts, for_dispatch=True)
        if (chain := self._desk.belief(outlook)) is None:
            self._prospect = None
            return NO_FORECAST if begins_day else []
        chain = chain._replace(prices=self._desk.loss_factor * chain.prices)
        posed = self._posed(outlook, measured)
        today, last = edges.searchsorted([period.start, last_day]).tolist()
        problem, has_end = posed.problem, self._at_midnight is not None and end < self._clock.end
        if begins_day and has_end and _days_are_alike(problem, chain, today, last):
            problem, last = problem.part(0, last), today
        worth = self._by_price.over(problem, chain, self._at_end(problem, chain, last))
        if begins_day or self._at_midnight is None or self._desk.learns_anew(period):
            self._at_midnight = worth[last].copy()
        trial = StepArrays(measured.state.copy(), self._rest.copy(), self._flows.copy())
        room = CurveRoom.of(self._by_price.actions, chain.prices.shape[1], trial)
        self._prospect = _Prospect(posed, chain, worth, edges.item(0), room)
        standing = {"optimizer": "dp", "status": "heuristic", "gap": None}
        return [{"kind": "solve", **standing, "solve_s": time.perf_counter() - began}]

    def note_limits(self) -> None:
        if self._prospect:
            outlook, _, problem, *_ = self._prospect.posed
            self._prospect = self._prospect._replace(
                posed=self._posed(outlook, Start(problem.state, problem.mode))
            )

    def _posed(self, outlook: Outlook, start: Start) -> _Posed:
        problem, terms = self._business.pose(outlook, start)
        problem = problem.repriced(ENERGY, np.zeros(len(problem.hours)))
        prices = problem.price_table * [KEEPS_RESERVE if each == UNBACKED else 1 for each in self._view.flows]
        window = window_of(problem)._replace(actions=self._by_price.actions, prices=prices)
        return _Posed(outlook, terms, problem, window, self._by_price.rules_in(problem))

    def _at_end(self, problem: Problem, chain: PriceChain, last_day: int) -> Singles:
        """The worth at a window's end. `last_day` is the step with which its last day begins."""
        by_price = self._by_price
        if problem.edges[-1] == self._clock.end:
            levels = problem.per_store(self._business.planner.end_levels())
            lack = (levels - by_price.grid.points).clip(min=0).sum(axis=1)
            return np.asarray(by_price.nothing() - lack * 2 * np.abs(chain.prices).max(), np.float32)
        if (kept := self._at_midnight) is not None:  # It may have had more classes, or fewer.
            return np.asarray(kept[np.linspace(0, len(kept) - 1, chain.prices.shape[1]).round().astype(int)])
        day, worth = problem.part(last_day, len(problem.hours)), by_price.nothing()
        of_day = PriceChain(chain.prices[last_day:], chain.moves, chain.tables[last_day:])
        for _ in range(min(FEWEST_ROUNDS + math.ceil(max(hours_in_store(self._view)) / 12), MOST_ROUNDS)):
            worth = by_price.over(day, of_day, worth)[0]
        return worth

    def follow(self, now: int, dispatch: Dispatch, measured: Start) -> list[Cash]:
        action = self._action_for(dispatch.start, dispatch.power_mw)
        for start in [start for start in self._offered if start <= dispatch.start][:-1]:
            del self._offered[start]
        if action != self._action:
            self._action, self.setpoints = action, self._plant.holding(now, np.array(action))
        price, self._after_dispatch = self._desk.loss_factor * dispatch.price, measured
        if not (prospect := self._prospect):
            return self._promise(dispatch, [], 0, self._rest, price)
        t, window, mode = self._step_at(prospect, dispatch.start), prospect.posed.window, self._ordered_mode
        after, kind = self._carried(window, t, measured, action)
        if late_s := self._late_s.item(mode, kind):
            self._delivers_from = dispatch.start + late_s
        if self._delivers_from > dispatch.start:  # A machine that is still starting leaves the stores alone.
            share = max(dispatch.end - self._delivers_from, 0) / self._desk.interval_s
            after = Start(measured.state + share * (after.state - measured.state), after.mode)
        self._after_dispatch = after
        self._ordered_mode = window.next_mode.item(window.phase.item(t), mode, kind)
        if self._ordered_mode < 0:
            self._ordered_mode = window.next_mode.item(window.phase.item(t), 0, kind)
        flows = self._flows if self._ordered_mode == mode else self._flows + window.switch_flows[mode, kind]
        return self._promise(dispatch, prospect.posed.terms, t, flows, price)

    def curve(self, now: int, period: CurvePeriod, measured: Start) -> Curve | None:
        if not (prospect := self._prospect):
            return None
        desk, factor, posed = self._desk, self._desk.loss_factor, prospect.posed
        latest = desk.dispatch.price if desk.dispatch else 0.0
        state, mode = self._expected_start(prospect, now, period, measured, latest)
        floor, cap = desk.price_range(period.start)
        request = Request(
            first=self._step_at(prospect, period.start),
            end=self._step_at(prospect, period.end),
            row=max(self._rows[mode], 0),
            energy=self._flow_places[ENERGY],
            latest_price=float(factor * latest),
            floor=float(factor * floor),
            cap=float(factor * cap),
        )
        step, grid = self._view.stepwise.step, self._by_price.grid
        count = best_curve(
            step,
            posed.window,
            posed.rules,
            prospect.chain,
            prospect.worth,
            grid,
            request,
            state,
            prospect.room,
        )
        self._offered[period.start] = rows = prospect.room.options[:count].tolist()
        return Curve([row[POWER_MW] for row in rows], [row[LIMIT] / factor for row in rows[1:]])

    def _expected_start(
        self, prospect: _Prospect, now: int, period: CurvePeriod, measured: Start, price: float
    ) -> Start:
        """Where the plant will be when a period begins, if the intervals until then keep the latest price."""
        expected, interval_s = self._after_dispatch or measured, self._desk.interval_s
        for start in range(max(now + interval_s, self._clock.start), period.start, interval_s):
            action = self._action_for(start, self._desk.cleared_mw(start, price))
            expected, _ = self._carried(
                prospect.posed.window, self._step_at(prospect, start), expected, action
            )
        return expected

    def _carried(self, window: Window, t: int, start: Start, action: list[float]) -> tuple[Start, int]:
        """The plant after a step, and the kind of its action. It leaves the step's flows in `_flows`."""
        state = start.state.copy()
        kind = carry(
            self._view.stepwise.step,
            window.parameters,
            window.conditions[t],
            window.hours.item(t),
            start.state,
            np.array(action),
            state,
            self._flows,
        )
        # A machine that owes a minimum run goes on, whatever it is told.
        mode = window.next_mode.item(window.phase.item(t), start.mode, kind)
        return Start(state, mode if mode >= 0 else start.mode), kind

    def _action_for(self, start: int, power_mw: float) -> list[float]:
        """The action behind what the curve of an interval traded."""
        action, least_miss_mw = self._resting, abs(power_mw)
        for row in next((rows for first, rows in reversed(self._offered.items()) if first <= start), ()):
            if (miss_mw := abs(row[POWER_MW] - power_mw)) <= least_miss_mw:
                action, least_miss_mw = row[ACTION:], miss_mw
        return action

    def _step_at(self, prospect: _Prospect, moment: int) -> int:
        return (moment - prospect.start) // self._desk.interval_s


def _days_are_alike(problem: Problem, chain: PriceChain, first: int, second: int) -> bool:
    """Whether all that is known of the days that begin with these steps is the same."""
    tables = chain.prices, chain.tables, problem.price_table, problem.condition_table, *(problem.bounds or ())
    return all(np.array_equal(each[first:second], each[second:]) for each in tables)
