"""A plant's data sheet."""

from typing import TypedDict

SAME_SIZE = 0.02
"""Two powers or durations that differ by less than this share are those of one plant."""


class Sheet(TypedDict):
    discharge_mw: float
    charge_mw: float
    duration_h: float
    """The energy generated, in hours at `discharge_mw`."""
    round_trip: float
    """The energy generated, as a share of the electricity and the fuel that went in."""
    heat_rate: float
    """MWh of fuel for each MWh generated."""
    energy_mwh: float
    charging_h: float
    cycle: str
    """How these figures were measured."""
    derived: dict[str, float]
    """The parameters that were derived from a term sheet."""
    missed: list[str]
    """A sentence for each figure of that term sheet that the plant does not have."""
