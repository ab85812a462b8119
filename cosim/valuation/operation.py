"""From runs to the years of operation that are appraised: their mean, or each in its order."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cosim.base.clock import DAY, Clock
from cosim.base.years import NEARLY_A_YEAR, anniversaries, years_in
from cosim.results.cash_flow import Operation
from cosim.results.run import Result
from cosim.scenario.finance import Finance

YEAR_S = 365.25 * DAY


class PricedYear(NamedTuple):
    """A year of the plant's life for which there are prices."""

    year_of_life: int
    snapshot: int
    period: Clock


def life_of(finance: Finance, runs: Sequence[Result], clocks: Sequence[Clock]) -> dict[int, Operation]:
    """The years that `finance` appraises, from a run for each snapshot."""
    if finance.years == "in_order":
        return _years_in_order(runs, clocks)
    years, totals = sum(map(years_in, clocks)), map(sum, zip(*map(_whole, runs), strict=True))
    return {1: Operation(*(total / years for total in totals))}


def priced_years(clocks: Sequence[Clock]) -> list[PricedYear]:
    """Each snapshot's years, counted from its start. A part year after whole ones is left out."""
    found: list[PricedYear] = []
    for place, clock in enumerate(clocks):
        edges = sorted({clock.start, *anniversaries(clock), clock.end})
        for start, end in pairwise(edges):
            period = replace(clock, start=start, end=end)
            if start == clock.start or years_in(period) >= NEARLY_A_YEAR:
                later = max(round((start - found[-1].period.start) / YEAR_S), 1) if found else 1
                found.append(PricedYear((found[-1].year_of_life if found else 0) + later, place, period))
    return found


def _years_in_order(runs: Sequence[Result], clocks: Sequence[Clock]) -> dict[int, Operation]:
    """The operation in each year of the plant's life that has prices. A part year is scaled to a whole one."""
    life = {}
    for year_of_life, place, period in priced_years(clocks):
        amounts = _within(runs[place], period, is_first=period.start == clocks[place].start)
        life[year_of_life] = Operation(*(each / years_in(period) for each in amounts))
    return life


def free_store(run: Result) -> float:
    """What its first filling gave a run, which no later year has."""
    return float(run.summary.get("free_store_worth", 0.0))


def _whole(run: Result) -> Operation:
    """The totals of a run. Its first filling counts as bought."""
    return Operation(run.profit - free_store(run), _paid(run) + free_store(run), run.summary["generated_mwh"])


def _within(run: Result, period: Clock, is_first: bool) -> Operation:
    """The same totals for a part of a run. Only the first part has the first filling."""
    edges = np.array([period.start, period.end], "datetime64[s]")
    series, ledger = (
        table[edges.searchsorted(table["time_utc"].to_numpy("datetime64[s]"), "right") == 1]
        for table in (run.timeseries, run.ledger)
    )
    free = free_store(run) if is_first else 0.0
    sent, all_sent = (float(each["power_mw"].clip(lower=0).sum()) for each in (series, run.timeseries))
    return Operation(
        float(series["cash"].sum()) - free,
        _paid(replace(run, timeseries=series, ledger=ledger)) + free,
        run.summary["generated_mwh"] * sent / all_sent if all_sent else 0.0,
    )


def _paid(run: Result) -> float:
    """What a run paid for power, fuel, starts and all else that the plant buys."""
    purchases, series = run.ledger[run.ledger["quantity"] < 0], run.timeseries
    if "real_time" in run.summary:
        # Much is bought only to be sold again. What the meter takes in counts, at the real-time price.
        traded = purchases["account"].isin(run.summary["real_time"]["energy_accounts"])
        power_mw, price = series["power_mw"], series.get("imbalance_price", series["real_time_price"])
    elif "intraday" in run.summary:
        # Likewise, at the day-ahead price.
        traded = purchases["account"].str.startswith(("day_ahead", "intraday_"))
        power_mw, price = series["scheduled_mw"] - series.get("called_mw", 0.0), series["day_ahead_price"]
    else:
        return -float(purchases["amount"].sum())
    taken_mwh = -power_mw.clip(upper=0) * run.summary["step_min"] / 60
    return float((taken_mwh * price).sum() - purchases["amount"][~traded].sum())
