"""The public functions, such as `value`, `run` and `load`, as programs and the command line call them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from cosim.base import plugins
from cosim.base.errors import InputError, RunError
from cosim.base.holding import holding
from cosim.base.progress import progress_bar
from cosim.external.channel import Misnamed
from cosim.results import run as results
from cosim.results.fit import FitResult
from cosim.results.run import Result
from cosim.results.stored import read_summary, store
from cosim.results.study import StudyResult
from cosim.results.value import ValueResult
from cosim.runs.loading import load_scenario
from cosim.runs.runner import Command, Job
from cosim.scenario.inputs import Inputs
from cosim.scenario.sheet import Sheet

Prices: TypeAlias = "str | Path | Sequence[str | Path] | pd.Series[float] | None"
AnyResult: TypeAlias = Result | StudyResult | ValueResult | FitResult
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
    """Find what a plant earns without foresight, beside what the same run earns with perfect forecasts.

    The plant trades with learned forecasts and the best bids that the market allows, unless you set otherwise.

    Args:
        scenario: The name of a bundled scenario, or the path of a scenario file.
        prices: Day-ahead prices, or real-time ones where there is no such market, as a file, several files or a
            pandas Series. By default, the scenario's.
        gas: The price of a MWh of gas, or its daily quotes in a file or a pandas Series.
        co2: The price of a tonne of CO2, or its daily quotes in a file or a pandas Series.
        overrides: Values for dotted scenario keys, such as `{"time.start": "2019-01-01"}`. None unsets a key.
        out: The folder in which to store the results. Runs that it already holds are not done again.
        workers: How many local processes share the runs.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        progress: Whether to show a progress bar.
        allow_code: Whether a scenario that is not bundled may start commands and import modules.

    Raises:
        InputError: Something cannot be used. This is raised before any work.
        RunError: A run did not reach its end.
    """
    from cosim.studies.driver import Workers
    from cosim.valuation.driver import conduct
    from cosim.valuation.preparing import Valuation

    team, fuels = Workers(workers, scheduler, progress), {"--gas": gas, "--co2": co2}
    with holding(out) as folder:
        return conduct(
            Valuation.of(scenario, overrides or {}, Inputs(), allow_code, prices, fuels), folder, team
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
    """Plan a scenario day by day, and simulate what the plant and the markets make of those plans.

    Args:
        scenario: The name of a bundled scenario, or the path of a scenario file.
        prices: Day-ahead prices, or real-time ones where there is no such market, as a file, several files or a
            pandas Series. By default, the scenario's.
        overrides: Values for dotted scenario keys, such as `{"fuel.gas_price": 30}`. None unsets a key.
        out: The folder in which to store the results. Without it, nothing is stored.
        progress: Whether to show a progress bar.
        allow_code: Whether a scenario that is not bundled may start commands and import modules.

    Raises:
        InputError: Something cannot be used. This is raised before any work.
        RunError: The run did not reach its end. The error's `result`, like the folder, has what there was by then.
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
    """Make one plan for the whole period, knowing all prices, without simulating its delivery.

    The profit is therefore a bound. The arguments and errors are those of `run`.
    """
    return _execute("plan", Job.of(scenario, overrides or {}, prices, allow_code), out, progress)


