"""Reads settings files and merges them with overrides, noting where each value was set."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from cosim.base import plugins
from cosim.base.errors import InputError, did_you_mean
from cosim.base.settings import TextFromFile
from cosim.base.spellings import date_advice, path_fault
from cosim.base.text_files import read_text

Key = tuple[str, ...]


def locate(name: str | Path, kind: Literal["scenario", "study"], folder: Path = Path()) -> Path:
    """The file that a bundled name or a path stands for."""
    if isinstance(name, TextFromFile) and (fault := path_fault(name)):
        raise InputError(fault)
    known = plugins.bundled()
    path = folder / Path(name).expanduser()
    if isinstance(name, str) and name in known:
        if known[name].kind != kind:
            command = "study" if kind == "scenario" else "run"
            raise InputError(f"'{name}' is a {known[name].kind}, not a {kind}: use `cosim {command} {name}`.")
        return known[name].path
    if not path.exists() and not path.suffix:
        choices = [each for each, file in known.items() if file.kind == kind]
        raise InputError(
            f"'{name}' is neither a bundled {kind} nor a file. {did_you_mean(str(name), choices)}"
        )
    return path


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file's content. Each text in it knows the file's folder."""

    def mark(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: mark(each) for key, each in value.items()}
        if isinstance(value, list):
            return [mark(each) for each in value]
        return TextFromFile.within(path.resolve().parent, value) if isinstance(value, str) else value

    text = read_text(path)
    try:
        return dict(mark(tomllib.loads(text)))
    except tomllib.TOMLDecodeError as error:
        hint = " Write a Windows path in 'single quotes' or with /." if "\\" in text else ""
        if any(mark in text for mark in "\u00a0\u201c\u201d"):
            hint += " The file has no-break spaces or curly quotes, as a word processor makes them."
        if found := re.search(r"^[^#\n]*= *([0-9]{1,4}([./-])[0-9]{1,2}\2[0-9]{2,4})", _line_of(error, text)):
            hint += f" The value {date_advice(found[1])}"
        elif found := re.search(r"= *([0-9]{1,2}):([0-9]{2}) *(#|$)", _line_of(error, text)):
            hint += f" Write the time as {found[1]:0>2}:{found[2]}:00."
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


def _line_of(error: tomllib.TOMLDecodeError, text: str) -> str:
    found = re.search(r"at line ([0-9]+)", str(error))
    return text.split("\n")[int(found[1]) - 1 if found else -1].rstrip()


def split_key(dotted: str) -> Key:
    """`a.b."c.d"` as its three parts."""
    try:
        table: Any = tomllib.loads(f"{dotted} = 0")
    except tomllib.TOMLDecodeError:
        return tuple(part.strip() for part in dotted.split("."))
    return next(leaves(table))[0]


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts as overrides. A value is TOML if it can be, `none` unsets, the rest is text."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as fuel.gas_price=30.")
        overrides[key] = None if text == "none" else text
        with suppress(tomllib.TOMLDecodeError):
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        if isinstance(overrides[key], str) and key != "description" and (fault := path_fault(overrides[key])):
            raise InputError(f"--set: {key}: {fault}")
    return overrides


def leaves(table: Mapping[str, Any], prefix: Key = ()) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from leaves(value, (*prefix, name))
        else:
            yield (*prefix, name), value


@dataclass
class MergedSettings:
    """Tables laid over one another. `origins` names, for messages, the file or option that last set each key."""

    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[Key, str] = field(default_factory=dict)

    def add(self, table: Mapping[str, Any], origin: str, prefix: Key = ()) -> None:
        # A new value voids the old one's source, so a table's own sources go in last.
        for key, value in sorted(leaves(table, prefix), key=lambda leaf: leaf[0][0] == "sources"):
            self._set(key, value, origin)

    def override(self, overrides: Mapping[str, Any], origin: str) -> None:
        for dotted, value in overrides.items():
            *prefix, name = split_key(dotted)
            self.add({name: value}, origin, tuple(prefix))

    def origin_of(self, key: Key) -> str | None:
        """The file or option that last set this key, a key inside it, or the list that holds it."""
        for known, origin in reversed(self.origins.items()):
            if known[: len(key)] == key or key[: len(known)] == known:
                return origin
        return None

    def setter_of(self, key: Key) -> str | None:
        """The file or option that gave this key its value. None if it has the default."""
        value: Any = self.values
        for name in key:
            value = {str(n): each for n, each in enumerate(value)} if isinstance(value, list) else value
            if not isinstance(value, dict) or name not in value:
                return None
            value = value[name]
        return self.origins.get(key) or self.origin_of(key)

    def _set(self, key: Key, value: Any, origin: str) -> None:
        table = self.values
        for depth, name in enumerate(key[:-1]):
            inner = table.get(name)
            if isinstance(inner, list) and inner and isinstance(inner[0], dict):
                return self._set_in_list(inner, key, depth + 1, value, origin)
            if not isinstance(inner, dict):
                # A file name is short for a table with `file`, so options can be added to it.
                named = isinstance(inner, str | Path | list)
                table[name] = {"file": inner} if named else {}
            table = table[name]
        before = table.get(key[-1])
        if value is None:
            table.pop(key[-1], None)
        elif not (isinstance(value, Mapping) and isinstance(before, dict)):
            table[key[-1]] = _copied(value)
        self.origins.pop(key, None)
        self.origins[key] = origin
        if isinstance(sources := self.values.get("sources"), dict) and before != value:
            sources.pop(".".join(key), None)
        return None

    def _set_in_list(self, tables: list[Any], key: Key, depth: int, value: Any, origin: str) -> None:
        """In a list of tables, the next part of the key is a table's name or its position."""
        for position, table in enumerate(tables):
            if key[depth] in (str(position), table.get("name")) and key[depth + 1 :]:
                MergedSettings(table)._set(key[depth + 1 :], value, origin)
                self.origins[(*key[:depth], str(position), *key[depth + 1 :])] = origin
                return
        raise InputError(f"{origin}: {'.'.join(key)}: {'.'.join(key[:depth])} has no such entry.")


def _copied(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _copied(each) for name, each in value.items()}
    return [_copied(each) for each in value] if isinstance(value, list | tuple) else value
