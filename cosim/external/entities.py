"""The entities that a simulator has created, and which of their attributes a text in a table stands for."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cosim.base.errors import RunError, did_you_mean
from cosim.external.channel import Misnamed


class Port(NamedTuple):
    entity: str
    attribute: str


class Match(NamedTuple):
    port: Port
    name: str
    """What the text called the entity: its name in the table, or its id."""
    starred: tuple[str, ...] = ()
    """What each `*` in the text stood for."""


class Entities:
    def __init__(self, models: Mapping[str, Mapping[str, Any]]) -> None:
        """`models` is that part of the simulator's meta."""
        self._models = models
        self._types: dict[str, str] = {}
        """The model of each entity and of each of their descendants, by id."""
        self._named: dict[str, str] = {}
        """The ids of those that have a name in the table."""

    def add(self, created: Any, names: Sequence[str] = ()) -> None:
        """Take the answer to one `create`."""
        try:
            found, ids = list(_with_descendants(created)), [each["eid"] for each in created]
        except (TypeError, LookupError):
            found = ids = []
        if not ids:
            raise RunError(f"its `create` should return [{{'eid': ..., 'type': ...}}], not {created!r}")
        if names and len(ids) != len(names):
            raise RunError(f"its `create` was asked for {len(names)} entities, and returned {len(ids)}")
        if twice := [each for each, _ in found if each in self._types or ids.count(each) > 1]:
            raise RunError(f"its `create` gave the id '{twice[0]}' to two entities")
        self._types |= dict(found)
        self._named |= dict(zip(names, ids, strict=False))
        for name, own in self._named.items():
            if name in self._types and name != own:
                raise Misnamed(
                    f"entities: '{name}' is the id of another of its entities. Choose another name."
                )

    @property
    def first(self) -> str:
        """The entity whose attributes need no prefix."""
        return next(iter(self._types))

    def model_meta(self, entity: str) -> Mapping[str, Any]:
        return self._models.get(self._types[entity], {})

    def find(self, key: str, text: str, incoming: bool = False) -> list[Match]:
        """What `attribute`, `ENTITY.attribute` or `PATTERN.attribute` stands for. Either part may hold dots."""
        first = self.first
        named = [Match(Port(first, text), first)]
        if text in self._attributes(first):
            return named
        for dot in re.finditer(r"\.", text):
            if matches := self._matching(text[: dot.start()], text[dot.end() :]):
                named = matches
                break
        if found := [
            each
            for each in named
            if each.port.attribute in self._attributes(each.port.entity)
            or (incoming and self.model_meta(each.port.entity).get("any_inputs"))
        ]:
            return found
        entity, attribute = named[0].port
        if attribute == text and "." in text and (len(self._types) > 1 or self._named):
            name = text.partition(".")[0]
            raise Misnamed(f"{key}: it has no entity '{name}'. {hint(name, [*self._named, *self._types])}")
        nearest = hint(attribute, self._attributes(entity))
        raise Misnamed(f"{key}: its model '{self._types[entity]}' has no attribute '{attribute}'. {nearest}")

    def _matching(self, pattern: str, attribute: str) -> list[Match]:
        """Each entity once: under its name in the table if that fits the pattern, and otherwise under its id."""
        expression = re.compile("(.*)".join(map(re.escape, pattern.split("*"))))
        matches: dict[str, Match] = {}
        for name, entity in (*self._named.items(), *zip(self._types, self._types, strict=True)):
            if found := expression.fullmatch(name):
                matches.setdefault(entity, Match(Port(entity, attribute), name, found.groups()))
        return list(matches.values())

    def _attributes(self, entity: str) -> list[str]:
        model = self.model_meta(entity)
        groups = ("attrs", "trigger", "non-trigger", "persistent", "non-persistent")
        return [name for group in groups for name in model.get(group, [])]


def _with_descendants(entities: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, str]]:
    for entity in entities:
        yield entity["eid"], entity["type"]
        yield from _with_descendants(entity.get("children") or [])


def hint(name: str, choices: Collection[str]) -> str:
    """Like `did_you_mean`, but it copes with no choices, and shortens a very long list."""
    text = did_you_mean(name, set(choices)) if choices else "There are none."
    return text if len(text) < 400 else f"{text[:400].rpartition(',')[0]} and more."
