"""The tiles and sections that the reports of all worlds are built from."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from cosim.report import charts, names
from cosim.report.charts import Line
from cosim.report.page import Html, Jump, Section, digits_for, folded, number, percent, table
from cosim.results import resampling
from cosim.results.run import Result

Summary = Mapping[str, Any]
Tile = tuple[str, str]
Panels = dict[str, list[Line]]
"""The lines of each panel of a timeline, by the panel's title with its unit."""

BEST_WEEKS = 5
ZOOM = "With a mouse, drag across any panel to zoom them all; double-click to go back."


class _Account(NamedTuple):
    label: str
    planned: float
    settled: float


def settled_and_planned(summary: Summary, what: str, settled: float, planned: float) -> list[Tile]:
    """The tiles that a report leads with: settled, planned and their difference. A plan has only the planned one."""
    currency, digits = summary["currency"], digits_for([settled, planned])
    tiles = [(f"Planned {what}", number(planned, currency, digits))]
    if summary["command"] != "run":
        return tiles
    gap = f"{number(settled - planned, currency, digits)} ({percent(settled - planned, planned, True)})"
    return [(f"Settled {what}", number(settled, currency, digits)), *tiles, ("Settled less planned", gap)]


def profit_tiles(summary: Summary) -> list[Tile]:
    return settled_and_planned(summary, "profit", summary["profit"], summary["planned_profit"])


def solver_tile(summary: Summary) -> Tile:
    gap = summary["largest_gap"]
    return "Solves / largest gap", f"{summary['solves']:,} / {number(gap and 100 * gap, '%', 2)}"


def over_time(result: Result, title: str, text: str, panels: Panels) -> Section:
    """Lines over a short period, or over a chosen week of a long one."""
    busiest = "It opens at the week with the most energy in and out. " if first_week(result) else ""
    return Section(title, f"{text} {busiest}{ZOOM}", [timeline(result, panels)])


def with_cash(result: Result, title: str, text: str, panels: Panels) -> list[Section]:
    """Those lines with each step's cash. A long period also gets its weeks ranked, as a way into them."""
    series, summary = result.timeseries, result.summary
    price, *others = panels.items()
    cash = f"Cash ({summary['currency']})", [Line("Cash", series["cash"], charts.GREEN, filled=True)]
    lines = over_time(result, title, text, dict([price, *others[:1], cash, *others[1:]]))
    return [*_ranked_weeks(result), lines] if first_week(result) else [lines]


def _ranked_weeks(result: Result) -> list[Section]:
    series, summary = result.timeseries, result.summary
    days = resampling.cash_by_day(series["time_utc"], series["cash"], summary["zone"])
    dates = pd.DatetimeIndex(days.index)
    weeks = days.groupby(dates - pd.to_timedelta(dates.weekday, unit="D"))
    rows = [
        [
            place,
            Jump(f"{week.index[0]:%Y-%m-%d}", "week"),
            number(week.sum(), digits=0),
            percent(week.sum(), days.sum()) if days.sum() > 0 else "",
            Jump(f"{week.idxmax():%Y-%m-%d}"),
            number(week.max(), digits=0),
        ]
        for place, week in enumerate(sorted((each for _, each in weeks), key=sum, reverse=True), 1)
    ]
    cash = f"Cash ({summary['currency']})"
    header = ["Rank", "Week from", cash, "Share", "Best day", "Its cash"]
    rest = [folded("The other weeks", table(header, rows[BEST_WEEKS:]))] if rows[BEST_WEEKS:] else []
    return [
        Section("The best weeks", "Click a date to see its hours.", [table(header, rows[:BEST_WEEKS]), *rest])
    ]


def timeline(result: Result, panels: Panels) -> Html:
    times, zone = result.timeseries["time_utc"], result.summary["zone"]
    return charts.timeline(times, zone, panels, week=first_week(result))


def first_week(result: Result) -> str | None:
    """The day on which the lines of a long period open: the first of its busiest week."""
    series = result.timeseries
    if not charts.is_long(series["time_utc"]):
        return None
    days = charts.on_the_wall(series["time_utc"], result.summary["zone"]).normalize()
    mondays = days - pd.to_timedelta(days.weekday, unit="D")
    moved = pd.Series(series.get("power_mw", 0.0), series.index).abs().groupby(mondays).sum()
    return f"{max(moved.index[int(moved.argmax())], days[0]):%Y-%m-%d}"


def cash_series(result: Result) -> "dict[str, pd.Series[float]]":
    """Settled and planned cash by step, each less its `reference_cash` if the world has that. A plan has only one."""
    series = result.timeseries
    kinds = {"Settled": "", "Planned": "planned_"} if result.summary["command"] == "run" else {"Planned": ""}
    return {
        name: series[f"{kind}cash"] - series.get(f"{kind}reference_cash", 0.0) for name, kind in kinds.items()
    }


def gap(
    result: Result, text: str, accounts: Mapping[str, str], what: str = "profit", causes: Sequence[Html] = ()
) -> list[Section]:
    """For a run: settled against planned cash over time, by any `causes`, and by account."""
    summary, series, currency = result.summary, result.timeseries, result.summary["currency"]
    if summary["command"] != "run":
        return []
    cash = cash_series(result)
    lines = [
        Line("Planned", cash["Planned"].cumsum(), charts.ORANGE),
        Line("Settled", cash["Settled"].cumsum()),
    ]
    rows = _accounts(summary, accounts)
    if len(rows) != 1:
        rows.append(_Account("All", summary["planned_profit"], summary["profit"]))
    digits = digits_for([amount for row in rows for amount in (row.planned, row.settled)])
    cells = [
        [label, *(number(each, digits=digits) for each in (planned, settled, settled - planned))]
        for label, planned, settled in rows
    ]
    parts = [
        charts.running_totals(
            series["time_utc"], summary["zone"], f"{what.capitalize()} so far ({currency})", lines
        ),
        *causes,
        table([f"Cash ({currency})", "Planned", "Settled", "Difference"], cells),
    ]
    return [Section(f"Settled against planned {what}", text, parts)]


def cash_by_source(result: Result, text: str, accounts: Mapping[str, str]) -> Section:
    """A waterfall of the settled cash. `accounts` gives the order and the labels; any others follow by name."""
    summary = result.summary
    steps = [(account.label, account.settled) for account in _accounts(summary, accounts)]
    if "day_ahead_sales" in summary and steps:
        trades = [(names.label(key), summary[key]) for key in ("day_ahead_sales", "day_ahead_purchases")]
        steps = trades + [(label, cash) for label, cash in steps if label != accounts["day_ahead"]]
    if not steps:
        return Section("Cash by source", "Nothing was bought or sold.", [])
    chart = charts.waterfall(steps[0], steps[1:], "All", summary["currency"])
    return Section(
        "Cash by source", f"Money received is positive; each entry is in ledger.parquet. {text}", [chart]
    )


def _accounts(summary: Summary, labels: Mapping[str, str]) -> list[_Account]:
    """Each account in use, with its planned and its settled cash."""
    planned, settled = summary["planned_cash"], summary["cash"]
    return [
        _Account(labels.get(name) or names.label(name), planned.get(name, 0.0), settled.get(name, 0.0))
        for name in dict.fromkeys([*labels, *settled, *planned])
        if planned.get(name) or settled.get(name)
    ]
