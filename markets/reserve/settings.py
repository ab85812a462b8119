"""The `[markets.reserve]` table."""

from dataclasses import fields, replace
from datetime import date, time
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from cosim.base.settings import Money, Positive, Settings, Share, SignedMoney
from cosim.series.source import SeriesSource
from markets.day_ahead.auction import Gate
from markets.reserve.products import Direction, Pricing, Rules, rules_on


def _rising(values: list[float]) -> list[float]:
    if not values or values != sorted(values):
        raise ValueError("should be one price or more, from the lowest to the highest")
    return values


class DirectionSettings(Settings):
    capacity_prices: SeriesSource | None = Field(default=None, examples=["capacity.csv"])
    """A file with each block's highest accepted capacity price, per MW and hour. Default: synthetic."""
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
    energy_offer: SignedMoney
    """The plant is called `up` when the call's price is at least this, and `down` when it is at most this."""
    capacity_offer: Money | None = Field(default=None, examples=[2])
    """A fixed capacity price to bid, per MW and hour. Default: see `controller.reserve_bid_share`."""

    @model_validator(mode="after")
    def _prices_belong_to_calls(self) -> "DirectionSettings":
        if self.energy_prices and not self.activations:
            raise ValueError("energy_prices needs activations, which say when those prices held")
        return self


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

    def rules(self, day: date) -> Rules:
        stated = {
            field.name: value for field in fields(Rules) if (value := getattr(self, field.name)) is not None
        }
        return replace(rules_on(self.product, day), **stated)
