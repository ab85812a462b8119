"""A ridge regression from the last days to the hours of some days ahead, which forgets slowly.

Prices enter as asinh((price - median) / spread) of the recent past, so that spikes weigh little and a new level of
prices needs no new model (Uniejewski, Weron and Ziel 2018). It is fitted in three layers, each to what the one
before leaves over. So with no data it is the first, and each further layer counts as the data bear it out:

1. A rule: the mean of the last two weeks and of the same weekday in the last four.
2. Coefficients that all hours share, such as the effect of wind in an hour on the price in that hour.
3. Coefficients for each hour, on all the inputs.

It keeps only the sums that the fit needs, so its memory does not grow with the history.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from cosim.base.arrays import Floats

MAD_TO_DEVIATION = 1.4826
SHARED_PENALTY, HOURLY_PENALTY = 10.0, 15.0
PRICE_BLOCKS = 4
"""Of 24 inputs each: the last day, the day before, the last two weeks' mean and the next weekday's mean."""


class Scale(NamedTuple):
    median: float
    spread: float

    @classmethod
    def of(cls, values: Floats) -> "Scale":
        median = _median(values)
        deviations = np.abs(values - median)
        # A series that is mostly constant has no median deviation.
        spread = max(MAD_TO_DEVIATION * _median(deviations), 0.5 * float(deviations.sum()) / deviations.size)
        return cls(median, max(spread, 1e-6 * abs(median), 1e-9))

    def flatten(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh((values - self.median) / self.spread))

    def restore(self, flat: Floats) -> Floats:
        return np.asarray(self.median + self.spread * np.sinh(flat))


def _median(values: Floats) -> float:
    """The median of finite values. `np.median` gives the same, but takes several times as long on so few."""
    ordered = np.sort(values, axis=None)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


class Past:
    """What is known once a day is complete. The last row of each table is the latest.

    It works out once what several regressions need of it.
    """

    def __init__(self, values: Floats, drivers: Floats, weekday: int) -> None:
        """`values` is [day, hour]. `drivers` is [day, driver, hour], and reaches one day further."""
        self.values, self.drivers = values, drivers
        self.weekday_inputs = np.zeros(7)
        self.weekday_inputs[weekday] = 2.0
        self.usual = usual = _mean(values[-14:])
        weeks = [values[::-1][-ahead % 7 :: 7][:4] for ahead in range(7)]
        self.same_weekday = np.array([_mean(days) if len(days) else usual for days in weeks])
        """[days ahead modulo 7, hour]: that weekday's mean in the last four weeks."""
        self.price_blocks = np.array([values[-1], values[-2:][0], usual, self.same_weekday[1]])
        self._scales: dict[int, Scale] = {}

    def scale(self, recent_days: int) -> Scale:
        if recent_days not in self._scales:
            self._scales[recent_days] = Scale.of(self.values[-recent_days:])
        return self._scales[recent_days]


def _mean(rows: Floats) -> Floats:
    """The mean of the rows. `mean` gives the same, but takes several times as long on so few."""
    return np.asarray(np.add.reduce(rows) / len(rows))


class Example(NamedTuple):
    inputs: Floats
    rule: Floats
    """[day ahead, hour]: the first layer's forecast, flattened."""
    scale: Scale


