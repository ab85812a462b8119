"""The merchant's own wiring, with an agent in the trader's place."""

from components.caes.for_agents import AgentStorage
from components.caes.trading import TradedStorage
from components.controller.agent.seat import AgentSeat
from cosim.base.cautions import Caution
from cosim.results.outcome import Outcome
from cosim.runs.seat import CONTROLLER, SeatTerms
from cosim.runs.world import World
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Wiring
from markets.kinds import PRICES_KEY, REAL_TIME_KEY
from scenarios.merchant import report
from scenarios.merchant.setup import Setup

AGENT = Caution(
    "agent",
    "An agent traded this plant, so nothing was planned. scenario.toml does not hold the agent, and would run our own "
    "trader over the same period. The table `orders` has all that the agent sent.",
)
OF_OUR_TRADER = ("large_margin", "no_curves", "order_not_allowed")
"""The kinds of caution, of those known before a run, that are about plans and bids which an agent does not make."""


class WithAgent(World):
    prices_key, other_prices_keys = PRICES_KEY, (REAL_TIME_KEY,)

    def __init__(self, home: World, setup: Setup, terms: SeatTerms) -> None:
        """`home` is the merchant's world, and `setup` is that world's."""
        self._home, self._setup, self._terms = home, setup, terms
        self.clock, self.currency = home.clock, home.currency
        self.used, self.synthetic, self.connection = home.used, home.synthetic, setup.connection

    def wire(self) -> Wiring:
        setup, wiring = self._setup, self._home.wire()
        scenario, markets = setup.scenario, setup.markets
        can_be_hindered = bool(scenario.plant.outages or setup.connection.is_limited)
        storage = TradedStorage(setup.view, setup.fuel, setup.connection.expected())
        has_air = scenario.plant.model != "linear"
        plant = AgentStorage(storage, setup.fuel, has_air, can_be_hindered, scenario.plant.wording)
        brokers = markets.brokers(setup.dealing)
        self._seat = AgentSeat(plant, brokers, self.clock, markets.step_s, scenario.money_scale, self._terms)
        wiring.simulators[CONTROLLER].model = self._seat
        return wiring

    def cautions(self, command: str) -> list[Caution]:
        return [AGENT, *(each for each in self._home.cautions(command) if each.kind not in OF_OUR_TRADER)]

    def settle(self, record: Recorder) -> Outcome:
        outcome = self._home.settle(record)
        outcome.take_as_unplanned()
        outcome.figures["optimizer"] = "agent"
        outcome.cautions = [each for each in outcome.cautions if each.kind != "idle_plant"]
        series = outcome.timeseries
        if hours := self._seat.oversold_h(series["scheduled_mw"] - series.get("called_mw", 0.0)):
            text = (
                f"For {hours:,.3g} hours the agent had traded more than the plant's power, with the reserve that it "
                "held. A real operator would not accept that, so no plant could earn this profit."
            )
            outcome.cautions.append(Caution("oversold", text))
        return outcome

    def obstacles_to_comparing(self, outcome: Outcome) -> dict[str, bool]:
        return {"an agent traded the plant.": True}

    def plan(self) -> Outcome:
        return self._home.plan()

    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)
