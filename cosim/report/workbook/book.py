"""The sheets of `value.xlsx`."""

import tomllib
from collections.abc import Mapping
from typing import Any

import pandas as pd
from openpyxl.utils import get_column_letter

from cosim.report import names
from cosim.report import value_words as words
from cosim.report.appraisal import years_in_words
from cosim.report.parts import Summary
from cosim.report.workbook import cash_flow
from cosim.report.workbook.cells import DECIMAL, PLAIN, SHARE, Formula, SheetWriter, WorkbookWriter
from cosim.results.cash_flow import Appraised
from cosim.results.value import ValueResult
from cosim.scenario.inheritance import leaves
from cosim.scenario.schema import PROVENANCE_KEYS

_CAUTION = "FFF1DC"
_DATA_SHEET = {
    "discharge_mw": ("Discharging power (MW)", DECIMAL),
    "charge_mw": ("Charging power (MW)", DECIMAL),
    "duration_h": ("Duration (h)", DECIMAL),
    "round_trip": ("Round trip", SHARE),
    "heat_rate": ("Heat rate", DECIMAL),
}


def workbook(result: ValueResult) -> bytes:
    """The content of `value.xlsx`, for a complete valuation."""
    book, summary = WorkbookWriter(), result.summary
    _add_summary(book.sheet("Summary", [46, 22, 22, 24]), result)
    _add_assumptions(book, summary)
    if "finance" in summary:
        appraised = Appraised.of(summary)
        cash_flow.add_cash_flow(book, appraised, summary["currency"])
        cash_flow.add_operation(book, appraised, summary["currency"], years_in_words(summary, appraised))
    _add_profit(book, result, "year", "%Y")
    _add_profit(book, result, "month", "%Y-%m")
    _add_markets(book.sheet("By market", [46, 22, 24]), summary)
    _add_settings(book.sheet("Settings", [48, 44, 70]), result)
    return book.content()


def _add_summary(sheet: SheetWriter, result: ValueResult) -> None:
    summary, currency = result.summary, result.summary["currency"]
    sheet.text(words.title(summary), 16)
    if summary["description"]:
        sheet.text(summary["description"])
    sheet.text(f"As valued: {words.sentence(summary)}")
    for caution in result.cautions:
        sheet.text(caution.text, fill=_CAUTION)
    if "finance" in summary:
        sheet.text("Does it pay?", 13)
        sheet.text("The first column follows the blue numbers in Assumptions and Operation. The others stay.")
        sheet.header([currency, "In this workbook", "As valued", "With perfect forecasts"])
        own, bound = (_with_equity(summary[key]) for key in ("finance", "perfect_finance"))
        for key, line in cash_flow.figures(own, summary["storage_only"]).items():
            value, other = (cash_flow.NONE if each[key] is None else each[key] for each in (own, bound))
            sheet.row([line.label, Formula(line.text, value), value, other], line.format)
            sheet.align_right()
    sheet.text("Profit before fixed costs", 13)
    sheet.header([currency, "Result", "With perfect forecasts"])
    year = words.per_year(summary).capitalize()
    sheet.row(["The whole period", summary["profit"], summary["perfect_profit"]])
    sheet.row([year, summary["profit_per_year"], summary["perfect_profit_per_year"]])
    for key, label in words.EXCEEDED.items() if summary["year_range"] else ():
        sheet.row([label, summary["year_range"][key], None])


def _with_equity(finance: Mapping[str, Any]) -> dict[str, Any]:
    """A stored appraisal with the equity's figures, which are the project's where it knows no debt."""
    return {"equity_npv": finance["npv"], "equity_irr": finance["irr"], "least_debt_cover": None, **finance}


