"""The markets' revenue terms: what a plant's flows are expected to earn, and under which account."""

from collections.abc import Iterable
from typing import NamedTuple

from components.controller.replay import Schedule
from cosim.arrays import Floats, Ints
from cosim.ledger import entries
from cosim.wiring import Cash
from markets.fuel import Fuel
from markets.reserve.products import SIGNS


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


def fuel_terms(fuel: Fuel) -> list[Term]:
    return [
        Term("gas", "gas_mwh", -1.0, fuel.gas_price),
        Term("co2", "gas_mwh", -fuel.co2_t_per_mwh, fuel.co2_price),
    ]


def energy_terms(prices: Floats, fuel: Fuel, imbalance_loss: float) -> list[Term]:
    return [
        Term("day_ahead", "energy_mwh", 1.0, prices),
        Term("imbalance", "ramp_deviation_mwh", -1.0, imbalance_loss),
        *fuel_terms(fuel),
        Term("starts", "start_cost", -1.0, 1.0),
    ]


def prices_of(terms: Iterable[Term]) -> dict[str, Floats | float]:
    prices: dict[str, Floats | float] = {}
    for term in terms:
        prices[term.flow] = prices.get(term.flow, 0.0) + term.quantity * term.price
    return prices


def promised(terms: Iterable[Term], schedule: Schedule, until: int) -> list[Cash]:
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


def reserve_series(schedule: Schedule, steps: Ints) -> dict[str, Floats]:
    """In these steps of a plan. `called_mw` is what calls are expected to come to."""
    series = {f"reserve_{name}_mw": schedule.mean(f"{name}_mw_h")[steps] for name in SIGNS}
    return series | {"called_mw": (schedule.mean("up_mwh") - schedule.mean("down_mwh"))[steps]}
