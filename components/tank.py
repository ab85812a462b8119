"""A hydrogen tank, as a plain balance. Hydrogen is counted by its lower heating value."""

from collections.abc import Mapping
from typing import Annotated, Any, NotRequired, TypedDict

from pydantic import Field

from components.air import J_PER_MWH
from components.conditions import PLANS_PHYSICS
from cosim.base.clock import HOUR
from cosim.base.errors import RunError
from cosim.base.settings import Positive, Settings, Share
from cosim.simulation.wiring import Message

MWH_PER_KG = 0.03333
ROUNDING = 1e-9
"""Amounts below this share of the tank are taken for rounding."""


class TankSettings(Settings):
    capacity_mwh: Positive
    """Usable hydrogen. It starts as full as `plant.initial_fill` says."""
    margin: Annotated[Share, Field(lt=0.5), PLANS_PHYSICS] = 0.01
    """Plans keep this share free at both ends, for ramps and cold air. Unless set, less of a huge tank."""


class TankReport(Message):
    level_mwh: float
    """Its usable hydrogen."""
    room_mwh: float
    """How much more would fit."""
    mass_kg: float
    fill: float
    """0 when it is empty and 1 when it is full."""
    stopped: bool
    """Whether the electrolyzer had to stop."""
    drawn_mw: NotRequired[float]
    """Needed with an `offtake`: the mean that it got of its `offtake_mw`."""


class Offtake(TypedDict):
    """What users' simulators ask for."""

    until: int
    offtake_mw: float | None


def asked_mw(offtake: Offtake | None) -> float:
    power_mw = (offtake["offtake_mw"] or 0.0) if offtake else 0.0
    if power_mw < 0:
        raise RunError(f"tank.offtake_mw is {power_mw:g}, and cannot be negative")
    return power_mw


class Tank:
    def __init__(self, settings: TankSettings, fill: float) -> None:
        self.settings = settings
        self._capacity_mwh, self._level_mwh = settings.capacity_mwh, fill * settings.capacity_mwh

    def initial(self) -> TankReport:
        return self._report(0, False)

    def step(
        self,
        now: int,
        electrolyzer: Mapping[str, Any],
        burner: Mapping[str, Any],
        offtake: Offtake | None = None,
    ) -> TankReport:
        """An offtake gets what the burner leaves."""
        self._level_mwh += (electrolyzer["hydrogen_j"] - burner["burnt_hydrogen_j"]) / J_PER_MWH
        if self._level_mwh < -1e3 * ROUNDING * self._capacity_mwh:
            raise RunError(f"{-self._level_mwh:.3g} MWh more hydrogen was burnt than the tank held")
        hours = (electrolyzer["until"] - now) / HOUR
        drawn_mwh = min(asked_mw(offtake) * hours, max(self._level_mwh, 0.0))
        self._level_mwh -= drawn_mwh
        return self._report(electrolyzer["until"], electrolyzer["stopped"], drawn_mwh / hours)

    def _report(self, until: int, stopped: bool, drawn_mw: float = 0.0) -> TankReport:
        return {
            "until": until,
            "level_mwh": self._level_mwh,
            "room_mwh": self._capacity_mwh - self._level_mwh,
            "mass_kg": self._level_mwh / MWH_PER_KG,
            "fill": self._level_mwh / self._capacity_mwh,
            "stopped": stopped,
            "drawn_mw": drawn_mw,
        }
