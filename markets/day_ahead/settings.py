"""The `[markets.day_ahead]` table."""

from datetime import time
from typing import Annotated, Literal

from pydantic import Field

from cosim.base.dormancy import BY_A_RUN
from cosim.base.settings import Money, Settings
from cosim.series.source import SeriesSource
from markets.rules.schema import GateTime


class DayAheadSettings(Settings):
    prices: SeriesSource | None = Field(default=None, examples=["prices.csv"])
    """A file of prices per MWh, or a table with `file` and reading options. Default: a synthetic year."""
    gate: Annotated[GateTime | None, BY_A_RUN] = Field(default=None, examples=[time(12)])
    """When bids close on the day before delivery. Default: the rule set's."""
    product_min: Literal[5, 10, 15, 30, 60] | None = Field(default=None, examples=[60])
    """The length of a product. Default: that of the prices, which may change on the way."""
    impact_per_gw: Money = 0
    """By how much each GW that the plant sells lowers the price that it gets. Buying raises it alike."""
