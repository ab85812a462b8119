"""The multi-energy world's flow sheet: a trader, the markets of a price taker, and the site."""

from dataclasses import replace

import numpy as np

from components.controller.trader import Trader
from components.multi_energy.flow_sheet import SiteMeter, add_site
from cosim.base.cautions import Caution
from cosim.base.errors import InputError
from cosim.planning.problem import Start
from cosim.planning.revenue import prices_of
from cosim.results.outcome import Outcome
from cosim.runs.sizing import Sizer
from cosim.runs.world import World
from cosim.scenario.inputs import Inputs
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Wiring, previous
from markets import own_power
from markets.forecasts.issuing import Forecaster
from markets.kinds import PRICES_KEY
from markets.trading import Outlook
from scenarios import display
from scenarios.multi_energy import outcome, report, sizing
from scenarios.multi_energy.settings import MultiEnergyScenario
from scenarios.multi_energy.setup import SiteSetup

LONGEST_PLAN_DAYS = 31


class MultiEnergy(World):
    Settings = MultiEnergyScenario
    prices_key = PRICES_KEY

    def __init__(self, scenario: MultiEnergyScenario, inputs: Inputs) -> None:
        self.setup = setup = SiteSetup(scenario, inputs)
        self.clock, self.used, self.synthetic = setup.clock, setup.used, setup.synthetic
        self.currency, self.connection = setup.currency, setup.connection

    def wire(self) -> Wiring:
        setup, scenario, markets = self.setup, self.setup.scenario, self.setup.markets
        wiring = Wiring(self.clock, begin=markets.first_gate)
        wiring.add("forecaster", Forecaster(setup.forecasts.made))
        wiring.add(
            "controller",
            Trader(setup.business(), reuses_plans=True),
            forecaster="forecaster",
            store=previous("store"),
            limits=setup.connection.news(plans_again=markets.trades_again),
            **markets.listened_to(setup.dealing),
        )
        markets.add_to(wiring, setup.roles, setup.dealing)
        # The site's levy and its audit know of no user's asset behind the meter.
        del wiring.inlets[f"{setup.roles.meter}.{own_power.FIELD}"]
        meter = SiteMeter(setup.fuel, markets.fees)
        add_site(
            wiring,
            scenario.plant,
            setup.demands(self.clock.edges),
            meter,
            command="controller",
            calls=markets.calls,
            limits=setup.connection.simulator,
        )
        setup.connection.add_to(wiring)
        return wiring

    def cautions(self, command: str) -> list[Caution]:
        return self.setup.cautions(command)

    def settle(self, record: Recorder) -> Outcome:
        return outcome.settled(self.setup, record)

    def plan(self) -> Outcome:
        setup, edges, store = self.setup, self.setup.markets.prices.edges, self.setup.scenario.plant.store
        known = setup.known(edges)
        terms = setup.known_terms(known)
        start = Start(np.array([store.initial_fill * store.capacity_mwh]))
        case = setup.business_for_one_plan().pose(Outlook(self.clock.start, edges, {}), start)
        problem = replace(
            case.problem,
            friction=None,
            prices=prices_of(terms),
            conditions={**case.problem.conditions, **known},
        )
        schedule, event = setup.planner.plan(setup.view.over_calls(problem))
        return outcome.planned(setup, terms, schedule, event, edges, np.arange(len(edges) - 1))

    def check(self, command: str) -> None:
        if command == "plan" and (days := len(self.setup.markets.auctions)) > LONGEST_PLAN_DAYS:
            raise InputError(
                f"time: {days} days are too many for one plan of this site, which takes {LONGEST_PLAN_DAYS} at most. "
                "Shorten the period, or use `cosim size`, which plans on typical days."
            )
        super().check(command)

    def size(self) -> Sizer:
        return sizing.sizer(self.setup)

    forecast_units = display.FORECAST_UNITS
    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)
