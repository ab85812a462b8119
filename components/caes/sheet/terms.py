"""The `[plant.sheet]` table."""

from typing import Annotated

from pydantic import AfterValidator, Field

from components.conditions import THERMODYNAMIC
from cosim.base.settings import NonNegative, Positive, Settings


def _a_share(share: float) -> float:
    if share > 1:
        raise ValueError(f"should be a share of at most 1, such as 0.65 for 65 %, not {share:g}")
    return share


class SheetSettings(Settings):
    discharge_mw: Annotated[Positive, Field(ge=0.01, le=100_000)] | None = Field(default=None, examples=[200])
    """The rated output."""
    charge_mw: Annotated[Positive, Field(ge=0.01, le=100_000)] | None = Field(default=None, examples=[150])
    """The power drawn at full load."""
    duration_h: Annotated[Positive, Field(ge=0.25, le=2000)] | None = Field(default=None, examples=[8])
    """The hours at rated output that a full store gives."""
    round_trip: Annotated[Positive, AfterValidator(_a_share)] | None = Field(default=None, examples=[0.65])
    """The energy generated, as a share of the electricity and any fuel that went in."""
    heat_rate: NonNegative | None = Field(default=None, examples=[1.2])
    """For a plant that burns fuel: MWh of it for each MWh generated."""
    depth_m: Annotated[Positive | None, THERMODYNAMIC] = Field(default=None, examples=[600])
    """Makes the cavern one that a column of water this high holds at constant pressure."""
