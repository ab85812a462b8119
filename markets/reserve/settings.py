"""The tables `[markets.reserves.NAME]`, and `[markets.reserve]`, which holds two such products."""

from datetime import time
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field, model_validator

from cosim.base.dormancy import BY_A_RUN, Answers, Needs
from cosim.base.settings import Money, Positive, Settings, Share, SignedMoney
from cosim.series.source import BidListSource, SeriesSource
from markets.headroom import Direction
from markets.rules.schema import CallShare, GateTime, Pricing, rising

NO_BID_LIST = Needs.without("bid_list")
PARTIAL_CALLS = Needs("with partial_calls=true")
PAST_STATISTICS = Needs("with call_statistics=past")
"""Statistics from the past begin with those in the settings, even where there are files."""
NO_ACTIVATIONS = Needs.without("activations", PAST_STATISTICS)
NO_ENERGY_PRICES = Needs.without("energy_prices", PAST_STATISTICS)
CALLED = Needs("with {table}.calls=random or replay", lambda table: table.calls != "off")
COMPRESSED_AIR = Needs("for a compressed-air plant")


class DirectionSettings(Settings):
    capacity_prices: Annotated[SeriesSource | None, NO_BID_LIST] = Field(
        default=None, examples=["capacity.csv"]
    )
    """A file with each block's highest accepted capacity price, per MW and hour. Default: synthetic."""
    bid_list: BidListSource | None = Field(default=None, examples=["bids.csv"])
    """In place of that and the volume, a file of all bids. An offer is accepted as far as it displaces dearer ones."""
    volume_mw: Annotated[Positive | None, NO_BID_LIST, Needs.without("volumes")] = Field(
        default=None, examples=[1400]
    )
    """The MW that the system buys in each block. Default: no limit, but in `markets.reserves` the rule set's."""
    volumes: Annotated[SeriesSource | None, NO_BID_LIST] = Field(default=None, examples=["accepted.csv"])
    """In place of that, a file with the MW of each block."""
    activations: SeriesSource | None = Field(default=None, examples=["activated.csv"])
    """A file of the MW called in the whole system. Calls are fitted to it, or replayed from it."""
    energy_prices: SeriesSource | None = Field(default=None, examples=["activated.csv"])
    """A file with the price per MWh of those calls. For `down`, a positive price is paid by the plant."""
    call_share: Annotated[CallShare | None, NO_ACTIVATIONS] = Field(default=None, examples=[0.05])
    """Without `activations`: the share of the time in which the system calls it. Default: the rule set's estimate."""
    call_min: Annotated[Annotated[Positive, Field(ge=5)] | None, NO_ACTIVATIONS] = Field(
        default=None, examples=[45]
    )
    """Without `activations`: the mean length of a run of calls. Default: likewise."""
    call_prices: Annotated[Annotated[list[SignedMoney], AfterValidator(rising)] | None, NO_ENERGY_PRICES] = (
        Field(default=None, examples=[[50, 80, 250]])
    )
    """Without `energy_prices`: evenly spaced quantiles of their price. Default: the day-ahead price and a premium."""
    call_mw: Annotated[
        Annotated[list[Positive], AfterValidator(rising)] | None, NO_ACTIVATIONS, PARTIAL_CALLS
    ] = Field(default=None, examples=[[200, 400, 900]])
    """Without `activations`: such quantiles of the MW called. Default: with a `call_share`, enough for any offer."""
    energy_offer: SignedMoney | None = Field(default=None, examples=[100])
    """A fixed price from which the plant is called `up`, or up to which `down`. Default: the price that just pays."""
    capacity_offer: Money | None = Field(default=None, examples=[2])
    """A fixed capacity price to bid, per MW and hour. Default: see `controller.reserve_bids`."""

    @model_validator(mode="after")
    def _prices_belong_to_calls(self) -> "DirectionSettings":
        if self.energy_prices and not self.activations:
            raise ValueError("energy_prices needs activations, which say when those prices held")
        return self


