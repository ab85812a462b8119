"""A cavern of fixed volume, filled with well-mixed air (Raju and Khaitan 2012).

    dm/dt = inflow - outflow
    m cv dT/dt = inflow (cp T_in - cv T) - outflow R T + G (T_wall - T)
    p V = m R T

Outflow includes leakage, and the wall's conductance G grows with the flow. With steady flows the second
equation is linear in T, so `evolve` is exact for a step of any length.
"""

import math
from typing import Annotated, NotRequired, TypedDict

from pydantic import Field, model_validator

from components.air import CP, CV, PA_PER_BAR, Kelvin, R
from cosim.base.clock import DAY, Clock
from cosim.base.settings import NonNegative, Positive, Settings
from cosim.simulation.wiring import Message

RESTART_BAR = 0.05
"""No machine is started against a limit that is nearer than this."""


class CavernSettings(Settings):
    volume_m3: Positive
    """All caverns together."""
    min_pressure_bar: Positive
    """Discharging ends here."""
    max_pressure_bar: Annotated[Positive, Field(le=350)]
    """Charging ends here."""
    wall_temperature_k: Kelvin
    """The rock's, which is also the air's at the start."""
    wall_w_per_m3_k: NonNegative
    """Heat transfer to the wall with no flow."""
    wall_flow_coefficient: NonNegative
    """This times (flow in kg/s)^0.8 is added to it."""
    leakage_per_day: Annotated[NonNegative, Field(le=0.5)] = 0
    """The share of all the air that escapes in a day."""

    @model_validator(mode="after")
    def _has_room(self) -> "CavernSettings":
        if self.max_pressure_bar < self.min_pressure_bar + 1:
            raise ValueError(
                f"max_pressure_bar ({self.max_pressure_bar:g}) must be at least 1 bar above "
                f"min_pressure_bar ({self.min_pressure_bar:g})"
            )
        return self

    def mass_kg(self, fill: float) -> float:
        """The air at a share of the usable capacity, which is reckoned at the wall's temperature."""
        pressure_bar = self.min_pressure_bar + fill * (self.max_pressure_bar - self.min_pressure_bar)
        return pressure_bar * PA_PER_BAR * self.volume_m3 / (R * self.wall_temperature_k)

    def wall_w_per_k(self, flow_kg_s: float) -> float:
        return self.volume_m3 * (self.wall_w_per_m3_k + self.wall_flow_coefficient * math.pow(flow_kg_s, 0.8))

    def pressure_bar(self, mass_kg: float, temperature_k: float) -> float:
        return mass_kg * R * temperature_k / (self.volume_m3 * PA_PER_BAR)


def evolve(
    mass_kg: float,
    temperature_k: float,
    in_kg_s: float,
    inflow_k: float,
    out_kg_s: float,
    wall_w_per_k: float,
    wall_k: float,
    seconds: float,
) -> tuple[float, float, float]:
    """Mass and temperature after steady flows, and the temperature's integral over that time (K s)."""
    growth = (in_kg_s - out_kg_s) * seconds / mass_kg
    pull_w_per_k = in_kg_s * CV + out_kg_s * R + wall_w_per_k
    if pull_w_per_k == 0.0:
        return mass_kg, temperature_k, temperature_k * seconds
    steady_k = (in_kg_s * CP * inflow_k + wall_w_per_k * wall_k) / pull_w_per_k
    log_growth = math.log1p(growth)
    # The integral of dt / m, times the first mass: just the time, if the mass does not change.
    weighted_s = seconds * log_growth / growth if growth != 0.0 else seconds
    decay = pull_w_per_k * weighted_s / (CV * mass_kg)
    rest = log_growth - decay
    change = math.expm1(rest)
    mean_share = change / rest if rest != 0.0 else 1.0
    excess_k = temperature_k - steady_k
    return (
        mass_kg * (1.0 + growth),
        steady_k + excess_k * (1.0 + change) / (1.0 + growth),  # exp(-decay), for less than it costs
        steady_k * seconds + excess_k * weighted_s * mean_share,
    )


class AirOrder(TypedDict):
    until: int
    in_kg_s: float
    inflow_k: float
    out_kg_s: float
    fuel_s: NotRequired[float]
    """The flow ends after this many seconds at the latest, when the fuel runs out."""


class CavernReport(Message):
    pressure_bar: float
    temperature_k: float
    mass_kg: float
    fill: float
    can_charge: bool
    can_discharge: bool
    flow_s: float
    """How long air flowed: less than the interval if a limit was reached."""
    stopped: bool
    in_kg: float
    air_kg: float
    """The air that went to the expander. `enthalpy_j` is its enthalpy."""
    enthalpy_j: float
    leaked_kg: float
    lost_j: float
    """The energy lost to the wall and with the leaked air."""
    trace: list[tuple[int, float, float, float]]
    """Time, pressure, temperature and mass at the start of each regular step in the interval."""


