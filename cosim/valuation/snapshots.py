"""Prices of years that lie apart, such as 2030, 2035 and 2040. Each stretch is a snapshot, and runs by itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from operator import attrgetter
from typing import Any

import pandas as pd

from cosim.base import plugins
from cosim.base.clock import DAY, HOUR, Clock
from cosim.results.cautions import COUNTED, as_entries, merged
from cosim.results.run import Result
from cosim.scenario.inputs import Inputs
from cosim.scenario.schema import Scenario

_SUMMED = ("profit", "planned_profit", "generated_mwh", "consumed_mwh", "co2_t", "free_store_worth", *COUNTED)


def find_snapshots(scenario: Scenario, inputs: Inputs) -> dict[str, Clock]:
    """The stretches of prices in the scenario's period, by their years. Empty unless there are several."""
    world, time = plugins.find("worlds", scenario.world), scenario.time
    files = [
        inputs.series(key, source, "price")
        for key in (world.prices_key, *world.other_prices_keys)
        if (source := attrgetter(key)(scenario))
    ]
    if not any(each.long_gaps() for each in files):
        return {}
    period = time.span((min(each.span()[0] for each in files), max(each.span()[1] for each in files)))
    clocks = []
    for spans in product([period], *(each.stretches() for each in files)):
        starts, ends = zip(*spans, strict=True)
        if max(starts) < min(ends):
            clocks.append(Clock(max(starts), min(ends), HOUR, time.zone))
    labels = list(map(_years_of, clocks))
    if len(set(labels)) < len(labels):
        labels = [f"{each.local(each.start):%Y-%m-%d}" for each in clocks]
    return dict(zip(labels, clocks, strict=True)) if len(clocks) > 1 else {}


def year_of(moment: int, clock: Clock) -> int:
    """The calendar year that begins about then. A file in another zone may begin some hours before it."""
    return clock.local(moment + DAY).year


def _years_of(clock: Clock) -> str:
    first = year_of(clock.start, clock)
    last = clock.local(clock.end - DAY).year
    return f"{first}-{last}" if last > first else str(first)


def period_settings(scenario: Scenario, snapshots: Mapping[str, Clock]) -> dict[str, dict[str, Any]]:
    """For each snapshot: what ends the names of its runs, and the settings that confine a run to it."""
    if not snapshots:
        return {"": {}}
    periods = {label: scenario.time.with_ends(clock) for label, clock in snapshots.items()}
    return {f"-{label}": {"time.start": each.start, "time.end": each.end} for label, each in periods.items()}


def joined(runs: Sequence[Result]) -> Result:
    """The runs of one case as one, with what a valuation reads of it. Its other figures are the first run's."""
    if len(runs) == 1:
        return runs[0]
    summaries = [run.summary for run in runs]
    summary = summaries[0] | _sums(summaries, _SUMMED)
    for key in ("cash", "planned_cash"):
        accounts = dict.fromkeys(account for each in summaries for account in each[key])
        summary[key] = _sums([each[key] for each in summaries], list(accounts))
    if first := summary.get("real_time"):
        sums = _sums([each["real_time"] for each in summaries], ("dearest_cash", "day_ahead_gain"))
        share = sums["dearest_cash"] / summary["profit"] if summary["profit"] > 0 else None
        summary["real_time"] = sums | {"dearest_share": share, "energy_accounts": first["energy_accounts"]}
    grids = [each.get("grid", {}) for each in summaries]
    compared = all("cost" in each for each in grids)
    summary["grid"] = _sums(grids, ("cost", "profit_without_limits")) if compared else {}
    summary["cautions"] = as_entries(merged([run.cautions for run in runs], "snapshot"))
    timeseries = pd.concat([run.timeseries for run in runs], ignore_index=True)
    return replace(runs[0], summary=summary, timeseries=timeseries)


def _sums(tables: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> dict[str, Any]:
    present = [key for key in keys if any(key in each for each in tables)]
    return {key: sum(each.get(key) or 0 for each in tables) for key in present}
