"""A study's points: each combination of its axes as a checked scenario, with all its data read."""

import hashlib
import pickle
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from cosim.base import plugins
from cosim.base.errors import InputError
from cosim.base.progress import Progress
from cosim.base.settings import Written
from cosim.report.run import period
from cosim.runs.loading import load_scenario
from cosim.runs.runner import Command, Job
from cosim.scenario import toml_files
from cosim.scenario.inheritance import leaves, locate
from cosim.scenario.inputs import Inputs
from cosim.scenario.schema import Scenario
from cosim.studies.file import Change, Label, Study

_ORIGIN = "<study>"


@dataclass(frozen=True)
class Point:
    labels: dict[str, Label]
    command: Command
    name: str
    scenario: bytes
    """Pickled, which is a tenth of the size."""
    entries: tuple[str, ...]
    """What it needs from the cache of inputs."""
    fingerprint: str
    """The same for points that give the same results: it covers settings, data and code."""


@dataclass
class Points:
    inputs: Inputs
    all: list[Point] = field(default_factory=list)
    seeds: Sequence[int] = ()
    periods: set[str] = field(default_factory=set)
    currencies: dict[str, None] = field(default_factory=dict)
    synthetic: dict[str, None] = field(default_factory=dict)
    estimated: dict[str, str] = field(default_factory=dict)
    """Each estimated parameter, with its source."""
    files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read."""


def describe(labels: dict[str, Label]) -> str:
    return ", ".join(f"{name} = {label}" for name, label in labels.items())


def prepare(study: Study, inputs: Inputs, prices: Any, allow_code: bool, progress: Progress | None) -> Points:
    """Refuses the study if any point cannot run. Settings come first, as they are quick to check."""
    _code_digest.cache_clear()  # A notebook outlives an edit to a plug-in.
    points = Points(inputs)
    loaded = []
    for labels, changes in _combinations(study):
        try:
            command, name, scenario = _load([study.common, *changes, study.last], prices, allow_code)
        except InputError as error:
            raise _at(labels, error) from None
        loaded.append((labels, command, name, pickle.dumps(scenario)))
    first, seeds = pickle.loads(loaded[0][3]).seed, study.file.seeds
    points.seeds = range(first, first + seeds) if isinstance(seeds, int) else seeds
    for labels, command, name, pickled in loaded:
        try:
            job = Job(name, pickle.loads(pickled), Inputs(points.inputs.cache, points.inputs.given))
            job.world.check(command)
        except InputError as error:
            raise _at(labels, error) from None
        entries = tuple(sorted(job.inputs.used))
        points.all.append(Point(labels, command, name, pickled, entries, _fingerprint(job, command)))
        points.periods.add(period(job.heading(command)))
        points.currencies[job.world.currency] = None
        points.synthetic |= dict.fromkeys(job.world.synthetic)
        points.estimated |= {key: job.scenario.sources.get(key, "") for key in job.scenario.estimated()}
        for files in job.inputs.hashes.values():
            points.files |= files
        if progress:
            progress(len(points.all) / len(loaded))
    return points


def _combinations(study: Study) -> Iterator[tuple[dict[str, Label], list[Change]]]:
    for labels in product(*study.axes.values()):
        chosen = dict(zip(study.axes, labels, strict=True))
        yield chosen, [study.axes[name][label] for name, label in chosen.items()]


def _at(labels: dict[str, Label], error: InputError) -> InputError:
    return InputError(f"{error}\n(at the point {describe(labels)})") if labels else error


def _load(changes: list[Change], prices: Any, allow_code: bool) -> tuple[Command, str, Scenario]:
    command = next(change.command for change in reversed(changes) if change.command)
    source = next(change for change in reversed(changes) if change.scenario is not None)
    written = source.scenario or ""
    try:
        path = locate(written, "scenario", written.folder if isinstance(written, Written) else Path())
    except InputError as error:
        raise InputError(f"{source.origin.removesuffix(': [set]')}: scenario: {error}") from None
    values: dict[str, Any] = {}
    for change in changes:
        values = {key: value for key, value in values.items() if key not in change.values} | change.values

    def load() -> Scenario:
        try:
            return load_scenario(path, values, prices=prices, origin=_ORIGIN, allow_code=allow_code)
        except InputError as error:
            lines = (_with_origin(line, changes) for line in str(error).splitlines())
            raise InputError("\n".join(lines)) from None

    scenario = load()
    if prices is not None and (key := plugins.find("worlds", scenario.world).prices_key):
        for change in changes[1:]:
            if {key, f"{key}.file"} & change.values.keys():
                raise InputError(f"{change.origin}: {key}: is set here and by --prices. Keep one of the two.")
        if replaced := {key, f"{key}.file"} & values.keys():
            values = {name: value for name, value in values.items() if name not in replaced}
            scenario = load()
    if "engine" not in values and not scenario.needs_mosaik:
        scenario = scenario.model_copy(update={"engine": "simpy"})
    return command, path.stem, scenario


def _with_origin(line: str, changes: list[Change]) -> str:
    """A line of an error, naming the part of the study that last set the key in it."""
    place = line.removeprefix(f"{_ORIGIN}: ").partition(": ")[0] + "."
    setters = [
        change
        for change in changes
        if any(f"{key}.".startswith(place) or place.startswith(f"{key}.") for key in change.values)
    ]
    return line.replace(_ORIGIN, (setters or changes[:1])[-1].origin)


def _fingerprint(job: Job, command: Command) -> str:
    """Files count by their content, so that a study can be moved with its data."""
    scenario = job.scenario.model_copy(update={"seed": 0, "description": ""})
    settings = toml_files.plain(scenario)
    digests = {file: digest for files in job.inputs.hashes.values() for file, digest in files.items()}
    text = repr(sorted(leaves(settings), key=lambda leaf: leaf[0]))
    for file, digest in digests.items():
        text = text.replace(repr(file), digest)
    named = {value for _, value in leaves(settings) if isinstance(value, str)}
    groups: tuple[plugins.Group, ...] = ("worlds", "optimizers", "forecasts")
    modules = [
        plugins.find(group, name).__module__ for group in groups for name in named & {*plugins.names(group)}
    ]
    code = sorted({_code_digest(module.partition(".")[0]) for module in ("cosim", *modules)})
    return hashlib.sha256(repr((command, text, sorted(digests.values()), code)).encode()).hexdigest()[:16]


@cache
def _code_digest(package: str) -> str:
    """Of a package's source, so that runs made before an edit to a model or a plug-in are not reused."""
    module = sys.modules[package]
    files = [
        file for folder in getattr(module, "__path__", []) for file in sorted(Path(folder).rglob("*.py"))
    ]
    digest = hashlib.sha256()
    for file in files or [Path(module.__file__ or "")]:
        digest.update(file.read_bytes() if file.is_file() else b"")
    return digest.hexdigest()
