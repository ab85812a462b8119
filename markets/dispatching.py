"""What a market that dispatches offers to a trader: a gate for every curve, and beliefs about its prices."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cosim.base.arrays import Floats, Ints
from cosim.series.timeseries import TimeSeries
from markets.trading import Desk, Outlook

MW_DIGITS = 6
"""Powers are rounded to these, so that the steps of a curve add up to round figures again."""


class Dispatch(NamedTuple):
    """The result of one interval."""

    start: int
    end: int
    price: float
    """As it would be without the plant."""
    power_mw: float
    """What the plant is to do. Positive sells."""
    sold_ahead_mw: float
    """What it had sold in earlier markets."""


class PriceChain(NamedTuple):
    """What is believed of a window's prices: in each step they fall into one of a few classes."""

    prices: Floats
    """[step, class], rising from class to class."""
    moves: Floats
    """[table, class before, class]: the chance of each class, given that of the step before."""
    tables: Ints
    """Which table holds in each step."""


class Curve(NamedTuple):
    """What the plant would like to trade at each price."""

    power_mw: Sequence[float]
    """Rising. Positive sells."""
    limits: Sequence[float]
    """The prices at which it goes from each of those to the next."""


class CurvePeriod(NamedTuple):
    """The intervals for which one curve holds."""

    start: int
    end: int


class DispatchDesk(Desk):
    """The desk of a market in which the plant bids a curve, and does whatever that gives at the real price."""

    interval_s: int
    dispatch: Dispatch | None = None
    """The latest that it has heard."""
    account: str
    loss_factor = 1.0
    """What the site is paid, and pays, for each unit of the market's price."""
    bids_curves = True
    """False if the trader sends a plan at any price, as one does who knows the prices or cannot make curves."""
    plan_step_s: int
    """The length of a step in such a plan."""

    def due(self, now: int) -> CurvePeriod | None:
        """The period whose curve has to be sent at this moment."""
        raise NotImplementedError

    def learns_anew(self, period: CurvePeriod) -> bool:
        """Whether its beliefs change enough to plan again before this period, although no day begins with it."""
        return False

    def belief(self, outlook: Outlook) -> PriceChain | None:
        """What it believes of the prices in the outlook's window. None if it has nothing to go on."""
        raise NotImplementedError

    def forecast_end(self, forecasts: Mapping[str, TimeSeries]) -> int:
        """How far its prices are forecast; 0 if not at all."""
        raise NotImplementedError

    def price_range(self, moment: int) -> tuple[float, float]:
        """The lowest and the highest price that a bid for a moment may name. Both are finite."""
        raise NotImplementedError

    def send(self, period: CurvePeriod, curve: Curve) -> None:
        """Bid what the rules allow of a curve."""
        raise NotImplementedError

    def cleared_mw(self, start: int, price: float) -> float:
        """What the bids that it has sent for an interval would trade at a price."""
        raise NotImplementedError

    def standing_fields(self, now: int) -> Mapping[str, Any]:
        """Its part of the trader's message. It stands in every message, until there is something new."""
        raise NotImplementedError
