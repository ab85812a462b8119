"""An exclusive group of blocks: several schedules for the whole day, of which the auction accepts the best.

Each candidate is the best schedule for one drawn day. Its ask is what it costs to run, less what it adds to the
worth of the store. The surplus that the auction maximises is then the plant's own gain (Hübner and Hug, "Bidding on
combinatorial electricity auctions").
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from markets.calendar import Auction
from markets.day_ahead.tender import Tender, at_any_price
from markets.orders import Block
from markets.trading import Choices, Submission


def bid_blocks(auction: Auction, choices: Choices, candidates: Floats, prices: Floats, most: int) -> Tender:
    """Bid the most useful `candidates` [schedule, product, action] on `prices` [draw, product] as one group.

    What the plant must do in any case, such as finishing a minimum run, is bid as quantities. Blocks come on top.
    """
    trials = choices.try_out(np.concatenate([choices.at_rest()[None], candidates]))
    power_mw = trials.traded_mw - trials.traded_mw[0]
    asks = _floored(trials.worth[0]) - _floored(trials.worth)
    moved = (trials.impact_cost - trials.impact_cost[0]).sum(axis=1)
    surpluses = (power_mw * np.diff(auction.edges) / HOUR) @ prices.T - (asks + moved)[:, None]
    chosen = most_useful(surpluses, most)
    blocks = [Block(power_mw=power_mw[n].tolist(), ask=asks.item(n)) for n in chosen]
    bids = at_any_price(auction, trials.traded_mw[0])
    on_offer = np.array([0, *chosen])
    winners = on_offer[surpluses[on_offer].argmax(axis=0)]
    planned = choices.promise(trials.flows[winners], prices)

    def actions_for(results: Mapping[str, Any] | None) -> Floats:
        winner = results.get("block") if results else None
        return np.asarray(trials.actions[0 if winner is None else chosen[winner]])

    submission = Submission({"bids": bids, "blocks": blocks}, planned)
    return Tender(submission, actions_for, float(trials.left[winners].mean()))


def most_useful(surpluses: Floats, most: int) -> list[int]:
    """Of surpluses [block, draw], the blocks that add most to the mean of the best one, picked one by one.

    Once none adds anything, the others follow by their mean surplus: the real day will not be one of the draws.
    """
    distinct = {
        row.tobytes(): n for n, row in reversed(list(enumerate(surpluses.round(6) + 0.0))) if row.any()
    }
    left, best = np.array(sorted(distinct.values()), dtype=np.int64), np.zeros(surpluses.shape[1])
    chosen: list[int] = []
    while left.size and len(chosen) < most:
        gains = np.maximum(surpluses[left] - best, 0.0).sum(axis=1)
        if not gains.any():
            by_mean = left[np.argsort(-surpluses[left].sum(axis=1), kind="stable")]
            return [*chosen, *by_mean[: most - len(chosen)].tolist()]
        chosen.append(left.item(gains.argmax()))
        left, best = left[left != chosen[-1]], np.maximum(best, surpluses[chosen[-1]])
    return chosen


def _floored(worth: Floats) -> Floats:
    """Worths made finite. A schedule that breaks a limit is worth minus infinity, which no ask can carry."""
    return np.asarray(np.maximum(worth, -1e12))
