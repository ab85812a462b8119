"""How a trader offers reserve. It knows how often and at what prices the system calls, never when."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import NEVER
from cosim.planning.revenue import RevenueTerm, expected
from cosim.series.timeseries import TimeSeries
from markets.calendar import Auction
from markets.forecasts.scenarios import Sampler
from markets.reserve.auction import Offer, Offers
from markets.reserve.bid_prices import BidPrices, Quote, ReserveBids
from markets.reserve.market import ReserveMarket
from markets.reserve.merit_order import Size
from markets.reserve.products import LEAST_OFFER_MW, SIGNS, Direction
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
    size: Size = Size(LEAST_OFFER_MW, LEAST_OFFER_MW)
    """The most that it can offer, and the least that it can deliver."""
    by_stopping: bool = False
    """Then the offer is negative in its action and its condition."""
    whole_calls: bool = False
    """Whether it has no way to answer a part of a call."""

    @property
    def sign(self) -> int:
        return -1 if self.by_stopping else 1


def sizes_of(providers: Sequence[Provider]) -> dict[Direction, Size]:
    """A plant's typical whole offer in each direction. Stopping counts only where nothing else offers."""
    sizes = {}
    for direction in SIGNS:
        offering = [each for each in providers if each.direction == direction]
        if found := [each.size for each in offering if not each.by_stopping] or [
            each.size for each in offering
        ]:
            sizes[direction] = Size(sum(each.most_mw for each in found), min(each.least_mw for each in found))
    return sizes


class ReserveDesk(Desk):
    name = "reserve"
    Fields = Offers

    def __init__(
        self,
        market: ReserveMarket,
        providers: Sequence[Provider],
        bid_share: float | None,
        uncertain_prices: bool = False,
        bids: ReserveBids = "share",
        foreseen: Collection[Direction] = (),
    ) -> None:
        """Offers ask `bid_share` of the forecast price. With None, fixed offers are expected to be accepted.

        The `best` bids take that share's place where there is something to choose them by. In the directions whose
        prices are `foreseen`, any bid list is too.
        """
        self.auctions, self.providers, self.sizes = market.auctions, providers, sizes_of(providers)
        self.calls = market.expected_calls(sizes=self.sizes)
        self._bid_prices = {name: BidPrices(market, name, size) for name, size in self.sizes.items()}
        self._foreseen = foreseen
        self._chooses = [
            name
            for name in self.sizes
            if bids == "best" and market.settings.directions[name].capacity_offer is None
        ]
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
            # An offer that is not expected to be accepted would only tie up the plant.
            terms += self.terms_at(
                direction, np.nan_to_num(self._quote(direction, outlook).revenue, nan=-unbacked_price)
            )
        return terms

    def _quote(self, direction: Direction, outlook: Outlook) -> Quote:
        """The revenue is NaN where an offer is not expected to be accepted."""
        series, starts = f"reserve_{direction}", outlook.edges[:-1]
        highest, cleared = outlook.forecast(series), outlook.assumed(series)
        asked = self.asked(direction, highest)
        if self._bid_share is None:
            return Quote(asked, self.paid(asked, asked))
        quote, prices = None, self._bid_prices.get(direction)
        if prices and not outlook.held:
            if direction not in self._foreseen:
                quote = prices.expected(highest) if direction in self._chooses else None
            elif self.market.depths[direction].bid_list and direction in self._chooses:
                quote = prices.foreseen(starts)
            elif self._may_be_cut(direction):
                quote = Quote(asked, prices.foreseen_revenue(starts, asked))
        if quote:
            return Quote(quote.asked, np.where(quote.revenue > 0, quote.revenue, np.nan))
        return Quote(asked, np.where(asked <= highest, self.paid(asked, cleared), np.nan))

    def _may_be_cut(self, direction: Direction) -> bool:
        """Whether the market can have too little room for an offer."""
        bid_list, volume = self.market.depths[direction]
        return bool(bid_list) or isinstance(volume, TimeSeries) or volume < self.sizes[direction].most_mw

    def foreseen_revenue(self, direction: Direction, starts: Ints) -> Floats:
        """What each MW of a fixed offer will really earn in an hour, for a plan that knows the prices."""
        highest = self.market.capacity_prices[direction].at(starts)
        asked = self.asked(direction, highest)
        if self._may_be_cut(direction):
            return self._bid_prices[direction].foreseen_revenue(starts, asked)
        return self.paid(asked, highest)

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
        sold: dict[str, Floats] = {}
        for provider in self.providers:
            sold_mw = sold.setdefault(provider.sold_condition, np.zeros(len(starts)))
            for offer in self._sold:
                if (offer["machine"], offer["direction"]) == (provider.machine, provider.direction):
                    sold_mw[(starts >= offer["start"]) & (starts < offer["end"])] += (
                        provider.sign * offer["power_mw"]
                    )
        return conditions | sold

    def draws(self, outlook: Outlook, sampler: Sampler) -> dict[str, Floats]:
        names = [f"reserve_{direction}" for direction in self._directions if self._uncertain_prices]
        return {
            name: sampler.around(name, outlook.forecasts[name], outlook.now)
            for name in names
            if name in outlook.forecasts
        }

    def bid(self, auction: Auction, plans: Plans | None) -> Submission:
        self.calls = self.market.expected_calls(auction.gate, self.sizes)
        for name in (name for name in self._chooses if name not in self._foreseen):
            self._bid_prices[name].learn(
                auction, plans.outlook.forecasts.get(f"reserve_{name}") if plans else None
            )
        self._offered = self._offers(auction, plans) if plans else []
        planned = expected(plans.best().branches, auction.end, for_capacity=True) if plans else []
        self._open_from, self._results_due = auction.end, auction.published
        return Submission({"offers": self._offered}, planned)

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        if now >= self._results_due:
            self._sold = [offer for offer in self._sold if offer["end"] > now] + results["accepted"]
            offered_mw, accepted_mw = (
                [offer["power_mw"] for offer in each] for each in (self._offered, results["accepted"])
            )
            self.as_planned, self._results_due = accepted_mw == offered_mw, NEVER

    def _offers(self, auction: Auction, plans: Plans) -> list[Offer]:
        schedule, blocks, offers = plans.best().schedule, auction.edges.tolist(), []
        first_steps = schedule.problem.edges.searchsorted(blocks[:-1])
        for provider in self.providers:
            power_mw = provider.sign * schedule.action(provider.offer_action)[first_steps]
            prices = self._quote(provider.direction, plans.outlook).asked[first_steps]
            offers += [
                Offer(
                    start=blocks[n],
                    end=blocks[n + 1],
                    direction=provider.direction,
                    machine=provider.machine,
                    power_mw=power_mw.item(n),
                    price=prices.item(n),
                    least_mw=provider.size.least_mw,
                    whole_calls=provider.whole_calls,
                )
                for n in np.flatnonzero(power_mw > NEGLIGIBLE_MW).tolist()
            ]
        return offers

    def asked(self, direction: Direction, highest: Floats) -> Floats:
        """The capacity price to bid, given a forecast of the highest that will be accepted."""
        if (fixed := self._directions[direction].capacity_offer) is not None:
            return np.full(len(highest), fixed, dtype=float)
        return np.asarray((self._bid_share or 0.0) * highest.clip(min=0))
