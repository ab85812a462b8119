"""Worlds, optimizers, forecast models and bundled files, found through entry points."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Literal

from cosim.base.errors import InputError, did_you_mean

Group = Literal["worlds", "optimizers", "forecasts", "bundled"]


@cache
def _entries(group: Group) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=f"cosim.{group}")}


def names(group: Group) -> list[str]:
    return sorted(_entries(group))


def check(group: Group, name: str) -> str:
    """The name, if a package offers it. Nothing is imported."""
    if name not in _entries(group):
        raise InputError(f"'{name}' is not among the installed {group}. {did_you_mean(name, names(group))}")
    return name


def find(group: Group, name: str) -> Any:
    return _entries(group)[check(group, name)].load()


@dataclass(frozen=True)
class Bundled:
    path: Path
    kind: Literal["scenario", "study"]
    description: str


@cache
def bundled() -> dict[str, Bundled]:
    """The scenario and study files that installed packages ship, by name."""
    found = {}
    for package in names("bundled"):
        for path in sorted(Path(find("bundled", package).__file__).parent.glob("*.toml")):
            content = tomllib.loads(path.read_text(encoding="utf-8"))
            kind: Literal["scenario", "study"] = "study" if "scenario" in content else "scenario"
            found[path.stem] = Bundled(path, kind, content.get("description", ""))
    return dict(sorted(found.items()))
