"""The nodal world: its flow sheet."""

from functools import partial

import numpy as np

from components.caes.flow_sheet import add_plant, store_of
from components.caes.linear_store import MarketStore
from components.caes.meter import Meter
from components.caes.planning.doubts import margin_cautions, physics_cautions
from components.caes.sheet.cycle import FREE_FUEL, Nominal, measured, metered
from cosim.base.cautions import Caution
from cosim.base.clock import MINUTE
from cosim.base.errors import InputError
from cosim.results.outcome import Outcome
from cosim.runs.world import World
from cosim.scenario.inputs import Inputs
from cosim.scenario.sheet import Sheet
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Link, Wiring, previous
from markets.calendar import Auction
from markets.forecasts.issuing import Forecaster
from markets.nodal.conditions import Conditions
from markets.nodal.simulators.day_ahead import NodalDayAhead
from markets.nodal.simulators.make_whole import MakeWhole
from markets.nodal.simulators.real_time import RealTime
from markets.nodal.simulators.recommitment import Recommitment
from markets.nodal.simulators.settlement import NodalReserve, NodalSettlement
from markets.nodal.simulators.short_term import ShortTerm
from scenarios.nodal import cautions, outcome, report
from scenarios.nodal.settings import NodalScenario
from scenarios.nodal.setup import NodalSetup