def _add_assumptions(book: WorkbookWriter, summary: Summary) -> None:
    sheet = book.sheet("Assumptions", [50, 20, 66])
    sheet.text(f"Assumptions ({summary['currency']})", 14)
    if "finance" in summary:
        sheet.text("Change a blue number, and the cash flow follows. The cautions in Summary hold here too.")
        own = _with_equity(summary["finance"])
        lines = cash_flow.figures(own, summary["storage_only"])
        for key in ("npv", "equity_npv"):
            sheet.row([lines[key].label, Formula(lines[key].text, own[key])], bold=True)
        cash_flow.add_terms(book, sheet, Appraised.of(summary))
    else:
        sheet.text("For a cash flow, give the scenario a [finance] table.")
    if measured := summary.get("sheet"):
        sheet.text("The plant", 13)
        for key, (label, shown) in _DATA_SHEET.items():
            if measured.get(key) is not None:
                sheet.row([label, measured[key]], shown)
    sheet.text("The trading", 13)
    for label, key in (
        ("Forecast", "forecast"),
        ("Bids", "bids"),
        ("Market rules", "rules"),
        ("Zone", "zone"),
    ):
        if key in summary:
            sheet.row([label, summary[key]])


def _add_profit(book: WorkbookWriter, result: ValueResult, unit: str, pattern: str) -> None:
    """By year or by month, and split by account if the runs are at hand."""
    summary, days = result.summary, result.days
    periods = days.groupby(days["day"].dt.strftime(pattern))
    sums = periods[["profit"]].sum()
    wanted = [f"result-{each['name']}" for each in summary.get("snapshots", ())] or ["result"]
    if result.runs.keys() >= set(wanted):
        for ledger in (result.runs[name].ledger for name in wanted):
            if len(ledger):
                local = ledger["time_utc"].dt.tz_convert(summary["zone"]).dt.tz_localize(None)
                when = local.dt.to_period(unit[0].upper()).astype(str)
                accounts = ledger["amount"].groupby([when, ledger["account"].astype(str)]).sum().unstack()
                columns = sums.columns.union(accounts.columns, sort=False)
                sums = sums.add(accounts.reindex(sums.index), fill_value=0)[columns]
    labels = [*map(names.label, sums.columns), "With perfect forecasts"]
    table = pd.concat([periods.size(), sums.fillna(0), periods["perfect_profit"].sum()], axis=1)
    sheet = book.sheet(f"By {unit}", [10, 8, *[18] * len(labels)])
    sheet.text(f"Profit by {unit} ({summary['currency']})", 14)
    sheet.text(
        "Settled cash before fixed costs, and its accounts. Nothing is scaled, so mind the number of days."
    )
    sheet.header([unit.capitalize(), "Days", *labels])
    top = sheet.last_row + 1
    for row in table.itertuples():
        sheet.row(row)
    letters = (get_column_letter(place + 2) for place in range(table.shape[1]))
    totals = zip(letters, table.sum(), strict=True)
    sheet.row(
        ["All", *(Formula(f"SUM({at}{top}:{at}{sheet.last_row})", each) for at, each in totals)], bold=True
    )
    sheet.cells.freeze_panes = f"B{top}"


def _add_markets(sheet: SheetWriter, summary: Summary) -> None:
    sheet.text(f"Profit by market, over the whole period ({summary['currency']})", 14)
    own, bound = summary["cash"], summary["waterfall"][1]["cash"]
    sheet.header(["Account", "Result", "With perfect forecasts"])
    for account in own | bound:
        sheet.row([names.label(account), own.get(account, 0), bound.get(account, 0)])
    sheet.row(["All", summary["profit"], summary["perfect_profit"]], bold=True)
    for title, key in (("What each market adds", "markets"), ("From the bound to the result", "waterfall")):
        if stages := summary.get(key):
            sheet.text(title, 13)
            sheet.header(["Stage", "Profit", "Change"])
            for before, stage in zip([None, *stages], stages, strict=False):
                sheet.row([stage["label"], stage["profit"], before and stage["profit"] - before["profit"]])


def _add_settings(sheet: SheetWriter, result: ValueResult) -> None:
    scenario = tomllib.loads(result.scenario)
    sheet.text("All that was valued", 14)
    sheet.header(["Input", "File", "SHA-256"], words=(0, 1, 2))
    for key, files in result.summary["inputs"].items():
        for file, digest in files.items():
            sheet.row([key, file, digest])
    sheet.header(["Setting", "Value", "Source"], words=(0, 2))
    for key, value in leaves({name: each for name, each in scenario.items() if name not in PROVENANCE_KEYS}):
        shown = value if type(value) in (int, float) else str(value)
        sheet.row([".".join(key), shown, scenario.get("sources", {}).get(".".join(key), "")], PLAIN)
        sheet.align_right(words=(0, 2))
