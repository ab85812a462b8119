"""The planning at a gate where products that have been traded are traded again.

The plan starts from the measured state, so it buys back what has become undeliverable. A plan that covers only part
of the position must value what it leaves. For a plant with a step view, a backward pass over the whole position
gives that worth. Any other plant must keep its stores on the position's track.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from components.controller.gate import Business, GatePlans
from components.controller.later_days import ENERGY
from components.controller.planner import Solution
from components.controller.position import Position
from components.controller.replay import replay
from components.controller.traded_plant import Case
from components.controller.trials import try_out
from cosim.base.arrays import Floats
from cosim.planning.problem import EndWorth, Plan, Problem, Start
from cosim.planning.schedule import Schedule
from cosim.planning.solver import SolveError
from cosim.series.timeseries import TimeSeries
from cosim.simulation.ledger import entries
from cosim.simulation.wiring import Cash
from markets.calendar import Auction
from markets.trading import HeldPosition, Outlook, Proposal, RetradingDesk

LEAST_TRADE_MW = 1e-4
"""A smaller change is a solver's rounding."""
LEAST_GAIN = 0.01
"""A plan that gains less money than this does not replace what is held."""
RELUCTANCE = 0.01
"""Plans count this on top of the spread, so that of equally good schedules they take the one with fewer trades."""
TRACK_TOLERANCE = 1e-6
"""Of a store's range."""


class Revision(NamedTuple):
    traded: Position
    """The auction's products as they now stand."""
    change_mw: Floats
    planned: list[Cash]
    """What the change is expected to bring."""
    proposal: Proposal


class WholePosition(NamedTuple):
    """The problem from some product to the end of the position."""

    premises: Any
    case: Case
    worth_along: list[EndWorth]