class Regression:
    def __init__(self, days_ahead: range, drivers: int, recent_days: int, half_life_days: float) -> None:
        """`recent_days` set the median and the spread. An example's weight halves in `half_life_days`."""
        self._days_ahead, self._recent_days = days_ahead, recent_days
        self._weekdays_ahead = np.array(days_ahead) % 7
        self._kept = 0.5 ** (1 / half_life_days)
        self._shared = _shared_features(PRICE_BLOCKS + 2 * drivers)
        inputs, outputs = self._shared.shape[1], 24 * len(days_ahead)
        self._input_products, self._output_products = np.zeros((inputs, inputs)), np.zeros((inputs, outputs))
        self._coefficients = np.zeros((inputs, outputs))
        self._waiting: deque[Example] = deque(maxlen=days_ahead[-1])
        """The examples whose outcomes are not all known yet."""
        self._new_inputs: list[Floats] = []
        self._new_outputs: list[Floats] = []

    def add_day(self, past: Past) -> None:
        """Learn from the example that the latest day completes, and form the one that begins with it."""
        if len(self._waiting) == self._waiting.maxlen:
            inputs, rule, scale = self._waiting[0]
            self._new_inputs.append(inputs)
            self._new_outputs.append((scale.flatten(past.values[-len(self._days_ahead) :]) - rule).ravel())
        self._waiting.append(self._example(past))

    def break_off(self) -> None:
        """Drop the examples that wait for outcomes, after a gap in the series."""
        self._waiting.clear()

    def gather(self) -> None:
        """Add the new examples to the sums."""
        if count := len(self._new_inputs):
            inputs, weights = np.array(self._new_inputs), self._kept ** np.arange(count)[::-1, None]
            self._input_products = self._kept**count * self._input_products + (weights * inputs).T @ inputs
            self._output_products *= self._kept**count
            self._output_products += (weights * inputs).T @ np.array(self._new_outputs)
            self._new_inputs, self._new_outputs = [], []

    def fit(self) -> None:
        self.gather()
        shared, products = self._shared, self._input_products
        size, by_day = len(products), (len(products), len(self._days_ahead), 24)
        shared_products = (shared.transpose(0, 2, 1) @ products @ shared).sum(axis=0)
        shared_outputs = np.tensordot(shared, self._output_products.reshape(by_day), ([0, 1], [2, 0]))
        weights = np.linalg.solve(shared_products + SHARED_PENALTY * np.eye(shared.shape[2]), shared_outputs)
        common = (shared @ weights).transpose(1, 2, 0).reshape(size, -1)
        left_over = self._output_products - products @ common
        self._coefficients = common + np.linalg.solve(products + HOURLY_PENALTY * np.eye(size), left_over)

    def forecast(self) -> Floats:
        """[day ahead, hour], from the latest day."""
        inputs, rule, scale = self._waiting[-1]
        return scale.restore(rule + (inputs @ self._coefficients).reshape(rule.shape))

    def _example(self, past: Past) -> Example:
        scale = past.scale(self._recent_days)
        rule = scale.flatten((past.usual + past.same_weekday[self._weekdays_ahead]) / 2)
        blocks = scale.flatten(past.price_blocks).ravel()
        return Example(
            np.concatenate([blocks, self._driver_inputs(past.drivers), past.weekday_inputs]), rule, scale
        )

    def _driver_inputs(self, drivers: Floats) -> Floats:
        """Each driver on the last known day and on the next, against its recent mean. A gap counts as that mean."""
        inputs = np.zeros((drivers.shape[1], 2, 24))
        for n in range(len(inputs)):
            days = drivers[:, n]
            before, recent = days[:-1], days[-1 - self._recent_days : -1]
            if np.isfinite(days[-2:]).all() and (deviation := np.nanstd(before)) > 0:
                inputs[n] = (days[-2:] - np.nanmean(recent)) / deviation
        return inputs.ravel()


def _shared_features(blocks: int) -> Floats:
    """[hour, input, feature]: how the features whose coefficients all hours share are made of the inputs.

    They are each block's value in that hour and its mean, the last known hour as it fades, and the weekday.
    """
    hours = np.arange(24)
    features = np.zeros((24, 24 * blocks + 7, 2 * blocks + 2 + 7))
    for block in range(blocks):
        features[hours, 24 * block + hours, block] = 1.0
        features[:, 24 * block : 24 * (block + 1), blocks + block] = 1 / 24
    for place, fading_h in enumerate((2, 8), start=2 * blocks):
        features[:, 23, place] = np.exp(-hours / fading_h)
    features[:, -7:, -7:] = np.eye(7)
    return features
