"""The plant's own control system. It sets the pace: the plant's other simulators step when it does.

While a machine runs, an interval ends at the next regular step at the latest. At rest the plant sleeps until
a machine starts or the controller may have news.
"""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from components.compressor import electricity_j_per_kg
from components.expander import Turbine
from components.plant import PlantSettings
from components.sequencer import Sequencer, Setpoint, side_of
from cosim.clock import Clock
from cosim.wiring import Message

MACHINES = {-1: "compressor", 1: "expander"}


class Command(TypedDict):
    until: int
    setpoints: list[Setpoint]


class Limits(TypedDict):
    """What the grid allows until `until`. A limit that is absent or None does not bind."""

    until: int
    export_limit_mw: NotRequired[float | None]
    import_limit_mw: NotRequired[float | None]


class Order(Message):
    power_mw: float
    """The mean load over the interval, unless the store cuts it short."""
    side: int
    """-1 charging, 1 discharging, 0 at rest."""
    since: int
    start_cost: float
    in_kg_s: float
    inflow_k: float
    delivery_bar: float
    out_kg_s: float
    exhaust_k: float


class Unit:
    def __init__(self, plant: PlantSettings, clock: Clock) -> None:
        self._plant, self._clock = plant, clock
        self._sequencer = Sequencer(*plant.duties, clock.start)
        self._turbine = Turbine(plant.expander) if plant.model == "thermodynamic" else None
        self._setpoints: list[Setpoint] = []
        self._last = self.initial()

    def initial(self) -> Order:
        return self._order(0, 0.0, 0, 0, 0.0, {})

    def step(
        self, now: int, command: Command, store: Mapping[str, Any], limits: Limits | None = None
    ) -> Order:
        sequencer, events = self._sequencer, []
        if store["stopped"] and (sequencer.side, sequencer.since) == (
            self._last["side"],
            self._last["since"],
        ):
            sequencer.trip(now)
        setpoints = self._within(limits, command["setpoints"]) if limits else command["setpoints"]
        if setpoints != self._setpoints:
            self._setpoints = setpoints
            sequencer.order(now, setpoints)
        sequencer.catch_up(now)
        start_cost = 0.0
        if (side := sequencer.side) and sequencer.since == now:
            if store["can_discharge" if side > 0 else "can_charge"]:
                start_cost = sequencer.duties[side].start_cost
                events.append({"kind": "start", "detail": MACHINES[side]})
            else:
                sequencer.trip(now)
                sequencer.catch_up(now)
                events.append({"kind": "start refused", "detail": MACHINES[side]})
        side, since = sequencer.side, sequencer.since
        at_most = min(command["until"], self._clock.next_edge(now) if side else self._clock.end)
        until, power_mw = sequencer.advance(now, min(at_most, limits["until"]) if limits else at_most)
        self._last = self._order(until, power_mw, side, since, start_cost, store, until - now)
        self._last["events"] = events
        return self._last

    def _within(self, limits: Limits, setpoints: list[Setpoint]) -> list[Setpoint]:
        """A machine that a limit would hold below its minimum load stays off."""
        most = {1: limits.get("export_limit_mw"), -1: limits.get("import_limit_mw")}

        def allowed(power_mw: float) -> float:
            side = side_of(power_mw)
            if (most_mw := most.get(side)) is None:
                return power_mw
            return (
                side * min(abs(power_mw), most_mw) if most_mw >= self._sequencer.duties[side].min_mw else 0.0
            )

        return [(moment, allowed(power_mw)) for moment, power_mw in setpoints]

    def _order(
        self,
        until: int,
        power_mw: float,
        side: int,
        since: int,
        start_cost: float,
        store: Mapping[str, Any],
        seconds: int = 0,
    ) -> Order:
        """With the air flow that gives this load, from the machines' characteristics."""
        plant, in_kg_s, delivery_bar, out_kg_s, exhaust_k = self._plant, 0.0, 0.0, 0.0, 0.0
        if self._turbine and power_mw > 0:
            out_kg_s = self._turbine.flow_kg_s(power_mw)
            exhaust_k = self._turbine.exhaust_k(out_kg_s)
        elif self._turbine and power_mw < 0:
            # The booster works against the pressure that is expected halfway through the interval.
            at_first = (
                -power_mw * 1e6 / electricity_j_per_kg(plant.compressor, plant.booster, store["pressure_bar"])
            )
            halfway_bar = store["pressure_bar"] * (1 + at_first * seconds / 2 / store["mass_kg"])
            delivery_bar = min(halfway_bar, plant.cavern.max_pressure_bar)
            in_kg_s = -power_mw * 1e6 / electricity_j_per_kg(plant.compressor, plant.booster, delivery_bar)
        return {
            "until": until,
            "power_mw": power_mw,
            "side": side,
            "since": since,
            "start_cost": start_cost,
            "in_kg_s": in_kg_s,
            "inflow_k": plant.booster.cooled_to_k,
            "delivery_bar": delivery_bar,
            "out_kg_s": out_kg_s,
            "exhaust_k": exhaust_k,
        }
