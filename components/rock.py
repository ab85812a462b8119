"""The rock around a cavern, which conducts heat away from a cylindrical wall and gives it back.

    density c dT/dt = conductivity (1/r) d/dr (r dT/dr)

On rings that grow from 2 mm to 300 m this is a linear system, whose modes decay on their own. The wall's
temperature is the sum of the modes, each of which follows

    time_constant d(mode)/dt = resistance heat_flow - mode

That is exact for a steady heat flow in a step of any length, over hours and over years alike.
"""

from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from cosim.base.arrays import Floats
from cosim.base.settings import Positive, Settings

RINGS = 40
NEAREST_M, FARTHEST_M = 0.002, 300.0


class Modes(NamedTuple):
    resistances: Floats
    """In K/W."""
    time_constants_s: Floats

    def rise_k_per_w(self, seconds: Floats) -> Floats:
        """How far the wall has warmed after a steady heat flow has lasted for these times."""
        return np.asarray(-np.expm1(-np.outer(seconds, 1 / self.time_constants_s)) @ self.resistances)


class RockSettings(Settings):
    area_m2_per_m3: Annotated[Positive, Field(le=100)] = 0.18
    """The wall's area for each m3 of cavern. A leached wall is rough, and has more than its outline suggests."""
    film_w_per_m2_k: Positive = 30
    """Heat transfer between the air and the wall."""
    conductivity_w_per_m_k: Positive = 4
    """The default is that of rock salt, as are the next two."""
    density_kg_per_m3: Positive = 2100
    """Of the rock."""
    heat_capacity_j_per_kg_k: Positive = 840
    """Of the rock."""
    radius_m: Annotated[Positive, Field(ge=0.5)] = 20
    """Of a cavern, which is taken as a cylinder."""

    def modes(self, volume_m3: float) -> Modes:
        per_m2 = _modes_of_one_m2(
            self.radius_m, self.conductivity_w_per_m_k, self.density_kg_per_m3 * self.heat_capacity_j_per_kg_k
        )
        return per_m2._replace(resistances=per_m2.resistances / (self.area_m2_per_m3 * volume_m3))


@lru_cache(maxsize=16)
def _modes_of_one_m2(radius_m: float, conductivity: float, capacity_per_m3: float) -> Modes:
    """The first node lies on the wall, and the rock beyond the last keeps its temperature."""
    nodes = radius_m + np.append(0.0, np.geomspace(NEAREST_M, FARTHEST_M, RINGS))
    faces = np.append(radius_m, (nodes[:-1] + nodes[1:]) / 2)
    capacities = capacity_per_m3 * np.diff(faces**2) / (2 * radius_m)
    outward = conductivity / (radius_m * np.log(nodes[1:] / nodes[:-1]))
    conduction = (
        np.diag(outward + np.append(0.0, outward[:-1])) - np.diag(outward[:-1], 1) - np.diag(outward[:-1], -1)
    )
    # The inverse has the slow modes as its large eigenvalues, which keeps them exact.
    roots = np.sqrt(capacities)
    time_constants_s, shapes = np.linalg.eigh(np.linalg.inv(conduction) * np.outer(roots, roots))
    return Modes(shapes[0] ** 2 / capacities[0] * time_constants_s, time_constants_s)