def size(
    scenario: str | Path,
    *,
    prices: Prices = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    progress: bool = False,
    allow_code: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Choose the sizes that the scenario's `[sizing]` table names.

    Powers and a duration are chosen for the best NPV without foresight, and single parts for the least annual cost.
    The chosen sizes are in the summary's `sizes`, and in the result's `scenario`, which `run` can simulate.
    The arguments and errors are those of `run`. `workers` and `scheduler` serve the valuations, as in `value`.
    """
    from cosim.studies.driver import Workers
    from cosim.valuation.designs import Designs
    from cosim.valuation.sizing import conduct

    team = Workers(workers, scheduler, progress)
    if designs := Designs.of(scenario, overrides or {}, Inputs(), allow_code, prices):
        with holding(out) as folder:
            return conduct(designs, folder, team)
    return _execute("size", Job.of(scenario, overrides or {}, prices, allow_code), out, progress)


def sheet(
    scenario: str | Path, *, overrides: Mapping[str, Any] | None = None, allow_code: bool = False
) -> Sheet:
    """Measure a plant's data sheet, by taking the simulated plant through a standard cycle.

    The dictionary has `discharge_mw`, `charge_mw`, `duration_h`, `round_trip`, `heat_rate`, `energy_mwh`, `charging_h`,
    and the `cycle` in words. Of a term sheet it lists the `derived` parameters, and the figures that are `missed`.

    Args:
        scenario: The name of a bundled scenario, or the path of a scenario file.
        overrides: Values for dotted scenario keys, such as `{"plant.sheet.duration_h": 12}`. None unsets a key.
        allow_code: Whether the scenario may name an optimizer or a forecast model of your own.

    Raises:
        InputError: The scenario cannot be used, or has no storage plant.
    """
    loaded = load_scenario(scenario, Inputs().adopt(overrides or {}), allow_code=allow_code, couples=False)
    try:
        found: Sheet = plugins.find("worlds", loaded.world).sheet(loaded)
    except InputError as error:
        raise InputError(f"{scenario}: {error}") from None
    return found


def check_parts(
    scenario: str | Path,
    parts: Mapping[str, Callable[[Any], Any]] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    allow_code: bool = False,
) -> list[str]:
    """Take your own parts of the plant through a trial cycle, and return a sentence for each thing that they break.

    The cycle has rest, the least and the full load, and both of the cavern's limits. An empty list means a pass.

    Args:
        scenario: The name of a bundled scenario, or the path of a scenario file. Parts that it replaces are checked.
        parts: More to check, such as `{"cavern": MyCavern}`. Each is called with the original part.
        overrides: Values for dotted scenario keys. None unsets a key.
        allow_code: Whether a scenario that is not bundled may start commands and import modules.

    Raises:
        InputError: The scenario cannot be used, or there is no part to check.
    """
    from cosim.runs.part_check import faults_of_parts

    return faults_of_parts(Job.of(scenario, overrides or {}, None, allow_code), parts or {})


def fit(
    scenario: str | Path,
    *,
    measured: str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame] | None = None,
    fit: str | Sequence[str] = (),
    hold_out: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    read_options: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    progress: bool = False,
    allow_code: bool = False,
) -> FitResult:
    """Find the parameters with which the plant best matches a log of its pressure and temperature.

    Args:
        scenario: The name of a bundled scenario, or the path of a scenario file.
        measured: The log, as a file, a DataFrame or several of them. Its flow or power drives the plant.
            Without one, trial cycles of the plant with your own parts give it, and `controller.believes` is fitted.
        fit: The dotted scenario keys to fit. With none, a log is only compared with the plant, and trial cycles
            fit the usual keys of your parts.
        hold_out: A period whose readings only test the fit, such as `"12..18"` in hours or `"2024-03-05.."`.
        overrides: Values for dotted scenario keys. For a fitted key, the value is where the search begins.
        read_options: Any of `zone`, `time_column`, `date_order`, `decimal`, `sheet`, `stamps` and `missing`,
            as for `read_series`.
        out: The folder in which to store the results. Without it, nothing is stored.
        progress: Whether to show a progress bar.
        allow_code: Whether the scenario may import modules, and start your parts for trial cycles.

    Raises:
        InputError: Something cannot be used. Nothing is stored then.
        RunError: One of your parts failed in the trial cycles.
    """
    from cosim.fitting.driver import conduct

    if measured is not None and (isinstance(measured, str) or not isinstance(measured, Sequence)):
        measured = [measured]
    with holding(out) as folder:
        return conduct(
            scenario,
            logs=measured,
            keys=[fit] if isinstance(fit, str) else fit,
            hold_out=hold_out,
            overrides=overrides or {},
            read_options=read_options or {},
            out=folder,
            progress=progress,
            allow_code=allow_code,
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
    """Run a scenario for every point and seed of a study, in parallel.

    A run that fails raises nothing. It becomes a row with its error, and the summary's `status` is `failed`.

    Args:
        study: The name of a bundled study, the path of a study file, or the folder of a study to repeat.
        prices: Day-ahead prices for all points, as a file, several files or a pandas Series.
        overrides: Values for dotted scenario keys, and for the study's own keys such as `seeds`.
        out: The folder in which each run is stored as it finishes. Runs that it holds are not done again.
        workers: How many local processes share the runs. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        progress: Whether to show a progress bar.
        allow_code: Whether a scenario that is not bundled may start commands and import modules.

    Raises:
        InputError: A point cannot run. This is raised before any work.
        RunError: The scheduler was lost.
    """
    from cosim.studies.driver import Workers, conduct
    from cosim.valuation.in_study import compose

    team = Workers(workers, scheduler, progress)
    with holding(out) as folder:
        return conduct(
            study,
            prices=prices,
            overrides=overrides or {},
            out=folder,
            workers=team,
            allow_code=allow_code,
            compose=partial(compose, workers=team, allow_code=allow_code),
        )


def load(folder: str | Path) -> AnyResult:
    """Read a folder of results back, as the kind of result that the command which wrote it returns.

    Raises:
        InputError: The folder holds no results, or the work has not stored them yet.
    """
    summary = read_summary(Path(folder))
    kinds: dict[str, type[AnyResult]] = {"study": StudyResult, "value": ValueResult, "fit": FitResult}
    return kinds.get(summary.get("command", ""), Result).read(Path(folder), summary)


def _execute(command: Command, job: Job, out: str | Path | None, progress: bool) -> Result:
    job.world.check(command)
    with holding(out, tidy=False) as folder:
        return _work_and_store(command, job, folder, progress)


def _work_and_store(command: Command, job: Job, folder: Path | None, progress: bool) -> Result:
    if folder:
        results.claim(folder, job.heading(command), job.scenario_toml())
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
        store(result, folder)
    if isinstance(failure, KeyboardInterrupt):
        raise failure
    if failure:
        error = RunError(work.summary["error"])
        error.result = result
        raise error from failure
    return result
