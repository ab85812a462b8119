"""One episode: a scenario's own wiring on the SimPy engine, advanced from gate to gate."""

import heapq
import math
import time
from contextlib import ExitStack
from functools import cached_property
from typing import cast

from cosim.base.errors import RunError
from cosim.external.coupling import Coupling
from cosim.results.run import Result
from cosim.runs.runner import Job
from cosim.runs.seat import CONTROLLER, Seat
from cosim.simulation.engines.on_simpy import Simulation
from cosim.simulation.recorder import Recorder


class Episode:
    def __init__(self, job: Job) -> None:
        """Start the simulators of a job whose world has an agent."""
        self._job, self._record, self._running = job, Recorder(job.world.clock), ExitStack()
        self._coupling = Coupling(job.scenario, job.inputs)
        wiring = self._running.enter_context(job.wired(self._record, self._coupling))
        self.seat = cast(Seat, wiring.simulators[CONTROLLER].model)
        self._simulation = Simulation(wiring, pauses_for=CONTROLLER)
        self.now, self.is_over = wiring.begin, False
        self._failure: BaseException | None = None
        self._seen, self._runtime_s = 0, 0.0
        self._unpaid: list[tuple[int, float]] = []
        """A heap of the cash that is booked for deliveries still to come, each with its time."""

    def advance(self) -> None:
        """Go on to the next gate, or to the end."""
        began = time.perf_counter()
        try:
            while turn := self._simulation.next_turn():
                self.now = turn[0]
                if self.seat.hear(*turn):
                    return
        except BaseException as error:
            self._failure = error
            self.close()
            raise
        finally:
            self._runtime_s += time.perf_counter() - began
        self.now = self._job.world.clock.end
        self.close()

    def payment(self) -> float:
        """The cash for deliveries that have begun since the last payment.

        An auction books its cash at the gate. Paid then, it would give the prices away before they are published.
        """
        for moment, _, quantity, price in self._record.cash[self._seen :]:
            heapq.heappush(self._unpaid, (moment, quantity * price))
        self._seen, due = len(self._record.cash), []
        while self._unpaid and self._unpaid[0][0] < self.now:
            due.append(heapq.heappop(self._unpaid)[1])
        return math.fsum(due)

    def close(self) -> None:
        self.is_over = True
        self._running.close()

    @cached_property
    def result(self) -> Result:
        """The result of an episode that is over. It is worked out only on request, which training need not make."""
        job, record = self._job, self._record
        began = time.perf_counter() - self._runtime_s  # without the agent's own time
        work = job.concluded("run", lambda: job.settled(record, self._coupling), record, self._failure, began)
        result = job.result(work)
        if work.failure and not self._failure:
            error = RunError(work.summary["error"])
            error.result = result
            raise error
        return result
