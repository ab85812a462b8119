"""Chooses a plant's powers and duration for the best NPV without foresight.

A plan is many times quicker than a valuation, so the search runs on plans. But a plan overrates every design, and so
favours the dear ones. The best by its plan is therefore valued first, and the search goes on with all plans scaled
to what that design kept of its own. The most promising designs are then valued, and the best of them is chosen.
"""

import math
import sys
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.base.cautions import Caution
from cosim.base.errors import InputError
from cosim.results import run as results
from cosim.results.cash_flow import Appraised
from cosim.results.cautions import KNOWS_ALL, as_entries, at_limit
from cosim.results.run import Result
from cosim.results.stored import store
from cosim.results.value import ValueResult
from cosim.runs.sizing import Point, descend
from cosim.studies.driver import Workers
from cosim.valuation import driver
from cosim.valuation.designs import AS_PLANNED, Designs, Planned, plan_of

POWERS = {"discharge_mw", "charge_mw"}
COSTS = {
    "discharge_mw": ("investment_per_kw", "investment_per_kwh", "fixed_cost_per_kw_year"),
    "charge_mw": ("investment_per_charge_kw",),
    "duration_h": ("investment_per_kwh",),
}
"""The keys of `[finance]` that put a price on each size."""


def conduct(designs: Designs, out: Path | None, workers: Workers) -> Result:
    """Choose the best design, and return its plan with its appraisal. Each valuation gets a folder within `out`."""
    job = designs.given.job
    if out:
        results.claim(out, job.heading("size"), job.scenario_toml(designs.given.whole_period))
    search = DesignSearch(designs, out, workers)
    try:
        result = _result(search, search.choose())
    except InputError:
        if out:
            results.release_claim(out)
        raise
    if out:
        store(result, out)
    return result


class DesignSearch:
    """Looks for the best design, and keeps what it learns of each on the way."""

    def __init__(self, designs: Designs, out: Path | None, workers: Workers) -> None:
        self.designs, self._out, self._workers = designs, out, workers
        self.planned: dict[Point, Planned] = {}
        self.refused: dict[Point, str] = {}
        """The designs that cannot be built, and why."""
        self.valued: dict[Point, ValueResult] = {}
        self.kept = AS_PLANNED
        """The shares of a plan that a plant without foresight is taken to keep."""

    def choose(self) -> Point:
        first = self._best_by_plans()
        self._value(first)
        self.kept = self.planned[first].shares_kept(Appraised.of(self.valued[first].summary).life)
        self._best_by_plans()
        for point in sorted(self.planned, key=self._cost)[: self.designs.sizing.finalists]:
            if point not in self.valued:
                self._value(point)
        return max(self.valued, key=lambda point: self.valued[point].summary["finance"]["npv"])

    def _best_by_plans(self) -> Point:
        """Search for the design whose plan, scaled by `kept`, has the best NPV.

        It first tries the corners, and on a fine grid the points between them, which the report's map needs too.
        """
        steps = self.designs.steps
        is_fine = self.designs.count >= 10 * 3 ** len(steps)
        coarse = product(*((0, last // 2, last) if is_fine else (0, last) for last in steps))
        known = [self.designs.middle, *coarse, *self.planned]
        return descend(self._cost, steps, start=min(known, key=self._cost))

    def _cost(self, point: Point) -> float:
        """What the search minimises: the estimated NPV, negated. A design is planned when it is first asked for."""
        if point not in self.planned and point not in self.refused:
            try:
                jobs = self.designs.jobs(point)
            except InputError as error:
                self.refused[point] = str(error).removeprefix("--set: ")
            else:
                self._say(f"Plan {len(self.planned) + 1}", point)
                self.planned[point] = self.designs.planned(jobs)
        return -self.planned[point].npv(self.kept) if point in self.planned else math.inf

    def _value(self, point: Point) -> None:
        self._say("Valuing without foresight", point)
        out = self._out and self._out / self.folder(point)
        self.valued[point] = driver.conduct(self.designs.valuation(point), out, self._workers)
        self.valued[point].runs.clear()

    def folder(self, point: Point) -> str:
        return "designs/" + "-".join(f"{name}-{size:g}" for name, size in self.designs.sizes(point).items())

    def _say(self, what: str, point: Point) -> None:
        if self._workers.progress:
            sizes = (f"{name} = {size:g}" for name, size in self.designs.sizes(point).items())
            print(f"{what}: {', '.join(sizes)}", file=sys.stderr)


def _result(search: DesignSearch, best: Point) -> Result:
    designs, valued = search.designs, search.valued[best]
    result, sizes = plan_of(designs.jobs(best)[0]), designs.sizes(best)
    result.scenario, result.tables["candidates"] = valued.scenario, _candidates(search)
    result.summary |= {
        "command": "size",
        "sizes": sizes,
        "sizes_at_limit": [name for name, size in sizes.items() if designs.ranges[name].binds(size)],
        "candidates": len(search.planned),
        "grid_points": designs.count,
        "share_of_plan": search.kept.profit,
        "tables": list(result.tables),
        **{key: valued.summary[key] for key in ("profit_per_year", "period_years", "sheet", "finance")},
    }
    result.summary["cautions"] = as_entries([*_cautions(search, result.summary), *valued.cautions])
    return result


def _candidates(search: DesignSearch) -> pd.DataFrame:
    """A row for each design that was tried: the valued ones first, and those that cannot be built last."""
    rows: list[dict[str, Any]] = []
    for point, planned in search.planned.items():
        row: dict[str, Any] = search.designs.sizes(point) | {
            "investment": planned.finance.total_investment,
            "planned_npv": planned.npv(),
            "estimated_npv": planned.npv(search.kept),
        }
        if valued := search.valued.get(point):
            finance = valued.summary["finance"]
            row |= {
                "npv": finance["npv"],
                "irr": finance["irr"],
                "profit_per_year": valued.summary["profit_per_year"],
            }
            row["folder"] = valued.folder and search.folder(point)
        rows.append(row)
    rows += [{**search.designs.sizes(point), "refused": why} for point, why in search.refused.items()]
    figures = ["investment", "planned_npv", "estimated_npv", "npv", "irr", "profit_per_year"]
    table = pd.DataFrame(rows, columns=[*search.designs.ranges, *figures, "folder", "refused"])
    table = table.astype(dict.fromkeys(figures, "float") | {"folder": "string", "refused": "string"})
    return table.sort_values(["npv", "estimated_npv"], ascending=False, kind="stable", ignore_index=True)


def _cautions(search: DesignSearch, summary: Mapping[str, Any]) -> list[Caution]:
    finance, found = summary["finance"], []
    if finance["npv"] < 0:
        text = "No design that was tried repays its investment. The chosen one only loses the least."
        found.append(Caution("no_design_pays", text))
    for name in summary["sizes"]:
        if not any(finance[key] for key in COSTS[name]):
            text = f"A larger {name} costs nothing here, so the choice leans to it. Give finance.{COSTS[name][0]}."
            found.append(Caution("free_size", text))
    found += at_limit(summary)
    if summary["sizes"].keys() >= POWERS and POWERS & {*summary["sizes_at_limit"]}:
        text = (
            "Without a grid limit or an impact on prices, twice the plant earns twice as much. The ratio of the two "
            "powers then means more than their size, which runs to an end of its range."
        )
        found.append(Caution("size_at_limit", text))
    of_first = " of the first snapshot" * bool(search.designs.given.snapshots)
    text = f"The hours and the cash shown are a plan{of_first} that knows all prices. The NPV is from a valuation."
    return [*found, Caution(KNOWS_ALL.kind, text)]
