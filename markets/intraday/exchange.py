"""The simulator of an intraday market. It fills orders at the given prices, less the spread and their impact.

In continuous trading the price is an index, the mean of the trades in a window before the product closes. An order is
taken before that window opens, and is priced once it has closed.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any, NotRequired

from cosim.base.clock import HOUR, NEVER
from cosim.base.errors import RunError
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Message
from markets.calendar import Auction
from markets.impact import moved_price
from markets.intraday.venues import Venue

Trade = tuple[int, float]
"""The start of a product, and the MW to sell in it at any price. A purchase is negative."""


class Trades(Message):
    gate: int
    """Of the latest auction, whose results follow."""
    filled: list[Trade]
    prices: list[float | None]
    """Of each of its products, as they would be without the plant; None where there is none, or none yet."""
    quote: float | None
    """In continuous trading, the index of the last product that has closed by the next gate."""
    quoted: NotRequired[int | None]
    """The start of that product."""


class Exchange:
    def __init__(self, venue: Venue, prices: TimeSeries) -> None:
        self._venue, self._first = venue, prices.edges.item(0)
        self._prices = [None if math.isnan(price) else price for price in prices.values.tolist()]
        self._upcoming = deque(venue.auctions)
        self._unclosed = deque(venue.auctions if venue.is_continuous else ())
        self._quoted: int | None = None
        self._unpriced: deque[tuple[Auction, list[Trade]]] = deque()

    def initial(self) -> Trades:
        return self._message(0, [], [])

    def step(self, now: int, bidder: Mapping[str, Any]) -> Trades:
        if not self._upcoming or now < self._upcoming[0].gate:
            return self._with_trades(now, self._message(0, [], []))
        auction, orders = self._upcoming.popleft(), bidder.get(self._venue.name, [])
        if any(not auction.start <= start < auction.end or self._price(start) is None for start, _ in orders):
            raise RunError("an order is for a product that cannot be traded at this gate")
        if orders:
            self._unpriced.append((auction, orders))
        prices = [
            None if self._venue.is_continuous else self._price(each) for each in auction.edges[:-1].tolist()
        ]
        return self._with_trades(now, self._message(auction.gate, orders, prices))

    def _with_trades(self, now: int, message: Trades) -> Trades:
        """Book the orders whose price is known by now. Each trade is dated when its order was fixed."""
        venue, message["events"], message["cash"] = self._venue, [], []
        while self._unpriced and not (venue.is_continuous and now < self._unpriced[0][0].published):
            auction, orders = self._unpriced.popleft()
            for start, power_mw in orders:
                price = moved_price(self._price(start) or 0.0, power_mw, venue.impact_per_gw)
                price -= math.copysign(venue.spread, power_mw)
                terms = {"delivery_utc": start, "power_mw": power_mw, "price": price}
                message["events"].append({"kind": "trade", "time_utc": auction.gate, **terms})
                message["cash"].append((start, venue.account, power_mw * venue.product_s / HOUR, price))
        if self._unpriced:
            message["until"] = min(message["until"], self._unpriced[0][0].published)
        return message

    def _message(self, gate: int, filled: list[Trade], prices: list[float | None]) -> Trades:
        next_gate = self._upcoming[0].gate if self._upcoming else NEVER
        while self._upcoming and self._unclosed and self._unclosed[0].published <= next_gate:
            self._quoted = self._unclosed.popleft().start
        quote = None if self._quoted is None else self._price(self._quoted)
        return {
            "until": next_gate,
            "gate": gate,
            "filled": filled,
            "prices": prices,
            "quote": quote,
            "quoted": self._quoted,
        }

    def _price(self, start: int) -> float | None:
        return self._prices[(start - self._first) // self._venue.product_s]
