"""The nodal world's data: its power system, period, auctions, load, wind and forecasts."""

from dataclasses import replace

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, MINUTE
from cosim.base.errors import InputError
from cosim.runs.connection import Connection
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from markets import calendar
from markets.fees import NO_FEES, Basis, Fees
from markets.forecasts.issuing import Forecast, Forecasts, Issue
from markets.forecasts.settings import ForecastSettings
from markets.fuel import FuelPrices
from markets.nodal.readers import profiles
from markets.nodal.system import LOAD
from scenarios.nodal.assumptions import fleet_cautions, setting_cautions
from scenarios.nodal.power_system import power_system, read_equipment, with_series
from scenarios.nodal.series import Profile, read_load, read_wind, synthetic_series
from scenarios.nodal.settings import NodalScenario

DISPATCH_MIN = 5


class NodalSetup:
    """`actual` has each load and each farm's wind, by name. `plant` is None for a plant of size 0, too.

    `cautions` say what was left out of the system, or assumed.
    """

    def __init__(self, scenario: NodalScenario, inputs: Inputs) -> None:
        scenario = scenario.resolved()
        self.scenario, self.currency = scenario, scenario.currency or scenario.default_currency
        equipment = read_equipment(scenario, inputs)
        series = read_load(scenario.load, equipment.network, inputs)
        wind = read_wind(scenario.wind, equipment.fleet.followers, inputs)
        for name in series.keys() & wind.keys():
            raise InputError(f"wind.farms: '{name}' is the name of a region's load. Give the farm another.")
        series |= wind
        self._set_calendar([each.actual for each in series.values()])
        self.plant = scenario.plant if scenario.plant and scenario.plant.size else None
        self.connection = Connection(scenario.grid, scenario.external, self.clock, inputs)
        self.fuel = FuelPrices(0.0, 0.0, 0.0)
        if self.plant and scenario.fuel and not self.plant.stores_heat:
            self.fuel = FuelPrices.read(scenario.fuel, scenario, self.clock, self.currency, inputs)
        fuel_cost = self.fuel.expected_cost_per_mwh(self.auctions[0].gate)
        self.fees = Fees.read(scenario.fees, self.clock, inputs).at_the_meter()
        is_ideal = self.plant and self.plant.model == "linear"
        self.all_fees = self.fees + (self.plant.linear.upkeep if self.plant and is_ideal else NO_FEES)
        """With the upkeep that an ideal store books itself."""
        bases: tuple[Basis, ...] = ("consumed", "generated", "gas")
        mean_fees = {
            each: float(np.mean(self.all_fees.per_mwh(each, self.clock.edges[[0, -1]]))) for each in bases
        }
        self.system = power_system(scenario, equipment, series, fuel_cost, mean_fees)
        self.cautions = [
            *fleet_cautions(equipment.fleet, with_series(scenario, equipment.fleet, series)),
            *equipment.cautions,
            *setting_cautions(scenario),
        ]
        series |= synthetic_series(scenario, self.system.network, self.clock)
        start, end = self.clock.start, self.clock.end
        self.actual = {name: each.actual.between(start, end) for name, each in series.items()}
        for load in (self.actual[each.name] for each in self.system.loads):
            if load.values.min() < 0:
                moment = self.clock.label(load.edges[load.values.argmin()])
                raise InputError(f"{load.origin}: the load is negative at {moment}.")
        self.issues = [self._issue(auction) for auction in self.auctions]
        self.forecasts = Forecasts(self._forecast_settings(), self.clock, scenario.seed, inputs)
        for name, each in series.items():
            self._add_forecasts(name, each)
        self.forecasts.check_names()
        made_up = ["wind"] if any(each.synthetic for each in self.actual.values()) else []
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

    def _forecast_settings(self) -> ForecastSettings:
        """The table of the series `load` holds for each region that has none of its own."""
        settings, regions = self.scenario.forecast, self.system.regions
        if not (regions and LOAD in settings.series):
            return settings
        tables = {each.name: settings.series[LOAD] for each in regions} | settings.series
        del tables[LOAD]
        return settings.model_copy(update={"series": tables})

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
        scale = self.forecasts.settings.of(name).scale
        made = []
        for issue in self.issues:
            actual = truth.at(issue.edges[:-1])
            errors = scale * (profiles.means(told, issue.edges) - actual)
            made.append(Forecast(issue, actual + errors, errors))
        self.forecasts.put(name, made, "real" if scale == 1 else "simulated" if scale else "perfect")
