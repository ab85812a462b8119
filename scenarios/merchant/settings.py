"""The tables of a merchant plant's scenario."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from components.caes.believed import PARTS, beyond_belief
from components.caes.planning.doubts import narrowed_margin_bar, narrowed_tank
from components.caes.settings import PlantSettings
from components.conditions import (
    BURNS_GAS,
    PHYSICS_COUNTS,
    PLANS_LINEAR,
    PLANS_PHYSICS,
    START_COUNTS,
    THERMODYNAMIC,
)
from components.controller.settings import ControllerSettings
from cosim.base.dormancy import BY_A_RUN, BY_SIZE, Answers, Dormant, Needs
from cosim.base.settings import Count, Money, NonNegative, Positive, Share
from cosim.runs.sizing import SheetSizing, SizeRange, Steps
from cosim.scenario.beliefs import BELIEVES, as_believed
from cosim.scenario.grid_table import GridSettings
from cosim.scenario.schema import CHANCE
from markets.dealing import BIDS_BLOCKS, PRICES_ERR, BiddingSettings, BidType, ReserveBids
from markets.forecasts.scenarios import SamplerSettings
from markets.forecasts.settings import DRAWS_SCENARIOS, ForecastSettings
from markets.fuel import Fuel
from markets.imbalance.settings import DEVIATES
from markets.kinds import WITH_DAY_AHEAD, WITH_RESERVE, MarketSettings
from markets.trading_scenario import TradingScenario

FOLLOWED = "derived: in step with the physical plant"
"""The source of a figure of the ideal store that has been changed for that reason."""
PLANS_DAYS = Needs(f"{WITH_DAY_AHEAD.text}, or with perfect forecasts")
BIDS_BY_PRICE = Needs(
    "with controller.bids=allowed, blocks or limits", lambda table: table.bids != "quantities"
)
CHOOSES_RESERVE_BIDS = Needs("for a reserve product without a capacity_offer")
READS_SCENARIOS = Needs("with controller.optimizer=stochastic")
BY_ONE_PLAN = Needs("by `cosim plan` and `cosim size`")
OF_PARTS = Needs(
    "without sizing.discharge_mw, charge_mw and duration_h", lambda table: not table.sheet_ranges
)


class TraderSettings(ControllerSettings):
    horizon_h: Annotated[Positive, Field(ge=24), PLANS_DAYS, BY_A_RUN] = 168
    """How far each plan looks, from the start of the day that it bids for."""
    plan_on: Annotated[Literal["plant", "linear"], THERMODYNAMIC] = "plant"
    """`linear` plans on the figures of `[plant.linear]`, whatever the plant really is."""
    pressure_margin_bar: Annotated[NonNegative, Field(le=10), PLANS_PHYSICS] = 0.2
    """Plans keep this far from the cavern's limits, for the air that ramps take. Unless set, less in a huge cavern."""
    end_value: Annotated[Literal["constant", "learned"], PLANS_DAYS, BY_A_RUN] = "constant"
    """What is left at the horizon is worth: one price for each MWh, or by its level, from the last weeks' prices."""
    bids: Annotated[BidType, WITH_DAY_AHEAD, BY_A_RUN] = "quantities"
    """`allowed` makes the best orders that the market takes. Also `quantities`, `limits`, and mixed `blocks`."""
    bidding: Annotated[BiddingSettings, WITH_DAY_AHEAD, BIDS_BY_PRICE, BY_A_RUN] = BiddingSettings()
    """How orders that depend on the price are made."""
    limit_margin: Annotated[Money | None, WITH_DAY_AHEAD, BY_A_RUN] = Field(default=None, examples=[10])
    """Quantity bids accept a price this much worse than the forecast, and no worse. Default: they take any price."""
    reserve_bids: Annotated[ReserveBids, WITH_RESERVE, CHOOSES_RESERVE_BIDS] = "best"
    """Reserve capacity is bid at a fixed `share` of the forecast, or at the price with the `best` expected revenue."""
    reserve_bid_share: Annotated[Share, WITH_RESERVE, CHOOSES_RESERVE_BIDS] = 0.6
    """That share of the highest accepted price. `best` falls back on it where it has nothing to choose by."""
    clairvoyant: Annotated[bool, WITH_RESERVE, BY_ONE_PLAN] = False
    """Lets `cosim plan` know every reserve call in advance, which gives an upper bound. A run never does."""
    scenarios: Annotated[SamplerSettings, WITH_DAY_AHEAD, READS_SCENARIOS, BY_A_RUN] = SamplerSettings()
    """The scenarios of the `stochastic` optimizer."""

    @model_validator(mode="after")
    def _settings_agree(self) -> "TraderSettings":
        if self.end_value == "learned" and self.end_fill is not None:
            raise ValueError(
                'end_value = "learned" values what is left, and end_fill prescribes it. Set only one'
            )
        if self.bids != "quantities" and self.limit_margin is not None:
            raise ValueError(
                f'limit_margin is for bids = "quantities"; with "{self.bids}", orders have prices of their own'
            )
        return self


class PartSizes(SizeRange, Steps):
    least: Positive
    """The smallest size to consider."""
    steps: Annotated[Count, Field(le=1024)] = 16
    """The range is cut into this many equal steps."""


class SizingSettings(SheetSizing):
    cavern_m3: Annotated[PartSizes | None, OF_PARTS] = None
    """The cavern's volume. Default: it stays as it is."""
    store_mwh: Annotated[PartSizes | None, OF_PARTS] = None
    """In place of that, the capacity of a linear plant."""
    tank_mwh: Annotated[PartSizes | None, OF_PARTS] = None
    """The hydrogen tank. Default: it stays as it is."""
    heat_store_mwh: Annotated[PartSizes | None, OF_PARTS] = None
    """The heat store. Default: it stays as it is, or grows with the cavern if it has no capacity of its own."""
    electrolyzer_mw: Annotated[PartSizes | None, OF_PARTS] = None
    """The electrolyzer's rated power. Default: it stays as it is."""

    @property
    def grids(self) -> dict[str, PartSizes]:
        """The ranges of single parts."""
        return {name: each for name, each in self if isinstance(each, PartSizes)}


