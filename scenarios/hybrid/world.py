"""The hybrid world: the merchant's markets and plant, with more assets behind the same meter."""

from dataclasses import replace
from datetime import date

import numpy as np

from components.controller.offering import Offering
from components.hybrid import weather
from components.hybrid.dispatcher import Dispatcher
from components.hybrid.manager import Manager
from components.hybrid.portfolio import Portfolio, portfolio_terms, status_conditions
from components.hybrid.renewables import Farm, FarmSettings, Weather
from components.hybrid.site import Site, StoreCalls
from components.hybrid.thermal import Thermal
from cosim.base.clock import DAY, HOUR
from cosim.base.errors import InputError
from cosim.base.streams import stream
from cosim.results.outcome import Outcome
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Wiring
from markets import calendar, synthetic
from markets.forecasts.issuing import Forecast, Forecasts, Issue
from scenarios.hybrid import outcome, report
from scenarios.hybrid.settings import HybridScenario
from scenarios.merchant import Merchant

FIRST_DAY, DAYS = date(2019, 4, 8), 3
"""The period, as far as neither the scenario nor a price file gives one."""
WEATHER = {"wind": ("speeds", "wind speeds", 120), "pv": ("irradiance", "irradiance", 2000)}
"""For each farm: the key of its file, what that holds, and a value that no real one passes."""


class Hybrid(Merchant):
    Settings = HybridScenario
    scenario: HybridScenario
    storage: Portfolio
    meter = "site"

    def __init__(self, scenario: HybridScenario, inputs: Inputs) -> None:
        self.farms: dict[str, FarmSettings] = {"wind": scenario.wind, "pv": scenario.pv}
        self.weather: dict[str, TimeSeries] = {}
        super().__init__(scenario, inputs)
        self.synthetic += [WEATHER[name][1] for name, each in self.weather.items() if each.synthetic]
        store_terms, spread = self.energy_terms, scenario.markets.real_time.spread
        self.energy_terms = lambda prices: store_terms(prices) + portfolio_terms(prices, spread)

    def _add_assets(self, wiring: Wiring, calls: str | None) -> None:
        units, spread = self.scenario.thermal, self.scenario.markets.real_time.spread
        if calls:
            wiring.add("store_calls", StoreCalls(), calls=calls)
        super()._add_assets(wiring, calls and "store_calls")
        # These limits bind the store alone, so they must not pass for those of the grid connection.
        wiring.inlets = {name.replace("plant.", "store."): inlet for name, inlet in wiring.inlets.items()}
        wind, sun = (self.weather[name].at(self.markets.prices.edges[:-1]) for name in self.farms)
        wiring.add("weather", Weather(self.markets.prices.edges, wind, sun))
        dispatcher = Dispatcher(units, self.farms, spread, self.clock.start)
        wiring.add("dispatcher", dispatcher, controller="controller", weather="weather")
        for name, farm in self.farms.items():
            wiring.add(name, Farm(name, farm), weather="weather", order="dispatcher")
        for name, unit in units.items():
            wiring.add(name, Thermal(name, unit, self.clock), order="dispatcher", calls=calls)
        wiring.add("site", Site(), **{name: name for name in ("plant", *self.farms, *units)})

    def settle(self, record: Recorder) -> Outcome:
        return outcome.settled(self, record)

    def plan(self) -> Outcome:
        problem, terms = self._whole_period()
        conditions = status_conditions({name: unit.initial for name, unit in self.scenario.thermal.items()})
        for name, farm in self.farms.items():
            conditions[f"{name}_available_mw"] = farm.available_mw(self.weather[name].at(problem.edges[:-1]))
        problem = replace(problem, conditions={**problem.conditions, **conditions})
        plan, store, event = self.planner.solve(problem)
        return outcome.planned(
            self, terms, store, self.storage.completed(store, problem, plan.actions), event
        )

    forecast_units = report.FORECAST_UNITS
    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)

    def _controller(self) -> Manager:
        return Manager(
            self.planner, self.storage, self.energy_terms, self.markets.auctions, self.offering, self.drawing
        )

    def _made_up_prices(self) -> tuple[TimeSeries, tuple[int, int]]:
        span = self.scenario.time.span_within([], FIRST_DAY, DAYS)
        prices = synthetic.day_ahead_prices(*span, self.scenario.time.zone, self.scenario.seed)
        mean, swing = prices.values.mean(), self.scenario.synthetic_price_swing
        return replace(prices, values=(mean + swing * (prices.values - mean)).round(2)), span

    def _forecasts(self, inputs: Inputs) -> Forecasts:
        """The weather is forecast whenever the prices are: by its own table in `forecast.series`, if it has one."""
        forecasts, settings = super()._forecasts(inputs), self.scenario.forecast
        issues = self.markets.issues(self.scenario.controller.horizon_h, measured=True)
        for name in self.farms:
            self.weather[name] = self._weather(name, inputs)
            if name in settings.series:
                forecasts.add(name, self.weather[name], issues, "any")
                continue
            scale = settings.scale * (settings.model != "perfect")
            forecasts.made[name] = [self._blurred(name, issue, scale) for issue in issues]
            forecasts.simulated += [f"forecast errors of {name}"] * bool(scale)
        for name, made in forecasts.made.items():
            if not name.startswith("reserve") and (empty := [each for each in made if not each.values.size]):
                raise InputError(
                    f"forecast: its model has nothing on {name} by {self.clock.label(empty[0].issue.time)}, and "
                    "a portfolio cannot sit out a day. Start later than the data do, or choose another model."
                )
        return forecasts

    def _blurred(self, name: str, issue: Issue, scale: float) -> Forecast:
        actual, random = (
            self.weather[name].at(issue.edges[:-1]),
            stream(self.scenario.seed, "forecast", name, issue.time),
        )
        values = actual / weather.error_factors(self.farms[name], issue.edges, 1, scale, random)[0]
        return Forecast(issue, values, values - actual)

    def _weather(self, name: str, inputs: Inputs) -> TimeSeries:
        """A value for each product, and for each hour of the days before as far as there are any."""
        (key, _, most), edges, farm = WEATHER[name], self.markets.prices.edges, self.farms[name]
        edges = np.append(np.arange(edges[0] - 9 * DAY, edges[0], HOUR), edges)
        if not (source := getattr(farm, key)):
            return calendar.averaged(weather.made_up(name, farm, self.clock, self.scenario.seed), edges)
        series = inputs.series(f"{name}.{key}", source, "any")
        self.used.append(used := series.between(self.clock.start, self.clock.end))
        if (wrong := np.flatnonzero((used.values < 0) | (used.values > most))).size:
            raise InputError(
                f"{series.origin}: {used.values[wrong[0]]:g} at {self.clock.label(used.edges[wrong[0]])} is "
                f"outside 0 to {most}, the range of {name}.{key}."
            )
        return calendar.averaged(series, edges)

    def _planning_view(self) -> tuple[Portfolio, Offering | None]:
        scenario, controller, market = self.scenario, self.scenario.controller, self.markets.reserve
        portfolio = Portfolio(
            scenario.plant,
            "linear" if scenario.plans_linear else controller.figures,
            controller.pressure_margin_bar,
            self.markets.prices.step_s,
            self._reserve_rules(),
            scenario.thermal,
            self.farms,
            market.rules.activation_min / 60 if market and "up" in market.statistics else 0.0,
        )
        return portfolio, self._offering(portfolio)
