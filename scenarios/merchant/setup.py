"""What a merchant scenario comes to before anything is simulated: its data, forecasts and planning view."""

from dataclasses import replace
from functools import cached_property, partial

from components.ambient import read_ambient
from components.caes.believed import Barometer
from components.caes.planning.doubts import margin_cautions, physics_cautions
from components.caes.planning.reserve.figures import ReserveFigures, reserve_of
from components.caes.planning.storage import Storage
from components.caes.settings import PlantSettings
from components.caes.trading import TradedStorage
from components.controller.gate import Business
from components.controller.planner import Planner
from components.controller.traded_plant import Case
from cosim.base.cautions import Caution
from cosim.base.clock import stamp
from cosim.base.errors import InputError
from cosim.planning.problem import Start
from cosim.runs.connection import Connection
from cosim.scenario.beliefs import as_believed
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries, common_currency
from markets import synthetic
from markets.dealing import Dealing
from markets.forecasts.cautions import Origin, scenario_cautions
from markets.forecasts.issuing import Forecasts
from markets.forecasts.scenarios import Sampler
from markets.fuel import FuelPrices, default_price_cautions
from markets.kinds import read_prices
from markets.market import Roles
from markets.price_taker import PriceTaker
from markets.trading import Outlook
from scenarios.merchant.downtime import outage_cautions
from scenarios.merchant.settings import MerchantScenario


