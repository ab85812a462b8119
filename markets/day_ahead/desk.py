"""How a trader bids in the day-ahead auction."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.planning.revenue import RevenueTerm, expected
from cosim.series.timeseries import TimeSeries
from markets.calendar import Auction
from markets.day_ahead.auction import Bid, Bids
from markets.forecasts.scenarios import Sampler
from markets.trading import Award, Desk, Outlook, Plans, Proposal, Submission


class DayAheadDesk(Desk):
    """Bids the first day of the plan, product by product."""

    name = "day_ahead"
    series = ("day_ahead",)
    Fields = Bids

    def __init__(
        self, auctions: Sequence[Auction], limit_margin: float | None = None, awaits_results: bool = True
    ) -> None:
        """A desk that takes any price need not await the results, unless something depends on the prices."""
        self.auctions, self._limit_margin, self._awaits_results = auctions, limit_margin, awaits_results
        self._published = TimeSeries(np.array([auctions[0].start]), np.zeros(0), "the published prices")
        self._proposal: Proposal | None = None

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        return [energy_term(outlook.assumed("day_ahead"))]

    def draws(self, outlook: Outlook, sampler: Sampler) -> dict[str, Floats]:
        forecast = outlook.forecasts["day_ahead"]
        return {"day_ahead": sampler.around("day_ahead", forecast, outlook.now, self._published)}

    def bid(self, auction: Auction, plans: Plans | None) -> Submission:
        self._proposal = None
        if not plans:
            return Submission({}, [])
        self._proposal = proposal = plans.best()
        prices = plans.outlook.forecast("day_ahead")
        bids = [
            self._bid(auction.edges.item(t), proposal.traded_mw.item(t), prices.item(t))
            for t in np.flatnonzero(proposal.traded_mw[: auction.products]).tolist()
        ]
        return Submission({"bids": bids}, expected(proposal.branches, auction.end))

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        self._results = results

    def awarded_at(self, auction: Auction) -> int:
        return auction.published if self._awaits_results else auction.gate

    def award(self, auction: Auction) -> Award | None:
        prices = np.full(auction.products, np.nan)
        if self._awaits_results:
            prices, known = np.array(self._results["prices"]), self._published
            edges = np.append(known.edges, auction.edges[1:])
            self._published = TimeSeries(edges, np.append(known.values, prices), known.origin)
        if not self._proposal:
            return None
        actions = self._proposal.schedule.actions[: auction.products].copy()
        if self._awaits_results:
            was_bid = self._proposal.traded_mw[: auction.products] != 0
            actions[was_bid & (np.array(self._results["sold_mw"]) == 0)] = 0.0
        return Award(actions, prices)

    def _bid(self, start: int, power_mw: float, forecast: float) -> Bid:
        if (margin := self._limit_margin) is None:
            return Bid(start, power_mw, None)
        return Bid(start, power_mw, forecast - margin if power_mw > 0 else forecast + margin)


def energy_term(prices: Floats) -> RevenueTerm:
    return RevenueTerm("day_ahead", "energy_mwh", 1.0, prices)
