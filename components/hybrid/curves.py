"""The store's planning figures in the two forms of Hemmati et al. (2021), both taken from its components."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from components.caes.linear_store import LinearSettings
from components.caes.planning.figures import Figures, of_physical
from components.caes.planning.steps import P
from components.caes.settings import PlantSettings
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR

POINTS = 3


class Curves(NamedTuple):
    """Points between which the plan interpolates. Air is counted in stored MWh."""

    level_mwh: Floats
    stored_mw: Floats
    """While charging, in a step that begins at that level."""
    output_mw: Floats
    drawn_mw: Floats
    gas_mw: Floats


def curves_of(plant: PlantSettings, figures: Figures, p: Floats, step_s: int) -> Curves:
    """`figures` and `p` are those of the physical plant. The air is as warm as in a typical cycle."""
    assert figures.cycle_k
    (lowest, highest), duty = figures.usable_mwh, figures.discharging
    level_mwh = np.linspace(min(lowest, 0), highest, POINTS)
    midway = level_mwh + figures.charging.max_mw * step_s / HOUR / 2
    kelvin = np.interp(midway, figures.usable_mwh, figures.cycle_k)
    bar = plant.pressure_bar(p[P.EMPTY_KG] + midway * p[P.KG_PER_MWH], kelvin)
    output_mw = np.linspace(duty.min_mw, duty.max_mw, POINTS)

    def cubic(first: int, x: Floats) -> Floats:
        return np.asarray(polyval(x, p[first : first + 4]))

    return Curves(
        level_mwh,
        cubic(P.CHARGE_KG_S_BY_BAR, bar.clip(max=p[P.HIGHEST_BAR])) * HOUR / p[P.KG_PER_MWH],
        output_mw,
        cubic(P.AIR_KG_S_BY_MW, output_mw) * HOUR / p[P.KG_PER_MWH],
        cubic(P.GAS_MW_BY_MW, output_mw) + cubic(P.GAS_MW_PER_K_BY_MW, output_mw) * sum(figures.cycle_k) / 2,
    )


def constants_of(plant: PlantSettings) -> LinearSettings:
    """A data sheet's figures: air and fuel per MWh at rated output, and all the air between the two pressures."""
    figures, _ = of_physical(plant, 0.0)
    charging, discharging = figures.charging, figures.discharging
    drawn, gas = (
        no_load / discharging.max_mw + per_mw for no_load, per_mw in (figures.drawn_mw, figures.gas_mw)
    )
    return LinearSettings(
        charge_mw=charging.max_mw,
        discharge_min_mw=discharging.min_mw,
        discharge_max_mw=discharging.max_mw,
        capacity_mwh=figures.capacity_mwh,
        discharge_efficiency=1 / drawn,
        fuel_no_load_mw=0,
        fuel_per_mw=gas,
        charge_start_cost=charging.start_cost,
        discharge_start_cost=discharging.start_cost,
        charge_min_run_h=plant.compressor.min_run_h,
        discharge_min_run_h=plant.expander.min_run_h,
    )
