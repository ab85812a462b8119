"""The nodal world: its data, and its flow sheet."""

from dataclasses import replace

import numpy as np

from components.caes.flow_sheet import add_plant, store_of
from components.caes.market_store import MarketStore
from components.caes.meter import Meter
from cosim.base.clock import DAY, HOUR, MINUTE
from cosim.base.errors import InputError
from cosim.results.outcome import Outcome
from cosim.runs.world import World
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Link, Wiring, previous
from markets import calendar
from markets.forecasts.issuing import Forecast, Forecaster, Forecasts, Issue
from markets.nodal.conditions import Conditions
from markets.nodal.day_ahead import LOAD, DayAhead
from markets.nodal.profiles import means
from markets.nodal.real_time import RealTime
from markets.nodal.settlement import Reserve, Settlement
from scenarios.nodal import data, outcome, report
from scenarios.nodal.settings import NodalScenario

DISPATCH_MIN = 5


class Nodal(World):
    Settings = NodalScenario

    def __init__(self, scenario: NodalScenario, inputs: Inputs) -> None:
        self.scenario, self.currency = scenario, scenario.currency or "USD"
        self.system = data.power_system(scenario, inputs)
        self.plant = scenario.plant if self.system.store else None
        series = data.given_series(scenario, inputs)
        self._set_clock([each.actual for each in series.values()])
        series |= data.made_up_series(scenario, self.system.network, self.clock)
        start, end = self.clock.start, self.clock.end
        self.actual = {name: each.actual.between(start, end) for name, each in series.items()}
        self.used = list(self.actual.values())
        if (load := self.actual[LOAD]).values.min() < 0:
            raise InputError(
                f"{load.origin}: the load is negative at {self.clock.label(load.edges[load.values.argmin()])}."
            )
        self.forecasts = Forecasts(scenario.forecast, self.clock, scenario.seed, inputs)
        for name, each in series.items():
            self._forecast(name, each)
        self.forecasts.check_names()
        made_up = ["wind"] * any(each.synthetic for each in self.actual.values())
        self.synthetic = made_up + self.forecasts.simulated

    def wire(self) -> Wiring:
        scenario, clock, system = self.scenario, self.clock, self.system
        names = [LOAD, *(farm.name for farm in system.farms)]
        actual_mw = np.column_stack([means(self.actual[name], clock.edges) for name in names])
        wiring = Wiring(clock, begin=self.auctions[0].gate)
        wiring.add("forecaster", Forecaster(self.forecasts.made))
        wiring.add(
            "system",
            Conditions(system, clock, actual_mw[:, 0], actual_mw[:, 1:], scenario.outages, scenario.seed),
        )
        measured = self._add_plant(wiring)
        day_ahead = DayAhead(system, scenario.markets, self.auctions, clock)
        wiring.add("day_ahead", day_ahead, forecaster="forecaster", system="system", **measured)
        real_time = RealTime(system, scenario.markets, clock, bool(scenario.outages.line_mttf_h))
        wiring.add("real_time", real_time, day_ahead="day_ahead", system="system", **measured)
        wiring.add("reserve", Reserve(system, clock), day_ahead="day_ahead", real_time="real_time")
        return wiring

    def settle(self, record: Recorder) -> Outcome:
        return outcome.settled(self, record)

    def plan(self) -> Outcome:
        """The day-ahead market alone, a day at a time, knowing the actual load and wind."""
        market, store = (
            DayAhead(self.system, self.scenario.markets, self.auctions, self.clock),
            self.system.store,
        )
        level_mwh = self.plant.initial_fill * store.capacity_mwh if self.plant and store else 0.0
        events = []
        for issue, auction in zip(self._issues(), self.auctions, strict=True):
            known = {
                name: (issue.edges.tolist(), means(each, issue.edges).tolist())
                for name, each in self.actual.items()
            }
            results = market.clear(auction, known, [], level_mwh)
            events += [
                {"time_utc": auction.gate, "source": "day_ahead", **each} for each in results["events"]
            ]
            level_mwh = results["clearing"]["level_mwh"][-1]
        return outcome.planned(self, market.schedule, events)

    headline = staticmethod(report.headline)
    sections = staticmethod(report.sections)

    def _add_plant(self, wiring: Wiring) -> dict[str, Link]:
        """Returns the link by which the markets measure its store, if there is a plant."""
        plant, fuel = self.plant, self.scenario.fuel
        if not (plant and fuel):
            return {}
        wiring.add("settlement", Settlement(), meter="plant", real_time="real_time")
        if plant.model == "thermodynamic":
            add_plant(wiring, plant.physical(), fuel, command="real_time")
            return {"store": previous(store_of(plant.physical()))}
        store = MarketStore(plant.linear.times(plant.size), plant.initial_fill, self.clock.start)
        wiring.add("store", store, command="real_time")
        wiring.add("plant", Meter(fuel), order="store", store="store")
        wiring.inlets |= {f"plant.{name}_limit_mw": ("store", "limits") for name in ("export", "import")}
        return {"store": previous("store")}

    def _set_clock(self, given: list[TimeSeries]) -> None:
        """The clock's regular step is the real-time interval."""
        time, day_ahead = self.scenario.time, self.scenario.markets.day_ahead
        if not (given or (time.start and time.end)):
            raise InputError(
                "time: give time.start and time.end, since no file of load or wind sets the period."
            )
        spans = [each.span() for each in given] or [(0, 0)]
        start, end = time.span((max(first for first, _ in spans), min(last for _, last in spans)))
        time = time.model_copy(update={"step_min": time.step_min or DISPATCH_MIN})
        clock = time.clock(start, end)
        self._product_s = day_ahead.product_min * MINUTE
        regular = np.arange(clock.at(clock.days()[0]), end, self._product_s).clip(min=start)
        self.products = np.union1d(regular, calendar.midnights(clock))
        self.clock = time.clock(start, end, self.products)
        self.auctions = calendar.daily_auctions(self.clock, self.products, day_ahead.gate)

    def _issues(self) -> list[Issue]:
        issues = []
        for auction in self.auctions:
            horizon_h = (auction.end - auction.start) / HOUR + self.scenario.markets.day_ahead.lookahead_h
            edges = calendar.window(self.products, auction, horizon_h)
            issues.append(Issue(auction.gate, auction.gate, edges, needed=len(auction.edges) - 1))
        return issues

    def _forecast(self, name: str, series: data.Given) -> None:
        """Of each product's mean."""
        first = max(series.actual.span()[0], self.clock.start - 366 * DAY)
        edges = np.union1d(np.arange(self.products[1], first - 1, -self._product_s)[2:], self.products)
        truth = replace(series.actual, edges=edges, values=means(series.actual, edges))
        if series.forecast is None:
            self.forecasts.add(name, truth, self._issues(), "power")
            for issue in (each.issue for each in self.forecasts.made[name] if not each.values.size):
                raise InputError(
                    f"forecast: there is no forecast of {name} for {self.clock.label(issue.edges[0])}. "
                    "Its model needs data from before that; let time.start be later."
                )
            return
        told = series.forecast.between(self.clock.start, self.clock.end)
        scale = self.scenario.forecast.series.get(name, self.scenario.forecast).scale
        self.forecasts.made[name] = []
        for issue in self._issues():
            actual = truth.at(issue.edges[:-1])
            errors = scale * (means(told, issue.edges) - actual)
            self.forecasts.made[name].append(Forecast(issue, actual + errors, errors))
