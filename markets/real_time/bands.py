"""Price bands: choosing the few prices that a day's bids may name, and the one that stands for a wanted limit."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from markets.real_time.chain import weighted_quantiles
from markets.real_time.dispatch import PriceBands


class BandLayout(NamedTuple):
    """Where one side's bands lie. With more or fewer bands than listed here, they are spread alike."""

    quantiles: tuple[float, ...]
    """Of the past prices."""
    shares_of_cap: tuple[float, ...]
    """For spikes, during which stored energy is worth far more than the past prices say."""


# These were chosen on New South Wales in 2024.
SALES = BandLayout((0.45, 0.62, 0.76, 0.87, 0.94, 0.98), (0.035, 0.15, 0.6))
PURCHASES = BandLayout((0.08, 0.2, 0.33, 0.48, 0.65, 0.82, 0.95), (0.03, 0.17))
HALF_LIFE_DAYS = 3
FIRST_BANDS = (0.0, 20.0, 35.0, 60.0, 100.0, 180.0)
"""Per MWh, in place of the quantiles for a day whose bands are due before a day's prices are known."""


class DayBands:
    """A limit between two bands takes the one that errs less, which turns at the mean of the prices between them."""

    def __init__(
        self,
        count: int,
        prices: Floats,
        age_days: Floats,
        price_range: tuple[float, float],
        money_scale: float,
    ) -> None:
        """From the past `prices`. Of the `count` on each side, one is kept for taking any price."""
        weights, is_known = 0.5 ** (age_days / HALF_LIFE_DAYS), age_days.max(initial=0) >= 1

        def bands(layout: BandLayout) -> Floats:
            high = (count - 1) * len(layout.shares_of_cap) // sum(map(len, layout))
            if is_known:
                usual = weighted_quantiles(prices, weights, _stretched(layout.quantiles, count - 1 - high))
            else:
                usual = money_scale * _stretched(FIRST_BANDS, count - 1 - high)
            every = np.append(usual, price_range[1] * _stretched(layout.shares_of_cap, high))
            return np.unique(every.round(2).clip(*price_range))

        sale, purchase = bands(SALES), bands(PURCHASES)
        self._sale: list[float] = sale.tolist()
        self._purchase: list[float] = purchase.tolist()
        self._sale_turns = _means_between(sale, sale.searchsorted(prices, "right"), prices, weights)[1:]
        self._purchase_turns = _means_between(purchase, purchase.searchsorted(prices), prices, weights)

    def declared(self, start: int) -> PriceBands:
        return PriceBands(start=start, sale=self._sale, purchase=self._purchase)

    def for_sale(self, wanted: float) -> float:
        return self._sale[bisect_left(self._sale_turns, wanted)]

    def for_purchase(self, wanted: float, lowest_sale: float) -> float | None:
        """One below the lowest sale. None if it is better not to bid."""
        count = min(bisect_right(self._purchase_turns, wanted), bisect_left(self._purchase, lowest_sale))
        return self._purchase[count - 1] if count else None


def _stretched(usual: Sequence[float], count: int) -> Floats:
    return np.interp(np.linspace(0, len(usual) - 1, count), range(len(usual)), usual)


def _means_between(bands: Floats, gaps: Ints, prices: Floats, weights: Floats) -> list[float]:
    """For each band, the mean of the prices in the gap below it, which `gaps` numbers alike.

    A gap that has seen no price takes its geometric middle, or the plain one if it reaches down to 0.
    """
    lower = np.append(bands[0], bands[:-1])
    middles = np.where(lower > 0, np.sqrt(np.abs(lower * bands)), (lower + bands) / 2)
    seen, sums = (np.bincount(gaps, each, len(bands) + 1)[:-1] for each in (weights, weights * prices))
    return list(np.divide(sums, seen, out=middles, where=seen > 0).round(6).tolist())
