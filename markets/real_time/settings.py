"""The part of `[markets.real_time]` that is for a market which dispatches."""

from typing import Annotated

from pydantic import Field

from cosim.base.dormancy import Needs
from cosim.base.settings import Money, Number, Settings
from cosim.series.source import SeriesSource

RULES_HAVE_REAL_TIME = Needs("with markets.rules that have a real-time market, such as ercot")
DISPATCHED = Needs("where the plant trades in a real-time market, as in adiabatic-nem and adiabatic-ercot")


class DispatchSettings(Settings):
    prices: SeriesSource | None = Field(default=None, examples=["real-time.csv"])
    """A file of prices per MWh, if the rule set has a real-time market. Default, if no market has one: synthetic."""
    trade: Annotated[bool, RULES_HAVE_REAL_TIME] = True
    """With `false`, the plant follows its day-ahead sales, and only its deviations are settled at these prices."""
    loss_factor: Annotated[Number, Field(ge=0.5, le=1.5), DISPATCHED] = 1
    """The site's marginal loss factor, which multiplies the price of all that it sells and buys."""
    impact_per_gw: Annotated[Money, DISPATCHED] = 0
    """By how much each GW that the plant is to sell lowers the price that it gets. Buying raises it alike."""
