"""`cosim fit`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cosim
from cosim.commands.options import AllowCode, Assignments, Json, Missing, Out, folder_for_results
from cosim.commands.terminal import print_cautions, print_table

if TYPE_CHECKING:
    from cosim.results.fit import FitResult


def fit(
    scenario: Annotated[str, typer.Argument(help="A bundled name, such as huntorf, or a file.")],
    measured: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A log of flow or power, and of pressure or temperature. May be repeated. "
            "Default: trial cycles of your own parts.",
        ),
    ] = None,
    keys: Annotated[
        list[str] | None,
        typer.Option(
            "--fit", metavar="KEY", help="A parameter to find. May be repeated. With none, it only compares."
        ),
    ] = None,
    hold_out: Annotated[
        str | None,
        typer.Option(metavar="FROM..TO", help="Keep this period, in hours or dates, for a test of the fit."),
    ] = None,
    assignments: Assignments = None,
    out: Out = None,
    as_json: Json = False,
    zone: Annotated[str | None, typer.Option(help="The time zone of times without an offset.")] = None,
    time_column: Annotated[str | None, typer.Option(help="The column of times, of several.")] = None,
    date_order: Annotated[
        str | None, typer.Option(help="dmy, mdy or ymd, where dates leave it open.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(help="The decimal mark, where numbers leave it open.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    stamps: Annotated[
        str | None,
        typer.Option(help="start, or end if a flow or power is the mean of the time before its row."),
    ] = None,
    missing: Missing = None,
    allow_code: AllowCode = False,
) -> None:
    """Drive the plant with measurements, and find the parameters that match them.

    The folder's scenario.toml has the fitted values, for other scenarios to extend. Those from trial cycles are in
    its controller.believes.
    """
    from cosim.scenario.inheritance import parse_assignments

    reading = {
        "zone": zone,
        "time_column": time_column,
        "date_order": date_order,
        "decimal": decimal,
        "sheet": sheet,
        "stamps": stamps,
        "missing": missing,
    }
    with folder_for_results(out, f"{Path(scenario).stem}-fit") as folder:
        result = cosim.fit(
            scenario,
            measured=measured or None,
            fit=keys or [],
            hold_out=hold_out,
            overrides=parse_assignments(assignments or []),
            read_options=reading,
            out=folder,
            progress=True,
            allow_code=allow_code,
        )
    show(result, as_json)


def show(result: "FitResult", as_json: bool) -> None:
    from cosim.report.fit import error_table, parameter_rows, title

    summary, report = result.summary, Path(result.folder or "", "report.html")
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        rows = parameter_rows(summary)
        print_table(
            title(summary), *error_table(summary), report, rows and [("Parameter", "95 % interval"), *rows]
        )
    print_cautions(caution.text for caution in result.cautions)
