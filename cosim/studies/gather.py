"""From the stored runs to a study's table and summary."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cosim.base.cautions import Caution
from cosim.base.errors import did_you_mean
from cosim.results import statistics
from cosim.results.cautions import as_entries, cautions_of, merged
from cosim.results.study import StudyResult, study_cautions
from cosim.scenario.inheritance import leaves
from cosim.scenario.provenance import is_of_dormant_keys, is_within, unused_cautions
from cosim.scenario.schema import FORMAT_VERSION
from cosim.studies.file import ReportSettings
from cosim.studies.folder import Folder
from cosim.studies.loading import CASE, Study, as_text, override_notes
from cosim.studies.pairing import pair_by_weeks
from cosim.studies.points import Points

NPV = "finance.npv"
_NOT_FIGURES = ("format_version", "name", "description", "inputs", "versions", "tables", "believes")
TIMINGS = ("runtime_s", "solve_s", "mean_solve_s")
"""The figures that differ between two runs with the very same results."""
_NOT_RESULTS = (*TIMINGS, "largest_gap", "estimated_parameters")


def figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A run's summary as one row, with nested figures named by dots."""
    row = {
        ".".join(key): value
        for key, value in leaves(summary)
        if key[0] not in _NOT_FIGURES and not isinstance(value, list | dict)
    }
    return row | {
        "synthetic_inputs": "; ".join(summary["synthetic_inputs"]),
        "estimated_parameters": len(summary["estimated_parameters"]),
    }


def gather(study: Study, points: Points, folder: Folder, reused: int, of_reuse: list[Caution]) -> StudyResult:
    """Read the stored runs into a table, and summarise it."""
    runs, versions, cautions = _table(points, folder)
    report, notes = _without_unknown_figures(_with_appraisal(study.file.report, runs), runs)
    counts = Counter(runs["status"])
    if len(points.currencies) > 1:
        notes.append(
            f"The points are in different currencies ({', '.join(points.currencies)}), not converted."
        )
    common = {"scenario": study.common.scenario} | study.common.values | study.overrides.values
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "status": "complete" if counts["complete"] == len(runs) else "failed",
        "name": study.name,
        "description": study.file.description,
        "command": "study",
        "period": min(points.periods) if len(points.periods) == 1 else None,
        "runs": len(runs),
        "failed": counts["failed"],
        "missing": counts["missing"],
        "reused": reused,
        "seeds": len(points.seeds),
        "axes": {name: list(levels) for name, levels in study.axes.items()},
        "set": {key: as_text(value) for key, value in common.items()},
        "currency": " or ".join(points.currencies),
        "synthetic_inputs": list(points.synthetic),
        "estimated_parameters": sorted(points.estimated),
        "notes": [*override_notes(study), *notes],
        "report": report.model_dump(),
    }
    of_runs = merged([[each for each in run if not is_of_dormant_keys(each)] for run in cautions])
    unused = unused_cautions(points.unused) + _idle_axes(study, points, runs)
    summary["cautions"] = as_entries(study_cautions(summary, runs, of_reuse + unused + of_runs))
    result = StudyResult(summary, runs)
    table = result.statistics()
    summary["points"] = [
        {"at": point.labels, **row} for point, row in zip(points.all, _records(table), strict=True)
    ]
    if report.waterfall:
        values = statistics.cube(runs, summary["axes"], report.figure)
        summary["waterfall"] = _records(statistics.steps(values, summary["axes"][CASE]))
    if lead := statistics.lead(statistics.cube(runs, summary["axes"], report.figure)):
        summary["lead"] = _records(pd.DataFrame([lead]))[0]
    if report.figure == "profit" and len(points.all) > 1:
        pair_by_weeks(summary, (folder.read(point.fingerprint, points.seeds[0]) for point in points.all))
    summary |= {"inputs": points.files, "sources": points.estimated, "versions": versions}
    return result


