"""The places where a run trades intraday: their prices, read and checked, and their gates."""

from dataclasses import dataclass, replace
from datetime import time, timedelta

import numpy as np

from cosim.base.arrays import Ints
from cosim.base.clock import DAY, MINUTE, Clock, stamp
from cosim.base.errors import InputError
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from markets import synthetic
from markets.calendar import Auction, averaged
from markets.intraday.settings import (
    ContinuousSettings,
    FirstAuction,
    IntradaySettings,
    SecondAuction,
    ThirdAuction,
    VenueSettings,
)

QUARTER_S = 900
RESULTS_DELAY_S = 30 * MINUTE
HISTORY_S = 3 * 366 * DAY
"""Forecasts learn from no more than this before the period."""


@dataclass(frozen=True, eq=False)
class Venue:
    name: str
    """Of its simulator, its forecast, and its field in the trader's message."""
    account: str
    prices: TimeSeries
    """For each quarter hour, also before the period; NaN where there is none."""
    auctions: list[Auction]
    """Continuous trading has one for each product."""
    impact_per_gw: float
    spread: float = 0.0
    look_ahead_s: int = 0
    reference: "Venue | None" = None
    """The earlier auction from whose prices its forecasts start. None for the day-ahead prices."""

    @property
    def is_continuous(self) -> bool:
        return self.account == "intraday_continuous"

    def premium(self, day_ahead: TimeSeries) -> TimeSeries:
        """Its prices less those that its forecasts start from; 0 for a product without a price."""
        starts = self.prices.edges[:-1]
        base = day_ahead.at(starts)
        if self.reference:
            base = base + self.reference.premium(day_ahead).values
        values = np.where(np.isnan(self.prices.values) & np.isfinite(base), 0.0, self.prices.values - base)
        values[: int(np.isfinite(self.prices.values).argmax()) // 96 * 96] = np.nan
        return replace(self.prices, values=values)

    def without_price(self) -> int:
        """How many of its products in the period have no price."""
        starts = np.concatenate([auction.edges[:-1] for auction in self.auctions] or [np.zeros(0, np.int64)])
        return int(np.isnan(self.prices.at(starts)).sum())


def read_venues(
    settings: IntradaySettings,
    day_ahead: TimeSeries,
    days: list[Auction],
    clock: Clock,
    seed: int,
    inputs: Inputs,
    money_scale: float = 1.0,
) -> list[Venue]:
    """`day_ahead` has all the day-ahead prices there are, and `days` their auctions."""
    if clock.start % QUARTER_S or clock.end % QUARTER_S:
        raise InputError("time: with an intraday market, the period must begin and end on a quarter hour.")
    first = max(day_ahead.span()[0], clock.start - HISTORY_S)
    edges = np.arange(-(-first // QUARTER_S) * QUARTER_S, clock.end + 1, QUARTER_S)
    venues: list[Venue] = []
    for key, table in settings.venues.items():
        prices = _prices(key, table, day_ahead, edges, clock, seed, inputs, money_scale)
        reference = venues[0] if venues and settings.auction else None
        if isinstance(table, ContinuousSettings):
            lead_s, quarters = table.gate_min * MINUTE, edges[edges >= clock.start]
            closings = [
                Auction(start - lead_s, start - lead_s, quarters[n : n + 2])
                for n, start in enumerate(quarters[:-1].tolist())
            ]
            _check_gate(key, closings[0].gate, days[0])
            look_ahead_s = round(table.horizon_h * 4) * QUARTER_S
            name = "intraday_continuous"
            venues.append(
                Venue(
                    name, name, prices, closings, table.impact_per_gw, table.spread, look_ahead_s, reference
                )
            )
        else:
            assert isinstance(table, FirstAuction | SecondAuction | ThirdAuction)
            auctions = _auctions(key, table.gate, isinstance(table, ThirdAuction), days, clock)
            venues.append(
                Venue(
                    f"intraday_{key}",
                    "intraday_auction",
                    prices,
                    auctions,
                    table.impact_per_gw,
                    reference=reference,
                )
            )
    return venues


def _prices(
    key: str,
    table: VenueSettings,
    day_ahead: TimeSeries,
    edges: Ints,
    clock: Clock,
    seed: int,
    inputs: Inputs,
    money_scale: float = 1.0,
) -> TimeSeries:
    if not table.prices:
        return synthetic.intraday_prices(day_ahead, edges, key, seed, money_scale)
    read = inputs.series(f"markets.intraday.{key}.prices", table.prices, "price")
    prices = replace(averaged(read, edges), filled=read.filled)
    if np.isnan(prices.values[edges[:-1] >= clock.start]).all():
        first, last = read.span()
        raise InputError(
            f"{read.origin}: covers {stamp(first)} to {stamp(last)}, and has no price in the run's period, "
            f"{stamp(clock.start)} to {stamp(clock.end)}."
        )
    return prices


def _auctions(key: str, gate: time, on_the_day: bool, days: list[Auction], clock: Clock) -> list[Auction]:
    auctions = []
    for day, day_ahead in zip(clock.days(), days, strict=True):
        closes = clock.at(day if on_the_day else day - timedelta(days=1), gate)
        _check_gate(key, closes, day_ahead)
        start = max(day_ahead.start, clock.at(day, time(12))) if on_the_day else day_ahead.start
        if start < day_ahead.end:
            auctions.append(
                Auction(closes, closes + RESULTS_DELAY_S, np.arange(start, day_ahead.end + 1, QUARTER_S))
            )
    return auctions


def _check_gate(key: str, gate: int, day_ahead: Auction) -> None:
    if gate < day_ahead.published:
        raise InputError(
            f"markets.intraday.{key}: its gate must come after the day-ahead results, which are out an hour "
            "after markets.day_ahead.gate."
        )