class Setup:
    roles = Roles(bidder="controller", meter="plant")
    hedges_everything = False
    """Whether plans of any optimizer are made on scenarios, which then also hold the reserve prices."""

    def __init__(self, scenario: MerchantScenario, inputs: Inputs) -> None:
        self.scenario, self.inputs = scenario, inputs
        prices, span = self._prices()
        self.markets = markets = PriceTaker(
            scenario, prices, span, inputs, closes_gaps=scenario.forecast.close_gaps
        )
        self.clock, self.used = markets.clock, list(markets.used)
        self.currency = common_currency(scenario.currency, self.used, markets.rule_set.currency)
        self.fuel = FuelPrices.read(scenario.fuel, scenario, self.clock, self.currency, inputs)
        self.connection = Connection(scenario.grid, scenario.external, self.clock, inputs, self.roles.meter)
        self.used += self.fuel.used + self.connection.used
        self.forecasts = self._forecasts()
        self.forecasts.check_names()
        made_up = ["day-ahead prices"] if prices.synthetic and scenario.markets.trades_day_ahead else []
        self.synthetic = made_up + markets.synthetic + self.forecasts.simulated
        outages = scenario.plant.outages
        self.maintenance = outages.calendar(self.clock.zone) if outages else []
        self.failures = outages.failures(self.clock, scenario.seed) if outages else []
        self.synthetic += ["random failures"] if outages and outages.failing else []
        self.ambient_k = None
        if scenario.plant.ambient and scenario.plant.model == "thermodynamic":
            self.ambient_k = read_ambient("plant.ambient", scenario.plant.ambient, self.clock, inputs)
        self.believed = as_believed(scenario.resolved())
        """The scenario as the plans have it."""
        self.view = self._view()
        self.planner = Planner(self.view, scenario.controller, self.clock, scenario.seed)
        self.dealing = self._dealing()

    def business(self) -> Business:
        """What a trader works with: a new plant and new desks, which have not traded yet, and the planner."""
        controller, plant = self.scenario.controller, self._traded_plant()
        if not self.believed.plans_linear:
            plant.barometer = Barometer.between(self.scenario.plant, self.believed.plant)
        return Business(
            plant,
            self.markets.desks(self.dealing),
            self.planner,
            Sampler(controller.scenarios, self.forecasts),
            hedges=self.hedges_everything or any(self.planner.reads_scenarios.values()),
            learns_end_value=controller.end_value == "learned",
        )

    @cached_property
    def scenario_origins(self) -> dict[str, dict[Origin, int]]:
        """For each series of which the trader draws scenarios: on how many days they have each origin."""
        return self._origins(Sampler(self.scenario.controller.scenarios, self.forecasts))

    def _origins(self, sampler: Sampler) -> dict[str, dict[Origin, int]]:
        return sampler.origins(["day_ahead"] if self.scenario.draws_scenarios else [])

    def _dealing(self) -> Dealing:
        controller, forecast = self.scenario.controller, self.scenario.forecast
        return Dealing(
            self.view.providers,
            controller.bids,
            controller.bidding,
            controller.limit_margin,
            reserve_bids=controller.reserve_bids,
            reserve_bid_share=controller.reserve_bid_share,
            hedges_reserve=self.hedges_everything,
            foreseen=[name for name in self.markets.known() if forecast.of(name).is_perfect],
            reprices="step" in self.view.views and not self.markets.dispatches,
            learned=[name for name in self.markets.known() if forecast.of(name).is_learned],
            makes_curves=controller.optimizer == "dp",
        )

    def cautions(self, command: str) -> list[Caution]:
        found = (
            self.forecasts.cautions() + scenario_cautions(self.scenario_origins) if command == "run" else []
        )
        found += self.markets.cautions(command, self.dealing)
        if any(self.view.figures.gas_mw) and not self.markets.prices.synthetic:
            found += default_price_cautions(self.scenario.fuel, self.scenario, self.currency)
        found += physics_cautions(self.scenario.plant)
        if not (scenario := self.believed).plans_linear:
            margin_bar = scenario.controller.pressure_margin_bar
            found += margin_cautions(scenario.plant, margin_bar, "controller.pressure_margin_bar")
        if scenario.plant.outages:
            found += outage_cautions(scenario.plant.outages, self.clock, command)
        found += self.fuel.cautions_for(command, self.markets.first_gate)
        return self.scenario.plant.wording.cautions(found)

    def whole_period(self) -> Case:
        """One problem for the whole period, on the real prices and with all the maintenance."""
        edges, dispatches = self.markets.prices.edges, self.markets.dispatches
        outlook = Outlook(self.clock.start, edges, self._known(), for_dispatch=dispatches)
        start = Start(self.view.state(self.scenario.plant.initial_fill))
        plant, foreseen = self._traded_plant(), list(self.markets.known())
        plant.outages = self.maintenance
        dealing = replace(
            self.dealing, foreseen=foreseen, foresees_calls=self.scenario.controller.clairvoyant
        )
        business = Business(plant, self.markets.desks_for_one_plan(dealing), self.planner, is_rolling=False)
        for desk in business.desks:
            desk.prepare(partial(business.margins, outlook, start))
        return business.pose(outlook, start)

    def _known(self) -> dict[str, TimeSeries]:
        edges = self.markets.prices.edges
        fuel = {name: TimeSeries(edges, values, name) for name, values in self.fuel.known(edges).items()}
        return self.markets.known() | fuel

    def _traded_plant(self) -> TradedStorage:
        return TradedStorage(self.view, self.fuel, self.connection.expected())

    def _prices(self) -> tuple[TimeSeries, tuple[int, int]]:
        """All the prices there are of the first energy market, and the period. By default, all files cover that."""
        if not (files := read_prices(self.scenario.markets, self.inputs)):
            prices, span = self._made_up_prices()
            return prices.times(self.scenario.money_scale), span
        firsts, lasts = zip(*(each.span() for each in files), strict=True)
        if max(firsts) >= min(lasts):
            raise InputError(
                f"{files[0].origin} covers {stamp(firsts[0])} to {stamp(lasts[0])}, and {files[1].origin} "
                f"{stamp(firsts[1])} to {stamp(lasts[1])}. Give day-ahead and real-time prices of the same period."
            )
        return files[0], self.scenario.time.span((max(firsts), min(lasts)))

    def _made_up_prices(self) -> tuple[TimeSeries, tuple[int, int]]:
        time = self.scenario.time
        span = time.span(synthetic.default_span(time.start, time.end, time.zone))
        return synthetic.day_ahead_prices(*span, time.zone, self.scenario.seed), span

    def _forecasts(self) -> Forecasts:
        forecasts = Forecasts(self.scenario.forecast, self.clock, self.scenario.seed, self.inputs)
        self.markets.add_forecasts(forecasts, self.scenario.controller.horizon_h)
        return forecasts

    def _view(self) -> Storage:
        scenario = self.believed
        plant, margin_bar = scenario.plant, scenario.controller.pressure_margin_bar
        step_s = self.markets.step_s
        view = Storage(plant, self.scenario.plans_linear, margin_bar, step_s, self.reserve_figures(plant))
        if (end_fill := scenario.controller.end_fill or 0) > (most := view.most_fill(plant.initial_fill)):
            raise InputError(
                f"controller.end_fill ({end_fill:g}) is out of reach: the heat store is full at a fill of {most:.2f}. "
                "Lower it, or raise plant.heat_store.capacity_mwh."
            )
        return view

    def reserve_figures(self, believed: PlantSettings | None = None) -> ReserveFigures | None:
        if not (products := self.markets.products):
            return None
        return reserve_of(self.scenario.plant, products, self.markets.call_lengths_h(), believed)
