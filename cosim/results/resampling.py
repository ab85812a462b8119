"""How a profit, or the difference between two, could have come out with other weeks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.base.arrays import Floats, Ints
from cosim.base.streams import stream
from cosim.results.statistics import CONFIDENCE

DRAWS = 2000
SEASON_WEEKS = 3
"""A week is replaced by one at most this many weeks away."""
LEAST_DAYS = 28
"""Fewer days have too few weeks to draw from."""

_SATURDAY = 5

Weeks = Mapping[str, Sequence[float]]
"""A period week by week, as a summary can hold it: the `cash` of each, and its number of `days`."""


def cash_by_day(times: "pd.Series[pd.Timestamp]", cash: "pd.Series[float]", zone: str) -> "pd.Series[float]":
    """The cash of a run's steps, added up for each of the market's days."""
    return cash.groupby(times.dt.tz_convert(zone).dt.tz_localize(None).dt.normalize().rename("day")).sum()


def why_unpaired(one: Mapping[str, Any], other: Mapping[str, Any]) -> str | None:
    """What keeps the runs with these summaries from being compared week by week, if anything does."""
    if any(each["status"] != "complete" for each in (one, other)):
        return "one of them has failed"
    if "size" in (one["command"], other["command"]):
        return "a sizing may stand for more than its own days"
    unlike = [key for key in ("start_utc", "end_utc", "zone", "currency") if one[key] != other[key]]
    return f"their {unlike[0]} is {one[unlike[0]]} and {other[unlike[0]]}" if unlike else None


def weeks_of(times: "pd.Series[pd.Timestamp]", cash: "pd.Series[float]", zone: str) -> Weeks:
    daily = cash_by_day(times, cash, zone)
    week = _week_numbers(np.arange(len(daily)), daily.index[0].weekday() if len(daily) else 0)
    return {"cash": np.bincount(week, daily.to_numpy()).tolist(), "days": np.bincount(week).tolist()}


def paired_half_width(one: Weeks, other: Weeks) -> float:
    """Half the width of the confidence interval for the difference in total cash over one period. NaN if it is short.

    Whole weeks are drawn with replacement, the same for both, so whatever a week does to both alike cancels. Such
    draws vary too little where weeks are few, so the interval is widened to what Student's t gives for normal ones.
    """
    from scipy.special import ndtri, stdtrit

    days, differences = np.array(one["days"]), np.subtract(one["cash"], other["cash"])
    if days.sum() < LEAST_DAYS:
        return np.nan
    residuals = differences - days * differences.sum() / days.sum()  # The first and the last may be short.
    totals = stream(0, "paired weeks").choice(residuals, (DRAWS, len(days))).sum(axis=1)
    weeks, level = days.sum() / 7, (1 + CONFIDENCE) / 2
    widening = np.sqrt(weeks / (weeks - 1)) * stdtrit(weeks - 1, level) / ndtri(level)
    return float(np.quantile(np.abs(totals), CONFIDENCE) * widening)


def _week_numbers(days: Ints, first_weekday: int) -> Ints:
    """Weeks begin on Saturday, so that a weekend's charging stays with the working days that it serves."""
    week = (days + first_weekday - _SATURDAY) // 7
    return np.asarray(week - week[:1])


def resampled_totals(daily: Floats, first_weekday: int, random: np.random.Generator) -> Floats:
    """Draws of the whole period's cash, each as if all its years were like one resampled year.

    A draw takes one year of the period, so that years which differ are not averaged away, and replaces each of
    its weeks by a week nearby. The year's ends are joined, which makes every day equally likely.
    """
    years = np.array_split(np.arange(len(daily)), max(1, len(daily) // 365))
    totals = []
    for days in years:
        week = _week_numbers(days, first_weekday)
        shifts = range(-SEASON_WEEKS, SEASON_WEEKS + 1)
        cash = np.array([np.bincount(week, np.roll(daily[days], 7 * shift)) for shift in shifts])
        chosen = random.integers(len(shifts), size=(-(-DRAWS // len(years)), cash.shape[1]))
        totals.append(np.take_along_axis(cash, chosen, axis=0).sum(axis=1) * len(daily) / len(days))
    return np.concatenate(totals)
