"""What a rule set says about each kind of market. Amounts of money are in the rule set's currency."""

import math
from datetime import date, time
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cosim.base.errors import did_you_mean
from cosim.base.settings import Count, NonNegative, Number, Positive, Settings, Share, Zone
from cosim.base.spellings import time_of_day

UNCHECKED = ("second-hand", "from memory")
"""A source that begins with one of these says that its rule was not seen in the market's own documents."""


def _usable_gate(gate: time) -> time:
    if gate.tzinfo or gate > time(22) or gate.microsecond:
        raise ValueError("should be a time of the market's clock, such as 12:00:00, and at most 22:00:00")
    return gate


def rising(values: list[float]) -> list[float]:
    if not values or values != sorted(values):
        raise ValueError("should be one number or more, from the lowest to the highest")
    return values


def _known_publisher(name: str) -> str:
    from cosim.series.tables.publishers import LAYOUTS

    known = {each for layout in LAYOUTS for each in layout.publishers}
    if name not in known:
        raise ValueError(f"the reader knows no publisher '{name}'. {did_you_mean(name, sorted(known))}")
    return name


Publisher = Annotated[str, AfterValidator(_known_publisher)]
GateTime = Annotated[time, BeforeValidator(time_of_day), AfterValidator(_usable_gate)]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
Minutes = Literal[5, 10, 15, 30, 60]
Limit = Annotated[int, Field(strict=True, ge=0)]
Pricing = Literal["pay_as_bid", "marginal"]
Quantiles = Annotated[list[Number], AfterValidator(rising)]
CallShare = Annotated[Share, Field(le=0.45)]


class Unmodelled(Settings):
    since: date = date.min
    """The first day. Default: from the beginning."""
    until: date = date.max
    """The last day. Default: it still holds."""
    because: str
    """How the market differed, in words that follow its label."""


class MarketRules(Settings):
    fixed: ClassVar[tuple[str, ...]] = ("kind", "label", "account")
    """The keys that no entry of `changes` may set."""

    kind: str
    """`auction`, `continuous`, `real_time`, `capacity` or `imbalance`."""
    label: Annotated[str, Field(min_length=1)]
    """What reports call it. A valuation adds the markets with the same label in one step."""
    account: Name
    """The account of the ledger in which its trades are booked."""
    unmodelled: list[Unmodelled] = Field(default_factory=list)
    """Periods in which it did not exist or worked otherwise, each with `since`, `until` and `because`."""
    changes: list[dict[str, Any]] = Field(default_factory=list)
    """Each has a `since`, which is its first day of delivery, and the keys that have other values from then on."""
    sources: dict[str, str] = Field(default_factory=dict)
    """For each key, where the rule comes from. Results list those that begin with `second-hand` or `from memory`."""


class OrderRules(Settings):
    curve_steps: Count = 256
    """The most steps of price and quantity for one product."""
    blocks: bool = False
    """Whether an order may cover several products, to be accepted whole or not at all."""
    mixed_blocks: bool = False
    """Whether one block may both buy and sell."""
    groups: Limit = 0
    """The most exclusive groups. Of each, one block at most is accepted."""
    group_blocks: Count = 24
    """The most blocks in a group."""
    groups_with_children: Limit = 0
    """In how many groups each block may have one child."""
    families: Limit = 0
    """The most linked families. A child is accepted only with its parent, and can carry it."""
    family_blocks: Count = 7
    """The most blocks in a family."""
    spreads: Limit = 0
    """The most spread blocks, each a purchase and a sale that are accepted together."""


