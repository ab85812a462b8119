"""An ordinary mosaik simulator as one of the wiring's, with its own time and with attributes in place of messages.

Its time 0 is the start of the period. It sleeps through the bidding before that.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from cosim.base.clock import Clock
from cosim.base.errors import RunError, did_you_mean
from cosim.external.channel import Misnamed
from cosim.external.entities import Match, Port
from cosim.external.links import integral_of, total_at
from cosim.external.session import Session
from cosim.scenario.external_table import Signal

ROUNDING = 1e-6


class PortInput(NamedTuple):
    """One value on its way from a field of another simulator's message to a port."""

    port: Port
    source: str
    field: str
    scale: float
    integral: str | None = None
    """The simulator that adds it up, if its mean is wanted."""


class ExternalSimulator:
    """Steps an external simulator.

    Its message has a field `label`, or `label.ENTITY`, for each kept attribute, and one for each further attribute
    that another guest reads.
    """

    def __init__(self, session: Session, clock: Clock) -> None:
        self.session, self._table, self._clock = session, session.table, clock
        self.fields: dict[str, list[str]] = {}
        """For each label, its fields."""
        self.late_sources: list[str] = []
        """The simulators whose previous message it gets, because they wait for its own."""
        self._inputs: list[PortInput] = []
        self._read: dict[str, Match] = {}
        """Where each field of its message comes from."""
        self._numeric: set[str] = set()
        """The fields that are kept or scaled. Others may hold whatever JSON can."""
        self._acted_on: set[str] = set()
        """The fields that set a signal or are read directly, where a NaN would do harm far from its cause."""
        self._values: dict[str, Any] = {}
        self._dated: dict[int, dict[str, Any]] = {}
        """Values by the moment from which they hold, which a simulator may put off with `time` in its data."""
        self._totals: dict[str, tuple[int, float]] = {}
        """For each integral, the moment of the last step and the total then."""
        self._triggered = False
        self._tick = self.steps = 0

    def start(self) -> None:
        session, table = self.session, self._table
        step_s = table.step_s or self._clock.step_s
        fmu = {"file": str(table.fmu), "step_s": step_s, "model": table.model or "FMU"}
        session.start({**fmu, "late_sources": self.late_sources} if table.fmu else {}, {})
        for label, text in table.kept.items():
            matches = session.entities.find("outputs" if text in table.outputs else "record", text)
            fields = {f"{label}.{each.name}" if "*" in text else label: each for each in matches}
            self._read |= fields
            self.fields[label] = list(fields)
            self._numeric.update(fields)
            self._acted_on.update(fields if text in table.outputs else ())
        self._read |= {text: session.entities.find("outputs", text)[0] for text in table.announcing}

    def connect(self, guests: Mapping[str, "ExternalSimulator"]) -> None:
        """Find both ends of each of its inputs. All guests have started."""
        for text, signal in self._table.reads:
            targets = self.session.entities.find("inputs", text, incoming=True)
            source, _, field = signal.signal.partition(".")
            if source in guests:
                pairs = _paired(f"inputs.{text}", targets, guests[source].offer(f"inputs.{text}", signal))
            else:
                pairs = [(target.port, field) for target in targets]
            integral = integral_of(signal.signal) if signal.mean else None
            self._inputs += [PortInput(port, source, field, signal.scale, integral) for port, field in pairs]
        self._triggered = self.session.kind == "event-based" or any(
            self._triggers(each.port) for each in self._inputs
        )

    def offer(self, key: str, signal: Signal) -> dict[str, Match]:
        """The fields of its message that carry a signal, which names a recorded label or else any attribute."""
        text = signal.signal.partition(".")[2]
        if text in self.fields:
            return {field: self._read[field] for field in self.fields[text]}
        if any(text in fields for fields in self.fields.values()):
            return {text: self._read[text]._replace(starred=())}
        try:
            matches = self.session.entities.find(f"{key}: '{self._table.name}' cannot be read", text)
        except Misnamed as error:
            labels = f" It records: {', '.join(self.fields)}." if self.fields else ""
            raise Misnamed(f"{error}{labels}") from None
        fields = {f"{each.port.entity}:{each.port.attribute}": each for each in matches}
        self._read |= fields
        self._acted_on.update(fields)
        self._numeric.update(fields if signal.scale != 1 else ())
        return fields

    def initial(self) -> dict[str, Any]:
        return {"until": self._clock.start, **dict.fromkeys(self._read)}

    def step(self, now: int, /, **messages: Mapping[str, Any]) -> dict[str, Any]:
        if now < self._clock.start:
            return self.initial()
        if now >= self._moment(self._tick):
            self._advance(now, messages)
        self._values |= self._dated.pop(now, {})
        until = min(self._moment(self._tick), *self._dated, self._clock.end)
        return {**self.initial(), **self._values, "until": until}

    def _advance(self, now: int, messages: Mapping[str, Mapping[str, Any]]) -> None:
        session, clock, tick = self.session, self._clock, self._tick
        session.progress = (now - clock.start) / (clock.end - clock.start)
        end = self._first_tick_from(clock.end)
        regular = self._next_regular(now) if self._triggered else end + 1
        max_advance = min(regular, end + 1, *(each for each in session.requested_ticks if each > tick)) - 1
        if following := session.step(tick, self._gather(now, messages), max_advance):
            session.requested_ticks.add(following)
        read, dated = session.read([each.port for each in self._read.values()], tick)
        values = self._dated.setdefault(self._moment(dated), {})
        for field, (port, _, _) in self._read.items():
            if port in read and field in self._table.announcing:
                values[field] = self._periods(read[port], port)
            elif port in read:
                values[field] = value = _number(read[port], port) if field in self._numeric else read[port]
                if value != value and field in self._acted_on:
                    raise RunError(
                        f"its output '{port.attribute}' is NaN for '{port.entity}'. For no value, give None"
                    )
        session.requested_ticks = {each for each in session.requested_ticks if each > tick}
        self._tick, self.steps = min([*session.requested_ticks, regular]), self.steps + 1
        if self._moment(self._tick) <= now:
            raise RunError("it asked for a step of less than a second")

    def _periods(self, value: Any, port: Port) -> list[tuple[int, int, float | None]]:
        """Announced limits, with their ticks as moments."""
        periods = [] if value is None else value if isinstance(value, list | tuple) else [value]
        for period in periods:
            if not _is_period(period):
                raise RunError(
                    f"its '{port.attribute}' of '{port.entity}' should be a list of [start, end, limit], each with "
                    f"a start before its end and a limit or None, and it has {period!r}"
                )
        last = self._first_tick_from(self._clock.end)
        return [
            (self._moment(max(start, 0)), self._moment(min(end, last)), limit)
            for start, end, limit in periods
            if start < last and end > 0
        ]

    def _moment(self, tick: int) -> int:
        return self._clock.start + math.ceil(tick * self._table.time_resolution - ROUNDING)

    def _triggers(self, port: Port) -> bool:
        model = self.session.entities.model_meta(port.entity)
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

    def _gather(
        self, now: int, messages: Mapping[str, Mapping[str, Any]]
    ) -> dict[str, dict[str, dict[str, Any]]]:
        inputs: dict[str, dict[str, dict[str, Any]]] = {}
        means = {
            each: self._mean(each, now, messages[each]) for each in {i.integral for i in self._inputs} if each
        }
        for (entity, attribute), source, field, scale, integral in self._inputs:
            message = messages[source]
            if field not in message and message["until"]:
                raise RunError(f"inputs: '{source}' sends no '{field}'. {did_you_mean(field, message)}")
            # A source that has not spoken yet reads as 0. One that has no value sends nothing, as in mosaik.
            if (value := means[integral] if integral else message.get(field, 0.0)) is not None:
                sent = inputs.setdefault(entity, {}).setdefault(attribute, {})
                sent[f"{integral or source}.{field}"] = value if scale == 1 else value * scale
        return inputs

    def _mean(self, integral: str, now: int, summed: Mapping[str, Any]) -> float:
        """A signal's mean since the last step. At the first step it is 0."""
        total = total_at(summed, now)
        then, earlier = self._totals.get(integral, (now, total))
        self._totals[integral] = now, total
        return (total - earlier) / (now - then) if now > then else 0.0


def _is_period(period: Any) -> bool:
    if not isinstance(period, list | tuple) or len(period) != 3:
        return False
    start, end, limit = period
    numbers = start, end, 0 if limit is None else limit
    return all(isinstance(each, int | float) and not math.isnan(each) for each in numbers) and start < end


def _paired(key: str, targets: list[Match], offered: Mapping[str, Match]) -> list[tuple[Port, str]]:
    """Every field goes to every target. With a pattern at both ends, only where `*` stands for the same text."""
    if not (targets[0].starred and next(iter(offered.values())).starred):
        return [(target.port, field) for target in targets for field in offered]
    ports = {target.starred: target.port for target in targets}
    if alone := [each.name for each in offered.values() if each.starred not in ports]:
        raise Misnamed(f"{key}: no entity here has the same text in place of * as '{alone[0]}' has.")
    return [(ports[each.starred], field) for field, each in offered.items()]


def _number(value: Any, port: Port) -> float | None:
    if value is None or isinstance(value, int | float):
        return None if value is None else float(value)
    raise RunError(f"its '{port.attribute}' of '{port.entity}' should be a number, not {value!r}")
