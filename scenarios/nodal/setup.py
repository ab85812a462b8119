"""The nodal world's data: its power system, period, auctions, load, wind and forecasts."""

from dataclasses import dataclass, replace

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, MINUTE, Clock
from cosim.base.errors import InputError
from cosim.runs.connection import Connection
from cosim.scenario.inputs import Inputs
from cosim.series.source import SeriesSource
from cosim.series.timeseries import TimeSeries
from markets import calendar
from markets.forecasts.issuing import Forecast, Forecasts, Issue
from markets.fuel import FuelPrices
from markets.nodal import profiles
from markets.nodal.system import LOAD, Network
from scenarios.nodal.power_system import power_system
from scenarios.nodal.settings import FarmSettings, NodalScenario

DISPATCH_MIN = 5
SYNTHETIC_CAPACITY_FACTOR = 0.3


@dataclass(frozen=True, eq=False)
class Profile:
    """The load or a farm's wind, with its forecast if a file gives one."""

    actual: TimeSeries
    forecast: TimeSeries | None


class Setup:
    """`actual` has the load and each farm's wind, by name. `plant` is None for a plant of size 0, too."""

    def __init__(self, scenario: NodalScenario, inputs: Inputs) -> None:
        scenario = scenario.resolved()
        self.scenario, self.currency = scenario, scenario.currency or scenario.default_currency
        series = _read_series(scenario, inputs)
        self._set_calendar([each.actual for each in series.values()])
        self.plant = scenario.plant if scenario.plant and scenario.plant.size else None
        self.connection = Connection(scenario.grid, scenario.external, self.clock, inputs)
        self.fuel = FuelPrices(0.0, 0.0, 0.0)
        if self.plant and scenario.fuel:
            self.fuel = FuelPrices.read(scenario.fuel, scenario, self.clock, self.currency, inputs)
        self.system = power_system(scenario, inputs, self.fuel.expected_cost_per_mwh(self.auctions[0].gate))
        series |= _synthetic_series(scenario, self.system.network, self.clock)
        start, end = self.clock.start, self.clock.end
        self.actual = {name: each.actual.between(start, end) for name, each in series.items()}
        if (load := self.actual[LOAD]).values.min() < 0:
            moment = self.clock.label(load.edges[load.values.argmin()])
            raise InputError(f"{load.origin}: the load is negative at {moment}.")
        self.issues = [self._issue(auction) for auction in self.auctions]
        self.forecasts = Forecasts(scenario.forecast, self.clock, scenario.seed, inputs)
        for name, each in series.items():
            self._add_forecasts(name, each)
        self.forecasts.check_names()
        made_up = ["wind"] * any(each.synthetic for each in self.actual.values())
        self.synthetic = made_up + self.forecasts.simulated

    def actual_mw(self, name: str, edges: Ints) -> Floats:
        """The mean of the load, or of a farm's wind, between each two edges."""
        return profiles.means(self.actual[name], edges)

    def _set_calendar(self, given: list[TimeSeries]) -> None:
        """Set the clock, whose step is the real-time interval, and the day-ahead products and auctions."""
        time, day_ahead = self.scenario.time, self.scenario.markets.day_ahead
        if not (given or (time.start and time.end)):
            raise InputError(
                "time: give time.start and time.end, since no file of load or wind sets the period."
            )
        spans = [each.span() for each in given] or [(0, 0)]
        start, end = time.span((max(first for first, _ in spans), min(last for _, last in spans)))
        time = time.model_copy(update={"step_min": time.step_min or DISPATCH_MIN})
        clock = time.clock(start, end)
        self._product_s = day_ahead.product_min * MINUTE
        regular = np.arange(clock.at(clock.days()[0]), end, self._product_s).clip(min=start)
        self.products = np.union1d(regular, calendar.midnights(clock))
        self.clock = time.clock(start, end, self.products)
        self.auctions = calendar.daily_auctions(self.clock, self.products, day_ahead.gate)

    def _issue(self, auction: calendar.Auction) -> Issue:
        """The forecast that an auction needs: its own products and the look-ahead."""
        horizon_h = (auction.end - auction.start) / HOUR + self.scenario.markets.day_ahead.lookahead_h
        edges = calendar.window(self.products, auction, horizon_h)
        return Issue(auction.gate, auction.gate, edges, needed=len(auction.edges) - 1)

    def _add_forecasts(self, name: str, series: Profile) -> None:
        """Forecast each product's mean, by the forecast model or from the profile's own forecast."""
        first = max(series.actual.span()[0], self.clock.start - 366 * DAY)
        edges = np.union1d(np.arange(self.products[1], first - 1, -self._product_s)[2:], self.products)
        truth = replace(series.actual, edges=edges, values=profiles.means(series.actual, edges))
        if series.forecast is None:
            self.forecasts.add(name, truth, self.issues, "power")
            for issue in (each.issue for each in self.forecasts.made[name] if not each.values.size):
                raise InputError(
                    f"forecast: there is no forecast of {name} for {self.clock.label(issue.edges[0])}. "
                    "Its model needs data from before that; let time.start be later."
                )
            return
        told = series.forecast.between(self.clock.start, self.clock.end)
        scale = self.scenario.forecast.series.get(name, self.scenario.forecast).scale
        made = []
        for issue in self.issues:
            actual = truth.at(issue.edges[:-1])
            errors = scale * (profiles.means(told, issue.edges) - actual)
            made.append(Forecast(issue, actual + errors, errors))
        self.forecasts.put(name, made, "real" if scale == 1 else "simulated" if scale else "perfect")


