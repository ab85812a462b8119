"""The multi-energy world: its flow sheet, and what its controller is told of the markets."""

from collections.abc import Mapping

import numpy as np

from components.controller.market_terms import fuel_terms
from components.controller.planner import Planner
from components.multi_energy.flow_sheet import Meter, add_site
from components.multi_energy.trader import SiteTrader, block_begins
from components.multi_energy.view import Site
from cosim.base.arrays import Floats, Ints
from cosim.base.errors import InputError
from cosim.planning.problem import Problem
from cosim.planning.revenue import RevenueTerm, prices_of
from cosim.results.outcome import Outcome
from cosim.runs.sizing import Sizer
from cosim.runs.world import World
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import common_currency
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Wiring, previous
from markets.forecasts.issuing import Forecaster
from markets.price_taker import PRICES_KEY
from markets.reserve.products import SIGNS
from scenarios import display
from scenarios.multi_energy import outcome, report, sizing
from scenarios.multi_energy.data import Data
from scenarios.multi_energy.settings import MultiEnergyScenario

LONGEST_PLAN_DAYS = 31
MISSED_HEAT_PRICE = 1e4
"""Per MWh by which a plan fails to balance heat. It is above any energy price, and is never paid."""


class MultiEnergy(World):
    Settings = MultiEnergyScenario
    prices_key = PRICES_KEY

    def __init__(self, scenario: MultiEnergyScenario, inputs: Inputs) -> None:
        self.scenario, self.data = scenario, Data(scenario, inputs)
        self.markets, self.clock, self.used = self.data.markets, self.data.markets.clock, self.data.used
        self.forecasts = self.data.forecasts()
        self.currency = common_currency(scenario.currency, self.used)
        self.synthetic = self.data.synthetic + self.forecasts.simulated
        reserve, controller = self.markets.reserve, scenario.controller
        directions = reserve.settings.directions if reserve else {}
        self._bids = {name: each.capacity_offer or 0.0 for name, each in directions.items()}
        self._calls = reserve.expected_calls() if reserve else {}
        self.call_shares = {name: share for name, (share, _) in self._calls.items()}
        self.site = Site(scenario.plant, controller.formulation, controller.max_offer_mw, self.call_shares)
        self.planner = Planner(self.site, controller, self.clock, scenario.seed)
        for key, reads_scenarios in self.planner.reads_scenarios.items():
            if reserve and not reads_scenarios:
                name = getattr(controller, key)
                raise InputError(
                    f"controller.{key}: '{name}' would plan on the mean call, and offer reserve that the site "
                    "cannot deliver. Use 'stochastic', or set markets.reserve=none."
                )

    def wire(self) -> Wiring:
        scenario, markets, reserve = self.scenario, self.markets, self.markets.reserve
        wiring = Wiring(self.clock, begin=markets.first_gate)
        wiring.add("forecaster", Forecaster(self.forecasts.made))
        auctions = markets.auctions, reserve.auctions if reserve else []
        wiring.add(
            "controller",
            SiteTrader(self.planner, self.site, self.terms, *auctions, self._bids),
            forecaster="forecaster",
            store=previous("store"),
            reserve=previous("reserve") if reserve else None,
        )
        markets.add_to(wiring, bidder="controller", meter="plant")
        demands, meter = (
            self.data.demands(self.clock.edges),
            Meter(scenario.fuel, scenario.markets.day_ahead.levy),
        )
        add_site(wiring, scenario.plant, demands, meter, command="controller", calls=markets.calls)
        return wiring

    def settle(self, record: Recorder) -> Outcome:
        return outcome.settled(self, record)

    def plan(self) -> Outcome:
        edges, store = self.markets.prices.edges, self.scenario.plant.store
        known = self.known(edges)
        terms = self.terms(known["day_ahead"], known)
        if self.markets.reserve:
            known |= {
                "block_begins": block_begins(edges, self.markets.reserve.blocks),
                "open": np.ones(len(edges) - 1),
            }
        state = np.array([store.initial_fill * store.capacity_mwh])
        problem = Problem(self.site, edges, state, prices_of(terms), 0, known)
        schedule, event = self.planner.plan(self.site.over_calls(problem))
        return outcome.planned(self, terms, schedule, event, edges, np.arange(len(edges) - 1))

    def check(self, command: str) -> None:
        if command == "plan" and (days := len(self.markets.auctions)) > LONGEST_PLAN_DAYS:
            raise InputError(
                f"time: {days} days are too many for one plan of this site, which takes {LONGEST_PLAN_DAYS} at most. "
                "Shorten the period, or use `cosim size`, which plans on typical days."
            )
        super().check(command)

    def size(self) -> Sizer:
        return sizing.sizer(self)

    forecast_units = display.FORECAST_UNITS
    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)

    def known(self, edges: Ints) -> dict[str, Floats]:
        """The real prices and demands in each step, and what the site's bid for reserve capacity is paid."""
        series = {"day_ahead": self.markets.prices.at(edges[:-1]), **self.data.demands(edges)}
        if reserve := self.markets.reserve:
            for name, bid in self._bids.items():
                highest = reserve.capacity_prices[name].at(edges[:-1])
                paid = highest if reserve.rules.capacity_pricing == "marginal" else bid
                series[f"{name}_price"] = np.where(bid <= highest, paid, 0.0)
        return series

    def terms(self, prices: Floats, known: Mapping[str, Floats] | None = None) -> list[RevenueTerm]:
        """Unless its price is known, reserve capacity is expected to fetch the bid."""
        terms = [
            RevenueTerm("day_ahead", "sold_mwh", 1.0, prices),
            RevenueTerm("levy", "bought_mwh", -1.0, self.scenario.markets.day_ahead.levy),
            *fuel_terms(self.scenario.fuel),
            RevenueTerm(None, "missed_mwh", -1.0, MISSED_HEAT_PRICE),
        ]
        for name, bid in self._bids.items():
            terms.append(
                RevenueTerm("reserve_capacity", f"{name}_mw_h", 1.0, known[f"{name}_price"] if known else bid)
            )
            terms.append(RevenueTerm("reserve_energy", f"{name}_mwh", SIGNS[name], self._calls[name][1]))
        return [term for term in terms if np.any(term.price)]
