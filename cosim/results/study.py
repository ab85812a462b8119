"""A study's results, in memory and as files."""

import csv
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.base.errors import InputError, did_you_mean
from cosim.results import statistics
from cosim.results.run import read_table, write_atomically

# Also after a semicolon, a tab or a line's end, where a spreadsheet of another locale begins a new cell.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""")


@dataclass(repr=False, eq=False)
class StudyResult:
    """What `study` returns, and what `load` reads back from a study's folder."""

    summary: dict[str, Any]
    runs: pd.DataFrame
    """A row for each run: a column for each axis, `seed`, `status`, `error` and the run's figures."""
    folder: Path | None = None

    def statistics(self, figure: str | None = None) -> pd.DataFrame:
        """For each point a figure's mean, quantiles and paired difference from the first point.

        The default is the study's main figure. `ci95` columns hold half the width of a 95 % confidence interval.
        """
        axes, figure = self.summary["axes"], figure or self.summary["report"]["figure"]
        known = list(map(str, self.runs.select_dtypes(["number", "bool"]).columns))
        if figure not in known:
            raise InputError(f"The study has no figure '{figure}'. {did_you_mean(figure, known)}")
        table = statistics.by_point(statistics.cube(self.runs, axes, figure))
        if axes:
            table.index = self.runs.iloc[:: self.summary["seeds"]].set_index(list(axes)).index
        return table

    def __repr__(self) -> str:
        name, status, runs = (self.summary[key] for key in ("name", "status", "runs"))
        synthetic = ", on synthetic inputs" if self.summary["synthetic_inputs"] else ""
        return f"<StudyResult of {name}: {status}, {runs:,} runs{synthetic}>"


def store(result: StudyResult, folder: Path, render: Callable[[StudyResult], str]) -> None:
    """Write the results, and then the report that `render` makes of them."""
    write_atomically(folder / "results.parquet", result.runs.to_parquet)
    write_atomically(folder / "results.csv", lambda path: _write_csv(result.runs, path))
    write_atomically(folder / "summary.json", json.dumps(result.summary, indent=2, allow_nan=False) + "\n")
    result.folder = folder
    write_atomically(folder / "report.html", render(result))


def load_study_result(folder: Path, summary: dict[str, Any]) -> StudyResult:
    if "points" not in summary:
        raise InputError(
            f"{folder}: the study is still going, or was killed. Repeat its command to resume it."
        )
    runs = read_table(folder / "results.parquet")
    if len(runs) != summary["runs"]:
        raise InputError(f"{folder}: results.parquet does not fit summary.json. Repeat the study's command.")
    return StudyResult(summary, runs, folder)


def _write_csv(runs: pd.DataFrame, path: Path) -> None:
    """For spreadsheets: marked as UTF-8, and with an apostrophe before text that would start a formula."""

    def cell(value: Any) -> Any:
        return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else "" if pd.isna(value) else value

    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(cell, runs.columns))
        writer.writerows(map(cell, row) for row in runs.itertuples(index=False, name=None))
