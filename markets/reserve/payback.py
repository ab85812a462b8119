"""The rule that reserve is not paid for while it lacks its backing, whether it is called or not."""

from collections.abc import Callable
from typing import Any

from cosim.base.clock import HOUR
from cosim.simulation.wiring import Cash, Message
from markets.reserve.auction import Accepted, Offer, detail_of, still_held
from markets.reserve.products import CALL_S

NEGLIGIBLE_SHARE = 1e-6

Backed = Callable[[Offer, float], float]
"""For an offer and some hours, the share of a full call of that length that the plant could serve now."""


class Paybacks:
    """Each quarter hour needs the backing time, or the rest of its block if that is shorter."""

    def __init__(self, backing_min: float) -> None:
        self._backing_h = backing_min / 60
        self._held: list[Offer] = []

    def between(self, now: int, until: int, reserve: Accepted, stored: Backed, running: Backed) -> Message:
        """What is owed for an interval in which the plant stays as it is.

        The stores are judged when a quarter hour begins. Whether a machine runs is judged at its middle, clear of
        the ramps.
        """
        self._held = still_held(self._held, reserve, now)
        events: list[dict[str, Any]] = []
        cash: list[Cash] = []
        for offer in self._held:
            for backed, into_s in ((stored, 0), (running, CALL_S // 2)):
                first = max(offer["start"], -((into_s - now) // CALL_S) * CALL_S)
                for start in range(first, min(offer["end"], until - into_s), CALL_S):
                    lost = 1 - max(backed(offer, min(self._backing_h, (offer["end"] - start) / HOUR)), 0.0)
                    if lost > NEGLIGIBLE_SHARE:
                        power_mw, paid = lost * offer["power_mw"], offer["paid"]
                        terms = {"delivery_utc": start, "power_mw": power_mw, "price": paid}
                        events.append({"kind": "backing lost", **terms, "detail": detail_of(offer)})
                        cash.append((start, "reserve_payback", -power_mw * CALL_S / HOUR, paid))
        return {"until": until, "events": events, "cash": cash}
