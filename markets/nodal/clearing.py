"""What a market decides, as arrays with a row for each interval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from markets.nodal.system import RESERVES, System


@dataclass(frozen=True, eq=False)
class Clearing:
    # A column for each bus.
    prices: Floats
    load_mw: Floats
    shed_mw: Floats
    surplus_mw: Floats
    # For each line. A shadow price is what one more MW of its limit would save in an hour.
    flow_mw: Floats
    shadow_prices: Floats
    # For each of the system's machines. The compressor's output is what it draws.
    on: Floats
    output_mw: Floats
    cost_per_h: Floats
    held_mw: Floats
    """Each machine's reserve, with a third axis for its kinds."""
    # For each wind farm.
    wind_mw: Floats
    curtailed_mw: Floats
    # For each kind of reserve.
    reserve_prices: Floats
    reserve_mw: Floats
    plant_reserve_mw: Floats
    short_mw: Floats
    # One value.
    contingency_mw: Floats
    plant_mw: Floats
    level_mwh: Floats
    """The store's level at the interval's end."""
    stored_value: Floats
    """What one more stored MWh would save."""

    @classmethod
    def empty(cls, system: System) -> "Clearing":
        network = system.network
        machines, kinds = len(system.machines), len(RESERVES)
        shapes: list[tuple[int, ...]] = [*[(len(network.buses),)] * 4, *[(len(network.lines),)] * 2]
        shapes += [
            *[(machines,)] * 3,
            (machines, kinds),
            *[(len(system.farms),)] * 2,
            *[(kinds,)] * 4,
            *[()] * 4,
        ]
        return cls(*(np.zeros((0, *shape)) for shape in shapes))

    @classmethod
    def of(cls, message: Mapping[str, Any]) -> "Clearing":
        return cls(**{name: np.array(values, dtype=float) for name, values in message.items()})

    def message(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in vars(self).items()}

    def followed_by(self, others: Sequence["Clearing"]) -> "Clearing":
        parts = [self, *others]
        return Clearing(*(np.concatenate([getattr(each, f.name) for each in parts]) for f in fields(self)))

    def rows(self, chosen: Ints | slice) -> "Clearing":
        return Clearing(**{name: values[chosen] for name, values in vars(self).items()})
