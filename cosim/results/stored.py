"""What all kinds of result share: how they are stored and read back, and what they show in a notebook."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from cosim.base.arrow_files import parquet_table
from cosim.base.cautions import Caution
from cosim.base.errors import InputError
from cosim.base.writing import telling_what_was_kept, unwritten, write_atomically
from cosim.results.cautions import cautions_of
from cosim.scenario import kept_inputs
from cosim.scenario.schema import FORMAT_VERSION

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Files = Mapping[str, str | bytes | Callable[[Path], object]]
"""By their names: each one's content, or the function that writes it."""
Copies = Mapping[str, bytes | Path]
"""Input files, by their names within a result folder."""


class Stored(ABC):
    """A result of any kind. Its folder has `summary.json`, `report.html` and the files of that kind."""

    summary: dict[str, Any]
    folder: Path | None

    _REPORT: ClassVar[str]
    """The module that has its report's `front`, `sections` and `render`. That builds on this, so it is only named."""

    @classmethod
    @abstractmethod
    def read(cls, folder: Path, summary: dict[str, Any]) -> Self:
        """The results in a folder whose summary has been read."""

    @classmethod
    def at(cls, folder: Path) -> Self:
        return cls.read(folder, read_summary(folder))

    @abstractmethod
    def _files(self) -> Files:
        """The files that `store` writes for this kind of result, beside the summary and the report."""

    def _copies(self) -> Copies:
        """Those of its inputs that it holds."""
        return {}

    @property
    def cautions(self) -> list[Caution]:
        """Whatever makes the figures a bound or may make them wrong, each with a `kind` and a `text`."""
        return cautions_of(self.summary)

    def figures(self) -> "dict[str, Figure]":
        """The report's charts as Plotly figures, by the titles of their sections.

        Lines over a long period hold all of it, and open at the week that the report shows.
        """
        found: dict[str, Figure] = {}
        for section in self._report().sections(self):
            for figure in section.figures():
                title, count = section.title, 1
                while title in found:
                    count += 1
                    title = f"{section.title} ({count})"
                found[title] = figure
        return found

    def _repr_html_(self) -> str:
        return str(self._report().front(self).for_notebook())

    def _report(self) -> ModuleType:
        return import_module(self._REPORT)

    def _write_report(self, folder: Path) -> None:
        write_atomically(folder / "report.html", self._report().render(self))


def store(result: Stored, folder: Path, inputs: Copies | None = None, with_report: bool = True) -> None:
    """Write the results, and only then the report, so that its failure loses nothing."""
    with telling_what_was_kept(folder, result):
        for name, content in result._files().items():
            write_atomically(folder / name, content)
        store_inputs(inputs or result._copies(), folder)
        write_summary(folder, result.summary)
        result.folder = folder
        if with_report:
            write_report(result, folder)


def write_report(result: Stored, folder: Path) -> None:
    result._write_report(folder)


def store_inputs(inputs: Copies, folder: Path) -> None:
    """Write the copies that the folder lacks. A copy's name holds its hash, so one that is there is the same."""
    for name, content in inputs.items():
        if not (copy := folder / name).exists():
            try:
                copy.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise unwritten(copy, error) from error
            write_atomically(copy, content.read_bytes() if isinstance(content, Path) else content)


def read_copies(folder: Path, summary: Mapping[str, Any]) -> Copies:
    """The folder's copies of the input files that its summary lists."""
    wanted = {
        kept_inputs.copy_name(*each) for files in summary.get("inputs", {}).values() for each in files.items()
    }
    copies = (path for path in (folder / kept_inputs.FOLDER).glob("*/*") if path.is_file())
    return {name: path for path in copies if (name := path.relative_to(folder).as_posix()) in wanted}


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder}: holds no results (summary.json is missing).")
    try:
        summary = dict(json.loads(path.read_text(encoding="utf-8")))
        newer = summary["format_version"] > FORMAT_VERSION
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path}: is damaged: {error!r}.") from None
    if newer:
        raise InputError(f"{path}: format {summary['format_version']} needs a newer release of caes-cosim.")
    return summary


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    write_atomically(folder / "summary.json", json.dumps(summary, indent=2, allow_nan=False) + "\n")


def read_scenario(folder: Path) -> str:
    try:
        return (folder / "scenario.toml").read_text(encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder / 'scenario.toml'}: {error.strerror}.") from None


def read_table(path: Path) -> pd.DataFrame:
    try:
        return parquet_table(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: is missing or damaged: {error}") from None
