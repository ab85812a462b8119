"""The German reserve products, as dated rules, and their blocks."""

from dataclasses import dataclass
from datetime import date, time
from typing import Literal

import numpy as np

from cosim.base.arrays import Ints
from cosim.base.clock import Clock

Pricing = Literal["pay_as_bid", "marginal"]
Direction = Literal["up", "down"]
SIGNS: dict[Direction, int] = {"up": 1, "down": -1}
"""Of the power that a call adds to the grid."""

BLOCK_H = 4
LEAST_OFFER_MW = 1.0
CALL_S = 900
"""Calls are made for whole quarter hours."""


@dataclass(frozen=True)
class Rules:
    gate: time
    activation_min: float
    backing_min: float
    capacity_pricing: Pricing
    energy_pricing: Pricing


# The earlier backing is that of Klaas and Beck (2021). The later rules are known second-hand. Only marginal
# pricing is known to date from this day; the shorter activation and backing are put on it too.
REFORM = date(2022, 6, 22)
PRODUCTS = {
    "mfrr": {
        date.min: Rules(time(10), 15, 240, "pay_as_bid", "pay_as_bid"),
        REFORM: Rules(time(10), 12.5, 60, "pay_as_bid", "marginal"),
    },
    "afrr": {
        date.min: Rules(time(9), 5, 240, "pay_as_bid", "pay_as_bid"),
        REFORM: Rules(time(9), 5, 60, "pay_as_bid", "marginal"),
    },
}
OTHER_AWARDS = (
    (date.min, date(2018, 7, 11), "was not yet auctioned daily in today's form"),
    (
        date(2018, 10, 16),
        date(2019, 7, 30),
        "bids were ranked by their capacity price plus a weighted energy price",
    ),
)
"""The first and the last day of each period in which capacity was awarded in a way that is not modelled."""


def rules_on(product: str, day: date) -> Rules:
    return PRODUCTS[product][max(since for since in PRODUCTS[product] if since <= day)]


def blocks(clock: Clock) -> Ints:
    """The blocks' edges, cut to the period. They follow the local clock, so one can last 3 or 5 hours."""
    starts = [clock.at(day, time(hour)) for day in clock.days() for hour in range(0, 24, BLOCK_H)]
    return np.unique(np.array([*starts, clock.end], dtype=np.int64).clip(clock.start, clock.end))