def _idle_axes(study: Study, points: Points, runs: pd.DataFrame) -> list[Caution]:
    """A caution for each axis along which no figure changes, unless its key is known to be unused."""
    complete = runs[runs["status"] == "complete"]
    numbers = [
        name for name in runs.select_dtypes("number") if name not in (*study.axes, "seed", *_NOT_RESULTS)
    ]
    found = []
    for name, levels in study.axes.items():
        if len(levels) < 2 or any(is_within(key, name) for key in points.unused):
            continue
        along = complete.groupby([*(each for each in study.axes if each != name), "seed"], sort=False)[
            numbers
        ]
        if along.size().max() > 1 and (along.nunique(dropna=False) <= 1).all(axis=None):
            text = (
                f"{name}: this axis changed nothing, as all its values give the same figures. "
                "Either it does not bind in this period, or another setting overrides it. Try values further apart."
            )
            found.append(Caution("unused_setting", text))
    return found


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return list(json.loads(json.dumps(rows)))


def _table(points: Points, folder: Folder) -> tuple[pd.DataFrame, dict[str, str], list[list[Caution]]]:
    """A row for each point and seed, in that order. A failed run has no figures, as they would end early."""
    columns: dict[str, list[Any]] = {}
    versions: dict[str, set[str]] = defaultdict(set)
    cautions = []
    count = 0
    for point in points.all:
        for seed in points.seeds:
            summary = folder.read(point.fingerprint, seed)
            row = point.labels | {"seed": seed, "status": summary["status"], "error": summary.get("error")}
            row |= {"profit": None, "scenario_file": folder.scenario_file(point.fingerprint)}
            if summary["status"] == "complete":
                row = row | figures(summary) | point.labels
                cautions.append(cautions_of(summary))
                for package, version in summary["versions"].items():
                    versions[package].add(version)
            columns |= {name: [None] * count for name in row if name not in columns}
            for name, values in columns.items():
                values.append(row.get(name))
            count += 1
    columns["scenario_file"] = columns.pop("scenario_file")
    runs = pd.DataFrame({name: _column(values) for name, values in columns.items()})
    runs["error"] = runs["error"].astype("string")
    cash = [name for name in runs if str(name).startswith(("cash.", "planned_cash."))]
    complete = runs["status"] == "complete"
    runs.loc[complete, cash] = runs.loc[complete, cash].fillna(0.0)  # an account without entries
    return runs, {package: ", ".join(sorted(found)) for package, found in versions.items()}, cautions


def _column(values: list[Any]) -> "pd.Series[Any]":
    if any(isinstance(value, str) for value in values):
        return pd.Series([value if value is None else str(value) for value in values])
    return pd.Series(values, dtype=float if None in values else None)


def _with_appraisal(report: ReportSettings, runs: pd.DataFrame) -> ReportSettings:
    """Unless the study names a main figure, that is the NPV if all points have one."""
    complete = runs[runs["status"] == "complete"]
    if "figure" in report.model_fields_set or NPV not in runs or complete[NPV].isna().any():
        return report
    further = report.figures or ["profit_per_year", "finance.investment", "finance.irr"]
    return report.model_copy(update={"figure": NPV, "label": report.label or "NPV", "figures": further})


def _without_unknown_figures(report: ReportSettings, runs: pd.DataFrame) -> tuple[ReportSettings, list[str]]:
    """The report's settings without the figures that no run has, and a note on each of those."""
    known = list(map(str, runs.select_dtypes(["number", "bool"]).columns))
    scatter = [report.scatter.x, report.scatter.y or report.figure] if report.scatter else []
    unknown = [
        name for name in dict.fromkeys([report.figure, *report.figures, *scatter]) if name not in known
    ]
    changes: dict[str, Any] = {"figures": [name for name in report.figures if name in known]}
    if report.figure in unknown:
        changes |= {"figure": "profit", "label": None, "unit": None}
    if set(scatter) & set(unknown):
        changes["scatter"] = None
    notes = [f"report: no run has a figure '{name}'. {did_you_mean(name, known)}" for name in unknown]
    return report.model_copy(update=changes), notes if (runs["status"] == "complete").any() else []
