"""What any machine on the grid has: a load range, a start, a ramp and a minimum run."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pydantic import Field

from cosim.base.clock import HOUR, MINUTE
from cosim.base.settings import Money, NonNegative, Settings

RunHours = Annotated[NonNegative, Field(le=24)]


@dataclass(frozen=True)
class Duty:
    """How one machine may be run. The defaults are those of an ideal one."""

    min_mw: float
    max_mw: float
    start_cost: float = 0.0
    min_run_s: int = 0
    start_s: int = 0
    """From the order to full load."""
    ramp_mw_per_s: float = math.inf

    def ramp_s(self, change_mw: float) -> int:
        """How long a change of load takes. It is rounded up to even, so that it can be centred on a whole second."""
        return 2 * math.ceil(abs(change_mw) / self.ramp_mw_per_s / 2)

    def loading_s(self, power_mw: float) -> int:
        """How long the ramp takes between this load and the minimum, at which the machine starts and stops."""
        return self.ramp_s(abs(power_mw) - self.min_mw)

    @property
    def run_up_s(self) -> int:
        """The time from the order until the machine is on the grid."""
        return max(0, self.start_s - self.loading_s(self.max_mw))

    def overhang_s(self, power_mw: float) -> int:
        """How long the machine runs before and after a block of this load, to make up for its ramps within it."""
        return round(self.loading_s(power_mw) * (1 - self.min_mw / abs(power_mw)) / 2)

    @property
    def ramp_deviation_mwh(self) -> float:
        """The imbalance of a block at full load: a surplus just outside each end, and as much missing inside."""
        seconds = self.overhang_s(self.max_mw)
        return 4 * seconds * (self.min_mw + self.ramp_mw_per_s * seconds / 2) / HOUR if seconds else 0.0

    def allowed_mw(self, limit_mw: float) -> float:
        """What a limit allows it: nothing, if the limit is below its least load."""
        return limit_mw if limit_mw >= self.min_mw else 0.0

    def nearest(self, power_mw: float) -> float:
        """The possible load, zero included, that is closest to the one asked for."""
        return 0.0 if power_mw <= self.min_mw / 2 else min(max(power_mw, self.min_mw), self.max_mw)


class Duties(NamedTuple):
    """How a store's two sides may be run."""

    charging: Duty
    discharging: Duty


class LoadLine(NamedTuple):
    """A running machine's flow, as a straight line in its load."""

    no_load: float
    per_mw: float

    def at(self, power_mw: float) -> float:
        return self.no_load + self.per_mw * power_mw


class StartSettings(Settings):
    start_min: Annotated[NonNegative, Field(le=120)]
    """From the order to full load."""
    start_cost: Money
    """Wear, and whatever the run-up uses, for each start."""


class MachineSettings(StartSettings):
    min_run_h: RunHours = 0
    """Once started, it runs at least this long."""

    def duty_between(self, min_mw: float, max_mw: float, ramp_mw_per_min: float = math.inf) -> Duty:
        start_s, min_run_s = round(self.start_min * MINUTE), round(self.min_run_h * HOUR)
        return Duty(min_mw, max_mw, self.start_cost, min_run_s, start_s, ramp_mw_per_min / MINUTE)
