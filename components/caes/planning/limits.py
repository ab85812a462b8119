"""The grid's limits as plans see them.

Bounds keep each machine and each offer within them. What a machine and its reserve, or the compressor and the
electrolyzer, may take together is a condition of the step function and a constraint of the algebra.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from components.caes.planning.availability import LOADS, without_running_reserve
from components.caes.planning.hydrogen import ELECTROLYSIS
from components.caes.planning.reserve import places
from components.caes.planning.reserve.offers import HeldReserve
from components.caes.planning.steps import POWER, SLACK_MW
from components.machine import Duty
from cosim.base.arrays import Floats, Ints
from cosim.base.jit import helper
from cosim.planning.problem import Bounds, Problem
from cosim.simulation.limits import StepLimits

CONDITIONS = ("shared_export_mw", "shared_import_mw")
"""Each is 0 where there is no limit, or where a limit of 0 leaves nothing to share."""
SHARED_EXPORT, SHARED_IMPORT = range(len(places.CONDITIONS), len(places.CONDITIONS) + 2)


def within_limits(
    problem: Problem, limits: StepLimits, duties: Mapping[str, Duty], blocks: Ints | None
) -> Problem:
    """The window with its loads and its reserve held within the limits.

    `duties` has each machine that the plant has, and `blocks` the edges of any reserve blocks.
    """
    actions, conditions = problem.plant.actions, dict(problem.conditions)
    bounds = Bounds.of(problem)
    left_mw = {"export": limits.export_mw, "import": limits.import_mw}
    for machine, duty in duties.items():
        side, (load, sign) = "export" if machine == "expander" else "import", LOADS[machine]
        most_mw = cap_mw(duty, limit_on(machine, limits))
        bounds.narrow(actions.index(load), sign, most_mw)
        if blocks is not None:
            offer = actions.index(f"{machine}_reserve_mw")
            in_block_mw = _by_block(most_mw, problem.edges, blocks)
            sold_mw = np.maximum(conditions.get(f"{machine}_sold_mw", 0.0), 0.0)
            bounds.narrow(offer, 1, np.maximum(in_block_mw - sold_mw, 0.0))
            # A machine that cannot run throughout a block cannot offer to stop.
            bounds.narrow(offer, -1, np.where(np.isfinite(in_block_mw), 0.0, np.inf))
            without_running_reserve(
                machine, problem, bounds, conditions, np.isfinite(in_block_mw), np.isfinite(most_mw)
            )
        if (sold := f"{machine}_sold_mw") in conditions:
            conditions[sold] = np.minimum(conditions[sold], cap_mw(duty, left_mw[side]))
            left_mw[side] = left_mw[side] - np.maximum(conditions[sold], 0.0)
    if CONDITIONS[0] in problem.plant.conditions:
        drawn_mw = sum(duty.max_mw for machine, duty in duties.items() if machine != "expander")
        for name, limit_mw, rated_mw in zip(
            CONDITIONS, limits, (duties["expander"].max_mw, drawn_mw), strict=True
        ):
            conditions[name] = np.where(limit_mw < rated_mw, limit_mw, 0.0)
    return replace(problem, conditions=conditions, bounds=bounds if np.isfinite(bounds).any() else None)


def limit_on(machine: str, limits: StepLimits) -> Floats:
    return limits.export_mw if machine == "expander" else limits.import_mw


def cap_mw(duty: Duty, limit_mw: Floats) -> Floats:
    """What each limit allows a machine: 0 if it is below the least load, and infinity if it is no hindrance."""
    return np.where(limit_mw < duty.min_mw, 0.0, np.where(limit_mw < duty.max_mw, limit_mw, np.inf))


def _by_block(values: Floats, edges: Ints, blocks: Ints) -> Floats:
    """For each step, the lowest value in its block."""
    _, firsts, block = np.unique(
        blocks.searchsorted(edges[:-1], "right"), return_index=True, return_inverse=True
    )
    return np.asarray(np.minimum.reduceat(values, firsts)[block])


@helper
def share_out(action: Floats, given: Floats, held: HeldReserve) -> bool:
    """Cut the expander and the electrolyzer to what the limits leave. False if the rest exceeds them already."""
    if given[SHARED_EXPORT] and action[POWER] > SLACK_MW:
        action[POWER] = min(action[POWER], given[SHARED_EXPORT] - held.up_mw)
        if action[POWER] <= SLACK_MW:
            return False
    if not given[SHARED_IMPORT]:
        return True
    held_mw = max(held.down_mw, 0.0) + max(held.down_by_electrolysis_mw, 0.0)
    left_mw = given[SHARED_IMPORT] - max(-action[POWER], 0.0) - held_mw
    if action[ELECTROLYSIS] > SLACK_MW:
        action[ELECTROLYSIS] = min(action[ELECTROLYSIS], left_mw)
        return bool(action[ELECTROLYSIS] > SLACK_MW)
    return bool(left_mw >= -SLACK_MW)


class ConnectionUse(NamedTuple):
    """What the plant takes of the connection in a step of a Pyomo block, each as a positive MW."""

    generated: Any
    drawn: Any
    up: Any
    """The reserve that the expander holds."""
    down: Any
    stops: Any
    """The reserve that is held upward by running."""


def use_of(block: Any, t: int) -> ConnectionUse:
    def held(*names: str) -> Any:
        return sum(block.held_mw[name][t] for name in names if name in block.held_mw)

    electrolysis = block.electrolyzer.mw[t] if hasattr(block, "electrolyzer") else 0
    return ConnectionUse(
        generated=block.expander.mw[t],
        drawn=block.compressor.mw[t] + electrolysis,
        up=held("expander"),
        down=held("compressor", "electrolyzer", "running_down"),
        stops=held("compressor_stop", "electrolyzer_stop", "running_up"),
    )


def build(block: Any, problem: Problem) -> None:
    """The constraints of `share_out`."""
    shared = problem.condition_table[:, [SHARED_EXPORT, SHARED_IMPORT]]
    for t in np.flatnonzero(shared.any(axis=1)).tolist():
        use = use_of(block, t)
        if export_mw := shared.item(t, 0):
            block.rules.add(use.generated + use.up <= export_mw)
        if import_mw := shared.item(t, 1):
            block.rules.add(use.drawn + use.down <= import_mw)
