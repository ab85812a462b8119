"""Called energy in the settlement: it counts as sold, and what is missing of it is also fined."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.simulation.wiring import Cash
from markets.market import NEGLIGIBLE_MWH, MeterPosition, Sales
from markets.reserve.listing import Listing


class CalledSales(Sales):
    """Counts calls as sold and fines shortfalls, by each product's periods. Joint calls share one by their size."""

    def __init__(self, listings: Mapping[str, Listing]) -> None:
        self._listings = listings
        self._heard: set[tuple[str, str, int]] = set()
        self._called_mw: dict[str, Floats] = {}

    def hear(self, message: Mapping[str, Any], position: MeterPosition) -> None:
        for call in message["calls"]:
            product = product_called(call)
            if (key := (product, call["machine"], call["start"])) not in self._heard:
                self._heard.add(key)
                if product not in self._called_mw:
                    self._called_mw[product] = np.zeros(len(position.called_mw))
                for called_mw in (position.called_mw, self._called_mw[product]):
                    called_mw[position.steps(call["start"], call["end"])] += call["power_mw"]
                position.has_calls = True

    def fines(self, end: int, position: MeterPosition) -> list[Cash]:
        cash: list[Cash] = []
        clock = position.clock
        for name, called_mw in self._called_mw.items():
            listing = self._listings.get(name)
            if (
                not listing
                or end % listing.product.period_s
                or not called_mw.item((end - 1 - clock.start) // clock.step_s)
            ):
                continue
            start, terms = end - listing.product.period_s, listing.tables.terms
            steps, hours = position.steps(start, end), clock.step_s / HOUR
            own, deviation = called_mw[steps].sum().item() * hours, position.deviation_mwh[steps].sum().item()
            if own * deviation < 0 and abs(deviation) >= NEGLIGIBLE_MWH:
                called = (each[steps].sum().item() * hours for each in self._called_mw.values())
                together = abs(sum(each for each in called if each * own > 0))
                if (missing := min(abs(deviation), together) - terms.tolerance * together) > 0:
                    cash.append((start, "reserve_penalty", -missing * (abs(own) / together), terms.penalty))
        return cash


def product_called(call: Mapping[str, Any]) -> str:
    """The product of a call or of its event. One that names none is of `[markets.reserve]`."""
    return str(call.get("product") or ("up" if call["power_mw"] > 0 else "down"))
