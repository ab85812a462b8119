"""A day's unit commitment, and the pricing run with that commitment fixed (Gu et al. 2013, 3.2 and 3.3).

Identical units share one whole-number variable, which solves many times faster than a binary for each.
"""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.planning.solver import Solved, SolverLimits, highs, solve
from markets.nodal.clearing import Clearing
from markets.nodal.models import model
from markets.nodal.models.outlook import OperatorOutlook
from markets.nodal.models.pricing import Pricing
from markets.nodal.models.search import CommitmentSearch
from markets.nodal.settings import NodalMarkets, NodalReserveSettings
from markets.nodal.system import NON_SPINNING, OfferedStore, System


def commit(system: System, markets: NodalMarkets, outlook: OperatorOutlook) -> tuple[Clearing, Solved]:
    """The priced schedule, and how the search for its commitment ended."""
    m = build(system, markets, outlook)
    searched = CommitmentSearch(m, system.network, outlook.lines_out).run(markets.day_ahead)
    network(m, system, outlook)
    m.enough_capacity.deactivate()  # it would take a part of the prices
    chosen = {key: round(each.value) for key, each in m.on.items()}
    for each in (*m.on.values(), *m.has_air.values()):
        each.domain = pyo.Reals
    for each in m.has_air.values():
        each.bounds = round(each.value), round(each.value)
    solver, value = highs(), None

    def priced(fixed_machines: range) -> Clearing:
        """Pyomo's solve gives the quantities. Where awards tie, another solve would not repeat stored scenarios."""
        for key in product(fixed_machines, m.steps):
            m.on[key].bounds = chosen[key], chosen[key]
        solve(m, SolverLimits(), solver)
        return Pricing(m, system, m.steps).clear(as_solved=True)

    if system.store and not system.store.is_free:
        # With its own machines fixed a store has no choice left, and its dual would say nothing.
        value = priced(range(len(system.units))).stored_value
    clearing = priced(m.machines)
    return replace(
        clearing,
        stored_value=clearing.stored_value if value is None else value,
        contingency_mw=_least_contingency(system, markets.reserve, clearing),
    ), searched


def _least_contingency(system: System, rules: NodalReserveSettings, clearing: Clearing) -> Floats:
    """The contingency requirement of a solution. The model's own variable can exceed it where reserve is free."""
    output_mw = clearing.output_mw[:, : system.compressor]
    wind_mw = clearing.wind_mw.sum(axis=1)
    share_mw = rules.generation_share * output_mw.sum(axis=1) + rules.wind_share * wind_mw
    each_mw = output_mw / [unit.count for unit in system.machines[: system.compressor]]
    return np.asarray(np.maximum(share_mw, rules.largest_unit * each_mw.max(axis=1)).clip(min=0))


def build(system: System, markets: NodalMarkets, outlook: OperatorOutlook) -> Any:
    """The commitment model without its network, which the search and the pricing run add in different forms."""
    m = model.empty_model(system, np.diff(outlook.edges) / HOUR)
    m.demand = {(b, t): outlook.load_mw.item(t, b) for b, t in product(m.buses, m.steps)}
    m.wind_at_hand = {(w, t): outlook.wind_mw.item(t, w) for w, t in product(m.farms, m.steps)}
    m.called = {}
    starts_and_stops(m, system, outlook)
    minimum_times(m, system, outlook)
    model.energy_offers(m, system)
    ramps(m, system, outlook)
    model.injections(m, system)
    model.dc_lines(m, system, outlook.lines_out)
    model.reserve_offers(m, system, markets.reserve)
    contingency(m, system, markets.reserve)
    model.reserve_requirements(m, markets.reserve)
    enough_capacity(m, system, markets.reserve)
    cost = model.operating_cost(m, system, markets) + switching_cost(m, system)
    is_below_floor = system.store and outlook.level_mwh < system.store.lowest_mwh
    m.has_air = pyo.Var(m.steps if is_below_floor else [], within=pyo.Integers, bounds=(0, 1))
    if store := system.store:
        m.first_level = outlook.level_mwh
        floor_of_store(m, system, store)
        m.highest_level = max(store.highest_mwh, m.first_level)
        model.stored_energy(m, system, store, markets.reserve.backing_min / 60)
        one_shaft(m, system, store)
        if outlook.limits:
            export_mw, import_mw = (
                {t: mw for t, mw in enumerate(side.tolist()) if mw < np.inf} for side in outlook.limits
            )
            model.plant_limits(m, system, export_mw, import_mw)
        cost += markets.reserve.shortage_price * daily_cycle(m, store)
    m.cost = pyo.Objective(expr=cost)
    return m


