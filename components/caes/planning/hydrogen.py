"""Hydrogen, as a part of the storage view: an electrolyzer fills a tank, from which the expander is fired."""

from enum import IntEnum, auto
from math import inf
from typing import Any

from components.caes.planning.commitment import Switch
from components.caes.planning.figures import Figures, Store
from components.caes.planning.part import Action, PlannedPart
from components.caes.planning.steps import (
    CONSUMED,
    ENERGY,
    IMPOSSIBLE,
    POWER,
    SLACK_MW,
    P,
    curve,
    line,
    load_for,
)
from components.electrolyzer import ElectrolyzerSettings
from cosim.base.arrays import Floats
from cosim.base.jit import helper
from cosim.planning.problem import Problem

ACTIONS = ("electrolyzer_mw",)
ELECTROLYSIS = 1
"""Its place in an action."""
TANK = 1
"""The place of the tank's level in the state, if there is a tank."""
RUNS = 12
"""Added to the kind of an action in which the electrolyzer runs."""


class H(IntEnum):
    """Places in the vector of parameters, after those of `P`. All are 0 without hydrogen. A line precedes its slope."""

    TANK_MWH = P.END
    MARGIN_MWH = auto()
    ELECTROLYSIS_MIN_MW = auto()
    ELECTROLYSIS_MAX_MW = auto()
    MADE_LINE = auto()
    MADE_SLOPE = auto()
    BURNT_LINE = auto()
    BURNT_SLOPE = auto()
    END = auto()


class Hydrogen(PlannedPart):
    def __init__(
        self,
        electrolyzer: ElectrolyzerSettings,
        tank_mwh: float,
        figures: Figures,
        linear: bool,
        margin: float = 0.01,
    ) -> None:
        self._duty, self._margin_mwh = electrolyzer.duty(linear), 0.0 if linear else margin * tank_mwh
        self._tank = Store(
            name="hydrogen_mwh",
            simulator="tank",
            capacity_mwh=tank_mwh,
            usable_mwh=(self._margin_mwh, tank_mwh - self._margin_mwh),
            filled_by="electrolyzer",
            added_mw=electrolyzer.output(linear),
            drawn_mw=figures.hydrogen_mw,
        )
        self.stores, self.machines = [self._tank], {"electrolyzer": self._duty}
        self.switches = [Switch("electrolyzer", RUNS, self._duty.start_cost, reported_as="electrolyzer_mw")]

    def set_parameters(self, p: Floats) -> None:
        p[H.TANK_MWH], p[H.MARGIN_MWH] = self._tank.capacity_mwh, self._margin_mwh
        p[H.ELECTROLYSIS_MIN_MW], p[H.ELECTROLYSIS_MAX_MW] = self._duty.min_mw, self._duty.max_mw
        p[[H.MADE_LINE, H.MADE_SLOPE]] = self._tank.added_mw
        p[[H.BURNT_LINE, H.BURNT_SLOPE]] = self._tank.drawn_mw

    def extend_actions(self, actions: list[Action], coarse: bool) -> list[Action]:
        """Each action also with the electrolyzer at full load and at some part loads."""
        count = 2 if coarse else 3
        loads = [self._duty.max_mw * (1 - n / count) for n in range(count)]
        return actions + [action | {"electrolyzer_mw": mw} for mw in loads for action in actions]

    def build(self, block: Any, problem: Problem, integer: bool) -> None:
        for t, hours in enumerate(problem.hours.tolist()):
            block.action["electrolyzer_mw", t] = block.electrolyzer.mw[t]
            block.flow["energy_mwh", t] -= hours * block.electrolyzer.mw[t]
            block.flow["consumed_mwh", t] += hours * block.electrolyzer.mw[t]
            block.flow["start_cost", t] += self._duty.start_cost * block.electrolyzer.start[t]


@helper
def stored_mwh(p: Floats, state: Floats) -> float:
    return state[TANK] if p[H.TANK_MWH] else 0.0


@helper
def _electrolysis_mw(p: Floats, action: Floats) -> float:
    return min(action[ELECTROLYSIS], p[H.ELECTROLYSIS_MAX_MW]) if action[ELECTROLYSIS] > SLACK_MW else 0.0


@helper
def most_output_mw(
    p: Floats, state: Floats, action: Floats, hours: float, up_mw: float, backing_h: float
) -> float:
    """The most that the expander can be fired for, leaving the hydrogen that backs `up_mw` of reserve."""
    if not p[H.TANK_MWH]:
        return inf
    if state[TANK] < p[H.MARGIN_MWH] / 2:
        return 0.0
    spare_mwh = state[TANK] - p[H.MARGIN_MWH] - backing_h * line(p, H.BURNT_LINE, up_mw)
    return load_for(p, H.BURNT_LINE, spare_mwh / hours + line(p, H.MADE_LINE, _electrolysis_mw(p, action)))


@helper
def burn_and_make(p: Floats, state: Floats, action: Floats, air_k: float, hours: float, flows: Floats) -> int:
    """Move the tank on, once the expander's output is settled. Returns `RUNS`, 0 or `IMPOSSIBLE`."""
    if not p[H.TANK_MWH]:
        action[ELECTROLYSIS] = 0.0
        return 0
    level, margin, power = state[TANK], p[H.MARGIN_MWH], action[POWER]
    if power > 0.0:
        level -= (
            curve(p, P.HYDROGEN_MW_BY_MW, power) + curve(p, P.HYDROGEN_MW_PER_K_BY_MW, power) * air_k
        ) * hours
    electrolysis = _electrolysis_mw(p, action)
    if electrolysis:
        electrolysis = min(electrolysis, load_for(p, H.MADE_LINE, (p[H.TANK_MWH] - margin - level) / hours))
        if electrolysis < p[H.ELECTROLYSIS_MIN_MW] - SLACK_MW:
            return IMPOSSIBLE
        level += line(p, H.MADE_LINE, electrolysis) * hours
    if power > 0.0 and level < margin / 2 - SLACK_MW:
        return IMPOSSIBLE
    state[TANK], action[ELECTROLYSIS] = max(level, 0.0), electrolysis
    flows[ENERGY] -= electrolysis * hours
    flows[CONSUMED] += electrolysis * hours
    return RUNS if electrolysis > 0.0 else 0
