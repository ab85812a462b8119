"""The mosaik API as we use it on one simulator: start it, create one entity, step it, read it, stop it."""

import re
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from cosim.base.clock import Clock, stamp
from cosim.base.errors import RunError, did_you_mean
from cosim.external.channel import Channel, Misnamed
from cosim.external.local import Local
from cosim.external.remote import Remote
from cosim.scenario.external_table import External

KINDS = ("time-based", "event-based", "hybrid")
HURRIED_S = 2
"""How long a simulator gets to finish after a run has failed."""


class Port(NamedTuple):
    entity: str
    attribute: str


class Session:
    def __init__(self, table: External, clock: Clock, interrupted: Event, make: Callable[[], Any]) -> None:
        """`make` gives the simulator if it runs in this process."""
        self.table, self._clock = table, clock
        self._channel: Channel = (
            Local(make, table.folder or Path(), self._answer, interrupted)
            if table.python
            else Remote(table, self._answer, interrupted)
        )
        self.meta: dict[str, Any] = {}
        self.root = ""
        self.entities: dict[str, str] = {}
        """The model of the entity that was created, and of each of its descendants."""
        self.requested_ticks: set[int] = set()
        """The ticks at which it has asked to be stepped."""
        self.progress = 0.0

    def start(self, init: Mapping[str, Any], offered: Mapping[str, Callable[[], Any]]) -> None:
        """Start the simulator and create its entity. `init` adds to the table's; `offered` has optional parameters."""
        table, call = self.table, self._channel.call
        self._channel.open(table.start_s)
        options = {
            "time_resolution": float(table.time_resolution),
            **self._with_start_time(table.init),
            **init,
        }
        self.meta = call("init", [table.name], options, table.start_s)
        if not (isinstance(self.meta, dict) and isinstance(self.meta.get("models"), dict)):
            raise RunError(f"its `init` should return its meta, with `models`, not {self.meta!r}")
        if self._version >= (4,):
            raise RunError(f"it speaks version {self.meta['api_version']} of mosaik's API, and we speak 3")
        if self.kind not in KINDS:
            raise RunError(f"its meta has the type '{self.kind}'. {hint(self.kind, KINDS)}")
        model = self._model()
        declared = self.meta["models"][model].get("params", [])
        for name in table.params:
            if name not in declared:
                raise Misnamed(f"params: model '{model}' has no parameter '{name}'. {hint(name, declared)}")
        params = {name: give() for name, give in offered.items() if name in declared} | self._with_start_time(
            table.params
        )
        created = call("create", [1, model], params, table.start_s)
        try:
            self.entities = dict(_with_descendants(created))
            self.root = created[0]["eid"]
        except (TypeError, LookupError):
            raise RunError(
                f"its `create` should return [{{'eid': ..., 'type': ...}}], not {created!r}"
            ) from None
        if self._version >= (2, 2):
            call("setup_done", [], {}, table.start_s)

    def step(self, tick: int, inputs: Mapping[str, Any], max_advance: int) -> int | None:
        args = [tick, inputs, max_advance] if self._version >= (3,) else [tick, inputs]
        following = self._channel.call("step", args, {}, self.table.timeout_s)
        if following is None and self.kind != "time-based":
            return None
        if not isinstance(following, int | float) or following % 1 or following <= tick:
            raise RunError(f"its `step` at time {tick} should return a later whole time, not {following!r}")
        return int(following)

    def read(self, ports: Sequence[Port], tick: int) -> tuple[dict[Port, Any], int]:
        """The ports' values, and the tick from which they hold. Only a time-based simulator must give them all."""
        request: dict[str, list[str]] = {}
        for entity, attribute in dict.fromkeys(ports):
            request.setdefault(entity, []).append(attribute)
        data = self._channel.call("get_data", [request], {}, self.table.timeout_s) if request else {}
        values = {}
        for port in ports:
            try:
                values[port] = data[port.entity][port.attribute]
            except (TypeError, KeyError):
                if self.kind == "time-based":
                    raise RunError(f"its `get_data` gave no '{port.attribute}' for '{port.entity}'") from None
        dated = data.get("time", tick) if isinstance(data, dict) and "time" not in request else tick
        if not isinstance(dated, int | float) or dated % 1 or dated < tick:
            raise RunError(f"its `get_data` at time {tick} should give no earlier `time`, not {dated!r}")
        return values, int(dated)

    def close(self, hurried: bool) -> None:
        try:
            self._channel.close(min(self.table.timeout_s, HURRIED_S) if hurried else self.table.timeout_s)
        except RunError as error:
            if not hurried:
                print(f"Simulator '{self.table.name}' did not finish cleanly: {error}", file=sys.stderr)

    @property
    def kind(self) -> str:
        return str(self.meta.get("type", "time-based"))

    def model_meta(self, entity: str) -> dict[str, Any]:
        return dict(self.meta["models"].get(self.entities[entity], {}))

    def attributes(self, entity: str) -> list[str]:
        model = self.model_meta(entity)
        groups = ("attrs", "trigger", "non-trigger", "persistent", "non-persistent")
        return [name for group in groups for name in model.get(group, [])]

    def ports(self, key: str, text: str, incoming: bool = False) -> list[Port]:
        """What `attribute`, `ENTITY.attribute` or `PATTERN.attribute` stands for. Either part may hold dots."""
        if text in self.attributes(self.root):
            return [Port(self.root, text)]
        named, attribute = [self.root], text
        for dot in re.finditer(r"\.", text):
            pattern = ".*".join(map(re.escape, text[: dot.start()].split("*")))
            if matches := [entity for entity in self.entities if re.fullmatch(pattern, entity)]:
                named, attribute = matches, text[dot.end() :]
                break
        if found := [
            Port(entity, attribute)
            for entity in named
            if attribute in self.attributes(entity)
            or (incoming and self.model_meta(entity).get("any_inputs"))
        ]:
            return found
        if attribute == text and "." in text and len(self.entities) > 1:
            entity = text.partition(".")[0]
            raise Misnamed(f"{key}: it has no entity '{entity}'. {hint(entity, list(self.entities))}")
        nearest = hint(attribute, self.attributes(named[0]))
        raise Misnamed(
            f"{key}: its model '{self.entities[named[0]]}' has no attribute '{attribute}'. {nearest}"
        )

    @property
    def _version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", str(self.meta.get("api_version", "1")))))

    def _model(self) -> str:
        public = [name for name, model in self.meta["models"].items() if model.get("public", True)]
        if self.table.model in public or (self.table.model is None and len(public) == 1):
            return self.table.model or str(public[0])
        if self.table.model is None:
            raise Misnamed(f"model: must be given. {hint('', public)}")
        raise Misnamed(
            f"model: it has no public model '{self.table.model}'. {hint(self.table.model, public)}"
        )

    def _with_start_time(self, values: Mapping[str, Any]) -> dict[str, Any]:
        start = stamp(self._clock.start)
        return {
            name: value.replace("%(start)s", start) if isinstance(value, str) else value
            for name, value in values.items()
        }

    def _answer(self, request: str, args: Sequence[Any]) -> Any:
        if request == "get_progress":
            return 100 * self.progress
        if request == "set_event":
            return self.requested_ticks.add(int(args[0]))
        raise RunError(
            f"it asked mosaik for `{request}`, but can exchange data only by `inputs` and `outputs`"
        )


def _with_descendants(entities: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, str]]:
    for entity in entities:
        yield entity["eid"], entity["type"]
        yield from _with_descendants(entity.get("children") or [])


def hint(name: str, choices: Collection[str]) -> str:
    """Like `did_you_mean`, but it copes with no choices, and shortens a very long list."""
    text = did_you_mean(name, set(choices)) if choices else "There are none."
    return text if len(text) < 400 else f"{text[:400].rpartition(',')[0]} and more."
