"""Bidding a plan in real time, for a trader who knows the prices or whose optimizer cannot make curves."""

import numpy as np

from components.controller.bidder import NO_FORECAST, Bidder, Events
from components.controller.gate import Business, GatePlans
from components.controller.later_days import ENERGY
from components.controller.position import Position
from cosim.base.clock import HOUR
from cosim.planning.problem import Problem, Start
from cosim.planning.revenue import RevenueTerm
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Cash
from markets.calendar import Auction
from markets.dispatching import Curve, CurvePeriod, Dispatch, DispatchDesk
from markets.trading import Outlook


class PlanBidder(Bidder):
    """Plans on the forecast, and bids that plan at any price. So the plant knows its schedule ahead."""

    def __init__(self, business: Business, desk: DispatchDesk) -> None:
        super().__init__(business, desk)
        self._position = Position.idle(self._view, self._midnights[:1])
        self._terms: list[tuple[Problem, list[RevenueTerm]]] = []
        """Those of the plans from which the position has come, the latest first."""

    def plan(
        self, now: int, period: CurvePeriod, measured: Start, forecasts: dict[str, TimeSeries]
    ) -> Events:
        day = int(self._midnights.searchsorted(period.start, "right")) - 1
        step_s, midnight = self._desk.plan_step_s, self._midnights.item(day + 1)
        reach = self._desk.forecast_end(forecasts)
        if reach < midnight:
            return NO_FORECAST if period.start == self._midnights[day] else []
        whole_steps = np.arange(self._clock.at(self._clock.local(period.start).date()), reach, step_s)
        edges = np.union1d(whole_steps[whole_steps > period.start], [period.start, reach])
        start = self._position.carried(measured, now, period.start, self._plant.bounded)
        auction = Auction(now, now, edges[edges <= midnight])
        plans = GatePlans(self._business, auction, Outlook(now, edges, forecasts, for_dispatch=True), start)
        schedule, problem = plans.best().schedule, plans.on_forecast.problem
        planned = Position(
            self._view,
            edges,
            schedule.actions,
            problem.condition_table,
            schedule.flows / problem.hours[:, None],
            np.full(len(edges) - 1, np.nan),
        )
        # A machine that is to run just after midnight must be told before the next day is planned.
        self._position = self._position.between(now, period.start).updated(
            now, planned.between(period.start, midnight + HOUR)
        )
        self._terms = [(problem, plans.on_forecast.terms), *self._terms_since(now)]
        self.setpoints = self._plant.setpoints(now, self._position)
        return plans.events

    def curve(self, now: int, period: CurvePeriod, measured: Start) -> Curve | None:
        if (product := self._product_at(period.start)) is None:
            return None
        return Curve([self._plant.traded_mw(self._position.actions[product]).item()], [])

    def follow(self, now: int, dispatch: Dispatch, measured: Start) -> list[Cash]:
        if (product := self._product_at(dispatch.start)) is None:
            return self._promise(dispatch, [], 0, self._rest, self._desk.loss_factor * dispatch.price)
        problem, terms = next(each for each in self._terms if each[0].edges[0] <= dispatch.start)
        t = int(problem.edges.searchsorted(dispatch.start, "right")) - 1
        hours, price = problem.hours.item(t), problem.price_table.item(t, self._flow_places[ENERGY])
        share = (dispatch.end - dispatch.start) / HOUR / hours
        return self._promise(dispatch, terms, t, self._position.flows_per_h[product] * hours, price, share)

    def _terms_since(self, moment: int) -> list[tuple[Problem, list[RevenueTerm]]]:
        """Those of the plans that have a part in the position from a moment on."""
        later = sum(problem.edges[0] > moment for problem, _ in self._terms)
        return self._terms[: later + 1]

    def _product_at(self, moment: int) -> int | None:
        product = int(self._position.edges.searchsorted(moment, "right")) - 1
        return product if 0 <= product < len(self._position.actions) else None