def network(m: Any, system: System, outlook: OperatorOutlook) -> None:
    m.opened = pyo.Var(sorted(outlook.lines_out))
    model.power_flow(m, system, dict(m.opened.items()))
    model.line_limits(m, system, outlook.lines_out)
    model.bus_balance(m, system)


def starts_and_stops(m: Any, system: System, outlook: OperatorOutlook) -> None:
    def between(m: Any, g: int, t: int) -> tuple[float, float]:
        available = outlook.available.item(t, g)
        return available if system.stays_on(g) else 0, available

    m.on = pyo.Var(m.machines, m.steps, within=pyo.NonNegativeIntegers, bounds=between)
    m.idle = {(g, t): outlook.available.item(t, g) - m.on[g, t] for g, t in m.on}
    m.switched = [g for g in m.machines if not system.stays_on(g)]
    m.start = pyo.Var(m.switched, m.steps, within=pyo.NonNegativeReals)
    m.stop = pyo.Var(m.switched, m.steps, within=pyo.NonNegativeReals)

    def change(m: Any, g: int, t: int) -> Any:
        before = m.on[g, t - 1] if t else on_before(system, outlook, g)
        return m.start[g, t] - m.stop[g, t] == (0 if before is None else m.on[g, t] - before)

    m.change = pyo.Constraint(m.switched, m.steps, rule=change)


def on_before(system: System, outlook: OperatorOutlook, g: int) -> float | None:
    if outlook.past is None:
        return None if g < system.turbine else 0.0
    return min(outlook.past.on.item(-1, g), outlook.available.item(0, g))


class Lately(NamedTuple):
    """How many of a machine started, and how many stopped, so lately that their minimum times still hold."""

    started: float
    stopped: float


def lately(system: System, outlook: OperatorOutlook, g: int, moment: int) -> Lately:
    """What the past still binds at a moment."""
    if not (past := outlook.past):
        return Lately(0.0, 0.0)
    unit = system.machines[g]
    changes = np.diff(past.on[:, g], prepend=past.on[0, g] if g < system.turbine else 0)
    started = changes[past.starts > moment - unit.min_up_h * HOUR].clip(min=0).sum()
    stopped = -changes[past.starts > moment - unit.min_down_h * HOUR].clip(max=0).sum()
    return Lately(float(min(started, on_before(system, outlook, g) or 0)), float(stopped))


def minimum_times(m: Any, system: System, outlook: OperatorOutlook) -> None:
    """Units that started lately, also on earlier days, are still on; those that stopped are still off."""
    m.minimum_time = pyo.ConstraintList()
    begins = outlook.edges[:-1].tolist()
    for g, t in product(m.switched, m.steps):
        unit, (started, stopped) = system.machines[g], lately(system, outlook, g, begins[t])
        up_since, down_since = (begins[t] - hours * HOUR for hours in (unit.min_up_h, unit.min_down_h))
        if g >= system.turbine and started:
            # The store's true level, or the grid, may not allow what an earlier day began.
            started = started if _can_go_on(system, outlook, g, t) else 0.0
        starts = sum(m.start[g, s] for s in range(t + 1) if s == t or begins[s] > up_since)
        stops = sum(m.stop[g, s] for s in range(t + 1) if s == t or begins[s] > down_since)
        m.minimum_time.add(m.on[g, t] >= starts + started)
        m.minimum_time.add(m.on[g, t] <= unit.count - stops - stopped)


def _can_go_on(system: System, outlook: OperatorOutlook, g: int, t: int) -> bool:
    hours = float(outlook.edges[t + 1] - outlook.edges[0]) / HOUR
    if not outlook.available[: t + 1, g].all():
        return False
    return bool(system.store and system.store.can_run(g == system.turbine, outlook.level_mwh, hours))


