"""The merchant plant's setup, with the weather and the portfolio's other assets."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from components.hybrid import weather
from components.hybrid.portfolio import Portfolio
from components.hybrid.renewables import FarmSettings
from components.hybrid.trading import TradedPortfolio
from cosim.base.clock import DAY, HOUR
from cosim.base.errors import InputError
from cosim.base.streams import stream
from cosim.scenario.inputs import Inputs
from cosim.series.source import Quantity
from cosim.series.timeseries import TimeSeries
from markets import calendar, synthetic
from markets.forecasts.cautions import Origin
from markets.forecasts.issuing import Forecast, Forecasts, Issue
from markets.forecasts.learned.model import HISTORY_DAYS
from markets.forecasts.scenarios import Sampler
from markets.market import Roles
from scenarios.hybrid.settings import HybridScenario
from scenarios.merchant import setup as merchant

FIRST_DAY, DAYS = date(2019, 4, 8), 3
"""The period, as far as neither the scenario nor a price file gives one."""


METERED_SLACK = 0.02
"""A metered farm may lie this share of its capacity below 0 or above that, and is then cut to the range."""


class WeatherInput(NamedTuple):
    file_key: str
    label: str
    highest: float
    """No real value passes this."""


WEATHER = {
    "wind": WeatherInput("speeds", "wind speeds", 120),
    "pv": WeatherInput("irradiance", "irradiance", 2000),
}


class HybridSetup(merchant.Setup):
    scenario: HybridScenario
    believed: HybridScenario
    view: Portfolio
    roles = Roles(bidder="controller", meter="site")
    hedges_everything = True

    def __init__(self, scenario: HybridScenario, inputs: Inputs) -> None:
        self.farms: dict[str, FarmSettings] = {"wind": scenario.wind, "pv": scenario.pv}
        self.weather: dict[str, TimeSeries] = {}
        super().__init__(scenario, inputs)
        self.synthetic += [WEATHER[name].label for name, each in self.weather.items() if each.synthetic]

    def _known(self) -> dict[str, TimeSeries]:
        return super()._known() | self.weather

    def _origins(self, sampler: Sampler) -> dict[str, dict[Origin, int]]:
        reserve = [product.series for product in self.markets.products]
        return sampler.origins(["day_ahead", *reserve, *self.farms], of_plant=self.farms)

    def _traded_plant(self) -> TradedPortfolio:
        return TradedPortfolio(self.view, self.fuel, self.connection.expected(), self.scenario.money_scale)

    def _made_up_prices(self) -> tuple[TimeSeries, tuple[int, int]]:
        span = self.scenario.time.span_within([], FIRST_DAY, DAYS)
        prices = synthetic.day_ahead_prices(*span, self.scenario.time.zone, self.scenario.seed)
        mean, swing = prices.values.mean(), self.scenario.synthetic_price_swing
        return replace(prices, values=(mean + swing * (prices.values - mean)).round(2)), span

    def _forecasts(self) -> Forecasts:
        """The weather is forecast whenever the prices are.

        It is blurred from the truth, unless it is learned or has its own table in `forecast.series`.
        """
        forecasts, settings = super()._forecasts(), self.scenario.forecast
        issues = self.markets.issues(self.scenario.controller.horizon_h, measured=True)
        for name in self.farms:
            self.weather[name] = self._weather(name)
            if name in settings.series or settings.model == "learned":
                forecasts.add(name, self.weather[name], issues, "any")
                continue
            scale = settings.scale * (settings.model != "perfect")
            made = [self._blurred(name, issue, scale) for issue in issues]
            forecasts.put(name, made, "simulated" if scale else "perfect")
            forecasts.simulated += [f"forecast errors of {name}"] if scale else []
        for name, issued in forecasts.made.items():
            if not name.startswith("reserve") and (
                empty := [each for each in issued if not each.values.size]
            ):
                raise InputError(
                    f"forecast: its model has nothing on {name} by {self.clock.label(empty[0].issue.time)}, and "
                    "a portfolio cannot sit out a day. Start later than the data do, or choose another model."
                )
        return forecasts

    def _blurred(self, name: str, issue: Issue, scale: float) -> Forecast:
        actual = self.weather[name].at(issue.edges[:-1])
        random = stream(self.scenario.seed, "forecast", name, issue.time)
        values = actual / weather.error_factors(self.farms[name], issue.edges, 1, scale, random)[0]
        return Forecast(issue, values, values - actual)

    def _weather(self, name: str) -> TimeSeries:
        """A value for each product, and for each hour of the days before as far as there are any."""
        key, most = WEATHER[name].file_key, WEATHER[name].highest
        edges, farm = self.markets.prices.edges, self.farms[name]
        days = HISTORY_DAYS if self.scenario.forecast.of(name).model == "learned" else 9
        edges = np.append(np.arange(edges[0] - days * DAY, edges[0], HOUR), edges)
        quantity: Quantity = "any"
        if farm.power:
            key, most, quantity = "power", farm.capacity_mw, "power"
        if not (source := getattr(farm, key)):
            return calendar.averaged(weather.made_up(name, farm, self.clock, self.scenario.seed), edges)
        series = self.inputs.series(f"{name}.{key}", source, quantity)
        self.used.append(used := series.between(self.clock.start, self.clock.end))
        slack = METERED_SLACK * most if farm.power else 0.0
        if (wrong := np.flatnonzero((used.values < -slack) | (used.values > most + slack))).size:
            raise InputError(
                f"{series.origin}: {used.values[wrong[0]]:g} at {self.clock.label(used.edges[wrong[0]])} is "
                f"outside 0 to {most:g}, the range of {name}.{key}."
                + (f" Check its unit, and {name}.capacity_mw." if farm.power else "")
            )
        return calendar.averaged(series, edges)

    def _view(self) -> Portfolio:
        scenario = self.believed
        controller = scenario.controller
        return Portfolio(
            scenario.plant,
            "linear" if scenario.plans_linear else controller.figures,
            controller.pressure_margin_bar,
            self.markets.step_s,
            self.reserve_figures(scenario.plant),
            scenario.thermal,
            self.farms,
        )
