"""The plant's own control system. It sets the pace: the plant's other simulators step when it does.

While a machine runs, an interval ends at the next regular step at the latest. At rest the plant sleeps until
a machine starts, or until the controller, the grid, a reserve call or an outage may have news.
"""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict, cast

from components.ambient import Temperature
from components.caes.control.following import Following
from components.caes.control.sequencer import Sequencer, Setpoint
from components.caes.control.setpoints import with_calls, within, without
from components.caes.control.valves import Flows, Valves
from components.caes.outages import OutageReport
from components.caes.settings import PlantSettings
from components.heat_store import HeatStoreReport
from components.tank import ROUNDING, Offtake, TankReport, asked_mw
from cosim.base.clock import Clock
from cosim.simulation.limits import SIDES, SIGNS, Limits, limit_of
from cosim.simulation.wiring import Message
from markets.reserve.calls import Called

MACHINES = {-1: "compressor", 1: "expander"}


class Command(TypedDict):
    until: int
    setpoints: list[Setpoint]
    electrolyzer_setpoints: NotRequired[list[Setpoint]]
    """Negative, like all power drawn."""


class PlantOrder(Message, Flows):
    power_mw: float
    """The mean load of compressor (negative) or expander over the interval, unless a store cuts it short."""
    side: int
    """-1 charging, 1 discharging, 0 at rest."""
    since: int
    """When the running machine came on the grid."""
    electrolyzer_mw: float
    """Its load, as a positive number."""
    start_cost: float
    """Of the machines that start now."""


