"""What is in store is worth what it can earn on later days, whose prices are known only as draws.

A backward pass goes over the days. Within a day it knows the drawn prices, and of the next it knows only the mean
outcome. So the worth depends on the level: the first MWh can wait for a spike, and the last blocks a cheap night.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from components.controller.grid import Singles
from components.controller.valuation import slopes
from components.controller.values import Values
from cosim.base.arrays import Floats
from cosim.base.clock import DAY
from cosim.planning.problem import EndWorth, Plant, Problem
from cosim.series.timeseries import TimeSeries

ENERGY = "energy_mwh"
DAYS_BEYOND, PAST_WEEKS = 7, 4


class LaterDays:
    def __init__(self, plant: Plant) -> None:
        view = self._view = plant.stepwise
        self._values = Values(view, view.levels, len(plant.flows))

    def shortened(self, problem: Problem, steps: int, draws: Floats) -> Problem:
        """The window's first steps, with a worth for what they leave. `draws` are its energy prices [draw, step]."""
        edges, count = problem.edges, len(problem.hours)
        if steps == count:
            return problem
        worth = self._values.at_end(problem)
        midnights = np.unique([*edges.searchsorted(np.arange(edges[steps], edges[-1], DAY)), count]).tolist()
        for first, end in reversed(list(pairwise(midnights))):
            worth = self._values.expected(problem.part(first, end), ENERGY, draws[:, first:end], worth)
        return self._ending_with(problem.part(0, steps, end_level=-np.inf), worth)

    def extended(self, problem: Problem, prices: TimeSeries, run_end: int) -> Problem:
        """The window with a worth for what it leaves, if the next days are like the same weekdays of the last weeks.

        `prices` reach to the window's end. Those days repeat its last, but for the energy price and passing bounds.
        """
        edges, count = problem.edges, len(problem.hours)
        first = int(edges.searchsorted(edges[-1] - DAY))
        last_day = problem.part(first, count, bounds=problem.bounds and problem.bounds.lasting(count - first))
        days = min(DAYS_BEYOND, round((run_end - edges.item(-1)) / DAY))
        ends_with_run = days < DAYS_BEYOND
        worth = self._values.at_end(replace(problem, end_value=0.0) if ends_with_run else problem)
        for ahead in range(days, 0, -1):
            worth = self._values.expected(last_day, ENERGY, _like(last_day, ahead, prices), worth)
        return self._ending_with(problem, worth)

    def along(self, problem: Problem) -> list[EndWorth]:
        """For each edge of a window, what being at each level is worth from there on."""
        return [EndWorth(self._values.counts, table) for table in next(self._values.of_each([problem]))]

    def _ending_with(self, problem: Problem, table: Singles) -> Problem:
        worth = EndWorth(self._values.counts, table)
        return replace(problem, end_worth=worth, end_value=slopes(self._view, worth))


def _like(last_day: Problem, days_ahead: int, prices: TimeSeries) -> Floats:
    """[draw, step]: the same weekday in the last weeks, or failing that, the days of the last week."""
    starts = last_day.edges[:-1]
    days_back = 7 * np.arange(1, PAST_WEEKS + 1) - days_ahead
    draws = prices.at(starts - DAY * days_back[:, None])
    if not np.isfinite(draws).all(axis=1).any():
        draws = prices.at(starts - DAY * np.arange(7)[:, None])
    return np.asarray(draws[np.isfinite(draws).all(axis=1)])
