"""The report of a valuation: the answer in a sentence, and then what it rests on."""

from itertools import pairwise
from pathlib import Path

import pandas as pd

from cosim.base import plugins
from cosim.base.writing import write_atomically
from cosim.base.years import NEARLY_A_YEAR
from cosim.report import appraisal, charts, names, overview, sheet
from cosim.report import value_words as words
from cosim.report.page import Front, Html, Jump, Section, folded, link, number, page, table
from cosim.report.parts import Summary
from cosim.report.run import source_tables
from cosim.report.value_facts import facts
from cosim.report.value_words import rounded, share
from cosim.results.value import WORKBOOK, ValueResult


def write_workbook(result: ValueResult, folder: Path) -> None:
    """Write a complete valuation's workbook. For a failed one, remove any that is left from before."""
    from cosim.report.workbook.book import workbook

    if result.summary["status"] == "complete":
        write_atomically(folder / WORKBOOK, workbook(result))
    else:
        (folder / WORKBOOK).unlink(missing_ok=True)


def render(result: ValueResult) -> str:
    return page(front(result), sections(result))


def front(result: ValueResult) -> Front:
    summary, cautions = result.summary, [caution.text for caution in result.cautions]
    if summary["status"] != "complete":
        return Front(words.title(summary), summary["description"], cautions, [], failed=True)
    return Front(
        words.title(summary),
        "",
        cautions,
        words.tiles(summary),
        lead=words.sentence(summary),
        facts=facts(result),
    )


def sections(result: ValueResult) -> list[Section]:
    summary = result.summary
    if summary["status"] != "complete":
        return [_runs(result)]
    return [
        _by_year(summary),
        *_by_month(result),
        _best_days(result),
        *_hours(result),
        _range(summary),
        _waterfall(summary),
        *_markets(summary),
        *appraisal.sections(result),
        *sheet.sections(summary),
        _runs(result),
    ]


def _by_year(summary: Summary) -> Section:
    years = summary["years"]
    text = (
        "Settled cash after power, fuel, CO2, fees and starts, before investment and fixed costs. The bound is the "
        "same run with perfect forecasts."
    )
    if "snapshots" in summary:
        text += (
            " Each snapshot is run by itself. With forecast.close_gaps, a learned forecast starts from the prices "
            "before it, moved forward by whole weeks."
        )
    if any(not year["whole"] for year in years):
        text += " A part year shows only its own days, and is not scaled."
    groups = {
        "Profit": [year["profit"] for year in years],
        "Bound": [year["perfect_profit"] for year in years],
    }
    labels = [f"{year['year']}{'' if year['whole'] else ' (part)'}" for year in years]
    chart = [charts.bars(labels, groups, "", summary["currency"])] if len(years) > 1 else []
    return Section("Profit by year", text, [*chart, table(*words.year_table(summary))])


def _by_month(result: ValueResult) -> list[Section]:
    days, text = result.days, "The same cash, by the month in which it was booked."
    amounts = {"Profit": days["profit"], "Bound": days["perfect_profit"]}
    if "snapshots" in result.summary:
        months = pd.DataFrame(amounts).groupby(days["day"].dt.strftime("%Y-%m")).sum()
        groups = {name: months[name].tolist() for name in amounts}
        chart = charts.bars(months.index.tolist(), groups, "", result.summary["currency"])
        return [Section("Profit by month", f"{text} The years between the snapshots are left out.", [chart])]
    return overview.monthly(
        "Profit by month", text, pd.DatetimeIndex(days["day"]), amounts, result.summary["currency"]
    )


def _best_days(result: ValueResult) -> Section:
    summary, days, best = result.summary, result.days, result.summary["best_days"]
    currency, count = summary["currency"], len(best["days"])
    text = "No day ended with a gain."
    if count:
        part = "" if best["share"] is None else f", {share(best['share'])} of the profit"
        text = (
            f"The best {count} of {len(days):,} days brought {rounded(best['profit'], currency)}{part}. All the "
            f"others together brought {rounded(summary['profit'] - best['profit'], currency)}. A day's cash leaves "
            "out what was paid on earlier days to charge for it."
        )
    lines = [
        charts.Line("Profit", days["profit"].cumsum()),
        charts.Line("Bound", days["perfect_profit"].cumsum(), charts.ORANGE),
    ]
    noons = (days["day"] + pd.Timedelta(hours=12)).dt.tz_localize(summary["zone"]) - pd.Timedelta(hours=12)
    so_far = charts.running_totals(noons, summary["zone"], f"So far ({currency})", lines)
    parts = [] if "snapshots" in summary else [so_far]
    rows = [
        [Jump(day["day"]), *(number(day[key], digits=0) for key in ("profit", "perfect_profit"))]
        for day in best["days"]
    ]
    if rows:
        parts.append(table(["Day", f"Profit ({currency})", "With perfect forecasts"], rows))
    return Section("How much rests on the best ten days", text, parts)


