"""The site's prices and demands: from files, or one day's shape repeated."""

from datetime import date, timedelta

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, Clock, stamp
from cosim.base.errors import InputError
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from markets.calendar import averaged
from markets.forecasts.issuing import Forecasts
from markets.price_taker import PRICES_KEY, PriceTaker
from scenarios.multi_energy.settings import MultiEnergyScenario

FIRST_DAY, DAYS = date(2019, 8, 5), 7
"""The period, if neither a file nor `[time]` gives one."""


class Data:
    def __init__(self, scenario: MultiEnergyScenario, inputs: Inputs) -> None:
        self._scenario, self._inputs = scenario, inputs
        self._demands, span = self._read()
        prices = self._demands.pop("day_ahead")
        self.markets = markets = PriceTaker(scenario.markets, prices, span, scenario, inputs)
        self.used = markets.used + [_not_negative(series.between(*span)) for series in self._demands.values()]
        named = {"day-ahead prices": prices} | {
            name.replace("_", " "): each for name, each in self._demands.items()
        }
        self.synthetic = [f"{name} (one day repeated)" for name, series in named.items() if series.synthetic]
        self.synthetic += markets.synthetic
        if reserve := markets.reserve:
            for name, direction in reserve.settings.directions.items():
                if not direction.capacity_prices:
                    flat = np.full(len(reserve.blocks) - 1, direction.capacity_offer, float)
                    reserve.capacity_prices[name] = TimeSeries(reserve.blocks, flat, "", synthetic=True)

    def demands(self, edges: Ints) -> dict[str, Floats]:
        return {name: averaged(series, edges).values for name, series in self._demands.items()}

    def forecasts(self) -> Forecasts:
        scenario, markets, horizon_h = self._scenario, self.markets, self._scenario.controller.horizon_h
        forecasts = Forecasts(scenario.forecast, markets.clock, scenario.seed, self._inputs)
        forecasts.add("day_ahead", markets.history, markets.issues(horizon_h), "price")
        for name, series in self._demands.items():
            truth = averaged(series, markets.history.edges)
            forecasts.add(name, truth, markets.issues(horizon_h, measured=True), "power")
        forecasts.check_names()
        return forecasts

    def _read(self) -> tuple[dict[str, TimeSeries], tuple[int, int]]:
        """All there is of the prices and the two demands, and the period."""
        scenario, market, files = self._scenario, self._scenario.markets.day_ahead, {}
        if market.prices:
            files["day_ahead"] = self._inputs.series(PRICES_KEY, market.prices, "price")
        for name, demand in scenario.demand:
            if demand.file:
                read = self._inputs.series(f"demand.{name}.file", demand.file, "power")
                files[f"{name}_demand"] = TimeSeries(
                    read.edges, read.values * demand.scale, read.origin, filled=read.filled
                )
        start, end = scenario.time.span_within([series.span() for series in files.values()], FIRST_DAY, DAYS)
        shapes = {"day_ahead": (market.mean_price, market.shape)}
        shapes |= {
            f"{name}_demand": (each.mean_mw * each.scale, each.shape) for name, each in scenario.demand
        }
        clock = Clock(start, end, HOUR, scenario.time.zone)
        return {name: files.get(name) or repeated(*day, clock) for name, day in shapes.items()}, (start, end)


def _not_negative(demand: TimeSeries) -> TimeSeries:
    if (below := np.flatnonzero(demand.values < 0)).size:
        raise InputError(f"{demand.origin}: the demand is negative at {stamp(demand.edges[below[0]])}.")
    return demand


def repeated(mean: float, shape: list[float], clock: Clock) -> TimeSeries:
    """The same local day throughout the period, and for long enough before it that a forecast can look back."""
    edges = np.arange(clock.at(clock.days()[0] - timedelta(days=15)), clock.end + HOUR, HOUR)
    hours = (edges + clock.utc_offsets(edges))[:-1] % DAY // HOUR
    return TimeSeries(
        edges, mean * np.array(shape)[hours] / np.mean(shape), "the repeated day", synthetic=True
    )
