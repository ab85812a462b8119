"""The markets' revenue terms: what a plant's flows are expected to earn, and under which account."""

from collections.abc import Iterable
from typing import NamedTuple

from cosim.base.arrays import Floats
from cosim.planning.schedule import Schedule
from cosim.simulation.ledger import entries
from cosim.simulation.wiring import Cash


class RevenueTerm(NamedTuple):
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
    terms: list[RevenueTerm]


def prices_of(terms: Iterable[RevenueTerm]) -> dict[str, Floats | float]:
    prices: dict[str, Floats | float] = {}
    for term in terms:
        prices[term.flow] = prices.get(term.flow, 0.0) + term.quantity * term.price
    return prices


def promised(terms: Iterable[RevenueTerm], schedule: Schedule, until: int) -> list[Cash]:
    """The ledger that a schedule's steps before a moment promise."""
    edges = schedule.problem.edges
    count = edges.searchsorted(until)
    return [
        entry
        for account, flow, quantity, price in terms
        if account
        for entry in entries(account, edges, quantity * schedule.flow(flow)[:count], price)
    ]


def expected(branches: Iterable[Branch], until: int, only: str | None = None) -> list[Cash]:
    """What the branches promise, each by its probability; in all accounts or in `only` one."""
    return [
        (moment, account, probability * quantity, price)
        for probability, schedule, terms in branches
        for moment, account, quantity, price in promised(terms, schedule, until)
        if only in (None, account)
    ]
