"""How a trader offers reserve. It knows how often and at what prices the system calls, never when."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import NEVER
from cosim.planning.revenue import RevenueTerm, expected
from markets.calendar import Auction
from markets.forecasts.scenarios import Sampler
from markets.reserve.auction import Offer, Offers
from markets.reserve.market import ReserveMarket
from markets.reserve.products import SIGNS, Direction
from markets.trading import Conditions, Desk, Outlook, Plans, Submission

UNBACKED_PRICE = 1e4
"""Per MWh that is missing behind reserve already sold. It is above any energy price, so plans refill first."""
NEGLIGIBLE_MW = 1e-5
"""What a solver's tolerances leave of an offer that is meant to be nil."""


class Provider(NamedTuple):
    """Something in a plant that can offer reserve in one direction."""

    machine: str
    """Its name in offers and calls."""
    direction: Direction
    offer_action: str
    """The action in which a plan gives the MW that it offers."""
    sold_condition: str
    """The condition that tells a plan the MW that are sold already."""


class ReserveDesk(Desk):
    name = "reserve"
    Fields = Offers

    def __init__(
        self,
        market: ReserveMarket,
        providers: Sequence[Provider],
        bid_share: float | None,
        uncertain_prices: bool = False,
    ) -> None:
        """Offers ask `bid_share` of the forecast price. With None, fixed offers are expected to be accepted."""
        self.auctions, self.providers, self.calls = market.auctions, providers, market.expected_calls()
        self.market, self._blocks, self._directions = market, market.blocks, market.settings.directions
        self._pays_marginal = market.rules.capacity_pricing == "marginal"
        self._bid_share, self._uncertain_prices = bid_share, uncertain_prices
        self._open_from = self.auctions[0].start
        self._offered: list[Offer] = []
        self._sold: list[Offer] = []
        self._results_due = NEVER

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        unbacked_price = UNBACKED_PRICE * self.market.money_scale
        terms = [RevenueTerm(None, "unbacked_mwh", -1.0, unbacked_price)]
        for direction in self._directions:
            series = f"reserve_{direction}"
            highest, cleared = outlook.forecast(series), outlook.assumed(series)
            asked = self.asked(direction, highest)
            if self._bid_share is None:
                highest = cleared = asked
            # An offer that is not expected to be accepted would only tie up the plant.
            price = np.where(asked <= highest, self.paid(asked, cleared), -unbacked_price)
            terms += self.terms_at(direction, price)
        return terms

    def paid(self, asked: Floats | float, highest: Floats) -> Floats:
        """The capacity price that an offer gets, given the highest price accepted."""
        return np.asarray((highest if self._pays_marginal else asked) * (asked <= highest))

    def terms_at(self, direction: Direction, capacity_price: Floats) -> list[RevenueTerm]:
        return [
            RevenueTerm("reserve_energy", f"{direction}_mwh", SIGNS[direction], self.calls[direction].price),
            RevenueTerm("reserve_capacity", f"{direction}_mw_h", 1.0, capacity_price, for_capacity=True),
        ]

    def conditions(self, outlook: Outlook) -> Conditions:
        starts = outlook.edges[:-1]
        conditions: Conditions = {
            "block_begins": (self._blocks[self._blocks.searchsorted(starts)] == starts).astype(float),
            "open": (starts >= self._open_from).astype(float),
            **{f"{direction}_called": calls.share for direction, calls in self.calls.items()},
        }
        for provider in self.providers:
            conditions[provider.sold_condition] = sold_mw = np.zeros(len(starts))
            for offer in self._sold:
                if (offer["machine"], offer["direction"]) == (provider.machine, provider.direction):
                    sold_mw[(starts >= offer["start"]) & (starts < offer["end"])] += offer["power_mw"]
        return conditions

    def draws(self, outlook: Outlook, sampler: Sampler) -> dict[str, Floats]:
        names = [f"reserve_{direction}" for direction in self._directions if self._uncertain_prices]
        return {
            name: sampler.around(name, outlook.forecasts[name], outlook.now)
            for name in names
            if name in outlook.forecasts
        }

    def bid(self, auction: Auction, plans: Plans | None) -> Submission:
        self._offered = self._offers(auction, plans) if plans else []
        planned = expected(plans.best().branches, auction.end, for_capacity=True) if plans else []
        self._open_from, self._results_due = auction.end, auction.published
        return Submission({"offers": self._offered}, planned)

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        if now >= self._results_due:
            self._sold = [offer for offer in self._sold if offer["end"] > now] + results["accepted"]
            self.as_planned, self._results_due = results["accepted"] == self._offered, NEVER

    def _offers(self, auction: Auction, plans: Plans) -> list[Offer]:
        schedule, blocks, offers = plans.best().schedule, auction.edges.tolist(), []
        first_steps = schedule.problem.edges.searchsorted(blocks[:-1])
        for provider in self.providers:
            power_mw = schedule.action(provider.offer_action)[first_steps]
            highest = plans.outlook.forecast(f"reserve_{provider.direction}")[first_steps]
            prices = self.asked(provider.direction, highest)
            offers += [
                Offer(
                    start=blocks[n],
                    end=blocks[n + 1],
                    direction=provider.direction,
                    machine=provider.machine,
                    power_mw=power_mw.item(n),
                    price=prices.item(n),
                )
                for n in np.flatnonzero(power_mw > NEGLIGIBLE_MW).tolist()
            ]
        return offers

    def asked(self, direction: Direction, highest: Floats) -> Floats:
        """The capacity price to bid, given a forecast of the highest that will be accepted."""
        if (fixed := self._directions[direction].capacity_offer) is not None:
            return np.full(len(highest), fixed, dtype=float)
        return np.asarray((self._bid_share or 0.0) * highest.clip(min=0))
