"""The places where a run trades intraday, as anyone may know them in advance: their terms and their gates."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from cosim.base.clock import HOUR, MINUTE, Clock
from cosim.base.errors import InputError
from markets.calendar import Auction, Closing, daily_auctions
from markets.intraday.settings import AuctionSettings, ContinuousSettings, VenueSettings
from markets.market import Reference, Surroundings
from markets.rules.rule_set import Dated
from markets.rules.schema import AuctionRules, ContinuousRules


@dataclass(frozen=True, eq=False)
class Venue:
    key: str
    """Of its table in `[markets.intraday]`."""
    rules: Dated[Any]
    auctions: list[Auction]
    """Continuous trading has one for each product. Its gate is when the window of its index opens."""
    impact_per_gw: float
    spread: float = 0.0
    look_ahead_s: int = 0

    @property
    def name(self) -> str:
        """Of its market in the rule set, its simulator, its forecast, and its field in the trader's message."""
        return f"intraday_{self.key}"

    @property
    def table(self) -> str:
        return f"markets.intraday.{self.key}"

    @property
    def account(self) -> str:
        return str(self.rules.first.account)

    @property
    def product_s(self) -> int:
        return int(self.rules.first.product_min) * MINUTE

    @property
    def is_continuous(self) -> bool:
        return isinstance(self.rules.first, ContinuousRules)


def venue_of(key: str, settings: VenueSettings, reference: Reference, around: Surroundings) -> Venue:
    name, table, clock = f"intraday_{key}", f"markets.intraday.{key}", around.calendar
    if isinstance(settings, ContinuousSettings):
        rules = around.rule_set.market(name, ContinuousRules, table).during(clock.days())
        rules = rules.overridden(gate_min=settings.gate_min, window_min=settings.window_min)
        product_s = _checked_length(table, rules, clock)
        look_ahead_s = max(1, round(settings.horizon_h * HOUR / product_s)) * product_s
        closings = _closings(table, rules, reference.days, clock)
        return Venue(key, rules, closings, settings.impact_per_gw, settings.spread, look_ahead_s)
    assert isinstance(settings, AuctionSettings)
    dated = (
        around.rule_set.market(name, AuctionRules, table).during(clock.days()).overridden(gate=settings.gate)
    )
    _checked_length(table, dated, clock)
    return Venue(key, dated, _auctions(table, dated, reference.days, clock), settings.impact_per_gw)


def _checked_length(table: str, rules: Dated[Any], clock: Clock) -> int:
    """The length of a venue's products in seconds. It must not change, and must fit the period."""
    minutes: int = rules.first.product_min
    if any(each.product_min != minutes for each in rules.versions):
        raise InputError(
            f"{table}: its products change their length on {rules.since[-1]}. Run the parts apart."
        )
    if any(
        (moment - clock.at(clock.local(moment).date())) % (minutes * MINUTE)
        for moment in (clock.start, clock.end)
    ):
        raise InputError(
            f"time: with {table}, the period must begin and end with a product of {minutes} minutes."
        )
    return minutes * MINUTE


def _closings(table: str, rules: Dated[ContinuousRules], days: list[Auction], clock: Clock) -> list[Auction]:
    """An auction for each product of continuous trading, from the opening of its index's window to the close."""
    closings = []
    for day, opened in zip(clock.days(), days, strict=True):
        today = rules.on(day)
        edges = np.arange(opened.start, opened.end + 1, today.product_min * MINUTE)
        closes = (edges[:-1] - today.gate_min * MINUTE).tolist()
        window_s = today.window_min * MINUTE
        # A product whose window opens before the day-ahead results are out is not traded.
        closings += [
            Auction(each - window_s, each, edges[n : n + 2])
            for n, each in enumerate(closes)
            if each - window_s >= opened.published
        ]
    if not closings:
        raise InputError(f"{table}: the window of every product opens before the day-ahead results are out.")
    # Where a change of rules lengthens the lead, the day's first products would close before the last day's.
    if any(later.gate <= earlier.gate for earlier, later in pairwise(closings)):
        raise InputError(
            f"{table}: its products close sooner from {rules.since[-1]} on. Run the parts apart."
        )
    return closings


def _auctions(table: str, rules: Dated[AuctionRules], days: list[Auction], clock: Clock) -> list[Auction]:
    def closing(day: date) -> Closing:
        return Closing(rules.on(day).gate, rules.on(day).results_min, rules.on(day).days_before)

    products, auctions = np.arange(clock.start, clock.end + 1, rules.first.product_min * MINUTE), []
    for day, whole, opened in zip(clock.days(), daily_auctions(clock, products, closing), days, strict=True):
        first = clock.at(day, rules.on(day).first_product)
        _check_gate(table, whole.gate, opened)
        if whole.published > first:
            raise InputError(f"{table}.gate: its results must be out before its first product begins.")
        if len(edges := whole.edges[whole.edges >= first]) > 1:
            auctions.append(Auction(whole.gate, whole.published, edges))
    return auctions


def _check_gate(table: str, gate: int, opened: Auction) -> None:
    if gate < opened.published:
        raise InputError(
            f"{table}: its gate must come after the day-ahead results, which are out "
            f"{(opened.published - opened.gate) // MINUTE} minutes after markets.day_ahead.gate."
        )
