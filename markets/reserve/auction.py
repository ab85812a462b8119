"""The capacity auction: our offers enter each block's merit order, and are accepted as far as there is room."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NotRequired, TypedDict

import numpy as np

from cosim.base.clock import HOUR
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Cash, Message
from markets.headroom import Product, Provider, Size
from markets.orders import Offer, OrderRow
from markets.reserve.listing import Listing

LEEWAY_MW = 1e-4
"""A solver may miss the smallest offer by this much."""


class Offers(TypedDict):
    offers: list[Offer]


class Accepted(Message):
    """The results of the latest auction."""

    accepted: list[Offer]
    book: NotRequired[list[OrderRow]]
    """All that was offered, and what became of it."""


def offer_of(
    provider: Provider, product: Product, start: int, end: int, power_mw: float, price: float
) -> Offer:
    """A provider's offer for one block, as yet without a price for its energy."""
    return Offer(
        start=start,
        end=end,
        direction=product.rules.first.direction,
        machine=provider.machine,
        power_mw=power_mw,
        price=price,
        product=product.name,
        least_mw=provider.size.least_mw,
        whole_calls=provider.whole_calls,
        running=provider.way == "running",
    )


def product_of(offer: Offer) -> str:
    return offer.get("product", offer["direction"])


def size_of(offer: Offer) -> Size:
    return Size(offer["power_mw"], offer.get("least_mw", 1.0))


def detail_of(offer: Offer) -> str:
    """How events name it."""
    return f"{product_of(offer)} by the {offer['machine']}"


def still_held(held: list[Offer], results: Accepted, now: int) -> list[Offer]:
    """The offers held and the latest results, which may have been heard before, without those that are over."""
    fresh = [offer for offer in results["accepted"] if offer not in held]
    return [offer for offer in held + fresh if offer["end"] > now]


class ReserveAuction:
    """Clears every product at its own gate."""

    def __init__(self, listings: Sequence[Listing]) -> None:
        self._listings = {each.product.name: each for each in listings}
        self._agenda = Agenda(self._close_gates)
        self._book: list[Offer] = []
        self._results = self.initial()

    def initial(self) -> Accepted:
        return {"until": 0, "accepted": [], "book": []}

    def step(self, now: int, bidder: Offers) -> Accepted:
        self._book = bidder["offers"]
        until = self._agenda.catch_up(now)
        return {**self._results, "until": until}

    def _close_gates(self) -> Process:
        for gate in sorted(
            {auction.gate for each in self._listings.values() for auction in each.product.auctions}
        ):
            yield self._agenda.at(gate)
            self._results = self._clear(gate)

    def _clear(self, gate: int) -> Accepted:
        results: Accepted = {"until": 0, "accepted": [], "book": [], "events": [], "cash": []}
        refusals = [self._refusal(offer, gate) for offer in self._book]
        awards = self._awards([n for n, refusal in enumerate(refusals) if not refusal])
        for n, (offer, refusal) in enumerate(zip(self._book, refusals, strict=True)):
            power_mw, highest = awards.get(n, (0.0, 0.0))
            listing = self._listings.get(product_of(offer))
            market = listing.tables.market if listing else product_of(offer)
            terms = offer["start"], offer["power_mw"], offer["price"], power_mw
            row = OrderRow(market, gate, n, "offer", None, None, *terms, refusal)
            results["book"].append(
                row._replace(machine=offer["machine"], energy_price=offer.get("energy_price"))
            )
            if refusal:
                results["events"].append(
                    {"kind": "refusal", "delivery_utc": offer["start"], "detail": refusal}
                )
            else:
                self._decide(offer, power_mw, highest, results)
        return results

    def _decide(self, offer: Offer, power_mw: float, highest: float, results: Accepted) -> None:
        rules = self._listings[product_of(offer)].product.rules_at(offer["start"])
        paid = highest if rules.capacity_pricing == "marginal" else offer["price"]
        terms: dict[str, Any] = {
            "delivery_utc": offer["start"],
            "power_mw": offer["power_mw"],
            "detail": detail_of(offer),
            "product": product_of(offer),
        }
        results["events"].append({"kind": "reserve offer", **terms, "limit_price": offer["price"]})
        if not power_mw:
            results["events"].append({"kind": "reserve rejection", **terms, "price": highest})
            return
        results["accepted"].append({**offer, "power_mw": power_mw, "paid": paid})
        results["events"].append({"kind": "reserve award", **terms, "power_mw": power_mw, "price": paid})
        entry: Cash = (
            offer["start"],
            rules.account,
            power_mw * ((offer["end"] - offer["start"]) / HOUR),
            paid,
        )
        results["cash"].append(entry)

    def _refusal(self, offer: Offer, gate: int) -> str | None:
        """The rule that an offer breaks, if any."""
        if product_of(offer) not in self._listings:
            return "the scenario has no such reserve product"
        product = self._listings[product_of(offer)].product
        auction = product.auctions[int(product.days_of(np.array(offer["start"])))]
        if auction.gate != gate or (offer["start"], offer["end"]) not in pairwise(auction.edges.tolist()):
            return "its block is not traded at this gate"
        rules = product.rules_at(offer["start"])
        if offer["direction"] != rules.direction:
            return f"the product's direction is '{rules.direction}'"
        if not offer["power_mw"] >= rules.least_mw - LEEWAY_MW:
            return f"an offer must have {rules.least_mw:g} MW or more"
        return None

    def _awards(self, places: list[int]) -> dict[int, tuple[float, float]]:
        """For each of these places in the book, the MW accepted and the block's highest accepted price."""
        rivals: dict[tuple[str, int], list[int]] = {}
        for n in sorted(places, key=lambda n: self._book[n]["price"]):
            rivals.setdefault((product_of(self._book[n]), self._book[n]["start"]), []).append(n)
        awards: dict[int, tuple[float, float]] = {}
        for (product, start), ours in rivals.items():
            order = self._listings[product].merit_order(start)
            taken_mw: dict[int, float] = {}
            for n in ours:
                room_mw = order.room_mw(self._book[n]["price"]) - sum(taken_mw.values())
                taken_mw[n] = float(size_of(self._book[n]).taken_mw(room_mw))
            prices = [self._book[n]["price"] for n in ours if taken_mw[n]]
            highest = float(order.marginal(sum(taken_mw.values()), max(prices))) if prices else order.highest
            awards |= {n: (power_mw, highest) for n, power_mw in taken_mw.items()}
        return awards
