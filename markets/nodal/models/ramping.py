"""How far the machines' ramps let a real-time dispatch move them."""

from dataclasses import dataclass

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import MINUTE
from markets.nodal.clearing import Clearing
from markets.nodal.system import System

INSTANT_MW_PER_MIN = 1e9


@dataclass(frozen=True, eq=False)
class Reach:
    """Limits on the output above the minimum, with a row for each interval and a column for each machine."""

    floor_mw: Floats
    ceiling_mw: Floats
    fall_mw: Floats
    rise_mw: Floats
    """From the interval before. The first row is not used, since the first floor and ceiling hold it already."""


class Ramps:
    def __init__(self, system: System, step_s: int) -> None:
        self._min_mw, self._range_mw, self._mw_per_min = np.array(
            [
                (each.min_mw, each.range_mw, min(each.ramp_mw_per_min, INSTANT_MW_PER_MIN))
                for each in system.machines
            ]
        ).T
        self._step_mw = self._mw_per_min * step_s / MINUTE

    def reach(
        self, last: Clearing | None, on: Floats, on_next: Floats, left_s: Floats, gone: Floats
    ) -> Reach:
        """For each interval: `on` units run, and `left_s` after its start the next product has `on_next`.

        Units that are about to stop ramp down for it. Those that are `gone` without having ramped down take their
        share of the last dispatch's output with them.
        """
        range_mw, step_mw = self._range_mw, self._step_mw
        leaving, left_mw = (on - on_next).clip(min=0), np.outer(left_s / MINUTE, self._mw_per_min)
        floor_mw, ceiling_mw = 0 * on, on * range_mw - leaving * (range_mw - left_mw).clip(min=0)
        if last:
            was_on = last.on[0]
            was_mw = (last.output_mw[0] - was_on * self._min_mw).clip(0, was_on * range_mw)
            was_mw = was_mw * (was_on - gone) / was_on.clip(min=1)
            floor_mw[0] = (was_mw - (was_on - gone) * step_mw).clip(0, on[0] * range_mw)
            ceiling_mw[0] = np.minimum(ceiling_mw[0], was_mw + on[0] * step_mw)
        fall_mw, lowest_mw = np.roll(on, 1, axis=0) * step_mw, floor_mw.copy()
        for t in range(1, len(on)):
            # A unit that cannot ramp down in time stops all the same, so the fastest descent is always allowed.
            fall_mw[t] = np.maximum(fall_mw[t], lowest_mw[t - 1] - on[t] * range_mw)
            lowest_mw[t] = (lowest_mw[t - 1] - fall_mw[t]).clip(min=0)
        return Reach(floor_mw, np.maximum(lowest_mw, ceiling_mw), fall_mw, on * step_mw)