class AuctionRules(MarketRules):
    gate: GateTime
    """When orders close."""
    days_before: Literal[0, 1] = 1
    """1 if that is on the day before delivery, and 0 if it is on the day."""
    first_product: Annotated[time, BeforeValidator(time_of_day)] = time()
    """It trades the day's products from this time on."""
    results_min: Annotated[Count, Field(le=600)]
    """How long after the gate the results are out."""
    product_min: Minutes
    """The length of a product. Day-ahead products follow the file of prices, which is checked against this."""
    price_floor: Number | None = None
    """The lowest price per MWh that an order may name. Default: none."""
    price_cap: Number | None = None
    """The highest. Default: none."""
    prices_pass_cap: bool = False
    """Whether the market's own prices can lie beyond these two."""
    orders: OrderRules = OrderRules()
    """What one bidder may send at one gate. Default: curves alone."""

    @model_validator(mode="after")
    def _fits_together(self) -> "AuctionRules":
        results_min = _minutes(self.gate) + self.results_min - 1440 * self.days_before
        if results_min > _minutes(self.first_product):
            raise ValueError("gate and results_min: the results must be out before the first product begins")
        _check_price_range(self.price_floor, self.price_cap)
        return self


def _minutes(moment: time) -> int:
    return 60 * moment.hour + moment.minute


def _check_price_range(floor: float | None, cap: float | None) -> None:
    if floor is not None and cap is not None and floor >= cap:
        raise ValueError("price_floor must be below price_cap")


class BandRules(Settings):
    count: Annotated[Count, Field(ge=3, le=100)]
    """How many prices a bidder may name for selling, and as many for buying. Taking any price counts as one."""
    gate: GateTime
    """When they are fixed, on the day before."""
    day_begins: GateTime = time()
    """They hold for a day from this time on."""


class RealTimeRules(MarketRules):
    fixed = (*MarketRules.fixed, "product_min", "curve_min", "gate_min", "bands", "loss_factors")

    product_min: Minutes
    """The length of an interval, which has one price and one dispatch."""
    curve_min: Minutes | None = None
    """One curve holds for all intervals in a period of this length. Default: each interval has its own."""
    gate_min: Annotated[Count, Field(le=720)]
    """How many minutes before its period a curve closes."""
    curve_steps: Annotated[Count, Field(ge=2)] = 256
    """The most steps of price and quantity in a curve."""
    price_floor: Number | None = None
    """The lowest price per MWh that a bid may name. Default: none."""
    price_cap: Number | None = None
    """The highest. Default: none."""
    prices_pass_cap: bool = False
    """Whether the market's own prices can lie beyond these two."""
    bands: BandRules | None = None
    """Prices that must be fixed in advance, so that only the quantities move. Default: a bid may name any."""
    loss_factors: bool = False
    """Whether each site's prices are multiplied by a factor of its own."""

    @property
    def settlement_min(self) -> int:
        return self.product_min

    @model_validator(mode="after")
    def _fits_together(self) -> "RealTimeRules":
        if (self.curve_min or self.product_min) % self.product_min:
            raise ValueError("curve_min must be a whole number of intervals of product_min")
        if bands := self.bands:
            ahead_min = 1440 + _minutes(bands.day_begins) - _minutes(bands.gate)
            if ahead_min < self.gate_min + 120:
                raise ValueError(
                    "bands.gate must be at least two hours before the gate of its day's first curve"
                )
        _check_price_range(self.price_floor, self.price_cap)
        return self


def price_limits(rules: AuctionRules | RealTimeRules, rate: float | None) -> tuple[float, float]:
    """A market's floor and cap in the run's money, of which `rate` buys one unit of the rule set's.

    A limit is infinite if the market has none, or if the rate is not known.
    """
    return (
        -math.inf if rate is None or rules.price_floor is None else rate * rules.price_floor,
        math.inf if rate is None or rules.price_cap is None else rate * rules.price_cap,
    )


class ContinuousRules(MarketRules):
    fixed = (*MarketRules.fixed, "product_min")

    gate_min: Annotated[Count, Field(le=55)]
    """How many minutes before its delivery a product closes."""
    window_min: Annotated[Count, Field(le=480)]
    """Its index is the mean of the trades in so many minutes before it closes."""
    product_min: Minutes
    """The length of a product."""


