"""What reserve adds to the storage view: offers as actions, and modes that hold them to the end of their block."""

import math
from itertools import product
from typing import Any

import numpy as np

from components.caes.planning import hydrogen
from components.caes.planning.commitment import Switch
from components.caes.planning.figures import Figures
from components.caes.planning.part import Action, Part
from components.caes.planning.reserve.figures import Reserve
from components.caes.planning.reserve.step import COMPRESSOR_OFFERS, ELECTROLYZER_OFFERS, EXPANDER_OFFERS, R
from components.caes.planning.steps import CHARGING, DISCHARGING, P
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


class ReserveOffers(Part):
    def __init__(self, reserve: Reserve, figures: Figures) -> None:
        self._reserve, self._figures = reserve, figures
        self.switches = [SWITCHES[machine] for machine in reserve.offers]

    def set_parameters(self, p: Floats) -> None:
        reserve, figures = self._reserve, self._figures
        p[R.BACKING_H], p[R.STORED_PER_MWH] = reserve.backing_h, figures.stored_per_mwh
        p[R.DRAWN_LINE : R.DRAWN_LINE + 2], p[R.GAS_LINE : R.GAS_LINE + 2] = figures.drawn_mw, figures.gas_mw
        if p[P.PHYSICAL]:
            low_kg, high_kg = p[P.EMPTY_KG] + np.array(figures.usable_mwh) * p[P.KG_PER_MWH]
            p[R.POLYTROPIC] = math.log(p[P.HIGHEST_BAR] / p[P.LOWEST_BAR]) / math.log(high_kg / low_kg)
        for machine, duty in reserve.offers.items():
            starts = reserve.starts_per_called_h(machine)
            p[R[f"{machine.upper()}_LEAST_MW"]] = duty.min_mw
            p[R[f"{machine.upper()}_COST_PER_H"]] = starts * duty.start_cost
            if machine == "expander":
                p[R.RAMP_MWH_PER_H] = starts * figures.discharging.ramp_deviation_mwh

    def extend_actions(self, actions: list[Action], coarse: bool) -> list[Action]:
        """A machine offers all its power or none, and only while it rests."""
        of_shaft = [up | down for up, down in product(self._choices("expander"), self._choices("compressor"))]
        actions = [
            action | offers for action in actions for offers in ([{}] if action["power_mw"] else of_shaft)
        ]
        resting = [action for action in actions if "electrolyzer_mw" not in action]
        running = [action for action in actions if "electrolyzer_mw" in action]
        return [action | offer for offer in self._choices("electrolyzer") for action in resting] + running

    def build(self, block: Any, problem: Problem, integer: bool) -> None:
        from components.caes.planning.reserve import algebra

        algebra.build(block, self._reserve, self._figures, problem, integer)

    def _choices(self, machine: str) -> list[Action]:
        duty = self._reserve.offers.get(machine)
        return [{}, {f"{machine}_reserve_mw": duty.max_mw}] if duty else [{}]
