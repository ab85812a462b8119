"""The merchant's own wiring, with gauges for a host and, unless it trades, the host's set-points for a trader."""

from components.caes.control.plant_control import PlantControl
from components.caes.flow_sheet import store_of
from cosim.base.cautions import Caution
from cosim.results.outcome import Outcome
from cosim.runs.visit import GAUGES, ORDERS, Terms
from cosim.runs.world import World
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Wiring
from markets.forecasts.settings import ForecastSettings
from markets.kinds import PRICES_KEY, REAL_TIME_KEY
from scenarios.merchant import report
from scenarios.merchant.guest.simulators import Booking, Gauges, Relay
from scenarios.merchant.settings import MerchantScenario
from scenarios.merchant.setup import Setup

AS_SOLD = Caution(
    "followed_setpoints",
    "This plant followed set-points, so its controller, forecasts and any intraday or reserve market were not used. "
    "The cash counts each set-point as traded at the day-ahead price, and what the plant did otherwise as imbalance.",
)
AS_METERED = Caution(
    "followed_setpoints",
    "This plant followed set-points, so its controller and forecasts were not used. The cash counts all that its "
    "meter saw at the real-time price, which the plant does not move.",
)
FORESEEN = Caution(
    "foreseen_setpoints",
    "Each set-point counted as known in time, so no start from rest had to wait for its run-up. "
    "For orders that come without warning, set notice_s=0.",
)


def without_trading(scenario: MerchantScenario) -> MerchantScenario:
    """Only the first market's and the imbalance prices are left, to value what a plant does on set-points."""
    markets = scenario.markets
    real_time = markets.real_time.model_copy(update={"trade": not markets.trades_day_ahead})
    markets = markets.model_copy(update={"intraday": None, "reserve": None, "reserves": {}})
    if markets.is_dispatched:
        markets = markets.model_copy(update={"real_time": real_time})
    return scenario.model_copy(update={"markets": markets, "forecast": ForecastSettings()})


class Guest(World):
    prices_key, other_prices_keys = PRICES_KEY, (REAL_TIME_KEY,)

    def __init__(self, home: World, setup: Setup, terms: Terms) -> None:
        """`home` is the merchant's world, and `setup` is that world's."""
        self._home, self._setup, self._terms = home, setup, terms
        self.clock, self.currency = home.clock, home.currency
        self.used, self.synthetic, self.connection = home.used, home.synthetic, setup.connection
        setup.connection.open_to_a_host()

    def wire(self) -> Wiring:
        wiring, scenario, terms = self._home.wire(), self._setup.scenario, self._terms
        wiring.add(GAUGES, Gauges(), orders=ORDERS, meter="plant", store=store_of(scenario.plant))
        if terms.trades:
            return wiring
        del wiring.simulators["forecaster"]
        relay = Relay(self.clock.start, terms.notice_s or 0, bool(scenario.plant.electrolyzer))
        wiring.add("controller", relay, orders=ORDERS)
        if scenario.markets.trades_day_ahead:
            booking = Booking(
                self.clock, self._setup.markets.prices, scenario.markets.day_ahead.impact_per_gw
            )
            wiring.add("day_ahead", booking, schedule="controller")
        if terms.notice_s is None:
            control = wiring.simulators["unit"].model
            assert isinstance(control, PlantControl)
            control.count_orders_as_foreseen()
        return wiring

    def cautions(self, command: str) -> list[Caution]:
        if self._terms.trades:
            return self._home.cautions(command)
        of_plans = ("perfect_forecast", "large_margin")
        found = [each for each in self._home.cautions(command) if each.kind not in of_plans]
        has_run_up = self._setup.scenario.plant.model != "linear"
        valued = AS_METERED if self._setup.markets.dispatches else AS_SOLD
        return [valued, *([FORESEEN] if self._terms.notice_s is None and has_run_up else []), *found]

    def settle(self, record: Recorder) -> Outcome:
        outcome = self._home.settle(record)
        if not self._terms.trades:
            outcome.take_as_unplanned()
            outcome.figures |= {"optimizer": None, "forecast_error": {}}
            outcome.tables.pop("forecasts", None)
            outcome.cautions = [each for each in outcome.cautions if each.kind != "idle_plant"]
        return outcome

    def obstacles_to_comparing(self, outcome: Outcome) -> dict[str, bool]:
        return {
            "the plant followed another world's set-points.": not self._terms.trades,
            "the mosaik world ended before the period.": bool(outcome.edges[-1] < self.clock.end),
        }

    def plan(self) -> Outcome:
        return self._home.plan()

    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)
