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
from markets.reserve.activations import Activations, Statistics, mean_pause
from markets.reserve.products import CALL_S, SIGNS, Direction
from markets.synthetic import autocorrelated

QUARTERS_A_DAY = DAY // CALL_S
LEAST_RECORD = 28 * QUARTERS_A_DAY
"""A shorter record has too few clusters to resample."""
LEAST_ALIKE = 30
"""A situation that came less often is widened. In a handful of cases a call might never have ended."""

# Fitted to the German mFRR calls of 2019.
DAY_SPREAD, DAY_MEMORY = 0.85, 0.6
"""The logarithm of a day's rate of calls has this standard deviation, and this correlation with the day before."""
PRICE_PULL = 1.1
"""When a run of calls begins, the imbalance price is this many standard deviations out on its side, by rank."""

_PRICE_RANKS = (0.05, 0.25, 0.75, 0.95)
_HOURS_KEPT, _DAYS_KEPT = 0.5 ** (CALL_S / (2 * HOUR)), 0.5 ** (CALL_S / (3 * DAY))
Situation = tuple[int, int, int, int]


def ranks(values: Floats) -> Floats:
    """Each value's place among all, between 0 and 1. Equal values share theirs."""
    ordered = np.sort(values)
    return np.asarray(
        (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / (2 * len(values))
    )


class _Recent:
    """What has been called of late, in classes."""

    def __init__(self, share: float) -> None:
        self._share, self._last, self._hours, self._days = share, 0, 0.0, share

    def add(self, kind: int) -> None:
        """A kind is 0 for no call, or else the call's class of price with its direction's sign."""
        sign = (kind > 0) - (kind < 0)
        self._last = kind
        self._hours = _HOURS_KEPT * self._hours + (1 - _HOURS_KEPT) * sign
        self._days = _DAYS_KEPT * self._days + (1 - _DAYS_KEPT) * abs(sign)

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
    """Each quarter hour is one of the record's that came in a like situation.

    That is the last quarter hour's call with its class of price, the imbalance price, and how much was called in the
    last hours and in the last days. `imbalance` has the prices of the record's quarter hours, and of those to draw.
    """
    classes = [np.zeros(len(record.signs), np.int64), np.zeros(count, np.int64)]
    if imbalance:
        classes = [np.digitize(ranks(each), _PRICE_RANKS) for each in imbalance]
    chain = _Chain(record, classes[0].tolist())
    chosen = chain.walk(classes[1].tolist(), chain.kept_starts(), random)
    signs = np.where(chosen < 0, 0, record.signs[chosen])
    return Activations(start, signs, record.prices[chosen] * np.abs(signs), record.sizes_mw[chosen])


class _Chain:
    """The record's quarter hours, by the situation in which each came."""

    def __init__(self, record: Activations, price_classes: list[int]) -> None:
        self._signs, self._price_classes, self._kinds = record.signs, price_classes, _kinds(record).tolist()
        self._share = float(np.abs(record.signs).mean())
        self._alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
        recent = _Recent(self._share)
        for quarter, price_class in enumerate(price_classes):
            situation = recent.situation(price_class)
            for parts in range(len(situation) + 1):
                self._alike[situation[:parts]].append(quarter)
            recent.add(self._kinds[quarter])

    def walk(self, price_classes: list[int], kept: Mapping[int, float], random: np.random.Generator) -> Ints:
        """A quarter hour of the record for each class, or -1 where the start of a run was not kept."""
        recent, kind, chosen = _Recent(self._share), 0, []
        for price_class, (which, chance) in zip(
            price_classes, random.random((len(price_classes), 2)).tolist(), strict=True
        ):
            key: tuple[int, ...] = recent.situation(price_class)
            while key and len(self._alike[key]) < LEAST_ALIKE:
                key = key[:-1]
            quarter = self._alike[key][int(which * len(self._alike[key]))]
            before, kind = kind, self._kinds[quarter]
            if kind and before * kind <= 0 and chance > kept[1 if kind > 0 else -1]:
                quarter, kind = -1, 0
            chosen.append(quarter)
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
) -> Activations:
    """Runs fall due at a rate that changes with the day and the imbalance price. One that finds another waits."""
    calls = Activations(start, np.zeros(count, np.int64), np.zeros(count))
    mean_pause(statistics)
    due: list[tuple[int, Direction]] = []
    lengths = {name: each.run_h * HOUR / CALL_S for name, each in statistics.items()}
    for name, each in statistics.items():
        of_days, of_quarters = random.spawn(2)
        days = autocorrelated(of_days, count // QUARTERS_A_DAY + 1, DAY_MEMORY)
        weights = np.exp(DAY_SPREAD * days - DAY_SPREAD**2 / 2).repeat(QUARTERS_A_DAY)[:count]
        if imbalance is not None:
            pull = np.exp(SIGNS[name] * PRICE_PULL * np.vectorize(NormalDist().inv_cdf)(ranks(imbalance)))
            weights *= pull / pull.mean()
        runs = of_quarters.poisson(weights * each.share / lengths[name])
        due += [(quarter, name) for quarter in np.arange(count).repeat(runs).tolist()]
    free = 0
    for quarter, name in sorted(due):
        first = max(quarter, free)
        run = slice(first, first + int(random.geometric(1 / lengths[name])))
        calls.signs[run], calls.prices[run] = SIGNS[name], statistics[name].price_at(random.random(1))
        free = run.stop + 1
    return calls
