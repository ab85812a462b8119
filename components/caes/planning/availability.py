"""Outages as plans see them: bounds on the actions of a machine, in each step that an outage touches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from components.caes.outages import Outage
from components.caes.planning.reserve.figures import SIDES
from cosim.base.arrays import Floats, Ints
from cosim.planning.problem import Bounds, Problem
from markets.headroom import SIGNS

LOADS = {"compressor": ("power_mw", -1), "expander": ("power_mw", 1), "electrolyzer": ("electrolyzer_mw", 1)}
"""The action that runs each machine, and its sign."""


def with_outages(problem: Problem, outages: Sequence[Outage], blocks: Ints | None) -> Problem:
    """A machine that is down neither runs nor serves the reserve that it has sold.

    Nor does it offer any in a block that the outage touches. `blocks` are their edges, if there is reserve.
    """
    actions, conditions, edges = problem.plant.actions, dict(problem.conditions), problem.edges
    bounds = Bounds.of(problem)
    for machine, start, end, *_ in outages:
        down, (load, sign) = touched_by(edges, start, end), LOADS[machine]
        bounds.narrow(actions.index(load), sign, np.where(down, 0.0, np.inf))
        if blocks is None:
            continue
        if (sold := f"{machine}_sold_mw") in conditions:
            conditions[sold] = np.where(down, 0.0, conditions[sold])
        if (touched := np.flatnonzero(touched_by(blocks, start, end))).size:
            closed = touched_by(edges, blocks.item(touched[0]), blocks.item(touched[-1] + 1))
            for side in bounds:
                side[closed, actions.index(f"{machine}_reserve_mw")] = 0.0
            without_running_reserve(machine, problem, bounds, conditions, closed, down)
    return replace(problem, bounds=bounds, conditions=conditions) if np.isfinite(bounds).any() else problem


def without_running_reserve(
    machine: str,
    problem: Problem,
    bounds: Bounds,
    conditions: dict[str, Floats | float],
    closed: NDArray[np.bool_],
    hindered: NDArray[np.bool_],
) -> None:
    """In the `closed` steps a machine offers no change of load, and in the `hindered` ones it serves none."""
    for direction in SIGNS if machine in SIDES else ():
        action, sold = problem.plant.actions.index(f"running_{direction}_mw"), f"running_{direction}_sold_mw"
        if sold in conditions:
            bounds.narrow(action, SIDES[machine], np.where(closed, 0.0, np.inf))
            conditions[sold] = np.where(
                hindered & (SIDES[machine] * conditions[sold] > 0), 0.0, conditions[sold]
            )


def is_down(problem: Problem, machine: str) -> NDArray[np.bool_]:
    """For each step, whether the window's bounds keep a machine off."""
    if problem.bounds is None or machine not in LOADS:
        return np.zeros(len(problem.hours), bool)
    load, sign = LOADS[machine]
    limits = problem.bounds.highest if sign > 0 else problem.bounds.lowest
    return sign * limits[:, problem.plant.actions.index(load)] <= 0


def touched_by(edges: Ints, start: int, end: int) -> NDArray[np.bool_]:
    """For each step, whether any of it lies in a period."""
    return (edges[:-1] < end) & (edges[1:] > start)
