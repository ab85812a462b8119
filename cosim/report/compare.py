"""The report that sets single runs side by side."""

import math
import tomllib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from cosim.report import charts, run
from cosim.report.charts import Line
from cosim.report.names import label as label_of
from cosim.report.page import Front, Section, digits_for, number, page, percent, table
from cosim.report.parts import ZOOM, Summary, Tile, first_week
from cosim.results.resampling import LEAST_DAYS, why_unpaired
from cosim.results.run import Result
from cosim.results.value import ValueResult
from cosim.scenario.inheritance import leaves
from cosim.scenario.schema import PROVENANCE_KEYS

MOST_RUNS = len(charts.COLOURS)
Runs = Mapping[str, Result]
Compared = Mapping[str, Result | ValueResult]
Headline = Callable[[Summary], list[Tile]]
"""Gives the main figures of a run in any world."""


def render(runs: Runs, headline: Headline) -> str:
    sections = [_figures(runs, headline), settings_section(runs), *cash_sections(runs), *_over_time(runs)]
    subtitle = f"Differences are from {next(iter(runs))}."
    return page(Front(title(runs), subtitle, cautions(runs), _tiles(runs)), sections)


def title(runs: Compared) -> str:
    return " against ".join(runs)


def cautions(runs: Compared) -> list[str]:
    whose: dict[str, list[str]] = {}
    for name, result in runs.items():
        for caution in run.cautions(result.summary):
            whose.setdefault(caution, []).append(name)
    found = [
        text if len(names) == len(runs) else f"{', '.join(names)}: {text}" for text, names in whose.items()
    ]
    if not alike(runs, "start_utc", "end_utc"):
        found.append("The runs cover different periods.")
    if not alike(runs, "currency"):
        found.append("The runs are in different currencies, which are not converted.")
    return found


def figure_table(runs: Runs, headline: Headline) -> tuple[list[str], list[list[str]]]:
    """Header and rows: each run's headline figures, and how its profit differs from the first's."""
    return ["", *runs], difference_rows(runs) + side_by_side(headline(each.summary) for each in runs.values())


def side_by_side(figures: Iterable[list[Tile]]) -> list[list[str]]:
    """A row for each label, with a column for each list of figures. The longest list gives the order."""
    columns = [dict(each) for each in figures]
    labels = dict.fromkeys(label for each in sorted(columns, key=len, reverse=True) for label in each)
    return [[label, *(each.get(label, "") for each in columns)] for label in labels]


def difference_rows(runs: Runs) -> list[list[str]]:
    """How each profit differs from the first's, as far as they can be compared."""
    (first, *others), rows = runs.values(), []
    if alike(runs, "currency"):
        changes = (_change(each.profit, first.profit, first.summary["currency"]) for each in others)
        rows.append(["Profit less the first's", "", *changes])
    if any(intervals := [_interval(each, first) for each in others]):
        rows.append(["Its 95 % interval, by weeks", "", *intervals])
    return rows


def _interval(result: Result, first: Result) -> str:
    """Of the difference in profit. Empty if there is none."""
    if why_unpaired(result.summary, first.summary):
        return ""
    mean, half_width = result.difference_from(first)
    low, high = mean - half_width, mean + half_width
    digits, currency = digits_for([low, high]), first.summary["currency"]
    return (
        "" if math.isnan(half_width) else f"{number(low, digits=digits)} to {number(high, currency, digits)}"
    )


def alike(runs: Compared, *keys: str) -> bool:
    return len({tuple(result.summary[key] for key in keys) for result in runs.values()}) == 1


def _change(value: float, first: float, currency: str) -> str:
    sign = "+" if value > first else ""
    return f"{sign}{number(value - first, currency)} ({percent(value - first, first, True)})"


def _tiles(runs: Runs) -> list[tuple[str, str]]:
    return [
        (f"Profit of {name}", number(result.profit, result.summary["currency"]))
        for name, result in runs.items()
    ]


