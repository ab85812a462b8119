"""A thermal unit with a quadratic cost, ramps, and minimum times on and off (Hemmati et al. 2021, eq. 2 to 10)."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import Field, model_validator

from cosim.base.arrays import Floats
from cosim.base.clock import DAY, HOUR, Clock
from cosim.base.settings import Money, NonNegative, Positive, Settings
from cosim.simulation.limits import Limits, limit_of
from cosim.simulation.wiring import Cash, Message
from markets.reserve.calls import Called

Power = TypeVar("Power", float, Floats)
LONGEST_S = 7 * DAY
ROUNDING_MW = 1e-6
Hours = Annotated[NonNegative, Field(le=LONGEST_S // HOUR)]


class Status(NamedTuple):
    """A unit at some moment. It is off if it has no output."""

    power_mw: float
    held_s: int
    """For how long it has been on, or off."""


class ThermalSettings(Settings):
    min_mw: Positive
    """The least output while it is on."""
    max_mw: Positive
    """The rated output."""
    no_load_cost: Money
    """For each hour on. The whole cost is this + cost_per_mwh x MW + cost_per_mw2_h x MW^2."""
    cost_per_mwh: Money
    """The linear part of its cost."""
    cost_per_mw2_h: Money = 0
    """The quadratic part."""
    start_cost: Money = 0
    """For each start."""
    min_run_h: Hours = 0
    """Once started, it stays on this long."""
    min_off_h: Hours = 0
    """Once stopped, it stays off this long."""
    ramp_mw_per_h: Positive
    """Up and down. It can always come and go at its least output."""
    initially_on: bool = False
    """Whether it is on at the start, at its least output. Either way it is free to switch."""

    @model_validator(mode="after")
    def _has_a_range(self) -> "ThermalSettings":
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g})")
        return self

    @property
    def initial(self) -> Status:
        return Status(self.min_mw * self.initially_on, LONGEST_S)

    @property
    def marginal_cost(self) -> float:
        """Per MWh, between the least and the rated output."""
        return self.cost_per_mwh + self.cost_per_mw2_h * (self.min_mw + self.max_mw)

    def cost_per_h(self, power_mw: Power) -> Power:
        return (
            self.no_load_cost * (power_mw > 0)
            + (self.cost_per_mwh + self.cost_per_mw2_h * power_mw) * power_mw
        )

    def switching_mw(self, hours: float) -> float:
        """The most that it makes in its first step, and in its last."""
        return min(max(self.min_mw, self.ramp_mw_per_h * hours), self.max_mw)

    def owed_s(self, status: Status) -> int:
        """For how much longer it must stay on, or off."""
        return round((self.min_run_h if status.power_mw else self.min_off_h) * HOUR) - status.held_s

    def reach(self, before_mw: float, hours: float) -> tuple[float, float]:
        """The range of its output in a step in which it is on."""
        if not before_mw:
            return self.min_mw, self.switching_mw(hours)
        change_mw = self.ramp_mw_per_h * hours
        return max(self.min_mw, before_mw - change_mw), min(self.max_mw, before_mw + change_mw)

    def follow(self, status: Status, wanted_mw: float, seconds: int) -> Status:
        """After a step at the output nearest to a wish that its limits allow."""
        was_on, hours = status.power_mw > 0, seconds / HOUR
        too_high_to_stop = status.power_mw > self.switching_mw(hours) + 1e-6
        on = was_on if self.owed_s(status) > 0 or too_high_to_stop else wanted_mw > 0
        least, most = self.reach(status.power_mw, hours)
        return Status(min(max(wanted_mw, least), most) * on, status.held_s * (on == was_on) + seconds)


class ThermalReport(Message):
    power_mw: float
    energy_mwh: float


class Thermal:
    """Holds one output through each product. A reserve call comes on top, up to the rated output.

    The grid's limit runs it back from the next regular step on, and trips it if that is below its least output.
    """

    def __init__(self, name: str, settings: ThermalSettings, clock: Clock) -> None:
        self._name, self._settings, self._clock = name, settings, clock
        self._status, self._ordered_until = settings.initial, clock.start

    def step(
        self, now: int, order: Mapping[str, Any], calls: Called | None = None, limits: Limits | None = None
    ) -> ThermalReport:
        if now < self._clock.start:
            return {"until": self._clock.start, "power_mw": 0.0, "energy_mwh": 0.0}
        unit, before_mw = self._settings, self._status.power_mw
        events: list[dict[str, Any]] = []
        cash: list[Cash] = []
        if now >= self._ordered_until:
            wanted_mw, self._ordered_until = order["power_mw"][self._name], order["until"]
            self._status = unit.follow(self._status, wanted_mw, order["until"] - now)
            if abs(self._status.power_mw - wanted_mw) > 1e-4:
                events.append({"kind": "unit limit", "detail": self._name, "power_mw": wanted_mw})
        most_mw = min(unit.max_mw, limit_of(limits, "export") + ROUNDING_MW)
        if self._status.power_mw and most_mw < unit.min_mw:
            self._status = Status(0.0, self._ordered_until - now)
            events.append({"kind": "unit limit", "detail": self._name, "power_mw": 0.0})
        power_mw = min(self._status.power_mw, most_mw)
        until = self._clock.next_edge(now) if calls or limits else self._ordered_until
        if power_mw and not before_mw:
            events.append({"kind": "unit start", "detail": self._name})
            cash.append((now, "thermal_starts", -1.0, unit.start_cost))
        for call in calls["calls"] if calls and power_mw else ():
            if call["machine"] == self._name and call["start"] <= now < call["end"]:
                power_mw = min(power_mw + call["power_mw"], most_mw)
        hours = (until - now) / HOUR
        if power_mw:
            cash.append((now, "thermal_fuel", -hours, unit.cost_per_h(power_mw)))
        return {
            "until": until,
            "power_mw": power_mw,
            "energy_mwh": power_mw * hours,
            "events": events,
            "cash": cash,
        }
