"""The grid's limit as the linear and the integer model see it."""

import numpy as np

from components.industrial import physics
from components.industrial.steps import DEMAND, LIMIT_KW
from cosim.base.arrays import Floats
from cosim.planning.problem import Problem


def limit_kw(problem: Problem) -> Floats:
    """In each step; infinite for a plant without limits."""
    table = problem.condition_table
    return table[:, LIMIT_KW] if table.shape[1] > LIMIT_KW else np.full(len(table), np.inf)


def served_share(problem: Problem) -> Floats:
    """For each step, the share of their usual air and energy that the limit leaves the compressors."""
    p, demands = problem.plant.stepwise.parameters, problem.condition_table[:, DEMAND].tolist()
    steps = zip(demands, limit_kw(problem).tolist(), strict=True)
    return np.array([physics.allowed_share(physics.usual_kw(p, demand), kw) for demand, kw in steps])


def unmet_m3(problem: Problem, max_m3_min: float) -> Floats:
    """In each step, what the compressors alone would leave of the demand."""
    demand = problem.condition_table[:, DEMAND]
    return np.asarray((demand - demand.clip(max=max_m3_min) * served_share(problem)) * 60 * problem.hours)
