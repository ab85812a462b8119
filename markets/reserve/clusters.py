"""Random calls that come in clusters, and go with the imbalance price.

A store is not emptied by the mean call but by the bad day, on which long and dear calls follow each other. With a
record of calls they are resampled from it. Without one they come from a process with busy and quiet days.
"""

from collections import defaultdict
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR
from markets.headroom import SIGNS, Direction
from markets.reserve.activations import QUARTER_S, Activations, Statistics, mean_pause
from markets.synthetic import autocorrelated

LEAST_RECORD_S = 28 * DAY
"""A shorter record has too few clusters to resample."""
LEAST_ALIKE = 30
"""A situation that came less often is widened. In a handful of cases a call might never have ended."""

# Fitted to the German mFRR calls of 2019.
DAY_SPREAD, DAY_MEMORY = 0.85, 0.6
"""The logarithm of a day's rate of calls has this standard deviation, and this correlation with the day before."""
PRICE_PULL = 1.1
"""When a run of calls begins, the imbalance price is this many standard deviations out on its side, by rank."""

_PRICE_RANKS = (0.05, 0.25, 0.75, 0.95)
Situation = tuple[int, int, int, int]


def ranks(values: Floats) -> Floats:
    """Each value's place among all, between 0 and 1. Equal values share theirs."""
    ordered = np.sort(values)
    return np.asarray(
        (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / (2 * len(values))
    )


class _Recent:
    """What has been called of late, in classes."""

    def __init__(self, share: float, step_s: int) -> None:
        self._share, self._last, self._hours, self._days = share, 0, 0.0, share
        self._hours_kept, self._days_kept = 0.5 ** (step_s / (2 * HOUR)), 0.5 ** (step_s / (3 * DAY))

    def add(self, kind: int) -> None:
        """A kind is 0 for no call, or else the call's class of price with its direction's sign."""
        sign = (kind > 0) - (kind < 0)
        self._last = kind
        self._hours = self._hours_kept * self._hours + (1 - self._hours_kept) * sign
        self._days = self._days_kept * self._days + (1 - self._days_kept) * abs(sign)

    def situation(self, price_class: int) -> Situation:
        """The most telling part comes first."""
        hours = sum(abs(self._hours) > limit for limit in (0.03, 0.25, 0.55)) * (1 if self._hours > 0 else -1)
        days = (self._days > self._share / 2) + (self._days > 1.5 * self._share)
        return self._last, price_class, hours, days


def resampled(
    record: Activations,
    start: int,
    count: int,
    imbalance: tuple[Floats, Floats] | None,
    random: np.random.Generator,
) -> Activations:
    """Each period is one of the record's that came in a like situation.

    That is the last period's call with its class of price, the imbalance price, and how much was called in the
    last hours and in the last days. `imbalance` has the prices of the record's periods, and of those to draw.
    """
    classes = [np.zeros(len(record.signs), np.int64), np.zeros(count, np.int64)]
    if imbalance:
        classes = [np.digitize(ranks(each), _PRICE_RANKS) for each in imbalance]
    chain = _Chain(record, classes[0].tolist())
    chosen = chain.walk(classes[1].tolist(), chain.kept_starts(), random)
    signs = np.where(chosen < 0, 0, record.signs[chosen])
    return Activations(
        start, signs, record.prices[chosen] * np.abs(signs), record.sizes_mw[chosen], record.step_s
    )


class _Chain:
    """The record's periods, by the situation in which each came."""

    def __init__(self, record: Activations, price_classes: list[int]) -> None:
        self._signs, self._price_classes, self._kinds = record.signs, price_classes, _kinds(record).tolist()
        self._share, self._step_s = float(np.abs(record.signs).mean()), record.step_s
        self._alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
        recent = _Recent(self._share, self._step_s)
        for period, price_class in enumerate(price_classes):
            situation = recent.situation(price_class)
            for parts in range(len(situation) + 1):
                self._alike[situation[:parts]].append(period)
            recent.add(self._kinds[period])

    def walk(self, price_classes: list[int], kept: Mapping[int, float], random: np.random.Generator) -> Ints:
        """A period of the record for each class, or -1 where the start of a run was not kept."""
        recent, kind, chosen = _Recent(self._share, self._step_s), 0, []
        for price_class, (which, chance) in zip(
            price_classes, random.random((len(price_classes), 2)).tolist(), strict=True
        ):
            key: tuple[int, ...] = recent.situation(price_class)
            while key and len(self._alike[key]) < LEAST_ALIKE:
                key = key[:-1]
            period = self._alike[key][int(which * len(self._alike[key]))]
            before, kind = kind, self._kinds[period]
            if kind and before * kind <= 0 and chance > kept[1 if kind > 0 else -1]:
                period, kind = -1, 0
            chosen.append(period)
            recent.add(kind)
        return np.array(chosen, np.int64)

    def kept_starts(self) -> dict[int, float]:
        """For each sign, the share of starts to keep so that calls are as frequent as in the record.

        Real prices answer to the calls, and given ones cannot. Left alone, the chain would call twice as often.
        """
        kept, random = dict.fromkeys(SIGNS.values(), 1.0), np.random.default_rng(0)
        for pace in (1.5, 1.5, 1.5, 1.2, 1.0, 0.8, 0.6, 0.5):
            chosen = self.walk(self._price_classes, kept, random)
            for sign, share in kept.items():
                wanted, found = (
                    np.count_nonzero(each == sign) + 1
                    for each in (self._signs, self._signs[chosen[chosen >= 0]])
                )
                kept[sign] = min(1.0, share * (wanted / found) ** pace)
        return kept


def _kinds(record: Activations) -> Ints:
    kinds = np.zeros(len(record.signs), np.int64)
    for sign in SIGNS.values():
        called = record.signs == sign
        kinds[called] = sign * (1 + np.digitize(ranks(sign * record.prices[called]), (0.4, 0.7, 0.9)))
    return kinds


def on_busy_days(
    start: int,
    count: int,
    statistics: Mapping[Direction, Statistics],
    imbalance: Floats | None,
    random: np.random.Generator,
    step_s: int = QUARTER_S,
) -> Activations:
    """Random calls whose rate changes with the day and the imbalance price. A run that finds another waits."""
    calls = Activations(start, np.zeros(count, np.int64), np.zeros(count), step_s=step_s)
    mean_pause(statistics, step_s)
    due: list[tuple[int, Direction]] = []
    lengths = {name: each.run_h * HOUR / step_s for name, each in statistics.items()}
    for name, each in statistics.items():
        of_days, of_periods = random.spawn(2)
        days = autocorrelated(of_days, count * step_s // DAY + 1, DAY_MEMORY)
        weights = np.exp(DAY_SPREAD * days - DAY_SPREAD**2 / 2).repeat(DAY // step_s)[:count]
        if imbalance is not None:
            pull = np.exp(SIGNS[name] * PRICE_PULL * np.vectorize(NormalDist().inv_cdf)(ranks(imbalance)))
            weights *= pull / pull.mean()
        runs = of_periods.poisson(weights * each.share / lengths[name])
        due += [(period, name) for period in np.arange(count).repeat(runs).tolist()]
    free = 0
    for period, name in sorted(due):
        first = max(period, free)
        run = slice(first, first + int(random.geometric(1 / lengths[name])))
        calls.signs[run], calls.prices[run] = SIGNS[name], statistics[name].price_at(random.random(1))
        free = run.stop + 1
    return calls
