"""How a trader wants to deal, which each market takes into account when it makes that trader's desk."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from cosim.base.dormancy import Needs
from cosim.base.settings import Count, Settings
from markets.headroom import Provider

BidType = Literal["quantities", "allowed", "limits", "blocks"]
ReserveBids = Literal["share", "best"]


PRICES_ERR = Needs("with a forecast.model that has errors, such as learned")
BIDS_BLOCKS = Needs("with controller.bids=allowed or blocks")


class BiddingSettings(Settings):
    draws: Annotated[Count, Field(le=1000), PRICES_ERR] = 100
    """The drawn days on which orders that depend on the price are judged."""
    schedules: Annotated[Count, Field(le=1000), PRICES_ERR] = 32
    """For how many of them the optimizer finds the best schedule."""
    later_draws: Annotated[Count, Field(le=1000), PRICES_ERR] = 8
    """On how many of them the days after the one that is bid are valued."""
    blocks: Annotated[Count, Field(le=1000), BIDS_BLOCKS] = 24
    """The most blocks in a group, if the rule set allows as many."""


@dataclass(frozen=True)
class Dealing:
    providers: Sequence[Provider] = ()
    """All that its plant has, whether they qualify for a product or not."""
    bids: BidType = "quantities"
    bidding: BiddingSettings = field(default_factory=BiddingSettings)
    limit_margin: float | None = None
    needs_prices: bool = True
    """Whether it waits for an auction's prices even if its orders take any price."""
    reserve_bids: ReserveBids = "best"
    reserve_bid_share: float | None = None
    """With None it bids fixed prices, forecasts none, and expects to be accepted."""
    hedges_reserve: bool = False
    """Whether its scenarios also hold the capacity prices."""
    foreseen: Collection[str] = ()
    """The series that it is declared to know in advance."""
    foresees_calls: bool = False
    """For the clairvoyant plan alone."""
    has_stores: bool = True
    """Whether its reserve rests on stores, whose backing is checked."""
    reprices: bool = False
    """Whether it sets the energy price of its reserve anew during the day, where the rules allow that."""
    learned: Collection[str] = ()
    """The series whose forecasts it learns from their past alone."""
    makes_curves: bool = False
    """Whether its optimizer can say what the stores are worth at uncertain prices, as a curve for real time needs."""
