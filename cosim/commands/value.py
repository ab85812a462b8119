"""`cosim value`."""

import glob
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

import cosim
from cosim.commands.options import AllowCode, Assignments, Json, Scheduler, Workers, unused_folder
from cosim.commands.terminal import one_or_several, print_cautions, print_table, resumable

if TYPE_CHECKING:
    from cosim.results.value import ValueResult


class SeveralPrices(TyperCommand):
    """Lets one `--prices` take several files, as a shell gives them for `prices/*.csv`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        valued = {flag for each in self.params if not getattr(each, "is_flag", True) for flag in each.opts}
        further: list[int] = []
        others: list[int] = []
        flag, awaited = "", False
        for position, argument in enumerate(args):
            if awaited:
                awaited = False
            elif argument.startswith("-"):
                flag, awaited = argument.partition("=")[0], argument in valued
            else:
                (further if flag == "--prices" else others).append(position)
        files = further if others else further[:-1]  # The scenario may come last.
        spelt_out = [f"--prices={each}" if position in files else each for position, each in enumerate(args)]
        return super().parse_args(ctx, spelt_out)


def value(
    scenario: Annotated[str, typer.Argument(help="A bundled name, such as huntorf, or a file.")],
    prices: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE...", help="Day-ahead prices, in one file or several. Default: a synthetic year."
        ),
    ] = None,
    gas: Annotated[
        str | None,
        typer.Option(metavar="FILE|NUMBER", help="The gas price per MWh, or a file of daily quotes."),
    ] = None,
    co2: Annotated[
        str | None,
        typer.Option(metavar="FILE|NUMBER", help="The CO2 price per tonne, or a file of daily quotes."),
    ] = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder for results, or one to resume. Default: a new one in runs/."
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    allow_code: AllowCode = False,
) -> None:
    """What the plant earns without foresight, beside the bound.

    It trades on a learned forecast with block bids, unless you set otherwise, and again with perfect forecasts.
    With a [finance] table it also says whether the investment pays.
    """
    from cosim.scenario.inheritance import parse_assignments

    out = out or unused_folder("runs", f"{Path(scenario).stem}-value")
    resume = f"Finished runs are kept; the same command with --out {out} does the rest."
    with resumable(out, resume, as_json):
        result = cosim.value(
            scenario,
            prices=one_or_several([file for given in prices or [] for file in _matches(given)]),
            gas=gas,
            co2=co2,
            overrides=parse_assignments(assignments or []),
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=True,
            allow_code=allow_code,
        )
    show(result, as_json)


def _matches(given: Path) -> list[Path]:
    """The files of a pattern that no shell has expanded, as on Windows."""
    return [given] if given.exists() else sorted(map(Path, glob.glob(str(given)))) or [given]  # noqa: PTH207


def show(result: "ValueResult", as_json: bool) -> None:
    from cosim.report import value_words as words

    summary, report = result.summary, Path(result.folder or "", "report.html")
    if as_json:
        print(json.dumps(summary, indent=2))
    elif summary["status"] == "complete":
        finance = words.finance_rows(summary["finance"], summary["currency"]) if "finance" in summary else []
        print_table(
            words.sentence(summary), *words.year_table(summary), report, [*words.tiles(summary), *finance]
        )
    print_cautions(caution.text for caution in result.cautions)
