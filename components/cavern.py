"""A cavern of fixed volume, which takes and gives air until the pressure reaches a limit.

Its air is well mixed (`cavern_air.py`). It exchanges heat with a wall at a fixed temperature, through a conductance
that grows with the flow (Raju and Khaitan 2012), or with rock that warms and cools (`rock.py`).

Water from a pond above may hold the pressure instead. It then gives way to the air, whose volume meets the limits.
"""

import math
from typing import Annotated, NotRequired, TypedDict

import numpy as np
from pydantic import Field, model_validator

from components.air import CP, IDEAL, PA_PER_BAR, Air, Capacities, Kelvin
from components.cavern_air import Flow, Marched, evolve, march
from components.rock import Modes, RockSettings
from cosim.base.arrays import Floats
from cosim.base.clock import DAY, Clock
from cosim.base.dormancy import Needs
from cosim.base.settings import NonNegative, Positive, Settings
from cosim.simulation.wiring import Message

WALL_W_PER_M3_K, WALL_FLOW_COEFFICIENT = 0.2356, 0.0149
"""For Huntorf, by Raju and Khaitan (2012)."""
SLOW_S = 2 * DAY
"""The rock's modes with a longer time constant than this count as its depth."""
RESTART_BAR = 0.05
"""No machine is started against a limit that is nearer than this."""
DRY = Needs("with {table}.held_by_water=false", lambda table: not table.held_by_water)
UNDER_WATER = Needs("with {table}.held_by_water=true", lambda table: table.held_by_water)
NO_FIXED_WALL = Needs(
    "without {table}.wall_w_per_m3_k and wall_flow_coefficient",
    lambda table: table.conducting_rock is table.rock,
)


class CavernSettings(Settings):
    volume_m3: Positive
    """All caverns together."""
    min_pressure_bar: Annotated[Positive, DRY]
    """Discharging ends here."""
    max_pressure_bar: Annotated[Positive, Field(le=350)]
    """Charging ends here."""
    wall_temperature_k: Kelvin
    """The rock's, which is also the air's at the start."""
    wall_w_per_m3_k: NonNegative | None = Field(default=None, examples=[WALL_W_PER_M3_K])
    """Heat transfer, with no flow, to a wall that keeps its temperature. Such a wall replaces `rock`."""
    wall_flow_coefficient: NonNegative | None = Field(default=None, examples=[WALL_FLOW_COEFFICIENT])
    """This times (flow in kg/s)^0.8 is added to it. Where one of the two is not set, it is 0.2356 or 0.0149."""
    rock: Annotated[RockSettings | None, NO_FIXED_WALL] = None
    """Rock that warms and cools, unless one of those two keys is set. Default: the wall keeps its temperature."""
    leakage_per_day: Annotated[NonNegative, Field(le=0.5)] = 0
    """The share of all the air that escapes in a day."""
    held_by_water: Annotated[bool, Field(strict=True)] = False
    """Whether a column of water holds the air at `max_pressure_bar`, however full the cavern is."""
    cushion: Annotated[float, Field(strict=True, ge=0.02, le=0.9), UNDER_WATER] = 0.05
    """The share of the volume that the air then keeps when the cavern is empty."""

    @model_validator(mode="after")
    def _has_room(self) -> "CavernSettings":
        if self.max_pressure_bar < self.min_pressure_bar + 1 and not self.held_by_water:
            raise ValueError(
                f"max_pressure_bar ({self.max_pressure_bar:g}) must be at least 1 bar above "
                f"min_pressure_bar ({self.min_pressure_bar:g})"
            )
        return self

    @property
    def conducting_rock(self) -> RockSettings | None:
        """None if the wall keeps its temperature."""
        return self.rock if self.wall_w_per_m3_k is None and self.wall_flow_coefficient is None else None

    @property
    def working_bar(self) -> tuple[float, float]:
        """The air's pressure when the cavern is empty and when it is full."""
        return self.max_pressure_bar if self.held_by_water else self.min_pressure_bar, self.max_pressure_bar

    @property
    def limits_bar(self) -> tuple[float, float]:
        """The range of `gauge_bar`."""
        highest = self.max_pressure_bar
        return self.cushion * highest if self.held_by_water else self.min_pressure_bar, highest

    def mass_kg(self, fill: float, air: Air = IDEAL) -> float:
        """The air at a share of the usable capacity, which is reckoned at the wall's temperature."""
        lowest, highest, wall_k = self.min_pressure_bar, self.max_pressure_bar, self.wall_temperature_k
        if self.held_by_water:
            return air.mass_kg(highest, wall_k, self.volume_m3) * (self.cushion + fill * (1 - self.cushion))
        if not air.is_real:
            return air.mass_kg(lowest + fill * (highest - lowest), wall_k, self.volume_m3)
        empty_kg, full_kg = (air.mass_kg(bar, wall_k, self.volume_m3) for bar in (lowest, highest))
        return empty_kg + fill * (full_kg - empty_kg)

    def wall_w_per_k(self, flow_kg_s: float) -> float:
        """Between the air and the wall's surface."""
        if rock := self.conducting_rock:
            return self.volume_m3 * rock.area_m2_per_m3 * rock.film_w_per_m2_k
        at_rest = WALL_W_PER_M3_K if self.wall_w_per_m3_k is None else self.wall_w_per_m3_k
        by_flow = WALL_FLOW_COEFFICIENT if self.wall_flow_coefficient is None else self.wall_flow_coefficient
        return self.volume_m3 * (at_rest + by_flow * math.pow(flow_kg_s, 0.8))

    def pressure_bar(self, mass_kg: float, temperature_k: float, air: Air = IDEAL) -> float:
        return self.max_pressure_bar if self.held_by_water else self.gauge_bar(mass_kg, temperature_k, air)

    def gauge_bar(self, mass_kg: float, temperature_k: float, air: Air = IDEAL) -> float:
        """What the limits apply to: the pressure, and under water that times the air's share of the volume."""
        if self.held_by_water:
            return (
                self.max_pressure_bar
                * mass_kg
                / air.mass_kg(self.max_pressure_bar, temperature_k, self.volume_m3)
            )
        return air.pressure_bar(mass_kg, temperature_k, self.volume_m3)

    def energy_j(self, mass_kg: float, temperature_k: float, air: Air = IDEAL) -> float:
        """The air's, with the work that it has done in lifting any water."""
        if self.held_by_water:
            return mass_kg * air.enthalpy(self.max_pressure_bar, temperature_k)
        return mass_kg * air.internal_energy(mass_kg / self.volume_m3, temperature_k)

    def capacities(self, air: Air = IDEAL) -> Capacities:
        """Those that the air's balance has in the middle of the range."""
        mass_kg = self.mass_kg(1 if self.held_by_water else 0.5, air)
        usual = air.capacities(mass_kg / self.volume_m3, self.wall_temperature_k)
        return Capacities(usual.cp, usual.cp, 0.0) if self.held_by_water else usual


