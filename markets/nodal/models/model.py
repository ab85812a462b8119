"""The algebra that both markets share (Gu et al. 2013, eq. 1-4 and 8-16).

A market first declares what differs between the two, each as variables or plain numbers:
`on` and `idle` (how many of a machine run, and how many could), `called` (output of units started at short
notice), `demand`, `wind_at_hand`, `contingency`, `first_level`, `lowest_level` and `highest_level`.
"""

import math
from collections.abc import Collection, Mapping
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cosim.base.arrays import Floats
from markets.nodal.settings import NodalMarkets, NodalReserveSettings
from markets.nodal.system import RESERVES, OfferedStore, System


def empty_model(system: System, hours: Floats) -> Any:
    """A model with only its index sets."""
    m = pyo.ConcreteModel()
    m.hours = hours.tolist()
    m.steps, m.kinds = range(len(hours)), range(len(RESERVES))
    m.machines, m.farms = range(len(system.machines)), range(len(system.farms))
    m.buses, m.lines = range(len(system.network.buses)), range(len(system.network.lines))
    return m


def energy_offers(m: Any, system: System) -> None:
    """Each segment of an offer is open as far as units are on."""
    segments = [(g, k) for g in m.machines for k in range(len(system.machines[g].segments))]
    m.segment = pyo.Var(segments, m.steps, within=pyo.NonNegativeReals)
    m.segment_width = pyo.Constraint(
        segments,
        m.steps,
        rule=lambda m, g, k, t: m.segment[g, k, t] <= system.machines[g].segments[k].width_mw * m.on[g, t],
    )
    m.above_min, m.output, m.running_cost = {}, {}, {}
    for (g, unit), t in product(enumerate(system.machines), m.steps):
        offered = [(m.segment[g, k, t], price) for k, (_, price) in enumerate(unit.segments)]
        m.above_min[g, t] = sum(mw for mw, _ in offered)
        m.output[g, t] = unit.min_mw * m.on[g, t] + m.above_min[g, t] + m.called.get((g, t), 0)
        m.running_cost[g, t] = unit.costs_per_h[0] * m.on[g, t] + sum(mw * price for mw, price in offered)
        if (g, t) in m.called:
            m.running_cost[g, t] += unit.called_price * m.called[g, t]
    m.wind = pyo.Var(m.farms, m.steps, bounds=lambda m, w, t: (0, pyo.value(m.wind_at_hand[w, t])))


def dc_lines(m: Any, system: System, out: Collection[tuple[int, int]] = ()) -> None:
    """The flow of a DC line is the market's choice. `out` has pairs of a line and a step."""
    steered = {n: line.steered_mw for n, line in enumerate(system.network.lines) if line.steered_mw}
    m.steered = pyo.Var(
        list(steered), m.steps, bounds=lambda m, n, t: (0, 0) if (n, t) in out else steered[n]
    )


def power_flow(m: Any, system: System, opened: Mapping[tuple[int, int], Any]) -> None:
    """Flows follow the angles. `opened` has, for a line that may be out, the flow that it then does not carry."""
    lines = system.network.lines
    scale = float(np.median([abs(line.mw_per_rad) for line in lines if line.mw_per_rad] or 1.0))
    m.angle = pyo.Var(m.buses, m.steps, bounds=lambda m, b, t: (None, None) if b else (0, 0))
    m.flow = {
        (n, t): line.mw_per_rad / scale * (m.angle[line.start, t] - m.angle[line.end, t])
        - line.mw_per_rad * line.shift_rad
        + (m.steered[n, t] if line.steered_mw else 0)
        - opened.get((n, t), 0)
        for (n, line), t in product(enumerate(lines), m.steps)
    }


def line_limits(m: Any, system: System, out: Collection[tuple[int, int]] = ()) -> None:
    """`out` has pairs of a line and a step. A DC line's limits move here from its bounds, to get a shadow price."""
    ranges_mw = {
        (n, t): line.steered_mw or (-line.limit_mw, line.limit_mw)
        for n, line in enumerate(system.network.lines)
        for t in m.steps
        if line.steered_mw or math.isfinite(line.limit_mw)
    } | dict.fromkeys(sorted(out), (0, 0))
    m.line_limit = pyo.Constraint(
        list(ranges_mw), rule=lambda m, n, t: (ranges_mw[n, t][0], m.flow[n, t], ranges_mw[n, t][1])
    )
    for each in m.steered.values():
        each.bounds = None, None


def injections(m: Any, system: System) -> None:
    """What each bus feeds into the network. Shedding and surplus keep the model feasible."""
    m.shed = pyo.Var(m.buses, m.steps, within=pyo.NonNegativeReals)
    m.surplus = pyo.Var(m.buses, m.steps, within=pyo.NonNegativeReals)
    terms = {key: [m.shed[key], -m.surplus[key], -m.demand[key]] for key in product(m.buses, m.steps)}
    for t in m.steps:
        for g, unit in enumerate(system.machines):
            terms[unit.bus, t].append(-m.output[g, t] if g == system.compressor else m.output[g, t])
        for w, farm in enumerate(system.farms):
            terms[farm.bus, t].append(m.wind[w, t])
    m.injection = {key: sum(each) for key, each in terms.items()}


