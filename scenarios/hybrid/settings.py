"""The tables of a hybrid portfolio's scenario."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from components.conditions import PLANS_PHYSICS
from components.controller.settings import OptimizerName
from components.hybrid.renewables import PV_ERRS, WIND_ERRS, PvSettings, WindSettings
from components.hybrid.thermal import ThermalSettings
from cosim.base.dormancy import BY_A_RUN, Answers, Needs
from cosim.base.settings import NonNegative, Positive
from markets.imbalance.settings import DEVIATES, NO_IMBALANCE_PRICES, NO_REAL_TIME_PRICES
from markets.kinds import MarketSettings
from scenarios.merchant.settings import READS_SCENARIOS, MerchantScenario, TraderSettings


def _unit_name(name: str) -> str:
    if not re.fullmatch(r"unit[A-Za-z0-9]+", name):
        raise ValueError(f"'{name}' should be 'unit' and then letters or digits, such as unit7 or unitEast")
    return name


class PortfolioTraderSettings(TraderSettings):
    optimizer: OptimizerName = "stochastic"
    """`milp` plans on the scenarios' mean."""
    horizon_h: Annotated[Positive, Field(ge=24), BY_A_RUN] = 24
    """How far each plan looks, from the start of the day that it bids for."""
    figures: Annotated[Literal["curves", "constants"], PLANS_PHYSICS] = "curves"
    """What plans know of the store: piecewise curves, or its air and fuel per MWh at rated output."""


class PortfolioMarkets(MarketSettings):
    can_be_dispatched = False


class HybridScenario(MerchantScenario):
    markets: PortfolioMarkets = PortfolioMarkets()
    """Where the portfolio trades."""
    synthetic_price_swing: Annotated[
        NonNegative,
        Needs("without markets.day_ahead.prices", lambda table: not table.markets.day_ahead.prices),
    ] = 1
    """Without a price file: how many times as far the prices stray from their mean as the merchant plant's."""
    wind: WindSettings
    """The wind farm."""
    pv: PvSettings
    """The solar farm."""
    thermal: dict[Annotated[str, AfterValidator(_unit_name)], ThermalSettings] = Field(default_factory=dict)
    """A table for each thermal unit."""
    controller: PortfolioTraderSettings = PortfolioTraderSettings()
    """How it plans and bids."""

    @model_validator(mode="after")
    def _suits_a_portfolio(self) -> "HybridScenario":
        for name, key in (("wind", "speeds"), ("pv", "irradiance")):
            if getattr(farm := getattr(self, name), key) and farm.power:
                raise ValueError(f"{name}.power takes the place of {name}.{key}. Give only one")
        if self.plant.tank:
            raise ValueError("plant.tank: the portfolio's store cannot burn hydrogen")
        plant = self.plant
        if plant.has_parts and (
            plant.heat_store or plant.cavern.held_by_water or plant.compressor.min_load < 1
        ):
            raise ValueError(
                "plant: the portfolio's curves know no heat_store, cavern.held_by_water or compressor.min_load"
            )
        if self.controller.limit_margin is not None or self.controller.bids != "quantities":
            key = "limit_margin" if self.controller.bids == "quantities" else "bids"
            raise ValueError(
                f"controller.{key}: a portfolio commits its units before the auction, so it takes any price"
            )
        return self

    @property
    def forecast_series(self) -> list[str]:
        return [*super().forecast_series, "wind", "pv"]

    @property
    def draws_scenarios(self) -> bool:
        return True

    def conditions(self) -> Answers:
        return {
            **super().conditions(),
            # Plans count on the spread even where imbalance is settled at a file's prices, and `milp` on the scenarios.
            NO_IMBALANCE_PRICES: True,
            NO_REAL_TIME_PRICES: True,
            READS_SCENARIOS: True,
            WIND_ERRS: not self.forecast.of("wind").is_perfect,
            PV_ERRS: not self.forecast.of("pv").is_perfect,
        }

    def conditions_in(self, command: str) -> Answers:
        return {**super().conditions_in(command), DEVIATES: True}
