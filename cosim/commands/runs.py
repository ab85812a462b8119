"""`cosim run`, `cosim plan` and `cosim report`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim.commands.options import AllowCode, Assignments, Json, unused_folder
from cosim.errors import RunError

if TYPE_CHECKING:
    from cosim.results import Result


def _command(name: str, summary: str) -> Callable[..., None]:
    def command(
        scenario: Annotated[str, typer.Argument(help="A bundled name (see `cosim list`) or a file.")],
        prices: Annotated[
            list[Path] | None, typer.Option(metavar="FILE", help="Day-ahead prices. Repeat it to join files.")
        ] = None,
        assignments: Assignments = None,
        out: Annotated[
            Path | None,
            typer.Option(metavar="DIR", help="The folder for results. Default: a new one in runs/."),
        ] = None,
        as_json: Json = False,
        allow_code: AllowCode = False,
    ) -> None:
        from cosim.layers import parse_assignments

        overrides = parse_assignments(assignments or [])
        out = out or unused_folder("runs", Path(scenario).stem)
        files = prices[0] if prices and len(prices) == 1 else prices or None
        try:
            result = getattr(cosim, name)(
                scenario, prices=files, overrides=overrides, out=out, progress=True, allow_code=allow_code
            )
        except KeyboardInterrupt:
            kept = f" What the run had is in {out}, marked as failed." if out.exists() else ""
            raise RunError(f"Interrupted.{kept}") from None
        except RunError as error:
            if as_json and error.result:
                print(json.dumps(error.result.summary, indent=2))
            raise RunError(f"{error}\nWhat the run had is in {out}, marked as failed.") from error
        _show(result, as_json)

    command.__name__, command.__doc__ = name, summary
    return command


run = _command("run", "Plan day by day and play the plans out on the plant and the markets.")
plan = _command("plan", "Run the optimizer alone, once, over the whole period, knowing all prices.")


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Folders of stored results.")],
) -> None:
    """Write the report of stored results again."""
    from cosim.report.run import render
    from cosim.results import write_whole

    for folder in folders:
        result = cosim.load(folder)
        write_whole(folder / "report.html", render(result))
        _show(result, as_json=False)


def _show(result: "Result", as_json: bool) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from cosim.report.run import cautions, headline, title

    for caution in cautions(result.summary):
        Console(stderr=True, soft_wrap=True).print(Text(caution, style="yellow"))
    if as_json:
        print(json.dumps(result.summary, indent=2))
        return
    table = Table(box=None, show_header=False)
    table.add_column()
    table.add_column(justify="right")
    for label, figure in headline(result.summary):
        table.add_row(Text(label), Text(figure))
    console = Console()
    console.print(Text(title(result.summary), style="bold"), soft_wrap=True)
    console.print(table)
    console.print(Text(f"Report: {Path(result.folder or '', 'report.html')}"), soft_wrap=True)