class Retrading:
    def __init__(self, business: Business) -> None:
        self._business, self._plant, self._view = business, business.plant, business.plant.view
        self.product_s = min(desk.product_s for desk in business.desks if isinstance(desk, RetradingDesk))
        self._forecasts: dict[str, TimeSeries] = {}
        self._last_plans: GatePlans | None = None
        self._wholes: dict[RetradingDesk, WholePosition] = {}
        self._news_count = 0

    def note_forecasts(self, now: int, forecasts: dict[str, TimeSeries]) -> None:
        """Keep new forecasts. Each is issued for the next day, so the one before it serves for the rest of today."""
        for name, new in forecasts.items():
            old = self._forecasts.get(name)
            if old and old.edges[0] < new.edges[0] <= old.edges[-1] and now < new.edges[0]:
                new = old.between(max(now, old.edges.item(0)), new.edges.item(0)).followed_by(
                    new.edges, new.values
                )
            self._forecasts[name] = new
        self._news_count += 1

    def note_day(self, market: str, plans: GatePlans | None) -> None:
        """Note that the position has grown by a day in this market, for which these plans were made."""
        self._opened_in = market
        self._last_plans, self._news_count = plans, self._news_count + 1

    def revise(
        self,
        desk: RetradingDesk,
        auction: Auction,
        position: Position,
        start: Start,
        events: list[dict[str, Any]],
    ) -> Revision | None:
        """Plan the auction's products anew, and return the trades for that. None if what is held stays.

        `start` is where the plant will be when the auction's products begin.
        """
        held = position.between(auction.start, max(auction.end, auction.start + desk.look_ahead_s))
        case = self._window(desk, auction, position, held, start)
        if case is None:
            return None
        prices = case.problem.price_table[:, self._view.flows.index(ENERGY)]
        problem = case.problem.repriced(ENERGY, prices + desk.news(auction, prices))
        if not (tradable := desk.tradable(auction)).any():
            return None
        try:
            solution = self._business.planner.solve_as_posed(problem, quickly=desk.has_standing_prices)
        except SolveError as error:
            events.append({"kind": "position kept", "detail": str(error)})
            return None
        events.append(solution.event)
        branches = self._plant.branches(solution, Case(problem, case.terms), [])
        schedule, count = branches[0].schedule, auction.products
        changed = tradable & (
            np.abs(schedule.actions[:count] - held.actions[:count]).max(axis=1) >= LEAST_TRADE_MW
        )
        if not changed.any() or not self._gains(Case(problem, case.terms), schedule, held.actions):
            return None
        before = held.between(auction.start, auction.end)
        after = replace(
            before,
            actions=np.where(changed[:, None], schedule.actions[:count], before.actions),
            conditions=problem.condition_table[:count],
            flows_per_h=np.where(
                changed[:, None], schedule.flows[:count] / before.hours[:, None], before.flows_per_h
            ),
        )
        change_mw = self._plant.traded_mw(after.actions) - self._plant.traded_mw(before.actions)
        self._news_count += not desk.has_standing_prices
        planned = self._promised(case, schedule, before, after, change_mw)
        return Revision(
            after, change_mw, planned, Proposal(branches, self._plant.traded_mw(schedule.actions))
        )

    def _window(
        self, desk: RetradingDesk, auction: Auction, position: Position, held: Position, start: Start
    ) -> Case | None:
        """The problem of the held products, with terms for its end. None if a forecast is missing."""
        if "step" not in self._view.views:
            case = self._posed(desk, auction.gate, held, start)
            return case and Case(self._on_track(case.problem, held), case.terms)
        whole = self._whole(desk, auction, position, start)
        if whole is None:
            return None
        problem, first = whole.case.problem, int(whole.case.problem.edges.searchsorted(auction.start))
        end, changes = first + len(held.actions), {"state": start.state, "mode": start.mode}
        if end < len(problem.hours):
            changes |= {"end_worth": whole.worth_along[end], "end_level": -np.inf}
        terms = [term.part(first, end) for term in whole.case.terms]
        return Case(problem.part(first, end, **changes), terms)

    def _whole(
        self, desk: RetradingDesk, auction: Auction, position: Position, start: Start
    ) -> WholePosition | None:
        """The problem up to the position's end. It is kept while the desk's prices stand and there is no news."""
        premises = (
            self._news_count,
            self._plant.news_count,
            [each.news_count for each in self._business.desks],
        )
        if desk.has_standing_prices and desk in self._wholes and self._wholes[desk].premises == premises:
            return self._wholes[desk]
        case = self._posed(
            desk, auction.gate, position.between(auction.start, position.edges.item(-1)), start
        )
        if case is None:
            return None
        if self._last_plans:
            day = self._last_plans.day()
            problem = replace(
                case.problem, end_value=day.end_value, end_level=day.end_level, end_worth=day.end_worth
            )
        else:
            problem = self._business.planner.with_ending(case.problem)
        goes_further = problem.edges[-1] > auction.end
        worth_along = self._business.later_days.along(problem) if goes_further else []
        self._wholes[desk] = WholePosition(premises, Case(problem, case.terms), worth_along)
        return self._wholes[desk]

    def _posed(self, desk: RetradingDesk, now: int, held: Position, start: Start) -> Case | None:
        forecasts = self._forecasts | {self._opened_in: TimeSeries(held.edges, held.prices, self._opened_in)}
        sold_mw = self._plant.traded_mw(held.actions)
        outlook = Outlook(
            now,
            held.edges,
            forecasts,
            held=HeldPosition(desk.name, sold_mw, held.actions, desk.look_ahead_s > 0),
        )
        if any(np.isnan(outlook.forecast(name)).any() for name in self._plant.series):
            return None
        case = self._business.pose(outlook, start)
        friction = case.problem.friction
        assert friction, "the desk that closes gives one"
        return Case(
            replace(case.problem, friction=friction._replace(spread=friction.spread + RELUCTANCE)), case.terms
        )

    def _on_track(self, problem: Problem, held: Position) -> Problem:
        view = self._view.stepwise
        levels = replay(problem, held.actions).states[-1, : len(view.lowest)]
        return replace(problem, end_level=levels - TRACK_TOLERANCE * (view.highest - view.lowest))

    def _gains(self, case: Case, new: Schedule, held: Floats) -> bool:
        """Whether a schedule beats the actions that are held, or these cannot be delivered."""
        problem = case.problem
        kept = replay(problem, held)
        if np.abs(kept.actions - held).max() >= LEAST_TRADE_MW or not self._plant.can_follow(problem, held):
            return True
        kept = self._plant.branches(Solution(Plan(held, 0.0), kept, {}), case, [])[0].schedule
        new_left, kept_left = try_out(problem, np.array([new.actions, held])).left.tolist()
        on_track = "step" not in self._view.views
        return bool(new.cash - kept.cash + (0.0 if on_track else new_left - kept_left) > LEAST_GAIN)

    def _promised(
        self, case: Case, schedule: Schedule, before: Position, after: Position, change_mw: Floats
    ) -> list[Cash]:
        """The change's energy at the prices that the plan expects, and what it changes in all other accounts."""
        problem, hours, cash = schedule.problem, before.hours, []
        more = (after.flows_per_h - before.flows_per_h) * hours[:, None]
        for term in case.terms:
            if term.account and term.friction:
                change_mwh, prices = change_mw * hours, problem.price_table[:, self._view.flows.index(ENERGY)]
                cost = term.friction.cost(term.friction.held[: len(hours)] + change_mwh)
                cash += entries(term.account, before.edges, term.quantity * change_mwh, prices)
                cash += entries(term.account, before.edges, -cost, 1.0)
            elif term.account and term.flow != ENERGY and not term.product:
                amounts = term.quantity * more[:, self._view.flows.index(term.flow)]
                cash += entries(term.account, before.edges, amounts, term.price)
        return cash
