"""The tables of a multi-energy site's scenario."""

from typing import Annotated

from pydantic import AfterValidator, Field, model_validator

from components.controller.settings import ControllerSettings, OptimizerName
from components.multi_energy.settings import Formulation, SiteSettings
from cosim.base.dormancy import BY_A_RUN, BY_SIZE, UNLESS_SIZED, Answers, Dormant, Needs
from cosim.base.settings import Count, Money, NonNegative, Number, Positive, Settings, Share, SignedMoney
from cosim.runs.sizing import SizeRange
from cosim.scenario.grid_table import GridSettings
from cosim.series.source import SeriesSource
from markets.day_ahead.settings import DayAheadSettings
from markets.forecasts.settings import DRAWS_SCENARIOS, ForecastSettings
from markets.fuel import Fuel
from markets.kinds import RESERVE_PAIR_IS_SET, WITH_RESERVE, MarketSettings, RealTimeSettings
from markets.reserve.settings import COMPRESSED_AIR, ReserveSettings
from markets.rules.schema import CapacityRules
from markets.trading_scenario import TradingScenario

NO_FILE = Needs.without("file")
NO_PRICES = Needs.without("prices")


def _whole_day(values: list[float]) -> list[float]:
    if len(values) != 24 or sum(values) <= 0:
        raise ValueError("should be 24 numbers, one for each hour from midnight, with a sum above 0")
    return values


class SiteDemandSettings(Settings):
    file: SeriesSource | None = Field(default=None, examples=["demand.csv"])
    """A file of the demand, or a table with `file` and reading options. Default: `mean_mw` and `shape`."""
    mean_mw: Annotated[NonNegative, NO_FILE]
    """Without that file, the mean demand."""
    shape: Annotated[list[NonNegative], AfterValidator(_whole_day), NO_FILE]
    """Without that file, the hours of every day in proportion."""
    scale: NonNegative = 1
    """Multiplies the demand, from a file or not."""


class Demands(Settings):
    heat: SiteDemandSettings
    """To be met by the units and the store."""
    electricity: SiteDemandSettings
    """To be met by the CHP units and the grid."""


class SiteDayAhead(DayAheadSettings):
    prices: SeriesSource | None = Field(default=None, examples=["prices.csv"])
    """A file of prices per MWh, or a table with `file` and reading options. Default: `mean_price` and `shape`."""
    mean_price: Annotated[SignedMoney, NO_PRICES]
    """Without that file, the mean price per MWh."""
    shape: Annotated[list[Number], AfterValidator(_whole_day), NO_PRICES]
    """Without that file, the hours of every day in proportion."""
    levy: Money = 0
    """Per MWh that is bought, on top of the price."""


class SiteMarkets(MarketSettings):
    takes_fixed_bids, can_be_dispatched = True, False

    day_ahead: SiteDayAhead
    """The auction in which energy is bought and sold."""
    real_time: Annotated[RealTimeSettings, BY_A_RUN] = RealTimeSettings()
    """The real-time market, if the rule set has one, and how deviations from what was sold are settled."""
    reserve: Annotated[ReserveSettings | None, RESERVE_PAIR_IS_SET] = None
    """The reserve market. Here an offer is always accepted, unless `capacity_prices` or `bid_list` names a file."""

    @model_validator(mode="after")
    def _has_its_bids(self) -> "SiteMarkets":
        for each in self.reserve_tables:
            key, terms_key = (name.removeprefix("markets.") for name in (each.key, each.terms_key))
            rules = self.rule_set.of_kind(CapacityRules).get(each.market)
            names_energy_price = not rules or rules.first.energy_offers
            for offer in ("capacity_offer", *["energy_offer"] * names_energy_price):
                if getattr(each.data, offer) is None:
                    raise ValueError(
                        f"{key}.{offer} must be given: the site bids fixed prices, and only for products that are "
                        "called in one direction, which FCR is not"
                    )
            if each.terms.backing_min:
                raise ValueError(
                    f"{terms_key}.backing_min does not apply: the site can serve a call through a whole block"
                )
        return self


class SiteTraderSettings(ControllerSettings):
    optimizer: OptimizerName = "stochastic"
    """With reserve it must be one that reads scenarios. Without, `milp` does as well."""
    horizon_h: Annotated[Positive, Field(ge=24), BY_A_RUN] = 24
    """How far each plan looks, from the start of the day that it bids for."""
    end_fill: Annotated[Share, UNLESS_SIZED] = 0
    """The share of the store that each daily plan must leave. What is left has no value."""
    formulation: Formulation = "flexible"
    """`same` works the store alike whatever is called. `flexible` lets it answer calls, and vents heat."""
    max_offer_mw: Annotated[Positive, Field(ge=1), WITH_RESERVE] = 10
    """The most reserve to offer in each direction."""


class SiteSizingSettings(Settings):
    store_mwh: SizeRange
    """The heat store."""
    typical_days: Annotated[Count, BY_SIZE] = 1
    """How many days stand for the period. If it has more different ones, tsam chooses them."""


class MultiEnergyScenario(TradingScenario):
    plant: SiteSettings
    """The units and the store."""
    demand: Demands
    """What the site needs."""
    fuel: Fuel
    """What burning gas costs."""
    markets: SiteMarkets
    """Where the site trades."""
    grid: GridSettings = GridSettings()
    """The limits of its connection to the grid."""
    controller: SiteTraderSettings = SiteTraderSettings()
    """How it plans and bids."""
    forecast: Annotated[ForecastSettings, BY_A_RUN] = ForecastSettings()
    """What the controller believes about day_ahead, heat_demand and electricity_demand."""
    sizing: SiteSizingSettings
    """What `cosim size` may change, and what that costs."""

    @property
    def parts(self) -> tuple[str, ...]:
        return "store", *self.plant.curves

    def beyond_belief(self, believed: SiteSettings) -> dict[str, str]:
        reasons = {"store.initial_fill": "the trader measures how full the store is"}
        for kind in ("chp", "boilers"):
            if getattr(believed, kind).keys() != getattr(self.plant, kind).keys():
                reasons[kind] = "the plans give each unit its load, so both plants must have the same units"
        return reasons

    def conditions(self) -> Answers:
        return {**self.markets.conditions(), COMPRESSED_AIR: False, DRAWS_SCENARIOS: False}

    def dormant(self) -> Dormant:
        series = [*self.markets.energy_series, "heat_demand", "electricity_demand"]
        return super().dormant() | self.controller.unchosen_options() | self.forecast.superseded(series)
