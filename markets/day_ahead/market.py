"""A run's day-ahead market, in which the position is opened."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, time
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR, MINUTE
from cosim.base.errors import InputError
from cosim.planning.revenue import RevenueTerm
from cosim.planning.schedule import Schedule
from cosim.results.outcome import Outcome, Series
from cosim.series.timeseries import TimeSeries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Link, Wiring, previous
from markets import calendar
from markets.brokering import Broker
from markets.calendar import Auction, Closing
from markets.day_ahead.admission import Allowed
from markets.day_ahead.auction import DayAhead
from markets.day_ahead.broker import DayAheadBroker
from markets.day_ahead.desk import NAME, DayAheadDesk, energy_term
from markets.day_ahead.settings import DayAheadSettings
from markets.dealing import Dealing
from markets.forecasts.issuing import Forecasts
from markets.gap import DAY_AHEAD_PRICES
from markets.impact import moved_price
from markets.market import Market, MeterPosition, Reference, Roles, Sales, Surroundings
from markets.orders import OrderRow
from markets.rules.schema import AuctionRules
from markets.trading import Desk


class DayAheadMarket(Market):
    def __init__(
        self,
        settings: DayAheadSettings,
        prices: TimeSeries,
        around: Surroundings,
        settled_at: str | None = None,
    ) -> None:
        """`prices` are all that there are, also outside the period.

        If the plant is dispatched in real time, `settled_at` names the forecast of those prices.
        """
        self._settled_at = settled_at
        clock, self._settings, self._around = around.calendar, settings, around
        dated = around.rule_set.market(NAME, AuctionRules, "markets.day_ahead").during(clock.days())
        self._dated = dated = dated.overridden(gate=settings.gate)
        if any(each.days_before != 1 or each.first_product != time() for each in dated.versions):
            raise InputError(
                f"{around.rule_set.name}: markets.{NAME}: trades the whole of the next day, so it takes neither "
                "days_before nor first_product."
            )
        self.rules, self.used = [dated], [prices.between(clock.start, clock.end)]
        history = self._by_product(prices)
        self.prices = history.between(clock.start, clock.end)
        self.edges, self.product_s = [self.prices.edges], self.prices.step_s
        self.planning_gates = days = calendar.daily_auctions(clock, self.prices.edges, self._closing)
        self.reference = Reference(NAME, history, days)
        self._allowed = {
            auction: Allowed.under(dated.on(day), around.rules_rate)
            for day, auction in zip(clock.days(), days, strict=True)
        }

    def _closing(self, day: date) -> Closing:
        rules = self._dated.on(day)
        return Closing(rules.gate, rules.results_min)

    def _by_product(self, prices: TimeSeries) -> TimeSeries:
        """A price for each product, for as long as there are prices. One that holds for an hour is one product."""
        clock, stated_min, (first, last) = self._around.calendar, self._settings.product_min, prices.span()
        step_s = (stated_min or 60) * MINUTE
        regular = np.arange(clock.at(clock.local(first).date()), last, step_s).clip(min=first)
        edges = np.union1d(regular, [*calendar.midnights(clock), last])
        return calendar.averaged(
            prices, edges if stated_min else np.union1d(edges, prices.edges.clip(first, last))
        )

    def desks(self, dealing: Dealing) -> list[Desk]:
        impact_per_gw, account = self._settings.impact_per_gw, self._dated.first.account
        return [DayAheadDesk(self._allowed, dealing, impact_per_gw, account, self._settled_at)]

    def brokers(self, dealing: Dealing) -> list[Broker]:
        return [DayAheadBroker(self._allowed, self.product_s)]

    def add_forecasts(self, forecasts: Forecasts, horizon_h: float, gates: Sequence[Auction]) -> None:
        forecasts.add(NAME, self.reference.history, self.reference.issues(gates, horizon_h), "price")

    def heard_on(self, dealing: Dealing) -> dict[str, str | Link]:
        return {NAME: previous(NAME)} if dealing.needs_prices else {}

    def add_to(self, wiring: Wiring, roles: Roles, dealing: Dealing, markets: Sequence[Market]) -> None:
        auction = DayAhead(
            self.prices,
            self.reference.days,
            self._settings.impact_per_gw,
            self._allowed,
            takes_any_blocks=dealing.bids == "blocks",
            account=self._dated.first.account,
        )
        wiring.add(NAME, auction, bidder=roles.bidder)

    def sales(self) -> dict[str, Sales]:
        return {NAME: DayAheadSales()}

    def known(self) -> dict[str, TimeSeries]:
        return {NAME: self.prices}

    def paid(self, edges: Ints, dealing: Dealing) -> dict[str, Floats]:
        return {NAME: self.prices.at(edges[:-1])}

    def terms_at(self, paid: Mapping[str, Floats], dealing: Dealing) -> list[RevenueTerm]:
        return [energy_term(self._dated.first.account, paid[NAME])]

    def planned_series(self, schedule: Schedule, steps: Ints, times: Ints) -> Series:
        return {"day_ahead_price": self.prices.at(times)}

    def read(self, record: Recorder, outcome: Outcome, markets: Sequence[Market]) -> None:
        series = outcome.timeseries
        series["scheduled_mw"], series["day_ahead_price"] = _sold_mw(record), self.prices.at(outcome.times)
        if any(each.trades_again for each in markets):
            series["day_ahead_mw"] = series["scheduled_mw"]

    def figures(self, outcome: Outcome, dealing: Dealing, hours: float) -> dict[str, Any]:
        account = self._dated.first.account
        trades = [(quantity, price) for _, each, quantity, price in outcome.cash if each == account]
        return {
            "day_ahead_sales": math.fsum(quantity * price for quantity, price in trades if quantity > 0),
            "day_ahead_purchases": math.fsum(quantity * price for quantity, price in trades if quantity < 0),
        }

    def cash_terms(self, record: Recorder, series: Series) -> list[Floats | float]:
        sold_mw = _sold_mw(record)
        paid = moved_price(series["day_ahead_price"], sold_mw, self._settings.impact_per_gw)
        return [sold_mw * paid * record.clock.step_s / HOUR]

    def turnover_mw(self, record: Recorder, series: Series) -> Floats:
        return np.abs(_sold_mw(record))

    def cautions(self, command: str, dealing: Dealing) -> list[Caution]:
        rule_set, days = self._around.rule_set.name, self._around.calendar.days()
        found = [] if self.prices.synthetic else [*self._dated.unmodelled_cautions("market_rules", days)]
        mixed = all(each.orders.mixed_blocks and each.orders.groups for each in self._dated.versions)
        if command == "run" and dealing.bids == "blocks" and not mixed:
            text = (
                f"controller.bids = blocks sends blocks that both buy and sell, which the rule set {rule_set} does "
                "not allow. They are cleared all the same, so no trader could have earned this. "
                "Set controller.bids=allowed."
            )
            found.append(Caution("order_not_allowed", text))
        return found

    def gap_causes(self) -> dict[str, str]:
        return {self._dated.first.account: DAY_AHEAD_PRICES}

    def orders(self, record: Recorder) -> list[OrderRow]:
        return [OrderRow(*row) for day in record.optional(f"{NAME}.book") for row in day or ()]


class DayAheadSales(Sales):
    def __init__(self) -> None:
        self._known_until = 0

    def hear(self, message: Mapping[str, Any], position: MeterPosition) -> None:
        if (edges := message["edges"]) and edges[-1] > self._known_until:
            steps, lengths = position.steps(edges[0], edges[-1]), np.diff(edges) // position.clock.step_s
            position.trade(edges[0], edges[-1], np.repeat(message["sold_mw"], lengths))
            position.prices[steps] = np.repeat(message["prices"], lengths)
            self._known_until = edges[-1]


def _sold_mw(record: Recorder) -> Floats:
    """In each regular step."""
    starts = [start for edges in record.signal(f"{NAME}.edges") for start in edges[:-1]]
    sold_mw = np.array([power_mw for day in record.signal(f"{NAME}.sold_mw") for power_mw in day])
    return np.asarray(sold_mw[np.searchsorted(starts, record.edges[:-1], "right") - 1])
