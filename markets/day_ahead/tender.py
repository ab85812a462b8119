"""What any way of bidding comes to."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from cosim.base.arrays import Floats
from markets.trading import Submission


class Tender(NamedTuple):
    submission: Submission
    actions_for: Callable[[Mapping[str, Any] | None], Floats]
    """From the auction's results, if they were awaited, to the plant's actions in each product."""
    left: float = 0.0
    """The mean worth of what the accepted orders leave in store, over the draws on which they were judged."""
