"""A study's points: each combination of its axes as a checked scenario, with all its data read."""

import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from cosim.base import plugins
from cosim.base.clock import stamp
from cosim.base.errors import InputError
from cosim.base.own_code import UNSTORED, own_code_in
from cosim.base.progress import Progress
from cosim.base.settings import TextFromFile
from cosim.external.named_files import may_read_other_files
from cosim.report.run import period
from cosim.runs.loading import key_for_prices, load_scenario
from cosim.runs.runner import Job
from cosim.scenario import toml_files
from cosim.scenario.inheritance import leaves, locate
from cosim.scenario.inputs import Inputs
from cosim.scenario.schema import Scenario
from cosim.studies.file import StudyCommand
from cosim.studies.folder import WholeRuns
from cosim.studies.loading import Change, Label, Study
from cosim.studies.worker import Record

_ORIGIN = "<study>"


class ScenarioSource(NamedTuple):
    """What a point's scenario is loaded from."""

    file: str | Path
    overrides: Mapping[str, Any]


@dataclass(frozen=True)
class _Draft:
    """A point whose settings have been checked, but whose data have not been read yet."""

    labels: dict[str, Label]
    command: StudyCommand
    name: str
    scenario: bytes
    """Pickled, which is a tenth of the size."""


@dataclass(frozen=True)
class Point(_Draft):
    entries: tuple[str, ...]
    """What it needs from the cache of inputs."""
    fingerprint: str
    """The same for points that give the same results: it covers settings, data and code."""
    unwatched: tuple[str, ...]
    """Its external simulators that may read what the fingerprint does not cover."""


class Composite(Protocol):
    """The work of a point that is more than one run, such as a valuation."""

    @property
    def job(self) -> Job:
        """Its scenario and data."""

    @property
    def end(self) -> int:
        """Of its whole period, of which the job may have only the first snapshot."""

    @property
    def unused(self) -> dict[str, str]:
        """As in `Points`."""

    @property
    def parts(self) -> Sequence[Point]:
        """The runs that must be done first."""

    def record(self, folder: WholeRuns, seed: int) -> Record:
        """Its result, once the folder has those runs. A failure is recorded, not raised."""


Compose = Callable[[StudyCommand, ScenarioSource, Inputs], Composite | None]
"""Prepares a point that is more than one run. It gives None for any other."""


@dataclass
class Points:
    """A study's points, and what its summary says of them all."""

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
    unused: dict[str, str] = field(default_factory=dict)
    """The keys that the user set and that no point can read, each with the condition on which it could."""
    composites: dict[str, Composite] = field(default_factory=dict)
    """The points that are more than one run, by their fingerprints."""


def prepare(
    study: Study,
    inputs: Inputs,
    prices: Any,
    allow_code: bool,
    progress: Progress | None,
    compose: Compose | None = None,
) -> Points:
    """Check every point and read its data, or raise InputError. All settings are checked first, as that is quick."""
    _code_digest.cache_clear()  # A notebook outlives an edit to a plug-in.
    points = Points(inputs)
    drafts = []
    for labels, changes in _combinations(study):
        with _naming_the_point(labels):
            drafts.append(_draft(labels, [study.common, *changes, study.overrides], prices, allow_code))
    first, seeds = pickle.loads(drafts[0][0].scenario).seed, study.file.seeds
    points.seeds = range(first, first + seeds) if isinstance(seeds, int) else seeds
    read: set[str] = set()
    for draft, source in drafts:
        own_inputs = inputs.for_another_job()
        command = "run" if draft.command == "value" else draft.command
        with _naming_the_point(draft.labels):
            if composite := compose and compose(draft.command, source, own_inputs):
                job, unused = composite.job, composite.unused
                job.name = draft.name
            else:
                job = Job(draft.name, pickle.loads(draft.scenario), own_inputs)
                job.world.check(command)
                unused = job.unused_settings(command)
            fingerprint = _fingerprint(job, draft.command, composite)
        if composite:
            points.composites[fingerprint] = composite
        entries = tuple(sorted(job.inputs.used))
        coupled = job.scenario.external if command == "run" else []
        unwatched = tuple(table.name for table in coupled if may_read_other_files(table))
        points.all.append(Point(**vars(draft), entries=entries, fingerprint=fingerprint, unwatched=unwatched))
        whole = {"end_utc": stamp(composite.end)} if composite else {}
        points.periods.add(period(job.heading(command) | whole))
        points.unused |= unused
        read |= {key for key in job.scenario.provenance.changed if key not in unused}
        points.currencies[job.world.currency] = None
        points.synthetic |= dict.fromkeys(job.world.synthetic)
        points.estimated |= {key: job.scenario.sources.get(key, "") for key in job.scenario.estimated()}
        for files in job.inputs.hashes.values():
            points.files |= files
        if progress:
            progress(len(points.all) / len(drafts))
    points.unused = {key: condition for key, condition in points.unused.items() if key not in read}
    return points


