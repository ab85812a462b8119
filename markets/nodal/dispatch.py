"""One real-time interval's economic dispatch (Gu et al. 2013, 3.4), as a linear model that is built once."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cosim.base.arrays import Floats
from cosim.planning.solver import SolverLimits, highs, solve
from markets.nodal import model
from markets.nodal.clearing import Clearing
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import System

UNLIMITED_MW = 1e8
"""Pyomo never updates a constraint's bound that was infinite when the solver first saw it."""


@dataclass(frozen=True, eq=False)
class Situation:
    """What an interval's dispatch has to work with."""

    load_mw: Floats
    wind_mw: Floats
    on: Floats
    idle: Floats
    floor_mw: Floats
    """The least output above their minimum to which the running machines can ramp. `ceiling_mw` is the most."""
    ceiling_mw: Floats
    contingency_mw: float = 0.0
    lines_out: Collection[int] = ()
    level_mwh: float = 0.0
    target_mwh: float = 0.0
    """The level that the day-ahead schedule has at the interval's end."""
    stored_value: float = 0.0
    backing_mwh: float = 0.0
    """The level that backs the reserve sold day-ahead. Each MWh below it is worth `backing_value` more."""
    backing_value: float = 0.0
    export_limit_mw: float = math.inf
    import_limit_mw: float = math.inf
    """Of the plant's connection."""


class Dispatch:
    def __init__(
        self,
        system: System,
        markets: NodalMarkets,
        hours: float,
        lines_fail: bool = False,
        limited: bool = False,
    ) -> None:
        self._system, self._limits = system, SolverLimits()
        self._model = m = model.empty_model(system, np.array([hours]))
        parameters(m)
        quick_starts(m, system, markets.reserve.contingency_min)
        model.energy_offers(m, system)
        ramps(m, system)
        model.dc_lines(m, system)
        switchable_lines(m, system, lines_fail)
        model.injections(m, system)
        model.bus_balance(m, system)
        model.reserve_offers(m, system, markets.reserve)
        model.reserve_requirements(m, markets.reserve)
        cost = model.operating_cost(m, system, markets)
        if system.store:
            model.stored_energy(m, system, system.store, markets.reserve.backing_min / 60)
            cost -= worth_of_store(m, markets.real_time.store_margin)
            if limited:
                model.plant_limits(m, system, {0: m.export_mw}, {0: m.import_mw})
        m.cost = pyo.Objective(expr=cost)
        self._solver = highs()
        for name in self._solver.config.auto_updates:
            self._solver.config.auto_updates[name] = name == "update_parameters"

    def clear(self, now: Situation) -> Clearing:
        m, system = self._model, self._system
        for given, values in (
            (m.demand, now.load_mw),
            (m.wind_at_hand, now.wind_mw),
            (m.on, now.on),
            (m.idle, now.idle),
            (m.floor, now.floor_mw),
            (m.ceiling, now.ceiling_mw),
        ):
            given.store_values({(n, 0): value for n, value in enumerate(values.tolist())}, check=False)
        m.contingency[0] = now.contingency_mw
        for n in m.limit:
            limit_mw = min(system.network.lines[n].limit_mw, UNLIMITED_MW)
            m.limit[n], m.slack[n] = (0, math.inf) if n in now.lines_out else (limit_mw, 0)
        if store := system.store:
            m.first_level, m.target, m.stored_value = now.level_mwh, now.target_mwh, now.stored_value
            m.backing_mwh, m.backing_value = now.backing_mwh, now.backing_value
            m.export_mw, m.import_mw = (
                min(mw, UNLIMITED_MW) for mw in (now.export_limit_mw, now.import_limit_mw)
            )
            m.lowest_level = min(store.lowest_mwh, store.kept(m.hours[0]) * now.level_mwh)
            m.highest_level = max(store.highest_mwh, now.level_mwh)
        duals = solve(m, self._limits, self._solver).results.solution_loader.get_duals()
        return model.read(m, system, duals)


def _given(*indices: Any) -> Any:
    return pyo.Param(*indices, mutable=True, initialize=0.0, within=pyo.Any)


def parameters(m: Any) -> None:
    """What changes from one interval to the next."""
    m.demand, m.wind_at_hand = _given(m.buses, m.steps), _given(m.farms, m.steps)
    m.on, m.idle, m.floor, m.ceiling = (_given(m.machines, m.steps) for _ in range(4))
    m.contingency, m.lowest_level, m.highest_level = _given(m.steps), _given(), _given()
    m.first_level, m.target, m.stored_value = _given(), _given(), _given()
    m.backing_mwh, m.backing_value = _given(), _given()
    m.export_mw, m.import_mw = _given(), _given()


def quick_starts(m: Any, system: System, within_min: float) -> None:
    """Idle units that hold non-spinning reserve can be called, for any part of their output."""
    quick = [g for g, unit in enumerate(system.units) if unit.start_min <= within_min]
    m.quick_mw = pyo.Var(quick, m.steps, within=pyo.NonNegativeReals)
    m.called = dict(m.quick_mw.items())


def ramps(m: Any, system: System) -> None:
    slow = [g for g, unit in enumerate(system.units) if unit.segments and math.isfinite(unit.ramp_mw_per_min)]
    m.ramp = pyo.Constraint(
        slow, m.steps, rule=lambda m, g, t: (m.floor[g, t], m.above_min[g, t], m.ceiling[g, t])
    )


def switchable_lines(m: Any, system: System, lines_fail: bool) -> None:
    """A line that is out carries nothing, and no longer ties the angles at its ends."""
    failing = m.lines if lines_fail else range(0)
    m.limit, m.slack = _given(failing), _given(failing)
    m.opened = pyo.Var(failing, m.steps, bounds=lambda m, n, t: (-m.slack[n], m.slack[n]))
    model.power_flow(m, system, dict(m.opened.items()))
    model.line_limits(m, model.finite_limits(system, m.steps) | {(n, 0): m.limit[n] for n in failing})


def worth_of_store(m: Any, margin: float) -> Any:
    """The value of the store's level against its schedule. Without it, each interval would empty the store."""
    m.above, m.below = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(within=pyo.NonNegativeReals)
    m.off_schedule = pyo.Constraint(expr=m.level[0] - m.above + m.below - m.target == 0)
    m.unbacked = pyo.Var(within=pyo.NonNegativeReals)
    m.later_reserve = pyo.Constraint(expr=m.level[0] + m.unbacked - m.backing_mwh >= 0)
    off_schedule = (m.stored_value - margin) * m.above - (m.stored_value + margin) * m.below
    return off_schedule - m.backing_value * m.unbacked
