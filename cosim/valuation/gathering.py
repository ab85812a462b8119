"""From a valuation's stored runs to its result."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import pandas as pd

from cosim.base.cautions import Caution
from cosim.base.clock import stamp
from cosim.results.cautions import as_entries
from cosim.results.run import Result
from cosim.results.value import ValueResult
from cosim.runs.inherited_costs import cost_cautions
from cosim.runs.loading import bundled_base
from cosim.runs.runner import describe
from cosim.scenario import toml_files
from cosim.studies.folder import WholeRuns
from cosim.studies.loading import CASE
from cosim.valuation import figures
from cosim.valuation.cases import PERFECT, RESULT
from cosim.valuation.cautions import value_cautions
from cosim.valuation.preparing import Valuation
from cosim.valuation.snapshots import joined

_AS_IN_THE_RUN = (
    "engine",
    "cash",
    "generated_mwh",
    "consumed_mwh",
    "co2_t",
    "estimated_parameters",
    "versions",
)
_IF_IN_THE_RUN = (
    "grid",
    "rules",
    "second_hand_rules",
    "real_time",
    "exchange_rate",
    "inherited_currency",
    "believes",
)


def gather(
    valuation: Valuation, folder: WholeRuns, seed: int, stop: BaseException | None = None
) -> ValueResult:
    """Read the stored runs. Unless all are complete there are no figures, as they would not compare."""
    job, snapshots, period, cases = valuation.job, valuation.snapshots, valuation.whole_period, []
    runs: dict[str, Result] = {}
    for point in valuation.points.all:
        name, run = str(point.labels[CASE]), folder.read(point.fingerprint, seed)
        place = folder.run_folder(point.fingerprint, seed)
        kept = (folder.path / place / "summary.json").exists()
        cases.append(
            {
                "name": name,
                "status": run["status"],
                "error": run.get("error"),
                "folder": place if kept else None,
            }
        )
        if run["status"] == "complete":
            runs[name] = folder.whole_run(point.fingerprint, seed)
    written = toml_files.plain(job.scenario)
    summary: dict[str, Any] = job.heading("run") | {
        "command": "value",
        "seed": seed,
        "extends": bundled_base(valuation.source),
        "forecast": written["forecast"]["model"],
        "bids": written["controller"].get("bids", "quantities"),
        "storage_only": job.world.storage_only,
        "cases": cases,
    }
    if snapshots:
        summary["end_utc"] = stamp(period.end)
        summary["snapshots"] = [
            {"name": name, "start_utc": stamp(each.start), "end_utc": stamp(each.end)}
            for name, each in snapshots.items()
        ]
    if len(runs) < len(cases):
        error = describe(stop) if stop else _first_failure(cases)
        summary |= {"status": "failed", "error": error, "profit": None, "perfect_profit": None, "years": []}
        text = f"This valuation has no result. {error} Its command, with this folder as --out, does the rest."
        summary["cautions"] = as_entries([Caution("failed", text)])
        return ValueResult(
            summary,
            pd.DataFrame(columns=["day", "profit", "perfect_profit"]),
            job.scenario_toml(period),
            runs,
        )
    days = _add_figures(summary, valuation, runs)
    summary["inputs"] = job.inputs.hashes
    return ValueResult(summary, days, job.scenario_toml(period), runs, inputs=dict(job.inputs.copies))


def _add_figures(summary: dict[str, Any], valuation: Valuation, stored: Mapping[str, Result]) -> pd.DataFrame:
    """Complete the summary, and return the cash of each day."""
    job, clocks, scenario = valuation.job, valuation.clocks, valuation.job.scenario
    comparison = valuation.comparison
    parts = {case: [stored[case + ending] for ending in valuation.periods] for case in comparison.cases}
    runs = {case: joined(each) for case, each in parts.items()}
    days = figures.daily_cash(runs, job.world.clock.zone)
    summary |= figures.profit_figures(runs, days, clocks, summary["seed"])
    summary["waterfall"] = figures.waterfall(runs, comparison.stages)
    summary["hindrances"] = [
        {"label": after["step"], "cost": before["profit"] - after["profit"]}
        for before, after in pairwise(summary["waterfall"])
        if after["step"] in comparison.hindrances
    ]
    summary["markets"] = figures.waterfall(runs, comparison.markets)
    summary["sheet"] = sheet = job.world.sheet(scenario)
    if finance := scenario.finance and scenario.finance.for_sheet(sheet):
        for key, case in (("finance", RESULT), ("perfect_finance", PERFECT)):
            summary[key] = figures.finance_figures(
                finance, parts[case], clocks, sheet["discharge_mw"], job.world.storage_only
            )
    summary["cautions"] = as_entries(
        cost_cautions(scenario, sheet) + value_cautions(summary, runs, clocks, valuation.unused)
    )
    summary |= {key: runs[RESULT].summary[key] for key in _AS_IN_THE_RUN}
    summary |= {key: runs[RESULT].summary[key] for key in _IF_IN_THE_RUN if runs[RESULT].summary.get(key)}
    return days


def _first_failure(cases: list[dict[str, Any]]) -> str:
    case = next(case for case in cases if case["status"] != "complete")
    return f"The run '{case['name']}' failed: {case['error']}"
