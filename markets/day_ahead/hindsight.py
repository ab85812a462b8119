"""Sets the orders that an auction accepted against what was expected of them at its gate."""

from typing import NamedTuple

import numpy as np

from cosim.base.arrays import Floats
from cosim.simulation.wiring import Cash
from markets.calendar import Auction
from markets.day_ahead.tender import Tender
from markets.trading import Choices, Hindsight


class Drawn(NamedTuple):
    """What orders that depend on the price were judged on."""

    choices: Choices
    forecast: Floats
    prices: Floats
    """[draw, product]"""


def of_drawn(tender: Tender, drawn: Drawn, actions: Floats, prices: Floats) -> Hindsight:
    """For orders that depend on the price: what the accepted `actions` bring at the real `prices`, less the promise."""
    accepted = drawn.choices.try_out(actions[None])
    revised = _taken_back(tender.submission.planned) + drawn.choices.promise(accepted.flows, prices[None])
    drawn_error, real_error = (
        float(np.sqrt(np.mean((each - drawn.forecast) ** 2))) for each in (drawn.prices, prices)
    )
    more_left = accepted.left.item(0) - tender.left
    return Hindsight(revised=revised, more_left=more_left, drawn_error=drawn_error, real_error=real_error)


def of_quantities(tender: Tender, auction: Auction, sold_mw: list[float]) -> Hindsight | None:
    """For quantity bids: the promise of each rejected product, taken back. None if none was rejected."""
    sold = dict(zip(auction.edges.tolist(), sold_mw, strict=False))
    rejected = {bid.start for bid in tender.submission.fields["bids"] if not sold[bid.start]}
    revised = _taken_back([entry for entry in tender.submission.planned if entry[0] in rejected])
    return Hindsight(revised=revised, more_left=0.0, drawn_error=0.0, real_error=0.0) if revised else None


def _taken_back(cash: list[Cash]) -> list[Cash]:
    return [(time, account, -quantity, price) for time, account, quantity, price in cash]
