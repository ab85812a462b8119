"""When the system calls reserve, and at what price: from a record, fitted to one, or drawn at random.

In each period, which is a quarter hour in Germany, the system calls one direction or none. Runs of calls and the pauses
between them have geometric lengths, and a run has one price, up to which the offers are called.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import simpy

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR
from cosim.base.errors import InputError
from cosim.series.timeseries import TimeSeries
from cosim.simulation.agenda import Process
from markets.headroom import SIGNS, Direction, Size

QUARTER_S = 900
_SHARES = (np.arange(1000) + 0.5) / 1000
_KEPT = np.linspace(0, 1, 201)
"""The quantiles that are kept of a record."""


def _quantiles(evenly_spaced: tuple[float, ...], shares: Floats) -> Floats:
    return np.asarray(np.interp(shares, np.linspace(0, 1, len(evenly_spaced)), evenly_spaced))


@dataclass(frozen=True)
class Statistics:
    """How often, for how long, at what prices and for how many MW the system calls in one direction."""

    share: float
    run_h: float
    prices: tuple[float, ...]
    """Evenly spaced quantiles."""
    sizes_mw: tuple[float, ...] = ()
    """The same of the MW called. Without any, a call is large enough for every offer."""

    def price_at(self, shares: Floats) -> Floats:
        return _quantiles(self.prices, shares)

    def called_part(self, size: Size) -> float:
        """The mean share of an offer that a call takes, if calls are cut to the system's."""
        if not self.sizes_mw:
            return 1.0
        return float(size.taken_mw(_quantiles(self.sizes_mw, _SHARES)).mean() / size.most_mw)

    def on_top_of(self, prices: Floats) -> "Statistics":
        """With its prices taken as premiums, each as likely to come with any of these prices."""
        sums = np.add.outer(_quantiles(self.prices, _KEPT), np.quantile(prices, _SHARES[12::25]))
        return replace(self, prices=tuple(np.quantile(sums, _KEPT).tolist()))

    def updated(self, own_days: float, seen: "Statistics", days: float) -> "Statistics":
        """With what was seen on some days. The share is weighted by days, and all else by the time called."""
        own, new = self.share * own_days, seen.share * days
        share, weight = (own + new) / (own_days + days), new / (own + new) if new else 0.0

        def mixed(old: tuple[float, ...], latest: tuple[float, ...]) -> tuple[float, ...]:
            if not (old and latest):
                return old or latest
            return tuple(
                ((1 - weight) * _quantiles(old, _KEPT) + weight * _quantiles(latest, _KEPT)).tolist()
            )

        run_h = (1 - weight) * self.run_h + weight * seen.run_h
        return Statistics(share, run_h, mixed(self.prices, seen.prices), mixed(self.sizes_mw, seen.sizes_mw))

    def for_offer(self, direction: Direction, offer: float) -> tuple[float, float]:
        """The share of the time in which an energy offer is called, and the calls' mean price then."""
        prices = self.price_at(_SHARES)
        called = SIGNS[direction] * (prices - offer) >= 0
        return self.share * float(called.mean()), float(prices[called].mean()) if called.any() else offer

    def best_offer(self, direction: Direction, break_even: float) -> float:
        """The energy price that gains most if it is paid as bid: a dearer one gains more, but is called less often."""
        sign = SIGNS[direction]
        dearest_first = np.sort(sign * self.price_at(_SHARES))[::-1]
        gains = (dearest_first - sign * break_even) * np.arange(1, len(dearest_first) + 1)
        return sign * dearest_first.item(gains.argmax()) if gains.max() > 0 else break_even


NEVER_CALLED = Statistics(0.0, QUARTER_S / HOUR, (0.0,))


