"""What every way of reaching a mosaik simulator shares: calls that end in an answer, a fault or a time-out."""

import json
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from datetime import date
from datetime import time as time_of_day
from threading import Event
from typing import Any

import numpy as np

from cosim.base.errors import InputError, RunError

POLL_S = 0.05
"""How long a wait goes on before it looks for a Ctrl-C, or for a process that has gone."""

Callback = Callable[[str, Sequence[Any]], Any]
"""Answers a simulator's own request to mosaik, given its name and its arguments."""


class Misnamed(InputError, RunError):
    """A table names what its simulator does not have. That is bad input, but shows only once it has started."""


def as_json(value: Any) -> str:
    """JSON text, also of NumPy's numbers and TOML's dates, which mosaik's own encoder refuses."""

    def plain(each: Any) -> Any:
        if isinstance(each, np.generic | np.ndarray):
            return each.tolist()
        if isinstance(each, date | time_of_day):
            return each.isoformat()
        if isinstance(each, Set):
            return list(each)
        raise TypeError(f"a {type(each).__name__} cannot be sent between simulators")

    return json.dumps(value, default=plain)


class Channel(ABC):
    def __init__(self, callback: Callback, interrupted: Event) -> None:
        self._callback, self._interrupted = callback, interrupted
        self._busy = False
        """Whether a call was left unanswered, so that it is no use asking the simulator to stop."""

    @abstractmethod
    def open(self, within_s: float) -> None: ...

    @abstractmethod
    def call(self, method: str, args: Sequence[Any], kwargs: Mapping[str, Any], within_s: float) -> Any:
        """The simulator's answer. Raises RunError, with a cause that begins with "it", if there is none."""

    @abstractmethod
    def close(self, within_s: float) -> None:
        """Let the simulator finish if it can, and leave nothing running. Safe at any point after `__init__`."""

    def _poll(self, within_s: float, awaited: str) -> Iterator[None]:
        """Yields for each round of a wait. Raises RunError once the time is up or the run is interrupted."""
        deadline = time.monotonic() + within_s
        while not self._interrupted.is_set():
            yield
            if time.monotonic() > deadline:
                raise RunError(f"it did not {awaited} within {within_s:g} s")
        raise RunError("the run was interrupted")
