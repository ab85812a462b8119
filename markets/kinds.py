"""The `[markets]` table of a price taker, and the one place that knows every kind of market."""

from contextlib import suppress
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from cosim.base.clock import MINUTE
from cosim.base.dormancy import BY_A_RUN, Answers, Needs
from cosim.base.errors import InputError
from cosim.base.settings import Settings
from cosim.scenario.inheritance import MergedSettings
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from markets import synthetic
from markets.day_ahead.market import DayAheadMarket
from markets.day_ahead.settings import DayAheadSettings
from markets.imbalance.market import ImbalanceMarket
from markets.imbalance.settings import NO_IMBALANCE_PRICES, NO_REAL_TIME_PRICES, ImbalanceSettings
from markets.intraday.market import IntradayMarkets
from markets.intraday.settings import IntradaySettings
from markets.market import Market, Reference, Surroundings
from markets.real_time.desk import SERIES as REAL_TIME
from markets.real_time.market import RealTimeMarket
from markets.real_time.settings import DISPATCHED, RULES_HAVE_REAL_TIME, DispatchSettings
from markets.reserve.market import ReserveMarkets
from markets.reserve.settings import ProductSettings, ProductTables, ReserveSettings, product_tables
from markets.rules.rule_set import RuleSet, RulesSource, read_rule_set

PRICES_KEY = "markets.day_ahead.prices"
REAL_TIME_KEY = "markets.real_time.prices"
WITH_DAY_AHEAD = Needs("where the plant trades in a day-ahead market")
WITH_RESERVE = Needs("with a table markets.reserve or markets.reserves.NAME, as in huntorf-reserve")
RESERVE_PAIR_IS_SET = Needs(WITH_RESERVE.text, lambda table: table.reserve)


class RealTimeSettings(DispatchSettings, ImbalanceSettings):
    pass


class MarketSettings(Settings):
    can_be_dispatched: ClassVar[bool] = True
    """Whether the world can bid in a real-time market. Otherwise only its deviations are settled there."""
    takes_fixed_bids: ClassVar[bool] = False
    """Whether the world bids for reserve at fixed prices alone."""

    rules: RulesSource = "germany"
    """The rule set: a bundled one, or a file of your own. It gives the zone and the currency."""
    day_ahead: Annotated[DayAheadSettings, WITH_DAY_AHEAD] = DayAheadSettings()
    """The auction in which energy is bought and sold."""
    intraday: Annotated[IntradaySettings | None, BY_A_RUN] = None
    """Where the position is traded again after that. Default: it is not."""
    real_time: RealTimeSettings = RealTimeSettings()
    """The real-time market, if the rule set has one, and how deviations from what was sold are settled."""
    reserves: dict[str, ProductSettings] = Field(default_factory=dict)
    """A table for each reserve product that the plant offers, such as `fcr`, `afrr_up` and `mfrr_down`."""
    reserve: Annotated[ReserveSettings | None, RESERVE_PAIR_IS_SET] = None
    """The two directions of one reserve service, in one table. Default: the plant offers none."""

    @model_validator(mode="after")
    def _the_rules_have_them(self) -> Self:
        rule_set, table = self.rule_set, self.real_time
        name, real_time = rule_set.name, rule_set.real_time
        if not real_time:
            if table.prices:
                raise ValueError(
                    f"real_time.prices: the rule set {name} has no real-time market. Name your market's in "
                    "markets.rules, such as ercot or nem. Imbalance prices belong in real_time.imbalance_prices"
                )
            return self
        if table.imbalance_prices:
            raise ValueError(
                f"real_time.imbalance_prices: the rule set {name} settles the meter at its real-time prices. "
                "Give those in real_time.prices"
            )
        if table.loss_factor != 1 and not real_time.first.loss_factors:
            raise ValueError(f"real_time.loss_factor: the rule set {name} has no loss factors")
        if self.day_ahead.prices and "day_ahead" not in rule_set.markets:
            raise ValueError(
                f"day_ahead.prices: the rule set {name} has no day-ahead market. Give its prices in real_time.prices"
            )
        if self.intraday and self.intraday.venues and self.is_dispatched:
            raise ValueError(
                "intraday: a plant that is dispatched in real time is not traded intraday. Remove the table"
            )
        if not self.trades_day_ahead:
            self._check_real_time_alone()
        return self

    def _check_real_time_alone(self) -> None:
        has_one = "day_ahead" in self.rule_set.markets
        lack = "day_ahead.prices is not given" if has_one else f"the rule set {self.rule_set.name} has none"
        if not self.can_be_dispatched:
            raise ValueError(f"this world trades only in a day-ahead market, and {lack}")
        if not self.real_time.trade:
            raise ValueError(f"real_time.trade=false leaves only the day-ahead market, and {lack}")
        if self.reserve_tables:
            raise ValueError(f"reserve is bid from the plan for the day-ahead market, and {lack}")

    @property
    def rule_set(self) -> RuleSet:
        return read_rule_set(self.rules)

    @property
    def prices_key(self) -> str:
        """The key that `--prices` sets."""
        rule_set = self.rule_set
        return REAL_TIME_KEY if rule_set.real_time and "day_ahead" not in rule_set.markets else PRICES_KEY

    @property
    def trades_day_ahead(self) -> bool:
        """Real prices are not mixed with synthetic ones: if one energy market has a file, the other needs one too."""
        return self.prices_key == PRICES_KEY and bool(self.day_ahead.prices or not self.real_time.prices)

    @property
    def is_dispatched(self) -> bool:
        """Whether the plant trades in a real-time market, and runs as that says."""
        has_prices = self.real_time.prices or not self.day_ahead.prices
        return bool(
            self.can_be_dispatched and self.real_time.trade and has_prices and self.rule_set.real_time
        )

    @property
    def reserve_tables(self) -> list[ProductTables]:
        return product_tables(self.reserve, self.reserves)

    @property
    def energy_series(self) -> list[str]:
        """The names under which the energy prices are forecast."""
        intraday = [f"intraday_{key}" for key in (self.intraday.venues if self.intraday else ())]
        return ["day_ahead"] * self.trades_day_ahead + intraday + [REAL_TIME] * self.is_dispatched

    @property
    def capacity_series(self) -> list[str]:
        return [f"reserve_{each.name}" for each in self.reserve_tables]

    def conditions(self) -> Answers:
        return {
            WITH_DAY_AHEAD: self.trades_day_ahead,
            WITH_RESERVE: self.reserve_tables,
            RULES_HAVE_REAL_TIME: self.rule_set.real_time,
            DISPATCHED: self.is_dispatched,
            NO_REAL_TIME_PRICES: not (self.real_time.prices or self.is_dispatched),
            NO_IMBALANCE_PRICES: not self.real_time.imbalance_prices,
        }