class PlantControl:
    def __init__(self, plant: PlantSettings, clock: Clock) -> None:
        self._clock, self._valves = clock, Valves(plant)
        self._shaft = Sequencer(plant.duties.charging, plant.duties.discharging, clock.start)
        duty = plant.electrolyzer.duty(plant.model == "linear") if plant.electrolyzer else None
        self._electrolyzer = Sequencer(duty, duty, clock.start) if duty else None
        self._wishes: tuple[Any, ...] = ()
        self.following: Following | None = None
        """Set if any part is a user's."""

    def count_orders_as_foreseen(self) -> None:
        """For set-points that arrive only when they are due, although a real plant would have had a schedule."""
        for sequencer in filter(None, (self._shaft, self._electrolyzer)):
            sequencer.is_forewarned = True

    def initial(self) -> PlantOrder:
        at_rest = self._valves.flows(0.0, 0, {})
        return {
            "until": 0,
            "power_mw": 0.0,
            "side": 0,
            "since": 0,
            "electrolyzer_mw": 0.0,
            "start_cost": 0.0,
            **at_rest,
            "events": [],
            "cash": [],
        }

    def step(
        self,
        now: int,
        command: Command,
        store: Mapping[str, Any],
        tank: TankReport | None = None,
        calls: Called | None = None,
        limits: Limits | None = None,
        ambient: Temperature | None = None,
        outages: OutageReport | None = None,
        heat_store: HeatStoreReport | None = None,
        offtake: Offtake | None = None,
    ) -> PlantOrder:
        shaft, electrolyzer = self._shaft, self._electrolyzer
        if store["stopped"]:
            shaft.stopped(now)
        if electrolyzer and tank and tank["stopped"]:
            electrolyzer.stopped(now)
        down = outages["down"] if outages else []
        events = self._trip(now, down) if down else []
        self._update_schedules(now, command, calls, limits, down)
        if heat_store and heat_store["fill"] <= ROUNDING:
            store = {**store, "can_discharge": False}
        if shaft.only_owes(now) and not store["can_discharge" if shaft.side > 0 else "can_charge"]:
            shaft.trip(now)
        start_cost = self._start(now, store, tank, events, asked_mw(offtake) > 0)
        side, since = shaft.side, shaft.since
        at_most = min(each["until"] for each in (command, calls, limits, outages, offtake) if each)
        electrolyzer_mw = 0.0
        if electrolyzer:
            at_most, electrolyzer_mw = electrolyzer.steady(now, at_most)
        running = side or electrolyzer_mw
        until, power_mw = shaft.advance(
            now, min(at_most, self._clock.next_edge(now) if running else self._clock.end)
        )
        flows = self._valves.flows(
            power_mw, until - now, store, ambient["temperature_k"] if ambient else None, heat_store
        )
        order: PlantOrder = {
            "until": until,
            "power_mw": power_mw,
            "side": side,
            "since": since,
            "electrolyzer_mw": abs(electrolyzer_mw),
            "start_cost": start_cost,
            **flows,
            "events": events,
            "cash": [],
        }
        if self.following:
            heard = {"cavern": store, "ambient": ambient, "heat_store": heat_store}
            order = cast(PlantOrder, self.following.corrected(now, dict(order), heard))
        if tank and power_mw > 0:
            order["fuel_s"] = self._valves.hydrogen_s(power_mw, order, abs(electrolyzer_mw), store, tank)
        return order

    def _trip(self, now: int, down: list[str]) -> list[dict[str, Any]]:
        """Take the machines that are down off the grid, without a ramp. Returns the events."""
        events = []
        machines = (self._shaft, MACHINES.get(self._shaft.side)), (self._electrolyzer, "electrolyzer")
        for sequencer, machine in machines:
            if sequencer and sequencer.side and machine in down:
                sequencer.trip(now)
                events.append({"kind": "trip", "detail": machine})
        return events

    def _update_schedules(
        self, now: int, command: Command, calls: Called | None, limits: Limits | None, down: list[str]
    ) -> None:
        """Give the sequencers new schedules, if anything that these depend on has changed."""
        called = calls["calls"] if calls else []
        shaft, electrolyzer = command["setpoints"], command.get("electrolyzer_setpoints", [])
        wishes = shaft, electrolyzer, called, [limit_of(limits, side) for side in SIDES], down
        if wishes == self._wishes:
            return
        self._wishes = wishes
        called = [call for call in called if call["machine"] not in down]
        shaft = without(shaft, [side for side, machine in MACHINES.items() if machine in down])
        electrolyzer = without(electrolyzer, [-1] if "electrolyzer" in down else [])
        shaft = with_calls(shaft, [call for call in called if call["machine"] != "electrolyzer"], now)
        asked, shaft = shaft, within(limits, shaft, self._shaft.duties, []) if limits else shaft
        self._shaft.barred = [
            side
            for name, side in SIGNS.items()
            if self._shaft.duties[side].allowed_mw(limit_of(limits, name)) < 1e-9
        ]
        self._shaft.order(now, shaft, asked if limits else ())
        if self._electrolyzer and electrolyzer:
            own_calls = [call for call in called if call["machine"] == "electrolyzer"]
            asked = electrolyzer = with_calls(electrolyzer, own_calls, now)
            if limits:
                electrolyzer = within(limits, electrolyzer, self._electrolyzer.duties, shaft)
            self._electrolyzer.order(now, electrolyzer, asked if limits else ())

    def _start(
        self,
        now: int,
        store: Mapping[str, Any],
        tank: TankReport | None,
        events: list[dict[str, Any]],
        is_drawn: bool,
    ) -> float:
        """Let the machines that are due come on the grid, if their stores allow. Returns what that costs.

        A full tank allows it while its hydrogen `is_drawn` for another use.
        """
        shaft, electrolyzer = self._shaft, self._electrolyzer
        starting = []
        shaft.catch_up(now)
        if electrolyzer and tank:
            electrolyzer.catch_up(now)
            if electrolyzer.side and electrolyzer.since == now:
                starting.append(
                    (electrolyzer, "electrolyzer", tank["fill"] < 1 - ROUNDING or shaft.side > 0 or is_drawn)
                )
        if shaft.side and shaft.since == now:
            fuelled = not tank or tank["fill"] > ROUNDING or bool(electrolyzer and electrolyzer.side)
            allowed = store["can_discharge"] and fuelled if shaft.side > 0 else store["can_charge"]
            starting.append((shaft, MACHINES[shaft.side], allowed))
        cost = 0.0
        for sequencer, machine, allowed in starting:
            events.append({"kind": "start" if allowed else "start refused", "detail": machine})
            if allowed:
                cost += sequencer.duties[sequencer.side].start_cost
            else:
                sequencer.trip(now)
                sequencer.catch_up(now)
        return cost
