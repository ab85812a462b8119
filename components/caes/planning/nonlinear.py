"""The cavern as nonlinear constraints, with the curves of `physical_step`.

Its energy balance is written for mass times temperature, in which it is linear but for the heat that leaves:

    cv d(m T)/dt = inflow (cp T_in - (cp - r - cv) T) - outflow (r + cv) T + G (T_wall - T)

`bar` is the ideal gas's pressure for that product. Rock is taken as a wall that keeps its measured temperature,
behind the resistance that it has after some hours. A step takes the mean of the temperatures at its two ends.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.polynomial import Polynomial

from components.air import EXPONENT, GAMMA, PA_PER_BAR, R
from components.caes.planning.steps import AIR, DEEP_ROCK, KELVIN, P
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.planning.problem import Problem


def air_balance(block: Any, parameters: Floats, problem: Problem, cycle_k: tuple[float, float]) -> None:
    """Given the blocks `compressor` and `expander`, adds `level[t]`, `end_level`, `gas_mw[t]` and their constraints."""
    air_state(block, parameters, problem)
    machine_curves(block, parameters)
    mass_balance(block, parameters, problem)
    energy_balance(block, parameters, problem)
    pressure_limits(block, parameters, cycle_k)
    block.end_level = [block.level[block.steps.last()]]


def air_state(block: Any, p: Floats, problem: Problem) -> None:
    """Level, temperature and pressure at the end of each step, bounded by what any cycle can reach."""
    first_mwh, first_k = float(problem.state[AIR]), float(problem.state[KELVIN])
    first_bar, wall_k = _bar(p, first_mwh, first_k), p.item(P.WALL_K)
    lowest, highest = (_ideal_bar(p, p.item(limit), wall_k) for limit in (P.LOWEST_BAR, P.HIGHEST_BAR))
    bars = lowest, highest, _bar(p, first_mwh, wall_k), first_bar
    kept = float(np.exp(-p[P.LEAK_PER_S] * HOUR * problem.hours.sum()))
    low_bar, high_bar = 0.9 * kept * min(bars), 1.1 * max(bars)
    coldest_k = min(first_k, wall_k, p.item(P.INFLOW_K)) * (low_bar / high_bar) ** EXPONENT
    empty_bar, bar_per_mwh = _bar(p, 0, wall_k), _bar(p, 1, wall_k) - _bar(p, 0, wall_k)
    levels = [(bar - empty_bar) / bar_per_mwh for bar in (kept * min(bars[0], bars[2]), max(bars[1:3]))]
    block.level = pyo.Var(block.steps, bounds=(levels[0] - 1e-6, levels[1] + 1e-6))
    block.kelvin = pyo.Var(block.steps, bounds=(coldest_k, max(first_k, wall_k, GAMMA * p.item(P.INFLOW_K))))
    block.bar = pyo.Var(block.steps, bounds=(low_bar, high_bar))
    block.gas_law = pyo.Constraint(
        block.steps, rule=lambda b, t: b.bar[t] == _bar(p, b.level[t], b.kelvin[t])
    )
    block.level_before, block.kelvin_before, block.bar_before = (
        {t: variable[t - 1] if t else first for t in block.steps}
        for variable, first in ((block.level, first_mwh), (block.kelvin, first_k), (block.bar, first_bar))
    )
    block.mean_k = {t: (block.kelvin_before[t] + block.kelvin[t]) / 2 for t in block.steps}


def machine_curves(block: Any, p: Floats) -> None:
    """Air flows, the wall's conductance and the gas, each zero for a machine that is off."""
    block.curve, block.on_curve = pyo.VarList(), pyo.ConstraintList()
    block.in_kg_s, block.out_kg_s, block.wall_w_per_k, block.gas_mw = {}, {}, {}, {}
    loads = p.item(P.DISCHARGE_MIN_MW), p.item(P.DISCHARGE_MAX_MW)
    for t in block.steps:
        charging, discharging, bars = block.compressor.on[t], block.expander.on[t], block.bar[t].bounds
        by_bar = _Curves(block, p, charging, charging * (block.bar_before[t] + block.bar[t]) / 2, bars)
        by_mw = _Curves(block, p, discharging, block.expander.mw[t], loads)
        block.in_kg_s[t], block.out_kg_s[t] = by_bar(P.CHARGE_KG_S_BY_BAR), by_mw(P.AIR_KG_S_BY_MW)
        at_rest = p.item(P.WALL_AT_REST) * (1 - charging - discharging)
        block.wall_w_per_k[t] = at_rest + by_bar(P.CHARGE_WALL_BY_BAR) + by_mw(P.WALL_BY_MW)
        block.gas_mw[t] = by_mw(P.GAS_MW_BY_MW) + by_mw(P.GAS_MW_PER_K_BY_MW) * block.mean_k[t]


def mass_balance(block: Any, p: Floats, problem: Problem) -> None:
    def balance(b: Any, t: int) -> Any:
        net_kg_s = b.in_kg_s[t] - b.out_kg_s[t] - _leak_kg_s(b, p, t)
        return b.level[t] == b.level_before[t] + net_kg_s * (
            problem.hours.item(t) * HOUR / p.item(P.KG_PER_MWH)
        )

    block.mass_balance = pyo.Constraint(block.steps, rule=balance)


