"""The markets' revenue terms: what a plant's flows are expected to earn, and under which account."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from components.controller.replay import Schedule
from cosim.arrays import Floats
from cosim.wiring import Cash
from markets.fuel import Fuel


class Term(NamedTuple):
    account: str | None
    """None for a price that only steers the plan, and is never paid."""
    flow: str
    quantity: float
    """What the ledger counts for each unit of the flow."""
    price: Floats | float


class Branch(NamedTuple):
    """How a plan goes in one scenario."""

    probability: float
    schedule: Schedule
    terms: list[Term]


def energy_terms(prices: Floats, fuel: Fuel, imbalance_loss: float) -> list[Term]:
    return [
        Term("day_ahead", "energy_mwh", 1.0, prices),
        Term("imbalance", "ramp_deviation_mwh", -1.0, imbalance_loss),
        Term("gas", "gas_mwh", -1.0, fuel.gas_price),
        Term("co2", "gas_mwh", -fuel.co2_t_per_mwh, fuel.co2_price),
        Term("starts", "start_cost", -1.0, 1.0),
    ]


def prices_of(terms: Iterable[Term]) -> dict[str, Floats | float]:
    prices: dict[str, Floats | float] = {}
    for term in terms:
        prices[term.flow] = prices.get(term.flow, 0.0) + term.quantity * term.price
    return prices


def promised(terms: Iterable[Term], schedule: Schedule, until: int) -> list[Cash]:
    """The ledger that a schedule's steps before a moment promise."""
    edges, entries = schedule.problem.edges, []
    for account, flow, quantity, price in terms:
        amounts = schedule.flow(flow)[: edges.searchsorted(until)]
        for t in amounts.nonzero()[0].tolist() if account else ():
            each = price.item(t) if isinstance(price, np.ndarray) else price
            entries.append((edges.item(t), str(account), quantity * amounts.item(t), each))
    return entries


def expected(branches: Iterable[Branch], until: int, only: str | None = None) -> list[Cash]:
    """What the branches promise, each by its probability; in all accounts or in `only` one."""
    return [
        (moment, account, probability * quantity, price)
        for probability, schedule, terms in branches
        for moment, account, quantity, price in promised(terms, schedule, until)
        if only in (None, account)
    ]
