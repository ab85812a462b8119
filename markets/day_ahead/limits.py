"""Limit orders: in each product a sale above one price and a purchase below another.

A limit is the price at which its trade begins to pay: the running cost, any start, and the worth of the air that it
takes or adds. Since that depends on which other orders are accepted, the limits are found one after another, on
drawn days. The auction accepts products apart, so two outcomes must be deliverable whatever the draws say: all sales
with only those purchases that have no limit, and the reverse.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from markets.calendar import Auction
from markets.day_ahead.admission import Allowed
from markets.day_ahead.tender import Tender
from markets.impact import moved_price
from markets.orders import Bid
from markets.trading import Choices, Submission

SIDES = (1, -1)
"""Selling and buying."""
ROUNDS = 2
EXTREME_PRICE = 1e9
TOLERANCE_MW = 1e-3


class LimitOrders:
    """The orders of one auction. A threshold is a limit times its side: an order is accepted at or above it."""

    def __init__(self, choices: Choices, candidates: Floats, prices: Floats, hours: Floats) -> None:
        """It begins with the first candidate, at any price."""
        self._choices, self._hours = choices, hours
        self.actions = {side: _usual(candidates, side * choices.traded_mw(candidates) > 0) for side in SIDES}
        self.power_mw = {side: choices.traded_mw(self.actions[side]) for side in SIDES}
        self.orders = [(t, side) for side in SIDES for t in np.flatnonzero(self.power_mw[side]).tolist()]
        """The product and the side of each."""
        first_mw = choices.traded_mw(candidates[0])
        self.thresholds = {side: np.where(side * first_mw > 0, -np.inf, np.inf) for side in SIDES}
        self._untraded = np.where(first_mw[:, None] == 0, candidates[0], 0.0)
        # Two more days, so dear and so cheap that they accept every sale and every purchase.
        self._prices = np.vstack([prices, np.outer(SIDES, np.full(len(hours), EXTREME_PRICE))])
        self._wanted = self.accepted(self._prices)
        self._worth = self._worth_of(self._wanted)

    @property
    def mean_worth(self) -> float:
        """Over the drawn days."""
        return float(self._worth[: -len(SIDES)].mean())

    def keeps_minimum_runs(self) -> bool:
        """Whether the plant can also deliver if one product alone is very dear or very cheap, or alone is not."""
        turned = 1 - 2 * np.eye(len(self._hours))
        trials = self._choices.try_out(self.accepted(EXTREME_PRICE * np.vstack([turned, -turned])))
        return bool(np.isfinite(trials.worth).all())

    def accepted(self, prices: Floats) -> Floats:
        """The actions [day, product, action] that follow from prices [day, product]."""
        actions = np.broadcast_to(self._untraded, (len(prices), *self._untraded.shape))
        for side in SIDES:
            actions = np.where(
                (side * prices >= self.thresholds[side])[..., None], self.actions[side], actions
            )
        return actions

    def following(self, sold_mw: Floats) -> Floats:
        """The actions [product, action] that deliver what was sold."""
        actions = self._untraded
        for side in SIDES:
            actions = np.where(side * sold_mw[:, None] > 0, self.actions[side], actions)
        return actions

    def improve(self, t: int, side: int) -> None:
        """Set one order's limit to the best, given all the others."""
        signed = side * self._prices[:, t]
        was_accepted = signed >= self.thresholds[side][t]
        flipped = self._wanted.copy()
        flipped[:, t] = np.where(was_accepted[:, None], self._untraded[t], self.actions[side][t])
        other = self._worth_of(flipped)
        with_it = np.where(was_accepted, self._worth, other)
        without = np.where(was_accepted, other, self._worth)
        # On no day may the order meet the one on the other side.
        least = (
            np.nextafter(-self.thresholds[-side][t], np.inf)
            if self.thresholds[-side][t] < np.inf
            else -np.inf
        )
        energy_mwh = abs(self.power_mw[side].item(t)) * self._hours.item(t)
        threshold = self._best_threshold(signed, with_it, without, least, energy_mwh)
        if threshold is not None:
            self.thresholds[side][t] = threshold
            changed = (signed >= threshold) != was_accepted
            self._wanted[changed], self._worth[changed] = flipped[changed], other[changed]

    def _best_threshold(
        self, signed: Floats, with_it: Floats, without: Floats, least: float, energy_mwh: float
    ) -> float | None:
        """The best threshold of one order, among those that keep every day deliverable. None if there is none."""
        order = np.argsort(signed)
        signed, with_it, without = signed[order], with_it[order], without[order]
        drawn = np.abs(signed) < EXTREME_PRICE
        with_it, without = (np.where(drawn | np.isinf(each), each, 0.0) for each in (with_it, without))
        # With n of the days below the threshold, for each n from none to all.
        totals = np.append(0.0, without.cumsum()) + np.append(with_it[::-1].cumsum()[::-1], 0.0)
        lower, upper = np.append(-np.inf, signed), np.append(signed, np.inf)
        totals[(upper < least) | (lower == upper)] = -np.inf
        both = drawn & np.isfinite(with_it) & np.isfinite(without)
        # Where the outcome is the same on all drawn days, a limit is still better than none.
        totals[1:-1] += 1e-6 * both.any()
        if totals[n := int(totals.argmax())] == -np.inf:
            return None
        if n in (0, len(signed)):
            return -np.inf if n == 0 else np.inf
        near = np.flatnonzero(both)[np.abs(np.flatnonzero(both) - n + 0.5).argsort()[:5]]
        break_even = (
            np.mean(signed[near] - (with_it[near] - without[near]) / energy_mwh) if near.size else upper[n]
        )
        return float(np.clip(break_even, max(np.nextafter(lower[n], np.inf), least), upper[n]))

    def _worth_of(self, wanted: Floats) -> Floats:
        """For each day, with the energy at its prices. Minus infinity if the plant cannot deliver."""
        trials, sold_mw = self._choices.try_out(wanted), self._choices.traded_mw(wanted)
        worth = trials.worth - trials.impact_cost.sum(axis=1) + (sold_mw * self._prices) @ self._hours
        return np.where(np.abs(trials.traded_mw - sold_mw).max(axis=1) > TOLERANCE_MW, -np.inf, worth)


