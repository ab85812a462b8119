"""The industrial world: its flow sheet, and the problem that its controller is set."""

from collections.abc import Mapping
from typing import Any

from components.controller.mpc import Mpc
from components.controller.planner import Planner
from components.industrial.flow_sheet import add_plant
from components.industrial.simulators import Receiver, Tanks
from components.industrial.views import AirPlant
from cosim.base.arrays import Floats, Ints
from cosim.planning.problem import Problem
from cosim.results.outcome import Outcome
from cosim.runs.world import World
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import common_currency
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Wiring, previous
from markets.calendar import averaged
from markets.forecasts.issuing import Forecaster
from markets.tariff import Tariff
from scenarios.industrial import data, outcome, report
from scenarios.industrial.settings import IndustrialScenario


class Industrial(World):
    Settings = IndustrialScenario
    prices_key = data.PRICES_KEY

    def __init__(self, scenario: IndustrialScenario, inputs: Inputs) -> None:
        self.scenario = scenario
        read = data.read(scenario, inputs)
        self.clock = clock = read.clock
        tariff, demand = (each.between(clock.start, clock.end) for each in (read.tariff, read.demand))
        self.tariff, self.demand = averaged(tariff, clock.edges), averaged(demand, clock.edges)
        self.used, self.currency = [tariff, demand], common_currency(scenario.currency, [tariff])
        self.windows = scenario.controller.windows(clock)
        self.forecasts = data.forecast(scenario, read, self.windows, inputs)
        made_up = ["tariff"] * tariff.synthetic + ["air demand"] * demand.synthetic
        self.synthetic = made_up + self.forecasts.simulated
        self.plant = AirPlant(scenario.plant)
        self.planner = Planner(self.plant, scenario.controller, clock, scenario.seed)

    def wire(self) -> Wiring:
        wiring = Wiring(self.clock, begin=self.clock.start)
        wiring.add("forecaster", Forecaster(self.forecasts.made))
        wiring.add(
            "controller",
            Mpc(self.planner, self.scenario.controller, self.windows, self._pose),
            forecaster="forecaster",
            tanks=previous("tanks"),
            receiver=previous("receiver"),
        )
        add_plant(wiring, self.scenario.plant, self.demand.values, command="controller")
        wiring.add("tariff", Tariff(self.tariff.values, self.clock), meter="plant")
        return wiring

    def settle(self, record: Recorder) -> Outcome:
        return outcome.settled(self, record)

    def plan(self) -> Outcome:
        return outcome.planned(self, *self.planner.plan(self.whole_problem()))

    def whole_problem(self) -> Problem:
        """The whole period as one window, with the real tariff and demand."""
        edges, plant = self.scenario.controller.edges(self.clock), self.scenario.plant
        real = {
            "tariff": averaged(self.tariff, edges).values,
            "demand": averaged(self.demand, edges).values,
        }
        return self._pose(
            edges, real, {"tanks": Tanks(plant).initial(), "receiver": Receiver(plant).initial()}
        )

    forecast_units = report.FORECAST_UNITS
    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)

    def _pose(self, edges: Ints, expected: dict[str, Floats], reports: Mapping[str, Any]) -> Problem:
        state, mode = self.plant.measured(**reports)
        prices: dict[str, Floats | float] = {
            "energy_mwh": expected["tariff"],
            "unmet_m3": -self.scenario.controller.unmet_cost,
        }
        return Problem(
            self.plant, edges, state, prices, mode, {"demand_m3_min": expected["demand"].clip(min=0)}
        )