def _figures(runs: Runs, headline: Headline) -> Section:
    titles = {name: run.title(each.summary) for name, each in runs.items()}
    return Section(
        "Figures",
        " ".join(f"'{name}' is {title}." for name, title in titles.items())
        + f" Runs over the same {LEAST_DAYS} days or more get an interval for their difference, by resampling weeks.",
        [table(*figure_table(runs, headline))],
    )


def settings_section(runs: Compared) -> Section:
    def flat(result: Result | ValueResult) -> dict[str, Any]:
        settings = {
            ".".join(key): value
            for key, value in leaves(tomllib.loads(result.scenario))
            if key[0] not in PROVENANCE_KEYS
        }
        hashes = {
            f"{key} (SHA-256)": ", ".join(digest[:12] for digest in files.values())
            for key, files in result.summary["inputs"].items()
        }
        return {"command": result.summary["command"]} | settings | hashes

    settings = list(map(flat, runs.values()))
    rows = [
        [key, *(each.get(key, "not set") for each in settings)]
        for key in dict.fromkeys(key for each in settings for key in each)
        if any(each.get(key) != settings[0].get(key) for each in settings)
    ]
    text = (
        "All other settings and inputs are the same."
        if rows
        else "Nothing: settings and inputs are the same."
    )
    return Section("What differs", text, [table(["", *runs], rows, words=True)] if rows else [])


def cash_sections(runs: Compared) -> list[Section]:
    if not alike(runs, "currency"):
        return []
    (first_name, first), *others = runs.items()
    currency = first.summary["currency"]
    accounts = sorted({account for result in runs.values() for account in result.summary["cash"]})

    def cash(result: Result | ValueResult, account: str) -> float:
        return float(result.summary["cash"].get(account, 0.0))

    parts = [
        charts.waterfall(
            (f"Profit of {first_name}", first.profit),
            [(label_of(account), cash(result, account) - cash(first, account)) for account in accounts],
            f"Profit of {name}",
            currency,
        )
        for name, result in others
    ]
    digits = digits_for(cash(result, account) for result in runs.values() for account in accounts)
    rows = [
        [label_of(account), *(number(cash(result, account), digits=digits) for result in runs.values())]
        for account in accounts
    ]
    text = "The difference in each account of the ledger."
    return [
        Section("Where the difference comes from", text, [*parts, table([f"Cash ({currency})", *runs], rows)])
    ]


def _over_time(runs: Runs) -> list[Section]:
    """Profit and power over time, at the finest step, if the runs have both and share period and currency."""
    if not alike(runs, "start_utc", "end_utc", "currency") or any(
        each.timeseries.empty or "power_mw" not in each.timeseries for each in runs.values()
    ):
        return []
    first = next(iter(runs.values())).summary
    step = pd.Timedelta(minutes=min(result.summary["step_min"] for result in runs.values()))
    times = pd.Series(pd.date_range(first["start_utc"], first["end_utc"], freq=step, inclusive="left"))
    totals: list[Line] = []
    powers: list[Line] = []
    for (name, result), colour in zip(runs.items(), charts.COLOURS, strict=False):
        # A stored ledger may be empty and have no type of number, as the first release wrote for an idle plant.
        earned = result.ledger.groupby("time_utc")["amount"].sum().astype(float).cumsum()
        power = result.timeseries.set_index("time_utc")["power_mw"]
        within = (times < power.index[-1] + pd.Timedelta(minutes=result.summary["step_min"])).to_numpy()
        for lines, series in zip((totals, powers), (earned, power), strict=True):
            values = series.reindex(pd.Index(times), method="ffill").fillna(0.0).where(within)
            lines.append(Line(name, values.to_numpy(), colour))
    parts = [
        charts.running_totals(times, first["zone"], f"Profit so far ({first['currency']})", totals),
        charts.timeline(
            times, first["zone"], {"Power (MW)": powers}, 200, first_week(next(iter(runs.values())))
        ),
    ]
    return [Section("Over time", ZOOM, parts)]