class Nodal(World):
    Settings = NodalScenario
    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)

    def __init__(self, scenario: NodalScenario, inputs: Inputs) -> None:
        self.setup = setup = NodalSetup(scenario, inputs)
        self.clock, self.currency = setup.clock, setup.currency
        self.used = [*setup.actual.values(), *setup.fuel.used, *setup.fees.used]
        self.synthetic = setup.synthetic
        if setup.plant:
            self.connection = setup.connection
            self.used += setup.connection.used

    def wire(self) -> Wiring:
        setup, scenario, system, clock = self.setup, self.setup.scenario, self.setup.system, self.clock
        load_mw = [setup.actual_mw(each.name, clock.edges) for each in system.loads]
        wind_mw = [setup.actual_mw(farm.name, clock.edges) for farm in system.farms]
        wiring = Wiring(clock, begin=setup.auctions[0].gate)
        wiring.add("forecaster", Forecaster(setup.forecasts.made))
        wiring.add("system", Conditions(system, clock, load_mw, wind_mw, scenario.outages, scenario.seed))
        measured = self._add_plant(wiring)
        fuel_cost, connection = setup.fuel.expected_cost_per_mwh, setup.connection
        # The markets hear of limits only if the operator gives some notice. Otherwise the plant just falls short.
        limits = (
            connection.simulator if setup.plant and (connection.is_given or connection.is_announced) else None
        )
        day_ahead = NodalDayAhead(
            system,
            scenario.markets,
            setup.auctions,
            clock,
            lambda each: fuel_cost(each.gate),
            connection.expected(),
        )
        wiring.add(
            "day_ahead", day_ahead, forecaster="forecaster", system="system", limits=limits, **measured
        )
        self._add_real_time(wiring, limits, measured)
        wiring.add("reserve", NodalReserve(system, clock), day_ahead="day_ahead", real_time="real_time")
        if scenario.markets.make_whole:
            wiring.add("make_whole", MakeWhole(system, clock), day_ahead="day_ahead", real_time="real_time")
        return wiring

    def cautions(self, command: str) -> list[Caution]:
        setup = self.setup
        found = []
        if command == "run":
            found += setup.forecasts.cautions() + cautions.of_rules(setup.system, setup.scenario.markets)
        if (plant := setup.plant) and plant.model == "thermodynamic":
            found += physics_cautions(plant.physical())
            found += margin_cautions(plant.physical(), plant.pressure_margin_bar, "plant.pressure_margin_bar")
        if setup.plant and setup.fees.used:
            text = "The plant's offers have the period's mean of each file in [fees], though it pays them as they come."
            found.append(Caution("mean_fees", text))
        return found + setup.cautions + setup.fuel.cautions_for(command, setup.auctions[0].gate)

    def settle(self, record: Recorder) -> Outcome:
        return outcome.settled(self.setup, record)

    def plan(self) -> Outcome:
        """The day-ahead market alone, a day at a time, knowing the actual load, wind and fuel prices."""
        setup, store = self.setup, self.setup.system.store
        market = NodalDayAhead(
            setup.system,
            setup.scenario.markets,
            setup.auctions,
            self.clock,
            self._real_fuel_cost,
            setup.connection.expected(),
        )
        level_mwh = setup.plant.initial_fill * store.capacity_mwh if setup.plant and store else 0.0
        events = []
        for issue, auction in zip(setup.issues, setup.auctions, strict=True):
            edges = issue.edges
            known = {name: (edges.tolist(), setup.actual_mw(name, edges).tolist()) for name in setup.actual}
            results = market.clear(auction, known, [], level_mwh)
            stamp = {"time_utc": auction.gate, "source": "day_ahead"}
            events += [stamp | each for each in results["events"]]
            level_mwh = results["clearing"]["level_mwh"][-1]
        return outcome.planned(setup, market.schedule, events)

    def _add_real_time(self, wiring: Wiring, limits: str | None, measured: dict[str, Link]) -> None:
        """Add the dispatch, and the commitments during the day if there are any."""
        setup, system, markets, clock = self.setup, self.setup.system, self.setup.scenario.markets, self.clock
        fuel_cost, expected = setup.fuel.expected_cost_per_mwh, setup.connection.expected
        product_s = markets.day_ahead.product_min * MINUTE
        smooth = [name for name, series in setup.actual.items() if np.diff(series.edges).max() < product_s]
        short_term = partial(ShortTerm, system, clock, markets.real_time.error_memory_h, smooth)
        heard: dict[str, str | Link | None] = {"day_ahead": "day_ahead", "system": "system", "limits": limits}
        heard |= measured
        if markets.recommitment.horizon_h:
            operator = Recommitment(
                system, markets, clock, setup.products, short_term(), fuel_cost, expected()
            )
            wiring.add(
                "recommitment", operator, forecaster="forecaster", real_time=previous("real_time"), **heard
            )
            heard["recommitment"] = "recommitment"
        looks_ahead = bool(markets.real_time.lookahead_intervals)
        real_time = RealTime(
            system,
            markets,
            clock,
            bool(setup.scenario.outages.line_mttf_h),
            fuel_cost,
            expected() if limits else None,
            short_term() if looks_ahead else None,
        )
        wiring.add("real_time", real_time, forecaster="forecaster" if looks_ahead else None, **heard)

    @staticmethod
    def sheet(scenario: NodalScenario) -> Sheet:
        if not (plant := scenario.plant) or not plant.size:
            raise InputError("plant: this scenario has no plant to measure.")
        if plant.model == "thermodynamic":
            return measured(plant.physical())
        store = plant.linear.times(plant.size)

        def add(wiring: Wiring, command: str) -> None:
            wiring.add("store", MarketStore(store, 0, 0), command=command)
            wiring.add("plant", Meter(FREE_FUEL), order="store", store="store")

        return metered(Nominal.of_linear(store), add, "store")

    def _real_fuel_cost(self, auction: Auction) -> float:
        return float(np.mean(self.setup.fuel.cost_per_mwh(auction.edges[[0, -1]])))

    def _add_plant(self, wiring: Wiring) -> dict[str, Link]:
        """Add the plant, if there is one. Returns the link by which the markets measure its store."""
        plant, fuel = self.setup.plant, self.setup.fuel
        if not plant:
            return {}
        limits = self.setup.connection.simulator
        self.setup.connection.add_to(wiring)
        wiring.add("settlement", NodalSettlement(), meter="plant", real_time="real_time")
        if plant.model == "thermodynamic":
            add_plant(
                wiring, plant.physical(), fuel, command="real_time", limits=limits, fees=self.setup.fees
            )
            return {"store": previous(store_of(plant.physical()))}
        store = MarketStore(plant.linear.times(plant.size), plant.initial_fill, self.clock.start)
        wiring.add("store", store, command="real_time", limits=limits)
        wiring.add("plant", Meter(fuel, self.setup.fees), order="store", store="store")
        return {"store": previous("store")}
