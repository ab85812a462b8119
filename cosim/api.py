"""`value`, `run`, `plan`, `size`, `fit`, `study` and `load`, as programs and the command line call them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from cosim.base.errors import InputError, RunError
from cosim.base.progress import progress_bar
from cosim.base.writing import telling_what_was_kept
from cosim.external.channel import Misnamed
from cosim.results import run as results
from cosim.results.fit import FitResult, load_fit_result
from cosim.results.study import StudyResult, load_study_result
from cosim.results.value import ValueResult, load_value_result
from cosim.runs.result import Result, render
from cosim.runs.runner import Command, Job

Prices: TypeAlias = "str | Path | Sequence[str | Path] | pd.Series[float] | None"
FuelPrice: TypeAlias = "float | Prices"


def value(
    scenario: str | Path,
    *,
    prices: Prices = None,
    gas: FuelPrice = None,
    co2: FuelPrice = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    allow_code: bool = False,
) -> ValueResult:
    """What a plant earns without foresight, beside the same run with perfect forecasts.

    It trades with learned forecasts and block bids, unless the overrides or the user's own files set otherwise.
    `gas` and `co2` are each a number, or daily quotes in a file or a pandas Series. The other arguments are as
    for `run` and `study`. Runs that `out` already holds are not done again.

    Raises InputError before any work if something cannot be used, and RunError if a run does not reach its end.
    """
    from cosim.valuation.driver import conduct

    return conduct(
        scenario,
        prices=prices,
        fuels={"--gas": gas, "--co2": co2},
        overrides=overrides or {},
        out=None if out is None else Path(out),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        allow_code=allow_code,
    )


def run(
    scenario: str | Path,
    *,
    prices: Prices = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    progress: bool = False,
    allow_code: bool = False,
) -> Result:
    """Plan and play out a scenario, day by day.

    `scenario` is a bundled name or a path. `prices` is a file, several files or a pandas Series.
    `overrides` maps dotted scenario keys to values. Results are stored only if `out` names a folder.
    `allow_code` lets a scenario that is not bundled start commands and import modules.

    Raises InputError before any work if something cannot be used, and RunError if the run does not reach
    its end; that error's `result`, like the folder, has what the run had by then.
    """
    return _execute("run", Job.of(scenario, overrides or {}, prices, allow_code), out, progress)


def plan(
    scenario: str | Path,
    *,
    prices: Prices = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    progress: bool = False,
    allow_code: bool = False,
) -> Result:
    """Run the optimizer alone, once, over the whole period, knowing all prices. Arguments as for `run`."""
    return _execute("plan", Job.of(scenario, overrides or {}, prices, allow_code), out, progress)


def size(
    scenario: str | Path,
    *,
    prices: Prices = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    progress: bool = False,
    allow_code: bool = False,
) -> Result:
    """Choose the sizes named in `[sizing]`, for the least annual cost. Arguments as for `run`.

    They are in the summary's `sizes`, and in the result's `scenario`, which `run` can play out.
    """
    return _execute("size", Job.of(scenario, overrides or {}, prices, allow_code), out, progress)


def fit(
    scenario: str | Path,
    *,
    measured: str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame],
    fit: str | Sequence[str] = (),
    hold_out: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    read_options: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    progress: bool = False,
) -> FitResult:
    """Drive the plant with a measured flow or power, and find the parameters that match its pressure and temperature.

    `fit` has dotted scenario keys; with none, it only compares. `hold_out` is a period, such as "12..18" in hours
    or "2024-03-05..", whose readings only test the fit. `read_options` may have `zone`, `time_column`,
    `date_order`, `decimal` and `sheet`, as for `read_series`. The other arguments are as for `run`.

    Raises InputError, and stores nothing, if something cannot be used.
    """
    from cosim.fitting.driver import conduct

    return conduct(
        scenario,
        logs=[measured] if isinstance(measured, str) or not isinstance(measured, Sequence) else measured,
        keys=[fit] if isinstance(fit, str) else fit,
        hold_out=hold_out,
        overrides=overrides or {},
        read_options=read_options or {},
        out=None if out is None else Path(out),
        progress=progress,
    )


def study(
    study: str | Path,
    *,
    prices: Prices = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    allow_code: bool = False,
) -> StudyResult:
    """Do all the runs of a study, on `workers` local processes or on the Dask scheduler at an address.

    `study` is a bundled name or a path. `overrides` maps scenario keys, and the study's own such as `seeds`,
    to values. With `out`, each run is stored as it finishes, and those already there are not done again.

    Raises InputError before any work if a point cannot run, and RunError if the scheduler is lost.
    A run that fails raises nothing: it is a row with its error, and the summary's `status` is `failed`.
    """
    from cosim.studies.driver import conduct

    return conduct(
        study,
        prices=prices,
        overrides=overrides or {},
        out=None if out is None else Path(out),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        allow_code=allow_code,
    )


def load(folder: str | Path) -> Result | StudyResult | ValueResult | FitResult:
    """Read the stored results of a run, a plan, a study, a valuation or a fit back."""
    summary = results.read_summary(Path(folder))
    if summary.get("command") == "study":
        return load_study_result(Path(folder), summary)
    if summary.get("command") == "value":
        return load_value_result(Path(folder), summary, Result.at)
    if summary.get("command") == "fit":
        return load_fit_result(Path(folder), summary)
    return Result.read(Path(folder), summary)


def _execute(command: Command, job: Job, out: str | Path | None, progress: bool) -> Result:
    job.world.check(command)
    folder = None if out is None else results.claim(Path(out), job.heading(command), job.scenario_toml())
    label = {"run": "Simulating", "plan": "Planning", "size": "Sizing"}[command]
    with progress_bar(label, progress) as advance:
        work = job.work(command, advance)
    failure = work.failure
    if isinstance(failure, Misnamed):
        if folder:
            results.release_claim(folder)
        raise InputError(f"{job.name}: {failure}") from None
    result = job.result(work)
    if folder:
        with telling_what_was_kept(folder, result):
            results.write_atomically(folder / "scenario.toml", result.scenario)  # now with any sizes chosen
        results.store(result, folder, render)
    if isinstance(failure, KeyboardInterrupt):
        raise failure
    if failure:
        error = RunError(work.summary["error"])
        error.result = result
        raise error from failure
    return result