class TypicalValues(Settings):
    capacity_price: Positive = 5
    """The median of the synthetic prices, per MW and hour."""
    volume_mw: Positive | None = None
    """What the system buys in each block. Default: no limit."""
    call_share: CallShare = 0
    """The share of the time in which the system calls it."""
    call_min: Positive = 60
    """The mean length of a run of calls."""
    calls_cluster: bool = True
    """Whether random calls have busy days, and go with the price of deviations."""
    call_premiums: Quantiles = Field(default_factory=lambda: [0.0])
    """Evenly spaced quantiles of the calls' price less the day-ahead price."""
    call_mw: Annotated[list[Positive], AfterValidator(rising)] | None = None
    """Such quantiles of the MW that the system calls. Default: always enough for any offer."""


class CapacityRules(MarketRules):
    fixed = (
        *MarketRules.fixed,
        "direction",
        "product_min",
        "settlement_min",
        "energy_offers",
        "least_mw",
        "typical",
    )

    direction: Literal["up", "down", "both"]
    """With `both`, each MW is held either way, and its energy is neither called nor paid."""
    gate: GateTime
    """When offers close on the day before delivery."""
    results_min: Annotated[Count, Field(le=600)]
    """How long after that the results are out."""
    product_min: Literal[60, 120, 180, 240, 360, 480, 720, 1440]
    """The length of a block. Blocks begin at midnight."""
    settlement_min: Minutes
    """Calls are made, and their delivery and backing are judged, for periods of this length."""
    activation_min: Annotated[Positive, Field(le=60)]
    """The notice for a call."""
    from_rest: bool = True
    """Whether a machine at rest may offer, if it starts within that time."""
    backing_min: Annotated[Positive, Field(le=1440)]
    """The stores must be able to serve a full call for this long."""
    capacity_pricing: Pricing
    """`pay_as_bid` or `marginal`."""
    energy_offers: bool = True
    """Whether an offer names a price for its energy. If not, every call reaches it, and pays the real-time price."""
    energy_pricing: Pricing = "marginal"
    """`pay_as_bid` or `marginal`, for called energy."""
    energy_gate_min: Annotated[Count, Field(le=120)] | None = None
    """The energy price can be changed until so long before each period. Default: it is fixed with the offer."""
    least_mw: Positive = 1
    """The smallest offer."""
    indivisible_mw: NonNegative | None = None
    """The largest offer that may be accepted or called only as a whole. Default: no limit."""
    typical: TypicalValues = TypicalValues()
    """Estimates for whatever a scenario leaves open."""

    @model_validator(mode="after")
    def _fits_together(self) -> "CapacityRules":
        of_offers = {
            "energy_pricing": self.energy_pricing != "marginal",
            "energy_gate_min": self.energy_gate_min,
            "typical.call_premiums": any(self.typical.call_premiums),
        }
        if not self.energy_offers and (given := [key for key, is_set in of_offers.items() if is_set]):
            raise ValueError(f"{given[0]} does not go with energy_offers = false")
        return self


class ImbalanceRules(MarketRules):
    settlement_min: Minutes
    """Surplus and shortfall within a period of this length offset each other."""


KINDS: dict[str, type[MarketRules]] = {
    "auction": AuctionRules,
    "continuous": ContinuousRules,
    "real_time": RealTimeRules,
    "capacity": CapacityRules,
    "imbalance": ImbalanceRules,
}


class RuleFile(Settings):
    extends: str | None = None
    """A bundled rule set, to which this file adds."""
    zone: Zone
    """The market's time zone, which sets days and gates."""
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
    """The money in which it deals, as a code such as `EUR`."""
    publishers: list[Publisher] = Field(default_factory=list)
    """Those of the reader's publishers whose files can hold its prices. Default: any."""
    has_co2_price: bool = True
    """Whether power plants pay for their CO2 there."""
    left_out: str = ""
    """What the real markets have and these rules lack, in a sentence or two. Every result repeats it."""
    markets: dict[Name, dict[str, Any]]
    """A table for each market."""
