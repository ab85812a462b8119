"""The `[plant]` table: a compressed-air plant's parts, and whether they fit together."""

from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from components.air import AIRS, Air, AirName
from components.ambient import AmbientFile
from components.caes.linear_store import LinearSettings
from components.caes.outages import OutageSettings
from components.casing import CasingSettings
from components.cavern import CavernSettings
from components.compressor import CompressorSettings, electricity_j_per_kg
from components.electrolyzer import ElectrolyzerSettings
from components.expander import ExpanderSettings, Fuels, Turbine
from components.machine import Duties
from components.recuperator import RecuperatorSettings
from components.tank import TankSettings
from cosim.base.arrays import Floats
from cosim.base.settings import Settings, Share
from cosim.scenario.provenance import Dormant, within


class PlantSettings(Settings):
    variant: str | None = Field(default=None, examples=["CP+R"])
    """A preset of the extended scenario. Huntorf has Huntorf, C+, R, CP+R, H20, H120, H470 and CP+RH."""
    model: Literal["thermodynamic", "linear"] = "thermodynamic"
    """`linear` makes the plant an ideal store with the figures of `[plant.linear]`."""
    air: AirName = "ideal"
    """`real` air has heat capacities that change with temperature, and a density that departs from the gas law."""
    ambient: AmbientFile | None = Field(default=None, examples=["temperature.csv"])
    """A file of the temperature outside, or a table with `file` and options. Default: `compressor.intake_k`."""
    initial_fill: Share = 0
    """The share of the usable capacity that is stored at the start."""
    recuperator: RecuperatorSettings | None = None
    """Warms the cavern's air with the exhaust. Default: there is none."""
    electrolyzer: ElectrolyzerSettings | None = None
    """Makes hydrogen for the expander. Default: there is none."""
    tank: TankSettings | None = None
    """Holds that hydrogen."""
    outages: OutageSettings | None = None
    """Random failures, and a maintenance calendar. Default: the machines are always available."""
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
            parts = (
                "air ambient compressor booster cavern recuperator expander electrolyzer.min_load_efficiency"
            )
            dormant |= within("plant", parts, "with plant.model=thermodynamic")
            if not linear_gas:
                dormant["fuel"] = (
                    "for a plant that burns gas: see plant.linear.fuel_per_mw and hydrogen_share"
                )
        elif self.expander.hydrogen == "both" and not (plans_linear and linear_gas):
            dormant["fuel"] = "for a plant that burns gas: see plant.expander.hydrogen"
        if self.cavern.rock and not self.cavern.conducting_rock:
            dormant["plant.cavern.rock"] = "without plant.cavern.wall_w_per_m3_k and wall_flow_coefficient"
        return dormant

    @property
    def air_model(self) -> Air:
        return AIRS[self.air]

    def mass_kg(self, fill: float) -> float:
        """The air in the cavern at a share of its usable capacity."""
        return self.cavern.mass_kg(fill, self.air_model)

    def pressure_bar(self, mass_kg: Floats, temperature_k: Floats) -> Floats:
        """The cavern's, for each pair."""
        pairs = zip(mass_kg.tolist(), temperature_k.tolist(), strict=True)
        return np.array([self.cavern.pressure_bar(kg, kelvin, self.air_model) for kg, kelvin in pairs])

    def charging_j_per_kg(self, delivery_bar: float, intake_k: float | None = None) -> float:
        return electricity_j_per_kg(self.compressor, self.booster, delivery_bar, self.air_model, intake_k)

    def fuels_j_per_kg(self, turbine: Turbine, flow_kg_s: float, bar: float, kelvin: float) -> Fuels:
        """What the expander burns steadily on air from a cavern in this state, once any recuperator is warm."""
        air, high_bar = self.air_model, self.expander.high_bar
        enthalpy = air.enthalpy(bar, kelvin)
        if self.recuperator:
            inlet_k = air.temperature_k(high_bar, enthalpy)
            rise_k = self.recuperator.steady_rise_k(
                inlet_k, turbine.exhaust_k(flow_kg_s), self.expander.high_k
            )
            enthalpy = air.enthalpy(high_bar, inlet_k + rise_k)
        return turbine.fuels_at(flow_kg_s, enthalpy)
