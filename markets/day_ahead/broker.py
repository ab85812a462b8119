"""How an agent's orders reach the day-ahead auction."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cosim.base.arrays import Floats
from cosim.base.clock import NEVER
from markets.brokering import LONGEST_DAY_S, AgentOrder, Broker, Commitments, Gate, HeardPrices
from markets.calendar import Auction
from markets.curve_bids import CurveLimits
from markets.day_ahead.admission import Allowed
from markets.day_ahead.desk import NAME, BlockBids
from markets.orders import Order


class DayAheadBroker(Broker):
    market = port = series = NAME
    sells, Fields, span_s = "ahead", BlockBids, LONGEST_DAY_S

    def __init__(self, allowed: Mapping[Auction, Allowed], product_s: int) -> None:
        """`allowed` has each auction, with the orders that it takes."""
        self.product_s, self._allowed = product_s, allowed
        self._auctions = {auction.gate: auction for auction in allowed}
        self._heard = HeardPrices(product_s)

    def gates(self) -> Iterator[Gate]:
        return (Gate(each.gate, each.gate, each.edges.tolist()) for each in self._allowed)

    def hear(self, now: int, results: Mapping[str, Any], commitments: Commitments) -> None:
        if now >= self.wakes_at:
            commitments.trade(results["edges"], results["sold_mw"])
            self._heard.add(results["edges"], results["prices"])
            self.wakes_at = NEVER

    def published(self, count: int) -> Floats:
        return self._heard.last(count)

    def limits(self, gate: Gate) -> CurveLimits:
        allowed = self._allowed[self._auctions[gate.closes]]
        return CurveLimits(allowed.floor, allowed.cap, allowed.orders.curve_steps)

    def submit(self, gate: Gate, orders: Sequence[AgentOrder], commitments: Commitments) -> Mapping[str, Any]:
        self.wakes_at = self._auctions[gate.closes].published
        together: dict[int | str, list[AgentOrder]] = {}
        for place, each in enumerate(orders):
            together.setdefault(f"row {place}" if each.order is None else each.order, []).append(each)
        places = {number: place for place, number in enumerate(together)}
        return {"orders": [_as_order(rows, places) for rows in together.values()]}


def _as_order(rows: Sequence[AgentOrder], places: Mapping[int | str, int]) -> Order:
    """An agent's rows as one order, on the first row's terms. An unknown parent is left for the market to refuse."""
    first = rows[0]
    order = Order(
        starts=[each.delivery for each in rows],
        power_mw=[each.power_mw for each in rows],
        limit_price=first.limit_price if first.ask is None else None,
    )
    if first.ask is not None:
        order["ask"] = first.ask
    if first.group is not None:
        order["group"] = first.group
    if first.parent is not None:
        order["parent"] = places.get(first.parent, -1)
    return order
