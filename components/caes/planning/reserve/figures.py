"""The planning figures of a plant's reserve offers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from components.caes.settings import PlantSettings
from components.machine import Duty
from cosim.base.arrays import Ints
from cosim.base.clock import MINUTE
from markets.reserve.products import CALL_S, LEAST_OFFER_MW, Direction, Rules

DIRECTIONS: dict[str, Direction] = {"expander": "up", "compressor": "down", "electrolyzer": "down"}
"""The machines that can offer, in the order of their actions, with the direction in which a start takes each.

One that consumes can also offer upward reserve while it runs, by stopping. Such an offer is negative in its action
and in its condition.
"""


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
    stops: dict[str, Duty] = field(default_factory=dict)
    """The machines that may offer their whole load upward, by stopping."""

    def starts_per_called_h(self, direction: Direction) -> float:
        return 1 / self.run_h[direction]


def reserve_of(
    plant: PlantSettings,
    rules: Rules,
    blocks: Ints,
    run_h: Mapping[Direction, float],
    by_stopping: bool = False,
) -> Reserve:
    """A machine qualifies if the real plant can bring it from rest to full load within the activation time.

    That also holds for stopping, as the machine has to be back when the call ends. Nor may a minimum run keep it on.
    """
    machines = dict(zip(("compressor", "expander"), plant.duties, strict=True))
    if plant.electrolyzer:
        machines["electrolyzer"] = plant.electrolyzer.duty(plant.model == "linear")
    quick = {
        name: duty
        for name, duty in machines.items()
        if duty.max_mw >= LEAST_OFFER_MW
        and duty.run_up_s + duty.loading_s(duty.max_mw) <= rules.activation_min * MINUTE
    }
    stops = {
        name: Duty(duty.max_mw, duty.max_mw, duty.start_cost)
        for name, duty in quick.items()
        if by_stopping and "up" in run_h and DIRECTIONS[name] == "down" and duty.min_run_s <= CALL_S
    }
    offers = {
        name: Duty(
            duty.max_mw if name == "compressor" else max(duty.min_mw, LEAST_OFFER_MW),
            duty.max_mw,
            duty.start_cost,
        )
        for name, duty in quick.items()
        if DIRECTIONS[name] in run_h
    }
    return Reserve(blocks, rules.backing_min / 60, offers, run_h, stops)
