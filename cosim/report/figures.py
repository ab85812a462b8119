"""A chart's numbers in Plotly's binary form, and back to a figure for Python."""

import base64
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def packed(values: ArrayLike, kind: str = "f4") -> dict[str, str]:
    """Numbers in Plotly's binary form, which is compact and can hold NaN."""
    return {"dtype": kind, "bdata": base64.b64encode(np.asarray(values, dtype=f"<{kind}").tobytes()).decode()}


def as_figure(chart: Mapping[str, Any]) -> "Figure":
    """What `page.chart` was given, with arrays for its numbers and dates for its times."""
    from plotly.graph_objects import Figure

    chart = _unpacked(chart)
    data = [{"x": chart.get("x")} | trace for trace in chart["data"]]
    figure = Figure(data, chart["layout"] | {"template": "none"})
    if figure.layout.xaxis.type == "date":
        for trace in figure.data:
            trace.x = np.asarray(trace.x).astype("datetime64[ms]")
    if week := chart.get("week"):
        figure.update_xaxes(range=[week, str(np.datetime64(week) + np.timedelta64(7, "D"))])
    return figure


def _unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_unpacked, value))
    if not isinstance(value, dict):
        return value
    if "bdata" not in value:
        return {key: _unpacked(each) for key, each in value.items()}
    numbers = np.frombuffer(base64.b64decode(value["bdata"]), f"<{value['dtype']}")
    return numbers.reshape([int(size) for size in value.get("shape", "-1").split(",")])