def key_for_prices(merged: MergedSettings) -> str:
    """The key that `--prices` sets, in settings that have not been checked yet. Their faults are reported later."""
    with suppress(InputError, KeyError, TypeError, ValueError):
        return MarketSettings(rules=merged.values["markets"]["rules"]).prices_key
    return PRICES_KEY


def read_prices(settings: MarketSettings, inputs: Inputs) -> list[TimeSeries]:
    """All that the files of day-ahead and of real-time prices hold, in that order. Either may be missing."""
    day_ahead, real_time = settings.day_ahead.prices, settings.real_time.prices
    return [
        *([inputs.prices(PRICES_KEY, day_ahead)] if day_ahead else []),
        *([inputs.series(REAL_TIME_KEY, real_time, "price")] if real_time else []),
    ]


def read_markets(
    settings: MarketSettings, prices: TimeSeries, around: Surroundings
) -> tuple[Reference, list[Market]]:
    """The markets that the table switches on. The first opens the position at `prices`, and the last settles it.

    Where there is no file at all, `prices` are synthetic and hourly, and any finer ones are made from them.
    """
    markets: list[Market] = []
    ahead, is_dispatched = None, settings.is_dispatched
    if settings.trades_day_ahead:
        opening = DayAheadMarket(settings.day_ahead, prices, around, REAL_TIME if is_dispatched else None)
        markets.append(opening)
        ahead = reference = opening.reference
    if is_dispatched:
        real_time = RealTimeMarket(
            settings.real_time, _real_time_prices(settings, prices, around), around, ahead
        )
        markets.append(real_time)
        reference = real_time.reference
    imbalance = ImbalanceMarket(_deviations(settings), reference, around, is_dispatched)
    if settings.intraday and settings.intraday.venues:
        markets.append(IntradayMarkets(settings.intraday, reference, around))
    if tables := settings.reserve_tables:
        markets.append(ReserveMarkets(tables, reference, imbalance.prices, around, settings.takes_fixed_bids))
    return reference, [*markets, imbalance]


def _real_time_prices(settings: MarketSettings, hourly: TimeSeries, around: Surroundings) -> TimeSeries:
    if source := settings.real_time.prices:
        return around.inputs.series(REAL_TIME_KEY, source, "price")
    clock, interval_s = around.calendar, around.rule_set.settling.first.product_min * MINUTE
    return synthetic.real_time_prices(
        hourly, (clock.start, clock.end), interval_s, around.seed, around.money_scale
    )


def _deviations(settings: MarketSettings) -> ImbalanceSettings:
    """How they are priced. Where there is a real-time market, its prices stand for the imbalance prices."""
    if settings.is_dispatched:
        return ImbalanceSettings(spread=0)
    table = settings.real_time
    return (
        table.model_copy(update={"imbalance_prices": table.prices}) if settings.rule_set.real_time else table
    )
