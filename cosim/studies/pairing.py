"""Intervals for the differences in a study's profit that its seeds give none for."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from cosim.results.resampling import paired_half_width, why_unpaired

_NEEDED = ("status", "command", "start_utc", "end_utc", "zone", "currency", "weeks")
RunSummary = Mapping[str, Any]


def pair_by_weeks(summary: dict[str, Any], first_runs: Iterable[RunSummary]) -> None:
    """Add the missing intervals of points, lead and waterfall. `first_runs` has a summary for each point."""
    runs = [{key: run.get(key) for key in _NEEDED} for run in first_runs]
    for point, run in zip(summary["points"][1:], runs[1:], strict=True):
        _fill(point, "difference_ci95", [run], runs[:1])
    if lead := summary.get("lead"):
        _fill(lead, "ci95", [runs[lead["highest"]]], [runs[lead["next"]]])
    if steps := summary.get("waterfall"):
        count = len(runs) // len(steps)
        cases = [runs[start : start + count] for start in range(0, len(runs), count)]
        for step, case, before in zip(steps[1:], cases[1:], cases, strict=False):
            _fill(step, "step_ci95", case, before)


def _fill(row: dict[str, Any], key: str, runs: Sequence[RunSummary], others: Sequence[RunSummary]) -> None:
    """Set `row[key]` to the interval for the mean of some runs less that of others, unless the seeds gave one."""
    if row[key] or any(not each["weeks"] or why_unpaired(each, runs[0]) for each in (*runs, *others)):
        return
    one, other = (
        {"cash": np.mean([run["weeks"]["cash"] for run in group], axis=0), "days": runs[0]["weeks"]["days"]}
        for group in (runs, others)
    )
    if not math.isnan(half_width := paired_half_width(one, other)):
        row |= {key: half_width, "paired_by": "weeks"}