class TermsSettings(Settings):
    gate: GateTime | None = Field(default=None, examples=[time(10)])
    """When offers close on the day before delivery. Like the next four, it overrides the rule set on every day."""
    activation_min: Annotated[Positive, Field(le=60)] | None = Field(default=None, examples=[15])
    """The notice for a call. A machine that takes longer to start cannot offer from rest."""
    backing_min: Annotated[Positive, Field(le=1440)] | None = Field(default=None, examples=[240])
    """The stores must be able to serve a full call for this long when a block begins."""
    capacity_pricing: Pricing | None = Field(default=None, examples=["pay_as_bid"])
    """`pay_as_bid` or `marginal`."""
    energy_pricing: Pricing | None = Field(default=None, examples=["pay_as_bid"])
    """`pay_as_bid` or `marginal`."""
    calls: Literal["random", "replay", "off"] = "random"
    """`replay` repeats the calls in the `activations` files; `random` draws calls like them; `off` calls nothing."""
    random_calls: Annotated[
        Literal["independent", "clustered"],
        Needs("with {table}.calls=random", lambda table: table.calls == "random"),
    ] = "clustered"
    """`clustered` calls have busy days as real ones do, and go with the imbalance price."""
    partial_calls: Annotated[bool, CALLED] = True
    """Whether a call is cut to what the whole system called, within the machines' load ranges."""
    call_statistics: Annotated[Literal["all", "past"], CALLED] = "past"
    """Plans expect calls like those in `all` that the files cover, or like those of the `past` eight weeks."""
    pay_back: Annotated[bool, BY_A_RUN, COMPRESSED_AIR] = True
    """Whether the capacity price is paid back for reserve that has lost its backing, called or not."""
    offer_by_stopping: Annotated[bool, COMPRESSED_AIR] = True
    """Whether a running compressor or electrolyzer may offer its load as upward reserve."""
    offer_while_running: Annotated[bool, COMPRESSED_AIR] = True
    """Whether a machine that starts too slowly may offer a change of its load, in blocks through which it runs."""
    penalty: Annotated[Money, CALLED, BY_A_RUN] = 500
    """Per MWh of a call that is not delivered, on top of its imbalance."""
    tolerance: Annotated[Share, CALLED, BY_A_RUN] = 0.05
    """The share of a period's called energy that may be missing with no penalty."""

    def conditions(self) -> Answers:
        return {PARTIAL_CALLS: self.partial_calls, PAST_STATISTICS: self.call_statistics == "past"}

    @property
    def rules(self) -> dict[str, Any]:
        """The rules that it overrides; None for the others."""
        keys = ("gate", "activation_min", "backing_min", "capacity_pricing", "energy_pricing")
        return {key: getattr(self, key) for key in keys}


class ProductSettings(TermsSettings, DirectionSettings):
    @model_validator(mode="after")
    def _has_what_it_replays(self) -> "ProductSettings":
        if self.calls == "replay" and not self.activations:
            raise ValueError('calls = "replay" needs the file activations')
        return self


class ReserveSettings(TermsSettings):
    product: str = "mfrr"
    """`mfrr` or `afrr`: the rule set's markets with this name and `_up` or `_down`."""
    offer_while_running: Annotated[bool, COMPRESSED_AIR] = False
    """Whether a machine that starts too slowly may offer a change of its load, in blocks through which it runs."""
    up: DirectionSettings | None = None
    """More generation on call. Leave it out to offer none. If only `product` is given, both are offered."""
    down: DirectionSettings | None = None
    """More consumption on call. Leave it out to offer none."""

    @model_validator(mode="before")
    @classmethod
    def _both_by_default(cls, table: Any) -> Any:
        names_only_product = isinstance(table, dict) and table.keys() == {"product"}
        return table | {"up": {}, "down": {}} if names_only_product else table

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


class ProductTables(NamedTuple):
    """One product's settings in either form, with the keys under which the user knows them."""

    name: str
    market: str
    """Its name in the rule set."""
    terms_key: str
    terms: TermsSettings
    key: str
    data: DirectionSettings


def product_tables(pair: ReserveSettings | None, products: dict[str, ProductSettings]) -> list[ProductTables]:
    found = [
        ProductTables(name, name, f"markets.reserves.{name}", each, f"markets.reserves.{name}", each)
        for name, each in products.items()
    ]
    return found + [
        ProductTables(
            name, f"{pair.product}_{name}", "markets.reserve", pair, f"markets.reserve.{name}", each
        )
        for name, each in (pair.directions.items() if pair else ())
        if pair
    ]