class Cavern:
    """Takes and gives the flow that is ordered, until the pressure reaches a limit."""

    def __init__(self, settings: CavernSettings, fill: float, clock: Clock) -> None:
        self.settings, self._clock = settings, clock
        self._empty_kg, self._full_kg = settings.mass_kg(0), settings.mass_kg(1)
        self.mass_kg, self.temperature_k = settings.mass_kg(fill), settings.wall_temperature_k

    def initial(self) -> CavernReport:
        return self._report(until=0)

    def step(self, now: int, order: AirOrder) -> CavernReport:
        until, inflow_k = order["until"], order["inflow_k"]
        in_kg_s, out_kg_s = order["in_kg_s"], order["out_kg_s"]
        flowing = bool(in_kg_s or out_kg_s)
        fuel_s = order.get("fuel_s", until - now)
        flow_s = self.seconds_to_limit(in_kg_s, inflow_k, out_kg_s, fuel_s) if flowing else 0.0
        trace, enthalpy_j, leaked_kg, lost_j = [], 0.0, 0.0, 0.0
        moment: float = max(now, self._clock.start)  # the plant's life begins with the period
        while moment < until:
            if (moment - self._clock.start) % self._clock.step_s == 0:
                trace.append((int(moment), self.pressure_bar, self.temperature_k, self.mass_kg))
            end: float = min(self._clock.next_edge(int(moment)), until)
            entering_kg_s = leaving_kg_s = 0.0
            if moment < now + flow_s:
                end, entering_kg_s, leaving_kg_s = min(end, now + flow_s), in_kg_s, out_kg_s
            # Seconds since 1970 are too coarse as a float, so the last piece of a flow is counted from `now`.
            seconds = flow_s - (moment - now) if end == now + flow_s else end - moment
            delivered_j, leak_kg, loss_j = self.advance(entering_kg_s, inflow_k, leaving_kg_s, seconds)
            enthalpy_j, leaked_kg, lost_j = enthalpy_j + delivered_j, leaked_kg + leak_kg, lost_j + loss_j
            moment = end
        report = self._report(until)
        report["flow_s"], report["trace"] = flow_s, trace
        report["in_kg"], report["air_kg"] = in_kg_s * flow_s, out_kg_s * flow_s
        report["enthalpy_j"], report["leaked_kg"], report["lost_j"] = enthalpy_j, leaked_kg, lost_j
        if flowing and flow_s < until - now:
            report["stopped"] = True
            limit = "cavern full" if in_kg_s else "tank empty" if flow_s == fuel_s else "cavern empty"
            report["events"] = [{"kind": "limit", "time_utc": now + round(flow_s), "detail": limit}]
        return report

    @property
    def pressure_bar(self) -> float:
        return self.settings.pressure_bar(self.mass_kg, self.temperature_k)

    def advance(
        self, in_kg_s: float, inflow_k: float, out_kg_s: float, seconds: float
    ) -> tuple[float, float, float]:
        """Let steady flows act. Returns the enthalpy delivered, the air leaked and the energy lost."""
        cavern, leak_kg_s = self.settings, self._leak_kg_s
        self.mass_kg, self.temperature_k, kelvin_s = self._after(in_kg_s, inflow_k, out_kg_s, seconds)
        to_wall_j = cavern.wall_w_per_k(in_kg_s + out_kg_s) * (kelvin_s - cavern.wall_temperature_k * seconds)
        return out_kg_s * CP * kelvin_s, leak_kg_s * seconds, to_wall_j + leak_kg_s * CP * kelvin_s

    def seconds_to_limit(self, in_kg_s: float, inflow_k: float, out_kg_s: float, at_most_s: float) -> float:
        """How long an inflow or an outflow can last before the pressure reaches a limit.

        A limit also holds for the pressure that the air will have at the wall's temperature, so that it does
        not drift out of range at rest.
        """
        cavern = self.settings
        room_kg = self._full_kg - self.mass_kg if in_kg_s else self.mass_kg - self._empty_kg
        late = min(at_most_s, max(0.0, room_kg) / (in_kg_s or out_kg_s + self._leak_kg_s))

        def within(seconds: float) -> bool:
            mass_kg, temperature_k, _ = self._after(in_kg_s, inflow_k, out_kg_s, seconds)
            pressure_bar = cavern.pressure_bar(mass_kg, temperature_k)
            if in_kg_s:
                return pressure_bar <= cavern.max_pressure_bar
            return pressure_bar >= cavern.min_pressure_bar

        if within(late):
            return late
        early = 0.0
        while late - early > 1e-6:
            middle = (early + late) / 2
            early, late = (middle, late) if within(middle) else (early, middle)
        return early

    @property
    def _leak_kg_s(self) -> float:
        return self.mass_kg * self.settings.leakage_per_day / DAY

    def _after(
        self, in_kg_s: float, inflow_k: float, out_kg_s: float, seconds: float
    ) -> tuple[float, float, float]:
        """`evolve` from the present state, with the leakage added to the outflow."""
        wall_w_per_k = self.settings.wall_w_per_k(in_kg_s + out_kg_s)
        wall_k = self.settings.wall_temperature_k
        leaving_kg_s = out_kg_s + self._leak_kg_s
        return evolve(
            self.mass_kg, self.temperature_k, in_kg_s, inflow_k, leaving_kg_s, wall_w_per_k, wall_k, seconds
        )

    def _report(self, until: int) -> CavernReport:
        """The present state, with no flows."""
        cavern, pressure_bar = self.settings, self.pressure_bar
        settled_bar = cavern.pressure_bar(self.mass_kg, cavern.wall_temperature_k)
        return {
            "until": until,
            "pressure_bar": pressure_bar,
            "temperature_k": self.temperature_k,
            "mass_kg": self.mass_kg,
            "fill": (self.mass_kg - self._empty_kg) / (self._full_kg - self._empty_kg),
            "can_charge": max(pressure_bar, settled_bar) < cavern.max_pressure_bar - RESTART_BAR,
            "can_discharge": min(pressure_bar, settled_bar) > cavern.min_pressure_bar + RESTART_BAR,
            "flow_s": 0.0,
            "stopped": False,
            "in_kg": 0.0,
            "air_kg": 0.0,
            "enthalpy_j": 0.0,
            "leaked_kg": 0.0,
            "lost_j": 0.0,
            "trace": [],
        }
