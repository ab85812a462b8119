"""A commitment within the day: the day-ahead model, held to what has been decided and to the units' start times.

It adds to the day-ahead commitment and never takes from it. It may start a unit, or keep one running.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, MINUTE
from cosim.planning.compiled import Compiled
from cosim.planning.solver import Solved
from markets.nodal.models import commitment, model
from markets.nodal.models.outlook import OperatorOutlook
from markets.nodal.models.plant_dispatch import needed_mwh
from markets.nodal.schedule import DayAheadSchedule
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import OfferedStore, System


def commit_later(
    system: System, markets: NodalMarkets, outlook: OperatorOutlook, schedule: DayAheadSchedule
) -> tuple[Floats, Solved]:
    """How many of each unit are to run in each product of the outlook, and how the search ended.

    The outlook's first step is the present real-time interval, so that the ramps into it count.
    """
    products = schedule.products(outlook.edges[:-1])
    ahead = schedule.cleared.rows(products)
    if system.store:
        system = replace(system, store=_already_committed(system.store))
    m = commitment.build(system, markets, outlook)
    m.covers.deactivate()
    for t in m.steps:
        m.contingency[t].bounds = (ahead.contingency_mw.item(t),) * 2
    for g in m.switched:
        if g < system.turbine:
            _hold_unit(m, g, system, outlook, schedule)
    if store := system.store:
        for g, t in product((system.turbine, system.compressor), m.steps):
            m.on[g, t].bounds = 0, min(ahead.on.item(t, g), outlook.available.item(t, g))
        m.daily_cycle.deactivate()
        kept_mwh = needed_mwh(system, store, markets.reserve.backing_min / 60, schedule, outlook.edges[1:])
        model.keep_stored(m, kept_mwh.tolist())
        m.cost.expr += markets.reserve.shortage_price * sum(m.not_kept.values())
    # No unit is let go into a shortage, however short.
    m.cost.expr += markets.lost_load_price * sum([*m.shed[:, 0], *m.short[:, 0]])
    commitment.network(m, system, outlook)
    compiled = Compiled(m)
    values, solved = compiled.search([*m.on.values(), *m.has_air.values()], markets.recommitment)
    firsts = np.unique(products, return_index=True)[1].tolist()
    on, _ = compiled.matrix(m.on[g, t] for t, g in product(firsts, range(system.turbine)))
    return (on @ values).round().reshape(len(firsts), -1) + 0.0, solved


def _already_committed(store: OfferedStore) -> OfferedStore:
    """The plant's starts were settled day-ahead. Here its machines run then or, for want of air, do not."""
    turbine, compressor = (
        replace(each, min_up_h=0, start_cost=0) for each in (store.turbine, store.compressor)
    )
    return replace(store, turbine=turbine, compressor=compressor)


def _hold_unit(m: Any, g: int, system: System, outlook: OperatorOutlook, schedule: DayAheadSchedule) -> None:
    """Keep a unit's day-ahead commitment and the starts that are under way, and allow no start that is too late.

    One that has been repaired since the last commitment needs no start time to return to its award.
    `most` is how many could run if all that may start did, and none stopped. No demand goes beyond that, so an
    outage cannot leave the model without a solution.
    """
    unit, edges = system.units[g], outlook.edges
    awarded, planned = schedule.cleared.on[:, g], schedule.committed[:, g]
    most, available = commitment.on_before(system, outlook, g), outlook.available[:, g]
    returned = 0.0
    for t, begin in enumerate(edges[:-1].tolist()):
        place = schedule.product(begin)
        if begin > schedule.edges[place]:  # the rest of the present product
            m.start[g, t].bounds = m.stop[g, t].bounds = 0, 0
            continue
        least, startable = awarded.item(place), float(unit.count)
        # The run may begin with any units running.
        if place and begin - edges[0] < unit.start_min * MINUTE:
            under_way = max(planned.item(place) - planned.item(place - 1), 0)
            back = available.item(t) - len(schedule.expected_up(place)[g]) - returned
            repaired = max(min(back, least - (most or 0)), 0)
            returned += repaired
            least = max(least, planned.item(place)) if under_way else least
            m.start[g, t].setub(startable := max(under_way, repaired))
        rested = unit.count - commitment.lately(system, outlook, g, begin).stopped
        most = min((most or 0) + startable, available.item(t), rested)
        m.on[g, t].setlb(min(least, most))
        # A unit that stops must have had its rest by the time that the day-ahead schedule wants it again.
        due = awarded[place : schedule.edges.searchsorted(begin + unit.min_down_h * HOUR)]
        m.stop[g, t].setub(unit.count - due.max(initial=0))
