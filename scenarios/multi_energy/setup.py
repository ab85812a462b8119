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
from components.multi_energy.view import SiteView
from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import DAY, HOUR, Clock, stamp
from cosim.base.errors import InputError
from cosim.planning.revenue import RevenueTerm
from cosim.runs.connection import Connection
from cosim.scenario.beliefs import as_believed
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries, common_currency
from markets.calendar import averaged
from markets.dealing import Dealing
from markets.fees import Fee, Fees
from markets.forecasts.issuing import Forecasts
from markets.fuel import FuelPrices, default_price_cautions
from markets.headroom import Size
from markets.kinds import PRICES_KEY
from markets.market import Roles
from markets.price_taker import PriceTaker
from scenarios.multi_energy.settings import MultiEnergyScenario

FIRST_DAY, DAYS = date(2019, 8, 5), 7
"""The period, if neither a file nor `[time]` gives one."""


class SiteSetup:
    roles = Roles(bidder="controller", meter="plant")

    def __init__(self, scenario: MultiEnergyScenario, inputs: Inputs) -> None:
        self.scenario, self._inputs = scenario, inputs
        self._demands, span = self._read()
        prices = self._demands.pop("day_ahead")
        levy = Fees.of(Fee("levy", "bought", scenario.markets.day_ahead.levy))
        self.markets = markets = PriceTaker(scenario, prices, span, inputs, levy)
        self.clock = markets.clock
        self.used = markets.used + [_not_negative(series.between(*span)) for series in self._demands.values()]
        self.currency = common_currency(scenario.currency, self.used, markets.rule_set.currency)
        self.fuel = FuelPrices.read(scenario.fuel, scenario, self.clock, self.currency, inputs)
        self.connection = Connection(scenario.grid, scenario.external, self.clock, inputs)
        self.used += self.fuel.used + self.connection.used
        named = {"day-ahead prices": prices} | {
            name.replace("_", " "): each for name, each in self._demands.items()
        }
        self.synthetic = [f"{name} (one day repeated)" for name, series in named.items() if series.synthetic]
        self.synthetic += markets.synthetic
        self.forecasts = self._forecasts()
        self.synthetic += self.forecasts.simulated
        self.call_shares, controller = markets.call_shares(), scenario.controller
        self.view = SiteView(
            as_believed(scenario).plant, controller.formulation, self._offer_size(), self.call_shares
        )
        self.dealing = Dealing(
            self._plant().reserve_providers, needs_prices=markets.trades_again, has_stores=False
        )
        """It takes any energy price, and offers reserve at a fixed one."""
        self.planner = Planner(self.view, controller, self.clock, scenario.seed)
        for key, reads_scenarios in self.planner.reads_scenarios.items():
            if markets.products and not reads_scenarios:
                raise InputError(
                    f"controller.{key}: '{getattr(controller, key)}' would plan on the mean call, and offer "
                    f"reserve that the site cannot deliver. Use 'stochastic', or set {markets.products[0].key}=none."
                )

    def _offer_size(self) -> Size:
        """The most and the least MW of an offer. Refuses products that the site's plans cannot hold together."""
        products = self.markets.products
        for place, each in enumerate(products):
            rules = each.rules.first
            if each.is_symmetric or any(
                rules.direction == other.rules.first.direction
                or not np.array_equal(each.blocks, other.blocks)
                or each.auctions[0].gate != other.auctions[0].gate
                for other in products[:place]
            ):
                raise InputError(
                    f"{each.key}: the site offers one upward and one downward product at most, with the same gate "
                    "and blocks."
                )
        least_mw = max((each.rules.first.least_mw for each in products), default=0.0)
        return Size(self.scenario.controller.max_offer_mw, least_mw)

    def business(self) -> Business:
        """A fresh one, which has not traded yet."""
        return Business(self._plant(), self.markets.desks(self.dealing), self.planner)

    def business_for_one_plan(self) -> Business:
        return Business(self._plant(), self.markets.desks_for_one_plan(self.dealing), self.planner)

    def cautions(self, command: str) -> list[Caution]:
        found = self.forecasts.cautions() if command == "run" else []
        found += self.markets.cautions(command, self.dealing)
        if not self.markets.prices.synthetic:
            found += default_price_cautions(self.scenario.fuel, self.scenario, self.currency)
        return found + self.fuel.cautions_for(command, self.markets.first_gate)

    def known(self, edges: Ints) -> dict[str, Floats]:
        """The real prices, demands and grid limits in each step, and what the site's reserve bid is paid."""
        series = self.markets.paid(edges, self.dealing) | self.demands(edges) | self.fuel.known(edges)
        series |= self.markets.fees.known(edges)
        if self.connection.is_given:
            series |= limit_conditions(self.connection.expected().between(edges))
        return series

    def known_terms(self, known: Mapping[str, Floats]) -> list[RevenueTerm]:
        """The revenue terms at such prices."""
        fuel_terms = self.fuel.revenue_terms(self.clock.start, known)
        terms = [
            *self.markets.terms_at(known, self.dealing),
            *self.markets.fees.revenue_terms(known),
            *self._plant().own_terms(fuel_terms),
        ]
        return [term for term in terms if np.any(term.price)]

    def demands(self, edges: Ints) -> dict[str, Floats]:
        return {name: averaged(series, edges).values for name, series in self._demands.items()}

    def _plant(self) -> TradedSite:
        scenario = self.scenario
        return TradedSite(
            self.view,
            self.fuel,
            scenario.money_scale,
            self.connection.expected(),
            scenario.plant.store.capacity_mwh,
        )

    def _forecasts(self) -> Forecasts:
        scenario, markets, horizon_h = self.scenario, self.markets, self.scenario.controller.horizon_h
        forecasts = Forecasts(scenario.forecast, markets.clock, scenario.seed, self._inputs)
        markets.add_forecasts(forecasts, horizon_h)
        for name, series in self._demands.items():
            truth = averaged(series, markets.history.edges)
            forecasts.add(name, truth, markets.issues(horizon_h, measured=True), "power")
        forecasts.check_names()
        return forecasts

    def _read(self) -> tuple[dict[str, TimeSeries], tuple[int, int]]:
        """All there is of the prices and the two demands, and the period."""
        scenario, market, files = self.scenario, self.scenario.markets.day_ahead, {}
        if market.prices:
            files["day_ahead"] = self._inputs.prices(PRICES_KEY, market.prices)
        for name, demand in scenario.demand:
            if demand.file:
                read = self._inputs.series(f"demand.{name}.file", demand.file, "power")
                files[f"{name}_demand"] = TimeSeries(
                    read.edges, read.values * demand.scale, read.origin, filled=read.filled, notes=read.notes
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
