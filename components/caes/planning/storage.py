"""A compressed-air plant, ideal or physical, offered to optimizers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from components.caes.planning import figures, steps
from components.caes.planning.commitment import Commitment
from components.caes.settings import PlantSettings
from components.machine import Duty
from cosim.base.arrays import Floats, Ints
from cosim.planning.problem import Plant, Problem, StepView, Switching, View

LEVELS = 241
PART_LOADS = 8
COARSE_PART_LOADS = 3


class Storage(Plant):
    views: tuple[View, ...] = ("step", "linear", "integer", "nonlinear")
    actions: tuple[str, ...] = ("power_mw",)
    flows: tuple[str, ...] = steps.FLOWS

    def __init__(self, plant: PlantSettings, linear: bool, margin_bar: float, step_s: int) -> None:
        """With `linear`, plans use `[plant.linear]`, whatever the plant really is."""
        self._wall_k = plant.cavern.wall_temperature_k
        self.figures, parameters = (
            figures.of_linear(plant.linear) if linear else figures.of_physical(plant, margin_bar)
        )
        self.commitment = Commitment(self.figures.charging, self.figures.discharging, step_s)
        loads = self._loads(PART_LOADS)
        self.stepwise = StepView(
            step=steps.linear_step if linear else steps.physical_step,
            parameters=parameters,
            actions=loads[:, None].copy(),
            coarse=np.unique([np.abs(loads - load).argmin() for load in self._loads(COARSE_PART_LOADS)]),
            lowest=np.zeros(1),
            highest=np.array([self.figures.capacity_mwh]),
            state_at=self._typical,
            levels=(LEVELS,),
            bins=(4 * LEVELS,),
            width=8,
        )

    def state(self, fill: float, temperature_k: float | None = None) -> Floats:
        level_mwh = min(max(fill, 0.0), 1.0) * self.figures.capacity_mwh
        return np.array([level_mwh, temperature_k or self._wall_k] if self.figures.cycle_k else [level_mwh])

    def measured(
        self, now: int, store: Mapping[str, Any], unit: Mapping[str, Any], **others: Any
    ) -> tuple[Floats, int]:
        """The state and the mode, from the plant's last reports."""
        mode = self.commitment.mode(unit["side"], now - unit["since"])
        return self.state(store["fill"], store.get("temperature_k")), mode

    def switching(self, edges: Ints) -> Switching:
        return self.commitment.switching(edges)

    def build(self, block: Any, problem: Problem, view: View) -> None:
        from components.caes.planning.algebra import build_storage

        curves = self.stepwise.parameters if view == "nonlinear" and self.figures.cycle_k else None
        build_storage(
            block, self.figures, problem, self.commitment.running(problem.mode), view != "linear", curves
        )

    def _loads(self, part_loads: int) -> Floats:
        def between(duty: Duty) -> list[float]:
            return sorted(
                set(np.linspace(duty.min_mw, duty.max_mw, part_loads + 1).tolist()) - {0.0}, reverse=True
            )

        return np.array(
            [0.0, *(-mw for mw in between(self.figures.charging)), *between(self.figures.discharging)]
        )

    def _typical(self, levels: Floats) -> Floats:
        if self.figures.cycle_k is None:
            return levels
        return np.column_stack(
            [levels, np.interp(levels[:, 0], self.figures.usable_mwh, self.figures.cycle_k)]
        )
