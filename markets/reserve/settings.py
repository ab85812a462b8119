"""The `[markets.reserve]` table."""

from dataclasses import fields, replace
from datetime import date, time
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from cosim.base.settings import Money, Positive, Settings, Share, SignedMoney
from cosim.scenario.provenance import Dormant, within
from cosim.series.source import BidListSource, SeriesSource
from markets.day_ahead.auction import Gate
from markets.reserve.products import Direction, Pricing, Rules, rules_on


def _rising(values: list[float]) -> list[float]:
    if not values or values != sorted(values):
        raise ValueError("should be one number or more, from the lowest to the highest")
    return values


class DirectionSettings(Settings):
    capacity_prices: SeriesSource | None = Field(default=None, examples=["capacity.csv"])
    """A file with each block's highest accepted capacity price, per MW and hour. Default: synthetic."""
    bid_list: BidListSource | None = Field(default=None, examples=["bids.csv"])
    """In place of that and the volume, a file of all bids. An offer is accepted as far as it displaces dearer ones."""
    volume_mw: Positive | None = Field(default=None, examples=[1400])
    """Without `bid_list`: the MW that the system buys in each block, and so the most accepted. Default: no limit."""
    volumes: SeriesSource | None = Field(default=None, examples=["accepted.csv"])
    """In place of that, a file with the MW of each block."""
    activations: SeriesSource | None = Field(default=None, examples=["activated.csv"])
    """A file of the MW called in the whole system. Calls are fitted to it, or replayed from it."""
    energy_prices: SeriesSource | None = Field(default=None, examples=["activated.csv"])
    """A file with the price per MWh of those calls. For `down`, a positive price is paid by the plant."""
    call_share: Annotated[Share, Field(le=0.45)]
    """Without `activations`: the share of the time in which the system calls this direction."""
    call_min: Annotated[Positive, Field(ge=15)]
    """Without `activations`: the mean length of a run of calls."""
    call_prices: Annotated[list[SignedMoney], AfterValidator(_rising)]
    """Without `energy_prices`: evenly spaced quantiles of the calls' price, from the lowest to the highest."""
    call_mw: Annotated[list[Positive], AfterValidator(_rising)] | None = Field(
        default=None, examples=[[200, 400, 900]]
    )
    """Without `activations`: such quantiles of the MW that the system calls. Default: always enough for any offer."""
    energy_offer: SignedMoney
    """The plant is called `up` when the call's price is at least this, and `down` when it is at most this."""
    capacity_offer: Money | None = Field(default=None, examples=[2])
    """A fixed capacity price to bid, per MW and hour. Default: see `controller.reserve_bids`."""

    @model_validator(mode="after")
    def _prices_belong_to_calls(self) -> "DirectionSettings":
        if self.energy_prices and not self.activations:
            raise ValueError("energy_prices needs activations, which say when those prices held")
        return self


REALISTIC = {
    "random_calls": "clustered",
    "partial_calls": True,
    "call_statistics": "past",
    "pay_back": True,
    "offer_by_stopping": True,
}
"""The values that a valuation takes in place of the defaults, which keep stored scenarios as they were."""


class ReserveSettings(Settings):
    product: Literal["mfrr", "afrr"] = "mfrr"
    """Its rules are those of the period's first day, unless they are set here."""
    gate: Gate | None = Field(default=None, examples=[time(10)])
    """When offers close on the day before delivery."""
    activation_min: Annotated[Positive, Field(le=60)] | None = Field(default=None, examples=[15])
    """The notice for a call. A machine that takes longer to start cannot offer."""
    backing_min: Annotated[Positive, Field(le=1440)] | None = Field(default=None, examples=[240])
    """The stores must be able to serve a full call for this long when a block begins."""
    capacity_pricing: Pricing | None = Field(default=None, examples=["pay_as_bid"])
    """`pay_as_bid` or `marginal`."""
    energy_pricing: Pricing | None = Field(default=None, examples=["pay_as_bid"])
    """`pay_as_bid` or `marginal`."""
    calls: Literal["random", "replay", "off"] = "random"
    """`replay` repeats the calls in the `activations` files; `random` draws calls like them; `off` calls nothing."""
    random_calls: Literal["independent", "clustered"] = "independent"
    """`clustered` calls have busy days as real ones do, and go with the imbalance price."""
    partial_calls: bool = False
    """Whether a call is cut to what the whole system called, within the machines' load ranges."""
    call_statistics: Literal["all", "past"] = "all"
    """Plans expect calls like those in `all` that the files cover, or like those of the `past` eight weeks."""
    pay_back: bool = False
    """Whether the capacity price is paid back for reserve that has lost its backing, called or not."""
    offer_by_stopping: bool = False
    """Whether a running compressor or electrolyzer may offer its load as upward reserve."""
    penalty: Money = 500
    """Per MWh of a call that is not delivered, on top of its imbalance."""
    tolerance: Share = 0.05
    """The share of a quarter hour's called energy that may be missing with no penalty."""
    up: DirectionSettings | None = None
    """More generation on call. Leave it out to offer none."""
    down: DirectionSettings | None = None
    """More consumption on call. Leave it out to offer none."""

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> "ReserveSettings":
        if not self.directions:
            raise ValueError('needs the table `up`, `down` or both. A start is: extends = "huntorf-reserve"')
        for name, direction in self.directions.items():
            if self.calls == "replay" and not direction.activations:
                raise ValueError(f'calls = "replay" needs the file {name}.activations')
        return self

    @property
    def directions(self) -> dict[Direction, DirectionSettings]:
        both: dict[Direction, DirectionSettings | None] = {"up": self.up, "down": self.down}
        return {name: direction for name, direction in both.items() if direction}

    def dormant(self) -> Dormant:
        dormant: dict[str, str] = {}
        for name, each in self.directions.items():
            table = f"markets.reserve.{name}"
            if each.volumes:
                dormant |= within(table, "volume_mw", f"without {table}.volumes")
            if each.bid_list:
                dormant |= within(table, "capacity_prices volume_mw volumes", f"without {table}.bid_list")
            if not self.partial_calls:
                dormant |= within(table, "call_mw", "with markets.reserve.partial_calls=true")
            # Statistics from the past begin with those in the settings.
            if each.activations and self.call_statistics == "all":
                dormant |= within(table, "call_share call_min call_mw", f"without {table}.activations")
            if each.energy_prices and self.call_statistics == "all":
                dormant |= within(table, "call_prices", f"without {table}.energy_prices")
        if self.calls != "random":
            dormant["markets.reserve.random_calls"] = "with markets.reserve.calls=random"
        if self.calls == "off":
            keys = "penalty tolerance partial_calls call_statistics"
            dormant |= within("markets.reserve", keys, "with markets.reserve.calls=random or replay")
        return dormant

    def rules(self, day: date) -> Rules:
        stated = {
            field.name: value for field in fields(Rules) if (value := getattr(self, field.name)) is not None
        }
        return replace(rules_on(self.product, day), **stated)
