"""The simulator that calls the plant's accepted offers. The plant's control listens to it; no planner does."""

from collections.abc import Mapping
from math import inf
from typing import Any, TypedDict

from cosim.base.clock import HOUR, MINUTE, NEVER
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Cash, Message
from markets.reserve.activations import Activations
from markets.reserve.auction import Accepted, Offer, size_of, still_held
from markets.reserve.products import CALL_S, SIGNS, Direction, Rules


class Call(TypedDict):
    start: int
    end: int
    machine: str
    power_mw: float
    """To add to the grid, so negative for a downward call."""


class Called(Message):
    calls: list[Call]
    """Those that have been announced and are not over."""


class Calls:
    """Each quarter hour is announced the activation time ahead."""

    def __init__(
        self,
        activations: Activations,
        energy_offers: Mapping[Direction, float],
        rules: Rules,
        begin: int,
        partial: bool = False,
        wakes: bool = False,
    ) -> None:
        """With `partial`, calls are cut to the system's. With `wakes`, the plant steps when a sold block begins."""
        self._partial, self._wakes = partial, wakes
        self._activations, self._energy_offers, self._rules, self._begin = (
            activations,
            energy_offers,
            rules,
            begin,
        )
        self._agenda = Agenda(self._announce)
        self._accepted: list[Offer] = []
        self._calls: list[Call] = []
        self._events: list[dict[str, Any]] = []
        self._cash: list[Cash] = []

    def step(self, now: int, reserve: Accepted) -> Called:
        self._accepted = still_held(self._accepted, reserve, now)
        self._calls, self._events, self._cash = [call for call in self._calls if call["end"] > now], [], []
        until = min(self._agenda.catch_up(now), reserve["until"])
        if self._wakes:
            until = min(
                until,
                min((offer["start"] for offer in self._accepted if offer["start"] > now), default=NEVER),
            )
        return {"until": until, "calls": self._calls, "events": self._events, "cash": self._cash}

    def _announce(self) -> Process:
        activations, notice_s = self._activations, round(self._rules.activation_min * MINUTE)
        due = [
            (quarter, name)
            for name, offer in self._energy_offers.items()
            for quarter in activations.reaching(name, offer).tolist()
        ]
        for quarter, name in sorted(due):
            start = activations.start + quarter * CALL_S
            yield self._agenda.at(max(start - notice_s, self._begin))
            marginal = self._rules.energy_pricing == "marginal"
            price = activations.prices.item(quarter) if marginal else self._energy_offers[name]
            left_mw = activations.sizes_mw.item(quarter) if self._partial else inf
            for offer in self._accepted:
                if offer["direction"] == name and offer["start"] <= start < offer["end"]:
                    size = size_of(offer)
                    if offer.get("whole_calls"):
                        size = size._replace(least_mw=size.most_mw)
                    if power_mw := float(size.taken_mw(left_mw)):
                        left_mw -= power_mw
                        end = min(start + CALL_S, offer["end"])
                        self._call(offer["machine"], start, end, SIGNS[name] * power_mw, price)

    def _call(self, machine: str, start: int, end: int, power_mw: float, price: float) -> None:
        self._calls.append({"start": start, "end": end, "machine": machine, "power_mw": power_mw})
        self._events.append(
            {"kind": "call", "delivery_utc": start, "power_mw": power_mw, "price": price, "detail": machine}
        )
        self._cash.append((start, "reserve_energy", power_mw * (end - start) / HOUR, price))
