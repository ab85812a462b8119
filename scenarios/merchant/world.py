"""The merchant world: its data, and its flow sheet."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from components.caes.flow_sheet import add_plant, store_of
from components.caes.planning.extended import ExtendedStorage
from components.caes.planning.extras import Reserve, reserve_of
from components.caes.planning.storage import Storage
from components.controller.market_terms import energy_terms
from components.controller.offering import Conditions, Offering
from components.controller.planner import Planner
from components.controller.trader import Trader
from cosim.base.arrays import Floats
from cosim.planning.problem import Problem
from cosim.planning.revenue import RevenueTerm, prices_of
from cosim.results.outcome import Outcome
from cosim.runs.sizing import Sizer
from cosim.runs.world import World
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries, common_currency
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Wiring, previous
from markets import synthetic
from markets.forecasts.issuing import Forecaster, Forecasts
from markets.forecasts.scenarios import Drawing
from markets.price_taker import PRICES_KEY, PriceTaker
from scenarios import display
from scenarios.merchant import outcome, report, sizing
from scenarios.merchant.settings import MerchantScenario


class Merchant(World):
    Settings: ClassVar[type[MerchantScenario]] = MerchantScenario
    prices_key = PRICES_KEY
    meter = "plant"
    """The simulator whose energy the markets settle."""

    def __init__(self, scenario: MerchantScenario, inputs: Inputs) -> None:
        self.scenario, self._inputs = scenario, inputs
        self.markets = markets = PriceTaker(scenario.markets, *self._prices(inputs), scenario, inputs)
        self.clock, self.used = markets.clock, list(markets.used)
        self.forecasts = self._forecasts(inputs)
        self.forecasts.check_names()
        self.currency = common_currency(scenario.currency, self.used)
        made_up = ["day-ahead prices"] * markets.prices.synthetic
        self.synthetic = made_up + markets.synthetic + self.forecasts.simulated
        self.energy_terms: Callable[[Floats], list[RevenueTerm]] = partial(
            energy_terms, fuel=scenario.fuel, imbalance_loss=scenario.markets.real_time.expected_loss
        )
        self.storage, self.offering = self._planning_view()
        self.planner = Planner(self.storage, scenario.controller, self.clock, scenario.seed)
        self.drawing = Drawing(scenario.controller.scenarios, scenario.forecast, self.clock, scenario.seed)

    def wire(self) -> Wiring:
        plant, markets = self.scenario.plant, self.markets
        wiring = Wiring(self.clock, begin=markets.first_gate)
        wiring.add("forecaster", Forecaster(self.forecasts.made))
        wiring.add(
            "controller",
            self._controller(),
            forecaster="forecaster",
            day_ahead=previous("day_ahead"),
            store=previous(store_of(plant)),
            unit=previous("unit"),
            tank=previous("tank") if plant.tank else None,
            reserve=previous("reserve") if markets.reserve else None,
        )
        markets.add_to(wiring, bidder="controller", meter=self.meter)
        self._add_assets(wiring, markets.calls)
        return wiring

    def settle(self, record: Recorder) -> Outcome:
        return outcome.settled(self, record)

    def plan(self) -> Outcome:
        problem, terms = self._whole_period()
        return outcome.planned(self, terms, *self.planner.plan(problem))

    def size(self) -> Sizer:
        return sizing.sizer(self.scenario, lambda sized: type(self)(sized, self._inputs))

    forecast_units = display.FORECAST_UNITS
    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)

    def _controller(self) -> Trader:
        market = (
            self.scenario.controller.limit_margin,
            self.energy_terms,
            self.markets.auctions,
            self.offering,
        )
        drawing = self.drawing if any(self.planner.reads_scenarios.values()) else None
        return Trader(self.planner, self.storage, *market, drawing)

    def _add_assets(self, wiring: Wiring, calls: str | None) -> None:
        add_plant(wiring, self.scenario.plant, self.scenario.fuel, command="controller", calls=calls)

    def _whole_period(self) -> tuple[Problem, list[RevenueTerm]]:
        prices, reserve = self.markets.prices, self.markets.reserve
        edges, terms = prices.edges, self.energy_terms(prices.values)
        conditions: Conditions = {}
        if reserve and self.offering:
            clairvoyant = self.scenario.controller.clairvoyant
            outlook = self.offering.foreseen(reserve.activations, edges) if clairvoyant else None
            more, conditions = self.offering.view(
                edges, reserve.capacity_prices, [], self.clock.start, outlook
            )
            terms += more
        state = self.storage.state(self.scenario.plant.initial_fill)
        return Problem(self.storage, edges, state, prices_of(terms), 0, conditions), terms

    def _prices(self, inputs: Inputs) -> tuple[TimeSeries, tuple[int, int]]:
        """All the day-ahead prices there are, and the period."""
        if not (source := self.scenario.markets.day_ahead.prices):
            return self._made_up_prices()
        prices = inputs.series(PRICES_KEY, source, "price")
        return prices, self.scenario.time.span(prices.span())

    def _made_up_prices(self) -> tuple[TimeSeries, tuple[int, int]]:
        time = self.scenario.time
        span = time.span(synthetic.default_span(time.start, time.end, time.zone))
        return synthetic.day_ahead_prices(*span, time.zone, self.scenario.seed), span

    def _forecasts(self, inputs: Inputs) -> Forecasts:
        markets, horizon_h = self.markets, self.scenario.controller.horizon_h
        forecasts = Forecasts(self.scenario.forecast, self.clock, self.scenario.seed, inputs)
        forecasts.add("day_ahead", markets.history, markets.issues(horizon_h), "price")
        for name, prices in markets.reserve.capacity_prices.items() if markets.reserve else ():
            forecasts.add(f"reserve_{name}", prices, markets.reserve_issues(horizon_h), "capacity_price")
        return forecasts

    def _planning_view(self) -> tuple[Storage, Offering | None]:
        plant, margin_bar = self.scenario.plant, self.scenario.controller.pressure_margin_bar
        basis = plant, self.scenario.plans_linear, margin_bar, self.markets.prices.step_s
        if not self.markets.reserve and not plant.tank:
            return Storage(*basis), None
        storage = ExtendedStorage(*basis, self._reserve_rules())
        return storage, self._offering(storage)

    def _reserve_rules(self) -> Reserve | None:
        if not (market := self.markets.reserve):
            return None
        run_h = {name: each.run_h for name, each in market.statistics.items()}
        return reserve_of(self.scenario.plant, market.rules, market.blocks, run_h)

    def _offering(self, storage: ExtendedStorage) -> Offering | None:
        if not (market := self.markets.reserve):
            return None
        calls, bid_share = market.expected_calls(), self.scenario.controller.reserve_bid_share
        return Offering(storage, market.settings, market.rules, calls, bid_share, market.auctions)
