"""The ideal store, such as a battery: it has fixed efficiencies, and starts at once.

`IdealStore` has the equations of Klaas and Beck (2021, eq. 8-13 and 44), with the loss of Gu et al. (2013, eq. 14). Its
two simulators differ only in who orders them: the plant's own control, or a power system's dispatch.
"""

from typing import Annotated, TypedDict

from pydantic import Field, model_validator

from components.air import J_PER_MWH
from components.machine import Duty, RunHours
from cosim.base.clock import HOUR
from cosim.base.settings import Efficiency, Money, NonNegative, Positive, Settings, Share
from cosim.base.wording import Wording
from cosim.simulation.limits import Limits, limit_of
from cosim.simulation.wiring import Message
from markets.fees import Fee, Fees

ROUNDING = 1e-9
"""As a share of the capacity. A shortfall smaller than this is not a limit reached."""
BATTERY_WORDING = Wording({"compressor": "charger", "expander": "discharger"})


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


class MarketStoreSettings(LinearSettings):
    """With what only the markets of a power system can schedule."""

    loss_per_h: Annotated[NonNegative, Field(lt=1)] = 0
    """The share of its content that the store loses in an hour."""
    charge_cost: Money = 0
    """Upkeep for each MWh bought."""
    discharge_cost: Money = 0
    """Upkeep for each MWh sold."""
    simultaneous: bool = False
    """Whether it may charge and discharge at once."""

    @model_validator(mode="after")
    def _burns_gas(self) -> "MarketStoreSettings":
        if self.hydrogen_share:
            raise ValueError("hydrogen_share must be 0: a plant in nodal markets has no electrolyzer")
        return self

    @property
    def upkeep(self) -> Fees:
        return Fees.of(
            Fee("upkeep", "consumed", self.charge_cost), Fee("upkeep", "generated", self.discharge_cost)
        )

    def times(self, size: float) -> "MarketStoreSettings":
        """A plant like this one, with all its powers, its capacity and its start costs multiplied."""
        sized = ("_mw", "capacity_mwh", "start_cost")
        scaled = {
            name: value * size
            for name, value in self
            if value and name.endswith(sized) and name != "fuel_per_mw"
        }
        return self.model_copy(update=scaled)


class Gauge(Message):
    level_mwh: float
    fill: float
    can_charge: bool
    can_discharge: bool


class IdealStore:
    def __init__(self, settings: LinearSettings, fill: float) -> None:
        self._settings, self._level_mwh = settings, fill * settings.capacity_mwh

    def run(self, power_mw: float, hours: float, overrun: float = 0.0) -> float:
        """Discharge, or charge at a negative power, until it is empty or full. Returns for how many hours it ran.

        It does not stop for a limit that it would pass by less than the share `overrun` of its capacity.
        """
        store = self._settings
        if power_mw > 0:
            rate_mw, room_mwh = -power_mw / store.discharge_efficiency, self._level_mwh
        else:
            rate_mw, room_mwh = -power_mw * store.charge_efficiency, store.capacity_mwh - self._level_mwh
        if power_mw and abs(rate_mw) * hours > room_mwh + overrun * store.capacity_mwh:
            hours = max(room_mwh, 0.0) / abs(rate_mw)
        self._level_mwh += rate_mw * hours
        return hours

    def lose(self, share: float) -> float:
        """Take this share of its content. Returns the MWh."""
        lost_mwh = self._level_mwh * share
        self._level_mwh -= lost_mwh
        return lost_mwh

    def gauge(self, until: int) -> Gauge:
        fill = self._level_mwh / self._settings.capacity_mwh
        return {
            "until": until,
            "level_mwh": self._level_mwh,
            "fill": fill,
            "can_charge": fill < 1 - ROUNDING,
            "can_discharge": fill > ROUNDING,
        }


class PowerOrder(TypedDict):
    until: int
    power_mw: float
    fuel_s: float


class StoreReport(Gauge):
    flow_s: float
    stopped: bool
    generated_j: float
    consumed_j: float
    gas_j: float
    burnt_hydrogen_j: float