def _hours(result: ValueResult) -> list[Section]:
    """The run without foresight step by step, so that the report needs no other file. Of snapshots, the first."""
    run = next((each for name, each in result.runs.items() if name.partition("-")[0] == "result"), None)
    return plugins.find("worlds", run.summary["world"]).hours(run) if run else []


def _range(summary: Summary) -> Section:
    title, spread, years = "A range for one year", summary["year_range"], summary["period_years"]
    if not spread:
        return Section(title, "The period is too short to resample: that takes four weeks.", [])
    method = "Each draw replaces every week by one at most three weeks away, which keeps the seasons"
    if years < NEARLY_A_YEAR:
        method += ", and is then scaled to a year. The seasons that the period lacks are not covered."
    elif round(years, 2) >= 2:
        method = f"One of the years is drawn first, so the range includes how they differ. {method}."
    else:
        method += ". It shows the luck within this one year, and another year can lie far outside it."
    text = (
        f"{method} It does not cover prices or fuel costs unlike those given, outages, or errors in the plant's "
        f"parameters. {share(spread['share_with_loss'])} of the draws end with a loss."
    )
    rows = [(label, rounded(spread[key], summary["currency"])) for key, label in words.EXCEEDED.items()]
    return Section(title, text, [table([], rows)])


def _waterfall(summary: Summary) -> Section:
    stages, currency = summary["waterfall"], summary["currency"]
    text = (
        "Over the whole period. Plans work on a simpler model than the plant, whose ramps and limits then change "
        "the fuel and cause imbalance. Forecast errors cost both trades that were missed and trades that were wrong."
    )
    if "real_time" in summary:
        text += (
            " With perfect forecasts, machines are started in time. Without, a dispatch comes unannounced, and a "
            "machine at rest misses its first minutes."
        )
    used = sorted({name for stage in stages for name in stage["cash"]})
    accounts = sorted(used, key=lambda name: -abs(stages[0]["cash"].get(name, 0.0)))
    cash = {names.label(name): [stage["cash"].get(name, 0.0) for stage in stages] for name in accounts}
    rows = [
        [
            label,
            *(
                number(each, digits=0)
                for each in (first, *(b - a for a, b in pairwise([first, *later])), later[-1])
            ),
        ]
        for label, (first, *later) in (cash | {"All": [stage["profit"] for stage in stages]}).items()
    ]
    header = [
        f"Cash ({currency})",
        stages[0]["label"],
        *(stage["step"] for stage in stages[1:]),
        stages[-1]["label"],
    ]
    parts = [_descent(stages, currency), folded("By account", table(header, rows))]
    return Section("From the bound to the result", text, parts)


def _markets(summary: Summary) -> list[Section]:
    if not (stages := summary.get("markets")):
        return []
    text = (
        "Over the whole period, without foresight. Each step is a run with one more market, so it is net of what "
        "the other markets then earn less. The sizes depend on the order."
    )
    return [Section("What each market adds", text, [_descent(stages, summary["currency"])])]


def _descent(stages: list[Summary], currency: str) -> Html:
    levels = [charts.WaterfallLevel(stage["label"], stage["profit"], stage["step"]) for stage in stages]
    return charts.descent(levels, currency, rounded)


def _runs(result: ValueResult) -> Section:
    summary, labels = result.summary, _run_labels(result.summary)
    parts = [
        link(
            labels.get(case["name"], case["name"]) + f" ({case['status']})" * (case["status"] != "complete"),
            f"{case['folder']}/report.html",
            result.folder,
        )
        for case in summary["cases"]
        if case["folder"]
    ]
    if summary["status"] == "complete":
        parts.insert(0, link("The workbook", WORKBOOK, result.folder))
        parts += source_tables(summary, result.scenario, [])
    return Section("Runs and inputs", "Each run has a report of its own.", parts)


def _run_labels(summary: Summary) -> dict[str, str]:
    """By the names of the cases."""
    stages = [*summary.get("waterfall", ()), *summary.get("markets", ())]
    labels = {each["case"]: f"The run '{each['label']}'" for each in stages}
    labels |= {"result": "The run without foresight", "perfect": "The run with perfect forecasts"}
    years = [each["name"] for each in summary.get("snapshots", ())]
    return labels | {f"{case}-{year}": f"{label}, {year}" for case, label in labels.items() for year in years}
