"""The prices that a trader has heard from a real-time market, and what it expects from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY
from cosim.series.timeseries import TimeSeries
from markets.dispatching import PriceChain
from markets.real_time import chain
from markets.real_time.timetable import DispatchTimetable


class PriceHistory:
    """The real-time and day-ahead price of each interval from some months before the period; NaN until heard."""

    def __init__(self, timetable: DispatchTimetable) -> None:
        self._interval_s, clock = timetable.interval_s, timetable.clock
        self._first = timetable.interval_at(clock.start - (chain.HISTORY_DAYS + 3) * DAY)
        self._hours = chain.hours_of_day(np.arange(self._first, clock.end, self._interval_s), clock)
        self._prices, self._ahead = np.full((2, len(self._hours)), np.nan)
        self._heard = 0
        """How many intervals have begun."""
        self.known_s = 0
        """The time for which it knows prices."""

    def hear(self, results: Mapping[str, Any]) -> bool:
        """Note the prices in a message of the market. Returns whether it is of a new interval."""
        if (place := self._place(results["start"])) < self._heard:
            return False
        self._heard = place + 1
        if earlier := results.get("earlier_prices"):
            self.known_s += self._note(self._prices, place, earlier) * self._interval_s
        if (price := results["price"]) is not None:
            self._prices[place], self.known_s = price, self.known_s + self._interval_s
        if ahead := results.get("day_ahead_prices"):
            self._note(self._ahead, self._place(results["day_ahead_until"]), ahead)
        return True

    def recent(self, days: int) -> tuple[Floats, Floats]:
        """The known prices of the last days, and the age of each in days."""
        known = np.flatnonzero(np.isfinite(self._prices[: self._heard]))[-days * DAY // self._interval_s :]
        return self._prices[known], (self._heard - known) * self._interval_s / DAY

    def last(self, count: int) -> Floats:
        """The prices of so many intervals, up to the one that has begun."""
        return np.asarray(self._prices[self._heard - count : self._heard])

    def until(self, moment: int) -> TimeSeries:
        """The prices heard, with the last held until a later moment."""
        edges = np.append(self._first + self._interval_s * np.arange(self._heard), moment)
        return TimeSeries(edges, self._prices[: self._heard], "the published prices")

    def chain_over(self, starts: Ints, forecast_ahead: Floats) -> PriceChain | None:
        """The chain for the intervals at `starts`. The day-ahead forecast stands for prices that are not out yet."""
        past, places = slice(self._heard), self._place(starts)
        ahead = np.where(np.isnan(self._ahead[places]), forecast_ahead, self._ahead[places])
        if np.isfinite(ahead).any() and (
            found := self._around_day_ahead(without_gaps(ahead, starts), places)
        ):
            return found
        if (classes := chain.learn(self._prices[past], self._hours[past], self._interval_s)) is None:
            return None
        return PriceChain(np.tile(classes.means, (len(starts), 1)), classes.moves, self._hours[places])

    def _around_day_ahead(self, ahead: Floats, places: Ints) -> PriceChain | None:
        past = slice(max(0, self._heard - chain.HISTORY_DAYS * DAY // self._interval_s), self._heard)
        sizes = np.abs(self._ahead[past])
        if not (sizes > 0).any():
            return None
        base = chain.DIFFERENCE_BASE * np.nanmean(sizes)
        differences = (self._prices[past] - self._ahead[past]) / (sizes + base)
        classes = chain.learn(
            differences, self._hours[past], self._interval_s, chain.DIFFERENCE_HALF_LIFE_DAYS
        )
        if classes is None:
            return None
        prices = ahead[:, None] + np.outer(np.abs(ahead) + base, classes.means)
        return PriceChain(prices, classes.moves, self._hours[places])

    def _place(self, moment: Any) -> Any:
        return (moment - self._first) // self._interval_s

    @staticmethod
    def _note(into: Floats, end: int, values: list[float | None]) -> int:
        """Put values before a place, as far as there is room. Returns how many are known."""
        kept = np.array(values[-end:], dtype=float)
        into[end - len(kept) : end] = kept
        return int(np.isfinite(kept).sum())


def without_gaps(prices: Floats, starts: Ints) -> Floats:
    """The prices with each NaN replaced by the price of the day before, or failing that by their mean."""
    prices, mean = prices.copy(), np.nanmean(prices)
    a_day_before = starts.searchsorted(starts - DAY).tolist()
    for t in np.flatnonzero(np.isnan(prices)).tolist():
        prices[t] = prices[a_day_before[t]] if starts[t] - DAY >= starts[0] else mean
    return prices
