"""The merchant world: its data, and its flow sheet."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from components.controller.planner import Planner
from components.controller.trader import Terms, Trader
from components.flow_sheet import add_plant, store_of
from components.views.storage import Storage
from cosim.errors import InputError
from cosim.inputs import Inputs
from cosim.planning import Problem
from cosim.recorder import Recorder
from cosim.series.timeseries import TimeSeries
from cosim.wiring import Wiring, previous
from cosim.world import Outcome, World
from markets import calendar, synthetic
from markets.day_ahead import DayAhead
from markets.forecasts import Forecaster, Forecasts, Issue
from markets.real_time import RealTime
from scenarios.merchant import outcome, report
from scenarios.merchant.settings import MerchantScenario

if TYPE_CHECKING:
    from cosim.report.page import Section
    from cosim.results import Result


class Merchant(World):
    Settings = MerchantScenario
    prices_key = "markets.day_ahead.prices"

    def __init__(self, scenario: MerchantScenario, inputs: Inputs) -> None:
        self.scenario = scenario
        history = self._read(inputs)
        self.auctions = calendar.daily_auctions(
            self.clock, self.prices.edges, scenario.markets.day_ahead.gate
        )
        self.forecasts = Forecasts(scenario.forecast, self.clock, scenario.seed, inputs)
        self.forecasts.add("day_ahead", history, map(self._issue, self.auctions), "price")
        self.forecasts.check_names()
        self.synthetic = ["day-ahead prices"] * self.prices.synthetic + self.forecasts.simulated
        self.estimated = scenario.estimates_in_use()
        self.terms = Terms(scenario.fuel, scenario.markets.real_time.expected_loss)
        margin_bar = scenario.controller.pressure_margin_bar
        self.storage = Storage(scenario.plant, scenario.plans_linear, margin_bar, self.prices.step_s)
        self.planner = Planner(self.storage, scenario.controller, self.clock, scenario.seed)

    def wire(self) -> Wiring:
        scenario, clock = self.scenario, self.clock
        wiring = Wiring(clock, begin=self.auctions[0].gate)
        wiring.add("forecaster", Forecaster(self.forecasts.made))
        wiring.add(
            "controller",
            Trader(self.planner, self.storage, scenario.controller, self.terms, self.auctions, clock),
            forecaster="forecaster",
            day_ahead=previous("day_ahead"),
            store=previous(store_of(scenario.plant)),
            unit=previous("unit"),
        )
        wiring.add("day_ahead", DayAhead(self.prices, self.auctions), bidder="controller")
        add_plant(wiring, scenario.plant, scenario.fuel, command="controller")
        real_time = RealTime(clock, scenario.markets.real_time.spread, self.imbalance_prices)
        wiring.add("real_time", real_time, meter="plant", day_ahead="day_ahead")
        return wiring

    def settle(self, record: Recorder) -> Outcome:
        return outcome.settled(self, record)

    def plan(self) -> Outcome:
        state = self.storage.state(self.scenario.plant.initial_fill)
        problem = Problem(self.storage, self.prices.edges, state, self.terms.prices(self.prices.values))
        return outcome.planned(self, *self.planner.plan(problem))

    @staticmethod
    def headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
        return report.headline(summary)

    @staticmethod
    def sections(result: "Result") -> "list[Section]":
        return report.sections(result)

    def _read(self, inputs: Inputs) -> TimeSeries:
        """Set the clock and the period's prices. Returns all the prices there are, for forecasts to draw on."""
        time, markets = self.scenario.time, self.scenario.markets
        if source := markets.day_ahead.prices:
            series = inputs.series(self.prices_key, source, "price")
            start, end = time.span(series.span())
        else:
            start, end = time.span(synthetic.default_span(time.start, time.end, time.zone))
            series = synthetic.day_ahead_prices(start, end, time.zone, self.scenario.seed)
        used = [series.between(start, end)]
        if source := markets.real_time.imbalance_prices:
            used.append(
                inputs.series("markets.real_time.imbalance_prices", source, "price").between(start, end)
            )
        products = markets.day_ahead.products(series, time.clock(start, end))
        self.prices = products.between(start, end)
        self.clock = time.clock(start, end, self.prices.edges, *(each.edges for each in used[1:]))
        self.imbalance_prices = used[1].at(self.clock.edges[:-1]) if used[1:] else None
        self.filled_gaps = sum(len(each.filled) for each in used if each.filled is not None)
        self.currency = _currency(self.scenario.currency, used)
        return products

    def _issue(self, auction: calendar.Auction) -> Issue:
        edges = calendar.window(self.prices.edges, auction, self.scenario.controller.horizon_h)
        return Issue(auction.gate, auction.start, edges, needed=len(auction.edges) - 1)


def _currency(stated: str | None, series: list[TimeSeries]) -> str:
    origins = {each.currency: each.origin for each in series if each.currency}
    if stated:
        origins.setdefault(stated, "the scenario's `currency`")
    if len(origins) > 1:
        clash = ", but ".join(f"{origin} is in {currency}" for currency, origin in origins.items())
        raise InputError(f"{clash}. Money is not converted: give all in one currency.")
    return next(iter(origins), "EUR")
