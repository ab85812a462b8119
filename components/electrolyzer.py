"""An electrolyzer. Hydrogen is counted by its lower heating value.

Its output is a straight line between its minimum load and its rated load, so its efficiency changes with the
load. Compressing the hydrogen into the tank is part of the efficiency.
"""

from collections.abc import Mapping
from typing import Annotated, Any, TypedDict

from pydantic import Field

from components.air import J_PER_MWH
from components.conditions import START_COUNTS, THERMODYNAMIC
from components.machine import Duty, LoadLine, StartSettings
from components.tank import ROUNDING, Offtake, TankReport, asked_mw
from cosim.base.clock import HOUR, MINUTE
from cosim.base.settings import Efficiency, NonNegative, Positive
from cosim.simulation.wiring import Message


class ElectrolyzerSettings(StartSettings):
    start_min: Annotated[NonNegative, Field(le=120), START_COUNTS]
    """From the order to full load."""
    max_mw: Positive
    """The rated power."""
    min_load: Annotated[Efficiency, Field(le=0.9)] = 0.05
    """The least load, as a share of that."""
    efficiency: Efficiency
    """MWh of hydrogen for each MWh at rated load."""
    min_load_efficiency: Annotated[Efficiency, THERMODYNAMIC]
    """The same at the least load, where pumps and coolers weigh more. A linear plant does not use it."""

    def duty(self, ideal: bool) -> Duty:
        start_s = 0 if ideal else round(self.start_min * MINUTE)
        return Duty(self.min_load * self.max_mw, self.max_mw, self.start_cost, start_s=start_s)

    def output(self, ideal: bool) -> LoadLine:
        """The MW of hydrogen that it makes while it runs."""
        if ideal:
            return LoadLine(0.0, self.efficiency)
        least_mw = self.min_load * self.max_mw
        rise_mw = self.efficiency * self.max_mw - self.min_load_efficiency * least_mw
        slope = rise_mw / (self.max_mw - least_mw)
        return LoadLine((self.min_load_efficiency - slope) * least_mw, slope)


class Load(TypedDict):
    until: int
    electrolyzer_mw: float


class ElectrolyzerReport(Message):
    consumed_j: float
    """Electricity."""
    hydrogen_j: float
    """What it made, by its lower heating value."""
    lost_j: float
    """As heat."""
    flow_s: float
    """How long it ran."""
    stopped: bool
    """Whether a full tank cut that short."""


class Electrolyzer:
    def __init__(self, settings: ElectrolyzerSettings, ideal: bool) -> None:
        self.settings, self._output = settings, settings.output(ideal)

    def step(
        self,
        now: int,
        order: Load,
        tank: TankReport,
        burner: Mapping[str, Any],
        offtake: Offtake | None = None,
    ) -> ElectrolyzerReport:
        power_mw = order["electrolyzer_mw"]
        hydrogen_mw = self._output.at(power_mw) if power_mw else 0.0
        hours = (order["until"] - now) / HOUR if power_mw else 0.0
        used_mwh = burner["burnt_hydrogen_j"] / J_PER_MWH + asked_mw(offtake) * hours
        room_mwh = max(0.0, tank["room_mwh"] + used_mwh)
        stopped = hydrogen_mw * hours > room_mwh + ROUNDING * (tank["room_mwh"] + tank["level_mwh"])
        hours = room_mwh / hydrogen_mw if stopped else hours
        limit = {"kind": "limit", "time_utc": now + round(hours * HOUR), "detail": "tank full"}
        return {
            "until": order["until"],
            "consumed_j": power_mw * hours * J_PER_MWH,
            "hydrogen_j": hydrogen_mw * hours * J_PER_MWH,
            "lost_j": (power_mw - hydrogen_mw) * hours * J_PER_MWH,
            "flow_s": hours * HOUR,
            "stopped": stopped,
            "events": [limit] if stopped else [],
        }
