"""Make-whole payments: whoever the operator ran at a loss over a day is paid that loss. Loads pay for it.

Prices cover the cost of the last MW, but not starts, minimum loads, or a ramp that was made for a later interval.
"""

from itertools import pairwise

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, Clock
from cosim.simulation.wiring import Message
from markets.nodal.clearing import Clearing
from markets.nodal.schedule import DayAheadSchedule, Results
from markets.nodal.simulators.real_time import NodalDispatched
from markets.nodal.system import System

NEGLIGIBLE = 1e-6


def switching_costs(system: System, committed: Floats, actual: Clearing) -> Floats:
    """Of each machine in each interval. Units count as committed, and the plant's machines as dispatched."""
    units, machines = system.turbine, system.machines
    on = np.column_stack([committed[:, :units], actual.on[:, units:]])
    before = on[:1].copy()
    before[:, units:] = 0  # a run may begin with units running, but the plant is at rest
    changes = np.diff(on, axis=0, prepend=before)
    return np.asarray(
        changes.clip(min=0) * [each.start_cost for each in machines]
        - changes.clip(max=0) * [each.stop_cost for each in machines]
    )


def _ordered_switching(system: System, committed: Floats, actual: Clearing) -> Floats:
    """The same, without the starts of units that had failed."""
    has_failed = actual.on < committed
    has_failed[:, system.turbine :] = False
    return switching_costs(system, committed, actual) * ~has_failed


def losses(system: System, ahead: Clearing, actual: Clearing, switching: Floats, hours: float) -> Floats:
    """What each row of units, and last the plant, lost on a day's dispatch at its own offers, in both markets together.

    Must-run units chose to run, and a unit that has failed bears the cost of buying back its sale.
    """
    units, machines, buses = system.turbine, system.machines, [each.bus for each in system.machines]
    signs = np.where(np.arange(len(machines)) == system.compressor, -1.0, 1.0)
    running = np.divide(actual.on, ahead.on, out=np.ones_like(ahead.on), where=ahead.on > actual.on)
    running[:, units:] = 1
    sold_mw, sold_reserve_mw = ahead.output_mw * running, ahead.held_mw * running[..., None]
    energy = sold_mw * ahead.prices[:, buses] + (actual.output_mw - sold_mw) * actual.prices[:, buses]
    reserve = (
        sold_reserve_mw * ahead.reserve_prices[:, None]
        + (actual.held_mw - sold_reserve_mw) * actual.reserve_prices[:, None]
        - actual.held_mw * [each.reserve_prices for each in machines]
    )
    earned = (hours * (signs * energy + reserve.sum(axis=2) - actual.cost_per_h) - switching).sum(axis=0)
    of_units = earned[:units] * [not each.must_run for each in system.units]
    of_plant = (
        earned[units] + earned[system.compressor] * _used_share(system, actual) if system.store else 0.0
    )
    lost = -np.append(of_units, of_plant)
    return np.asarray(np.where(lost > NEGLIGIBLE, lost, 0.0))


def _used_share(system: System, actual: Clearing) -> float:
    """The share of the day's charging that is gone at its end. Air that is still in the store is no loss."""
    assert system.store
    store, turbine = system.store, system.turbine
    stored_mw = store.stored_per_mwh * actual.output_mw[:, system.compressor].sum()
    drawn_mw = store.drawn_mw(actual.on[:, turbine], actual.output_mw[:, turbine]).sum()
    leaked_mw = store.loss_per_h * actual.level_mwh.sum()
    return min(float((drawn_mw + leaked_mw) / stored_mw), 1.0) if stored_mw > NEGLIGIBLE else 1.0


def by_interval(
    system: System, ahead: Clearing, actual: Clearing, committed: Floats, day_ends: list[int], hours: float
) -> Floats:
    """The `losses` of whole days, each in its day's last interval. `day_ends` count intervals."""
    paid = np.zeros((len(committed), system.turbine + 1))
    days = [slice(first, end) for first, end in pairwise([0, *day_ends]) if end <= len(committed)]
    switching = _ordered_switching(system, committed, actual)
    for day in days:
        paid[day.stop - 1] = losses(system, ahead.rows(day), actual.rows(day), switching[day], hours)
    return paid


class Uplift(Message):
    units: float
    """What all units together are paid for the day that ends with this interval."""
    plant: float


class MakeWhole:
    """The simulator that pays, in each day's last interval."""

    def __init__(self, system: System, clock: Clock) -> None:
        self._system, self._clock, self._schedule = system, clock, DayAheadSchedule(system, clock.start)
        self._day: list[NodalDispatched] = []
        self._eve: list[NodalDispatched] = []
        """The interval before the day, if there is one."""

    def step(self, now: int, day_ahead: Results, real_time: NodalDispatched) -> Uplift:
        schedule, step_s, until = self._schedule, self._clock.step_s, real_time["until"]
        schedule.update(day_ahead)
        self._day += [real_time] if real_time["clearing"] else []
        if until not in schedule.day_ends:
            return {"until": until, "units": 0.0, "plant": 0.0}
        system, intervals, day = self._system, self._eve + self._day, slice(len(self._eve), None)
        actual = Clearing.empty(system).followed_by(
            [Clearing.of(each["clearing"] or {}) for each in intervals]
        )
        switching = _ordered_switching(system, np.array([each["committed"] for each in intervals]), actual)
        starts = np.arange(until - len(self._day) * step_s, until, step_s)
        ahead = schedule.cleared.rows(schedule.products(starts))
        *units, plant = losses(system, ahead, actual.rows(day), switching[day], step_s / HOUR).tolist()
        self._eve, self._day = self._day[-1:], []
        return {
            "until": until,
            "units": sum(units),
            "plant": plant,
            "cash": [(now, "make_whole", plant, 1.0)] if plant else [],
        }
