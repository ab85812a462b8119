"""Air as an ideal gas with constant heat capacities. Enthalpy is `CP * temperature`, counted from 0 K."""

from typing import Annotated

from pydantic import Field

R = 287.05  # J/(kg K)
GAMMA = 1.4
CV = R / (GAMMA - 1)
CP = CV + R
EXPONENT = R / CP
"""Along an isentrope, temperature goes with pressure to this power."""

PA_PER_BAR = 1e5
AMBIENT_BAR = 1.01325
J_PER_MWH = 3.6e9

Kelvin = Annotated[float, Field(strict=True, ge=200, le=2000)]
"""A temperature in a setting."""