class AirOrder(TypedDict):
    until: int
    in_kg_s: float
    inflow_k: float
    delivery_bar: NotRequired[float]
    """The inflow's pressure, on which the enthalpy of real air depends. Default: the cavern's."""
    out_kg_s: float
    fuel_s: NotRequired[float]
    """The flow ends after this many seconds at the latest, when the fuel or the stored heat runs out."""


class CavernReport(Message):
    pressure_bar: float
    temperature_k: float
    mass_kg: float
    """All its air, with the cushion."""
    energy_j: NotRequired[float]
    """That air's internal energy, or under water its enthalpy. Default: by `plant.air`."""
    fill: float
    """0 when it is empty and 1 when it is full."""
    can_charge: bool
    """Whether the compressor may start."""
    can_discharge: bool
    """Whether the expander may start."""
    flow_s: float
    """How long air flowed: less than the interval if a limit was reached."""
    stopped: bool
    """Whether a flow was cut short. The control then stops the machine."""
    in_kg: float
    """The air that it took."""
    air_kg: float
    """The air that went to the expander."""
    enthalpy_j: float
    """Of the air that went to the expander."""
    leaked_kg: float
    """The air that escaped."""
    lost_j: float
    """The energy lost to the wall and with the leaked air."""
    trace: NotRequired[list[tuple[int, float, float, float]]]
    """Time, pressure, temperature and mass at the start of each regular step in the interval. Default: interpolated."""
    wall_k: NotRequired[float]
    """With rock: the temperature of the wall's surface."""
    deep_rock_k: NotRequired[float]
    """With rock: what that would be without the last two days."""


