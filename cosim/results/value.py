"""A valuation's results, in memory and as files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from cosim.base.errors import InputError, RunError
from cosim.base.holding import holding
from cosim.base.writing import write_atomically
from cosim.results.cash_flow import Appraised
from cosim.results.cautions import in_brief
from cosim.results.run import Result, check_free
from cosim.results.stored import Copies, Files, Stored, read_copies, read_scenario, read_table, store

WORKBOOK = "value.xlsx"


@dataclass(repr=False, eq=False)
class ValueResult(Stored):
    """What `value` returns, and what `load` reads back from its folder."""

    summary: dict[str, Any]
    """The figures of `summary.json`."""
    days: pd.DataFrame
    """A row for each market day: `day`, `profit` and `perfect_profit`. Empty if a run failed."""
    scenario: str
    """The scenario with every setting written out, as TOML."""
    runs: dict[str, Result]
    """The whole result of each complete run, such as `result` and `perfect`, or `result-2030` for a snapshot."""
    folder: Path | None = None
    """Where the results are stored, or None if they are not."""
    inputs: Copies = field(default_factory=dict)
    """The files that were read, or their stored copies, by their names within a result folder."""

    _REPORT = "cosim.report.value"

    @property
    def profit(self) -> float:
        """The cash settled without foresight over the whole period, in the run's currency."""
        return self._figure("profit")

    @property
    def perfect_profit(self) -> float:
        """The cash that the same run settles with perfect forecasts, which is the bound."""
        return self._figure("perfect_profit")

    @property
    def years(self) -> pd.DataFrame:
        """A row for each calendar year: `year`, `profit`, `perfect_profit`, `days`, and whether it is `whole`."""
        return pd.DataFrame(self.summary["years"])

    @property
    def cash_flow(self) -> pd.DataFrame:
        """The appraisal's nominal cash at the project's start and at the end of each `year`. Empty if there is none."""
        if "finance" not in self.summary:
            return pd.DataFrame()
        appraised = Appraised.of(self.summary)
        flows = (pd.DataFrame(appraised.cash_flow()) + 0.0).astype({"year": int})
        ages = flows["year"] - appraised.finance.construction_years
        return flows.assign(origin=ages.map(appraised.origin))

    def save(self, folder: str | Path) -> Path:
        """Store everything, with the runs, the report and the workbook, in a folder that holds no results yet."""
        with holding(folder):
            folder = Path(folder)
            check_free(folder)
            refuse_another_workbook(folder)
            places = {
                case["name"]: folder / case["folder"] for case in self.summary["cases"] if case["folder"]
            }
            folder.mkdir(parents=True, exist_ok=True)
            for name, run in self.runs.items():
                places[name].mkdir(parents=True, exist_ok=True)
                store(run, places[name])
                for stem in (stem for stem in run.tables if stem.startswith("input-")):
                    write_atomically(folder / f"{stem}.parquet", run.tables[stem].to_parquet)
            store(self, folder)
        return folder

    def __repr__(self) -> str:
        name, status, currency = (self.summary[key] for key in ("name", "status", "currency"))
        if status != "complete":
            return f"<ValueResult of {name}: {status}>"
        figures = f"profit {self.profit:,.0f} {currency}, with perfect forecasts {self.perfect_profit:,.0f}"
        return f"<ValueResult of {name}: {figures}{in_brief(self.summary)}>"

    @classmethod
    def read(cls, folder: Path, summary: dict[str, Any]) -> Self:
        """Read a stored valuation, with those of its runs whose folders are still there."""
        if "cases" not in summary:
            raise InputError(
                f"{folder}: the valuation is still going, or was killed. Repeat its command with --out {folder}."
            )
        runs = {
            case["name"]: Result.at(folder / case["folder"])
            for case in summary["cases"]
            if case["status"] == "complete" and (folder / case["folder"]).is_dir()
        }
        days, inputs = read_table(folder / "days.parquet"), read_copies(folder, summary)
        return cls(summary, days, read_scenario(folder), runs, folder, inputs)

    def _copies(self) -> Copies:
        return self.inputs

    def _files(self) -> Files:
        """Its own files. Its runs are stored apart, each in a folder within it."""
        return {"days.parquet": self.days.to_parquet, "scenario.toml": self.scenario}

    def _write_report(self, folder: Path) -> None:
        super()._write_report(folder)
        self._report().write_workbook(self, folder)

    def _figure(self, key: str) -> float:
        if self.summary[key] is None:
            raise RunError(f"The valuation has no {key}. {self.summary['error']}")
        return float(self.summary[key])


def refuse_another_workbook(folder: Path) -> None:
    """Refuse a folder without a valuation that has a workbook of this name, which is then the user's own."""
    if (folder / WORKBOOK).exists():
        raise InputError(f"{folder}: already holds a {WORKBOOK}, of no valuation. Choose another folder.")
