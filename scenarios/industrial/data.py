"""The industrial world's period, tariff and demand, and their forecasts."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from components.industrial.demand import read_demand, synthetic_demand
from cosim.base.clock import MINUTE, Clock, moment_of, stamp
from cosim.base.errors import InputError
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from markets.calendar import averaged
from markets.forecasts.issuing import Forecasts, Issue
from markets.tariff import synthetic_shape
from scenarios.industrial.settings import Days, IndustrialScenario

PRICES_KEY = "markets.tariff.prices"
DEFAULT_DAY = date(2015, 6, 11)


@dataclass(frozen=True)
class Data:
    """Whole series, with whatever lies before the period."""

    clock: Clock
    tariff: TimeSeries
    demand: TimeSeries
    expected_demand: TimeSeries
    """What forecasts of the demand start from."""


def read(scenario: IndustrialScenario, inputs: Inputs) -> Data:
    tariff, settings = scenario.markets.tariff, scenario.demand
    prices = inputs.series(PRICES_KEY, tariff.prices, "price") if tariff.prices else None
    demand = expected = read_demand(settings, settings.file, inputs) if settings.file else None
    clock = _clock(scenario.time, [each for each in (prices, demand) if each])
    if demand is None or expected is None:
        demand = expected = synthetic_demand(settings, settings.case, clock, scenario.seed)
        if settings.case != "perfect":
            expected = synthetic_demand(settings, "perfect", clock, scenario.seed)
    return Data(clock, tariff.billed(prices or synthetic_shape(tariff.day, clock), clock), demand, expected)


def forecast(scenario: IndustrialScenario, data: Data, windows: list[Issue], inputs: Inputs) -> Forecasts:
    """Of the means over the controller's steps."""
    clock, step_s = data.clock, scenario.controller.step_min * MINUTE
    forecasts = Forecasts(scenario.forecast, clock, scenario.seed, inputs)

    def stepped(series: TimeSeries) -> TimeSeries:
        earlier = np.arange(clock.start - step_s, series.edges[0] - 1, -step_s)[::-1]
        return averaged(series, np.concatenate([earlier, scenario.controller.edges(clock)]))

    forecasts.add("tariff", stepped(data.tariff), windows, "price")
    forecasts.add("demand", stepped(data.expected_demand), windows, "any")
    forecasts.check_names()
    if data.expected_demand is not data.demand:
        real = stepped(data.demand)
        forecasts.made["demand"] = [
            replace(each, errors=each.values - real.at(each.issue.edges[: each.values.size]))
            for each in forecasts.made["demand"]
        ]
    return forecasts


def _clock(time: Days, files: list[TimeSeries]) -> Clock:
    def days_on(moment: int, days: int) -> int:
        return int((datetime.fromtimestamp(moment, ZoneInfo(time.zone)) + timedelta(days=days)).timestamp())

    spans = [series.span() for series in files]
    if spans and max(first for first, _ in spans) >= min(last for _, last in spans):
        covered = (
            f"{s.origin} covers {stamp(a)} to {stamp(b)}" for s, (a, b) in zip(files, spans, strict=True)
        )
        raise InputError(f"Prices and demand have no time in common: {', and '.join(covered)}.")
    if time.start is not None:
        start = moment_of(time.start, time.zone)
    elif spans:
        start = -(-max(first for first, _ in spans) // MINUTE) * MINUTE
    else:
        start = days_on(moment_of(time.end, time.zone), -1) if time.end else moment_of(DEFAULT_DAY, time.zone)
    end = min([days_on(start, 1), *(last - last % MINUTE for _, last in spans if last >= start + MINUTE)])
    return time.clock(*time.span((start, end)))
