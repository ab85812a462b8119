"""The plant as an electricity store: full cycles at steady demands, and what a stored kWh costs.

Atabay (2018), eq. 3.4 to 3.7. Energies are differences from what the compressors alone would have used.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pydantic import Field

from components.industrial.flow_sheet import on_bench
from components.industrial.physics import CHARGE, DISCHARGE, MODES
from components.industrial.settings import AirPlantSettings
from cosim.base.clock import HOUR, MINUTE
from cosim.base.settings import Count, Money, Positive, Settings, SignedMoney

LOADS = tuple(flow / 2.5 for flow in (0.2, 0.4, 0.57, 0.7, 0.9, 1.26, 1.7, 2.4))
"""Demands as shares of the compressors' delivery. The third is the mean of the thesis's year."""
MOST_STEPS = 600
"""Larger tanks are cycled in steps longer than a minute."""


@dataclass(frozen=True)
class Stroke:
    """A full charge or discharge."""

    demand_m3_min: float
    kwh: float
    hours: float


@dataclass(frozen=True)
class Cycle:
    charge: Stroke
    discharge: Stroke

    @property
    def efficiency(self) -> float:
        return self.discharge.kwh / self.charge.kwh

    @property
    def hours(self) -> float:
        return self.charge.hours + self.discharge.hours


class Economics(Settings):
    investment: Money
    """What the store adds to the cost of a compressed-air system."""
    years: Positive = 10
    """The period over which that is spread."""
    charging_price: SignedMoney = 100
    """Per MWh."""
    life_cycles: Count | None = Field(default=None, examples=[10_000])
    """After so many full cycles the store is bought again. Default: never."""

    def cost_per_kwh(self, cycle: Cycle, cycles_per_day: float) -> float | None:
        """The cost of a kWh given back. None if a day has no time for so many cycles, or they give nothing back."""
        if cycles_per_day * cycle.hours > 24 or cycle.discharge.kwh <= 0:
            return None
        cycles = cycles_per_day * 365 * self.years
        bought = math.ceil(cycles / self.life_cycles) if self.life_cycles else 1
        capital = self.investment * bought / (cycles * cycle.discharge.kwh)
        return capital + self.charging_price / 1000 / cycle.efficiency


@lru_cache(maxsize=16)
def cycles_by_demand(plant: AirPlantSettings) -> tuple[Cycle, ...]:
    """A cycle for each of LOADS. Charging is at that demand, or at the highest demand that allows it."""
    demands, limit = [load * plant.max_m3_min for load in LOADS], plant.charge_limit_m3_min
    charges = {flow: stroke(plant, CHARGE, flow) for flow in {min(each, limit) for each in demands}}
    return tuple(Cycle(charges[min(flow, limit)], stroke(plant, DISCHARGE, flow)) for flow in demands)


def cases(plant: AirPlantSettings) -> dict[str, Cycle]:
    """The thesis's three cases: the lowest demand, the mean, and the highest."""
    cycles = cycles_by_demand(plant)
    return {"best": cycles[0], "mean": cycles[2], "worst": cycles[-1]}


def stroke(plant: AirPlantSettings, mode: int, demand_m3_min: float) -> Stroke:
    """Run a full charge or discharge on the plant's simulators. The receiver starts at its normal pressure."""
    tanks, compressors = plant.tanks, plant.compressors
    slowest = demand_m3_min
    if mode == CHARGE:
        slowest = plant.booster_m3_min(np.linspace(tanks.min_pressure_bar, tanks.max_pressure_bar, 200)).min()
    longest_min = (tanks.max_pressure_bar - tanks.min_pressure_bar) * tanks.m3_per_bar / slowest
    step_min = math.ceil(longest_min / MOST_STEPS)
    steps = math.ceil(longest_min / step_min) + 1
    started = plant.model_copy(update={"initial_fill": 0.0 if mode == CHARGE else 1.0})
    record = on_bench(started, [mode] * steps, np.full(steps, demand_m3_min), step_min * MINUTE)
    during = np.array(record.signal("supervisor.mode")) == MODES[mode]
    usual_kw = compressors.size * compressors.no_load_kw + compressors.kw_per_m3_min * demand_m3_min
    used_kwh = -1000 * float(record.values("plant.energy_mwh")[during].sum())
    if mode == CHARGE:
        hours = record.total("booster.run_min") * MINUTE / HOUR
        return Stroke(demand_m3_min, used_kwh - usual_kw * hours, hours)
    hours = record.total("tanks.out_m3") / demand_m3_min * MINUTE / HOUR
    return Stroke(demand_m3_min, usual_kw * int(during.sum()) * step_min * MINUTE / HOUR - used_kwh, hours)
