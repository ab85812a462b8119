"""The rule that reserve is not paid for while it lacks its backing, whether it is called or not."""

from collections.abc import Callable, Sequence
from typing import Any

from cosim.base.clock import HOUR
from cosim.simulation.wiring import Cash, Message
from markets.headroom import Product
from markets.orders import Offer
from markets.reserve.auction import Accepted, detail_of, product_of, still_held

NEGLIGIBLE_SHARE = 1e-6

Backings = list[tuple[Offer, float]]
"""The offers that hold at one moment, each with the hours for which it must be able to serve a full call."""
Backed = Callable[[Offer, Backings], float]
"""The share of an offer that the plant could serve now, beside all that hold with it."""


class Paybacks:
    """Books what is paid back. Each period needs the backing time, or the rest of its block if that is shorter."""

    def __init__(self, products: Sequence[Product]) -> None:
        self._products = {each.name: each for each in products}
        self._held: list[Offer] = []
        self._lost_shares: dict[tuple[str, int], float] = {}
        """What has been paid back for each offer and period, so that its two checks never take more than the whole."""

    def between(self, now: int, until: int, reserve: Accepted, stored: Backed, running: Backed) -> Message:
        """What is owed for an interval in which the plant stays as it is.

        The stores are judged when a period begins. Whether a machine runs is judged at its middle, clear of the ramps.
        """
        self._held = still_held(self._held, reserve, now)
        events: list[dict[str, Any]] = []
        cash: list[Cash] = []
        for offer in (each for each in self._held if each["start"] < until):
            product = self._products[product_of(offer)]
            period_s = product.period_s
            for backed, into_s in ((stored, 0), (running, period_s // 2)) if product.pays_back else ():
                first = max(offer["start"], -((into_s - now) // period_s) * period_s)
                for start in range(first, min(offer["end"], until - into_s), period_s):
                    key = detail_of(offer), start
                    lost = 1 - max(backed(offer, self._needs(start)), self._lost_shares.get(key, 0.0))
                    if lost > NEGLIGIBLE_SHARE:
                        self._lost_shares[key] = lost
                        power_mw, paid = lost * offer["power_mw"], offer["paid"]
                        terms = {
                            "delivery_utc": start,
                            "power_mw": power_mw,
                            "price": paid,
                            "product": product.name,
                        }
                        events.append({"kind": "backing lost", **terms, "detail": detail_of(offer)})
                        cash.append((start, "reserve_payback", -power_mw * period_s / HOUR, paid))
        return {"until": until, "events": events, "cash": cash}

    def _needs(self, start: int) -> Backings:
        return [
            (
                each,
                min(
                    self._products[product_of(each)].rules_at(start).backing_min / 60,
                    (each["end"] - start) / HOUR,
                ),
            )
            for each in self._held
            if each["start"] <= start < each["end"]
        ]
