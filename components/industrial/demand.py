"""The air demand: a user's file, or made-up days with the reference energies of Atabay (2018), Table 5.4."""

import re
from datetime import timedelta
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, MINUTE, Clock, stamp
from cosim.base.dormancy import Needs
from cosim.base.errors import InputError
from cosim.base.settings import Positive, Settings
from cosim.base.streams import stream
from cosim.scenario.inputs import IN_MEMORY, Inputs
from cosim.series.reader import read_source
from cosim.series.reading import SeriesReading
from cosim.series.source import SeriesSource
from cosim.series.timeseries import TimeSeries
from markets.synthetic import autocorrelated

M3_MIN_PER = {"m3/min": 1.0, "m3/h": 1 / 60, "l/s": 0.06, "l/min": 0.001, "cfm": 0.3048**3}
_FLOW_UNIT = re.compile(r"(?<![a-z])[ns]?(?:(m\^?[3³]|l)n?[ _]*(?:/|per|_)[ _]*(min|h|s)|cfm(?![a-z]))")
PEAK_M3_MIN = 2.25
"""The highest demand of the thesis's year."""

SHAPES = {
    "shifts": ((0, 0.5), (5, 0.5), (6.5, 1.15), (11.5, 1.25), (12.5, 0.95), (14, 1.2), (18, 0.95), (22, 0.6)),
    "early shift": ((0, 0.5), (5.5, 0.5), (7, 1.3), (12, 1.2), (15, 0.7), (18, 0.55)),
    "quiet": ((0, 1.1), (6, 1.0), (9, 1.1), (14, 0.95), (20, 0.9)),
}
"""Hours of the day, each with a relative demand."""
DAYS = {
    ("working", "perfect"): ("shifts", 139.22),
    ("working", "inaccurate"): ("early shift", 109.73),
    ("working", "worst-case"): ("quiet", 73.51),
    ("non-working", "perfect"): ("quiet", 70.32),
    ("non-working", "inaccurate"): ("early shift", 86.49),
    ("non-working", "worst-case"): ("shifts", 173.19),
}
"""Each day's shape, and the kWh that the thesis's compressors took for it."""
NO_LOAD_KW, KW_PER_M3_MIN = 0.83588, 7.22501
"""The figures of the thesis's compressors, which turn those kWh into air whatever the scenario's plant."""


NO_FILE = Needs.without("file")


class AirDemandSettings(Settings):
    file: SeriesSource | None = Field(default=None, examples=["demand.csv"])
    """The air that consumers want, in normal cubic metres or litres. Default: a synthetic day."""
    unit: Annotated[
        Literal["m3/min", "m3/h", "l/s", "l/min", "cfm"] | None,
        Needs("with {table}.file", lambda table: table.file),
    ] = Field(default=None, examples=["m3/h"])
    """The unit of that file. Default: what its header says, else m3/min."""
    scale: Positive = 1
    """Multiplies the demand."""
    day: Annotated[Literal["working", "non-working"], NO_FILE] = "working"
    """The kind of every synthetic day."""
    case: Annotated[Literal["perfect", "inaccurate", "worst-case"], NO_FILE] = "perfect"
    """How far the synthetic day is from the typical one that forecasts expect: not at all, somewhat, or far."""

    @model_validator(mode="after")
    def _one_source(self) -> "AirDemandSettings":
        if self.file and self.case != "perfect":
            raise ValueError("`case` is for synthetic days. For your own file, set forecast.series.demand")
        return self


def read_demand(settings: AirDemandSettings, source: SeriesSource, inputs: Inputs) -> TimeSeries:
    unit: str
    if source.files and source.files[0].parent == IN_MEMORY:
        series, unit = inputs.series("demand.file", source, "any"), settings.unit or "m3/min"
    else:
        how = f"air demand {source.model_dump(exclude={'file'})}"
        reading = inputs.read("demand.file", source.files, how, lambda: read_source(source, "any"))
        series, unit = reading.series, settings.unit or _unit_in_header(reading)
        if notes := list(series.notes):
            inputs.notes["demand.file"] = notes
    if (negative := np.flatnonzero(series.values < 0)).size:
        first = negative[0]
        raise InputError(
            f"{series.origin}: the air demand is negative ({series.values[first]:g}) at {stamp(series.edges[first])}."
        )
    values = series.values * settings.scale * M3_MIN_PER[unit]
    return TimeSeries(series.edges, values, series.origin, filled=series.filled, notes=series.notes)


def _flow_units(text: str) -> list[str]:
    found = _FLOW_UNIT.findall(text.lower())
    return sorted({f"{'l' if amount == 'l' else 'm3'}/{per}" if amount else "cfm" for amount, per in found})


def _unit_in_header(reading: SeriesReading) -> str:
    units = _flow_units(reading.column) or _flow_units(" ; ".join(reading.labels))
    if not units and reading.unit is None:
        return "m3/min"
    unit = " and ".join(units) or "a unit of power, energy or money"
    if unit not in M3_MIN_PER:
        raise InputError(
            f"{reading.series.origin}: column '{reading.column}' is in {unit}, but the air demand must be in one of "
            f"{', '.join(M3_MIN_PER)}. Choose another column, or set demand.unit and demand.scale."
        )
    return unit


def synthetic_demand(settings: AirDemandSettings, case: str, clock: Clock, seed: int) -> TimeSeries:
    """The demand in each minute of the period's days, and of the week before for forecasts to draw on."""
    shape, kwh = DAYS[settings.day, case]
    days = [clock.days()[0] + timedelta(days=n) for n in range(-7, len(clock.days()) + 1)]
    values = [
        _day(
            shape,
            (kwh / 24 - NO_LOAD_KW) / KW_PER_M3_MIN,
            (clock.at(following) - clock.at(day)) // MINUTE,
            stream(seed, "air demand", settings.day, case, day.toordinal()),
        )
        for day, following in pairwise(days)
    ]
    edges = np.arange(clock.at(days[0]), clock.at(days[-1]) + 1, MINUTE)
    return TimeSeries(edges, settings.scale * np.concatenate(values), "the synthetic demand", synthetic=True)


def _day(shape: str, mean_m3_min: float, minutes: int, random: np.random.Generator) -> Floats:
    """The shape times a slow and a quick noise, scaled to a mean."""
    hours, levels = np.array(SHAPES[shape]).T
    noise = 0.12 * autocorrelated(random, minutes, 0.98) + 0.12 * autocorrelated(random, minutes, 0.6)
    flow = np.interp(np.arange(minutes) * MINUTE / HOUR, hours, levels, period=24) * np.exp(noise)
    for _ in range(10):
        flow = (flow * mean_m3_min / flow.mean()).clip(max=PEAK_M3_MIN)
    return np.asarray(flow)
