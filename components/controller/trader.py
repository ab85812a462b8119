"""The controller of any plant that trades in auctions. It knows no plant and no market.

At each gate it carries the measured state through what is already sold, and plans from there on the latest
forecasts. The market's desk turns the plans into bids. When the results are out, the trader updates its position
and passes it to the plant as set-points. Where the plant is dispatched in real time, those come from `Dispatching`,
and the position is only money. It holds no price series: all that it knows has come in a message.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, NotRequired, get_type_hints

import numpy as np

from components.controller.dispatching import Dispatching
from components.controller.gate import Business, GatePlans
from components.controller.margins import StoreWorth
from components.controller.position import Position
from components.controller.retrading import Retrading
from components.controller.traded_plant import TradedPlant
from cosim.planning.problem import Start
from cosim.series.timeseries import TimeSeries
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Cash, Message, joined
from markets.calendar import Auction
from markets.dispatching import DispatchDesk
from markets.forecasts.issuing import Issued, latest_forecasts
from markets.orders import Bid, Offer
from markets.trading import Desk, Hindsight, Outlook, Proposal, Repricing, RetradingDesk


class Decisions(Message):
    """The fields that every trader sends. The desks and the plant add theirs."""

    bids: list[Bid]
    offers: list[Offer]
    planned: list[Cash]
    """What the bids in this message are expected to bring."""
    hindsight: NotRequired[list[Hindsight]]
    """For each auction whose results have just been heard, how they differ from that."""


def message_of(markets_fields: list[type], plant: TradedPlant) -> tuple[type, list[str]]:
    """The type of a trader's message, and the names of the lists in it that begin empty at each step."""
    bidding = joined(Decisions, *markets_fields)
    lists = [name for name in get_type_hints(bidding) if name not in ("until", "cash")]
    return joined(bidding, plant.Fields), lists


class Appointment(NamedTuple):
    time: int
    rank: int
    """Orders those at the same moment."""
    act: Callable[[], None]
    is_wanted: Callable[[], bool] | None = None
    """Asked once the appointment before it is over. Default: it is."""


EARLIER_RESULTS, FIRST_GATES, GATES, RESULTS_AT_THE_GATE = range(4)


