"""When the system calls reserve, and at what price: from a record, fitted to one, or drawn at random.

In each quarter hour the system calls one direction or none. Runs of calls and the pauses between them have
geometric lengths, and a run has one price, up to which the offers are called.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import simpy

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR
from cosim.base.errors import InputError
from cosim.series.timeseries import TimeSeries
from cosim.simulation.agenda import Process
from markets.reserve.products import CALL_S, SIGNS, Direction

_SHARES = (np.arange(1000) + 0.5) / 1000


@dataclass(frozen=True)
class Statistics:
    """Of the calls in one direction."""

    share: float
    run_h: float
    prices: tuple[float, ...]
    """Evenly spaced quantiles."""

    def price_at(self, shares: Floats) -> Floats:
        return np.asarray(np.interp(shares, np.linspace(0, 1, len(self.prices)), self.prices))

    def for_offer(self, direction: Direction, offer: float) -> tuple[float, float]:
        """The share of the time in which an energy offer is called, and the calls' mean price then."""
        prices = self.price_at(_SHARES)
        called = SIGNS[direction] * (prices - offer) >= 0
        return self.share * float(called.mean()), float(prices[called].mean()) if called.any() else offer


NEVER_CALLED = Statistics(0.0, CALL_S / HOUR, (0.0,))


@dataclass(frozen=True, eq=False)
class Activations:
    """For each quarter hour from `start`: the sign of the direction called, or 0, and the price."""

    start: int
    signs: Ints
    prices: Floats

    def reaching(self, direction: Direction, offer: float) -> Ints:
        """The quarter hours in which an energy offer is called."""
        sign = SIGNS[direction]
        return np.flatnonzero((self.signs == sign) & (sign * (self.prices - offer) >= 0))

    def statistics(self, direction: Direction) -> Statistics:
        called = self.signs == SIGNS[direction]
        if not called.any():
            return NEVER_CALLED
        runs = np.count_nonzero(np.diff(called, prepend=False) & called)
        quantiles = np.quantile(self.prices[called], np.linspace(0, 1, 201))
        return Statistics(
            float(called.mean()), float(called.sum() / runs * CALL_S / HOUR), tuple(quantiles.tolist())
        )


def recorded(
    start: int,
    end: int,
    called_mw: Mapping[Direction, TimeSeries],
    prices: Mapping[Direction, TimeSeries | float],
) -> Activations:
    """Where both directions were called, the larger counts. A price of 0 or none takes the median's place."""
    quarters = np.arange(start, end, CALL_S)
    signs = np.sign(
        sum(SIGNS[name] * np.abs(series.at(quarters)) for name, series in called_mw.items())
    ).astype(np.int64)
    result = np.zeros(len(quarters))
    for name in called_mw:
        source, called = prices[name], signs == SIGNS[name]
        values = (
            source.at(quarters[called]) if isinstance(source, TimeSeries) else np.full(called.sum(), source)
        )
        known = np.isfinite(values) & (values != 0)
        result[called] = np.where(known, values, np.median(values[known]) if known.any() else 0.0)
    return Activations(start, signs, result)


def drawn(
    start: int, end: int, statistics: Mapping[Direction, Statistics], random: np.random.Generator
) -> Activations:
    """A longer period begins with the same calls as a shorter one."""
    count = -(-(end - start) // CALL_S)
    signs, prices = np.zeros(count, np.int64), np.zeros(count)
    lengths = {name: each.run_h * HOUR / CALL_S for name, each in statistics.items()}
    rates = {name: each.share / lengths[name] for name, each in statistics.items() if each.share}
    if not rates:
        return Activations(start, signs, prices)
    pause = (1 - sum(each.share for each in statistics.values())) / sum(rates.values())
    if pause < 1:
        raise InputError(
            'markets.reserve: calls this frequent leave no pauses, so they cannot be drawn. Use calls = "replay".'
        )
    env = simpy.Environment()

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
    return Activations(start, signs, prices)
