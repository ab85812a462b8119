"""What any way of bidding comes to."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from cosim.base.arrays import Floats
from markets.calendar import Auction
from markets.orders import Bid
from markets.trading import Submission


class Tender(NamedTuple):
    submission: Submission
    actions_for: Callable[[Mapping[str, Any] | None], Floats]
    """From the auction's results, if they were awaited, to the plant's actions in each product."""
    left: float = 0.0
    """The mean worth of what the accepted orders leave in store, over the draws on which they were judged."""


def at_any_price(auction: Auction, power_mw: Floats) -> list[Bid]:
    """A bid without a limit for each product in which something is traded."""
    return [Bid(auction.edges.item(t), power_mw.item(t), None) for t in np.flatnonzero(power_mw).tolist()]