class Cavern:
    """Takes and gives the flow that is ordered, until the pressure reaches a limit."""

    def __init__(
        self,
        settings: CavernSettings,
        fill: float,
        clock: Clock,
        air: Air = IDEAL,
        restart_bar: float = RESTART_BAR,
    ) -> None:
        self.settings, self._clock, self._air, self._restart_bar = settings, clock, air, restart_bar
        self._empty_kg, self._full_kg = settings.mass_kg(0, air), settings.mass_kg(1, air)
        self.mass_kg, self.temperature_k = settings.mass_kg(fill, air), settings.wall_temperature_k
        rock = settings.conducting_rock
        self._modes = rock.modes(settings.volume_m3) if rock else Modes(np.zeros(0), np.zeros(0))
        self._modes_k = np.zeros(len(self._modes.resistances))
        self._is_slow = (self._modes.time_constants_s > SLOW_S).astype(float)
        self._is_exact = not (rock or air.is_real or settings.held_by_water)
        self._delivery_bar = 0.0

    def initial(self) -> CavernReport:
        return self._report(until=0)

    def step(self, now: int, order: AirOrder) -> CavernReport:
        until, inflow_k = order["until"], order["inflow_k"]
        in_kg_s, out_kg_s = order["in_kg_s"], order["out_kg_s"]
        self._delivery_bar = order.get("delivery_bar", 0.0)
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
        return self.settings.pressure_bar(self.mass_kg, self.temperature_k, self._air)

    def advance(
        self, in_kg_s: float, inflow_k: float, out_kg_s: float, seconds: float
    ) -> tuple[float, float, float]:
        """Let steady flows act. Returns the enthalpy delivered, the air leaked and the energy lost."""
        leak_kg_s = self._leak_kg_s
        after = self._after(in_kg_s, inflow_k, out_kg_s, seconds, self._modes_k)
        self.mass_kg, self.temperature_k, enthalpy = (
            after.mass_kg,
            after.temperature_k,
            after.enthalpy_j_s_per_kg,
        )
        return out_kg_s * enthalpy, leak_kg_s * seconds, after.to_wall_j + leak_kg_s * enthalpy

    def seconds_to_limit(self, in_kg_s: float, inflow_k: float, out_kg_s: float, at_most_s: float) -> float:
        """How long an inflow or an outflow can last before the pressure reaches a limit.

        A limit also holds for the pressure that the air will have at the wall's temperature, so that it does
        not drift out of range at rest.
        """
        cavern, (lowest, highest) = self.settings, self.settings.limits_bar
        room_kg = self._full_kg - self.mass_kg if in_kg_s else self.mass_kg - self._empty_kg
        late = min(at_most_s, max(0.0, room_kg) / (in_kg_s or out_kg_s + self._leak_kg_s))

        def within(seconds: float) -> bool:
            after = self._after(in_kg_s, inflow_k, out_kg_s, seconds, self._modes_k.copy())
            bar = cavern.gauge_bar(after.mass_kg, after.temperature_k, self._air)
            return bar <= highest if in_kg_s else bar >= lowest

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
        self, in_kg_s: float, inflow_k: float, out_kg_s: float, seconds: float, modes_k: Floats
    ) -> Marched:
        """From the present state, with the leakage added to the outflow. It moves the given modes on."""
        cavern, air, mass_kg, kelvin = self.settings, self._air, self.mass_kg, float(self.temperature_k)
        wall_w_per_k, wall_k = cavern.wall_w_per_k(in_kg_s + out_kg_s), float(cavern.wall_temperature_k)
        leaving_kg_s = out_kg_s + self._leak_kg_s
        if self._is_exact:
            mass_kg, kelvin, kelvin_s = evolve(
                mass_kg, kelvin, in_kg_s, inflow_k, leaving_kg_s, wall_w_per_k, wall_k, seconds
            )
            return Marched(mass_kg, kelvin, CP * kelvin_s, wall_w_per_k * (kelvin_s - wall_k * seconds))
        inflow_j_per_kg = air.enthalpy(self._delivery_bar or self.pressure_bar, inflow_k) if in_kg_s else 0.0
        flow = Flow(float(in_kg_s), inflow_j_per_kg, float(leaving_kg_s), float(wall_w_per_k))
        resistances, time_constants_s = self._modes
        return march(
            air.is_real,
            float(cavern.volume_m3),
            mass_kg,
            kelvin,
            flow,
            wall_k,
            resistances,
            time_constants_s,
            modes_k,
            float(seconds),
            cavern.max_pressure_bar * PA_PER_BAR if cavern.held_by_water else 0.0,
        )

    def _report(self, until: int) -> CavernReport:
        """The present state, with no flows."""
        cavern, pressure_bar = self.settings, self.pressure_bar
        lowest, highest = cavern.limits_bar
        now_bar = (
            cavern.gauge_bar(self.mass_kg, self.temperature_k, self._air)
            if cavern.held_by_water
            else pressure_bar
        )
        settled_bar = cavern.gauge_bar(self.mass_kg, cavern.wall_temperature_k, self._air)
        report: CavernReport = {
            "until": until,
            "pressure_bar": pressure_bar,
            "temperature_k": self.temperature_k,
            "mass_kg": self.mass_kg,
            "fill": (self.mass_kg - self._empty_kg) / (self._full_kg - self._empty_kg),
            "can_charge": max(now_bar, settled_bar) < highest - self._restart_bar,
            "can_discharge": min(now_bar, settled_bar) > lowest + self._restart_bar,
            "flow_s": 0.0,
            "stopped": False,
            "in_kg": 0.0,
            "air_kg": 0.0,
            "enthalpy_j": 0.0,
            "leaked_kg": 0.0,
            "lost_j": 0.0,
            "trace": [],
        }
        if self._modes_k.size:
            report["wall_k"] = cavern.wall_temperature_k + float(np.add.reduce(self._modes_k))
            report["deep_rock_k"] = cavern.wall_temperature_k + float(self._modes_k.dot(self._is_slow))
        return report
