"""The tables of the industrial plant's scenario."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from components.controller.mpc import MpcSettings
from components.industrial.cycles import Economics
from components.industrial.demand import AirDemandSettings
from components.industrial.settings import AirPlantSettings
from cosim.base.dormancy import BY_A_RUN, Answers, Dormant
from cosim.base.settings import Money, Settings
from cosim.scenario.grid_table import FEEDS_THE_GRID, GridSettings
from cosim.scenario.schema import Period, Scenario, When
from markets.fees import GENERATES, FeeSettings
from markets.forecasts.settings import DRAWS_SCENARIOS, ForecastSettings
from markets.tariff import TariffSettings


class FactoryPeriod(Period):
    start: When | None = Field(default=None, examples=[date(2015, 6, 11)])
    """First day (or a time on it). Default: where the files of prices and demand begin."""
    end: When | None = Field(default=None, examples=[date(2015, 6, 12)])
    """The day after the last. Default: one day after the start, or where the files end if that is sooner."""
    step_min: Literal[1] = 1
    """The plant's step. The controller's is `controller.step_min`."""


class FactoryMarketSettings(Settings):
    tariff: TariffSettings = TariffSettings()
    """What electricity costs."""


class AirControllerSettings(MpcSettings):
    unmet_cost: Money = 1
    """What plans count for each m3 of unmet demand, so that they keep air for peaks. It is never billed."""


class IndustrialScenario(Scenario):
    time: FactoryPeriod = FactoryPeriod()
    """The period to simulate."""
    plant: AirPlantSettings
    """The plant as it really is."""
    demand: AirDemandSettings = AirDemandSettings()
    """The air that it must deliver."""
    markets: FactoryMarketSettings = FactoryMarketSettings()
    """Where it buys."""
    fees: FeeSettings = FeeSettings()
    """What is paid for each MWh, beside its price. Plans allow for it."""
    grid: GridSettings = GridSettings()
    """The limits of its connection to the grid."""
    controller: AirControllerSettings = AirControllerSettings()
    """How it plans."""
    forecast: Annotated[ForecastSettings, BY_A_RUN] = ForecastSettings()
    """What the controller believes about the series `tariff` and `demand`."""
    economics: Economics
    """For the specific cost of storage. Profit and saving leave it out."""

    @property
    def parts(self) -> tuple[str, ...]:
        return "compressors", "receiver", "booster", "tanks"

    def beyond_belief(self, believed: AirPlantSettings) -> dict[str, str]:
        return {"initial_fill": "the controller measures the tanks' pressure"}

    def conditions(self) -> Answers:
        return {FEEDS_THE_GRID: False, GENERATES: False, DRAWS_SCENARIOS: False}

    def dormant(self) -> Dormant:
        return (
            super().dormant()
            | self.controller.unchosen_options()
            | self.forecast.superseded(["tariff", "demand"])
        )
