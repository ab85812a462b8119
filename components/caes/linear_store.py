"""The ideal store of Klaas and Beck (2021), eq. 8-13 and 44: fixed efficiencies, and it starts at once."""

from typing import TypedDict

from pydantic import Field, model_validator

from components.air import J_PER_MWH
from components.machine import Duty, RunHours
from cosim.base.clock import HOUR
from cosim.base.settings import Efficiency, Money, NonNegative, Positive, Settings, Share
from cosim.simulation.wiring import Message

ROUNDING = 1e-9
"""As a share of the capacity. A shortfall smaller than this is not a limit reached."""


class LinearSettings(Settings):
    charge_mw: Positive
    """The power drawn while charging."""
    charge_min_mw: NonNegative | None = Field(default=None, examples=[0])
    """The least charging power. Default: charging is on or off."""
    charge_efficiency: Efficiency = 1
    """MWh stored for each MWh bought."""
    discharge_min_mw: NonNegative
    """The least output while discharging."""
    discharge_max_mw: Positive
    """The rated output."""
    capacity_mwh: Positive
    """In stored MWh."""
    discharge_efficiency: Positive
    """MWh sold for each MWh drawn from the store. With fuel it can be above 1."""
    fuel_no_load_mw: NonNegative
    """Fuel while discharging is this, plus `fuel_per_mw` times the output."""
    fuel_per_mw: NonNegative
    """MW of fuel for each MW of output."""
    hydrogen_share: Share = 0
    """The share of the fuel that is hydrogen from the tank. The rest is gas."""
    charge_start_cost: Money
    """For each start of charging."""
    discharge_start_cost: Money
    """For each start of discharging."""
    charge_min_run_h: RunHours = 0
    """Once started, charging lasts at least this long."""
    discharge_min_run_h: RunHours = 0
    """Once started, discharging lasts at least this long."""

    @model_validator(mode="after")
    def _has_load_ranges(self) -> "LinearSettings":
        for least, most in (("charge_min_mw", "charge_mw"), ("discharge_min_mw", "discharge_max_mw")):
            if (getattr(self, least) or 0) > getattr(self, most):
                raise ValueError(
                    f"{least} ({getattr(self, least):g}) is above {most} ({getattr(self, most):g})"
                )
        return self

    def fuel_mw(self, power_mw: float) -> float:
        return self.fuel_no_load_mw + self.fuel_per_mw * power_mw if power_mw > 0 else 0.0

    @property
    def charging(self) -> Duty:
        least = self.charge_mw if self.charge_min_mw is None else self.charge_min_mw
        return Duty(least, self.charge_mw, self.charge_start_cost, round(self.charge_min_run_h * HOUR))

    @property
    def discharging(self) -> Duty:
        min_run_s = round(self.discharge_min_run_h * HOUR)
        return Duty(self.discharge_min_mw, self.discharge_max_mw, self.discharge_start_cost, min_run_s)


class PowerOrder(TypedDict):
    until: int
    power_mw: float
    fuel_s: float


class StoreReport(Message):
    level_mwh: float
    fill: float
    can_charge: bool
    can_discharge: bool
    flow_s: float
    stopped: bool
    generated_j: float
    consumed_j: float
    gas_j: float
    burnt_hydrogen_j: float


class LinearStore:
    def __init__(self, settings: LinearSettings, fill: float) -> None:
        self._settings, self._level_mwh = settings, fill * settings.capacity_mwh

    def initial(self) -> StoreReport:
        return self.step(0, {"until": 0, "power_mw": 0.0, "fuel_s": 0})

    def step(self, now: int, order: PowerOrder) -> StoreReport:
        store, power_mw = self._settings, order["power_mw"]
        capacity_mwh, wanted_h = store.capacity_mwh, (order["until"] - now) / HOUR if power_mw else 0.0
        if power_mw > 0:
            rate_mw, room_mwh = -power_mw / store.discharge_efficiency, self._level_mwh
        else:
            rate_mw, room_mwh = -power_mw * store.charge_efficiency, capacity_mwh - self._level_mwh
        stopped = abs(rate_mw) * wanted_h > room_mwh + ROUNDING * capacity_mwh and bool(power_mw)
        hours = max(room_mwh, 0.0) / abs(rate_mw) if stopped else wanted_h
        unfuelled = order["fuel_s"] / HOUR < hours
        stopped, hours = stopped or unfuelled, min(hours, order["fuel_s"] / HOUR)
        self._level_mwh += rate_mw * hours
        fill = self._level_mwh / capacity_mwh
        fuel_j = store.fuel_mw(power_mw) * hours * J_PER_MWH
        report: StoreReport = {
            "until": order["until"],
            "level_mwh": self._level_mwh,
            "fill": fill,
            "can_charge": fill < 1 - ROUNDING,
            "can_discharge": fill > ROUNDING,
            "flow_s": hours * HOUR,
            "stopped": stopped,
            "generated_j": max(power_mw, 0.0) * hours * J_PER_MWH,
            "consumed_j": max(-power_mw, 0.0) * hours * J_PER_MWH,
            "gas_j": fuel_j * (1 - store.hydrogen_share),
            "burnt_hydrogen_j": fuel_j * store.hydrogen_share,
        }
        if stopped:
            limit = "tank empty" if unfuelled else "store empty" if power_mw > 0 else "store full"
            report["events"] = [{"kind": "limit", "time_utc": now + round(hours * HOUR), "detail": limit}]
        return report
