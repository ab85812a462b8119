"""The tables of a merchant plant's scenario."""

from pydantic import model_validator

from components.caes.settings import PlantSettings
from components.controller.trader import TraderSettings
from cosim.scenario.schema import Scenario
from markets.forecasts.issuing import ForecastSettings
from markets.fuel import Fuel
from markets.price_taker import MarketSettings
from scenarios.merchant.sizing import SizingSettings


class MerchantScenario(Scenario):
    plant: PlantSettings
    """The plant as it really is."""
    fuel: Fuel
    """What burning gas costs."""
    markets: MarketSettings = MarketSettings()
    """Where the plant trades."""
    controller: TraderSettings = TraderSettings()
    """How it plans and bids."""
    forecast: ForecastSettings = ForecastSettings()
    """What the controller believes about prices."""
    sizing: SizingSettings = SizingSettings()
    """What `cosim size` may change, and what that costs."""

    @model_validator(mode="after")
    def _margin_leaves_room(self) -> "MerchantScenario":
        cavern, margin = self.plant.cavern, self.controller.pressure_margin_bar
        if 2 * margin >= cavern.max_pressure_bar - cavern.min_pressure_bar:
            raise ValueError(
                f"controller.pressure_margin_bar ({margin:g}) leaves no room between the cavern's limits"
            )
        return self

    @model_validator(mode="after")
    def _variant_was_applied(self) -> "MerchantScenario":
        # Each preset leaves its source. A stored scenario has all its figures written out, and no presets.
        if self.plant.variant and f"plant.variant = {self.plant.variant}" not in self.sources:
            raise ValueError(
                f"plant.variant: no preset '{self.plant.variant}'. Variants need: extends = \"huntorf\""
            )
        if self.controller.plan_on == "linear" and bool(self.plant.tank) != (
            self.plant.linear.hydrogen_share > 0
        ):
            raise ValueError(
                "plant.linear.hydrogen_share must be above 0 if the plant has a tank, and else 0"
            )
        return self

    @property
    def plans_linear(self) -> bool:
        return self.plant.model == "linear" or self.controller.plan_on == "linear"

    def unused(self) -> list[str]:
        unused = [] if self.plans_linear else ["plant.linear."]
        if self.plant.model == "linear":
            unused += [
                f"plant.{part}." for part in ("compressor", "booster", "cavern", "recuperator", "expander")
            ]
        return unused + self.markets.unused()
