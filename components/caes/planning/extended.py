"""A compressed-air plant with hydrogen, reserve offers or both, offered to optimizers."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from components.caes.planning import extended_step as layout
from components.caes.planning.extended_step import OFFERERS, X
from components.caes.planning.extras import Reserve, hydrogen_of
from components.caes.planning.steps import CHARGING, DISCHARGING, IDLE, START_COST, P
from components.caes.planning.storage import Storage
from components.caes.settings import PlantSettings
from cosim.base.arrays import Floats, Ints
from cosim.planning.problem import Problem, Switching, View

OFF, RUNS, OFFERS = range(3)
"""What the electrolyzer does."""


class Stance(NamedTuple):
    """What a mode remembers beside the shaft."""

    up: int
    down: int
    electrolyzer: int

    @property
    def offers(self) -> tuple[int, int, bool]:
        return self.up, self.down, self.electrolyzer == OFFERS

    def allows(self, shaft: int) -> bool:
        return shaft == IDLE or not (self.down or (self.up and shaft == CHARGING))


class ExtendedStorage(Storage):
    views = ("step", "linear", "integer")
    actions = layout.ACTIONS
    flows = layout.FLOWS
    conditions = layout.CONDITIONS

    def __init__(
        self, plant: PlantSettings, linear: bool, margin_bar: float, step_s: int, reserve: Reserve | None
    ) -> None:
        super().__init__(plant, linear, margin_bar, step_s)
        self.hydrogen, self.reserve = hydrogen_of(plant, linear), reserve
        self.offers = reserve.offers if reserve else {}
        electrolyzer = [OFF, RUNS, OFFERS][: 1 + bool(self.hydrogen) + ("electrolyzer" in self.offers)]
        up, down = (range(1 + (name in self.offers)) for name in ("expander", "compressor"))
        self._stances = [Stance(*each) for each in product(up, down, electrolyzer)]
        self.modes = [
            (shaft, stance)
            for stance in self._stances
            for shaft, (kind, _) in enumerate(self.commitment.modes)
            if stance.allows(kind)
        ]
        self._tables: dict[int, Ints] = {}
        self._switch_flows = self._flows_of_switching()
        actions, coarse = self._actions(6, 3), self._actions(2, 1 + bool(self.hydrogen))
        tank = [self.hydrogen.capacity_mwh] if self.hydrogen else []
        self.stepwise = replace(
            self.stepwise,
            step=layout.extended_step,
            parameters=self._parameters(linear),
            actions=np.array(list(dict.fromkeys(coarse + actions))),
            coarse=np.arange(len(coarse)),
            lowest=np.zeros(1 + len(tank)),
            highest=np.array([self.figures.capacity_mwh, *tank]),
            levels=(37, 25) if tank else (121,),
            bins=(193, 193) if tank else (481,),
            width=12 if tank else 8,
        )

    def state(
        self, fill: float, temperature_k: float | None = None, tank_fill: float | None = None
    ) -> Floats:
        tank_mwh = (
            self.hydrogen.capacity_mwh * max(0.0, fill if tank_fill is None else tank_fill)
            if self.hydrogen
            else 0.0
        )
        return np.array([super().state(fill)[0], tank_mwh, 0.0, 0.0, temperature_k or self._wall_k])

    def measured(
        self, now: int, store: Mapping[str, Any], unit: Mapping[str, Any], **others: Any
    ) -> tuple[Floats, int]:
        shaft = self.commitment.mode(unit["side"], now - unit["since"])
        mode = self.modes.index((shaft, Stance(0, 0, RUNS if unit["electrolyzer_mw"] else OFF)))
        tank_fill = others["tank"]["fill"] if self.hydrogen else None
        return self.state(store["fill"], store.get("temperature_k"), tank_fill), mode

    def block_begins(self, edges: Ints) -> Floats:
        """1 for each step with which a reserve block begins."""
        if not self.reserve:
            return np.zeros(len(edges) - 1)
        blocks = self.reserve.blocks
        return np.asarray(blocks[blocks.searchsorted(edges[:-1])] == edges[:-1], dtype=float)

    def switching(self, edges: Ints) -> Switching:
        cases, phase = np.unique(
            2 * np.diff(edges) + self.block_begins(edges).astype(np.int64), return_inverse=True
        )
        for case in set(cases.tolist()) - set(self._tables):
            self._tables[case] = self._next_modes(*divmod(case, 2))
        tables = np.array([self._tables[case] for case in cases.tolist()])
        return Switching(tables, phase.astype(np.int64), self._switch_flows)

    def build(self, block: Any, problem: Problem, view: View) -> None:
        from components.caes.planning.extended_algebra import build_extended

        shaft, stance = self.modes[problem.mode]
        before = self.commitment.running(shaft) | ({"electrolysis": 0} if stance.electrolyzer == RUNS else {})
        build_extended(block, self, problem, before, integer=view != "linear")

    def _kinds(self) -> list[tuple[int, int, Stance]]:
        """The number of each kind of action, with the shaft's kind and the stance that it stands for."""
        return [
            (shaft + 3 * stance.up + 6 * stance.down + 12 * stance.electrolyzer, shaft, stance)
            for stance, shaft in product(self._stances, (IDLE, CHARGING, DISCHARGING))
            if stance.allows(shaft)
        ]

    def _next_modes(self, seconds: int, block_begins: int) -> Ints:
        shafts = self.commitment.switching(np.array([0, seconds])).next_mode[0]
        table = np.full((len(self.modes), layout.KINDS), -1)
        for (mode, (shaft, stance)), (kind, shaft_kind, after) in product(
            enumerate(self.modes), self._kinds()
        ):
            if shafts[shaft, shaft_kind] >= 0 and (block_begins or after.offers == stance.offers):
                table[mode, kind] = self.modes.index((shafts[shaft, shaft_kind], after))
        return table

    def _flows_of_switching(self) -> Floats:
        flows = np.zeros((len(self.modes), layout.KINDS, len(self.flows)))
        of_shaft = self.commitment.flows
        for (mode, (shaft, stance)), (kind, shaft_kind, after) in product(
            enumerate(self.modes), self._kinds()
        ):
            flows[mode, kind, : of_shaft.shape[2]] = of_shaft[shaft, shaft_kind]
            if self.hydrogen and after.electrolyzer == RUNS != stance.electrolyzer:
                flows[mode, kind, START_COST] += self.hydrogen.electrolyzer.start_cost
        return flows

    def _actions(self, part_loads: int, electrolysis_loads: int) -> list[tuple[float, ...]]:
        """Each load of the shaft, or rest with any offers, beside each thing that the electrolyzer can do."""
        up, down, by_electrolysis = (
            [0.0, self.offers[name].max_mw] if name in self.offers else [0.0] for name in OFFERERS
        )
        shaft = [(0.0, *offers) for offers in product(up, down)]
        shaft += [(mw, 0.0, 0.0) for mw in self._loads(part_loads)[1:].tolist()]
        electrolyzer = [(0.0, mw) for mw in by_electrolysis]
        if self.hydrogen:
            duty = self.hydrogen.electrolyzer
            electrolyzer += [
                (duty.max_mw * (1 - n / electrolysis_loads), 0.0) for n in range(electrolysis_loads)
            ]
        return [
            (mw, load, up_mw, down_mw, offer) for load, offer in electrolyzer for mw, up_mw, down_mw in shaft
        ]

    def _parameters(self, linear: bool) -> Floats:
        figures, base = self.figures, self.stepwise.parameters
        p = np.pad(base, (0, X.END - P.END))
        p[X.PHYSICAL], p[P.CAPACITY_MWH], p[X.STORED_PER_MWH] = (
            not linear,
            figures.capacity_mwh,
            figures.stored_per_mwh,
        )
        lines = {X.DRAWN: figures.drawn_mw, X.GAS: figures.gas_mw, X.BURNT: figures.hydrogen_mw}
        if not linear:
            low_kg, high_kg = base[P.EMPTY_KG] + np.array(figures.usable_mwh) * base[P.KG_PER_MWH]
            p[X.POLYTROPIC] = math.log(base[P.HIGHEST_BAR] / base[P.LOWEST_BAR]) / math.log(high_kg / low_kg)
        if hydrogen := self.hydrogen:
            lines[X.MADE] = hydrogen.made_mw
            p[X.TANK_MWH], p[X.TANK_MARGIN_MWH] = hydrogen.capacity_mwh, hydrogen.margin_mwh
            p[X.ELECTROLYSIS_MIN_MW], p[X.ELECTROLYSIS_MAX_MW] = (
                hydrogen.electrolyzer.min_mw,
                hydrogen.electrolyzer.max_mw,
            )
        for first, line in lines.items():
            p[first : first + 2] = line
        p[X.LEAST_OFFER_MW : X.LEAST_OFFER_MW + 3] = np.inf
        if self.reserve:
            p[X.BACKING_H] = self.reserve.backing_h
            for name, duty in self.offers.items():
                place, starts = OFFERERS.index(name), self.reserve.starts_per_called_h(name)
                p[X.LEAST_OFFER_MW + place], p[X.START_COST_PER_CALLED_H + place] = (
                    duty.min_mw,
                    starts * duty.start_cost,
                )
                if name == "expander":
                    p[X.RAMP_MWH_PER_CALLED_H] = starts * figures.discharging.ramp_deviation_mwh
        return p

    def _typical(self, levels: Floats) -> Floats:
        states = np.zeros((len(levels), 5))
        states[:, : levels.shape[1]] = levels
        states[:, layout.KELVIN] = (
            super()._typical(levels[:, :1])[:, -1] if self.figures.cycle_k else self._wall_k
        )
        return states
