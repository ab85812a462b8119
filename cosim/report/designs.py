"""The tiles and sections of a sizing by NPV: the valued designs, the landscape as a map, and all that were tried."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from cosim.report import charts, sheet
from cosim.report import value_words as words
from cosim.report.page import Html, Section, folded, link, table
from cosim.report.parts import Summary, Tile
from cosim.results.run import Result

SIZES = {
    "discharge_mw": ("Discharging power", "MW"),
    "charge_mw": ("Charging power", "MW"),
    "duration_h": ("Duration", "h"),
}
MAP_CELLS = 41
_COLOURS = [[0, "#f7f3e8"], [0.6, "#a8cfc0"], [0.9, "#4d9a9a"], [1, "#1f5f8b"]]


def headline(summary: Summary) -> list[Tile]:
    finance, currency = summary["finance"], summary["currency"]
    return [
        *(
            (f"{SIZES[name][0]}, chosen", f"{size:g} {SIZES[name][1]}")
            for name, size in summary["sizes"].items()
        ),
        (f"Profit, {words.per_year(summary)}", words.rounded(summary["profit_per_year"], currency)),
        ("Investment", words.rounded(finance["investment"], currency)),
        *(row for row in words.finance_rows(finance, currency) if "NPV" in row[0] or "IRR" in row[0]),
    ]


def sections(result: Result) -> list[Section]:
    summary, tried = result.summary, result.tables["candidates"]
    sizes, currency = list(summary["sizes"]), summary["currency"]
    built, valued = tried[tried["refused"].isna()], tried[tried["npv"].notna()]
    text = (
        f"{len(built)} of {summary['grid_points']:,} designs were planned, knowing all prices. Each plan's profit is "
        f"taken at {words.share(summary['share_of_plan'])}, which is what the best of them kept in its valuation. "
        "Between the marks, the NPV is interpolated."
    )
    every = [
        folded(
            "Every design that was tried",
            _table(tried, sizes, currency, ["investment", "planned_npv", "estimated_npv"]),
        )
    ]
    finalists = _table(valued, sizes, currency, ["investment", "profit_per_year", "estimated_npv", "npv"])
    links = [
        link(
            f"The valuation of {' and '.join(f'{row[name]:g} {SIZES[name][1]}' for name in sizes)}",
            f"{row['folder']}/report.html",
            result.folder,
        )
        for row in valued.dropna(subset="folder").to_dict("records")
        if result.folder and (result.folder / row["folder"]).is_dir()
    ]
    if len(built) < len(tried):
        text += f" {len(tried) - len(built)} cannot be built. The first: {tried['refused'].dropna().iloc[0]}"
    return [
        Section(
            "The best designs",
            "Each was valued as by cosim value. The first is the chosen one.",
            [finalists, *links],
        ),
        Section("The landscape", text, [*_landscape(built, summary), *every]),
        *sheet.sections(summary),
    ]


_FIGURES = {
    "investment": "Investment",
    "profit_per_year": "Profit a year",
    "planned_npv": "NPV of the plan",
    "estimated_npv": "NPV, estimated",
    "npv": "NPV, valued",
}


def _table(designs: pd.DataFrame, sizes: Sequence[str], currency: str, figures: Sequence[str]) -> Html:
    any_refused = bool(designs["refused"].notna().any())
    rows = [
        [
            *(f"{row[name]:g}" for name in sizes),
            *(words.rounded(row[name]) if pd.notna(row[name]) else "" for name in figures),
            *(["cannot be built" if pd.notna(row["refused"]) else ""] if any_refused else []),
        ]
        for row in designs.to_dict("records")
    ]
    return table(
        [*map(_heading, sizes), *(f"{_FIGURES[name]} ({currency})" for name in figures), *[""] * any_refused],
        rows,
    )


def _heading(size: str) -> str:
    return "{} ({})".format(*SIZES[size])


def _landscape(built: pd.DataFrame, summary: Summary) -> list[Html]:
    """A map for each pair of the sizes that vary, with any third as chosen. For one size, a line."""
    varied = [name for name in summary["sizes"] if built[name].nunique() > 1]
    unit = f"NPV (million {summary['currency']})"
    if len(varied) == 1:
        line = built.sort_values(varied[0])
        trace = {"x": line[varied[0]].tolist(), "y": (line["estimated_npv"] / 1e6).round(3).tolist()}
        chosen = _marks(built[varied[0]][:1], built["estimated_npv"][:1] / 1e6, "Chosen")
        data = [trace | {"mode": "lines+markers", "name": "Planned"}, chosen]
        return [charts.figure(data, 340, xaxis=charts.axis(_heading(varied[0])), yaxis=charts.axis(unit))]
    if not varied or np.linalg.matrix_rank(built[varied] - built[varied].mean()) < len(varied):
        return []  # The designs that can be built span no area.
    return [_map(built, varied, pair, summary["sizes"], unit) for pair in combinations(varied, 2)]


def _map(
    built: pd.DataFrame, varied: Sequence[str], pair: tuple[str, str], chosen: dict[str, float], unit: str
) -> Html:
    from scipy.interpolate import LinearNDInterpolator

    x, y = (np.linspace(built[name].min(), built[name].max(), MAP_CELLS) for name in pair)
    at: dict[str, Any] = chosen | dict(zip(pair, np.meshgrid(x, y), strict=True))
    surface = LinearNDInterpolator(
        built[varied].to_numpy(), built["estimated_npv"].to_numpy() / 1e6, rescale=True
    )
    npv = surface(*(at[name] for name in varied)).round(3)
    held = [name for name in varied if name not in pair]
    shown = built[(built[held] == [chosen[name] for name in held]).all(axis=1)]
    contour = {
        "type": "contour",
        "x": x.tolist(),
        "y": y.tolist(),
        "z": np.where(np.isnan(npv), np.array(None), npv).tolist(),
        "colorscale": _COLOURS,
        "ncontours": 20,
        "line": {"width": 0.5, "color": "#ffffff"},
        "contours": {"showlabels": True, "labelfont": {"size": 11, "color": "#1c2733"}},
        "colorbar": {"title": {"text": charts.plain(unit), "side": "right"}, "thickness": 12},
        "hovertemplate": "%{x:,.4~g} and %{y:,.4~g}: %{z:,.1f} million<extra></extra>",
    }
    label = "Planned" + "".join(
        f", at a {SIZES[name][0].lower()} of {chosen[name]:g} {SIZES[name][1]}" for name in held
    )
    marks = [
        _marks(shown[pair[0]], shown[pair[1]], label),
        _marks([chosen[pair[0]]], [chosen[pair[1]]], "Chosen"),
    ]
    xaxis, yaxis = (
        charts.axis(_heading(name), range=[each[0], each[-1]])
        for name, each in zip(pair, (x, y), strict=True)
    )
    return charts.figure([contour, *marks], 400, xaxis=xaxis, yaxis=yaxis)


def _marks(x: Any, y: Any, name: str) -> dict[str, Any]:
    marker = (
        {"symbol": "star", "size": 17, "color": charts.ORANGE}
        if name == "Chosen"
        else {"size": 7, "color": "#1c2733"}
    )
    return {
        "x": list(map(float, x)),
        "y": list(map(float, y)),
        "name": charts.plain(name),
        "mode": "markers",
        "marker": marker | {"line": {"color": "#ffffff", "width": 1}},
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
