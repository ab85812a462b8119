"""What is in store is worth what it can earn on later days, whose prices are known only as draws.

A backward pass goes over the days. Within a day it knows the drawn prices, and of the next it knows only the mean
outcome. So the worth depends on the level: the first MWh can wait for a spike, and the last blocks a cheap night.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from components.controller.backward_pass import StoreValues, ValuesByGrid
from components.controller.end_value import slopes, with_shortfall_priced
from components.controller.level_grid import Singles
from cosim.base.arrays import Floats
from cosim.base.clock import DAY
from cosim.planning.problem import EndWorth, Plant, Problem
from cosim.series.timeseries import TimeSeries

ENERGY = "energy_mwh"
PAST_WEEKS = 4


class LaterDays:
    def __init__(self, plant: Plant) -> None:
        view = plant.stepwise
        self._values = ValuesByGrid(view, view.levels, len(plant.flows))

    def shortened(self, problem: Problem, steps: int, draws: Floats) -> Problem:
        """The window's first steps, with a worth for what they leave. `draws` are its energy prices [draw, step]."""
        if steps == len(problem.hours):
            return problem
        values = self._values.of(problem)
        worth = values.at_end(problem if values.grid.is_even else with_shortfall_priced(problem, values.grid))
        for first, end in reversed(_days_of(problem, steps)):
            worth = values.expected(problem.part(first, end), ENERGY, draws[:, first:end], worth)
        return _ending_with(problem.part(0, steps, end_level=-np.inf), values, worth)

    def extended(self, problem: Problem, later: Problem, prices: TimeSeries, run_goes_on: bool) -> Problem:
        """The window with a worth for what it leaves, if the `later` days are like the same weekdays of past weeks.

        `prices` reach to the window's end. If the run goes on after those days, the window's own terms hold then.
        """
        values = self._values.of(problem)
        worth = values.at_end(problem if run_goes_on else later)
        for ahead, (first, end) in reversed(list(enumerate(_days_of(later, 0), start=1))):
            day = later.part(first, end)
            worth = values.expected(day, ENERGY, _like(day, ahead, prices), worth)
        return _ending_with(problem, values, worth)

    def along(self, problem: Problem) -> list[EndWorth]:
        """For each edge of a window, what being at each level is worth from there on."""
        values = self._values.of(problem)
        return [EndWorth(values.grid, table) for table in next(values.of_each([problem]))]


def _ending_with(problem: Problem, values: StoreValues, table: Singles) -> Problem:
    worth = EndWorth(values.grid, table)
    return replace(problem, end_worth=worth, end_value=slopes(worth))


def _days_of(problem: Problem, first: int) -> list[tuple[int, int]]:
    """From one step on, the first step of each day and of the next."""
    edges = problem.edges
    midnights = [*edges.searchsorted(np.arange(edges[first], edges[-1], DAY)), len(problem.hours)]
    return list(pairwise(np.unique(midnights).tolist()))


def _like(day: Problem, days_ahead: int, prices: TimeSeries) -> Floats:
    """[draw, step]: the same weekday in the last weeks, or failing that, the days of the last week."""
    starts = day.edges[:-1]
    draws = prices.at(starts - 7 * DAY * np.arange(1, PAST_WEEKS + 1)[:, None])
    if not np.isfinite(draws).all(axis=1).any():
        draws = prices.at(starts - DAY * (days_ahead + np.arange(7)[:, None]))
    return np.asarray(draws[np.isfinite(draws).all(axis=1)])