class Trader:
    def __init__(self, business: Business, reuses_plans: bool = False) -> None:
        """With `reuses_plans`, a plan also serves the next gate for the same day, unless there is news."""
        self._business, self._plant, self._reuses_plans = business, business.plant, reuses_plans
        self.message_type, self._lists = message_of([desk.Fields for desk in business.desks], self._plant)
        self._position = Position.idle(self._plant.view, np.array([business.planner.clock.start]))
        desk = next((each for each in business.desks if isinstance(each, DispatchDesk)), None)
        self._dispatching = Dispatching(business, desk) if desk else None
        self._dispatch_port = desk.name if desk else ""
        self._after_position: Start | None = None
        """For a plant that is dispatched: where it would be after all its day-ahead trades, had it delivered those."""
        self._setpoints = self._plant.setpoints(0, self._position)
        self._plans: dict[Desk, GatePlans | None] = {}
        """Those behind each desk's latest bids."""
        self._last_gate: tuple[int, Any, int] | None = None
        retrades = any(isinstance(desk, RetradingDesk) for desk in business.desks)
        self._retrading = Retrading(business) if retrades else None
        revises = "step" in self._plant.view.views and any(desk.repricings for desk in business.desks)
        self._store_worth = StoreWorth(business.later_days) if revises and not self._dispatching else None
        self._issued: Issued = {"until": 0, "forecasts": {}}
        self._agenda = Agenda(self._keep_appointments)

    def step(self, now: int, forecaster: Issued, **reports: Mapping[str, Any]) -> dict[str, Any]:
        if self._retrading and forecaster["until"] != self._issued["until"]:
            self._retrading.note_forecasts(now, _usable(forecaster))
        self._issued, self._reports = forecaster, reports
        self._plant.hear(now, reports)
        for desk in self._business.desks:
            if desk.name in reports:
                desk.hear(now, reports[desk.name])
            if desk.briefing in reports:
                desk.hear_briefing(reports[desk.briefing])
        self._message: dict[str, Any] = {name: [] for name in self._lists}
        until = self._agenda.catch_up(now)
        if not self._dispatching:
            return {"until": until, **self._message, **self._setpoints}
        measure = partial(self._plant.measured, now, reports)
        standing = self._dispatching.step(now, measure, partial(_usable, forecaster), self._message)
        return {"until": min(until, reports[self._dispatch_port]["until"]), **self._message, **standing}

    def _keep_appointments(self) -> Process:
        appointments = [each for desk in self._business.desks for each in self._appointments_of(desk)]
        for appointment in sorted(appointments, key=lambda each: (each.time, each.rank)):
            if appointment.is_wanted is None or appointment.is_wanted():
                yield self._agenda.at(appointment.time)
                appointment.act()

    def _appointments_of(self, desk: Desk) -> Iterator[Appointment]:
        act = partial(self._retrade, desk) if isinstance(desk, RetradingDesk) else partial(self._bid, desk)
        for auction in desk.auctions:
            yield Appointment(auction.gate, FIRST_GATES if desk.bids_first else GATES, partial(act, auction))
            if (moment := desk.awarded_at(auction)) is not None:
                rank = EARLIER_RESULTS if moment > auction.gate else RESULTS_AT_THE_GATE
                yield Appointment(moment, rank, partial(self._commit, desk, auction, moment))
        for chance in desk.repricings if self._store_worth else ():
            yield Appointment(
                chance.gate, GATES, partial(self._reprice, desk, chance), partial(desk.wants, chance)
            )

    def _bid(self, desk: Desk, auction: Auction) -> None:
        events: list[dict[str, Any]] = []
        premises = auction.start, self._issued["forecasts"], self._plant.news_count
        no_news = premises == self._last_gate and all(each.as_planned for each in self._business.desks)
        if not (self._reuses_plans and no_news):
            self._latest_plans = self._prepare(auction)
            events = self._latest_plans.events if self._latest_plans else [{"kind": "no forecast"}]
        self._last_gate, self._plans[desk] = premises, self._latest_plans
        submission = desk.bid(auction, self._latest_plans)
        self._message |= submission.fields
        self._message["planned"] += submission.planned
        self._message["events"] += [{**event, "delivery_utc": auction.start} for event in events]

    def _prepare(self, auction: Auction) -> GatePlans | None:
        """Set up the planning for a gate. None if a forecast that it needs is missing."""
        now = auction.gate
        forecasts = _usable(self._issued)
        needed = [name for each in self._business.contributors for name in each.series]
        if not forecasts.keys() >= set(needed):
            return None
        edges = min((forecasts[name].edges for name in needed), key=len)
        for name in needed:
            forecasts[name] = TimeSeries(edges, forecasts[name].values[: len(edges) - 1], name)
        if self._dispatching:
            start = self._after_position = self._after_position or self._plant.measured(now, self._reports)
        else:
            start = self._carried(now, auction.start)
        return GatePlans(self._business, auction, Outlook(now, edges, forecasts), start)

    def _carried(self, now: int, until: int) -> Start:
        """Where the plant will be at a later moment."""
        return self._position.carried(
            self._plant.measured(now, self._reports), now, until, self._plant.bounded
        )

    def _commit(self, desk: Desk, auction: Auction, now: int) -> None:
        plans, award = self._plans[desk], desk.award(auction)
        self._message["hindsight"] += [award.hindsight] if award.hindsight else []
        traded = replace(Position.idle(self._plant.view, auction.edges), prices=award.prices)
        if plans and award.actions is not None:
            conditions = plans.on_forecast.problem.condition_table[: auction.products]
            traded = replace(traded, actions=award.actions, conditions=conditions)
            if self._retrading:
                traded = replace(traded, flows_per_h=plans.flows_of(award.actions) / traded.hours[:, None])
        if self._dispatching:
            if plans:
                self._after_position = traded.carried(
                    plans.start, auction.start, auction.end, self._plant.bounded
                )
            self._dispatching.note_results()
        if plans and self._store_worth:
            self._store_worth.note_day(now, plans.day(), award.prices)
        if self._retrading:
            self._retrading.note_day(desk.name, plans)
            traded = traded.in_steps_of(self._retrading.product_s)
        self._take(now, traded, plans.proposal if plans else None)

    def _retrade(self, desk: RetradingDesk, auction: Auction) -> None:
        assert self._retrading
        events: list[dict[str, Any]] = []
        start = self._carried(auction.gate, auction.start)
        if revision := self._retrading.revise(desk, auction, self._position, start, events):
            self._message |= desk.trade(auction, revision.change_mw)
            self._message["planned"] += revision.planned
            self._take(auction.gate, revision.traded, revision.proposal)
        self._message["events"] += [{**event, "delivery_utc": auction.start} for event in events]

    def _reprice(self, desk: Desk, chance: Repricing) -> None:
        assert self._store_worth
        start = self._carried(*chance)
        if margins := self._store_worth.margins(chance.start, start):
            self._message |= desk.reprice(chance, margins.keeping(self._position, chance.start, start))

    def _take(self, now: int, traded: Position, proposal: Proposal | None) -> None:
        self._position = self._position.updated(now, traded)
        self._plant.committed(now, proposal, traded)
        self._setpoints = self._plant.setpoints(now, self._position)


def _usable(issued: Issued) -> dict[str, TimeSeries]:
    return {name: each for name, each in latest_forecasts(issued).items() if each.values.size}
