"""What the operator expects of the next hours: the day-ahead forecast, plus its present error, which fades.

It is made from the forecasts that have been issued and from the present measurement, and so has no foresight.
"""

from collections.abc import Collection

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, Clock
from markets.forecasts.issuing import Issued
from markets.nodal.conditions import Actual, regions_mw
from markets.nodal.system import System

REFINEMENTS = 12
"""Each one at least halves what is left of the difference between a smoothed forecast's means and the forecast."""


class ShortTerm:
    def __init__(self, system: System, clock: Clock, memory_h: float, smooth: Collection[str] = ()) -> None:
        """`smooth` names the series that change within a product. The others change in steps, as their forecasts do."""
        self._system, self._clock, self._memory_h, self._smooth = system, clock, memory_h, smooth
        self._names = [each.name for each in system.loads] + [farm.name for farm in system.farms]
        self._capacity_mw = np.array([farm.capacity_mw for farm in system.farms])
        self._heard: dict[str, tuple[list[int], list[float]]] = {name: ([], []) for name in self._names}
        self._latest: dict[str, int] = {}
        self._curves: dict[str, tuple[Floats, Floats]] = {}

    def hear(self, message: Issued) -> None:
        for name in self._names:
            edges, values = message["forecasts"][name]
            if self._latest.get(name) == edges[0]:
                continue
            earlier = [
                (start, value)
                for start, value in zip(*self._heard[name], strict=False)
                if edges[0] - 2 * DAY <= start < edges[0]
            ]
            joined = (
                [start for start, _ in earlier] + list(edges),
                [value for _, value in earlier] + list(values),
            )
            self._latest[name], self._heard[name] = edges[0], joined
            self._curves[name] = (_smoothed if name in self._smooth else _stepped)(*map(np.array, joined))

    def expected_mw(self, actual: Actual, starts: Ints, wind_margin: float = 0.0) -> tuple[Floats, Floats]:
        """The load at each bus and the wind at each farm, in the intervals that begin at `starts`. The first is now.

        `wind_margin` is the share of its capacity that is taken off a farm's forecast once the present is forgotten.
        """
        middles = starts + self._clock.step_s / 2
        ahead_mw = np.column_stack([np.interp(middles, *self._curves[name]) for name in self._names])
        present_mw = np.append(regions_mw(actual), actual["wind_mw"])
        remembered = np.exp(-(starts - starts[0]) / HOUR / self._memory_h)[:, None]
        expected_mw = ahead_mw + remembered * (present_mw - ahead_mw[0])
        load_mw, wind_mw = np.split(expected_mw, [len(self._system.loads)], axis=1)
        # An error that fades in this way is replaced by new errors, whose spread grows with this root.
        wind_mw = wind_mw.clip(max=self._capacity_mw) - wind_margin * self._capacity_mw * np.sqrt(
            1 - remembered**2
        )
        load_mw, wind_mw = load_mw.clip(min=0), wind_mw.clip(min=0)
        load_mw[0], wind_mw[0] = regions_mw(actual), actual["wind_mw"]
        return self._system.at_buses(load_mw), wind_mw


def _stepped(edges: Ints, means: Floats) -> tuple[Floats, Floats]:
    """The corners of a line that holds each mean from its interval's start to its end."""
    return np.column_stack([edges[:-1], edges[1:] - 1.0]).ravel(), means.repeat(2)


def _smoothed(edges: Ints, means: Floats) -> tuple[Floats, Floats]:
    """The corners of a line that bends at the intervals' middles, and has these means."""
    middles, corners = (edges[:-1] + edges[1:]) / 2, means
    for _ in range(REFINEMENTS):
        at_edges = np.interp(edges, middles, corners)
        corners = corners + means - (at_edges[:-1] + 2 * corners + at_edges[1:]) / 4
    return middles, corners
