"""Real-time economic dispatch (Gu et al. 2013, 3.4), as a linear model that is built once.

It covers the present interval and those that it looks ahead to. Only the present one is binding, and read.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cosim.base.arrays import Floats
from markets.nodal.clearing import Clearing
from markets.nodal.models import model
from markets.nodal.models.pricing import Pricing
from markets.nodal.models.ramping import Reach
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import System


@dataclass(frozen=True, eq=False)
class Situation:
    """What a dispatch has to work with. Arrays have a row for each interval."""

    load_mw: Floats
    wind_mw: Floats
    on: Floats
    idle: Floats
    reach: Reach
    contingency_mw: Floats | float = 0.0
    lines_out: Collection[int] = ()
    level_mwh: float = 0.0
    lowest_mwh: Floats | float = 0.0
    """What the store must hold beside the backing of its reserve."""
    target_mwh: Floats | float = 0.0
    """The level that the day-ahead schedule has at each interval's end."""
    stored_value: float = 0.0
    """Of a MWh that is left after the last interval."""
    surplus_value: float = math.inf
    """The most that such a MWh is worth if it is above the schedule."""
    kept_mwh: Floats | float = 0.0
    """The level to keep for what was sold day-ahead. Each MWh below it is worth `kept_value` more."""
    kept_value: float = 0.0
    export_limit_mw: Floats | float = math.inf
    import_limit_mw: Floats | float = math.inf
    """Of the plant's connection."""


class EconomicDispatch:
    def __init__(
        self,
        system: System,
        markets: NodalMarkets,
        hours: float,
        lines_fail: bool = False,
        limited: bool = False,
    ) -> None:
        self._system, self._margin = system, markets.real_time.store_margin
        steps = 1 + markets.real_time.lookahead_intervals
        self._model = m = model.empty_model(system, np.full(steps, hours))
        givens(m)
        quick_starts(m, system, markets.reserve.contingency_min)
        model.energy_offers(m, system)
        ramps(m, system)
        model.dc_lines(m, system)
        switchable_lines(m, system, lines_fail)
        model.injections(m, system)
        model.bus_balance(m, system)
        model.reserve_offers(m, system, markets.reserve)
        model.reserve_requirements(m, markets.reserve)
        if system.store:
            model.stored_energy(m, system, system.store, markets.reserve.backing_min / 60)
            model.keep_stored(m, m.kept_mwh)
            off_schedule(m)
            if limited:
                model.plant_limits(m, system, m.export_mw, m.import_mw)
        m.cost = pyo.Objective(expr=model.operating_cost(m, system, markets))
        self._pricing = Pricing(m, system, range(1))

    def clear(self, now: Situation) -> Clearing:
        m, compiled, reach = self._model, self._pricing.model, now.reach
        for given, values in (
            (m.demand, now.load_mw),
            (m.wind_at_hand, now.wind_mw),
            (m.on, now.on),
            (m.idle, now.idle),
        ):
            compiled.fix(given, values.T)
        compiled.fix(m.contingency, now.contingency_mw)
        compiled.bound(m.wind, 0, now.wind_mw.T)
        compiled.bound(m.reached, reach.floor_mw.T[m.slow], reach.ceiling_mw.T[m.slow])
        compiled.bound(m.change, -reach.fall_mw.T[m.slow, 1:], reach.rise_mw.T[m.slow, 1:])
        if len(m.opened):
            self._open(now.lines_out)
        if self._system.store:
            self._set_store(now, self._system.store.highest_mwh)
        return self._pricing.clear()

    def _open(self, lines_out: Collection[int]) -> None:
        m, compiled = self._model, self._pricing.model
        is_out = np.isin(m.lines, list(lines_out)).repeat(len(m.steps))
        compiled.bound(m.opened, np.where(is_out, -np.inf, 0), np.where(is_out, np.inf, 0))
        compiled.bound(m.carried, np.where(is_out, 0, -np.inf), np.where(is_out, 0, np.inf))

    def _set_store(self, now: Situation, highest_mwh: float) -> None:
        m, compiled = self._model, self._pricing.model
        for given, values in (
            (m.first_level, now.level_mwh),
            (m.lowest_level, now.lowest_mwh),
            (m.target, now.target_mwh),
            (m.kept_mwh, now.kept_mwh),
        ):
            compiled.fix(given, values)
        compiled.bound(m.level, -np.inf, max(highest_mwh, now.level_mwh))
        compiled.bound(m.export_mw, -np.inf, now.export_limit_mw)
        compiled.bound(m.import_mw, -np.inf, now.import_limit_mw)
        # The margin and the worth of keeping are spread over the intervals, so a deviation that lasts pays them once.
        margin, is_last = self._margin / len(m.steps), np.equal(m.steps, m.steps[-1])
        compiled.price(m.above, margin - is_last * min(now.stored_value, now.surplus_value))
        compiled.price(m.below, margin + is_last * now.stored_value)
        compiled.price(m.not_kept, now.kept_value / len(m.steps))


def givens(m: Any) -> None:
    """What changes from one dispatch to the next."""

    def given(*indices: range) -> Any:
        return pyo.Var(*indices, initialize=0.0)

    m.demand, m.wind_at_hand = given(m.buses, m.steps), given(m.farms, m.steps)
    m.on, m.idle, m.contingency = given(m.machines, m.steps), given(m.machines, m.steps), given(m.steps)
    m.first_level, m.lowest_level, m.highest_level = given(), given(m.steps), None
    m.target, m.kept_mwh = given(m.steps), given(m.steps)
    m.export_mw, m.import_mw = given(m.steps), given(m.steps)


def quick_starts(m: Any, system: System, within_min: float) -> None:
    """Idle units that hold non-spinning reserve can be called, for any part of their output."""
    quick = [g for g, unit in enumerate(system.units) if unit.start_min <= within_min]
    m.quick_mw = pyo.Var(quick, m.steps, within=pyo.NonNegativeReals)
    m.called = dict(m.quick_mw.items())


def ramps(m: Any, system: System) -> None:
    """The output above the minimum and its change are variables of their own, so that a `Reach` can bound them."""
    m.slow = [
        g for g, unit in enumerate(system.units) if unit.segments and math.isfinite(unit.ramp_mw_per_min)
    ]
    m.reached, m.change = pyo.Var(m.slow, m.steps), pyo.Var(m.slow, m.steps[1:])
    m.reaching = pyo.Constraint(m.slow, m.steps, rule=lambda m, g, t: m.reached[g, t] == m.above_min[g, t])
    m.changing = pyo.Constraint(
        m.slow, m.steps[1:], rule=lambda m, g, t: m.change[g, t] == m.reached[g, t] - m.reached[g, t - 1]
    )


def switchable_lines(m: Any, system: System, lines_fail: bool) -> None:
    """A line that is out carries nothing, and no longer ties the angles at its ends."""
    failing = m.lines if lines_fail else range(0)
    m.opened, m.carried = pyo.Var(failing, m.steps), pyo.Var(failing, m.steps)
    model.power_flow(m, system, dict(m.opened.items()))
    m.carrying = pyo.Constraint(failing, m.steps, rule=lambda m, n, t: m.carried[n, t] == m.flow[n, t])
    model.line_limits(m, system)


def off_schedule(m: Any) -> None:
    """The store's level against its schedule. Were that worth nothing, each dispatch would empty the store."""
    m.above, m.below = (pyo.Var(m.steps, within=pyo.NonNegativeReals) for _ in range(2))
    m.off_schedule = pyo.Constraint(
        m.steps, rule=lambda m, t: m.level[t] - m.above[t] + m.below[t] == m.target[t]
    )
