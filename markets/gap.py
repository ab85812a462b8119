"""Splits the gap between a run's settled and planned cash by its causes."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cosim.results.outcome import Outcome
from cosim.simulation.ledger import by_account
from cosim.simulation.wiring import Cash
from markets.fuel import FuelPrices
from markets.trading import Hindsight

DAY_AHEAD_PRICES, LEFT_IN_STORE = "day_ahead_prices", "left_in_store"
INTRADAY_PRICES, RESERVE, FUEL_QUOTES, DELIVERY = "intraday_prices", "reserve", "fuel_quotes", "delivery"


def gap_by_cause(
    outcome: Outcome, causes: Mapping[str, str], results: Sequence[Hindsight], fuel: FuelPrices
) -> dict[str, float]:
    """Settled less planned cash for each cause. Together they make the whole gap.

    `causes` gives the cause of the difference in each market's account, and `results` are those of the day-ahead
    auctions. What no market explains is `DELIVERY`.
    """
    settled, planned = by_account(outcome.cash), by_account(outcome.planned)
    gap = dict.fromkeys(causes.values(), 0.0)
    for account, cause in causes.items():
        gap[cause] += settled.get(account, 0.0) - planned.get(account, 0.0)
    # Other orders than the expected ones were accepted, and those have other running costs.
    revised = [
        entry
        for each in results
        for entry in each["revised"]
        if entry[0] < outcome.edges[-1] and entry[1] not in causes
    ]
    if results:
        more_left = math.fsum(each["more_left"] for each in results)
        gap[DAY_AHEAD_PRICES] += math.fsum(by_account(revised).values()) + more_left
        gap |= {LEFT_IN_STORE: -more_left} if more_left else {}
    if fuel.quoted:
        gap[FUEL_QUOTES] = _at_later_quotes([*outcome.planned, *revised], outcome, fuel)
    whole = math.fsum(settled.values()) - math.fsum(planned.values())
    return gap | {DELIVERY: whole - math.fsum(gap.values())}


def drawn_and_real_error(results: Iterable[Hindsight]) -> dict[str, float] | None:
    """How far the drawn prices and the real ones lay from the forecast, as root mean squares. None without draws."""
    errors = np.array([(each["drawn_error"], each["real_error"]) for each in results if each["drawn_error"]])
    if not errors.size:
        return None
    drawn, real = np.sqrt((errors**2).mean(axis=0)).tolist()
    return {"drawn": drawn, "real": real}


def _at_later_quotes(planned: Sequence[Cash], outcome: Outcome, fuel: FuelPrices) -> float:
    """What the planned fuel gains if it is paid at its own day's prices, and not at those known at the gate."""
    gain, steps = 0.0, len(outcome.times)
    for account, paid in zip(("gas", "co2"), fuel.paid(outcome.edges), strict=True):
        if rows := [(time, quantity, price) for time, each, quantity, price in planned if each == account]:
            times, quantities, prices = np.array(rows).T
            step = (outcome.edges.searchsorted(times, "right") - 1).clip(min=0)
            gain += float(quantities @ (np.broadcast_to(paid, steps)[step] - prices))
    return gain
