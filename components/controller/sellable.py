"""Keeps the worth of what a window leaves in store to what the plant could really sell afterwards.

One value for each MWh (`end_value.stored_value`) knows nothing of least loads, a small second store, the grid's limits,
outages to come or the run's end. A backward pass over the time after the window does. In it the plant may only draw
on its stores, so it says what their contents would fetch.
"""

from dataclasses import replace

import numpy as np

from components.controller.backward_pass import ValuesByGrid
from components.controller.end_value import cheapest_filling
from components.controller.level_grid import TINY_STORE_H, Singles, changes_per_h, hours_in_store
from components.controller.replay import replay
from cosim.base.arrays import Floats
from cosim.planning.problem import EndWorth, Plant, Problem

LEAST_SHARE = 0.7
"""The one value is that of the last MWh that pays, so contents count as sellable if they fetch this share of it."""
PEAK_SHARE = 1 / 8
"""Near a run's end, no more waits for better prices than could be sold in this share of the hours left."""


class Sellable:
    def __init__(self, plant: Plant) -> None:
        view, changes = plant.stepwise, changes_per_h(plant)
        draws_only = replace(view, coarse=view.coarse[~(changes > 1e-9 * np.abs(changes).max()).any(axis=1)])
        self._values = ValuesByGrid(draws_only, view.levels, len(plant.flows))

    def capping(self, problem: Problem, later: Problem, run_end: int) -> Problem:
        """The window with its `end_value` for as much as `later` would sell at about that value.

        If the run goes on after `later`, each further period like it can sell as much again. What is in store already
        may wait for better prices, and keeps the value too. Anything beyond is worth what it would still fetch.
        """
        values, view = self._values.of(problem), problem.plant.stepwise
        grid, value, points = values.grid, problem.per_store(problem.end_value), values.points
        fetches = next(values.of_each([later]))[0, :1]
        if hours_in_store(problem.plant)[0] < TINY_STORE_H:
            fetches = values.resampled(fetches, np.minimum(points, _fullest(problem)))
        periods = (run_end - later.edges[0]) / (later.edges[-1] - later.edges[0])
        cheapest = cheapest_filling(problem)
        sold = _worth_selling(problem, points, fetches[0], cheapest) - view.lowest
        waiting = problem.state[: len(value)] - view.lowest
        if periods <= 1:
            waiting = np.minimum(waiting, PEAK_SHARE * _drawable(later))
        valued = view.lowest + np.maximum(periods * sold, waiting)
        valued = np.where(value > 0, valued, view.highest)
        # A store that cannot be filled balances only by selling nothing, so its one value says nothing.
        valued = np.where(np.isfinite(cheapest), valued, view.lowest)
        if (valued >= view.highest * (1 - 1e-9)).all():
            return problem
        within = np.minimum(points, valued)
        table = within @ value + fetches[0] - values.resampled(fetches, within)[0]
        modes = problem.switching.next_mode.shape[1]
        worth = EndWorth(grid, np.tile(table.astype(np.float32), (modes, 1)))
        return replace(problem, end_worth=worth, end_value=np.where(valued > view.lowest, value, 0.0))


def _worth_selling(problem: Problem, points: Floats, fetches: Singles, cheapest: Floats) -> Floats:
    """The levels up to which the contents fetch about their value, and no less than the cheapest filling costs."""
    value = problem.per_store(problem.end_value)
    least = np.minimum(np.maximum(LEAST_SHARE * value, cheapest), value)
    first_sale = points[fetches > fetches[0] + 1].min(axis=0, initial=np.inf)
    # What is there already, and too little to sell, is a cushion for which no sale has to pay.
    cushion = np.minimum(problem.state[: len(value)], first_sale)
    return np.asarray(points[np.argmax(fetches - (points - cushion).clip(min=0) @ least)])


def _drawable(window: Problem) -> Floats:
    """What the plant could take out of each store, if it drew on them as fast as a window's bounds allow."""
    view, changes = window.plant.stepwise, changes_per_h(window.plant)
    fastest = int(changes[:, 0].argmin())
    action, shares = view.actions[view.coarse[fastest]], np.ones(len(window.hours))
    if window.bounds:
        shares = np.abs(action.clip(*window.bounds)).sum(axis=1) / np.abs(action).sum()
    return np.asarray(-changes[fastest].clip(max=0) * (shares @ window.hours))


def _fullest(problem: Problem) -> Floats:
    """The levels that a window can reach, if the plant can then draw on a tiny first store at all.

    A machine with one load can leave much of such a store unused, and the rest may not feed a single product.
    """
    view, changes = problem.plant.stepwise, changes_per_h(problem.plant)[:, 0]
    filling = view.actions[view.coarse[changes.argmax()]]
    state = replay(problem, np.tile(filling, (len(problem.hours), 1))).states[-1]
    state[1 : len(view.highest)] = view.highest[1:]
    given, flows = np.zeros(len(problem.plant.conditions)), np.zeros(len(problem.plant.flows))
    can_draw = any(
        view.step(view.parameters, state.copy(), action, given, problem.hours[-1], flows) >= 0
        for action in view.actions[view.coarse[changes < 0]]
    )
    return state[: len(view.highest)] if can_draw else view.lowest