def bid_limits(
    auction: Auction,
    choices: Choices,
    candidates: Floats,
    prices: Floats,
    allowed: Allowed,
    impact_per_gw: float = 0.0,
) -> Tender:
    book = best_limits(auction, choices, candidates, prices)
    return tender_of(book, auction, choices, prices, allowed, impact_per_gw)


def best_limits(auction: Auction, choices: Choices, candidates: Floats, prices: Floats) -> LimitOrders:
    """The orders with the best limits, from `candidates` [schedule, product, action], the forecast's best first."""
    book = LimitOrders(choices, candidates, prices, np.diff(auction.edges) / HOUR)
    # The trades that most candidates make come first, so that they get the store's room.
    shares = {side: (side * choices.traded_mw(candidates) > 0).mean(axis=0) for side in SIDES}
    for t, side in sorted(book.orders, key=lambda order: -shares[order[1]][order[0]]) * ROUNDS:
        book.improve(t, side)
    return book


def tender_of(
    book: LimitOrders,
    auction: Auction,
    choices: Choices,
    prices: Floats,
    allowed: Allowed,
    impact_per_gw: float,
) -> Tender:
    """The orders as bids within the market's limits on prices, with what they promise."""
    bids = []
    for t, side in sorted(book.orders):
        power_mw, threshold = book.power_mw[side].item(t), book.thresholds[side].item(t)
        # The auction sets a limit against the price that the order itself has moved.
        limit = moved_price(side * threshold, power_mw, impact_per_gw)
        if side > 0 and book.thresholds[-1][t] < np.inf:  # The impact must not make the curve cross itself.
            bought_until = moved_price(-book.thresholds[-1].item(t), book.power_mw[-1].item(t), impact_per_gw)
            limit = max(limit, math.nextafter(bought_until, math.inf))
        easiest, hardest = (allowed.floor, allowed.cap)[::side]
        if threshold < np.inf and side * limit <= side * hardest:
            bids.append(
                Bid(auction.edges.item(t), power_mw, limit if side * limit > side * easiest else None)
            )
    drawn = choices.try_out(book.accepted(prices))
    planned = choices.promise(drawn.flows, prices)

    def actions_for(results: Mapping[str, Any] | None) -> Floats:
        assert results, "limit orders await the results"
        return book.following(np.array(results["sold_mw"]))

    return Tender(Submission({"bids": bids}, planned), actions_for, float(drawn.left.mean()))


def _usual(candidates: Floats, on_side: NDArray[np.bool_]) -> Floats:
    """[product, action]: the first candidate's action where it is on this side, and else the commonest that is."""
    usual = np.zeros(candidates.shape[1:])
    for t in np.flatnonzero(on_side.any(axis=0)).tolist():
        actions, counts = np.unique(candidates[on_side[:, t], t], axis=0, return_counts=True)
        usual[t] = candidates[0, t] if on_side[0, t] else actions[counts.argmax()]
    return usual
