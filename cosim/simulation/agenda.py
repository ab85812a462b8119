"""SimPy inside a simulator, for things that happen at their own times: gates, calls, outages."""

from collections.abc import Callable, Generator
from typing import Any

import simpy

from cosim.base.clock import NEVER

Process = Generator[simpy.Event, Any, None]


class Agenda(simpy.Environment):
    """Runs a process that waits with `yield agenda.at(moment)`. It starts when it is first caught up."""

    def __init__(self, process: Callable[[], Process]) -> None:
        super().__init__(0)
        self.process(process())

    def at(self, moment: int) -> simpy.Event:
        return self.timeout(moment - self.now)

    def catch_up(self, now: int) -> int:
        """Let everything happen that is due by now, and return when the next thing is."""
        while self.peek() <= now:
            self.step()
        return int(min(self.peek(), NEVER))
