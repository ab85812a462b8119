"""`cosim run`, `cosim plan` and `cosim size`."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim.base.errors import RunError, WriteError
from cosim.commands.options import AllowCode, Assignments, Json, Out, Scheduler, Workers, folder_for_results
from cosim.commands.prices import PriceFiles, price_files
from cosim.commands.terminal import print_cautions, print_table

if TYPE_CHECKING:
    from cosim.results.run import Result


ScenarioName = Annotated[str, typer.Argument(help="A bundled name (see `cosim list`) or a file.")]


def _command(name: str, summary: str) -> Callable[..., None]:
    def command(
        scenario: ScenarioName,
        prices: PriceFiles = None,
        assignments: Assignments = None,
        out: Out = None,
        as_json: Json = False,
        allow_code: AllowCode = False,
    ) -> None:
        _carry_out(
            partial(getattr(cosim, name), allow_code=allow_code), scenario, prices, assignments, out, as_json
        )

    command.__name__, command.__doc__ = name, summary
    return command


run = _command("run", "Plan day by day and play the plans out on the plant and the markets.")
plan = _command("plan", "Run the optimizer alone, once, over the whole period, knowing all prices.")


def size(
    scenario: ScenarioName,
    prices: PriceFiles = None,
    assignments: Assignments = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    allow_code: AllowCode = False,
) -> None:
    """Choose the plant's powers and duration, or the sizes of its stores, and write a scenario that has them."""
    work = partial(cosim.size, workers=workers, scheduler=scheduler, allow_code=allow_code)
    _carry_out(work, scenario, prices, assignments, out, as_json)


def _carry_out(
    work: Callable[..., "Result"],
    scenario: str,
    prices: PriceFiles,
    assignments: Assignments,
    out: Path | None,
    as_json: bool,
) -> None:
    from cosim.scenario.inheritance import parse_assignments

    overrides = parse_assignments(assignments or [])
    files = price_files(prices)
    try:
        with folder_for_results(out, Path(scenario).stem) as out:
            result = work(scenario, prices=files, overrides=overrides, out=out, progress=True)
    except KeyboardInterrupt:
        kept = f" What the run had is in {out}, marked as failed." if out and out.exists() else ""
        raise RunError(f"Interrupted.{kept}") from None
    except WriteError:
        raise
    except RunError as error:
        if as_json and error.result:
            print(json.dumps(error.result.summary, indent=2))
        raise RunError(f"{error}\nWhat the run had is in {out}, marked as failed.") from error
    show(result, as_json)


def show(result: "Result", as_json: bool) -> None:
    from cosim.report.run import cautions, title
    from cosim.runs.world_report import headline

    if as_json:
        print(json.dumps(result.summary, indent=2))
    else:
        print_table(
            title(result.summary), [], headline(result.summary), Path(result.folder or "", "report.html")
        )
        if "sizes" in result.summary:
            print(f"To play the design out: cosim run {Path(result.folder or '', 'scenario.toml')}")
    print_cautions(cautions(result.summary))
