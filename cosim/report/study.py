"""The report of a study: the answer, a plot against each axis, every point, and what went in."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cosim.base.arrays import Floats
from cosim.report import charts, names
from cosim.report.page import Html, Section, folded, number, page, percent, table
from cosim.report.parts import Summary
from cosim.report.run import COUNTED, input_cautions
from cosim.results import statistics
from cosim.results.study import StudyResult

MOST_ROWS = 500
MOST_COLUMNS = 5
PAGE_CHARACTERS = 125


def render(result: StudyResult) -> str:
    summary = result.summary
    sections = []
    if (result.runs["status"] == "complete").any():
        sections += _waterfall(summary)
        sections += _scatter(result)
        sections += [_against(result, name) for name in varied(summary) if name != _walked(summary)]
        sections += [_points(summary), *_further(result)]
    sections += [*_failures(result), _provenance(summary)]
    failed = bool(summary["failed"] or summary["missing"])
    return page(title(summary), summary["description"], cautions(result), headline(summary), sections, failed)


def title(summary: Summary) -> str:
    return ", ".join(filter(None, [summary["name"], summary["period"]]))


def cautions(result: StudyResult) -> list[str]:
    summary, runs, found = result.summary, result.runs, []
    if summary["failed"]:
        first = runs["error"].dropna().iloc[0]
        found.append(
            f"{summary['failed']:,} of {len(runs):,} runs failed and are left out. The first: {first}"
        )
    if summary["missing"]:
        found.append(
            f"{summary['missing']:,} of {len(runs):,} runs are missing. Repeat the command to do them."
        )
    counts = {text: int(runs[key].sum()) for key, text in COUNTED.items() if key in runs}
    counted = [f"Over all runs, {count:,} {text}." for text, count in counts.items() if count]
    return [*found, *summary["notes"], *input_cautions(summary), *counted]


def headline(summary: Summary) -> list[tuple[str, str]]:
    unit, points = unit_of(summary), [point for point in summary["points"] if point["mean"] is not None]
    size = (
        "Runs (points x seeds)",
        f"{summary['runs']:,} ({len(summary['points']):,} x {summary['seeds']:,})",
    )
    if _walked(summary):
        first, last = summary["waterfall"][0], summary["waterfall"][-1]
        gap = last["mean"] - first["mean"]
        return [
            (first["case"], spread(first["mean"], first["ci95"], unit)),
            (summary["report"]["waterfall"], spread(last["mean"], last["ci95"], unit)),
            (f"The gap: {percent(gap, first['mean'], True)}", number(gap, unit)),
            size,
        ]
    if len(points) < 2:
        return [*((_label(summary), spread(point["mean"], point["ci95"], unit)) for point in points), size]
    ends = {"highest": max(points, key=lambda p: p["mean"]), "lowest": min(points, key=lambda p: p["mean"])}
    return [
        *(
            (
                f"{_label(summary)}, {end}: {_name(point['at'], varied(summary))}",
                spread(point["mean"], point["ci95"], unit),
            )
            for end, point in ends.items()
        ),
        size,
    ]


def varied(summary: Summary) -> list[str]:
    return [name for name, levels in summary["axes"].items() if len(levels) > 1]


def unit_of(summary: Summary) -> str:
    """Of the main figure."""
    report = summary["report"]
    return (
        names.unit(report["figure"], summary["currency"]) if report["unit"] is None else str(report["unit"])
    )


def heading(summary: Summary, figure: str | None = None) -> str:
    """A figure's name with its unit."""
    if figure and figure != summary["report"]["figure"]:
        return names.heading(figure, summary["currency"])
    return f"{_label(summary)} ({unit})" if (unit := unit_of(summary)) else _label(summary)


