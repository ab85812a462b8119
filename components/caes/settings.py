"""The `[plant]` table: a compressed-air plant's parts, and whether they fit together."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from components.air import AIRS, AMBIENT_BAR, IDEAL, J_PER_MWH, Air, AirName
from components.ambient import AmbientFile
from components.caes.linear_store import BATTERY_WORDING, LinearSettings
from components.caes.outages import OutageSettings
from components.caes.sheet.terms import SheetSettings
from components.casing import CasingSettings, Compressed
from components.cavern import CavernSettings
from components.compressor import CompressorSettings, through_casings
from components.conditions import PHYSICS_COUNTS, PLANS_LINEAR, THERMODYNAMIC
from components.electrolyzer import ElectrolyzerSettings
from components.exchanger import COLDEST_WATER_K, HOTTEST_WATER_K
from components.expander import ExpanderSettings, Fuels, Turbine
from components.heat_store import HeatDesign, HeatStoreSettings
from components.machine import Duties
from components.recuperator import RecuperatorSettings
from components.tank import TankSettings
from components.unfired_expander import Supply, UnfiredTurbine
from cosim.base.arrays import Floats
from cosim.base.settings import Settings, Share
from cosim.base.wording import Wording

SPARE_LIQUID = 0.002
"""Discharging leaves this share of the liquid that charging made, so that no air is stranded as the seasons change."""
PHYSICAL_PARTS = ("compressor", "booster", "cavern", "expander")
_LEFT_OUT: Any = None
"""The default of those. Only an ideal store may lack them, and nothing reads them for one."""


class PlantSettings(Settings):
    variant: str | None = Field(default=None, examples=["CP+R"])
    """A preset of the extended scenario. Huntorf has Huntorf, C+, R, CP+R, H20, H120, H470 and CP+RH."""
    model: Literal["thermodynamic", "linear"] = "thermodynamic"
    """`linear` makes the plant an ideal store with the figures of `[plant.linear]`, which needs no other table."""
    air: Annotated[AirName, PHYSICS_COUNTS] = "ideal"
    """`real` air has heat capacities that change with temperature, and a density that departs from the gas law."""
    ambient: Annotated[AmbientFile | None, THERMODYNAMIC] = Field(default=None, examples=["temperature.csv"])
    """A file of the temperature outside, or a table with `file` and options. Default: `compressor.intake_k`."""
    initial_fill: Share = 0
    """The share of the usable capacity that is stored at the start."""
    sheet: SheetSettings | None = None
    """A term sheet, from which the parameters follow. A key that you set yourself wins."""
    recuperator: Annotated[RecuperatorSettings | None, PHYSICS_COUNTS] = None
    """Warms the cavern's air with the exhaust. Default: there is none."""
    electrolyzer: ElectrolyzerSettings | None = None
    """Makes hydrogen for the expander. Default: there is none."""
    tank: TankSettings | None = None
    """Holds that hydrogen."""
    outages: OutageSettings | None = None
    """Random failures, and a maintenance calendar. Default: the machines are always available."""
    heat_store: Annotated[HeatStoreSettings | None, PHYSICS_COUNTS] = None
    """Keeps the heat of compression for an expander that burns nothing. Default: there is none."""
    compressor: Annotated[CompressorSettings, PHYSICS_COUNTS] = _LEFT_OUT
    """The low-pressure casing, and the motor."""
    booster: Annotated[CasingSettings, PHYSICS_COUNTS] = _LEFT_OUT
    """The high-pressure casing."""
    cavern: Annotated[CavernSettings, PHYSICS_COUNTS] = _LEFT_OUT
    """The air store."""
    expander: Annotated[ExpanderSettings, PHYSICS_COUNTS] = _LEFT_OUT
    """Throttle, combustion chambers, turbines and generator."""
    linear: Annotated[LinearSettings, PLANS_LINEAR]
    """The ideal store, used with `model = "linear"` or `controller.plan_on = "linear"`."""

    @classmethod
    def foreign_keys(cls, given: Mapping[str, Any]) -> Collection[str]:
        if given.get("model") != "linear" or given.get("cavern"):
            return ()
        return (
            *PHYSICAL_PARTS,
            "variant",
            "air",
            "ambient",
            "recuperator",
            "heat_store",
            "electrolyzer",
            "tank",
        )

    @model_validator(mode="before")
    @classmethod
    def _has_all_parts_or_none(cls, given: Any) -> Any:
        if isinstance(given, dict) and (missing := [name for name in PHYSICAL_PARTS if not given.get(name)]):
            if given.get("model") != "linear":
                raise ValueError(f"a thermodynamic plant needs [plant.{missing[0]}]")
            if other := [name for name in (*PHYSICAL_PARTS, "recuperator", "heat_store") if given.get(name)]:
                raise ValueError(f"[plant.{other[0]}] is no part of an ideal store, which has [plant.linear]")
        return given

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
        lowest = self.cavern.working_bar[0]
        limit = "max" if self.cavern.held_by_water else "min"
        for key, bar in (
            ("expander.high_bar", self.expander.high_bar),
            ("compressor.outlet_bar", self.compressor.outlet_bar),
        ):
            if bar and bar > lowest:
                raise ValueError(f"{key} ({bar:g}) is above cavern.{limit}_pressure_bar ({lowest:g})")
        if bool(self.heat_store) != bool(self.expander.stages):
            raise ValueError("an adiabatic plant needs both `heat_store` and `expander.stages`")
        if self.heat_store:
            self._check_heat_store(self.heat_store)
        elif self.expander.firing.high_k < 1.5 * max(
            self.cavern.wall_temperature_k, self.booster.cooled_to_k
        ):
            raise ValueError(
                f"expander.high_k ({self.expander.high_k:g}) must be 1.5 times the temperature of the cavern's "
                "wall and inflow, or more. Temperatures are in kelvin"
            )
        return self

    def _check_heat_store(self, store: HeatStoreSettings) -> None:
        if self.recuperator or self.tank:
            raise ValueError(
                "a plant with a heat_store burns nothing, so it takes no recuperator and no hydrogen"
            )
        charged = through_casings(
            self.compressor, self.booster, self.cavern.max_pressure_bar, IDEAL, None, store
        )
        compressor = self.compressor
        first = compressor.compressed(compressor.intake_k, AMBIENT_BAR, compressor.outlet_bar, IDEAL, store)
        if first.hottest_k < store.cold_k + 20:
            raise ValueError(
                f"heat_store.cold_k ({store.cold_k:g}) must be well below the {first.hottest_k:.0f} K at which "
                "the air leaves the compressor. See also compressor.outlet_bar"
            )
        if not store.heat_capacity_j_per_kg_k and store.cold_k < COLDEST_WATER_K:
            raise ValueError(f"heat_store.cold_k ({store.cold_k:g}) would freeze the water")
        if not store.heat_capacity_j_per_kg_k and charged.hottest_k > HOTTEST_WATER_K:
            raise ValueError(
                f"the air leaves a stage at {charged.hottest_k:.0f} K, and the heat store's water serves up to "
                f"{HOTTEST_WATER_K:g} K. Give the casings more stages, or set heat_store.heat_capacity_j_per_kg_k "
                "for another liquid"
            )
        stages, bar = self.expander.stages or 1, self.expander.high_bar or self.cavern.working_bar[0]
        if bar * (1 - store.pressure_loss) ** stages < 4:
            raise ValueError(
                f"the exchangers leave the turbines too little of {bar:g} bar. "
                "See expander.high_bar, expander.stages and heat_store.pressure_loss"
            )

    @property
    def has_parts(self) -> bool:
        """Whether it has the tables of a physical plant, be they in use or not."""
        return self.cavern is not None

    @property
    def is_battery(self) -> bool:
        """Whether it is an ideal store that neither burns fuel nor stands for an adiabatic plant."""
        fired = self.linear.fuel_no_load_mw or self.linear.fuel_per_mw
        return self.model == "linear" and not (fired or self.heat_store or self.tank)

    @property
    def wording(self) -> Wording:
        return BATTERY_WORDING if self.is_battery else Wording()

    @property
    def stores_heat(self) -> bool:
        return bool(self.heat_store) and self.model == "thermodynamic"

    @property
    def duties(self) -> Duties:
        if self.model == "linear":
            return Duties(self.linear.charging, self.linear.discharging)
        return Duties(self.compressor.duty, self.expander.duty)

    def burns_gas(self, plans_linear: bool) -> bool:
        """Whether it burns gas, really or in its plans."""
        store = self.linear
        if plans_linear and store.hydrogen_share < 1 and (store.fuel_no_load_mw or store.fuel_per_mw):
            return True
        return self.model != "linear" and self.expander.hydrogen != "both" and not self.heat_store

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
        return self.charged(delivery_bar, intake_k).work_j / self.compressor.drive_efficiency

    def charged(self, delivery_bar: float, intake_k: float | None = None) -> Compressed:
        """What the casings do to a kg of air on its way to the cavern."""
        return through_casings(
            self.compressor, self.booster, delivery_bar, self.air_model, intake_k, self.heat_store
        )

    def heat_design(self) -> HeatDesign:
        """The heat store's design. Discharging draws no more liquid for a kg of air than charging ever makes."""
        assert self.heat_store
        store, bars = self.heat_store, self.cavern.working_bar
        usual = self.charged(sum(bars) / 2)
        j_per_kg = usual.stored_j / usual.liquid_kg
        drawn_kg = (1 - SPARE_LIQUID) * min(self.charged(bar).liquid_kg for bar in bars)
        capacity_mwh = store.capacity_mwh or (self.mass_kg(1) - self.mass_kg(0)) * usual.stored_j / J_PER_MWH
        capacity_kg = capacity_mwh * J_PER_MWH / j_per_kg
        return HeatDesign(store.liquid_k(j_per_kg), usual.liquid_kg, drawn_kg, capacity_kg, capacity_mwh)

    def air_seconds(self, bar: float) -> float:
        """For how long the air behind this much of the cavern's pressure feeds the expander at rated output."""
        cavern = self.cavern
        kg_per_bar = (cavern.mass_kg(1) - cavern.mass_kg(0)) / (cavern.limits_bar[1] - cavern.limits_bar[0])
        turbine = self.unfired_turbine() if self.heat_store else Turbine(self.expander)
        return bar * kg_per_bar / turbine.rated_kg_s

    def turbine(self) -> Turbine | UnfiredTurbine:
        """The expander's characteristic."""
        return self.unfired_turbine() if self.heat_store else Turbine(self.expander, self.air_model)

    def unfired_turbine(self) -> UnfiredTurbine:
        assert self.heat_store
        design, cavern = self.heat_design(), self.cavern
        usual = Supply(sum(cavern.working_bar) / 2, cavern.wall_temperature_k, design.hot_k)
        return UnfiredTurbine(self.expander, self.heat_store, design.drawn_kg, usual, self.air_model)

    def fuels_j_per_kg(self, turbine: Turbine, flow_kg_s: float, bar: float, kelvin: float) -> Fuels:
        """What the expander burns steadily on air from a cavern in this state, once any recuperator is warm."""
        air, high_bar = self.air_model, self.expander.firing.high_bar
        enthalpy = air.enthalpy(bar, kelvin)
        if self.recuperator:
            inlet_k = air.temperature_k(high_bar, enthalpy)
            rise_k = self.recuperator.steady_rise_k(
                inlet_k, turbine.exhaust_k(flow_kg_s), self.expander.firing.high_k
            )
            enthalpy = air.enthalpy(high_bar, inlet_k + rise_k)
        return turbine.fuels_at(flow_kg_s, enthalpy)
