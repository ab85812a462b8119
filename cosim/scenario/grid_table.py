"""The `[grid]` table: the limits of a site's connection that are known in advance."""

from typing import Annotated

import numpy as np
from pydantic import Discriminator, Field, Tag

from cosim.base.clock import Clock
from cosim.base.dormancy import Needs
from cosim.base.errors import InputError
from cosim.base.settings import NonNegative, Settings
from cosim.scenario.inputs import Inputs
from cosim.series.source import SeriesSource, number_or_file
from cosim.series.timeseries import TimeSeries
from cosim.simulation.limits import SIDES, Known, Side, Timetable

FEEDS_THE_GRID = Needs("for a site that feeds the grid")
Limit = Annotated[
    Annotated[NonNegative, Tag("number")] | Annotated[SeriesSource, Tag("series")],
    Discriminator(number_or_file),
]


class GridSettings(Settings):
    export_limit_mw: Annotated[Limit | None, FEEDS_THE_GRID] = Field(default=None, examples=[150])
    """The most that the whole site may feed in: a number, or a file. Plans know it. Default: no limit."""
    import_limit_mw: Limit | None = Field(default=None, examples=[60])
    """The most that it may draw, likewise."""
    unannounced_lasts_h: Annotated[NonNegative, Field(le=48)] = 3
    """Intraday and predictive plans expect a limit that an external simulator imposes to last this much longer."""
    compare: bool = True
    """Whether a run with limits is repeated without them, to say what they cost. That doubles its time."""

    def read(self, clock: Clock, inputs: Inputs) -> tuple[Known, list[TimeSeries]]:
        """Each limit, at its lowest in each regular step, and the period's part of any files."""
        known: dict[Side, Timetable] = {}
        used = []
        for side in SIDES:
            given = getattr(self, f"{side}_limit_mw")
            if isinstance(given, SeriesSource):
                used.append(series := _read(f"grid.{side}_limit_mw", given, clock, inputs))
                lowest_mw = Timetable.of(series.edges[:-1], series.values).lowest(clock.edges)
            else:
                lowest_mw = np.array([np.inf if given is None else float(given)])
            known[side] = Timetable.of(clock.edges[: len(lowest_mw)], lowest_mw)
        return known, used


def _read(key: str, source: SeriesSource, clock: Clock, inputs: Inputs) -> TimeSeries:
    from cosim.series.values.missing_marks import NEGATIVE_MARKS

    if source.missing is None:  # 9999 is a common way to write "no limit"
        source = source.model_copy(update={"missing": NEGATIVE_MARKS})
    series = inputs.series(key, source, "power").between(clock.start, clock.end)
    if (below := np.flatnonzero(series.values < 0)).size:
        raise InputError(
            f"{series.origin}: {series.values[below[0]]:g} MW at {clock.label(series.edges[below[0]])} is "
            f"negative. {key} is the most that is allowed, for either direction a positive figure."
        )
    return series