def bus_balance(m: Any, system: System) -> None:
    """Each bus is in balance. The dual is the nodal price."""
    inflows: dict[tuple[int, int], list[Any]] = {key: [] for key in m.injection}
    for (n, line), t in product(enumerate(system.network.lines), m.steps):
        inflows[line.start, t].append(-m.flow[n, t])
        inflows[line.end, t].append(m.flow[n, t])
    m.balance = pyo.Constraint(
        m.buses, m.steps, rule=lambda m, b, t: m.injection[b, t] + sum(inflows[b, t]) == 0
    )


def reserve_offers(m: Any, system: System, rules: NodalReserveSettings) -> None:
    """Running units hold what they have room for and can ramp to; idle ones only if they start in time."""
    m.reserve = pyo.Var(m.kinds, m.machines, m.steps, within=pyo.NonNegativeReals)
    m.reserve_limit = pyo.ConstraintList()
    for (g, unit), t in product(enumerate(system.machines), m.steps):
        regulating, spinning, standing = (m.reserve[kind, g, t] for kind in m.kinds)
        if g == system.compressor:
            for each in (regulating, spinning, standing):
                each.setub(0)
            continue
        m.reserve_limit.add(m.above_min[g, t] + regulating + spinning <= unit.range_mw * m.on[g, t])
        for held, minutes in (
            (regulating, rules.regulating_min),
            (regulating + spinning, rules.contingency_min),
        ):
            if unit.within_mw(minutes) < unit.range_mw:
                m.reserve_limit.add(held <= unit.within_mw(minutes) * m.on[g, t])
        if unit.start_min <= rules.contingency_min:
            m.reserve_limit.add(standing + m.called.get((g, t), 0) <= unit.max_mw * m.idle[g, t])
        else:
            standing.setub(0)


def reserve_requirements(m: Any, rules: NodalReserveSettings) -> None:
    """The requirements are nested, so that a better reserve can stand in for a lesser one."""
    m.short = pyo.Var(m.kinds, m.steps, within=pyo.NonNegativeReals)
    shares = (0.0, rules.spinning_share, 1.0)

    def enough(m: Any, kind: int, t: int) -> Any:
        held = sum(m.reserve[better, g, t] for better in range(kind + 1) for g in m.machines)
        return held + m.short[kind, t] - shares[kind] * m.contingency[t] >= rules.regulating_mw

    m.requirement = pyo.Constraint(m.kinds, m.steps, rule=enough)


def stored_energy(m: Any, system: System, store: OfferedStore, backing_h: float) -> None:
    """The level from step to step, and enough of it behind the turbine's output and reserve."""
    m.level = pyo.Var(m.steps, bounds=lambda m, t: (None, m.highest_level))
    turbine = system.turbine

    def left(t: int) -> Any:
        drawn_mw = store.drawn_mw(m.on[turbine, t], m.output[turbine, t])
        return store.kept(m.hours[t]) * (m.level[t - 1] if t else m.first_level) - m.hours[t] * drawn_mw

    def balance(m: Any, t: int) -> Any:
        return left(t) + m.hours[t] * store.stored_per_mwh * m.output[system.compressor, t] - m.level[t] == 0

    def backed(m: Any, t: int) -> Any:
        held_mw = sum(m.reserve[kind, turbine, t] for kind in m.kinds)
        return left(t) - backing_h * store.drawn_per_mw * held_mw - m.lowest_level[t] >= 0

    m.store_balance = pyo.Constraint(m.steps, rule=balance)
    m.backing = pyo.Constraint(m.steps, rule=backed)


def keep_stored(m: Any, kept_mwh: Any) -> None:
    """`not_kept` is how far each step's level is below the level to keep. The caller puts a price on it."""
    m.not_kept = pyo.Var(m.steps, within=pyo.NonNegativeReals)
    m.keeping = pyo.Constraint(m.steps, rule=lambda m, t: m.level[t] + m.not_kept[t] - kept_mwh[t] >= 0)


def plant_limits(m: Any, system: System, export_mw: Mapping[int, Any], import_mw: Mapping[int, Any]) -> None:
    """The limits of the plant's own connection, by step. Its reserve must fit within them too."""

    def fed_mw(t: int) -> Any:
        return m.output[system.turbine, t] - m.output[system.compressor, t]

    def exported(m: Any, t: int) -> Any:
        return fed_mw(t) + sum(m.reserve[kind, system.turbine, t] for kind in m.kinds) <= export_mw[t]

    m.export_limit = pyo.Constraint(list(export_mw), rule=exported)
    m.import_limit = pyo.Constraint(list(import_mw), rule=lambda m, t: -fed_mw(t) <= import_mw[t])


def operating_cost(m: Any, system: System, markets: NodalMarkets) -> Any:
    def per_hour(t: int) -> Any:
        return (
            sum(m.running_cost[g, t] for g in m.machines)
            + sum(farm.price * m.wind[w, t] for w, farm in enumerate(system.farms))
            + sum(
                price * m.reserve[kind, g, t]
                for g, unit in enumerate(system.machines)
                for kind, price in enumerate(unit.reserve_prices)
                if price
            )
            + markets.lost_load_price * sum(m.shed[b, t] for b in m.buses)
            + markets.surplus_price * sum(m.surplus[b, t] for b in m.buses)
            + markets.reserve.shortage_price * sum(m.short[kind, t] for kind in m.kinds)
        )

    return sum(m.hours[t] * per_hour(t) for t in m.steps)
