"""A valuation's results, in memory and as files."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.base.cautions import Caution
from cosim.base.errors import InputError, RunError
from cosim.base.writing import telling_what_was_kept, write_atomically
from cosim.results.cautions import cautions_of, in_brief
from cosim.results.run import RunData, read_scenario, read_table, write_summary
from cosim.results.shown import Shown

NEARLY_A_YEAR = 0.95
"""A period with less than this share of a year is not spoken of as one."""


@dataclass(repr=False, eq=False)
class ValueResult(Shown):
    """What `value` returns, and what `load` reads back from its folder."""

    summary: dict[str, Any]
    """The figures of `summary.json`."""
    days: pd.DataFrame
    """A row for each market day: `day`, `profit` and `perfect_profit`. Empty if a run failed."""
    scenario: str
    """The scenario with every setting written out, as TOML."""
    runs: dict[str, RunData]
    """The whole result of each complete run, such as `result` and `perfect`."""
    folder: Path | None = None
    """Where the results are stored, or None if they are not."""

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
    def cautions(self) -> list[Caution]:
        """Whatever makes the profit a bound or may make it wrong, each with a `kind` and a `text`."""
        return cautions_of(self.summary)

    def __repr__(self) -> str:
        name, status, currency = (self.summary[key] for key in ("name", "status", "currency"))
        if status != "complete":
            return f"<ValueResult of {name}: {status}>"
        figures = f"profit {self.profit:,.0f} {currency}, with perfect forecasts {self.perfect_profit:,.0f}"
        return f"<ValueResult of {name}: {figures}{in_brief(self.summary)}>"

    def _figure(self, key: str) -> float:
        if self.summary[key] is None:
            raise RunError(f"The valuation has no {key}. {self.summary['error']}")
        return float(self.summary[key])


def store(result: ValueResult, folder: Path, render: Callable[[ValueResult], str]) -> None:
    """Write the results, and then the report that `render` makes of them. The runs are there already."""
    with telling_what_was_kept(folder, result):
        write_atomically(folder / "days.parquet", result.days.to_parquet)
        write_atomically(folder / "scenario.toml", result.scenario)
        write_summary(folder, result.summary)
        result.folder = folder
        write_atomically(folder / "report.html", render(result))


def load_value_result(
    folder: Path, summary: dict[str, Any], read_run: Callable[[Path], RunData]
) -> ValueResult:
    """The answer opens even if the folder of its runs was left behind."""
    if "cases" not in summary:
        raise InputError(
            f"{folder}: the valuation is still going, or was killed. Repeat its command with --out {folder}."
        )
    runs = {
        case["name"]: read_run(folder / case["folder"])
        for case in summary["cases"]
        if case["status"] == "complete" and (folder / case["folder"]).is_dir()
    }
    return ValueResult(summary, read_table(folder / "days.parquet"), read_scenario(folder), runs, folder)
