"""What a merchant scenario comes to before anything is simulated: its data, forecasts and planning view."""

from components.ambient import read_ambient
from components.caes.planning.doubts import margin_cautions, physics_cautions
from components.caes.planning.reserve.figures import Reserve, reserve_of
from components.caes.planning.storage import Storage
from components.caes.trading import TradedStorage
from components.controller.gate import Business
from components.controller.planner import Planner
from components.controller.traded_plant import Case
from cosim.base.cautions import Caution
from cosim.base.errors import InputError
from cosim.planning.problem import Start
from cosim.runs.connection import Connection
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries, common_currency
from markets import synthetic
from markets.day_ahead.desk import DayAheadDesk, PriceDependentDesk
from markets.forecasts.issuing import Forecasts
from markets.forecasts.scenarios import Sampler
from markets.fuel import FuelPrices, default_price_cautions
from markets.price_taker import PRICES_KEY, PriceTaker
from markets.reserve.cautions import reserve_cautions
from markets.reserve.desk import ReserveDesk, sizes_of
from markets.trading import Desk, Outlook
from scenarios.merchant.downtime import outage_cautions
from scenarios.merchant.settings import MerchantScenario


class Setup:
    meter = "plant"
    """The simulator whose energy the markets settle."""
    hedges_everything = False
    """Whether plans of any optimizer are made on scenarios, which then also hold the reserve prices."""

    def __init__(self, scenario: MerchantScenario, inputs: Inputs) -> None:
        self.scenario, self.inputs = scenario, inputs
        prices, span = self._prices()
        self.markets = markets = PriceTaker(scenario.markets, prices, span, scenario, inputs)
        self.clock, self.used = markets.clock, list(markets.used)
        self.currency = common_currency(scenario.currency, self.used)
        self.fuel = FuelPrices.read(scenario.fuel, scenario, self.clock, self.currency, inputs)
        self.connection = Connection(scenario.grid, scenario.external, self.clock, inputs, self.meter)
        self.used += self.fuel.used + self.connection.used
        self.forecasts = self._forecasts()
        self.forecasts.check_names()
        made_up = ["day-ahead prices"] if markets.prices.synthetic else []
        self.synthetic = made_up + markets.synthetic + self.forecasts.simulated
        outages = scenario.plant.outages
        self.maintenance = outages.calendar(self.clock.zone) if outages else []
        self.failures = outages.failures(self.clock, scenario.seed) if outages else []
        self.synthetic += ["random failures"] if outages and outages.failing else []
        self.ambient_k = None
        if scenario.plant.ambient and scenario.plant.model == "thermodynamic":
            self.ambient_k = read_ambient("plant.ambient", scenario.plant.ambient, self.clock, inputs)
        self.view = self._view()
        self.planner = Planner(self.view, scenario.controller, self.clock, scenario.seed)

    def business(self, clairvoyant: bool = False, knows_prices: bool = False) -> Business:
        """A fresh one, which has not traded yet. A clairvoyant one knows the reserve calls of the whole period."""
        scenario, markets, controller, plant = (
            self.scenario,
            self.markets,
            self.scenario.controller,
            self._traded_plant(),
        )
        sampler = Sampler(controller.scenarios, self.forecasts)
        impact_per_gw = scenario.markets.day_ahead.impact_per_gw
        day_ahead = DayAheadDesk(markets.auctions, impact_per_gw, controller.limit_margin)
        if controller.bids != "quantities":
            day_ahead = PriceDependentDesk(
                markets.auctions, impact_per_gw, controller.bids, controller.bidding, sampler
            )
        desks: list[Desk] = [day_ahead, *markets.other_desks()]
        if markets.reserve:
            foreseen = [
                name
                for name in markets.reserve.depths
                if knows_prices or not sampler.scale(f"reserve_{name}")
            ]
            desk = ReserveDesk(
                markets.reserve,
                plant.reserve_providers,
                controller.reserve_bid_share,
                self.hedges_everything,
                scenario.reserve_bids,
                foreseen,
            )
            if clairvoyant:
                desk.calls = markets.reserve.foreseen_calls(markets.prices.edges, desk.sizes)
            desks.append(desk)
        hedges = self.hedges_everything or any(self.planner.reads_scenarios.values())
        return Business(
            plant, desks, self.planner, sampler if hedges else None, controller.end_value == "learned"
        )

    def cautions(self, command: str) -> list[Caution]:
        found = self.forecasts.cautions() + self.markets.cautions() if command == "run" else []
        if market := self.markets.reserve:
            found += reserve_cautions(
                market, sizes_of(self._traded_plant().reserve_providers), command == "run"
            )
        if any(self.view.figures.gas_mw) and not self.markets.prices.synthetic:
            found += default_price_cautions(self.scenario.fuel, self.scenario, self.currency)
        found += physics_cautions(self.scenario.plant)
        if not (scenario := self.scenario.resolved()).plans_linear:
            margin_bar = scenario.controller.pressure_margin_bar
            found += margin_cautions(scenario.plant, margin_bar, "controller.pressure_margin_bar")
        if scenario.plant.outages:
            found += outage_cautions(scenario.plant.outages, self.clock, command)
        return found + self.fuel.cautions_for(command, self.markets.first_gate)

    def whole_period(self) -> Case:
        """One problem for the whole period, on the real prices and with all the maintenance."""
        outlook = Outlook(self.clock.start, self.markets.prices.edges, self._known())
        start = Start(self.view.state(self.scenario.plant.initial_fill))
        business = self.business(self.scenario.controller.clairvoyant, knows_prices=True)
        assert isinstance(business.plant, TradedStorage)
        business.plant.outages = self.maintenance
        return business.pose(outlook, start)

    def _known(self) -> dict[str, TimeSeries]:
        edges = self.markets.prices.edges
        fuel = {name: TimeSeries(edges, values, name) for name, values in self.fuel.known(edges).items()}
        return self.markets.known() | fuel

    def _traded_plant(self) -> TradedStorage:
        return TradedStorage(self.view, self.fuel, self.connection.expected())

    def _prices(self) -> tuple[TimeSeries, tuple[int, int]]:
        """All the day-ahead prices there are, and the period."""
        if not (source := self.scenario.markets.day_ahead.prices):
            prices, span = self._made_up_prices()
            return prices.times(self.scenario.money_scale), span
        prices = self.inputs.series(PRICES_KEY, source, "price")
        return prices, self.scenario.time.span(prices.span())

    def _made_up_prices(self) -> tuple[TimeSeries, tuple[int, int]]:
        time = self.scenario.time
        span = time.span(synthetic.default_span(time.start, time.end, time.zone))
        return synthetic.day_ahead_prices(*span, time.zone, self.scenario.seed), span

    def _forecasts(self) -> Forecasts:
        forecasts = Forecasts(self.scenario.forecast, self.clock, self.scenario.seed, self.inputs)
        self.markets.add_forecasts(forecasts, self.scenario.controller.horizon_h)
        return forecasts

    def _view(self) -> Storage:
        scenario = self.scenario.resolved()
        plant, margin_bar = scenario.plant, scenario.controller.pressure_margin_bar
        step_s = self.markets.step_s
        view = Storage(plant, self.scenario.plans_linear, margin_bar, step_s, self._reserve_figures())
        if (end_fill := scenario.controller.end_fill or 0) > (most := view.most_fill(plant.initial_fill)):
            raise InputError(
                f"controller.end_fill ({end_fill:g}) is out of reach: the heat store is full at a fill of {most:.2f}. "
                "Lower it, or raise plant.heat_store.capacity_mwh."
            )
        return view

    def _reserve_figures(self) -> Reserve | None:
        if not (market := self.markets.reserve):
            return None
        run_h = {name: each.run_h for name, each in market.statistics.items()}
        return reserve_of(
            self.scenario.plant, market.rules, market.blocks, run_h, market.settings.offer_by_stopping
        )