class MerchantScenario(TradingScenario):
    plant: PlantSettings
    """The plant as it really is."""
    fuel: Annotated[Fuel, BURNS_GAS]
    """What burning gas costs."""
    markets: MarketSettings = MarketSettings()
    """Where the plant trades."""
    grid: GridSettings = GridSettings()
    """The limits of its connection to the grid."""
    controller: TraderSettings = TraderSettings()
    """How it plans and bids."""
    forecast: Annotated[ForecastSettings, BY_A_RUN] = ForecastSettings()
    """What the controller believes about prices."""
    sizing: Annotated[SizingSettings, BY_SIZE] = SizingSettings()
    """What `cosim size` may change, and what that costs."""

    @model_validator(mode="after")
    def _margin_leaves_room(self) -> "MerchantScenario":
        cavern, margin = self.plant.cavern, self.controller.pressure_margin_bar
        if self.plant.has_parts and 2 * margin >= cavern.limits_bar[1] - cavern.limits_bar[0]:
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

    @model_validator(mode="after")
    def _outages_fit(self) -> "MerchantScenario":
        if self.plant.outages:
            self.plant.outages.check(self.time.zone, bool(self.plant.electrolyzer))
        return self

    @property
    def plans_linear(self) -> bool:
        return "linear" in (self.plant.model, self.controller.plan_on, self.controller.believes.get("model"))

    def barred(self) -> list[str]:
        keys = [f"plant.{name}" for name in self.plant.foreign_keys(dict(self.plant))]
        if keys and self.plant.is_battery:
            keys += ["fuel", "controller.plan_on", "controller.pressure_margin_bar"]
            keys += [
                f"sizing.{name}" for name in ("cavern_m3", "tank_mwh", "heat_store_mwh", "electrolyzer_mw")
            ]
        return super().barred() + keys

    @property
    def parts(self) -> tuple[str, ...]:
        return PARTS

    def beyond_belief(self, believed: PlantSettings) -> dict[str, str]:
        return beyond_belief(self.plant, believed) | {
            "sheet": "give the parameters that the plans believe in"
        }

    @property
    def forecast_series(self) -> list[str]:
        return self.markets.energy_series + self.markets.capacity_series

    @property
    def draws_scenarios(self) -> bool:
        controller = self.controller
        return self.markets.trades_day_ahead and (
            controller.reads_scenarios or controller.bids != "quantities"
        )

    def resolved(self) -> Self:
        if self.plant.model == "linear":
            return self
        plant, controller, own = self.plant, self.controller, self.provenance.own
        if "controller.pressure_margin_bar" not in own:
            margin_bar = narrowed_margin_bar(as_believed(self).plant, controller.pressure_margin_bar)
            controller = controller.model_copy(update={"pressure_margin_bar": margin_bar})
        plant = plant if "plant.tank.margin" in own else narrowed_tank(plant)
        return self.model_copy(update={"plant": plant, "controller": controller})

    def conditions(self) -> Answers:
        controller, markets, is_physical = self.controller, self.markets, self.plant.model != "linear"
        bids_curves = controller.optimizer == "dp" and not self.forecast.of("real_time").is_perfect
        return {
            **markets.conditions(),
            THERMODYNAMIC: is_physical,
            PHYSICS_COUNTS: is_physical or FOLLOWED in self.sources.values(),
            START_COUNTS: is_physical or markets.reserve_tables,
            PLANS_LINEAR: self.plans_linear,
            PLANS_PHYSICS: not self.plans_linear,
            BURNS_GAS: self.plant.burns_gas(self.plans_linear),
            PLANS_DAYS: markets.trades_day_ahead or not bids_curves,
            BIDS_BLOCKS: controller.bids != "limits",
            PRICES_ERR: not self.forecast.of("day_ahead").is_perfect,
            CHOOSES_RESERVE_BIDS: any(each.data.capacity_offer is None for each in markets.reserve_tables),
            READS_SCENARIOS: controller.reads_scenarios,
            DRAWS_SCENARIOS: self.draws_scenarios,
            CHANCE: self._may_draw_at_random,
        }

    def conditions_in(self, command: str) -> Answers:
        is_run = command == "run"
        return {
            **super().conditions_in(command),
            DEVIATES: is_run or not self.plans_linear,
            BY_ONE_PLAN: not is_run,
        }

    def dormant(self) -> Dormant:
        physics = ("air", "booster", "cavern", "recuperator", "heat_store") if self.plans_linear else ()
        beliefs = {f"{BELIEVES}.{key}": PLANS_PHYSICS.text for key in physics}
        superseded = self.forecast.superseded(self.forecast_series)
        return super().dormant() | self.controller.unchosen_options() | superseded | beliefs

    @property
    def _may_draw_at_random(self) -> bool:
        """False only if nothing can. A plug-in, an external simulator and any further market are taken to."""
        controller, markets = self.controller, self.markets
        forecasts = {self.forecast.of(name).model for name in self.forecast_series}
        return bool(
            not (markets.day_ahead.prices or markets.real_time.prices)
            or markets.intraday
            or markets.reserve_tables
            or (self.plant.outages and self.plant.outages.failing)
            or self.external
            or self.draws_scenarios
            or forecasts - {"perfect", "persistence", "learned", "file"}
            or {controller.optimizer, controller.fallback} - {None, "rule", "lp", "milp", "dp"}
        )
