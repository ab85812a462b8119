"""The multi-energy world: its flow sheet, and what its controller is told of the markets."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from components.controller.planner import Planner
from components.controller.terms import Term, prices_of
from components.multi_energy.flow_sheet import Meter, add_site
from components.multi_energy.trader import SiteTrader, block_begins
from components.multi_energy.view import Site
from cosim import plugins
from cosim.arrays import Floats, Ints
from cosim.errors import InputError
from cosim.inputs import Inputs
from cosim.planning import Problem
from cosim.recorder import Recorder
from cosim.series.timeseries import common_currency
from cosim.sizing import Sizer
from cosim.uncertainty import ScenarioOptimizer
from cosim.wiring import Wiring, previous
from cosim.world import Outcome, World
from markets import calendar
from markets.day_ahead import DayAhead
from markets.forecasts import Forecaster
from markets.real_time import RealTime
from markets.reserve.products import SIGNS, Direction
from scenarios.multi_energy import outcome, report, sizing
from scenarios.multi_energy.data import PRICES_KEY, Data
from scenarios.multi_energy.settings import MultiEnergyScenario

if TYPE_CHECKING:
    pass

LONGEST_PLAN_DAYS = 31
MISSED_HEAT_PRICE = 1e4
"""Per MWh by which a plan fails to balance heat. It is above any energy price, and is never paid."""


class MultiEnergy(World):
    Settings = MultiEnergyScenario
    prices_key = PRICES_KEY

    def __init__(self, scenario: MultiEnergyScenario, inputs: Inputs) -> None:
        self.scenario, self.data = scenario, Data(scenario, inputs)
        self.clock, self.prices, self.reserve = self.data.clock, self.data.prices, self.data.reserve_market()
        self.auctions = calendar.daily_auctions(
            self.clock, self.prices.edges, scenario.markets.day_ahead.gate
        )
        self.first_auctions = self.reserve.auctions if self.reserve else self.auctions
        if self.reserve and self.reserve.auctions[0].published > self.auctions[0].gate:
            raise InputError("markets.reserve.gate: must be an hour or more before markets.day_ahead.gate.")
        self.forecasts = self.data.forecasts(self.auctions, self.first_auctions)
        self.currency, self.estimated = (
            common_currency(scenario.currency, self.data.used),
            scenario.estimates_in_use(),
        )
        self.synthetic = self.data.synthetic + self.forecasts.simulated
        self._expect_reserve()
        controller = scenario.controller
        self.site = Site(scenario.plant, controller.formulation, controller.max_offer_mw, self.call_shares)
        self.planner = Planner(self.site, controller, self.clock, scenario.seed)
        for key, name in (("optimizer", controller.optimizer), ("fallback", controller.fallback)):
            if self.reserve and name and not issubclass(plugins.find("optimizers", name), ScenarioOptimizer):
                raise InputError(
                    f"controller.{key}: '{name}' would plan on the mean call, and offer reserve that the site "
                    "cannot deliver. Use 'stochastic', or set markets.reserve=none."
                )

    def wire(self) -> Wiring:
        scenario, markets, reserve = self.scenario, self.scenario.markets, self.reserve
        wiring = Wiring(self.clock, begin=self.first_auctions[0].gate)
        calls = {"calls": "calls"} if reserve else {}
        awards = {"reserve": previous("reserve")} if reserve else {}
        trader = SiteTrader(
            self.planner, self.site, self.terms, self.auctions, reserve.auctions if reserve else [], self.bids
        )
        wiring.add("forecaster", Forecaster(self.forecasts.made))
        wiring.add("controller", trader, forecaster="forecaster", store=previous("store"), **awards)
        wiring.add("day_ahead", DayAhead(self.prices, self.auctions), bidder="controller")
        if reserve:
            reserve.add_to(wiring, bidder="controller")
        meter = Meter(scenario.fuel, markets.day_ahead.levy)
        add_site(
            wiring, scenario.plant, self.data.demands(self.clock.edges), meter, command="controller", **calls
        )
        real_time = RealTime(
            self.clock, markets.real_time.spread, self.data.imbalance_prices, markets.reserve
        )
        wiring.add("real_time", real_time, meter="plant", day_ahead="day_ahead", **calls)
        return wiring

    def settle(self, record: Recorder) -> Outcome:
        return outcome.settled(self, record)

    def plan(self) -> Outcome:
        edges, store = self.prices.edges, self.scenario.plant.store
        known = self.known(edges)
        terms = self.terms(known["day_ahead"], known)
        if self.reserve:
            known |= {
                "block_begins": block_begins(edges, self.reserve.blocks),
                "open": np.ones(len(edges) - 1),
            }
        state = np.array([store.initial_fill * store.capacity_mwh])
        problem = Problem(self.site, edges, state, prices_of(terms), 0, known)
        schedule, event = self.planner.plan(self.site.over_calls(problem))
        return outcome.planned(self, terms, schedule, event, edges, np.arange(len(edges) - 1))

    def check(self, command: str) -> None:
        if command == "plan" and (days := len(self.auctions)) > LONGEST_PLAN_DAYS:
            raise InputError(
                f"time: {days} days are too many for one plan of this site, which takes {LONGEST_PLAN_DAYS} at most. "
                "Shorten the period, or use `cosim size`, which plans on typical days."
            )
        super().check(command)

    def size(self) -> Sizer:
        return sizing.sizer(self)

    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)

    def known(self, edges: Ints) -> dict[str, Floats]:
        """The real prices and demands in each step, and what the site's bid for reserve capacity is paid."""
        series = {"day_ahead": self.prices.at(edges[:-1]), **self.data.demands(edges)}
        if reserve := self.reserve:
            for name, bid in self.bids.items():
                highest = reserve.capacity_prices[name].at(edges[:-1])
                paid = highest if reserve.rules.capacity_pricing == "marginal" else bid
                series[f"{name}_price"] = np.where(bid <= highest, paid, 0.0)
        return series

    def terms(self, prices: Floats, known: Mapping[str, Floats] | None = None) -> list[Term]:
        """Unless its price is known, reserve capacity is expected to fetch the bid."""
        fuel = self.scenario.fuel
        terms = [
            Term("day_ahead", "sold_mwh", 1.0, prices),
            Term("levy", "bought_mwh", -1.0, self.scenario.markets.day_ahead.levy),
            Term("gas", "gas_mwh", -1.0, fuel.gas_price),
            Term("co2", "gas_mwh", -fuel.co2_t_per_mwh, fuel.co2_price),
            Term(None, "missed_mwh", -1.0, MISSED_HEAT_PRICE),
        ]
        for name, bid in self.bids.items():
            terms.append(
                Term("reserve_capacity", f"{name}_mw_h", 1.0, known[f"{name}_price"] if known else bid)
            )
            terms.append(Term("reserve_energy", f"{name}_mwh", SIGNS[name], self._call_prices[name]))
        return [term for term in terms if np.any(term.price)]

    def _expect_reserve(self) -> None:
        """For each direction the bid for capacity, how often the site is called, and at what price."""
        self.bids: dict[Direction, float] = {}
        self.call_shares: dict[Direction, float] = {}
        self._call_prices: dict[Direction, float] = {}
        if not (reserve := self.reserve):
            return
        for name, direction in reserve.settings.directions.items():
            self.bids[name] = direction.capacity_offer or 0.0
            self.call_shares[name], price = reserve.statistics[name].for_offer(name, direction.energy_offer)
            marginal = reserve.rules.energy_pricing == "marginal"
            self._call_prices[name] = price if marginal else direction.energy_offer
