"""The merchant world: its data, and its flow sheet."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from components.controller.offering import Conditions, Offering
from components.controller.planner import Planner
from components.controller.terms import Term, energy_terms, prices_of
from components.controller.trader import Trader
from components.flow_sheet import add_plant, present, store_of
from components.views.extended import ExtendedStorage
from components.views.extras import reserve_of
from components.views.storage import Storage
from cosim import plugins
from cosim.arrays import Floats, Ints
from cosim.errors import InputError
from cosim.inputs import Inputs
from cosim.planning import Problem
from cosim.recorder import Recorder
from cosim.series.timeseries import TimeSeries, common_currency
from cosim.sizing import Sizer
from cosim.uncertainty import ScenarioOptimizer, in_sample
from cosim.wiring import Wiring, previous
from cosim.world import Outcome, World
from markets import calendar, synthetic
from markets.calendar import Auction
from markets.day_ahead import DayAhead
from markets.drawing import Drawing
from markets.forecasts import Forecaster, Forecasts, Issue
from markets.real_time import RealTime
from markets.reserve.market import ReserveMarket
from markets.reserve.products import CALL_S
from scenarios.merchant import hedging, outcome, report, sizing
from scenarios.merchant.settings import MerchantScenario

if TYPE_CHECKING:
    from cosim.report.page import Section
    from cosim.results import Result


class Merchant(World):
    Settings: ClassVar[type[MerchantScenario]] = MerchantScenario
    prices_key = "markets.day_ahead.prices"

    def __init__(self, scenario: MerchantScenario, inputs: Inputs) -> None:
        self.scenario, self._inputs = scenario, inputs
        history = self._read(inputs)
        markets, controller, clock = scenario.markets, scenario.controller, self.clock
        self.auctions = calendar.daily_auctions(clock, self.prices.edges, markets.day_ahead.gate)
        self.reserve = (
            ReserveMarket(markets.reserve, clock, scenario.seed, inputs) if markets.reserve else None
        )
        self.first_auctions = self.reserve.auctions if self.reserve else self.auctions
        if self.reserve and self.reserve.auctions[0].published > self.auctions[0].gate:
            raise InputError("markets.reserve.gate: must be an hour or more before markets.day_ahead.gate.")
        self.forecasts = self._forecasts(history, inputs)
        self.forecasts.check_names()
        self._used += self.reserve.used if self.reserve else []
        self.filled_gaps = sum(len(each.filled) for each in self._used if each.filled is not None)
        self.currency = common_currency(scenario.currency, self._used)
        self.synthetic = ["day-ahead prices"] * self.prices.synthetic
        self.synthetic += (self.reserve.synthetic if self.reserve else []) + self.forecasts.simulated
        self.estimated = scenario.estimates_in_use()
        self.energy_terms: Callable[[Floats], list[Term]] = partial(
            energy_terms, fuel=scenario.fuel, imbalance_loss=markets.real_time.expected_loss
        )
        self.storage, self.offering = self._planning_view()
        self.planner = Planner(self.storage, controller, clock, scenario.seed)
        self.drawing = Drawing(controller.scenarios, scenario.forecast, clock, scenario.seed)

    def wire(self) -> Wiring:
        plant, markets = self.scenario.plant, self.scenario.markets
        wiring = Wiring(self.clock, begin=self.first_auctions[0].gate)
        calls = "calls" if self.reserve else None
        wiring.add("forecaster", Forecaster(self.forecasts.made))
        wiring.add(
            "controller",
            self._controller(),
            forecaster="forecaster",
            day_ahead=previous("day_ahead"),
            store=previous(store_of(plant)),
            unit=previous("unit"),
            **present(
                tank=previous("tank") if plant.tank else None, reserve=previous("reserve") if calls else None
            ),
        )
        wiring.add("day_ahead", DayAhead(self.prices, self.auctions), bidder="controller")
        if self.reserve:
            self.reserve.add_to(wiring, bidder="controller")
        meter = self._add_assets(wiring, calls)
        real_time = RealTime(self.clock, markets.real_time.spread, self.imbalance_prices, markets.reserve)
        wiring.add("real_time", real_time, meter=meter, day_ahead="day_ahead", **present(calls=calls))
        return wiring

    def settle(self, record: Recorder) -> Outcome:
        settled = outcome.settled(self, record)
        settled.figures |= in_sample(record.events)
        return settled

    def plan(self) -> Outcome:
        problem, terms = self._whole_period()
        return outcome.planned(self, terms, *self.planner.plan(problem))

    def size(self) -> Sizer:
        return sizing.sizer(self.scenario, lambda sized: type(self)(sized, self._inputs))

    @staticmethod
    def headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
        return report.headline(summary) + hedging.headline(summary)

    @staticmethod
    def sections(result: "Result") -> "list[Section]":
        return report.sections(result) + hedging.sections(result)

    def _controller(self) -> Trader:
        settings = self.scenario.controller
        hedges = any(
            issubclass(plugins.find("optimizers", name), ScenarioOptimizer)
            for name in (settings.optimizer, settings.fallback)
            if name
        )
        market = settings.limit_margin, self.energy_terms, self.auctions, self.offering
        return Trader(self.planner, self.storage, *market, self.drawing if hedges else None)

    def _add_assets(self, wiring: Wiring, calls: str | None) -> str:
        """Returns the name of their meter."""
        add_plant(wiring, self.scenario.plant, self.scenario.fuel, command="controller", calls=calls)
        return "plant"

    def _whole_period(self) -> tuple[Problem, list[Term]]:
        edges, terms = self.prices.edges, self.energy_terms(self.prices.values)
        conditions: Conditions = {}
        if self.reserve and self.offering:
            clairvoyant = self.scenario.controller.clairvoyant
            outlook = self.offering.foreseen(self.reserve.activations, edges) if clairvoyant else None
            more, conditions = self.offering.view(
                edges, self.reserve.capacity_prices, [], self.clock.start, outlook
            )
            terms += more
        state = self.storage.state(self.scenario.plant.initial_fill)
        return Problem(self.storage, edges, state, prices_of(terms), 0, conditions), terms

    def _read(self, inputs: Inputs) -> TimeSeries:
        """Set the clock and the period's prices. Returns all the prices there are, for forecasts to draw on."""
        time, markets = self.scenario.time, self.scenario.markets
        if source := markets.day_ahead.prices:
            series = inputs.series(self.prices_key, source, "price")
            start, end = time.span(series.span())
        else:
            series, start, end = self._made_up_prices()
        used = [series.between(start, end)]
        if source := markets.real_time.imbalance_prices:
            used.append(
                inputs.series("markets.real_time.imbalance_prices", source, "price").between(start, end)
            )
        products = markets.day_ahead.products(series, time.clock(start, end))
        self.prices = products.between(start, end)
        quarters = [np.array([start + CALL_S])] if markets.reserve else []
        self.clock = time.clock(start, end, self.prices.edges, *quarters, *(each.edges for each in used[1:]))
        self.imbalance_prices = used[1].at(self.clock.edges[:-1]) if used[1:] else None
        self._used = used
        return products

    def _made_up_prices(self) -> tuple[TimeSeries, int, int]:
        """With the start and the end of the period."""
        time = self.scenario.time
        start, end = time.span(synthetic.default_span(time.start, time.end, time.zone))
        return synthetic.day_ahead_prices(start, end, time.zone, self.scenario.seed), start, end

    def _forecasts(self, history: TimeSeries, inputs: Inputs) -> Forecasts:
        """Of energy prices at every gate, and of capacity prices at the reserve gate."""
        horizon_h = self.scenario.controller.horizon_h

        def issue(gate: int, auction: Auction, products: Ints) -> Issue:
            return Issue(
                gate, auction.start, calendar.window(products, auction, horizon_h), len(auction.edges) - 1
            )

        forecasts = Forecasts(self.scenario.forecast, self.clock, self.scenario.seed, inputs)
        issues = [
            issue(gate, auction, self.prices.edges)
            for first, auction in zip(self.first_auctions, self.auctions, strict=True)
            for gate in sorted({first.gate, auction.gate})
        ]
        forecasts.add("day_ahead", history, issues, "price")
        if reserve := self.reserve:
            for name, prices in reserve.capacity_prices.items():
                issues = [issue(auction.gate, auction, reserve.blocks) for auction in reserve.auctions]
                forecasts.add(f"reserve_{name}", prices, issues, "capacity_price")
        return forecasts

    def _planning_view(self) -> tuple[Storage, Offering | None]:
        plant, controller, market = self.scenario.plant, self.scenario.controller, self.reserve
        basis = plant, self.scenario.plans_linear, controller.pressure_margin_bar, self.prices.step_s
        if not market and not plant.tank:
            return Storage(*basis), None
        if not market:
            return ExtendedStorage(*basis, None), None
        run_h = {name: each.run_h for name, each in market.statistics.items()}
        storage = ExtendedStorage(*basis, reserve_of(plant, market.rules, market.blocks, run_h))
        return storage, self._offering(storage)

    def _offering(self, storage: ExtendedStorage) -> Offering | None:
        if not (market := self.reserve):
            return None
        bid_share = self.scenario.controller.reserve_bid_share
        return Offering(storage, market.settings, market.rules, market.statistics, bid_share, market.auctions)
