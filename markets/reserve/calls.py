"""The simulator that calls the plant's accepted offers. The plant's control listens to it; no planner does."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np

from cosim.base.clock import HOUR, MINUTE, NEVER
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Cash, Message
from markets.headroom import SIGNS, Product
from markets.orders import Offer
from markets.reserve.activations import Activations
from markets.reserve.auction import Accepted, product_of, size_of, still_held


class Call(TypedDict):
    start: int
    end: int
    machine: str
    power_mw: float
    """To add to the grid, so negative for a downward call."""
    product: NotRequired[str]


class EnergyOffer(TypedDict):
    """A new energy price for a machine's accepted offers of a product."""

    product: str
    machine: str
    start: int
    """Of the one period for which it holds."""
    price: float


class Called(Message):
    calls: list[Call]
    """Those that have been announced and are not over."""
    energy_offers: NotRequired[list[EnergyOffer]]
    """Those that it has just taken."""


class CalledProduct(NamedTuple):
    """A product, with the system's calls of it."""

    product: Product
    activations: Activations
    partial: bool = True
    """Whether the plant is called for no more than the system."""


class Calls:
    """Calls the accepted offers when the system calls. Each period is announced the activation time ahead."""

    def __init__(self, demands: Sequence[CalledProduct], begin: int, wakes: bool = False) -> None:
        """With `wakes`, the plant steps when a sold block begins."""
        self._demands, self._begin, self._wakes = demands, begin, wakes
        self._agenda = Agenda(self._announce)
        self._accepted: list[Offer] = []
        self._revised: dict[tuple[str, str, int], float] = {}
        self._calls: list[Call] = []
        self._events: list[dict[str, Any]] = []
        self._cash: list[Cash] = []

    def step(self, now: int, reserve: Accepted, bidder: Mapping[str, Any] | None = None) -> Called:
        self._accepted = still_held(self._accepted, reserve, now)
        self._calls, self._events, self._cash = [call for call in self._calls if call["end"] > now], [], []
        until, taken = reserve["until"], []
        if bidder:
            self._revised = {key: price for key, price in self._revised.items() if key[-1] >= now}
            for each in bidder.get("energy_offers", ()):
                key = each["product"], each["machine"], each["start"]
                taken += [each] if self._revised.get(key) != each["price"] else []
                self._revised[key] = each["price"]
            until = min(until, bidder["until"])
        until = min(self._agenda.catch_up(now), until)
        if self._wakes:
            until = min(
                until, min((each["start"] for each in self._accepted if each["start"] > now), default=NEVER)
            )
        return {
            "until": until,
            "calls": self._calls,
            "energy_offers": taken,
            "events": self._events,
            "cash": self._cash,
        }

    def _announce(self) -> Process:
        due = []
        for place, (product, activations, _) in enumerate(self._demands):
            [direction], fixed = product.directions, product.energy_offer
            periods = activations.reaching(direction, -SIGNS[direction] * inf if fixed is None else fixed)
            notices_s = np.array([round(each.activation_min * MINUTE) for each in product.daily_rules])
            starts = activations.starts[periods]
            moments = (starts - notices_s[product.days_of(starts)]).tolist()
            due += [(moment, place, period) for moment, period in zip(moments, periods.tolist(), strict=True)]
        for moment, place, period in sorted(due):
            yield self._agenda.at(max(moment, self._begin))
            self._call_offers(self._demands[place], period)

    def _call_offers(self, demand: CalledProduct, period: int) -> None:
        """Call our offers in one period, the cheapest first, as far as the system's price reaches their own."""
        product, activations, sign = demand.product, demand.activations, SIGNS[demand.product.directions[0]]
        start, marginal = activations.start + period * activations.step_s, activations.prices.item(period)
        left_mw = activations.sizes_mw.item(period) if demand.partial else inf
        offers = [
            (self._asked(offer, product, start, marginal), offer)
            for offer in self._accepted
            if product_of(offer) == product.name and offer["start"] <= start < offer["end"]
        ]
        for asked, offer in sorted(offers, key=lambda each: sign * each[0]):
            size = size_of(offer)
            if offer.get("whole_calls"):
                size = size._replace(least_mw=size.most_mw)
            if sign * (marginal - asked) >= 0 and (power_mw := float(size.taken_mw(left_mw))):
                left_mw -= power_mw
                end = min(start + activations.step_s, offer["end"])
                call = Call(
                    start=start,
                    end=end,
                    machine=offer["machine"],
                    power_mw=sign * power_mw,
                    product=product.name,
                )
                self._call(
                    call, asked, marginal if product.rules_at(start).energy_pricing == "marginal" else asked
                )

    def _asked(self, offer: Offer, product: Product, start: int, marginal: float) -> float:
        if product.energy_offer is not None:
            return product.energy_offer
        standing = offer.get("energy_price", marginal)
        if product.rules_at(start).energy_gate_min is None:
            return standing
        return self._revised.get((product.name, offer["machine"], start), standing)

    def _call(self, call: Call, asked: float, price: float) -> None:
        start, power_mw = call["start"], call["power_mw"]
        self._calls.append(call)
        terms = {"delivery_utc": start, "power_mw": power_mw, "limit_price": asked, "price": price}
        self._events.append({"kind": "call", **terms, "detail": call["machine"], "product": call["product"]})
        self._cash.append((start, "reserve_energy", power_mw * (call["end"] - start) / HOUR, price))
