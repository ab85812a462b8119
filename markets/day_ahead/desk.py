"""How a trader bids in the day-ahead auction."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict

import numpy as np
from pydantic import Field

from cosim.base.arrays import Floats
from cosim.base.settings import Count, Settings
from cosim.planning.problem import Friction
from cosim.planning.revenue import RevenueTerm
from cosim.series.timeseries import TimeSeries
from markets.calendar import Auction
from markets.day_ahead.auction import Block
from markets.day_ahead.blocks import bid_blocks
from markets.day_ahead.limits import bid_limits
from markets.day_ahead.quantities import Order, bid_quantities
from markets.forecasts.scenarios import Sampler
from markets.impact import friction_in
from markets.trading import Award, Desk, Outlook, Plans, Submission

BidType = Literal["quantities", "limits", "blocks"]


class BiddingSettings(Settings):
    draws: Annotated[Count, Field(le=1000)] = 100
    """The drawn days on which limits and blocks are judged."""
    schedules: Annotated[Count, Field(le=1000)] = 32
    """For how many of them the optimizer finds the best schedule."""
    later_draws: Annotated[Count, Field(le=1000)] = 8
    """On how many of them the days after the one that is bid are valued."""
    blocks: Annotated[Count, Field(le=1000)] = 24
    """The most blocks in a group."""


class BlockBids(TypedDict):
    blocks: list[Block]


class DayAheadDesk(Desk):
    """Bids quantities: the first day of the plan, product by product."""

    name = "day_ahead"
    series = ("day_ahead",)

    def __init__(
        self,
        auctions: Sequence[Auction],
        impact_per_gw: float = 0.0,
        limit_margin: float | None = None,
        awaits_results: bool = True,
    ) -> None:
        """A desk that takes any price need not await the results, unless something depends on the prices."""
        self.auctions, self._impact_per_gw = auctions, impact_per_gw
        self._limit_margin, self._awaits_results = limit_margin, awaits_results
        self._published = TimeSeries(np.array([auctions[0].start]), np.zeros(0), "the published prices")
        self._order: Order | None = None

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        moves_price = self._impact_per_gw and not outlook.held
        friction = friction_in(outlook, self._impact_per_gw) if moves_price else None
        return [energy_term(outlook.assumed("day_ahead"), friction)]

    def draws(self, outlook: Outlook, sampler: Sampler, count: int = 0) -> dict[str, Floats]:
        forecast = outlook.forecasts["day_ahead"]
        return {"day_ahead": sampler.around("day_ahead", forecast, outlook.now, self._published, count)}

    def past_prices(self, outlook: Outlook) -> TimeSeries:
        return self._published.followed_by(outlook.edges, outlook.forecast("day_ahead"))

    def bid(self, auction: Auction, plans: Plans | None) -> Submission:
        self._order = self._order_from(auction, plans) if plans else None
        return self._order.submission if self._order else Submission({}, [])

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        self._results = results

    def awarded_at(self, auction: Auction) -> int:
        return auction.published if self._awaits_results else auction.gate

    def award(self, auction: Auction) -> Award:
        results, prices = None, np.full(auction.products, np.nan)
        if self._awaits_results:
            results, prices = self._results, np.array(self._results["prices"])
            self._published = self._published.followed_by(auction.edges, prices)
        return Award(self._order.actions_for(results) if self._order else None, prices)

    def _order_from(self, auction: Auction, plans: Plans) -> Order:
        return bid_quantities(auction, plans, self._limit_margin)


class PriceDependentDesk(DayAheadDesk):
    """Bids limits or blocks, so that the auction chooses what the plant does once the prices are known."""

    Fields = BlockBids

    def __init__(
        self,
        auctions: Sequence[Auction],
        impact_per_gw: float,
        bid_type: BidType,
        settings: BiddingSettings,
        sampler: Sampler,
    ) -> None:
        super().__init__(auctions, impact_per_gw)
        self._bid_type, self._settings, self._sampler = bid_type, settings, sampler

    def _order_from(self, auction: Auction, plans: Plans) -> Order:
        settings, forecast = self._settings, plans.outlook.forecast("day_ahead")
        certain = not self._sampler.scale("day_ahead")
        draws = self.draws(plans.outlook, self._sampler, 1 if certain else settings.draws)["day_ahead"]
        later = draws[: settings.later_draws]
        choices = plans.choices(later - later.mean(axis=0) + forecast)
        prices = draws[:, : auction.products]
        candidates = choices.best_at(
            np.vstack([forecast[: auction.products], prices[: 0 if certain else settings.schedules]])
        )
        if self._bid_type == "blocks":
            return bid_blocks(auction, choices, candidates, prices, settings.blocks)
        return bid_limits(auction, choices, candidates, prices, self._impact_per_gw)


def energy_term(prices: Floats, friction: Friction | None = None) -> RevenueTerm:
    return RevenueTerm("day_ahead", "energy_mwh", 1.0, prices, friction=friction)