@dataclass(frozen=True, eq=False)
class Activations:
    """For each period from `start`: the sign of the direction called, or 0, the price and the MW."""

    start: int
    signs: Ints
    prices: Floats
    sizes_mw: Floats = field(default_factory=lambda: np.zeros(0))
    """Infinite where they are not known, as when they are left out."""
    step_s: int = QUARTER_S

    def __post_init__(self) -> None:
        if not self.sizes_mw.size:
            object.__setattr__(self, "sizes_mw", np.full(len(self.signs), np.inf))

    @property
    def end(self) -> int:
        return self.start + self.step_s * len(self.signs)

    @property
    def starts(self) -> Ints:
        return np.arange(self.start, self.end, self.step_s)

    def between(self, start: int, end: int) -> "Activations":
        """The periods that lie wholly in a period."""
        first = max(0, -((self.start - start) // self.step_s))
        part = slice(first, max(first, (end - self.start) // self.step_s))
        first_start = self.start + first * self.step_s
        return Activations(first_start, self.signs[part], self.prices[part], self.sizes_mw[part], self.step_s)

    def last(self, seconds: int) -> "Activations":
        return self.between(self.end - seconds, self.end)

    def followed_by(self, later: "Activations") -> "Activations":
        """These periods and then the later ones, with any gap between the two closed."""
        signs, prices = np.append(self.signs, later.signs), np.append(self.prices, later.prices)
        return Activations(self.start, signs, prices, np.append(self.sizes_mw, later.sizes_mw), self.step_s)

    def drawn_by_run(
        self, values: Floats, quantiles: Mapping[Direction, tuple[float, ...]], random: np.random.Generator
    ) -> Floats:
        """Values for each period, with a fresh one for each run of calls in these directions."""
        run = np.cumsum(np.diff(self.signs, prepend=0) != 0)
        shares = random.random(run[-1] + 1)[run]
        for name, each in quantiles.items():
            values = np.where(self.signs == SIGNS[name], _quantiles(each, shares), values)
        return values

    def reaching(self, direction: Direction, offer: float) -> Ints:
        """The periods in which an energy offer is called."""
        sign = SIGNS[direction]
        return np.flatnonzero((self.signs == sign) & (sign * (self.prices - offer) >= 0))

    def statistics(self, direction: Direction) -> Statistics:
        called = self.signs == SIGNS[direction]
        if not called.any():
            return NEVER_CALLED
        runs = np.count_nonzero(np.diff(called, prepend=False) & called)
        prices, sizes_mw = (
            tuple(np.quantile(each[called], _KEPT).tolist()) if np.isfinite(each[called]).all() else ()
            for each in (self.prices, self.sizes_mw)
        )
        return Statistics(
            float(called.mean()), float(called.sum() / runs * self.step_s / HOUR), prices, sizes_mw
        )


def recorded(
    start: int,
    end: int,
    called_mw: Mapping[Direction, TimeSeries],
    prices: Mapping[Direction, TimeSeries | float],
    first_prices: Mapping[Direction, float] | None = None,
    step_s: int = QUARTER_S,
) -> Activations:
    """The calls that the files of MW and of prices record.

    Where both directions were called, the larger counts. The median takes the place of a price of 0 or none. With
    `first_prices` that is the median of the earlier calls only, and these stand in before there is one.
    """
    periods = np.arange(start, end, step_s)
    signs = np.sign(
        sum(SIGNS[name] * np.abs(series.at(periods)) for name, series in called_mw.items())
    ).astype(np.int64)
    result, sizes_mw = np.zeros(len(periods)), np.zeros(len(periods))
    for name in called_mw:
        source, called = prices[name], signs == SIGNS[name]
        values = (
            source.at(periods[called]) if isinstance(source, TimeSeries) else np.full(called.sum(), source)
        )
        known = np.isfinite(values) & (values != 0)
        median = np.median(values[known]) if known.any() else 0.0
        if first_prices:
            median = _medians_so_far(np.where(known, values, np.nan), first_prices[name])
        result[called] = np.where(known, values, median)
        sizes_mw[called] = np.abs(called_mw[name].at(periods[called]))
    return Activations(start, signs, result, sizes_mw, step_s)


def _medians_so_far(values: Floats, first: float) -> Floats:
    import pandas as pd

    return pd.Series(values).expanding().median().fillna(first).to_numpy()


def mean_pause(statistics: Mapping[Direction, Statistics], step_s: int) -> float:
    """The mean number of periods between two runs of calls. Statistics that leave no pause are refused."""
    rate = sum(each.share / (each.run_h * HOUR / step_s) for each in statistics.values())
    pause = (1 - sum(each.share for each in statistics.values())) / rate if rate else np.inf
    if pause < 1:
        raise InputError(
            'reserve calls this frequent leave no pauses, so they cannot be drawn. Use calls = "replay".'
        )
    return pause


def drawn(
    start: int,
    end: int,
    statistics: Mapping[Direction, Statistics],
    random: np.random.Generator,
    step_s: int = QUARTER_S,
) -> Activations:
    """Independent random calls with these statistics. A longer period begins with the same as a shorter one."""
    count = -(-(end - start) // step_s)
    signs, prices = np.zeros(count, np.int64), np.zeros(count)
    lengths = {name: each.run_h * HOUR / step_s for name, each in statistics.items()}
    rates = {name: each.share / lengths[name] for name, each in statistics.items() if each.share}
    if not rates:
        return Activations(start, signs, prices, step_s=step_s)
    pause, env = mean_pause(statistics, step_s), simpy.Environment()

    def arrivals() -> Process:
        first, *others = rates
        while True:
            yield env.timeout(int(random.geometric(1 / pause)))
            name = first if random.random() < rates[first] / sum(rates.values()) else others[0]
            length = int(random.geometric(1 / lengths[name]))
            run = slice(int(env.now), int(env.now) + length)
            signs[run], prices[run] = SIGNS[name], statistics[name].price_at(random.random(1))
            yield env.timeout(length)

    env.process(arrivals())
    env.run(until=count)
    return Activations(start, signs, prices, step_s=step_s)
