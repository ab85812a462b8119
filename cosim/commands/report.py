"""`cosim report`."""

import os
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.base.errors import InputError
from cosim.base.holding import holding
from cosim.commands.fit import show as show_fit
from cosim.commands.runs import show as show_run
from cosim.commands.study import show as show_study
from cosim.commands.terminal import print_cautions, print_table
from cosim.commands.value import show as show_value


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Folders of stored results.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Where to write a comparison. Default: a new file beside the first DIR."
        ),
    ] = None,
) -> None:
    """Write the report of a valuation, a run, a fit or a study again, or compare several runs or valuations."""
    from cosim.results.stored import read_summary

    if len(folders) > 1:
        return _compare(folders, out)
    if out:
        raise InputError(
            "--out: is for a comparison of several results. One report goes into its own folder."
        )
    read_summary(folders[0])  # A folder without results is refused as such.
    with holding(folders[0]):
        return _write_again(folders[0])


def _write_again(folder: Path) -> None:
    from cosim.results.stored import write_report

    result = cosim.load(folder)
    write_report(result, folder)
    shows: dict[str, Callable[..., None]] = {"fit": show_fit, "value": show_value, "study": show_study}
    shows.get(result.summary["command"], show_run)(result, as_json=False)


def _compare(folders: list[Path], out: Path | None) -> None:
    from cosim.base.writing import write_atomically
    from cosim.report import compare, compare_values
    from cosim.results.run import Result
    from cosim.results.value import ValueResult
    from cosim.runs.world_report import headline

    if len(folders) > compare.MOST_RUNS:
        raise InputError(f"At most {compare.MOST_RUNS} runs can be compared. For more, write a study.")
    names = [folder.resolve().name for folder in folders]
    runs: dict[str, Result] = {}
    valuations: dict[str, ValueResult] = {}
    for folder, name in zip(folders, names, strict=True):
        label = name if names.count(name) == 1 else folder.as_posix()
        if isinstance(result := cosim.load(folder), Result):
            runs[label] = result
        elif not isinstance(result, ValueResult):
            held = result.summary["command"]
            raise InputError(f"{folder}: holds a {held}, and only single runs or valuations can be compared.")
        elif result.summary["status"] != "complete":
            raise InputError(f"{folder}: this valuation has no result to compare. {result.summary['error']}")
        else:
            valuations[label] = result
    if runs and valuations:
        raise InputError(
            f"{next(iter(valuations))}: holds a valuation, and {next(iter(runs))} a single run. Compare one kind, "
            "or name one of the valuation's own runs, which are in its folder `runs`."
        )
    if len(compared := runs or valuations) < len(folders):
        raise InputError("The same folder is given twice.")
    out = _comparison_file(folders[0], out)
    write_atomically(out, compare.render(runs, headline) if runs else compare_values.render(valuations))
    print_cautions(compare.cautions(compared))
    figures = compare.figure_table(runs, headline) if runs else compare_values.figure_table(valuations)
    print_table(compare.title(compared), *figures, out)


def _comparison_file(first: Path, out: Path | None) -> Path:
    if out and out.exists():
        raise InputError(f"{out}: exists already. Choose another name, or delete it.")
    parent = Path(os.path.normpath(first / ".."))
    numbered = (parent / f"comparison{f'-{number}' if number > 1 else ''}.html" for number in count(1))
    out = out or next(path for path in numbered if not path.exists())
    out.parent.mkdir(parents=True, exist_ok=True)
    return out
