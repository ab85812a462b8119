"""A run's intraday markets, in which the position is traded again: their prices, simulators and audit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import DAY, HOUR, MINUTE, stamp
from cosim.base.errors import InputError
from cosim.results.outcome import Outcome, Series
from cosim.runs.world import FurtherMarket
from cosim.series.timeseries import TimeSeries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Link, Wiring, previous
from markets import synthetic
from markets.brokering import Broker
from markets.calendar import Auction, averaged
from markets.dealing import Dealing
from markets.forecasts.issuing import Forecasts, Issue
from markets.gap import INTRADAY_PRICES
from markets.impact import moved_price
from markets.intraday.broker import IntradayBroker
from markets.intraday.desk import ContinuousDesk, IntradayDesk
from markets.intraday.exchange import Exchange
from markets.intraday.settings import IntradaySettings, VenueSettings
from markets.intraday.venues import Venue, venue_of
from markets.market import Market, MeterPosition, Reference, Roles, Sales, Surroundings
from markets.orders import OrderRow
from markets.trading import Desk

HISTORY_S = 3 * 366 * DAY
"""Forecasts learn from no more than this before the period."""


class IntradayMarkets(Market):
    trades_again = True

    def __init__(self, settings: IntradaySettings, reference: Reference, around: Surroundings) -> None:
        self._settings, self._reference, self._around, clock = settings, reference, around, around.calendar
        self.venues = venues = [
            venue_of(key, table, reference, around) for key, table in settings.venues.items()
        ]
        self.product_s = product_s = self._common_length()
        self.rules, self.edges = [each.rules for each in venues], [np.array([clock.start + product_s])]
        first = max(reference.history.span()[0], clock.start - HISTORY_S)
        edges = np.arange(clock.end, first - 1, -product_s)[::-1]
        self.prices = {each: self._prices(each, settings.venues[each.key], edges) for each in venues}
        """For each product, also before the period; NaN where there is none."""
        self.used = list(self.prices.values())
        self.synthetic = ["intraday prices"] if any(each.synthetic for each in self.used) else []
        self._bases = {each: venues[0] for each in venues[1:] if settings.auction}
        """The earlier auction from whose prices a venue's forecasts start, unless those are the reference prices."""
        self._own_forecasts: list[Venue] = []
        self.further = FurtherMarket.by_label(
            (each.rules.first.label, each.table, each.name) for each in venues
        )

    def _common_length(self) -> int:
        first, *others = self.venues
        if unlike := [each for each in others if each.product_s != first.product_s]:
            raise InputError(f"{unlike[0].table}: its products must be as long as those of {first.table}.")
        clock, minutes = self._around.calendar, first.product_s // MINUTE
        for day in self._reference.days:
            if (inside := day.edges[(day.edges - clock.start) % first.product_s > 0]).size:
                raise InputError(
                    f"{first.table}: its products last {minutes} minutes, but a day-ahead product begins within one, "
                    f"at {clock.label(inside[0])}, as {self._reference.history.origin} has a price from then. Set "
                    f"markets.day_ahead.product_min={minutes} to trade their means. Real-time prices need the "
                    "markets.rules of their own market, such as nem or ercot."
                )
        return first.product_s

    def _prices(self, venue: Venue, settings: VenueSettings, edges: Ints) -> TimeSeries:
        around, clock = self._around, self._around.calendar
        if not settings.prices:
            history = self._reference.history
            return synthetic.intraday_prices(history, edges, venue.key, around.seed, around.money_scale)
        read = around.inputs.series(f"{venue.table}.prices", settings.prices, "price")
        prices = replace(averaged(read, edges), filled=read.filled)
        if np.isnan(prices.values[edges[:-1] >= clock.start]).all():
            first, last = read.span()
            raise InputError(
                f"{read.origin}: covers {stamp(first)} to {stamp(last)}, and has no price in the run's period, "
                f"{stamp(clock.start)} to {stamp(clock.end)}."
            )
        if note := _fitting_note(read, edges[edges >= clock.start]):
            around.inputs.notes[f"{venue.table}.prices"] = [*read.notes, note]
        return prices

    def desks(self, dealing: Dealing) -> list[Desk]:
        """A desk for each venue. Which products have a price at all counts as known in advance."""
        desks: dict[Venue | None, IntradayDesk] = {}
        for venue, prices in self.prices.items():
            kind = ContinuousDesk if venue.is_continuous else IntradayDesk
            base = desks.get(self._bases.get(venue))
            desks[venue] = kind(
                venue, _has_price(prices), base or self._reference.name, venue not in self._own_forecasts
            )
        return list(desks.values())

    def brokers(self, dealing: Dealing) -> list[Broker]:
        return [IntradayBroker(venue, _has_price(prices)) for venue, prices in self.prices.items()]

    def add_forecasts(self, forecasts: Forecasts, horizon_h: float, gates: Sequence[Auction]) -> None:
        """Forecast each premium when the day-ahead results are out. A user's file holds the prices themselves."""
        for venue in self.venues:
            truth, label = self._premium(venue), f"{venue.name}_premium"
            if forecasts.settings.of(venue.name).model == "file" and not forecasts.file_has(
                venue.name, label
            ):
                if venue.name not in forecasts.settings.series:
                    continue  # That file is of the day-ahead prices.
                self._own_forecasts.append(venue)
                truth = replace(truth, values=np.nan_to_num(self.prices[venue].values))
                label = venue.name
            unpublished = {auction.end: auction.published for auction in venue.auctions}
            issues = []
            for day in self._reference.days:
                known = not venue.is_continuous and unpublished.get(day.start, 0) <= day.published
                edges = np.arange(day.start, day.end + 1, self.product_s)
                issues.append(Issue(day.published, day.start if known else day.published, edges))
            forecasts.add(venue.name, truth, issues, "price", label=label)

    def _premium(self, venue: Venue) -> TimeSeries:
        """Its prices less those that its forecasts start from; 0 for a product without a price."""
        prices, a_day = self.prices[venue], DAY // self.product_s
        base = self._reference.history.at(prices.edges[:-1])
        if venue in self._bases:
            base = base + self._premium(self._bases[venue]).values
        values = np.where(np.isnan(prices.values) & np.isfinite(base), 0.0, prices.values - base)
        values[: int(np.isfinite(prices.values).argmax()) // a_day * a_day] = np.nan
        return replace(prices, values=values)

    def heard_on(self, dealing: Dealing) -> dict[str, str | Link]:
        return {venue.name: previous(venue.name) for venue in self.venues}

    def add_to(self, wiring: Wiring, roles: Roles, dealing: Dealing, markets: Sequence[Market]) -> None:
        for venue, prices in self.prices.items():
            wiring.add(venue.name, Exchange(venue, prices), bidder=roles.bidder)

    def sales(self) -> dict[str, Sales]:
        return {venue.name: IntradaySales(self.product_s) for venue in self.venues}

    def desks_for_one_plan(self, dealing: Dealing) -> list[Desk]:
        return []

    def read(self, record: Recorder, outcome: Outcome, markets: Sequence[Market]) -> None:
        """For each venue, what was sold there on top of the position, and its prices."""
        clock, series, times, figures = record.clock, outcome.timeseries, outcome.times, {}
        for venue, prices in self.prices.items():
            by_product = np.zeros((clock.end - clock.start) // self.product_s)
            for orders in record.signal(f"{venue.name}.filled"):
                for start, power_mw in orders:
                    by_product[(start - clock.start) // self.product_s] += power_mw
            series[f"{venue.name}_mw"] = sold_mw = by_product[(times - clock.start) // self.product_s]
            series[f"{venue.name}_price"] = prices.at(times)
            figures[venue.key] = {
                "sold_mwh": float(sold_mw.clip(min=0).sum() * clock.step_s / HOUR),
                "bought_mwh": float(-sold_mw.clip(max=0).sum() * clock.step_s / HOUR),
                "products_without_price": self._without_price(venue),
            }
        more_mw = sum(series[f"{venue.name}_mw"] for venue in self.venues)
        series["scheduled_mw"] = (series["scheduled_mw"] + more_mw).round(9)
        outcome.figures["intraday"] = figures

    def _without_price(self, venue: Venue) -> int:
        """How many of its products in the period have no price."""
        starts = np.concatenate([each.edges[:-1] for each in venue.auctions] or [np.zeros(0, np.int64)])
        return int(np.isnan(self.prices[venue].at(starts)).sum())

    def cash_terms(self, record: Recorder, series: Series) -> list[Floats | float]:
        terms: list[Floats | float] = []
        for venue in self.venues:
            power_mw, prices = series[f"{venue.name}_mw"], np.nan_to_num(series[f"{venue.name}_price"])
            paid = power_mw * moved_price(prices, power_mw, venue.impact_per_gw) - venue.spread * np.abs(
                power_mw
            )
            terms.append(paid * record.clock.step_s / HOUR)
        return terms

    def turnover_mw(self, record: Recorder, series: Series) -> Floats | float:
        return sum((np.abs(series[f"{venue.name}_mw"]) for venue in self.venues), 0.0)

    def gap_causes(self) -> dict[str, str]:
        return {venue.account: INTRADAY_PRICES for venue in self.venues}

    def orders(self, record: Recorder) -> list[OrderRow]:
        rows = []
        for name in (venue.name for venue in self.venues):
            filled = dict(zip(record.signal(f"{name}.gate"), record.signal(f"{name}.filled"), strict=True))
            rows += [
                OrderRow(name, gate, n, "curve", None, None, start, power_mw, None, power_mw)
                for gate, orders in filled.items()
                for n, (start, power_mw) in enumerate(orders)
            ]
        return rows

    def cautions(self, command: str, dealing: Dealing) -> list[Caution]:
        if command != "run":
            return []
        found = []
        if gaps := [
            f"{count:,} in {each.table}" for each in self.venues if (count := self._without_price(each))
        ]:
            text = (
                f"Products without a price were not traded: {', '.join(gaps)}. Complete prices may earn more."
            )
            found.append(Caution("untraded_products", text))
        if unmoved := [f"{each.table}.impact_per_gw" for each in self.venues if not each.impact_per_gw]:
            text = (
                "Intraday orders of any size are filled at the published price, though these markets are thin, so "
                f"their gain is a bound. Set {' and '.join(unmoved)}."
            )
            found.append(Caution("no_price_impact", text))
        found += [self._index_caution(each) for each in self.venues if each.is_continuous]
        for venue in (each for each in self.venues if not self.prices[each].synthetic):
            found += venue.rules.unmodelled_cautions("market_rules", self._around.calendar.days())
        return found

    def _index_caution(self, venue: Venue) -> Caution:
        rules, source = venue.rules.versions[-1], self._settings.venues[venue.key].prices
        hours = re.search(r"id[ _-]?([2-9])", (source and source.column) or "", re.IGNORECASE)
        if hours and rules.gate_min + rules.window_min < 60 * int(hours[1]):
            text = (
                f"{venue.table}: the prices look like ID{hours[1]}, whose window opens before these orders are fixed. "
                "They are then filled at trades that are partly past. "
                f"Set {venue.table}.window_min={60 * int(hours[1])}."
            )
            return Caution("market_rules", text)
        text = (
            f"In continuous trading each order is fixed {rules.gate_min + rules.window_min} minutes before delivery, "
            "and filled at the index that follows. A real trader also sees live quotes, so for a small plant this "
            "market's gain is a floor."
        )
        return Caution("index_trading", text)


def _fitting_note(prices: TimeSeries, products: Ints) -> str | None:
    """How a file's prices are made into those of the products with these edges, unless it has just those."""
    minutes = (products[1] - products[0]) // MINUTE
    rows = prices.edges[(prices.edges >= products[0]) & (prices.edges <= products[-1])]
    if not np.isin(rows, products).all():
        return (
            f"The file has prices that begin within the products of {minutes} minutes. Each product is traded at the "
            "mean over its time, and not at all if the file covers only a part of it."
        )
    priced = products[:-1][np.isfinite(prices.at(products[:-1]))]
    if not np.isin(priced, prices.edges).all():
        return f"The file has prices that span several products of {minutes} minutes. Each is traded at that price."
    return None


class IntradaySales(Sales):
    def __init__(self, product_s: int) -> None:
        self._product_s, self._last_gate = product_s, 0

    def hear(self, message: Mapping[str, Any], position: MeterPosition) -> None:
        if message["gate"] != self._last_gate:
            self._last_gate = message["gate"]
            for start, power_mw in message["filled"]:
                position.trade(start, start + self._product_s, power_mw)


def _has_price(prices: TimeSeries) -> TimeSeries:
    return TimeSeries(prices.edges, np.isfinite(prices.values).astype(float), "whether there is a price")
