"""How the controller sees the reserve market: what it bids, and what it expects from calls.

It knows how often and at what prices the system calls, never when.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from components.caes.planning.extended import ExtendedStorage
from components.caes.planning.extras import DIRECTIONS
from cosim.base.arrays import Floats, Ints
from cosim.planning.revenue import RevenueTerm
from cosim.planning.schedule import Schedule
from cosim.series.timeseries import TimeSeries
from markets.calendar import Auction, averaged
from markets.reserve.activations import Activations
from markets.reserve.auction import Offer
from markets.reserve.products import CALL_S, SIGNS, Direction, Rules
from markets.reserve.settings import ReserveSettings

UNBACKED_PRICE = 1e4
"""Per MWh that is missing behind reserve already sold. It is above any energy price, so plans refill first."""

Conditions = dict[str, Floats | float]
Outlook = Mapping[Direction, tuple[Floats | float, Floats | float]]
"""For each direction, the share of a step in which an offer is called, and the price that it then gets."""


class Offering:
    def __init__(
        self,
        plant: ExtendedStorage,
        settings: ReserveSettings,
        rules: Rules,
        expected: Outlook,
        bid_share: float,
        auctions: Sequence[Auction],
    ) -> None:
        self.plant, self.auctions, self._expected = plant, auctions, expected
        self._directions, self._rules, self._bid_share = settings.directions, rules, bid_share

    def foreseen(self, activations: Activations, edges: Ints) -> Outlook:
        """The calls as they will really come, for the clairvoyant plan alone."""
        quarters = activations.start + CALL_S * np.arange(len(activations.signs) + 1)
        outlook: dict[Direction, tuple[Floats, Floats | float]] = {}
        for name, direction in self._directions.items():
            called = np.zeros(len(activations.signs))
            called[activations.reaching(name, direction.energy_offer)] = 1
            share, paid = (
                averaged(TimeSeries(quarters, each, ""), edges).values
                for each in (called, called * activations.prices)
            )
            mean = np.divide(paid, share, out=np.zeros_like(paid), where=share > 0)
            outlook[name] = (
                share,
                mean if self._rules.energy_pricing == "marginal" else direction.energy_offer,
            )
        return outlook

    def view(
        self,
        edges: Ints,
        forecasts: Mapping[Direction, TimeSeries],
        sold: Sequence[Offer],
        open_from: int,
        outlook: Outlook | None = None,
        cleared: Mapping[Direction, TimeSeries] | None = None,
    ) -> tuple[list[RevenueTerm], Conditions]:
        """The terms and conditions of a window, in which blocks can still be offered from some moment on.

        Bids follow the forecasts. `cleared` is what the highest accepted prices turn out to be in a scenario.
        """
        starts = edges[:-1]
        conditions: Conditions = {
            "block_begins": self.plant.block_begins(edges),
            "open": (starts >= open_from).astype(float),
        }
        for machine in self.plant.offers:
            conditions[f"{machine}_sold_mw"] = sold_mw = np.zeros(len(starts))
            for offer in sold:
                if offer["machine"] == machine:
                    sold_mw[starts.searchsorted(offer["start"]) : starts.searchsorted(offer["end"])] += offer[
                        "power_mw"
                    ]
        terms = [RevenueTerm(None, "unbacked_mwh", -1.0, UNBACKED_PRICE)]
        for name, (share, price) in (outlook or self._expected).items():
            conditions[f"{name}_called"] = share
            terms.append(RevenueTerm("reserve_energy", f"{name}_mwh", SIGNS[name], price))
            highest = forecasts[name].at(starts) if name in forecasts else np.full(len(starts), np.nan)
            bid = self._bid(name, highest)
            outcome = cleared[name].at(starts) if cleared and name in cleared else highest
            paid = (outcome if self._rules.capacity_pricing == "marginal" else bid) * (bid <= outcome)
            # An offer that is not expected to be accepted would only tie up the plant.
            terms.append(
                RevenueTerm(
                    "reserve_capacity", f"{name}_mw_h", 1.0, np.where(bid <= highest, paid, -UNBACKED_PRICE)
                )
            )
        return terms, conditions

    def offers(
        self, schedule: Schedule, blocks: Ints, forecasts: Mapping[Direction, TimeSeries]
    ) -> list[Offer]:
        steps, offers = schedule.problem.edges.searchsorted(blocks[:-1]), []
        for machine in self.plant.offers:
            name = DIRECTIONS.get(machine, "up")  # any other machine is a generator beside the plant
            power_mw = schedule.action(f"{machine}_reserve_mw")[steps]
            for n in power_mw.nonzero()[0].tolist():
                price = self._bid(name, forecasts[name].at(blocks[n : n + 1])).item()
                start, end = blocks[n : n + 2].tolist()
                offers.append(
                    Offer(
                        start=start,
                        end=end,
                        direction=name,
                        machine=machine,
                        power_mw=power_mw.item(n),
                        price=price,
                    )
                )
        return offers

    def _bid(self, name: Direction, highest: Floats) -> Floats:
        fixed = self._directions[name].capacity_offer
        return self._bid_share * highest.clip(min=0) if fixed is None else np.full(len(highest), fixed)
