"""The plant's simulators and the links between them, for any world that has this plant."""

from components.cavern import Cavern
from components.compressor import Booster, Compressor
from components.expander import Expander
from components.linear_store import LinearStore
from components.meter import Meter
from components.plant import PlantSettings
from components.recuperator import Recuperator
from components.unit import Unit
from cosim.wiring import Wiring, previous
from markets.fuel import Fuel


def store_of(plant: PlantSettings) -> str:
    """The simulator that reports the fill."""
    return "store" if plant.model == "linear" else "cavern"


def add_plant(wiring: Wiring, plant: PlantSettings, fuel: Fuel, command: str) -> None:
    """The plant follows the setpoints of `command`. The simulator `plant` is its meter."""
    wiring.add("unit", Unit(plant, wiring.clock), command=command, store=previous(store_of(plant)))
    if plant.model == "linear":
        wiring.add("store", LinearStore(plant.linear, plant.initial_fill), order="unit")
        machines = ["store"]
    else:
        wiring.add("cavern", Cavern(plant.cavern, plant.initial_fill, wiring.clock), order="unit")
        wiring.add("compressor", Compressor(plant.compressor), cavern="cavern")
        wiring.add(
            "booster",
            Booster(plant.booster, plant.compressor.drive_efficiency),
            air="compressor",
            order="unit",
        )
        if plant.recuperator:
            wiring.add(
                "recuperator",
                Recuperator(plant.recuperator, plant.expander.high_k),
                air="cavern",
                order="unit",
            )
        wiring.add("expander", Expander(plant.expander), air="recuperator" if plant.recuperator else "cavern")
        machines = ["compressor", "booster", "expander"]
    wiring.inlets |= {f"plant.{name}_limit_mw": ("unit", "limits") for name in ("export", "import")}
    wiring.add("plant", Meter(fuel), order="unit", **{name: name for name in machines})
