"""Which orders an auction refuses, because its rules do not allow them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from cosim.base.arrays import Ints
from markets.day_ahead.book import Book
from markets.orders import Order
from markets.rules.schema import AuctionRules, OrderRules, price_limits

Refusals = dict[int, str]
"""For the place of each order that is refused, the reason."""


@dataclass(frozen=True)
class Allowed:
    """What one bidder may send at one gate, with the limits on prices in the run's money."""

    orders: OrderRules
    floor: float = -math.inf
    cap: float = math.inf

    @classmethod
    def under(cls, rules: AuctionRules, rate: float | None) -> "Allowed":
        return cls(rules.orders, *price_limits(rules, rate))

    def within(self, price: float) -> float:
        return min(max(price, self.floor), self.cap)


def malformed(orders: Sequence[Order], edges: Ints) -> Refusals:
    """The orders that no auction could clear, and those that depend on one."""
    starts = set(edges[:-1].tolist())
    faults = {n: fault for n, order in enumerate(orders) if (fault := _fault(order, starts, len(orders)))}
    for n in range(len(orders)):
        line = [n]
        while line[-1] not in faults and (parent := orders[line[-1]].get("parent", n)) not in line:
            line.append(parent)
        if line[-1] in faults:
            faults.setdefault(n, "its parent was refused")
        elif "parent" in orders[line[-1]] and (len(line) != 2 or orders[line[-1]]["parent"] != n):
            faults[n] = "its parents go round in a circle"
    return faults


def _fault(order: Order, starts: set[int], count: int) -> str | None:
    products, power_mw = order.get("starts", []), order.get("power_mw", [])
    prices = [each for each in (order.get("limit_price", math.nan), order.get("ask")) if each is not None]
    if not products or len(products) != len(power_mw) or not all(map(_is_number, (*power_mw, *prices))):
        return "it needs a number of MW for each of its products, and a limit_price"
    if len(starts.intersection(products)) < len(products):
        return "it names a product twice, or one that is not traded at this gate"
    if order.get("parent", 0) not in range(count) or not isinstance(order.get("group", 0), int):
        return "its parent or its group does not exist"
    return None


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def not_allowed(book: Book, allowed: Allowed) -> Refusals:
    """The orders that break the market's rules. Each takes its group or family along, as their prices are linked."""
    refusals: Refusals = {}
    counts: Counter[tuple[str, int]] = Counter()
    sides = _Sides(len(book.hours))
    for heads in book.choices:
        members = [n for head in heads for n in book.family(head)]
        needs = list(_needs(book, heads, allowed.orders))
        reason = next(_breaches(book, heads, members, allowed), None)
        reason = reason or next((text for key, most, text in needs if counts[key] >= most), None)
        if reason := reason or sides.add(book, heads):
            refusals |= dict.fromkeys(members, reason)
        else:
            counts.update(key for key, _, _ in needs)
    return refusals


def _breaches(book: Book, heads: list[int], members: list[int], allowed: Allowed) -> Iterator[str]:
    """Each rule on a single curve step, group or family that these orders break."""
    rules, power_mw = allowed.orders, book.power_mw[members]
    mixed = (power_mw > 0).any(axis=1) & (power_mw < 0).any(axis=1)
    if book.kind(heads[0]) != "curve":
        if not rules.blocks:
            yield "the market takes no blocks"
        if mixed.any() and not rules.mixed_blocks:
            yield "a block may buy or sell, but not both"
        if np.isinf(book.asks[members]).any():
            yield "a block needs a limit price"
    energy_mwh = power_mw @ book.hours
    priced = ~mixed & (energy_mwh != 0) & np.isfinite(book.asks[members])
    limits = book.asks[members][priced] / energy_mwh[priced]
    if ((limits < allowed.floor - 1e-6) | (limits > allowed.cap + 1e-6)).any():
        yield f"a limit price lies outside {allowed.floor:g} to {allowed.cap:g}"
    if any("group" in book.orders[n] and "parent" in book.orders[n] for n in members):
        yield "a block in an exclusive group cannot have a parent"
    if book.is_spread(heads[0]):
        if mixed.any() or np.prod(np.sign(energy_mwh)) >= 0:
            yield "a spread block is one purchase and one sale"
    elif "group" in book.orders[heads[0]]:
        if len(heads) > rules.group_blocks:
            yield f"an exclusive group may have {rules.group_blocks} blocks"
        if any(len(book.family(head)) > 2 for head in heads):
            yield "a block in an exclusive group may have one child at most"
    elif len(members) > rules.family_blocks:
        yield f"a linked family may have {rules.family_blocks} blocks"


def _needs(book: Book, heads: list[int], rules: OrderRules) -> Iterator[tuple[tuple[str, int], int, str]]:
    """Each allowance that these orders use up one of: its name, its size, and the reason if none is left."""

    def need(name: str, most: int, product: int = 0) -> tuple[tuple[str, int], int, str]:
        return (
            (name, product),
            most,
            f"the market takes {f'at most {most}' if most else 'no'} {name} on this day",
        )

    head, linked = heads[0], any(each in book.children for each in heads)
    if book.kind(head) == "curve":
        yield need("steps for a product", rules.curve_steps, book.products[head][0])
    elif book.is_spread(head):
        yield need("spread blocks", rules.spreads)
    elif "group" in book.orders[head]:
        yield need("exclusive groups", rules.groups)
        if linked:
            yield need("exclusive groups with children", rules.groups_with_children)
    elif linked:
        yield need("linked families", rules.families)


class _Sides:
    """For each product, the prices at which the orders so far may sell and buy it."""

    def __init__(self, products: int) -> None:
        self._sells_from, self._buys_until = np.full(products, np.nan), np.full(products, np.nan)

    def add(self, book: Book, heads: list[int]) -> str | None:
        """Enter these orders, or give the reason not to if the bidder could come to trade with itself."""
        families = [book.family(head) for head in heads]
        power_mw = book.power_mw[[n for family in families for n in family]]
        firsts = [0, *accumulate(map(len, families[:-1]))]
        sells, buys = (np.logical_or.reduceat(each, firsts) for each in (power_mw > 0, power_mw < 0))
        # Whether a block is accepted does not depend on one product's price, so it may be at any.
        limit = book.orders[heads[0]]["limit_price"] if book.kind(heads[0]) == "curve" else None
        sells_from = np.where(sells.any(axis=0), -np.inf if limit is None else limit, np.nan)
        buys_until = np.where(buys.any(axis=0), np.inf if limit is None else limit, np.nan)
        if (sells & buys).any() or (
            (sells_from <= self._buys_until) | (buys_until >= self._sells_from)
        ).any():
            return "the bidder could come to buy and sell the same product"
        self._sells_from = np.fmin(self._sells_from, sells_from)
        self._buys_until = np.fmax(self._buys_until, buys_until)
        return None
