"""`cosim run`, `cosim plan`, `cosim size` and `cosim report`."""

import json
import os
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim.commands.options import AllowCode, Assignments, Json, unused_folder
from cosim.commands.study import show as show_study
from cosim.commands.terminal import PriceFiles, one_or_several, print_cautions, print_table
from cosim.errors import InputError, RunError

if TYPE_CHECKING:
    from cosim.results import Result


def _command(name: str, summary: str) -> Callable[..., None]:
    def command(
        scenario: Annotated[str, typer.Argument(help="A bundled name (see `cosim list`) or a file.")],
        prices: PriceFiles = None,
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
        files = one_or_several(prices)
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
size = _command("size", "Choose storage sizes together with operation, and write a scenario that has them.")


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Folders of stored results.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Where to write a comparison. Default: a new file beside the first DIR."
        ),
    ] = None,
) -> None:
    """Write the report of a run or a study again, or compare several runs."""
    from cosim.report import run, study
    from cosim.results import Result, write_whole

    if len(folders) > 1:
        return _compare(folders, out)
    if out:
        raise InputError("--out: is for a comparison of several runs. One report goes into its own folder.")
    result = cosim.load(folders[0])
    if isinstance(result, Result):
        write_whole(folders[0] / "report.html", run.render(result))
        return _show(result, as_json=False)
    write_whole(folders[0] / "report.html", study.render(result))
    return show_study(result, as_json=False)


def _compare(folders: list[Path], out: Path | None) -> None:
    from cosim.report import compare
    from cosim.results import Result, write_whole

    if len(folders) > compare.MOST_RUNS:
        raise InputError(f"At most {compare.MOST_RUNS} runs can be compared. For more, write a study.")
    names = [folder.resolve().name for folder in folders]
    runs = {}
    for folder, name in zip(folders, names, strict=True):
        if not isinstance(result := cosim.load(folder), Result):
            raise InputError(f"{folder}: holds a study, and only single runs can be compared.")
        runs[name if names.count(name) == 1 else folder.as_posix()] = result
    if len(runs) < len(folders):
        raise InputError("The same folder is given twice.")
    if out and out.exists():
        raise InputError(f"{out}: exists already. Choose another name, or delete it.")
    parent = Path(os.path.normpath(folders[0] / ".."))
    numbered = (parent / f"comparison{f'-{number}' * (number > 1)}.html" for number in count(1))
    out = out or next(path for path in numbered if not path.exists())
    out.parent.mkdir(parents=True, exist_ok=True)
    write_whole(out, compare.render(runs))
    print_cautions(compare.cautions(runs))
    print_table(compare.title(runs), *compare.figure_table(runs), out)


def _show(result: "Result", as_json: bool) -> None:
    from cosim.report.run import cautions, headline, title

    print_cautions(cautions(result.summary))
    if as_json:
        print(json.dumps(result.summary, indent=2))
    else:
        print_table(
            title(result.summary), [], headline(result.summary), Path(result.folder or "", "report.html")
        )
        if "sizes" in result.summary:
            print(f"To play the design out: cosim run {Path(result.folder or '', 'scenario.toml')}")
