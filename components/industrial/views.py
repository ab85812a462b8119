"""The industrial plant, offered to optimizers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from components.industrial import physics, steps
from components.industrial.physics import CHARGE, DISCHARGE, MODES, SIGNS
from components.industrial.settings import AirPlantSettings
from cosim.base.arrays import Floats, Ints
from cosim.planning.problem import Plant, Problem, StepView, Switching, View

PRESSURES = 3101
"""The thesis's finest grid: 0.01 bar on its tanks."""
LEVELS = 63
WIDTH = 500


class AirPlant(Plant):
    """Its one action is the mode: 1 to charge, -1 to discharge and 0 for neither. Its store is in bar."""

    views = ("step", "linear", "integer", "nonlinear")
    actions = ("mode",)
    flows = steps.FLOWS
    conditions: tuple[str, ...] = ("demand_m3_min",)

    def __init__(self, settings: AirPlantSettings, limited: bool = False) -> None:
        """The windows of a `limited` plant say what it may draw from the grid."""
        self.settings = settings
        self.conditions += ("import_limit_kw",) if limited else ()
        self.stepwise = StepView(
            step=steps.air_step,
            parameters=physics.parameters(settings),
            actions=np.array(SIGNS)[:, None].copy(),
            coarse=np.arange(len(MODES)),
            lowest=np.array([settings.tanks.min_pressure_bar], dtype=float),
            highest=np.array([settings.tanks.max_pressure_bar], dtype=float),
            state_at=self._typical,
            levels=(LEVELS,),
            bins=(PRESSURES,),
            width=WIDTH,
        )

    def measured(self, tanks: Mapping[str, Any], receiver: Mapping[str, Any]) -> tuple[Floats, int]:
        """The state and the mode, from the plant's last reports."""
        mode = MODES.index(tanks["mode"])
        pressures = tanks["pressure_bar"], receiver["pressure_bar"]
        return np.array([*pressures, tanks["latch"], mode, tanks["moved_bar"], tanks["to_drift_bar"]]), mode

    def switching(self, edges: Ints) -> Switching:
        """Any mode may follow any other. Charging runs the booster, and discharging stops the compressors."""
        booster, compressors = self.settings.booster, self.settings.compressors
        modes, lost_kwh = np.arange(len(MODES)), np.zeros((len(MODES), len(MODES)))
        lost_kwh[modes != CHARGE, CHARGE] += booster.size * booster.start_kwh
        lost_kwh[CHARGE, modes != CHARGE] += booster.size * booster.stop_kwh
        lost_kwh[modes != DISCHARGE, DISCHARGE] += compressors.size * compressors.stop_kwh
        lost_kwh[DISCHARGE, modes != DISCHARGE] += compressors.size * compressors.start_kwh
        flows = np.zeros((*lost_kwh.shape, len(self.flows)))
        flows[:, :, steps.ENERGY] = -lost_kwh / 1000
        return Switching(np.tile(modes, (1, len(MODES), 1)), np.zeros(len(edges) - 1, np.int64), flows)

    def build(self, block: Any, problem: Problem, view: View) -> None:
        from components.industrial import integer, linear

        if view == "linear":
            linear.build(block, self.settings, problem)
        else:
            integer.build(block, self.settings, problem, curved=view == "nonlinear")

    def _typical(self, levels: Floats) -> Floats:
        """A state for each pressure of the tanks, with everything else at rest."""
        rest = [self.settings.receiver.normal_bar, 0.0, steps.STEADY, 0.0, 0.0]
        return np.column_stack([levels, np.tile(rest, (len(levels), 1))])
