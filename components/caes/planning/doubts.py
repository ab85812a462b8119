"""What a plant's figures say against a result: ideal air, margins that cost too much, why it stayed idle."""

import numpy as np

from components.air import IDEAL, REAL
from components.caes.planning.figures import Figures
from components.caes.settings import PlantSettings
from cosim.base.arrays import Floats
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR, MINUTE
from cosim.simulation.recorder import Recorder

USUAL_MARGIN_BAR = 0.2
MOST_MARGIN_S, MOST_TANK_MARGIN_S = 15 * MINUTE, 4 * MINUTE
"""A margin is for what ramps take. In a very large store, the usual one is cut to this long at rated output."""
MOST_STRANDED = 0.2
"""The share of the cavern that may gather air without heat before a result says so. A tenth is usual."""


def narrowed_margin_bar(plant: PlantSettings, margin_bar: float) -> float:
    """A margin that was not chosen for this cavern, cut so that a larger cavern loses no more air to it."""
    return margin_bar * min(1.0, MOST_MARGIN_S / plant.air_seconds(USUAL_MARGIN_BAR))


def narrowed_tank(plant: PlantSettings) -> PlantSettings:
    """The same for the hydrogen tank's margin, with the expander taken to burn a MWh for each MWh."""
    if not plant.tank or not plant.tank.capacity_mwh:
        return plant
    margin = min(
        plant.tank.margin, plant.expander.max_mw * MOST_TANK_MARGIN_S / HOUR / plant.tank.capacity_mwh
    )
    return plant.model_copy(update={"tank": plant.tank.model_copy(update={"margin": margin})})


def physics_cautions(plant: PlantSettings) -> list[Caution]:
    if plant.model == "linear" or plant.air == "real":
        return []
    text = "Air is taken as an ideal gas, which " + (
        "flatters the round trip" if plant.heat_store else "understates an expander's fuel by about 8 %"
    )
    cavern = plant.cavern
    ideal_kg, real_kg = (cavern.mass_kg(1, air) - cavern.mass_kg(0, air) for air in (IDEAL, REAL))
    if ideal_kg > 1.01 * real_kg:
        text += f" and overstates this cavern's working air by {100 * (ideal_kg / real_kg - 1):.0f} % or more"
    return [
        Caution("ideal_air", f"{text}. Set plant.air=real, and check the machines' efficiencies with it.")
    ]


def margin_cautions(plant: PlantSettings, margin_bar: float, key: str) -> list[Caution]:
    if (hours := plant.air_seconds(margin_bar) / HOUR) <= 2:
        return []
    text = (
        f"{key}: {margin_bar:g} bar of this cavern hold the air for {hours:.1f} h at rated output, which plans "
        f"never sell. Ramps need far less: try {MOST_MARGIN_S / HOUR * margin_bar / hours:.1g}."
    )
    return [Caution("large_margin", text)]


def stranded_air_cautions(plant: PlantSettings, fill: float, record: Recorder) -> list[Caution]:
    """A caution if a run ends with much air whose heat has spilled. `fill` is the cavern's at the end."""
    if not (plant.stores_heat and (heat_fills := record.signal("heat_store.fill"))):
        return []
    design, working_kg = plant.heat_design(), plant.mass_kg(1) - plant.mass_kg(0)
    served = design.capacity_kg / design.drawn_kg / working_kg
    stranded = fill - heat_fills[-1] * served
    if stranded - max(0.0, plant.initial_fill * (1 - served)) < MOST_STRANDED:
        return []
    text = (
        f"At the end, {100 * stranded:.0f} % of the cavern holds air whose heat spilled from the full hot tank. That "
        "air cannot be sold, and takes the room of air that could. Raise plant.heat_store.capacity_mwh. Where a "
        "controller plans, also set controller.plan_on=plant."
    )
    return [Caution("stranded_air", text)]


def idle_caution(
    figures: Figures,
    size_key: str,
    product_h: float,
    prices: Floats,
    fuel_cost: Floats | float,
    otherwise: str,
    hindrance: str | None = None,
) -> Caution:
    """The likely reason why a plant never generated. `prices` and `fuel_cost` are for each step of the period.

    `hindrance` says what kept a machine off throughout, if anything did.
    """
    up, down = figures.discharging, figures.charging
    usable_mwh = figures.usable_mwh[1] - figures.usable_mwh[0]
    up_h, down_h = (max(product_h, each.min_run_s / HOUR) for each in (up, down))
    drawn_mwh = up_h * (figures.drawn_mw[0] + figures.drawn_mw[1] * up.min_mw)
    stored_mwh = down_h * figures.stored_per_mwh * down.min_mw
    gas, drawn = (line[0] / up.max_mw + line[1] for line in (figures.gas_mw, figures.drawn_mw))
    costs = gas * fuel_cost + drawn / figures.stored_per_mwh * np.minimum.accumulate(prices)
    best = int(np.argmax(prices - costs))
    if hindrance:
        reason = hindrance
    elif drawn_mwh > usable_mwh:
        reason = (
            f"Its store cannot feed {up_h:g} h at the least output of {up.min_mw:g} MW. Raise {size_key}."
        )
    elif stored_mwh > usable_mwh:
        reason = f"Its store cannot take {down_h:g} h of charging at {down.min_mw:g} MW. Raise {size_key}."
    elif prices[best] <= costs[best]:
        reason = (
            f"No price covered its {'fuel and ' if gas or any(figures.hydrogen_mw) else ''}charging: "
            f"at best {prices[best]:,.0f} against {costs[best]:,.0f} per MWh. "
            f"Check {'fuel.gas_price, fuel.co2_price and ' if gas else ''}the prices' unit."
        )
    else:
        reason = otherwise
    return Caution("idle_plant", f"The storage plant never generated. {reason}")
