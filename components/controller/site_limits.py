"""The grid's limits in the algebra of a site with several assets, as conditions of its window.

A unit that must run, or a demand that must be met, can leave no plan within them. So a plan may exceed them, at a
price that it is never paid and that no market could make up for.
"""

from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.planning.problem import Problem
from cosim.planning.revenue import RevenueTerm
from cosim.simulation.limits import StepLimits

OVER_LIMIT = "over_limit_mwh"
"""The flow by which a plan exceeds them."""
OVER_LIMIT_PRICE = 1e5
UNLIMITED_MW = 1e9
"""In place of infinity, over which no mean of scenarios can be taken."""


def limit_conditions(limits: StepLimits) -> dict[str, Floats]:
    return {
        "export_limit_mw": limits.export_mw.clip(max=UNLIMITED_MW),
        "import_limit_mw": limits.import_mw.clip(max=UNLIMITED_MW),
    }


def over_limit_term(money_scale: float = 1.0) -> RevenueTerm:
    return RevenueTerm(None, OVER_LIMIT, -1.0, OVER_LIMIT_PRICE * money_scale)


def keep_within(block: Any, problem: Problem, fed_mw: list[list[Any]], drawn_mw: list[list[Any]]) -> None:
    """Hold some expressions for each step within the limits, and give the Pyomo block its flow `OVER_LIMIT`."""
    import pyomo.environ as pyo

    block.over_limit_mw, block.within_limits = pyo.Var(block.steps, bounds=(0, None)), pyo.ConstraintList()
    for key, uses in (("export_limit_mw", fed_mw), ("import_limit_mw", drawn_mw)):
        limit_mw = np.asarray(problem.conditions[key])
        for t in np.flatnonzero(limit_mw < UNLIMITED_MW).tolist():
            for use_mw in uses[t]:
                block.within_limits.add(use_mw <= limit_mw.item(t) + block.over_limit_mw[t])
    for t, hours in enumerate(problem.hours.tolist()):
        block.flow[OVER_LIMIT, t] = hours * block.over_limit_mw[t]


def has_limits(problem: Problem) -> bool:
    return "export_limit_mw" in problem.conditions
