"""The plant's simulators and the links between them, for any world that has this plant."""

from functools import partial

from components.ambient import Ambient
from components.booster import Booster
from components.caes.control.following import BoostersNeed, Following
from components.caes.control.plant_control import PlantControl
from components.caes.linear_store import LinearStore
from components.caes.meter import Meter
from components.caes.settings import PlantSettings
from components.cavern import RESTART_BAR, Cavern
from components.compressor import Compressor
from components.electrolyzer import Electrolyzer
from components.expander import Expander
from components.heat_store import HeatStore
from components.recuperator import Recuperator
from components.tank import Tank
from components.unfired_expander import UnfiredExpander
from cosim.base.arrays import Floats
from cosim.base.clock import MINUTE
from cosim.simulation.parts import Part, Trial
from cosim.simulation.wiring import Link, Wiring, previous
from markets.fees import NO_FEES, Fees
from markets.fuel import Fuel, FuelPrices

REPLACEABLE = (
    "compressor",
    "booster",
    "cavern",
    "recuperator",
    "heat_store",
    "expander",
    "electrolyzer",
    "tank",
)
"""The simulators that a user may replace."""
BOOSTERS_NEED = "need of the booster"
MOST_RESTART_S = 5 * MINUTE
"""In a very large cavern, the distance from a limit that bars a start is cut to this long at rated output."""


def store_of(plant: PlantSettings) -> str:
    """The simulator that reports the fill."""
    return "store" if plant.model == "linear" else "cavern"


def add_plant(
    wiring: Wiring,
    plant: PlantSettings,
    fuel: Fuel | FuelPrices,
    command: str,
    calls: str | None = None,
    ambient_k: Floats | None = None,
    outages: str | None = None,
    limits: str | None = None,
    fees: Fees = NO_FEES,
) -> None:
    """The plant follows the setpoints of `command`, and any reserve `calls`. The simulator `plant` is its meter."""
    store, tank = previous(store_of(plant)), previous("tank") if plant.tank else None
    air, ambient = plant.air_model, None if ambient_k is None else "ambient"
    if ambient_k is not None:
        wiring.add("ambient", Ambient(ambient_k, plant.compressor.intake_k, wiring.clock))
    control = PlantControl(plant, wiring.clock)
    wiring.add(
        "unit",
        control,
        command=command,
        store=store,
        tank=tank,
        calls=calls,
        ambient=ambient,
        outages=outages,
        heat_store=previous("heat_store") if plant.stores_heat else None,
        limits=limits,
    )
    if plant.model == "linear":
        wiring.add("store", LinearStore(plant.linear, plant.initial_fill), order="unit")
        machines = ["store"]
    else:
        restart_bar = RESTART_BAR * min(1.0, MOST_RESTART_S / plant.air_seconds(RESTART_BAR))
        wiring.add(
            "cavern", Cavern(plant.cavern, plant.initial_fill, wiring.clock, air, restart_bar), order="unit"
        )
        compressor = Compressor(plant.compressor, air, plant.heat_store)
        load = "unit" if plant.compressor.min_load < 1 else None
        wiring.add("compressor", compressor, cavern="cavern", ambient=ambient, order=load)
        booster = Booster(plant.booster, plant.compressor.drive_efficiency, air, plant.heat_store)
        wiring.add("booster", booster, air="compressor", order="unit")
        _add_expander(wiring, plant)
        machines = ["compressor", "booster", "expander"]
    if plant.electrolyzer and plant.tank:
        electrolyzer, burner = Electrolyzer(plant.electrolyzer, plant.model == "linear"), machines[-1]
        wiring.add("electrolyzer", electrolyzer, order="unit", tank=previous("tank"), burner=burner)
        wiring.add("tank", Tank(plant.tank, plant.initial_fill), electrolyzer="electrolyzer", burner=burner)
        machines.append("electrolyzer")
        wiring.inlets["tank.offtake_mw"] = "tank", "offtake"
        wiring.also_heard_by["tank.offtake_mw"] = "unit", "electrolyzer"
    wiring.add("plant", Meter(fuel, fees), order="unit", **{name: name for name in machines})
    _declare_parts(wiring, plant, control)
    if not limits:
        wiring.inlets |= {f"plant.{name}_limit_mw": ("unit", "limits") for name in ("export", "import")}


def _declare_parts(wiring: Wiring, plant: PlantSettings, control: PlantControl) -> None:
    """Name the parts that a user may replace, and have the control follow each that is."""

    def follow(name: str, trial: Trial) -> None:
        control.following = control.following or Following(plant, wiring.simulators)
        control.following.trials[name] = trial
        if name == "booster":
            wiring.add(BOOSTERS_NEED, BoostersNeed(), cavern="cavern", order="unit")
            wiring.simulators["compressor"].links["cavern"] = Link(BOOSTERS_NEED)

    for name in (each for each in REPLACEABLE if each in wiring.simulators):
        gives_heat = plant.stores_heat and name in ("compressor", "booster")
        wiring.parts[name] = Part(("stored_j", "liquid_kg") if gives_heat else (), partial(follow, name))


def _add_expander(wiring: Wiring, plant: PlantSettings) -> None:
    """Add the expander, with whatever warms its air."""
    air = plant.air_model
    if plant.heat_store:
        store = HeatStore(plant.heat_store, plant.heat_design(), plant.initial_fill, wiring.clock.start, air)
        wiring.add(
            "heat_store", store, cavern="cavern", order="unit", compressor="compressor", booster="booster"
        )
        expander = UnfiredExpander(plant.unfired_turbine())
        wiring.add("expander", expander, air="cavern", heat_store="heat_store", order="unit")
        return
    if plant.recuperator:
        firing = plant.expander.firing
        recuperator = Recuperator(plant.recuperator, firing.high_k, air, firing.high_bar)
        wiring.add("recuperator", recuperator, air="cavern", order="unit")
    wiring.add(
        "expander", Expander(plant.expander, air), air="recuperator" if plant.recuperator else "cavern"
    )
