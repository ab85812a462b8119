"""Each simulator as a SimPy process."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import simpy
from simpy.events import EventPriority

from cosim.simulation.agenda import Process
from cosim.simulation.wiring import WiredSimulator, Wiring


class _Turn(simpy.Event):
    """A timeout that, among those of the same moment, comes in the order of the wiring."""

    def __init__(self, env: simpy.Environment, moment: int, priority: EventPriority) -> None:
        self.env, self.callbacks, self._value, self._ok = env, [], None, True
        env.schedule(self, priority, moment - env.now)


@dataclass(slots=True)
class _Outbox:
    latest: Mapping[str, Any]
    before: Mapping[str, Any]
    sent: int = -1


class Simulation:
    """A wiring under way."""

    def __init__(self, wiring: Wiring, pauses_for: str | None = None) -> None:
        """`pauses_for` names the simulator before whose steps `next_turn` stops."""
        self._wiring, self._env = wiring, simpy.Environment(wiring.begin)
        self._pauses_for = pauses_for
        self._paused: tuple[int, Mapping[str, Any]] | None = None
        simulators = wiring.in_order()
        self._outboxes = {name: _Outbox({}, {}) for name in wiring.simulators}
        for name in {link.source for each in simulators for link in each.links.values() if link.delayed}:
            self._outboxes[name].latest = wiring.simulators[name].initial()
        for rank, simulator in enumerate(simulators):
            self._env.process(self._process(simulator, rank))

    def run_until(self, moment: int) -> None:
        """Do every step that is due before this moment."""
        if moment > self._env.now:
            self._env.run(moment)

    def next_turn(self) -> tuple[int, Mapping[str, Any]] | None:
        """Go on until that simulator is due. Returns the time and what it will hear, or None once the run is over."""
        env, self._paused = self._env, None
        while self._paused is None and env.peek() < self._wiring.clock.end:
            env.step()
        return self._paused

    def latest(self, name: str) -> Mapping[str, Any]:
        return self._outboxes[name].latest

    def _process(self, simulator: WiredSimulator, rank: int) -> Process:
        env, own, end = self._env, self._outboxes[simulator.name], self._wiring.clock.end
        links = [(port, self._outboxes[link.source], link.delayed) for port, link in simulator.links.items()]
        now, pauses = self._wiring.begin, simulator.name == self._pauses_for
        priority = EventPriority(2 + rank)
        while now < end:
            yield _Turn(env, now, priority)
            inputs = {}
            for port, box, late in links:  # A comprehension would cost a call.
                inputs[port] = box.before if late and box.sent == now else box.latest
            if pauses:
                self._paused = now, inputs
                yield _Turn(env, now, priority)
            own.before, own.latest, own.sent = own.latest, simulator.step(now, inputs), now
            now = own.latest["until"]


def simulate(wiring: Wiring) -> None:
    Simulation(wiring).run_until(wiring.clock.end)
