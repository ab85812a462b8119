"""Each simulator as a time-based mosaik simulator. A tick is a second.

Triggers and mosaik's cache are left out on purpose: with simulators that sleep, both make the run time grow
faster than the period. Each simulator names its next step instead.
"""

import asyncio
from collections.abc import Coroutine, Mapping
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

import mosaik_api_v3
from mosaik.async_scenario import AsyncWorld
from mosaik.starters import PythonStarter
from mosaik_api_v3.types import CreateResult, InputData, Meta, OutputData, OutputRequest

from cosim.simulation.wiring import RECORDER, Simulator, Wiring

ENTITY = "model"
PACE = "on record"


class Adapter(mosaik_api_v3.Simulator):
    """Makes any model a mosaik simulator with one entity: an attribute for each link, and `message`."""

    def __init__(self, simulator: Simulator, begin: int) -> None:
        attrs = [*simulator.links, "message", PACE]
        meta: Meta = {
            "api_version": "3.0",
            "type": "time-based",
            "models": {"Model": {"public": True, "params": [], "attrs": attrs}},
        }
        super().__init__(meta)  # type: ignore[no-untyped-call]
        self._simulator, self._begin = simulator, begin
        self._message: Mapping[str, Any] = {}

    def create(self, num: int, model: str, **model_params: Any) -> list[CreateResult]:
        return [{"eid": ENTITY, "type": model}]

    def step(self, time: int, inputs: InputData, max_advance: int) -> int:
        received = inputs.get(ENTITY, {})
        messages = {port: next(iter(received[port].values())) for port in self._simulator.links}
        self._message = self._simulator.step(self._begin + time, messages)
        return int(self._message["until"] - self._begin)

    def get_data(self, outputs: OutputRequest) -> OutputData:
        return {ENTITY: {"message": self._message}}


def simulate(wiring: Wiring) -> None:
    _run_to_end(_simulate(wiring), wiring.interrupted)


async def _simulate(wiring: Wiring) -> None:
    async with AsyncWorld(cache=False) as world:
        entities: dict[str, Any] = {}
        for name, simulator in wiring.simulators.items():
            factory = await world.start(PythonStarter(Adapter, args=(simulator, wiring.begin)), name)
            entities[name] = await factory.Model()
        for name, simulator in wiring.simulators.items():
            for port, link in simulator.links.items():
                shift: dict[str, Any] = {}
                if link.delayed:
                    shift = {"time_shifted": 1, "initial_data": wiring.simulators[link.source].initial()}
                world.connect_one(entities[link.source], entities[name], "message", port, **shift)
            if simulator.paced:
                shift = {"time_shifted": 1, "initial_data": {}}
                world.connect_one(entities[RECORDER], entities[name], "message", PACE, **shift)
        await world.run(wiring.clock.end - wiring.begin, print_progress=False, lazy_stepping=False)


def _run_to_end(work: Coroutine[Any, Any, None], interrupted: Event) -> None:
    """Run on a loop of our own in a helper thread, since the caller may have a loop running (Jupyter, Dask)."""
    loop = asyncio.new_event_loop()
    task = loop.create_task(work)

    async def finish() -> None:
        await task

    def serve() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(finish())

    with ThreadPoolExecutor(1, "mosaik") as thread:
        outcome = thread.submit(serve)
        try:
            outcome.result()
        except KeyboardInterrupt:
            interrupted.set()
            if not loop.is_closed():
                loop.call_soon_threadsafe(task.cancel)
            raise
