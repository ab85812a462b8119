"""The plant as an electricity store whose efficiency depends on the demand (Atabay 2018, appendix B.1).

The compressors' power is proportional to the demand, and the store's figures come from full cycles of the plant.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from components.industrial import limits
from components.industrial.cycles import cycles_by_demand
from components.industrial.settings import AirPlantSettings
from components.industrial.steps import DEMAND, ENERGY, TANKS_BAR
from cosim.base.arrays import Floats
from cosim.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Rates:
    """The store's figures in each step. `filled` and `emptied` are shares of the capacity in an hour."""

    usual_kw: Floats
    charge_kw: Floats
    filled: Floats
    emptied: Floats


def rates(plant: AirPlantSettings, demand: Floats) -> Rates:
    cycles, compressors = cycles_by_demand(plant), plant.compressors
    charge_kwh, charge_h, discharge_kwh = (
        np.interp(demand, [cycle.discharge.demand_m3_min for cycle in cycles], column)
        for column in np.array([(c.charge.kwh, c.charge.hours, c.discharge.kwh) for c in cycles]).T
    )
    # The line through the origin that is closest to the compressors' own, over all their flows.
    slope = compressors.kw_per_m3_min + 1.5 * compressors.no_load_kw / compressors.max_m3_min
    given_kwh = discharge_kwh.clip(1e-3 * charge_kwh, 0.999 * charge_kwh)
    usual_kw = slope * demand.clip(max=plant.max_m3_min)
    return Rates(usual_kw, charge_kwh / charge_h, 1 / charge_h, slope * demand / given_kwh)


def build(block: Any, plant: AirPlantSettings, problem: Problem) -> None:
    figures = rates(plant, problem.condition_table[:, DEMAND])
    shares_of_step(block, plant, problem, figures)
    pressure_balance(block, plant, problem, figures)
    flows(block, plant, problem, figures)
    block.action = {("mode", t): block.charge[t] - block.discharge[t] for t in block.steps}
    block.end_level = [block.bar[block.steps.last()]]


def shares_of_step(block: Any, plant: AirPlantSettings, problem: Problem, figures: Rates) -> None:
    """Discharging needs a positive price. Otherwise the model would charge and discharge at once to waste power."""
    may_charge = problem.condition_table[:, DEMAND] <= plant.charge_limit_m3_min
    may_charge &= figures.usual_kw + figures.charge_kw <= limits.limit_kw(problem)
    may_discharge = (problem.price_table[:, ENERGY] > 0) & (problem.condition_table[:, DEMAND] > 0)
    may_discharge |= limits.served_share(problem) < 1
    block.charge = pyo.Var(block.steps, bounds=lambda _, t: (0, int(may_charge[t])), initialize=0)
    block.discharge = pyo.Var(block.steps, bounds=lambda _, t: (0, int(may_discharge[t])), initialize=0)


def pressure_balance(block: Any, plant: AirPlantSettings, problem: Problem, figures: Rates) -> None:
    low, high = plant.tanks.min_pressure_bar, plant.tanks.max_pressure_bar
    rise, fall = (
        ((high - low) * problem.hours * each).tolist() for each in (figures.filled, figures.emptied)
    )
    block.bar = pyo.Var(block.steps, bounds=(low, high))

    def balance(b: Any, t: int) -> Any:
        before = b.bar[t - 1] if t else float(problem.state[TANKS_BAR])
        return b.bar[t] == before + rise[t] * b.charge[t] - fall[t] * b.discharge[t]

    block.balance = pyo.Constraint(block.steps, rule=balance)


def flows(block: Any, plant: AirPlantSettings, problem: Problem, figures: Rates) -> None:
    beyond_m3, usual_kw = (
        limits.unmet_m3(problem, plant.max_m3_min),
        figures.usual_kw * limits.served_share(problem),
    )
    usual, extra = ((problem.hours * kw / 1000).tolist() for kw in (usual_kw, figures.charge_kw))
    block.flow = {}
    for t in block.steps:
        block.flow["energy_mwh", t] = usual[t] * block.discharge[t] - extra[t] * block.charge[t] - usual[t]
        block.flow["unmet_m3", t] = beyond_m3.item(t) * (1 - block.discharge[t])