def energy_balance(block: Any, p: Floats, problem: Problem) -> None:
    cv, cp, r = p.item(P.CV), p.item(P.CP), p.item(P.R)
    bar_per_j, wall_k, kept = R / (cv * p.item(P.VOLUME_M3) * PA_PER_BAR), p.item(P.WALL_K), 1.0
    if around := int(p[P.SURROUNDINGS_AT]):
        wall_k = problem.state.item(around + DEEP_ROCK)
        kept = 1 / (1 + p.item(P.WALL_AT_REST) * (p.item(P.SKIN_K_PER_W) + p.item(P.NEAR_ROCK_K_PER_W) / 4))

    def balance(b: Any, t: int) -> Any:
        carried_w = cp * b.in_kg_s[t] * p.item(P.INFLOW_K)
        carried_w -= (r + cv) * (b.out_kg_s[t] + _leak_kg_s(b, p, t)) * b.mean_k[t]
        if abs(cp - r - cv) > 1e-6:
            carried_w -= (cp - r - cv) * b.in_kg_s[t] * b.mean_k[t]
        wall_w = kept * b.wall_w_per_k[t] * (wall_k - b.mean_k[t])
        return b.bar[t] == b.bar_before[t] + (carried_w + wall_w) * (problem.hours.item(t) * HOUR * bar_per_j)

    block.energy_balance = pyo.Constraint(block.steps, rule=balance)


def pressure_limits(block: Any, p: Floats, cycle_k: tuple[float, float]) -> None:
    """A machine must end its step within its limit, also once the air has the wall's temperature."""
    block.limits, wall_k = pyo.ConstraintList(), p.item(P.WALL_K)
    lowest, highest = (_ideal_bar(p, p.item(limit), wall_k) for limit in (P.LOWEST_BAR, P.HIGHEST_BAR))
    # Real air reaches a limit at an ideal pressure that depends a little on its temperature.
    slopes = [_bar_per_k(p, limit, cycle_k) for limit in (P.LOWEST_BAR, P.HIGHEST_BAR)]
    for t in block.steps:
        low, high = block.bar[t].bounds
        for bar, kelvin in ((block.bar[t], block.kelvin[t]), (_bar(p, block.level[t], wall_k), wall_k)):
            low_shift, high_shift = (slope * (kelvin - wall_k) if slope else 0 for slope in slopes)
            block.limits.add(bar - low_shift >= low + (lowest - low) * block.expander.on[t])
            block.limits.add(bar - high_shift <= high + (highest - high) * block.compressor.on[t])


def _bar_per_k(p: Floats, limit: P, cycle_k: tuple[float, float]) -> float:
    """How the ideal pressure of a limit changes with the temperature, where a typical cycle meets that limit."""
    kelvin = cycle_k[limit == P.HIGHEST_BAR]
    near_k = (kelvin + p.item(P.WALL_K)) / 2
    return _ideal_bar(p, p.item(limit), near_k + 0.5) - _ideal_bar(p, p.item(limit), near_k - 0.5)


def _ideal_bar(p: Floats, bar: float, kelvin: float) -> float:
    """The pressure that the ideal gas would have at the density of the plant's air at this state."""
    constant, by_mass, by_mass_over_k = p[P.COMPRESSIBILITY : P.COMPRESSIBILITY + 3].tolist()
    ideal_bar = bar
    for _ in range(20):
        mass_kg = ideal_bar * PA_PER_BAR * p.item(P.VOLUME_M3) / (R * kelvin)
        ideal_bar = bar / (constant + mass_kg * (by_mass - by_mass_over_k / kelvin))
    return ideal_bar


class _Curves:
    """The cubics of one machine in one step. `x` is zero while it is off, and otherwise within the span."""

    def __init__(self, block: Any, p: Floats, on: Any, x: Any, span: tuple[float, float]) -> None:
        self._block, self._p, self._on = block, p, on
        self._middle, self._half = (span[1] + span[0]) / 2, (span[1] - span[0]) / 2 or 1.0
        self._place = self._variable((x - self._middle * on) / self._half)

    def __call__(self, first: int) -> Any:
        """A line and a small remainder, both on -1..1, which gives the solver good bounds."""
        curve = Polynomial(self._p[first : first + 4])(Polynomial([self._middle, self._half]))
        constant, slope, square, cube = np.pad(curve.coef, (0, 4))[:4].tolist()
        line = constant * self._on + slope * self._place
        if (size := abs(square) + abs(cube)) <= 1e-12 * abs(constant):
            return line
        return line + size * self._variable((square * self._place**2 + cube * self._place**3) / size)

    def _variable(self, value: Any) -> Any:
        variable = self._block.curve.add()
        variable.bounds = (-1, 1)
        for constraint in (variable == value, variable <= self._on, variable >= -self._on):
            self._block.on_curve.add(constraint)
        return variable


def _mass_kg(p: Floats, level_mwh: Any) -> Any:
    return p.item(P.EMPTY_KG) + p.item(P.KG_PER_MWH) * level_mwh


def _bar(p: Floats, level_mwh: Any, kelvin: Any) -> Any:
    return _mass_kg(p, level_mwh) * (R / (PA_PER_BAR * p.item(P.VOLUME_M3))) * kelvin


def _leak_kg_s(block: Any, p: Floats, t: int) -> Any:
    return p.item(P.LEAK_PER_S) * _mass_kg(p, block.level_before[t])
