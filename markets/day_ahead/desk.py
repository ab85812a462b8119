"""How a trader bids in the day-ahead auction."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NotRequired, TypedDict

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.planning.problem import Friction
from cosim.planning.revenue import RevenueTerm
from cosim.series.timeseries import TimeSeries
from markets.calendar import Auction, averaged
from markets.day_ahead import hindsight
from markets.day_ahead.admission import Allowed
from markets.day_ahead.allowed.choosing import bid_allowed
from markets.day_ahead.blocks import bid_blocks
from markets.day_ahead.limits import bid_limits
from markets.day_ahead.quantities import bid_quantities
from markets.day_ahead.settled_again import SettledAgain
from markets.day_ahead.tender import Tender
from markets.dealing import Dealing
from markets.forecasts.scenarios import Sampler
from markets.impact import friction_in
from markets.orders import Block, Order
from markets.rules.schema import OrderRules
from markets.trading import Award, Desk, Outlook, Plans, Submission

NAME = "day_ahead"


class BlockBids(TypedDict):
    blocks: list[Block]
    orders: NotRequired[list[Order]]


class DayAheadDesk(Desk):
    """Bids the first day of the plan as quantities, or lets the auction choose once the prices are known."""

    name = NAME
    series = (NAME,)

    def __init__(
        self,
        allowed: Mapping[Auction, Allowed],
        dealing: Dealing,
        impact_per_gw: float,
        account: str,
        settled_at: str | None = None,
    ) -> None:
        """`allowed` has each auction, with the orders that it takes.

        If the plant is dispatched in real time, `settled_at` names the forecast of those prices.
        """
        self._settled_at = settled_at
        self.auctions, self._allowed, self._dealing = list(allowed), allowed, dealing
        self._impact_per_gw, self._account = impact_per_gw, account
        if dealing.bids != "quantities":
            self.Fields = BlockBids
        self._published = TimeSeries(np.array([self.auctions[0].start]), np.zeros(0), "the published prices")
        self._tender: Tender | None = None
        self._drawn: hindsight.Drawn | None = None
        self._results: Mapping[str, Any] = {}

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        if outlook.for_dispatch:
            return []
        moves_price = self._impact_per_gw and not outlook.held
        friction = friction_in(outlook, self._impact_per_gw) if moves_price else None
        return [energy_term(self._account, outlook.assumed(NAME), friction)]

    def draws(self, outlook: Outlook, sampler: Sampler, count: int = 0) -> dict[str, Floats]:
        return {NAME: sampler.around(NAME, outlook.forecasts[NAME], outlook.now, self._published, count)}

    def past_prices(self, outlook: Outlook) -> TimeSeries | None:
        if outlook.for_dispatch:
            return None
        return self._published.followed_by(outlook.edges, outlook.forecast(NAME))

    def bid(self, auction: Auction, plans: Plans | None) -> Submission:
        self._tender = self._tender_from(auction, plans) if plans else None
        fields, planned = self._tender.submission if self._tender else ({}, [])
        # The running costs of a plant that is dispatched are promised with its dispatch.
        return Submission(
            fields, [each for each in planned if not self._settled_at or each[1] == self._account]
        )

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        self._results = results

    def awarded_at(self, auction: Auction) -> int:
        return auction.published if self._dealing.needs_prices else auction.gate

    def award(self, auction: Auction) -> Award:
        results, prices = None, np.full(auction.products, np.nan)
        if self._dealing.needs_prices:
            results, prices = self._results, np.array(self._results["prices"])
            self._published = self._published.followed_by(auction.edges, prices)
        if not self._tender:
            return Award(None, prices)
        actions, found = self._tender.actions_for(results), None
        if self._drawn:
            found = hindsight.of_drawn(self._tender, self._drawn, actions, prices)
        elif results:
            found = hindsight.of_quantities(self._tender, auction, results["sold_mw"])
        if found and self._settled_at:  # No running costs were promised here.
            found["revised"] = []
        return Award(actions, prices, found)

    def _buying_back(self, auction: Auction, outlook: Outlook) -> Floats | None:
        """The expected real-time price of each product, NaN without a forecast. None if it is the day-ahead price.

        So it is for a trader who has only the past to learn from. On Houston's prices of 2021 and 2022, betting on a
        learned difference between the two earned less than selling the plan as it is.
        """
        if not self._settled_at or self._settled_at in self._dealing.learned:
            return None
        forecast = outlook.forecasts.get(self._settled_at)
        return averaged(forecast, auction.edges).values if forecast else np.full(auction.products, np.nan)

    def _tender_from(self, auction: Auction, plans: Plans) -> Tender | None:
        dealing, allowed, forecast = self._dealing, self._allowed[auction], plans.outlook.forecast(NAME)
        products, hours = auction.products, np.diff(auction.edges) / HOUR
        bought_back = self._buying_back(auction, plans.outlook)
        if bought_back is not None and np.isnan(bought_back).any():
            return None
        if dealing.bids == "quantities":
            if bought_back is not None:
                gain_per_mw = (forecast[:products] - bought_back) * hours
                if plans.best().traded_mw[:products] @ gain_per_mw <= 0:
                    return None
            return bid_quantities(auction, plans, forecast, dealing.limit_margin, allowed)
        settings, certain = dealing.bidding, not plans.sampler.scale(NAME)
        draws = self.draws(plans.outlook, plans.sampler, 1 if certain else settings.draws)[NAME]
        later = draws[: settings.later_draws]
        choices = plans.choices(later - later.mean(axis=0) + forecast)
        if bought_back is not None:
            choices = SettledAgain(choices, bought_back * hours)
        prices = draws[:, :products]
        self._drawn = hindsight.Drawn(choices, forecast[:products], prices)
        candidates = choices.best_at(
            np.vstack([forecast[:products], prices[: 0 if certain else settings.schedules]])
        )
        if dealing.bids == "allowed":
            if "accepted" not in self._results:  # A user's own auction, which takes no `orders`.
                allowed = replace(allowed, orders=OrderRules(curve_steps=allowed.orders.curve_steps))
            return bid_allowed(
                auction, choices, candidates, prices, allowed, settings.blocks, self._impact_per_gw
            )
        if dealing.bids == "blocks":
            return bid_blocks(auction, choices, candidates, prices, settings.blocks)
        return bid_limits(auction, choices, candidates, prices, allowed, self._impact_per_gw)


def energy_term(account: str, prices: Floats, friction: Friction | None = None) -> RevenueTerm:
    return RevenueTerm(account, "energy_mwh", 1.0, prices, friction=friction)
