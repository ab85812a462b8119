"""`cosim study`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim.base.errors import RunError
from cosim.commands.options import AllowCode, Assignments, Json, Scheduler, Workers
from cosim.commands.prices import PriceFiles, price_files
from cosim.commands.terminal import print_cautions, print_table, resumable

if TYPE_CHECKING:
    from cosim.results.study import StudyResult

MOST_LINES = 40


def study(
    study: Annotated[
        str, typer.Argument(help="A bundled name (see `cosim list`), a file, or a study's folder to repeat.")
    ],
    prices: PriceFiles = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for results. Default: runs/STUDY.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    allow_code: AllowCode = False,
) -> None:
    """Run a scenario for many settings and seeds. The same command resumes an unfinished study."""
    from cosim.scenario.inheritance import parse_assignments
    from cosim.studies.loading import is_folder

    out = out or Path(
        "runs", f"{Path(study).resolve().name}-repeated" if is_folder(study) else Path(study).stem
    )
    resume = f"Finished runs are kept in {out}; the same command does the rest."
    with resumable(out, resume, as_json):
        result = cosim.study(
            study,
            prices=price_files(prices),
            overrides=parse_assignments(assignments or []),
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=True,
            allow_code=allow_code,
        )
    show(result, as_json)
    if result.summary["status"] != "complete":
        raise RunError(f"{result.summary['failed']:,} runs failed. Their errors are in the results.")


def show(result: "StudyResult", as_json: bool) -> None:
    if as_json:
        print(json.dumps(result.summary, indent=2))
    else:
        _print_figures(result)
    print_cautions(caution.text for caution in result.cautions)


def _print_figures(result: "StudyResult") -> None:
    from cosim.report.study import headline, title
    from cosim.report.study_tables import point_table, step_table, weeks_note

    summary = result.summary
    header, rows = step_table(summary)
    if not rows:
        header, rows = point_table(summary) if len(summary["points"]) <= MOST_LINES else ([], [])
        kept = [column for column, name in enumerate(header) if name not in ("P10", "P50", "P90")]
        header, *rows = ([row[column] for column in kept] for row in (header, *rows))
    print_table(title(summary), header, rows or headline(summary), Path(result.folder or "", "report.html"))
    if rows and (note := weeks_note(summary.get("waterfall") or summary["points"])):
        print(note.strip())
    if (repeats := summary.get("repeats")) and repeats["same_runs"] == summary["runs"]:
        print(f"Every run has the same figures as in {repeats['folder']}.")
