"""Keeps `[plant.linear]` in step with the physical plant that it stands for."""

from collections.abc import Callable

from pydantic import ValidationError

from components.caes.settings import PlantSettings
from components.caes.sheet.cycle import Nominal, measured
from components.caes.sheet.solving import Values, with_values
from cosim.base.arrays import tidy

FOLLOWED = ("air", "compressor", "booster", "cavern", "expander", "recuperator", "heat_store")
"""The keys of `[plant]` whose changes the ideal store follows."""


def linear_values(plant: PlantSettings, before: PlantSettings, follows: Callable[[str], bool]) -> Values:
    """The ideal store's keys that `follows` picks, as they change now that the plant is no longer `before`.

    Each changes in the proportion of its counterpart, so a figure that was rounded or fitted keeps its offset. No
    offset holds for a term sheet or another kind of cavern, whose store is therefore that of the standard cycle.
    """
    if all(getattr(plant, part) == getattr(before, part) for part in FOLLOWED):
        return {}
    try:
        physical = _physical(plant)
        now, then = _counterparts(physical), _counterparts(_physical(before))
    except ValidationError:  # The parts of a linear plant need not fit together.
        return {}
    values = {
        name: now[name]
        if name.endswith("start_cost") or value == then[name]
        else tidy(value * now[name] / then[name])
        for name, value in plant.linear
        if value is not None and name in now and now[name] != then[name] and (then[name] or not value)
    }
    if (plant.sheet and plant.model != "linear") or plant.cavern.held_by_water != before.cavern.held_by_water:
        sheet = measured(physical)
        stored_mwh = sheet["charging_h"] * sheet["charge_mw"] * plant.linear.charge_efficiency
        values |= {
            "capacity_mwh": tidy(stored_mwh),
            "discharge_efficiency": tidy(sheet["energy_mwh"] / stored_mwh),
        }
    return {f"linear.{name}": value for name, value in values.items() if follows(f"linear.{name}")}


def _physical(plant: PlantSettings) -> PlantSettings:
    alone = plant.model_copy(update={"tank": None, "electrolyzer": None})
    return with_values(alone, {"model": "thermodynamic", "expander.hydrogen": "none"})


def _counterparts(plant: PlantSettings) -> dict[str, float]:
    nominal, (charging, discharging) = Nominal.of_physical(plant), plant.duties
    return {
        "charge_mw": charging.max_mw,
        "charge_min_mw": charging.min_mw,
        "charge_start_cost": charging.start_cost,
        "discharge_max_mw": discharging.max_mw,
        "discharge_min_mw": discharging.min_mw,
        "discharge_start_cost": discharging.start_cost,
        "capacity_mwh": tidy(nominal.taken_mwh),
        "discharge_efficiency": tidy(nominal.given_mwh / nominal.taken_mwh),
        "fuel_no_load_mw": tidy(nominal.heat_rate * discharging.max_mw),
        "fuel_per_mw": tidy(nominal.heat_rate),
    }
