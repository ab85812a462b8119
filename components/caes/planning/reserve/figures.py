"""The planning figures of a plant's reserve offers."""

from collections.abc import Mapping
from dataclasses import dataclass

from components.caes.settings import PlantSettings
from components.machine import Duty
from cosim.base.arrays import Ints
from cosim.base.clock import MINUTE
from markets.reserve.products import LEAST_OFFER_MW, Direction, Rules

DIRECTIONS: dict[str, Direction] = {"expander": "up", "compressor": "down", "electrolyzer": "down"}
"""The machines that can offer, in the order of their actions."""


@dataclass(frozen=True, eq=False)
class Reserve:
    blocks: Ints
    """The edges of the blocks for which offers are made."""
    backing_h: float
    """For how long the stores must be able to serve a full call."""
    offers: dict[str, Duty]
    """The machines that may offer, each with the range of its offer and the cost of its start."""
    run_h: Mapping[Direction, float]
    """How long a run of calls lasts on average."""

    def starts_per_called_h(self, machine: str) -> float:
        return 1 / self.run_h[DIRECTIONS[machine]]


def reserve_of(plant: PlantSettings, rules: Rules, blocks: Ints, run_h: Mapping[Direction, float]) -> Reserve:
    """A machine qualifies if the real plant can bring it from rest to full load within the activation time."""
    machines = dict(zip(("compressor", "expander"), plant.duties, strict=True))
    if plant.electrolyzer:
        machines["electrolyzer"] = plant.electrolyzer.duty(plant.model == "linear")
    offers = {
        name: Duty(
            duty.max_mw if name == "compressor" else max(duty.min_mw, LEAST_OFFER_MW),
            duty.max_mw,
            duty.start_cost,
        )
        for name, duty in machines.items()
        if DIRECTIONS[name] in run_h
        and duty.max_mw >= LEAST_OFFER_MW
        and duty.run_up_s + duty.loading_s(duty.max_mw) <= rules.activation_min * MINUTE
    }
    return Reserve(blocks, rules.backing_min / 60, offers, run_h)
