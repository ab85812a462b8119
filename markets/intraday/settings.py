"""The `[markets.intraday]` table."""

from datetime import time
from typing import Annotated, Any

from pydantic import Field, model_validator

from cosim.base.settings import Count, Money, Positive, Settings
from cosim.series.source import SeriesSource
from markets.rules.schema import GateTime


class VenueSettings(Settings):
    prices: SeriesSource | None = Field(default=None, examples=["intraday.csv"])
    """A file of prices per MWh. A product without a price cannot be traded. Default: synthetic."""
    impact_per_gw: Money = 0
    """By how much each GW that the plant sells here lowers the price that it gets. Buying raises it alike."""


class AuctionSettings(VenueSettings):
    gate: GateTime | None = Field(default=None, examples=[time(15)])
    """When orders close. Default: the rule set's."""


class ContinuousSettings(VenueSettings):
    spread: Money = 2
    """Paid on every MWh that is traded, either way."""
    gate_min: Annotated[Count, Field(le=55)] | None = Field(default=None, examples=[30])
    """How many minutes before its delivery a product closes. Default: the rule set's."""
    window_min: Annotated[Count, Field(le=480)] | None = Field(default=None, examples=[180])
    """The index is of the trades in so many minutes before that, and orders are fixed sooner. Default: ID1's."""
    horizon_h: Annotated[Positive, Field(ge=0.25, le=24)] = 4
    """How far each of these plans looks. What it leaves is valued on the rest of the position."""


class IntradaySettings(Settings):
    auction: AuctionSettings | None = None
    """The quarter-hour auction on the day before, which is IDA1 today. An empty `[markets.intraday]` has it."""
    second_auction: AuctionSettings | None = None
    """IDA2, on the evening before."""
    third_auction: AuctionSettings | None = None
    """IDA3, on the morning of delivery."""
    continuous: ContinuousSettings | None = None
    """Continuous trading, at an index such as ID1. An empty `[markets.intraday]` has it."""

    @model_validator(mode="before")
    @classmethod
    def _both_by_default(cls, table: Any) -> Any:
        return {"auction": {}, "continuous": {}} if table == {} else table

    @property
    def venues(self) -> dict[str, VenueSettings]:
        """Those that are set, by their keys and in the order of their gates."""
        return {key: venue for key, venue in self if venue}
