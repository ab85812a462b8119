"""The heat store, which takes or gives whatever the units and the demand leave over.

    d level / dt = efficiency * in - out / efficiency - rate * level

With steady flows this is solved exactly, so an hour and its four quarters agree. Heat that finds no room is
vented, and demand that finds no heat is unmet.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from components.multi_energy.units import ROUNDING_MW, Output
from cosim.base.clock import HOUR, Clock
from cosim.base.dormancy import UNLESS_SIZED
from cosim.base.settings import Efficiency, NonNegative, Positive, Settings, Share
from cosim.simulation.wiring import Message


class StoreSettings(Settings):
    capacity_mwh: Annotated[NonNegative, UNLESS_SIZED]
    """0 for none. `cosim size` chooses it."""
    power_per_mwh: Positive
    """The most MW in or out, for each MWh of capacity."""
    efficiency: Efficiency
    """Of charging, and again of discharging."""
    loss_per_h: Annotated[Share, Field(le=0.5)]
    """The share of the level that is lost in an hour."""
    initial_fill: Annotated[Share, UNLESS_SIZED] = 0
    """The share of the capacity that is stored at the start."""

    def decay(self, hours: float) -> tuple[float, float]:
        return decay(self.loss_per_h, hours)

    def reach_mw(self, level_mwh: float, hours: float) -> tuple[float, float]:
        """The most that it can give, and take, throughout a step."""
        (kept, worth_h), most_mw = self.decay(hours), self.power_per_mwh * self.capacity_mwh
        return (
            min(most_mw, max(0.0, kept * level_mwh) * self.efficiency / worth_h),
            min(most_mw, max(0.0, self.capacity_mwh - kept * level_mwh) / self.efficiency / worth_h),
        )


def decay(loss_per_h: float, hours: float) -> tuple[float, float]:
    """What is left after a step of each MWh at its start, and of each MW put in throughout."""
    if loss_per_h == 0.0:
        return 1.0, hours
    rate = -math.log1p(-loss_per_h)
    return math.exp(-rate * hours), -math.expm1(-rate * hours) / rate


class HotWaterReport(Message):
    level_mwh: float
    taken_mwh: float
    """From the heat network; negative if it gave."""
    lost_mwh: float
    vented_mwh: float
    unmet_mwh: float


class HotWaterStore:
    def __init__(self, settings: StoreSettings, clock: Clock) -> None:
        self._settings, self._start = settings, clock.start
        self._level_mwh = settings.initial_fill * settings.capacity_mwh

    def initial(self) -> HotWaterReport:
        return self._report(0, 0.0, 0.0, 0.0)

    def step(self, now: int, demand: Mapping[str, Any], **units: Output) -> HotWaterReport:
        store, until = self._settings, demand["until"]
        if now < self._start:
            return self._report(until, 0.0, 0.0, 0.0)
        hours = (until - now) / HOUR
        surplus_mw = (sum(unit["heat_mwh"] for unit in units.values()) - demand["energy_mwh"]) / hours
        give_mw, take_mw = store.reach_mw(self._level_mwh, hours)
        taken_mw, (kept, worth_h) = min(max(surplus_mw, -give_mw), take_mw), store.decay(hours)
        stored_mw = taken_mw * store.efficiency if taken_mw > 0 else taken_mw / store.efficiency
        lost_mwh = (1 - kept) * self._level_mwh + taken_mw * hours - stored_mw * worth_h
        self._level_mwh = kept * self._level_mwh + stored_mw * worth_h
        report = self._report(until, taken_mw * hours, lost_mwh, (surplus_mw - taken_mw) * hours)
        if taken_mw - surplus_mw > ROUNDING_MW:
            report["events"] = [{"kind": "limit", "detail": "heat demand not met"}]
        return report

    def _report(self, until: int, taken_mwh: float, lost_mwh: float, left_over_mwh: float) -> HotWaterReport:
        return {
            "until": until,
            "level_mwh": self._level_mwh,
            "taken_mwh": taken_mwh,
            "lost_mwh": lost_mwh,
            "vented_mwh": max(left_over_mwh, 0.0),
            "unmet_mwh": max(-left_over_mwh, 0.0),
        }
