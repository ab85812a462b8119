"""Starts and minimum runs, as modes: at rest, or a machine with the time for which it must still run."""

import math

import numpy as np

from components.caes.planning.steps import CHARGING, DISCHARGING, FLOWS, IDLE, RAMP_DEVIATION, START_COST
from components.machine import Duty
from cosim.base.arrays import Ints
from cosim.planning.problem import Switching


class Commitment:
    def __init__(self, charging: Duty, discharging: Duty, step_s: int) -> None:
        """`step_s` divides every planning step."""
        self._duties, self._step_s = {CHARGING: charging, DISCHARGING: discharging}, step_s
        self.modes = [(IDLE, 0)] + [
            (kind, owed_s)
            for kind, duty in self._duties.items()
            for owed_s in range(0, max(duty.min_run_s, 1), step_s)
        ]
        self._known: dict[bytes, Switching] = {}
        self.flows = np.zeros((len(self.modes), 3, len(FLOWS)))
        for kind, duty in self._duties.items():
            starts = [running != kind for running, _ in self.modes]
            self.flows[starts, kind, START_COST] = duty.start_cost
            self.flows[starts, kind, RAMP_DEVIATION] = duty.ramp_deviation_mwh

    def mode(self, side: int, has_run_s: int) -> int:
        """The mode of a machine that has been on the grid for some time."""
        if not side:
            return 0
        kind = DISCHARGING if side > 0 else CHARGING
        return self._mode(kind, self._duties[kind].min_run_s - max(has_run_s, self._step_s))

    def running(self, mode: int) -> dict[str, int]:
        """The machine that runs in a mode, if one does, with the seconds for which it must go on."""
        kind, owed_s = self.modes[mode]
        return {CHARGING: {"charge": owed_s}, DISCHARGING: {"discharge": owed_s}}.get(kind, {})

    def switching(self, edges: Ints) -> Switching:
        """Most windows have the steps of an earlier one."""
        steps_s = np.diff(edges)
        if (key := steps_s.tobytes()) not in self._known:
            self._known[key] = self._tabulate(steps_s)
        return self._known[key]

    def _tabulate(self, steps_s: Ints) -> Switching:
        lengths, phase = np.unique(steps_s, return_inverse=True)
        tables = [
            [[self._next(*mode, kind, int(s)) for kind in range(3)] for mode in self.modes] for s in lengths
        ]
        return Switching(np.array(tables, dtype=np.int64), phase.astype(np.int64), self.flows)

    def _next(self, running: int, owed_s: int, kind: int, seconds: int) -> int:
        if kind == running:
            return self._mode(kind, owed_s - seconds)
        if owed_s:
            return -1
        return self._mode(kind, self._duties[kind].min_run_s - seconds) if kind != IDLE else 0

    def _mode(self, kind: int, owed_s: int) -> int:
        return self.modes.index((kind, max(0, math.ceil(owed_s / self._step_s)) * self._step_s))
