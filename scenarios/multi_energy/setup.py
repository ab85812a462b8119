"""What a multi-energy scenario comes to before anything is simulated: its data, forecasts and planning view.

Prices and demands come from files, or are one day's shape repeated.
"""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from components.controller.gate import Business
from components.controller.planner import Planner
from components.controller.site_limits import limit_conditions
from components.multi_energy.trading import TradedSite
from components.multi_energy.view import Site
from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import DAY, HOUR, Clock, stamp
from cosim.base.errors import InputError
from cosim.planning.revenue import RevenueTerm
from cosim.runs.connection import Connection
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries, common_currency
from markets.calendar import averaged
from markets.day_ahead.desk import DayAheadDesk, energy_term
from markets.forecasts.issuing import Forecasts
from markets.fuel import FuelPrices, default_price_cautions
from markets.price_taker import PRICES_KEY, PriceTaker
from markets.reserve.cautions import reserve_cautions
from markets.reserve.desk import ReserveDesk
from scenarios.multi_energy.settings import MultiEnergyScenario

FIRST_DAY, DAYS = date(2019, 8, 5), 7
"""The period, if neither a file nor `[time]` gives one."""


class Setup:
    def __init__(self, scenario: MultiEnergyScenario, inputs: Inputs) -> None:
        self.scenario, self._inputs = scenario, inputs
        self._demands, span = self._read()
        prices = self._demands.pop("day_ahead")
        self.markets = markets = PriceTaker(scenario.markets, prices, span, scenario, inputs)
        self.clock = markets.clock
        self.used = markets.used + [_not_negative(series.between(*span)) for series in self._demands.values()]
        self.currency = common_currency(scenario.currency, self.used)
        self.fuel = FuelPrices.read(scenario.fuel, scenario, self.clock, self.currency, inputs)
        self.connection = Connection(scenario.grid, scenario.external, self.clock, inputs)
        self.used += self.fuel.used + self.connection.used
        named = {"day-ahead prices": prices} | {
            name.replace("_", " "): each for name, each in self._demands.items()
        }
        self.synthetic = [f"{name} (one day repeated)" for name, series in named.items() if series.synthetic]
        self.synthetic += markets.synthetic
        if reserve := markets.reserve:
            for name, direction in reserve.settings.directions.items():
                if not (direction.capacity_prices or direction.bid_list):
                    flat = np.full(len(reserve.blocks) - 1, direction.capacity_offer, float)
                    reserve.capacity_prices[name] = TimeSeries(reserve.blocks, flat, "", synthetic=True)
        self.forecasts = self._forecasts()
        self.synthetic += self.forecasts.simulated
        calls, controller = reserve.expected_calls() if reserve else {}, scenario.controller
        self.call_shares = {name: float(each.share) for name, each in calls.items()}
        self.view = Site(scenario.plant, controller.formulation, controller.max_offer_mw, self.call_shares)
        self.planner = Planner(self.view, controller, self.clock, scenario.seed)
        for key, reads_scenarios in self.planner.reads_scenarios.items():
            if reserve and not reads_scenarios:
                raise InputError(
                    f"controller.{key}: '{getattr(controller, key)}' would plan on the mean call, and offer "
                    "reserve that the site cannot deliver. Use 'stochastic', or set markets.reserve=none."
                )

    def business(self) -> Business:
        """A fresh one, which has not traded yet. It takes any energy price."""
        markets, impact_per_gw = self.markets, self.scenario.markets.day_ahead.impact_per_gw
        day_ahead = DayAheadDesk(markets.auctions, impact_per_gw, awaits_results=bool(markets.intraday))
        return Business(
            self._plant(), [day_ahead, *markets.other_desks(), *self._reserve_desks()], self.planner
        )

    def cautions(self, command: str) -> list[Caution]:
        found = self.forecasts.cautions() + self.markets.cautions() if command == "run" else []
        for desk in self._reserve_desks():
            found += reserve_cautions(desk.market, desk.sizes, command == "run", has_stores=False)
        if not self.markets.prices.synthetic:
            found += default_price_cautions(self.scenario.fuel, self.scenario, self.currency)
        return found + self.fuel.cautions_for(command, self.markets.first_gate)

    def known(self, edges: Ints) -> dict[str, Floats]:
        """The real prices, demands and grid limits in each step, and what the site's reserve bid is paid."""
        series = {"day_ahead": self.markets.prices.at(edges[:-1]), **self.demands(edges)}
        series |= self.fuel.known(edges)
        if self.connection.is_given:
            series |= limit_conditions(self.connection.expected().between(edges))
        for desk in self._reserve_desks():
            series |= {f"{name}_price": desk.foreseen_revenue(name, edges[:-1]) for name in self.call_shares}
        return series

    def known_terms(self, known: Mapping[str, Floats]) -> list[RevenueTerm]:
        """The revenue terms at such prices."""
        fuel_terms = self.fuel.revenue_terms(self.clock.start, known)
        terms = [energy_term(known["day_ahead"]), *self._plant().own_terms(fuel_terms)]
        for desk in self._reserve_desks():
            terms += [
                term for name in self.call_shares for term in desk.terms_at(name, known[f"{name}_price"])
            ]
        return [term for term in terms if np.any(term.price)]

    def demands(self, edges: Ints) -> dict[str, Floats]:
        return {name: averaged(series, edges).values for name, series in self._demands.items()}

    def _plant(self) -> TradedSite:
        scenario = self.scenario
        return TradedSite(
            self.view,
            self.fuel,
            scenario.markets.day_ahead.levy,
            scenario.money_scale,
            self.connection.expected(),
        )

    def _reserve_desks(self) -> list[ReserveDesk]:
        """One if the site offers reserve, which it does at a fixed price."""
        reserve = self.markets.reserve
        return [ReserveDesk(reserve, self._plant().reserve_providers, bid_share=None)] if reserve else []

    def _forecasts(self) -> Forecasts:
        scenario, markets, horizon_h = self.scenario, self.markets, self.scenario.controller.horizon_h
        forecasts = Forecasts(scenario.forecast, markets.clock, scenario.seed, self._inputs)
        markets.add_forecasts(forecasts, horizon_h, capacity_prices=False)
        for name, series in self._demands.items():
            truth = averaged(series, markets.history.edges)
            forecasts.add(name, truth, markets.issues(horizon_h, measured=True), "power")
        forecasts.check_names()
        return forecasts

    def _read(self) -> tuple[dict[str, TimeSeries], tuple[int, int]]:
        """All there is of the prices and the two demands, and the period."""
        scenario, market, files = self.scenario, self.scenario.markets.day_ahead, {}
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
