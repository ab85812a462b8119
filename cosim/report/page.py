"""The parts of a report, and the page that holds them. All text is escaped here, so it stays text."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from typing import Any, NewType
from urllib.parse import quote

Html = NewType("Html", str)

_DRAW = """
for (const source of document.querySelectorAll("script.chart")) {
  const {data, layout, x} = JSON.parse(source.textContent);
  const config = {responsive: true, displaylogo: false, modeBarButtonsToRemove: ["sendChartToCloud"]};
  Plotly.newPlot(source.previousElementSibling, data.map(trace => ({x, ...trace})), layout, config);
}
"""


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    parts: Sequence[Html]


def number(value: float | None, unit: str = "", digits: int | None = None) -> str:
    """A figure for reading: whole with thousands marks, or with two decimals if it is small."""
    if value is None or value != value:
        return "n/a"
    digits = (0 if abs(value) >= 100 or value == round(value) else 2) if digits is None else digits
    return f"{round(value, digits) + 0.0:,.{digits}f} {unit}".strip()


def digits_for(values: Iterable[float]) -> int:
    """The decimals for amounts of money that are read together."""
    return 0 if max(map(abs, values), default=0) >= 100 else 2


def percent(part: float, whole: float, signed: bool = False) -> str:
    return f"{100 * part / abs(whole) + 0.0:{'+' if signed else ''}.1f} %" if abs(whole) > 1e-9 else "n/a"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], words: bool = False) -> Html:
    """An HTML table. Columns after the first are aligned right, unless they hold `words`."""

    def row(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return Html(
        f'<table class="{"words" if words else ""}">{row(header, "th") if header else ""}{body}</table>'
    )


def folded(label: str, content: Html) -> Html:
    return Html(f"<details><summary>{escape(label)}</summary>{content}</details>")


def link(label: str, path: str) -> Html:
    """To a file beside the page."""
    return Html(f'<p><a href="./{quote(path)}">{escape(label)}</a></p>')


def verbatim(text: str) -> Html:
    return Html(f"<pre>{escape(text)}</pre>")


def chart(figure: Mapping[str, Any]) -> Html:
    """A Plotly figure: `data`, `layout`, and an `x` for the traces that have none of their own."""
    source = json.dumps(figure, allow_nan=False).replace("<", "\\u003c")
    height = int(figure["layout"]["height"])
    return Html(
        f'<div style="height:{height}px"></div><script class="chart" type="application/json">{source}</script>'
    )


def page(
    title: str,
    subtitle: str,
    cautions: Sequence[str],
    tiles: Sequence[tuple[str, str]],
    sections: Sequence[Section],
    failed: bool = False,
    lead: str = "",
) -> str:
    """A self-contained HTML page. The tiles come first, unless the work `failed`: then the first caution does.

    A `lead` is the answer in a sentence. It comes before the tiles, and has the cautions right under it.
    """
    from plotly.offline import get_plotlyjs

    def box(kind: str, contents: Iterable[str]) -> str:
        inside = "".join(f"<div>{each}</div>" for each in contents)
        return f'<div class="{kind}">{inside}</div>' if inside else ""

    parts = [f"<h1>{escape(title)}</h1><p>{escape(subtitle)}</p>"]
    if failed:
        parts.append(f'<p class="caution failed">{escape(cautions[0])}</p>')
    sentence = escape(lead).replace(" %", "&nbsp;%")
    figures = box("tiles", (f"{escape(name)}<b>{escape(text)}</b>" for name, text in tiles))
    warnings = box("caution", map(escape, cautions[failed:]))
    parts += [f'<p class="lead">{sentence}</p>', warnings, figures] if lead else [figures, warnings]
    parts += [
        f"<section><h2>{escape(s.title)}</h2><p>{escape(s.text)}</p>{''.join(s.parts)}</section>"
        for s in sections
    ]
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n<body><main>{''.join(parts)}</main>\n"
        f"<script>{get_plotlyjs()}</script>\n<script>{_DRAW}</script></body></html>\n"
    )
