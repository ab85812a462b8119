"""A run's results, in memory and as a folder."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from cosim.base.cautions import Caution
from cosim.base.errors import InputError, WriteError
from cosim.base.holding import holding
from cosim.base.writing import unwritten, write_atomically
from cosim.results import resampling
from cosim.results.cautions import as_entries, in_brief
from cosim.results.statistics import Estimate
from cosim.results.stored import Copies, Files, Stored, read_copies, read_scenario, read_table, store

TABLES = ("timeseries", "events", "ledger")
FILES = ("summary.json", "scenario.toml", "report.html", *(f"{name}.parquet" for name in TABLES))


@dataclass(repr=False, eq=False)
class Result(Stored):
    """What `run`, `plan` and `size` return, and what `load` reads back."""

    summary: dict[str, Any]
    """The figures of `summary.json`."""
    timeseries: pd.DataFrame
    """A row for each regular step, with the powers, prices and states."""
    events: pd.DataFrame
    """A row for each bid, award, call, start, limit hit and solve."""
    ledger: pd.DataFrame
    """A row for each cash flow: `time_utc`, `account`, `quantity`, `price` and `amount`."""
    scenario: str
    """The scenario with every setting written out, as TOML."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Further tables of the world, and series that were passed from Python."""
    folder: Path | None = None
    """Where the results are stored, or None if they are not."""
    inputs: Mapping[str, bytes | Path] = field(default_factory=dict)
    """The files that were read, or their stored copies, by their names within a result folder."""

    _REPORT = "cosim.runs.world_report"

    @property
    def profit(self) -> float:
        """The settled cash of the whole period, in the run's currency. For a plan, the planned cash."""
        return float(self.summary["profit"])

    def save(self, folder: str | Path) -> Path:
        """Store everything, with the report, in a folder that holds no run yet."""
        with holding(folder):
            store(self, claim(Path(folder), self.summary, self.scenario))
        return Path(folder)

    def difference_from(self, other: "Result") -> Estimate:
        """This profit less the other's (`mean`), and the `half_width` of its 95 % confidence interval.

        That comes from resampling the weeks, the same for both runs. It is NaN for a period of under four weeks.
        """
        if reason := resampling.why_unpaired(self.summary, other.summary):
            raise InputError(f"The runs' weeks cannot be paired: {reason}.")
        weeks = (
            resampling.weeks_of(run.timeseries["time_utc"], run.timeseries["cash"], run.summary["zone"])
            for run in (self, other)
        )
        return Estimate(self.profit - other.profit, resampling.paired_half_width(*weeks))

    def __repr__(self) -> str:
        name, status, currency = (self.summary[key] for key in ("name", "status", "currency"))
        return f"<Result of {name}: {status}, profit {self.profit:,.0f} {currency}{in_brief(self.summary)}>"

    @classmethod
    def read(cls, folder: Path, summary: dict[str, Any]) -> Self:
        if "profit" not in summary:
            raise InputError(f"{folder}: the run is still going, or was killed before it stored any results.")
        timeseries, events, ledger = (read_table(folder / f"{name}.parquet") for name in TABLES)
        tables = {name: read_table(folder / f"{name}.parquet") for name in summary["tables"]}
        inputs = read_copies(folder, summary)
        return cls(summary, timeseries, events, ledger, read_scenario(folder), tables, folder, inputs)

    def _copies(self) -> Copies:
        return self.inputs

    def _files(self) -> Files:
        tables = {name: getattr(self, name) for name in TABLES} | self.tables
        writers = {f"{name}.parquet": table.to_parquet for name, table in tables.items()}
        return {"scenario.toml": self.scenario, **writers}


def check_free(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder for results.")
    if taken := [name for name in FILES if (folder / name).exists()]:
        raise InputError(f"{folder}: already holds a run ({taken[0]}). Choose another folder, or delete it.")


def claim(folder: Path, summary: dict[str, Any], scenario: str) -> Path:
    """Take a folder for a run. It counts as failed until the results are in, even if the process is killed."""
    check_free(folder)
    text = "The run has not stored its results."
    failed = {"status": "failed", "error": text, "cautions": as_entries([Caution("failed", text)])}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "summary.json").open("x", encoding="utf-8") as file:
            json.dump({**summary, **failed}, file)
        write_atomically(folder / "scenario.toml", scenario)
    except OSError as error:
        if folder.is_dir() and not isinstance(error, FileExistsError):
            with suppress(OSError):
                release_claim(folder)
        cause = error if isinstance(error, WriteError) else unwritten(folder / "summary.json", error)
        raise InputError(f"{folder}: cannot take results. {cause} Nothing was stored.") from None
    return folder


def release_claim(folder: Path) -> None:
    """Undo a claim, so that the same command can be given again."""
    for name in ("summary.json", "scenario.toml"):
        (folder / name).unlink(missing_ok=True)