def ramps(m: Any, system: System, outlook: OperatorOutlook) -> None:
    """Ramp limits apply to the output above the minimum. Units start and stop at their minimum."""
    m.ramp = pyo.ConstraintList()
    for (g, unit), t in product(enumerate(system.units), m.steps):
        reach_mw = unit.within_mw(60 * m.hours[t])
        if reach_mw >= unit.range_mw:
            continue
        if t:
            was_on, was_mw = m.on[g, t - 1], m.above_min[g, t - 1]
        elif past := outlook.past:
            was_on = on_before(system, outlook, g)
            was_mw = past.above_min_mw.item(g) * (was_on or 0) / max(past.on.item(-1, g), 1)
        else:
            continue
        m.ramp.add(m.above_min[g, t] - was_mw <= reach_mw * m.on[g, t])
        m.ramp.add(was_mw - m.above_min[g, t] <= reach_mw * was_on)


def contingency(m: Any, system: System, rules: NodalReserveSettings) -> None:
    """Reserve covers a share of all output, and the largest unit's. Identical units count with their mean."""
    m.contingency = pyo.Var(m.steps, within=pyo.NonNegativeReals)
    m.covers = pyo.ConstraintList()
    generators = system.generators
    for t in m.steps:
        generated, blown = sum(m.output[g, t] for g in generators), sum(m.wind[w, t] for w in m.farms)
        m.covers.add(m.contingency[t] >= rules.generation_share * generated + rules.wind_share * blown)
        for g in generators if rules.largest_unit else ():
            m.covers.add(m.contingency[t] >= m.output[g, t] / system.machines[g].count)


def enough_capacity(m: Any, system: System, rules: NodalReserveSettings) -> None:
    """Committed capacity covers load and reserve. This is redundant, but the solver can round it to whole units."""

    def enough(m: Any, t: int) -> Any:
        running_mw = sum(
            system.machines[g].max_mw * m.on[g, t] + m.reserve[NON_SPINNING, g, t] for g in system.generators
        )
        other_mw = sum(m.wind[w, t] for w in m.farms) + sum(m.shed[b, t] - m.demand[b, t] for b in m.buses)
        charge_mw = m.output[system.compressor, t] if system.store else 0
        needed_mw = rules.regulating_mw + m.contingency[t]
        return running_mw + other_mw - charge_mw + m.short[NON_SPINNING, t] >= needed_mw

    m.enough_capacity = pyo.Constraint(m.steps, rule=enough)


def switching_cost(m: Any, system: System) -> Any:
    return sum(
        system.machines[g].start_cost * m.start[g, t] + system.machines[g].stop_cost * m.stop[g, t]
        for g, t in m.start
    )


def floor_of_store(m: Any, system: System, store: OfferedStore) -> None:
    """A store may begin below its floor. It then neither generates nor stands by until it has been charged to above."""
    m.lowest_level = dict.fromkeys(m.steps, store.lowest_mwh)
    m.needs_air = pyo.ConstraintList()
    for t, has_air in m.has_air.items():
        m.lowest_level[t] = has_air * store.lowest_mwh + (1 - has_air) * min(m.first_level, 0)
        standing = m.reserve[NON_SPINNING, system.turbine, t] / store.turbine.max_mw
        m.needs_air.add(m.on[system.turbine, t] + standing <= has_air)


def one_shaft(m: Any, system: System, store: OfferedStore) -> None:
    """Unless the store may run both machines, it can neither generate nor stand by while it compresses."""
    if store.simultaneous:
        return
    turbine, compressor = system.turbine, system.compressor

    def either(m: Any, t: int) -> Any:
        standing = m.reserve[NON_SPINNING, turbine, t] / store.turbine.max_mw
        return m.on[turbine, t] + m.on[compressor, t] + standing <= 1

    m.one_shaft = pyo.Constraint(m.steps, rule=either)


def daily_cycle(m: Any, store: OfferedStore) -> Any:
    """Returns how far the last level is below `end_mwh`. That is penalised, since a short day may not reach it."""
    m.missed_mwh = pyo.Var(within=pyo.NonNegativeReals)
    m.daily_cycle = pyo.Constraint(expr=m.level[m.steps[-1]] + m.missed_mwh >= store.end_mwh)
    return m.missed_mwh
