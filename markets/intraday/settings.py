"""The `[markets.intraday]` table."""

from datetime import time
from typing import Annotated, Any

from pydantic import Field, model_validator

from cosim.base.settings import Count, Money, Positive, Settings
from cosim.series.source import SeriesSource
from markets.day_ahead.auction import Gate


class VenueSettings(Settings):
    prices: SeriesSource | None = Field(default=None, examples=["intraday.csv"])
    """A file of prices per MWh. A product without a price cannot be traded. Default: synthetic."""
    impact_per_gw: Money = 0
    """By how much each GW that the plant sells here lowers the price that it gets. Buying raises it alike."""


class FirstAuction(VenueSettings):
    gate: Gate = time(15)
    """When orders close on the day before delivery."""


class SecondAuction(VenueSettings):
    gate: Gate = time(22)
    """When orders close on the day before delivery."""


class ThirdAuction(VenueSettings):
    gate: Gate = time(10)
    """When orders close on the day of delivery. It trades the products from noon on."""

    @model_validator(mode="after")
    def _closes_in_time(self) -> "ThirdAuction":
        if not time(1) <= self.gate <= time(11):
            raise ValueError("gate should lie between 01:00:00 and 11:00:00, for the products from noon on")
        return self


class ContinuousSettings(VenueSettings):
    spread: Money = 2
    """Paid on every MWh that is traded, either way."""
    gate_min: Annotated[Count, Field(le=55)] = 30
    """How many minutes before its delivery a product is traded, at its index."""
    horizon_h: Annotated[Positive, Field(ge=0.25, le=24)] = 4
    """How far each of these plans looks. What it leaves is valued on the rest of the position."""


class IntradaySettings(Settings):
    auction: FirstAuction | None = None
    """The quarter-hour auction on the day before, which is IDA1 today. An empty `[markets.intraday]` has it."""
    second_auction: SecondAuction | None = None
    """IDA2, on the evening before."""
    third_auction: ThirdAuction | None = None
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
