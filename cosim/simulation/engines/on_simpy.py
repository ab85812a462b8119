"""Each simulator as a SimPy process."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import simpy
from simpy.events import EventPriority

from cosim.simulation.agenda import Process
from cosim.simulation.wiring import Simulator, Wiring


class _Turn(simpy.Event):
    """A timeout that, among those of the same moment, comes in the order of the wiring."""

    def __init__(self, env: simpy.Environment, moment: int, rank: int) -> None:
        self.env, self.callbacks, self._value, self._ok = env, [], None, True
        env.schedule(self, EventPriority(2 + rank), moment - env.now)


@dataclass(slots=True)
class _Outbox:
    latest: Mapping[str, Any]
    before: Mapping[str, Any]
    sent: int = -1


def simulate(wiring: Wiring) -> None:
    env = simpy.Environment(wiring.begin)
    simulators = wiring.in_order()
    outboxes = {name: _Outbox({}, {}) for name in wiring.simulators}
    for name in {link.source for each in simulators for link in each.links.values() if link.delayed}:
        outboxes[name].latest = wiring.simulators[name].initial()

    def process(simulator: Simulator, rank: int) -> Process:
        own = outboxes[simulator.name]
        links = [(port, outboxes[link.source], link.delayed) for port, link in simulator.links.items()]
        now = wiring.begin
        while now < wiring.clock.end:
            yield _Turn(env, now, rank)
            inputs = {
                port: box.before if late and box.sent == now else box.latest for port, box, late in links
            }
            own.before, own.latest, own.sent = own.latest, simulator.step(now, inputs), now
            now = own.latest["until"]

    for rank, simulator in enumerate(simulators):
        env.process(process(simulator, rank))
    env.run()
