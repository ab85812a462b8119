"""`run`, `plan` and `load`, as programs and the command line call them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from cosim import results
from cosim.errors import RunError
from cosim.progress import progress_bar
from cosim.results import Result
from cosim.runner import Command, Job

Prices: TypeAlias = "str | Path | Sequence[str | Path] | pd.Series[float] | None"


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


def load(folder: str | Path) -> Result:
    """Read stored results back."""
    return results.load_result(Path(folder))


def _execute(command: Command, job: Job, out: str | Path | None, progress: bool) -> Result:
    folder = None if out is None else results.claim(Path(out), job.heading(command), job.resolved())
    with progress_bar("Simulating" if command == "run" else "Planning", progress) as advance:
        outcome, summary, failure = job.work(command, advance)
    result = job.result(outcome, summary)
    if folder:
        results.store(result, folder)
    if isinstance(failure, KeyboardInterrupt):
        raise failure
    if failure:
        error = RunError(summary["error"])
        error.result = result
        raise error from failure
    return result
