"""A consumer's time-varying tariff: every MWh is billed at the price of its time."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cosim.base.arrays import Floats
from cosim.base.clock import DAY, HOUR, Clock
from cosim.base.dormancy import Needs
from cosim.base.settings import Money, Settings, SignedMoney
from cosim.series.source import SeriesSource
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Message
from markets.fees import NO_FEES, Fee, Fees
from markets.market import Metered

ACCOUNT = "electricity"
SYNTHETIC_MEAN, SYNTHETIC_RANGE = 130.0, 150.0
"""Per MWh, as in Atabay (2018), section 5.1.2."""
SHAPES = {
    "typical": ((3.5, 2.2, -0.35), (8.5, 1.9, 0.8), (13.5, 3.0, 0.25), (19.0, 2.4, 0.8)),
    "untypical": ((4.0, 2.5, -0.15), (13.5, 2.3, -1.0), (20.5, 2.0, 0.55)),
}
"""Bumps in the day's price: hour, width and height."""


class TariffSettings(Settings):
    prices: SeriesSource | None = Field(default=None, examples=["prices.csv"])
    """A file of prices, per MWh unless it says otherwise. Default: a synthetic day, again and again."""
    day: Annotated[Literal["typical", "untypical"], Needs.without("prices")] = "typical"
    """The synthetic day: peaks in the morning and the evening, or a trough at noon."""
    daily_mean: SignedMoney | None = Field(default=None, examples=[130])
    """Shift each day's prices to this mean per MWh. Default: a file's stay as they are."""
    daily_range: Money | None = Field(default=None, examples=[150])
    """Stretch each day's prices until the highest and the lowest differ by this."""
    surcharge: SignedMoney = 0
    """Grid fees and levies, added last to the price of each MWh."""

    @property
    def fees(self) -> Fees:
        return Fees.of(Fee(ACCOUNT, "consumed", self.surcharge))

    def shaped(self, prices: TimeSeries, clock: Clock, money_scale: float = 1.0) -> TimeSeries:
        """The tariff that these settings make of some prices, before the surcharge. Days follow the clock's zone."""
        mean, spread, values = self.daily_mean, self.daily_range, prices.values.copy()
        if prices.synthetic:
            mean = SYNTHETIC_MEAN * money_scale if mean is None else mean
            spread = SYNTHETIC_RANGE * money_scale if spread is None else spread
        if mean is not None or spread is not None:
            days = (prices.edges[:-1] + clock.utc_offsets(prices.edges[:-1])) // DAY
            seconds = np.diff(prices.edges)
            for first, last in pairwise([0, *(np.flatnonzero(np.diff(days)) + 1), len(days)]):
                known = first + np.flatnonzero(~np.isnan(values[first:last]))
                if known.size:
                    own_mean = np.average(values[known], weights=seconds[known])
                    own_spread = np.ptp(values[known])
                    stretch = spread / own_spread if spread is not None and own_spread else 1.0
                    deviations = (values[known] - own_mean) * stretch
                    values[known] = (own_mean if mean is None else mean) + deviations
        return replace(prices, values=values)


def synthetic_shape(day: str, clock: Clock) -> TimeSeries:
    """The shape of the synthetic day, hourly, for the period's days and the week before. `shaped` scales it."""
    first, last = clock.days()[0] - timedelta(days=7), clock.days()[-1] + timedelta(days=1)
    edges = np.arange(clock.at(first), clock.at(last) + HOUR, HOUR)
    hours = (edges[:-1] + clock.utc_offsets(edges[:-1])) % DAY / HOUR + 0.5
    bumps = [height * np.exp(-0.5 * ((hours - hour) / width) ** 2) for hour, width, height in SHAPES[day]]
    return TimeSeries(edges, np.sum(bumps, axis=0), "the synthetic tariff", synthetic=True)


class Tariff:
    def __init__(self, prices: Floats, clock: Clock, fees: Fees = NO_FEES) -> None:
        """`prices` has one for each regular step, and the meter must be read in each."""
        self._prices, self._clock, self._fees = prices, clock, fees

    def step(self, now: int, meter: Metered) -> Message:
        price = self._prices.item((now - self._clock.start) // self._clock.step_s)
        cash = [(now, ACCOUNT, meter["energy_mwh"], price)] if meter["energy_mwh"] else []
        cash += self._fees.cash(now, meter["until"], consumed=-meter["energy_mwh"])
        return {"until": meter["until"], "cash": cash}
