"""The site's prices and demands: from files, or one day's shape repeated."""

from datetime import date, timedelta

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.clock import DAY, HOUR, Clock, moment_of, stamp
from cosim.errors import InputError
from cosim.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from markets import calendar
from markets.calendar import Auction, averaged
from markets.forecasts import Forecasts, Issue
from markets.reserve.market import ReserveMarket
from markets.reserve.products import CALL_S
from scenarios.multi_energy.settings import MultiEnergyScenario

PRICES_KEY = "markets.day_ahead.prices"
FIRST_DAY, DAYS = date(2019, 8, 5), 7
"""The period, if neither a file nor `[time]` gives one."""


class Data:
    def __init__(self, scenario: MultiEnergyScenario, inputs: Inputs) -> None:
        self._scenario, self._inputs, time, markets = scenario, inputs, scenario.time, scenario.markets
        whole, (start, end) = self._read()
        self.used = [series.between(start, end) for series in whole.values()]
        products = markets.day_ahead.products(whole["day_ahead"], time.clock(start, end))
        self.prices = products.between(start, end)
        if source := markets.real_time.imbalance_prices:
            key = "markets.real_time.imbalance_prices"
            self.used.append(inputs.series(key, source, "price").between(start, end))
        quarters = [np.array([start + CALL_S])] * bool(markets.reserve)
        self.clock = time.clock(
            start, end, self.prices.edges, *quarters, *(each.edges for each in self.used[3:])
        )
        self.imbalance_prices = self.used[3].at(self.clock.edges[:-1]) if source else None
        self._whole = {name: averaged(series, products.edges) for name, series in whole.items()}
        self._demands = {name: series for name, series in whole.items() if name != "day_ahead"}
        self.synthetic = [
            f"{name.replace('_demand', ' demand').replace('day_ahead', 'day-ahead prices')} (one day repeated)"
            for name, series in whole.items()
            if series.synthetic
        ]
        for series in self.used[1:3]:
            if (below := np.flatnonzero(series.values < 0)).size:
                raise InputError(
                    f"{series.origin}: the demand is negative at {stamp(series.edges[below[0]])}."
                )

    def demands(self, edges: Ints) -> dict[str, Floats]:
        return {name: averaged(series, edges).values for name, series in self._demands.items()}

    def reserve_market(self) -> ReserveMarket | None:
        if not (settings := self._scenario.markets.reserve):
            return None
        market = ReserveMarket(settings, self.clock, self._scenario.seed, self._inputs)
        for name, direction in settings.directions.items():
            if not direction.capacity_prices:
                flat = np.full(len(market.blocks) - 1, direction.capacity_offer, float)
                market.capacity_prices[name] = TimeSeries(market.blocks, flat, "", synthetic=True)
        self.used += market.used
        self.synthetic += market.synthetic
        return market

    def forecasts(self, auctions: list[Auction], first_auctions: list[Auction]) -> Forecasts:
        """At every gate. Prices are known up to the day that is bid for, demands only up to the gate."""
        scenario = self._scenario
        forecasts = Forecasts(scenario.forecast, self.clock, scenario.seed, self._inputs)
        for name, series in self._whole.items():
            issues = [
                Issue(
                    gate,
                    auction.start if name == "day_ahead" else gate,
                    calendar.window(self.prices.edges, auction, scenario.controller.horizon_h),
                    len(auction.edges) - 1,
                )
                for first, auction in zip(first_auctions, auctions, strict=True)
                for gate in sorted({first.gate, auction.gate})
            ]
            forecasts.add(name, series, issues, "price" if name == "day_ahead" else "power")
        forecasts.check_names()
        return forecasts

    def _read(self) -> tuple[dict[str, TimeSeries], tuple[int, int]]:
        """All there is of the prices and the two demands, and the period."""
        scenario, market, files = self._scenario, self._scenario.markets.day_ahead, {}
        if market.prices:
            files["day_ahead"] = self._inputs.series(PRICES_KEY, market.prices, "price")
        for name, demand in scenario.demand:
            if demand.series:
                read = self._inputs.series(f"demand.{name}.series", demand.series, "power")
                files[f"{name}_demand"] = TimeSeries(
                    read.edges, read.values * demand.scale, read.origin, filled=read.filled
                )
        start, end = scenario.time.span(self._default_span([series.span() for series in files.values()]))
        shapes = {"day_ahead": (market.mean_price, market.shape)}
        shapes |= {
            f"{name}_demand": (each.mean_mw * each.scale, each.shape) for name, each in scenario.demand
        }
        clock = Clock(start, end, HOUR, scenario.time.zone)
        return {name: files.get(name) or repeated(*day, clock) for name, day in shapes.items()}, (start, end)

    def _default_span(self, spans: list[tuple[int, int]]) -> tuple[int, int]:
        if spans:
            return max(first for first, _ in spans), min(last for _, last in spans)
        time, length = self._scenario.time, timedelta(days=DAYS)
        first = time.start or (time.end - length if time.end else FIRST_DAY)
        return moment_of(first, time.zone), moment_of(first + length, time.zone)


def repeated(mean: float, shape: list[float], clock: Clock) -> TimeSeries:
    """The same local day throughout the period, and for long enough before it that a forecast can look back."""
    edges = np.arange(clock.at(clock.days()[0] - timedelta(days=15)), clock.end + HOUR, HOUR)
    hours = (edges + clock.utc_offsets(edges))[:-1] % DAY // HOUR
    return TimeSeries(
        edges, mean * np.array(shape)[hours] / np.mean(shape), "the repeated day", synthetic=True
    )
