"""A fit's results, in memory and as files."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from cosim.base.errors import InputError
from cosim.results.cautions import in_brief
from cosim.results.stored import Files, Stored, read_scenario, read_table


@dataclass(repr=False, eq=False)
class FitResult(Stored):
    """What `fit` returns, and what `load` reads back from its folder."""

    summary: dict[str, Any]
    """The figures of `summary.json`."""
    timeseries: pd.DataFrame
    """What drove the plant, and its pressure and temperature: measured, simulated, and simulated before the fit."""
    scenario: str
    """The scenario with the fitted values, as TOML."""
    folder: Path | None = None
    """Where the results are stored, or None if they are not."""

    _REPORT = "cosim.report.fit"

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

    @classmethod
    def read(cls, folder: Path, summary: dict[str, Any]) -> Self:
        if "fitted" not in summary:
            raise InputError(f"{folder}: the fit was stopped before it had stored its results.")
        return cls(summary, read_table(folder / "timeseries.parquet"), read_scenario(folder), folder)

    def _files(self) -> Files:
        return {"scenario.toml": self.scenario, "timeseries.parquet": self.timeseries.to_parquet}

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
