"""How an agent's offers reach the auction of a reserve product, and the gates for the price of its energy."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cosim.base.clock import MINUTE, NEVER
from markets.brokering import LONGEST_DAY_S, AgentOrder, Broker, Commitments, Gate
from markets.headroom import Product, Provider, Size
from markets.orders import Offer
from markets.reserve.auction import LEEWAY_MW, offer_of, product_of
from markets.reserve.calls import EnergyOffer
from markets.reserve.desk import NAME, ReserveFields

ENERGY_MARKET = "{}_energy"
"""What the table of orders calls the market for a product's called energy."""


class CapacityBroker(Broker):
    """Takes an agent's offers to one product's auction. It knows which machines qualify, as a grid operator does."""

    sells, port, Fields, span_s = "capacity", NAME, ReserveFields, LONGEST_DAY_S

    def __init__(self, market: str, product: Product, providers: Sequence[Provider]) -> None:
        self.market, self.series, self.product = market, product.series, product
        self.product_s, self.directions = product.rules.first.product_min * MINUTE, product.directions
        self.asks_energy_price = (
            product.has_energy_offers and product.energy_offer is None and not product.is_symmetric
        )
        self._providers = [each for each in providers if each.direction == product.directions[0]]
        self._auctions = {auction.gate: auction for auction in product.auctions}
        self.held: list[Offer] = []
        """The accepted offers that are not over."""

    def gates(self) -> Iterator[Gate]:
        return (Gate(each.gate, each.gate, each.edges.tolist()) for each in self.product.auctions)

    def hear(self, now: int, results: Mapping[str, Any], commitments: Commitments) -> None:
        if now < self.wakes_at:
            return
        accepted = [each for each in results["accepted"] if product_of(each) == self.product.name]
        for offer in accepted:
            for direction in self.directions:
                commitments.held_mw[direction][commitments.steps(offer["start"], offer["end"])] += offer[
                    "power_mw"
                ]
        self.held, self.wakes_at = [each for each in self.held if each["end"] > now] + accepted, NEVER

    def provider(self, start: int, machine: str | None = None) -> Provider | None:
        """The machine that qualifies for a block. If none is named, one that rests goes before one that has to run."""
        rules = self.product.rules_at(start)
        able = [
            each._replace(size=Size(most_mw, max(each.size.least_mw, rules.least_mw)))
            for each in self._providers
            if machine in (None, each.machine) and (most_mw := each.most_mw(self.product, rules))
        ]
        return max(able, key=lambda each: (each.way == "starting", each.size.most_mw), default=None)

    def check(self, order: AgentOrder) -> str | None:
        if order.limit_price is None:
            return "an offer of reserve needs a limit_price, per MW and hour"
        if not (provider := self.provider(order.delivery, order.machine)):
            return f"{f'the {order.machine} does not qualify' if order.machine else 'no machine qualifies'} for it"
        if order.power_mw > provider.size.most_mw + LEEWAY_MW:
            return f"the {provider.machine} qualifies for {provider.size.most_mw:g} MW at most"
        return None

    def submit(self, gate: Gate, orders: Sequence[AgentOrder], commitments: Commitments) -> Mapping[str, Any]:
        self.wakes_at = self._auctions[gate.closes].published
        ends = dict(zip(gate.edges, gate.edges[1:], strict=False))
        return {"offers": [self._offer(each, ends[each.delivery]) for each in orders]}

    def _offer(self, order: AgentOrder, end: int) -> Offer:
        provider = self.provider(order.delivery, order.machine)
        assert provider and order.limit_price is not None, "the order has been checked"
        offer = offer_of(provider, self.product, order.delivery, end, order.power_mw, order.limit_price)
        if order.energy_price is not None and self.asks_energy_price:
            offer["energy_price"] = order.energy_price
        return offer


class CalledEnergyBroker(Broker):
    """Takes an agent's new prices for called energy. Its gates open only for periods in which reserve is held."""

    sells, port, Fields = "calls", NAME, ReserveFields

    def __init__(self, capacity: CapacityBroker) -> None:
        self.market, self._capacity = ENERGY_MARKET.format(capacity.market), capacity
        self.product_s = self.span_s = capacity.product.period_s

    def gates(self) -> Iterator[Gate]:
        product = self._capacity.product
        for auction, rules in zip(product.auctions, product.daily_rules, strict=True):
            for start in range(auction.start, auction.end, self.product_s) if rules.energy_gate_min else ():
                closes = start - (rules.energy_gate_min or 0) * MINUTE
                yield Gate(closes, closes, (start, start + self.product_s))

    def is_open(self, gate: Gate) -> bool:
        return bool(self._machines(gate.edges[0]))

    def check(self, order: AgentOrder) -> str | None:
        if order.energy_price is None:
            return "it needs an energy_price"
        is_held = order.machine is None or order.machine in self._machines(order.delivery)
        return None if is_held else f"the {order.machine} holds none of this reserve then"

    def submit(self, gate: Gate, orders: Sequence[AgentOrder], commitments: Commitments) -> Mapping[str, Any]:
        name = self._capacity.product.name
        offers = [
            EnergyOffer(product=name, machine=machine, start=each.delivery, price=each.energy_price or 0.0)
            for each in orders
            for machine in ([each.machine] if each.machine else self._machines(each.delivery))
        ]
        return {"energy_offers": offers}

    def _machines(self, moment: int) -> list[str]:
        held = self._capacity.held
        return list(dict.fromkeys(each["machine"] for each in held if each["start"] <= moment < each["end"]))
