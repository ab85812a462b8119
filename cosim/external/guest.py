"""An ordinary mosaik simulator as one of the wiring's, with its own time and with scalars in place of messages.

Its time 0 is the start of the period. It sleeps through the bidding before that.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from cosim.base.clock import Clock
from cosim.base.errors import RunError, did_you_mean
from cosim.external.session import Port, Session
from cosim.scenario.external_table import Signal

ROUNDING = 1e-6


class Guest:
    """Steps an external simulator. Its message has a field `label`, or `label.ENTITY`, for each kept attribute."""

    def __init__(self, session: Session, clock: Clock) -> None:
        self.session, self._table, self._clock = session, session.table, clock
        self.fields: dict[str, list[str]] = {}
        """For each label, its fields."""
        self._inputs: list[tuple[Port, Signal]] = []
        self._kept: dict[str, Port] = {}
        self._values: dict[str, float | None] = {}
        self._dated: dict[int, dict[str, float | None]] = {}
        """Values by the moment from which they hold, which a simulator may put off with `time` in its data."""
        self._triggered = False
        self._tick = self.steps = 0

    def start(self) -> None:
        session, table = self.session, self._table
        step_s = table.step_s or self._clock.step_s
        fmu = {"file": str(table.fmu), "step_s": step_s, "model": table.model or "FMU"}
        session.start(fmu if table.fmu else {}, {})
        self._inputs = [
            (port, signal)
            for text, signal in table.inputs.items()
            for port in session.ports("inputs", text, incoming=True)
        ]
        for label, text in table.kept.items():
            ports = session.ports("outputs" if text in table.outputs else "record", text)
            fields = {f"{label}.{port.entity}" if "*" in text else label: port for port in ports}
            self._kept |= fields
            self.fields[label] = list(fields)
        self._values = dict.fromkeys(self._kept)
        self._triggered = session.kind == "event-based" or any(map(self._triggers, dict(self._inputs)))

    def initial(self) -> dict[str, Any]:
        return {"until": self._clock.start, **dict.fromkeys(self._kept)}

    def step(self, now: int, /, **messages: Mapping[str, Any]) -> dict[str, Any]:
        if now < self._clock.start:
            return self.initial()
        if now >= self._moment(self._tick):
            self._advance(now, messages)
        self._values |= self._dated.pop(now, {})
        return {"until": min(self._moment(self._tick), *self._dated, self._clock.end), **self._values}

    def _advance(self, now: int, messages: Mapping[str, Mapping[str, Any]]) -> None:
        session, clock, tick = self.session, self._clock, self._tick
        session.progress = (now - clock.start) / (clock.end - clock.start)
        end = self._first_tick_from(clock.end)
        regular = self._next_regular(now) if self._triggered else end + 1
        max_advance = min(regular, end + 1, *(each for each in session.requested_ticks if each > tick)) - 1
        if following := session.step(tick, self._gather(messages), max_advance):
            session.requested_ticks.add(following)
        read, dated = session.read(list(self._kept.values()), tick)
        values = self._dated.setdefault(self._moment(dated), {})
        for field, port in self._kept.items():
            if port in read:
                values[field] = value = _number(read[port], port)
                if value != value and self._table.kept.get(field) in self._table.outputs:
                    raise RunError(f"its output '{port.attribute}' is NaN. For no value, give None")
        session.requested_ticks = {each for each in session.requested_ticks if each > tick}
        self._tick, self.steps = min([*session.requested_ticks, regular]), self.steps + 1
        if self._moment(self._tick) <= now:
            raise RunError("it asked for a step of less than a second")

    def _moment(self, tick: int) -> int:
        return self._clock.start + math.ceil(tick * self._table.time_resolution - ROUNDING)

    def _triggers(self, port: Port) -> bool:
        model = self.session.model_meta(port.entity)
        if self.session.kind != "hybrid":
            return False
        return (
            port.attribute in model["trigger"]
            if "trigger" in model
            else port.attribute not in model.get("non-trigger", port)
        )

    def _next_regular(self, now: int) -> int:
        step_s = self._table.step_s or self._clock.step_s
        return self._first_tick_from(now + step_s - (now - self._clock.start) % step_s)

    def _first_tick_from(self, moment: int) -> int:
        return math.ceil((moment - self._clock.start) / self._table.time_resolution - ROUNDING)

    def _gather(self, messages: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, dict[str, Any]]]:
        inputs: dict[str, dict[str, dict[str, Any]]] = {}
        for (entity, attribute), signal in self._inputs:
            source, _, field = signal.signal.partition(".")
            message = messages[source]
            if field not in message and message["until"]:
                raise RunError(f"inputs: '{source}' sends no '{field}'. {did_you_mean(field, message)}")
            # A source that has not spoken yet reads as 0. One that has no value sends nothing, as in mosaik.
            if (value := message.get(field, 0.0)) is not None:
                scaled = value if signal.scale == 1 else value * signal.scale
                inputs.setdefault(entity, {}).setdefault(attribute, {})[signal.signal] = scaled
        return inputs


class Feed(NamedTuple):
    """Where a signal's value comes from: a field of a guest's message, times a scale."""

    guest: str
    label: str
    scale: float


class Inlet:
    """Gathers what guests set for one port of one of the world's simulators into that port's message."""

    def __init__(self) -> None:
        self.feeds: dict[str, Feed] = {}

    def step(self, now: int, /, **guests: Mapping[str, Any]) -> dict[str, Any]:
        message = {"until": min(guest["until"] for guest in guests.values())}
        for field, feed in self.feeds.items():
            value = guests[feed.guest][feed.label]
            message[field] = None if value is None else value * feed.scale
        return message


def _number(value: Any, port: Port) -> float | None:
    if value is None or isinstance(value, int | float):
        return None if value is None else float(value)
    raise RunError(f"its '{port.attribute}' of '{port.entity}' should be a number, not {value!r}")