def _combinations(study: Study) -> Iterator[tuple[dict[str, Label], list[Change]]]:
    for labels in product(*study.axes.values()):
        chosen = dict(zip(study.axes, labels, strict=True))
        changes = [study.axes[name][label] for name, label in chosen.items()]
        yield chosen, [study.points[labels]] if study.points else changes


@contextmanager
def _naming_the_point(labels: dict[str, Label]) -> Iterator[None]:
    """Adds to an InputError at which point it arose."""
    try:
        yield
    except InputError as error:
        point = ", ".join(f"{name} = {label}" for name, label in labels.items())
        raise (InputError(f"{error}\n(at the point {point})") if labels else error) from None


def _draft(
    labels: dict[str, Label], changes: list[Change], prices: Any, allow_code: bool
) -> tuple[_Draft, ScenarioSource]:
    """Load the scenario that these changes give, the later ones over the earlier."""
    command = next(change.command for change in reversed(changes) if change.command)
    source = next(change for change in reversed(changes) if change.scenario is not None)
    written = source.scenario or ""
    try:
        path = locate(written, "scenario", written.folder if isinstance(written, TextFromFile) else Path())
    except InputError as error:
        raise InputError(f"{source.origin.removesuffix(': [set]')}: scenario: {error}") from None
    values: dict[str, Any] = {}
    for change in changes:
        values = {key: value for key, value in values.items() if key not in change.values} | change.values
    setters = {key: change for change in changes for key in change.values}
    bundled = [key for key, change in setters.items() if change.is_bundled]

    def load() -> Scenario:
        try:
            return load_scenario(
                path, values, prices=prices, origin=_ORIGIN, allow_code=allow_code, bundled_keys=bundled
            )
        except InputError as error:
            lines = (_with_origin(line, changes) for line in str(error).splitlines())
            raise InputError("\n".join(lines)) from None

    scenario = load()
    if prices is not None and (key := key_for_prices(path, values)):
        for change in changes[1:]:
            if {key, f"{key}.file"} & change.values.keys():
                raise InputError(f"{change.origin}: {key}: is set here and by --prices. Keep one of the two.")
        if replaced := {key, f"{key}.file"} & values.keys():
            values = {name: value for name, value in values.items() if name not in replaced}
            scenario = load()
    if "engine" not in values and not scenario.needs_mosaik:
        scenario = scenario.model_copy(update={"engine": "simpy"})
    overrides = values if prices is None else {key_for_prices(path, values): prices} | values
    draft = _Draft(labels, command, source.name or path.stem, pickle.dumps(scenario))
    return draft, ScenarioSource(path, overrides)


def _with_origin(line: str, changes: list[Change]) -> str:
    """A line of an error, naming the part of the study that last set the key in it."""
    place = line.removeprefix(f"{_ORIGIN}: ").partition(": ")[0] + "."
    setters = [
        change
        for change in changes
        if any(f"{key}.".startswith(place) or place.startswith(f"{key}.") for key in change.values)
    ]
    return line.replace(_ORIGIN, (setters or changes[:1])[-1].origin)


def _fingerprint(job: Job, command: StudyCommand, composite: Composite | None) -> str:
    """A hash of a point's settings, data and code. Files count by content, so a study can move with its data."""
    scenario = job.scenario.resolved().model_copy(
        update={"seed": 0, "description": "", "recorded_inputs": None}
    )
    settings = toml_files.plain(scenario)
    digests = {file: digest for files in job.inputs.hashes.values() for file, digest in files.items()}
    text = repr(sorted(leaves(settings), key=lambda leaf: leaf[0]))
    for file, digest in digests.items():
        text = text.replace(repr(file), digest)
    own_code = [code for _, code in own_code_in(scenario)]
    for each in own_code:
        text = text.replace(repr(each.stored), f"{each} {each.digest()}")
    named = {value for _, value in leaves(settings) if isinstance(value, str)}
    groups: tuple[plugins.Group, ...] = ("worlds", "optimizers", "forecasts")
    modules = [
        plugins.find(group, name).__module__ for group in groups for name in named & {*plugins.names(group)}
    ]
    installed = [each for each in own_code if not each.folder and each.module != UNSTORED]
    modules += [import_module(each.module).__name__ for each in installed]
    code = sorted({_code_digest(module.partition(".")[0]) for module in ("cosim", *modules)})
    data = sorted((key, list(files.values())) for key, files in job.inputs.hashes.items())
    of_parts = [composite.end, *(each.fingerprint for each in composite.parts)] if composite else []
    return hashlib.sha256(repr((command, text, data, code, *of_parts)).encode()).hexdigest()[:16]


@cache
def _code_digest(package: str) -> str:
    """A hash of a package's source and rule sets, so that runs made before an edit to them are not reused."""
    module = sys.modules[package]
    files = [
        file
        for folder in getattr(module, "__path__", [])
        for file in sorted([*Path(folder).rglob("*.py"), *Path(folder).glob("rules/*.toml")])
    ]
    digest = hashlib.sha256()
    for file in files or [Path(module.__file__ or "")]:
        digest.update(file.read_bytes() if file.is_file() else b"")
    return digest.hexdigest()
