"""How a year's profit could have come out with other weeks of the same seasons."""

import numpy as np

from cosim.base.arrays import Floats

DRAWS = 2000
SEASON_WEEKS = 3
"""A week is replaced by one at most this many weeks away."""
LEAST_DAYS = 28
"""Fewer days have too few weeks to draw from."""

_SATURDAY = 5


def resampled_totals(daily: Floats, first_weekday: int, random: np.random.Generator) -> Floats:
    """Draws of the whole period's cash, each as if all its years were like one resampled year.

    A draw takes one year of the period, so that years which differ are not averaged away, and replaces each of
    its weeks by a week nearby. The year's ends are joined, which makes every day equally likely. Weeks begin on
    Saturday, so that a weekend's charging stays with the working days that it serves.
    """
    years = np.array_split(np.arange(len(daily)), max(1, len(daily) // 365))
    totals = []
    for days in years:
        week = (days + first_weekday - _SATURDAY) // 7
        week -= week[0]
        shifts = range(-SEASON_WEEKS, SEASON_WEEKS + 1)
        cash = np.array([np.bincount(week, np.roll(daily[days], 7 * shift)) for shift in shifts])
        chosen = random.integers(len(shifts), size=(-(-DRAWS // len(years)), cash.shape[1]))
        totals.append(np.take_along_axis(cash, chosen, axis=0).sum(axis=1) * len(daily) / len(days))
    return np.concatenate(totals)
