"""The `[plant]` table: a compressed-air plant's parts, and whether they fit together."""

from typing import Literal

from pydantic import Field, model_validator

from components.caes.linear_store import LinearSettings
from components.casing import CasingSettings
from components.cavern import CavernSettings
from components.compressor import CompressorSettings
from components.electrolyzer import ElectrolyzerSettings
from components.expander import ExpanderSettings
from components.machine import Duties
from components.recuperator import RecuperatorSettings
from components.tank import TankSettings
from cosim.base.settings import Settings, Share
from cosim.scenario.provenance import Dormant, within


class PlantSettings(Settings):
    variant: str | None = Field(default=None, examples=["CP+R"])
    """A preset of the extended scenario. Huntorf has Huntorf, C+, R, CP+R, H20, H120, H470 and CP+RH."""
    model: Literal["thermodynamic", "linear"] = "thermodynamic"
    """`linear` makes the plant an ideal store with the figures of `[plant.linear]`."""
    initial_fill: Share = 0
    """The share of the usable capacity that is stored at the start."""
    recuperator: RecuperatorSettings | None = None
    """Warms the cavern's air with the exhaust. Default: there is none."""
    electrolyzer: ElectrolyzerSettings | None = None
    """Makes hydrogen for the expander. Default: there is none."""
    tank: TankSettings | None = None
    """Holds that hydrogen."""
    compressor: CompressorSettings
    """The low-pressure casing, and the motor."""
    booster: CasingSettings
    """The high-pressure casing."""
    cavern: CavernSettings
    """The air store."""
    expander: ExpanderSettings
    """Throttle, combustion chambers, turbines and generator."""
    linear: LinearSettings
    """The ideal store, used with `model = "linear"` or `controller.plan_on = "linear"`."""

    @model_validator(mode="after")
    def _hydrogen_has_source_and_use(self) -> "PlantSettings":
        linear = self.model == "linear"
        burns = self.linear.hydrogen_share > 0 if linear else self.expander.hydrogen != "none"
        if len({burns, bool(self.electrolyzer), bool(self.tank)}) > 1:
            use = "linear.hydrogen_share" if linear else "expander.hydrogen"
            raise ValueError(f"hydrogen needs all three of `electrolyzer`, `tank` and `{use}`")
        return self

    @model_validator(mode="after")
    def _parts_fit(self) -> "PlantSettings":
        if self.model == "linear":
            return self
        lowest = self.cavern.min_pressure_bar
        for key, bar in (
            ("expander.high_bar", self.expander.high_bar),
            ("compressor.outlet_bar", self.compressor.outlet_bar),
        ):
            if bar > lowest:
                raise ValueError(f"{key} ({bar:g}) is above cavern.min_pressure_bar ({lowest:g})")
        if self.expander.high_k < 1.5 * max(self.cavern.wall_temperature_k, self.booster.cooled_to_k):
            raise ValueError(
                f"expander.high_k ({self.expander.high_k:g}) must be 1.5 times the temperature of the cavern's "
                "wall and inflow, or more. Temperatures are in kelvin"
            )
        return self

    @property
    def duties(self) -> Duties:
        if self.model == "linear":
            return Duties(self.linear.charging, self.linear.discharging)
        return Duties(self.compressor.duty, self.expander.duty)

    def dormant(self, plans_linear: bool) -> Dormant:
        dormant = (
            {} if plans_linear else {"plant.linear": "with plant.model=linear or controller.plan_on=linear"}
        )
        store = self.linear
        linear_gas = store.hydrogen_share < 1 and (store.fuel_no_load_mw or store.fuel_per_mw)
        if self.model == "linear":
            parts = "compressor booster cavern recuperator expander electrolyzer.min_load_efficiency"
            dormant |= within("plant", parts, "with plant.model=thermodynamic")
            if not linear_gas:
                dormant["fuel"] = (
                    "for a plant that burns gas: see plant.linear.fuel_per_mw and hydrogen_share"
                )
        elif self.expander.hydrogen == "both" and not (plans_linear and linear_gas):
            dormant["fuel"] = "for a plant that burns gas: see plant.expander.hydrogen"
        return dormant
