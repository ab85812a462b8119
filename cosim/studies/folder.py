"""A study's folder. Runs are filed by what went into them, so none is ever replaced by a different one."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from cosim.base.errors import InputError
from cosim.base.writing import write_atomically
from cosim.results.cautions import as_entries
from cosim.results.run import FILES, Result
from cosim.results.stored import read_summary, store
from cosim.scenario.inputs import Inputs
from cosim.scenario.provenance import is_of_dormant_keys
from cosim.scenario.schema import FORMAT_VERSION
from cosim.studies.worker import Record

_COPY = "# A copy, to read. `cosim study` on this folder repeats the study with its settings and data.\n"
_CONTENTS = {"study": "study", "value": "valuation"}


@dataclass(frozen=True)
class Folder:
    path: Path

    STUDY_FILE: ClassVar[str] = "study.toml"
    """The copy of the file that the study was read from."""
    command: ClassVar[str] = "study"
    """What its summary names as the command that made it."""
    keeps_whole_runs: ClassVar[bool] = False
    """Whether `write` needs each run's tables, and not only its summary."""

    def check(self, name: str) -> None:
        """Refuse a folder that holds anything which this study would overwrite, unless it is its own."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path}: is a file, not a folder for results.")
        if (self.path / "summary.json").exists():
            summary = read_summary(self.path)
            if summary.get("command") != self.command:
                held = _CONTENTS.get(summary.get("command", ""), "single run")
                raise InputError(f"{self.path}: already holds a {held}. Choose another folder.")
            if summary.get("name") != name:
                raise InputError(
                    f"{self.path}: holds the {_CONTENTS[self.command]} '{summary.get('name')}'. Choose another folder."
                )
        elif taken := [
            each for each in (*FILES, "results.parquet", "results.csv") if (self.path / each).exists()
        ]:
            raise InputError(f"{self.path}: already holds a {taken[0]}, of no study. Choose another folder.")

    def claim(self, name: str) -> None:
        """Create the folder. A new study counts as failed until its results are in, even if the process is killed."""
        self.check(name)
        summary = {
            "format_version": FORMAT_VERSION,
            "status": "failed",
            "name": name,
            "command": self.command,
        }
        try:
            (self.path / "runs").mkdir(parents=True, exist_ok=True)
            if not (self.path / "summary.json").exists():
                write_atomically(self.path / "summary.json", json.dumps(summary))
        except OSError as error:
            raise InputError(f"{self.path}: cannot take results: {error.strerror}.") from None

    def keep_study_file(self, text: str) -> None:
        """Store a copy of the study's file. A file of that name which is no such copy is the user's own, and stays."""
        copy = self.path / self.STUDY_FILE
        text = text.removeprefix(_COPY)
        if not copy.exists() or copy.read_bytes().startswith(_COPY.encode()):
            write_atomically(copy, _COPY + text)

    def has(self, fingerprint: str, seed: int) -> bool:
        """Whether a run need not be done again."""
        return bool(self.read(fingerprint, seed)["status"] == "complete")

    def read(self, fingerprint: str, seed: int) -> dict[str, Any]:
        """A run's summary. One that cannot be read, as after a power cut, is missing."""
        try:
            summary = json.loads(self._run_file(fingerprint, seed).read_text(encoding="utf-8"))
        except (OSError, ValueError):
            summary = None
        return summary if isinstance(summary, dict) and "status" in summary else {"status": "missing"}

    def write(self, fingerprint: str, seed: int, record: Record) -> None:
        scenario = self.path / self.scenario_file(fingerprint)
        scenario.parent.mkdir(exist_ok=True)
        if record.scenario_toml and not scenario.exists():
            write_atomically(scenario, record.scenario_toml)
        write_atomically(self._run_file(fingerprint, seed), json.dumps(record.summary, allow_nan=False))

    @staticmethod
    def scenario_file(fingerprint: str) -> str:
        return f"runs/{fingerprint}.toml"

    def _run_file(self, fingerprint: str, seed: int) -> Path:
        return self.path / "runs" / f"{fingerprint}-seed-{seed}.json"


@dataclass(frozen=True)
class WholeRuns(Folder):
    """A folder that keeps each run whole, with its tables."""

    inputs: Inputs
    """Has the series that a program passed in, which each run's folder needs beside its scenario."""

    keeps_whole_runs: ClassVar[bool] = True
    has_reports: ClassVar[bool] = False
    """Whether each run also gets its report, which is larger than its tables."""

    def has(self, fingerprint: str, seed: int) -> bool:
        try:
            return super().has(fingerprint, seed) and self.whole_run(fingerprint, seed) is not None
        except InputError:
            return False

    def whole_run(self, fingerprint: str, seed: int) -> Result:
        return Result.at(self.path / self.run_folder(fingerprint, seed))

    def write(self, fingerprint: str, seed: int, record: Record) -> None:
        if result := record.result:
            folder = self.path / self.run_folder(fingerprint, seed)
            folder.mkdir(exist_ok=True)
            result.tables |= self.inputs.given_tables()
            result.summary["tables"] = list(result.tables)
            # A case switches settings off on purpose. The valuation names those that the user set in vain.
            kept = (each for each in result.cautions if not is_of_dormant_keys(each))
            result.summary["cautions"] = as_entries(kept)
            store(result, folder, with_report=self.has_reports)
        super().write(fingerprint, seed, Record(record.summary))

    @staticmethod
    def run_folder(fingerprint: str, seed: int) -> str:
        return f"runs/{fingerprint}-seed-{seed}"
