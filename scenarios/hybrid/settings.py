"""The tables of a hybrid portfolio's scenario."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from components.controller.settings import OptimizerName
from components.hybrid.renewables import PvSettings, WindSettings
from components.hybrid.thermal import ThermalSettings
from cosim.base.settings import NonNegative, Positive
from scenarios.merchant.settings import MerchantScenario, TraderSettings


def _unit_name(name: str) -> str:
    if not re.fullmatch(r"unit[A-Za-z0-9]+", name):
        raise ValueError(f"'{name}' should be 'unit' and then letters or digits, such as unit7 or unitEast")
    return name


class PortfolioTraderSettings(TraderSettings):
    optimizer: OptimizerName = "stochastic"
    """`milp` plans on the scenarios' mean."""
    horizon_h: Annotated[Positive, Field(ge=24)] = 24
    """How far each plan looks, from the start of the day that it bids for."""
    figures: Literal["curves", "constants"] = "curves"
    """What plans know of the store: piecewise curves, or its air and fuel per MWh at rated output."""


class HybridScenario(MerchantScenario):
    synthetic_price_swing: NonNegative = 1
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
        if self.plant.tank:
            raise ValueError("plant.tank: the portfolio's store cannot burn hydrogen")
        if self.controller.limit_margin is not None or self.controller.bids != "quantities":
            key = "limit_margin" if self.controller.bids == "quantities" else "bids"
            raise ValueError(
                f"controller.{key}: a portfolio commits its units before the auction, so it takes any price"
            )
        return self

    def unused(self) -> list[str]:
        files = {
            "synthetic_price_swing": self.markets.day_ahead.prices,
            "wind.mean_m_s": self.wind.speeds,
            "pv.latitude_deg": self.pv.irradiance,
        }
        # Plans count on the spread, even where imbalance is settled at a file's prices.
        others = [key for key in super().unused() if key != "markets.real_time.spread"]
        return others + [key for key, file in files.items() if file]