def spread(
    mean: float | None, half_width: float | None, unit: str = "", signed: bool = False, beside: float = 0.0
) -> str:
    """A mean, and its confidence interval if it has one. A difference is no finer than what it stands `beside`."""
    if mean is None or mean != mean:
        return "n/a"
    digits = _digits(half_width if half_width and half_width > abs(mean) else mean)
    if abs(beside) > abs(mean) and beside != round(beside):
        digits = _digits(beside)
    interval = f" ± {number(half_width, digits=digits)}" if half_width and half_width > 0 else ""
    return (
        f"{'+' * (signed and round(mean, digits) > 0)}{number(mean, digits=digits)}{interval} {unit}".strip()
    )


def point_table(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """Header and rows: each point's mean, quantiles, and paired difference from the first."""
    axes, several = varied(summary), summary["seeds"] > 1
    quantiles = ["p10", "p50", "p90"] * several
    counted = bool(summary["failed"] or summary["missing"])
    rows = [
        [
            *(str(point["at"][name]) for name in axes),
            *[str(point["runs"])] * counted,
            spread(point["mean"], point["ci95"]),
            *(spread(point[key], None) for key in quantiles),
            *[spread(point["difference"], point["difference_ci95"], signed=True) if row else ""] * bool(axes),
        ]
        for row, point in enumerate(summary["points"][:MOST_ROWS])
    ]
    header = [*_short(axes), *["Runs"] * counted, heading(summary), *map(str.upper, quantiles)]
    return header + ["Less the first"] * bool(axes), rows


def step_table(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """Header and rows of the waterfall, or no rows if there is none."""
    steps = summary["waterfall"] if _walked(summary) else []
    rows = [
        [
            step["case"],
            spread(step["step"], step["step_ci95"], signed=True) if position else "",
            percent(step["step"], steps[0]["mean"], True) if position else "",
            spread(step["mean"], step["ci95"]),
        ]
        for position, step in enumerate(steps)
    ]
    return [
        "",
        f"Step ({unit})" if (unit := unit_of(summary)) else "Step",
        "Of the first",
        heading(summary),
    ], rows


def _short(axes: Sequence[str]) -> list[str]:
    """The last parts of dotted keys, if those tell them apart."""
    ends = [name.rpartition(".")[2] for name in axes]
    return ends if len(set(ends)) == len(ends) else list(axes)


def _digits(value: float) -> int:
    if abs(value) >= 100 or abs(value - round(value)) < 1e-9:
        return 0
    return 2 if abs(value) >= 0.1 else min(6, 1 - int(np.floor(np.log10(abs(value)))))


def _label(summary: Summary) -> str:
    return str(summary["report"]["label"] or names.label(summary["report"]["figure"]))


def _name(labels: Mapping[str, Any], axes: Sequence[str]) -> str:
    """A point in few words: a number needs the name of its axis, and a name does not."""
    return ", ".join(
        labels[name] if isinstance(labels[name], str) else f"{short} {labels[name]}"
        for name, short in zip(axes, _short(axes), strict=True)
    )


def _walked(summary: Summary) -> str | None:
    """The axis that the waterfall goes through, if there is one to draw."""
    steps = summary.get("waterfall")
    return next(iter(summary["axes"])) if steps and steps[0]["mean"] is not None else None


def _intervals(summary: Summary) -> str:
    if summary["seeds"] == 1:
        return "One seed gives no confidence intervals."
    return f"Means over {summary['seeds']:,} seeds, ± their 95 % confidence interval; differences are paired by seed."


def _waterfall(summary: Summary) -> list[Section]:
    if not _walked(summary):
        return []
    first, *steps = summary["waterfall"]
    total = summary["report"]["waterfall"]
    chart = charts.waterfall(
        (first["case"], first["mean"]),
        [(step["case"], step["step"]) for step in steps],
        total,
        heading(summary),
    )
    others = [name for name in varied(summary) if name != _walked(summary)]
    text = "Each step is a case less the one before it, so the steps add up and their sizes depend on their order. "
    text += f"Averaged over {', '.join(others)}. " * bool(others) + _intervals(summary)
    return [Section(f"{total}, step by step", text, [chart, table(*step_table(summary))])]


def _lines(result: StudyResult, axis: str) -> tuple[dict[str, Floats], list[str]]:
    """The main figure as (level, seed) for each line of a plot, and the axes that had to be averaged over."""
    axes = result.summary["axes"]
    order = list(axes)
    shown: list[str] = []
    count = 1
    for name in sorted(
        set(varied(result.summary)) - {axis}, key=lambda name: (-len(axes[name]), order.index(name))
    ):
        if count * len(axes[name]) <= charts.MOST_COLOURS:
            shown, count = sorted([*shown, name], key=order.index), count * len(axes[name])
    values = statistics.cube(result.runs, axes, result.summary["report"]["figure"])
    values = np.moveaxis(values, [order.index(name) for name in (*shown, axis)], range(len(shown) + 1))
    values = values.reshape(count, len(axes[axis]), -1, values.shape[-1])
    labels = [_name(dict(zip(shown, each, strict=True)), shown) for each in product(*map(axes.get, shown))]
    lines = {
        label: line[:, 0] if line.shape[1] == 1 else statistics.pooled(line)
        for label, line in zip(labels, values, strict=True)
    }
    return lines, [name for name in varied(result.summary) if name not in (*shown, axis)]


def _against(result: StudyResult, axis: str) -> Section:
    summary, levels = result.summary, result.summary["axes"][axis]
    lines, averaged = _lines(result, axis)

    def change(samples: Floats, first: Floats) -> str:
        mean, half_width = statistics.estimate(samples - first)
        base = statistics.estimate(np.where(np.isnan(samples), np.nan, first))[0]
        return spread(mean, half_width, signed=True, beside=base) + f" ({percent(mean, base, True)})" * (
            mean == mean and bool(base)
        )

    rows = [[levels[0], *(spread(*statistics.estimate(line[0])) for line in lines.values())]]
    rows += [
        [level, *(change(line[position], line[0]) for line in lines.values())]
        for position, level in enumerate(levels[1:MOST_ROWS], 1)
    ]
    grid = [[axis, *(name or heading(summary) for name in lines)], *rows]
    if len(lines) > len(levels):
        grid = [list(column) for column in zip(*grid, strict=True)]
        grid[0] = ["", *(_name({axis: level}, [axis]) for level in levels)]
    estimates = {name: list(map(statistics.estimate, line)) for name, line in lines.items()}
    text = f"Tabulated: {heading(summary)} at {_name({axis: levels[0]}, [axis])}, and the change from there. "
    text += f"Averaged over {', '.join(averaged)}. " * bool(averaged) + _intervals(summary)
    parts = [charts.means(levels, estimates, axis, heading(summary)), *_narrow(grid)]
    return Section(f"{_label(summary)} against {axis}", text, parts)


def _narrow(grid: list[list[Any]]) -> list[Html]:
    """A table, cut into as many as fit the page. Each repeats the first column."""
    widths = [max(len(str(row[column])) for row in grid[1:]) + 4 for column in range(len(grid[0]))]
    most = max(1, (PAGE_CHARACTERS - widths[0]) // max(12, *widths[1:]))
    tables = []
    for columns in np.array_split(np.arange(1, len(widths)), -(-(len(widths) - 1) // most)):
        header, *body = ([row[0], *(row[column] for column in columns)] for row in grid)
        tables.append(table(header, body))
    return tables


def _means(result: StudyResult, figure: str) -> list[float]:
    values = statistics.cube(result.runs, result.summary["axes"], figure)
    return [statistics.estimate(samples)[0] for samples in values.reshape(-1, values.shape[-1])]


def _scatter(result: StudyResult) -> list[Section]:
    summary, axes = result.summary, result.summary["axes"]
    if not (wanted := summary["report"]["scatter"]):
        return []
    x, y = wanted["x"], wanted["y"] or summary["report"]["figure"]
    by = wanted["by"] or min(varied(summary), key=lambda name: len(axes[name]), default=None)
    coloured = [by] if by and len(axes[by]) <= charts.MOST_COLOURS else []
    groups: dict[str, list[tuple[float, float, str]]] = {}
    for point, *place in zip(summary["points"], _means(result, x), _means(result, y), strict=True):
        mark = place[0], place[1], _name(point["at"], varied(summary))
        groups.setdefault(_name(point["at"], coloured), []).append(mark)
    x, y = heading(summary, x), heading(summary, y)
    text, parts = "A mark is a point's mean. Hover for its name.", [charts.scatter(groups, x, y)]
    if coloured and len(summary["points"]) > len(groups):
        text += " The table has the means of each colour's marks."
        rows = [
            [
                name,
                *(spread(mean, None) for mean in np.mean([(up, across) for across, up, _ in marks], axis=0)),
            ]
            for name, marks in groups.items()
        ]
        parts.append(table([*_short(coloured), y, x], rows))
    return [Section(f"{y} against {x[:1].lower() + x[1:] if x[1:2].islower() else x}", text, parts)]


def _long(summary: Summary, content: Html, of: str = "") -> Html:
    count = len(summary["points"])
    shown = f"All {count} points" if count <= MOST_ROWS else f"The first {MOST_ROWS} of {count:,} points"
    return content if count <= 40 else folded(f"{shown}: {of}" if of else shown, content)


def _points(summary: Summary) -> Section:
    text = _intervals(summary) + " A tenth of the runs lie below P10, and a tenth above P90." * (
        summary["seeds"] > 1
    )
    text += " Each run is in results.parquet and results.csv."
    return Section("Every point", text, [_long(summary, table(*point_table(summary)))])


def _further(result: StudyResult) -> list[Section]:
    summary, axes = result.summary, varied(result.summary)
    wanted = summary["report"]["figures"]
    tables = []
    for start in range(0, len(wanted), MOST_COLUMNS):
        figures = wanted[start : start + MOST_COLUMNS]
        rows = [
            [*(point["at"][name] for name in axes), *(spread(mean, None) for mean in means)]
            for point, *means in zip(
                summary["points"], *(_means(result, name) for name in figures), strict=True
            )
        ]
        tables.append(
            _long(
                summary,
                table([*_short(axes), *(heading(summary, name) for name in figures)], rows[:MOST_ROWS]),
                "; ".join(map(names.label, figures)),
            )
        )
    return [Section("Further figures", "Means over the seeds.", tables)] if tables else []


def _failures(result: StudyResult) -> list[Section]:
    failed: pd.DataFrame = result.runs[result.runs["status"] == "failed"]
    columns = [*varied(result.summary), "seed", "error"]
    rows = failed[columns].head(MOST_ROWS).itertuples(index=False, name=None)
    text = "No mean includes them. Repeating the command tries them again."
    return [Section("Failed runs", text, [table(columns, rows, words=True)])] if len(failed) else []


def _provenance(summary: Summary) -> Section:
    rows = [(name, levels[0]) for name, levels in summary["axes"].items() if len(levels) == 1]
    rows += [(key, value) for key, value in summary["set"].items() if key not in summary["axes"]]
    rows += [("Input file", f"{file} (SHA-256 {digest[:12]})") for file, digest in summary["inputs"].items()]
    rows += [("Versions", ", ".join(f"{name} {version}" for name, version in summary["versions"].items()))]
    estimates = table([], sorted(summary["sources"].items()), words=True)
    parts = [
        table([], rows, words=True),
        folded(f"The {len(summary['sources'])} estimated or fitted parameters", estimates),
    ]
    return Section(
        "Inputs", "The column scenario_file of the results names each run's whole scenario.", parts
    )
