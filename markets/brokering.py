"""What a market offers to an agent that makes its own orders: its gates, what is public, and the way to send them.

Our own trader has a `Desk` for each market, which decides what to bid. An agent has a `Broker`, which decides nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, NEVER, Clock
from markets.curve_bids import Bands, CurveLimits
from markets.headroom import Direction, Provider
from markets.trading import NoFields

LONGEST_DAY_S = DAY + HOUR


class Gate(NamedTuple):
    """The last moment for the orders of some products."""

    asked: int
    """When they have to be sent."""
    closes: int
    """As the table of orders has it. A real-time market hears a message only at the next edge, so this is later."""
    edges: Sequence[int]
    """The start of each product, and the end of the last."""


class AgentOrder(NamedTuple):
    """One product of one order, with the meanings of the table of orders."""

    delivery: int
    power_mw: float = 0.0
    limit_price: float | None = None
    order: int | None = None
    """The products with the same number are one block. With none, the order is for this product alone."""
    group: int | None = None
    parent: int | None = None
    ask: float | None = None
    machine: str | None = None
    energy_price: float | None = None
    load_mw: float | None = None
    """What the plant's own load, such as an electrolyzer, is to draw in the product. It is not sent to the market."""


class Commitments:
    """What the plant has been awarded, as far as the results are out. Each array has a place for each step."""

    def __init__(self, clock: Clock, step_s: int) -> None:
        self.edges = np.arange(clock.start, clock.end + 1, step_s)
        self.step_s, self._start = step_s, clock.start
        self.sold_mw, self.load_mw = np.zeros((2, len(self.edges) - 1))
        self.held_mw: dict[Direction, Floats] = {"up": 0 * self.sold_mw, "down": 0 * self.sold_mw}
        self.dispatch: tuple[int, float] | None = None
        """The start of the latest interval of a real-time market, and the MW to deliver in it."""
        self.traded_until, self.changes = clock.start, 0
        """The end of the last product that was traded ahead, and how often trades have come in."""

    def steps(self, start: int, end: int) -> slice:
        return slice((start - self._start) // self.step_s, (end - self._start) // self.step_s)

    def trade(self, edges: Sequence[int], sold_mw: Sequence[float]) -> None:
        for start, end, power_mw in zip(edges, edges[1:], sold_mw, strict=False):
            self.sold_mw[self.steps(start, end)] += power_mw
        self.traded_until, self.changes = max(self.traded_until, edges[-1]), self.changes + 1


class Broker:
    """Takes an agent's orders to one market. It learns of prices only from messages, and only once they are public."""

    market: str
    """Its name in the table of orders."""
    sells: Literal["ahead", "dispatch", "capacity", "calls"]
    """Energy on top of what is sold already, the plant's whole power in real time, reserve, or its called energy."""
    port: str
    """On which the market's results are heard."""
    series: str | None = None
    """The name of its forecast."""
    Fields: type = NoFields
    """A TypedDict of the lists that it puts into the trader's message."""
    product_s: int
    """The length of its shortest product."""
    span_s: int
    """The longest time that the products of one gate can cover."""
    wakes_at = NEVER
    """When it has to hear the market next, for results that it awaits."""
    directions: Sequence[Direction] = ()
    asks_energy_price = False
    """Of reserve: whether an offer names a price for being called."""

    def gates(self) -> Iterator[Gate]:
        """The market's gates, in order of time."""
        raise NotImplementedError

    def is_open(self, gate: Gate) -> bool:
        """Whether there is anything to decide at a gate that has come."""
        return True

    def hear(self, now: int, results: Mapping[str, Any], commitments: Commitments) -> None:
        """Take from the market's latest message what is public by now."""

    def published(self, count: int) -> Floats | None:
        """The last prices that are out, one for each `product_s`, and NaN where it has heard none."""
        return None

    def limits(self, gate: Gate) -> CurveLimits | None:
        """The limits on a curve for one product. None if its orders for energy take any price."""
        return None

    def bands(self, gate: Gate) -> Bands | None:
        """The only prices that bids at this gate may name. None if they may name any."""
        return None

    def provider(self, start: int, machine: str | None = None) -> Provider | None:
        """Of reserve: the machine that qualifies for a block, with the most that it may offer."""
        return None

    def facts(self, gate: Gate) -> Mapping[str, Any]:
        """Whatever else an agent has to know to place its orders."""
        return {}

    def check(self, order: AgentOrder) -> str | None:
        """Why an order cannot even be put to this market, if so. The market itself checks its rules."""
        return None

    def submit(self, gate: Gate, orders: Sequence[AgentOrder], commitments: Commitments) -> Mapping[str, Any]:
        """The fields of the trader's message that carry these orders."""
        raise NotImplementedError

    def standing(self, now: int) -> Mapping[str, Any]:
        """The fields that stand in every message."""
        return {}


class HeardPrices:
    """The prices of an auction or an index, on a regular grid that ends with the last product heard."""

    def __init__(self, step_s: int) -> None:
        self._step_s, self._end = step_s, 0
        self._prices = np.full(2 * DAY // step_s, np.nan)

    def add(self, edges: Ints | Sequence[int], prices: Sequence[float | None]) -> None:
        """Add the prices of products that are later than all before. Their edges lie on the grid."""
        gap = min(max(edges[0] - self._end, 0) // self._step_s, len(self._prices))
        held = np.repeat(np.array(prices, dtype=float), np.diff(edges) // self._step_s)
        self._prices = np.concatenate([self._prices, np.full(gap, np.nan), held])[-len(self._prices) :]
        self._end = int(edges[-1])

    def last(self, count: int) -> Floats:
        return self._prices[-count:]
