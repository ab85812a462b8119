"""A fit's results, in memory and as files."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.base.cautions import Caution
from cosim.base.errors import InputError
from cosim.base.writing import telling_what_was_kept, write_atomically
from cosim.results.cautions import cautions_of, in_brief
from cosim.results.run import read_scenario, read_table, store_inputs, write_summary
from cosim.results.shown import Shown


@dataclass(repr=False, eq=False)
class FitResult(Shown):
    """What `fit` returns, and what `load` reads back from its folder."""

    summary: dict[str, Any]
    """The figures of `summary.json`."""
    timeseries: pd.DataFrame
    """What drove the plant, and its pressure and temperature: measured, simulated, and simulated before the fit."""
    scenario: str
    """The scenario with the fitted values, as TOML."""
    folder: Path | None = None
    """Where the results are stored, or None if they are not."""

    @property
    def fitted(self) -> dict[str, float]:
        """The fitted value of each key."""
        return dict(self.summary["fitted"])

    @property
    def uncertainty(self) -> dict[str, float | None]:
        """Half the width of each 95 % interval. None where the data set no limit."""
        return dict(self.summary["uncertainty"])

    @property
    def rmse(self) -> dict[str, float | None]:
        """The root mean square errors `pressure_bar` and `temperature_k`, without held-out readings.

        The error of a series that was not measured is None.
        """
        return dict(self.summary["rmse"])

    @property
    def cautions(self) -> list[Caution]:
        """What may make the values wrong."""
        return cautions_of(self.summary)

    def __repr__(self) -> str:
        values = [
            f"{key} {with_interval(value, self.uncertainty[key])}" for key, value in self.fitted.items()
        ]
        return f"<FitResult of {self.summary['name']}: {', '.join(values) or 'nothing fitted'}{in_brief(self.summary)}>"


def with_interval(value: float, half_width: float | None) -> str:
    """The value to as many places as give its uncertainty two digits, and itself no fewer."""
    if half_width is None or not 0 < half_width < math.inf:
        return f"{value:,.6g} (not determined)"
    places = 1 - math.floor(math.log10(min(half_width, max(abs(value), half_width / 1000))))
    return " ± ".join(f"{round(each, places):,.{max(places, 0)}f}" for each in (value, half_width))


def store(
    result: FitResult, folder: Path, inputs: Mapping[str, bytes], render: Callable[[FitResult], str]
) -> None:
    """Write the results into a claimed folder, which has the scenario, and then the report."""
    with telling_what_was_kept(folder, result):
        write_atomically(folder / "timeseries.parquet", result.timeseries.to_parquet)
        store_inputs(inputs, folder)
        write_summary(folder, result.summary)
        result.folder = folder
        write_atomically(folder / "report.html", render(result))


def load_fit_result(folder: Path, summary: dict[str, Any]) -> FitResult:
    if "fitted" not in summary:
        raise InputError(f"{folder}: the fit was stopped before it had stored its results.")
    return FitResult(summary, read_table(folder / "timeseries.parquet"), read_scenario(folder), folder)
