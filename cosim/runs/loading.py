"""From a scenario's name or path, and overrides, to validated settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.base.errors import InputError, did_you_mean
from cosim.runs import plugins
from cosim.scenario.inheritance import Layers, leaves, locate, read_toml, split_key
from cosim.scenario.schema import FORMAT_VERSION, Scenario
from cosim.scenario.validation import validate

File = tuple[str, dict[str, Any]]
"""What messages call a file, and its content."""


def load_scenario(
    scenario: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    prices: Any = None,
    origin: str = "--set",
    allow_code: bool = False,
) -> Scenario:
    """Merge a scenario over the files that it extends, then `prices`, then the overrides.

    Without `allow_code`, one that would start a command, import a module or load an FMU is refused.
    """
    path = locate(scenario, "scenario")
    files = _lineage(path, ())
    overrides = overrides or {}
    layers = _merge(files, overrides, origin)
    if not isinstance(name := layers.values.get("world"), str):
        raise InputError(f'{files[-1][0]}: names no plant to build on. Begin it with: extends = "huntorf"')
    try:
        world = plugins.find("worlds", name)
    except InputError as error:
        raise InputError(f"{layers.origin_of(('world',))}: world: {error}") from None
    if prices is not None:
        if world.prices_key is None:
            raise InputError(f"--prices: the {name} world makes its own prices.")
        overrides = {world.prices_key: prices, **overrides}
    # Presets are chosen by the final settings, yet lie beneath every later file and override.
    layers = _merge(_with_presets(files, layers), overrides, origin)
    settings: Scenario = validate(world.Settings, layers, files[-1][0])
    if not allow_code:
        _refuse_code(settings, path, bool(overrides), layers)
    return settings


def _refuse_code(settings: Scenario, path: Path, overridden: bool, layers: Layers) -> None:
    """Only a bundled scenario may run code unasked, and only the code that it was shipped with."""
    running = [(position, table) for position, table in enumerate(settings.external) if table.code()]
    if not running or (_is_bundled(path) and not overridden):
        return
    shipped = [table.code() for table in load_scenario(path).external] if _is_bundled(path) else []
    for position, table in running:
        if table.code() not in shipped:
            where = layers.origin_of(("external", str(position))) if shipped else path
            raise InputError(
                f"{where}: external.{table.name}: would run code ({table.form} = "
                f"'{getattr(table, table.form)}'). If you trust it, add --allow-code (in Python, allow_code=True)."
            )


def _is_bundled(path: Path) -> bool:
    return any(path == file.path for file in plugins.bundled().values())


def _merge(files: list[File], overrides: Mapping[str, Any], origin: str) -> Layers:
    layers = Layers()
    for name, content in files:
        layers.add({key: value for key, value in content.items() if key != "presets"}, name)
    layers.override(overrides, origin)
    return layers


def _lineage(path: Path, children: tuple[Path, ...]) -> list[File]:
    """The files that one extends, the most basic first, and then the file itself."""
    if path.resolve() in children:
        raise InputError(f"{children[-1]}: extends: goes round in a circle through {path}.")
    content = read_toml(path)
    version = content.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: format_version: {version} needs a newer release of caes-cosim.")
    itself = (f"bundled scenario {path.stem}" if _is_bundled(path) else str(path), content)
    if (parent := content.pop("extends", None)) is None:
        return [itself]
    if not isinstance(parent, str):
        raise InputError(f"{path}: extends: should be a bundled name or a path, not {parent!r}.")
    try:
        above = locate(parent, "scenario", path.parent)
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    content.setdefault("description", "")
    return [*_lineage(above, (*children, path.resolve())), itself]


def _with_presets(files: list[File], final: Layers) -> list[File]:
    """After each file, its tables `[presets."some.key".VALUE]` for the values that those keys end with."""
    chosen = dict(leaves(final.values))
    result = []
    for name, content in files:
        result.append((name, content))
        presets = content.get("presets", {})
        if not isinstance(presets, dict):
            raise InputError(f"{name}: presets: should be a table.")
        for dotted, tables in presets.items():
            if not (isinstance(tables, dict) and all(isinstance(each, dict) for each in tables.values())):
                raise InputError(f"{name}: presets.{dotted}: should hold a table for each value of that key.")
            if (value := chosen.get(split_key(dotted))) is None:
                continue
            if str(value) not in tables:
                where = final.origin_of(split_key(dotted))
                raise InputError(f"{where}: {dotted}: no '{value}'. {did_you_mean(str(value), tables)}")
            result.append((name, tables[str(value)]))
    return result
