"""The ledger: every cash flow of a run, as the simulators booked it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.wiring import Cash


def by_account(cash: Iterable[Cash]) -> dict[str, float]:
    amounts = defaultdict(list)
    for _, account, quantity, price in cash:
        amounts[account].append(quantity * price)
    return {account: math.fsum(amounts[account]) for account in sorted(amounts)}


def by_step(cash: Sequence[Cash], edges: Ints) -> Floats:
    """Each entry counts in the step in which its time lies."""
    steps = np.searchsorted(edges, [entry[0] for entry in cash], "right") - 1
    return np.bincount(steps, [quantity * price for _, _, quantity, price in cash], len(edges) - 1).astype(
        float
    )
