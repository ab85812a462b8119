"""What reserve adds to the storage view: offers as actions, and modes that hold them to the end of their block."""

import math
from itertools import product
from typing import Any

import numpy as np

from components.caes.planning import hydrogen
from components.caes.planning.commitment import Switch
from components.caes.planning.figures import Figures
from components.caes.planning.part import Action, PlannedPart
from components.caes.planning.reserve.figures import DIRECTIONS, SIDES, ReserveFigures
from components.caes.planning.reserve.places import (
    COMPRESSOR_OFFERS,
    COMPRESSOR_STOPS,
    ELECTROLYZER_OFFERS,
    ELECTROLYZER_STOPS,
    EXPANDER_OFFERS,
    RUNNING_OFFERS_DOWN,
    RUNNING_OFFERS_UP,
    R,
)
from components.caes.planning.steps import CHARGING, DISCHARGING, IDLE, P
from cosim.base.arrays import Floats
from cosim.planning.problem import Problem

SWITCHES = {
    "expander": Switch("expander_offer", EXPANDER_OFFERS, per_block=True, excludes=(CHARGING,)),
    "compressor": Switch(
        "compressor_offer", COMPRESSOR_OFFERS, per_block=True, excludes=(CHARGING, DISCHARGING)
    ),
    "electrolyzer": Switch(
        "electrolyzer_offer", ELECTROLYZER_OFFERS, per_block=True, excludes=(hydrogen.RUNS,)
    ),
}
STOP_SWITCHES = {
    "compressor": Switch(
        "compressor_stop",
        COMPRESSOR_STOPS,
        per_block=True,
        excludes=(DISCHARGING, EXPANDER_OFFERS, COMPRESSOR_OFFERS),
    ),
    "electrolyzer": Switch(
        "electrolyzer_stop", ELECTROLYZER_STOPS, per_block=True, excludes=(ELECTROLYZER_OFFERS,)
    ),
}
RUNNING_SWITCHES = [
    Switch(
        name,
        kind,
        per_block=True,
        excludes=(IDLE, COMPRESSOR_OFFERS, COMPRESSOR_STOPS, *also),
        holds_shaft=True,
    )
    for name, kind, also in (
        ("running_up_offer", RUNNING_OFFERS_UP, (EXPANDER_OFFERS,)),
        ("running_down_offer", RUNNING_OFFERS_DOWN, ()),
    )
]


class ReserveOffers(PlannedPart):
    def __init__(self, reserve: ReserveFigures, figures: Figures) -> None:
        self._reserve, self._figures = reserve, figures
        self.switches = [
            SWITCHES[machine]._replace(excludes=())
            if reserve.at_any_load and machine in SIDES
            else SWITCHES[machine]
            for machine in reserve.offers
        ]
        self.switches += [STOP_SWITCHES[machine] for machine in reserve.stops]
        self.switches += RUNNING_SWITCHES if reserve.running else []

    def set_parameters(self, p: Floats) -> None:
        reserve, figures = self._reserve, self._figures
        p[R.AT_ANY_LOAD], p[R.STORED_PER_MWH] = reserve.at_any_load, figures.stored_per_mwh
        p[R.RUNNING_LEAST_MW] = max((duty.min_mw for duty in reserve.running.values()), default=0.0)
        p[[R.DRAWN_LINE, R.DRAWN_SLOPE]], p[[R.GAS_LINE, R.GAS_SLOPE]] = figures.drawn_mw, figures.gas_mw
        if p[P.PHYSICAL]:
            low_kg, high_kg = p[P.EMPTY_KG] + np.array(figures.usable_mwh) * p[P.KG_PER_MWH]
            p[R.POLYTROPIC] = math.log(p[P.HIGHEST_BAR] / p[P.LOWEST_BAR]) / math.log(high_kg / low_kg)
        for machine, duty in reserve.offers.items():
            starts = reserve.starts_per_called_h(DIRECTIONS[machine])
            p[R[f"{machine.upper()}_LEAST_MW"]] = duty.min_mw
            p[R[f"{machine.upper()}_COST_PER_H"]] = starts * duty.start_cost
            if machine == "expander":
                p[R.RAMP_MWH_PER_H] = starts * figures.discharging.ramp_deviation_mwh
        for machine, duty in reserve.stops.items():
            p[R[f"{machine.upper()}_STOP_MW"]] = duty.max_mw
            p[R[f"{machine.upper()}_STOP_COST_PER_H"]] = reserve.starts_per_called_h("up") * duty.start_cost

    def extend_actions(self, actions: list[Action], coarse: bool) -> list[Action]:
        """A machine offers all that it can or nothing. The step function cuts that to its load and its stores."""
        of_shaft = [up | down for up, down in product(self._choices("expander"), self._choices("compressor"))]
        loads = actions
        actions = [
            action | offers for action in loads for offers in of_shaft if self._has_room(action, offers)
        ]
        actions += self._stopping("compressor", "power_mw", -1, actions)
        actions += [
            action | offers for action in loads for offers in self._running(action["power_mw"]) if coarse
        ]
        resting = [action for action in actions if "electrolyzer_mw" not in action]
        running = [action for action in actions if "electrolyzer_mw" in action]
        stopping = self._stopping("electrolyzer", "electrolyzer_mw", 1, actions)
        return (
            [action | offer for offer in self._choices("electrolyzer") for action in resting]
            + running
            + stopping
        )

    def build(self, block: Any, problem: Problem, integer: bool) -> None:
        from components.caes.planning.reserve import algebra

        algebra.build(block, self._reserve, self._figures, problem, integer)

    def _has_room(self, action: Action, offers: Action) -> bool:
        """A real shaft offers while it rests. One that takes any load offers whatever its load leaves."""
        power_mw, figures = action["power_mw"], self._figures
        if not self._reserve.at_any_load:
            return not (power_mw and offers)
        return ("expander_reserve_mw" not in offers or power_mw < figures.discharging.max_mw) and (
            "compressor_reserve_mw" not in offers or -power_mw < figures.charging.max_mw
        )

    def _running(self, power_mw: float) -> list[Action]:
        """What the machine that runs at this load can offer: its range upward, downward, or shared between the two."""
        machine = "expander" if power_mw > 0 else "compressor"
        if not (power_mw and (duty := self._reserve.running.get(machine))):
            return []
        up, down = ({f"running_{name}_mw": SIDES[machine] * duty.max_mw} for name in ("up", "down"))
        return [up, down, up | down]

    def _stopping(self, machine: str, load: str, sign: int, actions: list[Action]) -> list[Action]:
        """Those at full load, with the offer. Those at rest get it too, for a store that fills within the block."""
        if not (duty := self._reserve.stops.get(machine)):
            return []
        shaft_offers = {"expander_reserve_mw", "compressor_reserve_mw"} if machine == "compressor" else set()
        return [
            action | {f"{machine}_reserve_mw": -duty.max_mw}
            for action in actions
            if not shaft_offers & action.keys()
            and (not action.get(load) or math.isclose(action[load], sign * duty.max_mw))
        ]

    def _choices(self, machine: str) -> list[Action]:
        duty = self._reserve.offers.get(machine)
        return [{}, {f"{machine}_reserve_mw": duty.max_mw}] if duty else [{}]