def _read_series(scenario: NodalScenario, inputs: Inputs) -> dict[str, Profile]:
    load, wind, given = scenario.load, scenario.wind, {}
    if load.forecast and not load.actual:
        raise InputError("load.forecast: needs load.actual, the load that it forecasts.")
    if load.actual:
        forecast = inputs.series("load.forecast", load.forecast, "power") if load.forecast else None
        given[LOAD] = Profile(inputs.series("load.actual", load.actual, "power"), forecast)
    if wind.actual:
        given |= {farm.name: _wind(farm, wind.actual, wind.forecast, inputs) for farm in wind.farms}
    return given


def _wind(farm: FarmSettings, actual: SeriesSource, forecast: SeriesSource | None, inputs: Inputs) -> Profile:
    """A farm's wind and its forecast, both scaled by the same factor, as in Gu et al. (2013)."""

    def read(key: str, source: SeriesSource) -> TimeSeries:
        return inputs.series(key, source.model_copy(update={"column": farm.column or source.column}), "power")

    def scaled(series: TimeSeries) -> TimeSeries:
        return replace(series, values=(series.values * factor).clip(0, farm.capacity_mw))

    blown, factor = read("wind.actual", actual), 1.0
    if farm.capacity_factor:
        known = ~np.isnan(blown.values)
        if (mean_mw := np.average(blown.values[known], weights=np.diff(blown.edges)[known])) <= 0:
            raise InputError(f"{blown.origin}: has no wind to scale to the capacity factor of '{farm.name}'.")
        factor = farm.capacity_factor * farm.capacity_mw / float(mean_mw)
    return Profile(scaled(blown), scaled(read("wind.forecast", forecast)) if forecast else None)


def _synthetic_series(scenario: NodalScenario, network: Network, clock: Clock) -> dict[str, Profile]:
    """The load and wind for which no file is given."""
    load, series = scenario.load, {}
    if not load.actual:
        series[LOAD] = profiles.shaped_load(load.shape, load.scale * float(network.load_mw.sum()), clock)
    for farm in () if scenario.wind.actual else scenario.wind.farms:
        factor = farm.capacity_factor or SYNTHETIC_CAPACITY_FACTOR
        series[farm.name] = profiles.synthetic_wind(farm.name, farm.capacity_mw, factor, clock, scenario.seed)
    return {name: Profile(each, None) for name, each in series.items()}