class LinearStore(IdealStore):
    """It follows the plant's control, which starts and stops it."""

    def initial(self) -> StoreReport:
        return self.step(0, {"until": 0, "power_mw": 0.0, "fuel_s": 0})

    def step(self, now: int, order: PowerOrder) -> StoreReport:
        store, power_mw = self._settings, order["power_mw"]
        wanted_h = (order["until"] - now) / HOUR if power_mw else 0.0
        fuelled_h = min(wanted_h, order["fuel_s"] / HOUR)
        hours = self.run(power_mw, fuelled_h, ROUNDING)
        fuel_j = store.fuel_mw(power_mw) * hours * J_PER_MWH
        report: StoreReport = {
            **self.gauge(order["until"]),
            "flow_s": hours * HOUR,
            "stopped": hours < wanted_h,
            "generated_j": max(power_mw, 0.0) * hours * J_PER_MWH,
            "consumed_j": max(-power_mw, 0.0) * hours * J_PER_MWH,
            "gas_j": fuel_j * (1 - store.hydrogen_share),
            "burnt_hydrogen_j": fuel_j * store.hydrogen_share,
        }
        if report["stopped"]:
            limit = "tank empty" if hours == fuelled_h else "store empty" if power_mw > 0 else "store full"
            report["events"] = [{"kind": "limit", "time_utc": now + round(hours * HOUR), "detail": limit}]
        return report


class StoreDispatch(TypedDict):
    until: int
    charge_mw: float
    discharge_mw: float


class StoreState(Gauge):
    lost_mwh: float
    start_cost: float
    generated_j: float
    consumed_j: float
    gas_j: float


class MarketStore(IdealStore):
    """It follows a power system's dispatch, which may have it charge and discharge at once."""

    _settings: MarketStoreSettings

    def __init__(self, settings: MarketStoreSettings, fill: float, first_delivery: int) -> None:
        super().__init__(settings, fill)
        self._first_delivery, self._running = first_delivery, {"compressor": False, "expander": False}

    def initial(self) -> StoreState:
        return self.step(0, {"until": 0, "charge_mw": 0.0, "discharge_mw": 0.0})

    def step(self, now: int, command: StoreDispatch, limits: Limits | None = None) -> StoreState:
        store, until = self._settings, min(command["until"], limits["until"]) if limits else command["until"]
        hours = (until - now) / HOUR if now >= self._first_delivery else 0.0
        charge_mw, discharge_mw = self._allowed(command, limits)
        lost_mwh = self.lose(1 - (1 - store.loss_per_h) ** hours)
        discharging_h = self.run(discharge_mw, hours)
        sold_mwh, bought_mwh = discharge_mw * discharging_h, charge_mw * self.run(-charge_mw, hours)
        running = {"compressor": bought_mwh > 0, "expander": sold_mwh > 0}
        started = [machine for machine in running if running[machine] and not self._running[machine]]
        self._running = running
        start_costs = {"compressor": store.charge_start_cost, "expander": store.discharge_start_cost}
        return {
            **self.gauge(until),
            "lost_mwh": lost_mwh,
            "start_cost": sum(start_costs[machine] for machine in started),
            "generated_j": sold_mwh * J_PER_MWH,
            "consumed_j": bought_mwh * J_PER_MWH,
            "gas_j": store.fuel_mw(discharge_mw) * discharging_h * J_PER_MWH,
            "events": [{"kind": "start", "detail": machine} for machine in started],
            "cash": store.upkeep.cash(now, until, consumed=bought_mwh, generated=sold_mwh),
        }

    def _allowed(self, command: StoreDispatch, limits: Limits | None) -> tuple[float, float]:
        """The charging and discharging power, with their net cut to the grid's limits.

        A machine that a limit would hold below its minimum load stays off.
        """
        store, charge_mw, discharge_mw = self._settings, command["charge_mw"], command["discharge_mw"]
        export_mw, import_mw = limit_of(limits, "export"), limit_of(limits, "import")
        discharge_mw = _cut(discharge_mw, export_mw + charge_mw, store.discharging)
        charge_mw = _cut(charge_mw, import_mw + discharge_mw, store.charging)
        # Charging that has been stopped no longer takes up any of the output.
        return charge_mw, _cut(discharge_mw, export_mw + charge_mw, store.discharging)


def _cut(power_mw: float, limit_mw: float, duty: Duty) -> float:
    return power_mw if power_mw <= limit_mw else duty.allowed_mw(limit_mw)
