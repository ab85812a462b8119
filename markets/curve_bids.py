"""From the curve that a plant would like to the bids that the rules allow."""

from itertools import pairwise
from typing import NamedTuple, Protocol

from markets.dispatching import Curve
from markets.orders import CurveStep

CENT = 0.01

CurveSide = dict[float | None, float]
"""One side of a curve: the MW at each limit, from the first to be accepted to the last. None takes any price."""


class CurveLimits(NamedTuple):
    """In the run's money."""

    floor: float
    cap: float
    steps: int


class Bands(Protocol):
    """The few prices that a day's bids may name. Each method gives the one that stands for a wanted limit."""

    def for_sale(self, wanted: float) -> float: ...

    def for_purchase(self, wanted: float, lowest_sale: float) -> float | None: ...


def bids_of(start: int, curve: Curve, limits: CurveLimits, bands: Bands | None) -> list[CurveStep]:
    """A curve's steps as bids that the market accepts apart, the purchases first."""
    power_mw = curve.power_mw
    steps = list(zip(curve.power_mw[:-1], curve.power_mw[1:], curve.limits, strict=True))
    sales: CurveSide = {None: power_mw[0]} if power_mw[0] > 0 else {}
    purchases: CurveSide = {None: power_mw[-1]} if power_mw[-1] < 0 else {}
    lowest_sale = limits.cap + CENT
    for lower, higher, wanted in steps:
        if higher > 0.0 and higher > lower:
            ask = bands.for_sale(wanted) if bands else min(max(round(wanted, 2), limits.floor), limits.cap)
            sales[ask] = sales.get(ask, 0.0) + higher - (lower if lower > 0.0 else 0.0)
            lowest_sale = ask if ask < lowest_sale else lowest_sale
    for lower, higher, wanted in reversed(steps):
        if lower < 0.0 and lower < higher:
            if bands:
                limit = bands.for_purchase(wanted, lowest_sale)
            else:
                limit = min(round(min(wanted, lowest_sale - CENT), 2), limits.cap)
            if limit is not None and limit >= limits.floor:
                purchases[limit] = purchases.get(limit, 0.0) + lower - (higher if higher < 0.0 else 0.0)
    while len(sales) + len(purchases) > limits.steps:
        _drop_a_step(max(sales, purchases, key=len))
    return [(start, mw, limit) for limit, mw in (*reversed(purchases.items()), *sales.items())]


def _drop_a_step(steps: CurveSide) -> None:
    """Add the smallest step but the first to the one before it."""
    before, smallest = min(pairwise(steps), key=lambda pair: abs(steps[pair[1]]))
    steps[before] += steps.pop(smallest)
