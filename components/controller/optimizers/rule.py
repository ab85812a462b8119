"""A threshold rule, the baseline: it looks no further than the step at hand.

It gives stored energy one value for the whole window, `end_value.stored_value`. Then it charges whenever that
costs less than this value, and discharges whenever that earns more.
"""

from collections.abc import Iterator

import numpy as np

from components.controller.end_value import as_near_as_possible, has_end_level, stored_value
from components.controller.level_grid import even_grid
from components.controller.optimizers.search import search
from cosim.base.arrays import Floats
from cosim.planning.problem import Optimizer, Plan, Problem
from cosim.planning.solver import SolveError


class Rule(Optimizer):
    def solve(self, problem: Problem) -> Plan:
        corners = even_grid(problem.plant.stepwise, (2,) * len(problem.plant.stepwise.levels))
        for value in _values(problem):
            worth = (corners.points @ value).astype(np.float32)
            values = np.tile(worth, (1, problem.switching.next_mode.shape[1], 1))
            # It keeps more than one schedule only to get out of a dead end, such as a minimum run without air.
            for width in (1, 8, 2000):
                if plan := search(problem, values, corners, width):
                    return plan
        raise SolveError("Infeasible: no schedule meets all the limits")


def _values(problem: Problem) -> Iterator[Floats]:
    """The usual value. If that misses a level to end with, one at which it fills the stores at any price."""
    yield stored_value(problem, stops_pass=False)
    if has_end_level(problem):
        yield problem.per_store(as_near_as_possible(problem).end_value)
