"""Starts, minimum runs and offers that must be held, as the modes of a `Switching`."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from components.caes.planning.figures import Figures
from components.caes.planning.steps import CHARGING, DISCHARGING, IDLE, RAMP_DEVIATION, START_COST
from cosim.base.arrays import Floats, Ints
from cosim.planning.problem import Switching

MACHINES = {CHARGING: "compressor", DISCHARGING: "expander"}


class Switch(NamedTuple):
    """Something beside the shaft that is on or off in each step, such as a further machine or an offer."""

    name: str
    kind: int
    """What it adds to an action's kind while it is on: 3 times a power of 2 that no other switch has."""
    start_cost: float = 0.0
    per_block: bool = False
    """It can change only when a reserve block begins."""
    excludes: tuple[int, ...] = ()
    """The kinds of the shaft and of other switches beside which it cannot be on."""
    holds_shaft: bool = False
    """While it is on, the shaft too can change only when a block begins."""
    reported_as: str | None = None
    """The field of the plant control's report that tells whether it is on."""


class Mode(NamedTuple):
    shaft: int
    """`IDLE`, `CHARGING` or `DISCHARGING`."""
    owed_s: int
    """How long the shaft must go on with that."""
    on: frozenset[Switch]

    @property
    def kind(self) -> int:
        """The kind of the actions that end in this mode."""
        return self.shaft + sum(switch.kind for switch in self.on)


class Commitment:
    def __init__(
        self, figures: Figures, switches: Sequence[Switch], step_s: int, kinds: int, flow_count: int
    ) -> None:
        """`step_s` divides every planning step. `kinds` is how many kinds of action the step function has."""
        self._duties = {CHARGING: figures.charging, DISCHARGING: figures.discharging}
        self._switches, self._step_s = switches, step_s
        runs = [(IDLE, 0)] + [
            (shaft, owed_s)
            for shaft, duty in self._duties.items()
            for owed_s in range(0, max(duty.min_run_s, 1), step_s)
        ]
        modes = [
            Mode(shaft, owed_s, frozenset(on))
            for count in range(len(switches) + 1)
            for on, (shaft, owed_s) in product(combinations(switches, count), runs)
            if not any(
                kind in switch.excludes for switch in on for kind in (shaft, *(each.kind for each in on))
            )
        ]
        self._modes, self._numbers = modes, {mode: number for number, mode in enumerate(modes)}
        self._one_of_each_kind = [mode for mode in modes if not mode.owed_s]
        self._flows = np.zeros((len(modes), kinds, flow_count))
        for (number, mode), after in product(enumerate(modes), self._one_of_each_kind):
            self._book_starts(mode, after, self._flows[number, after.kind])
        self._known: dict[bytes, Switching] = {}

    def measured(self, now: int, unit: Mapping[str, Any]) -> int:
        """The mode, from the last report of the plant's control."""
        on = frozenset(each for each in self._switches if each.reported_as and unit[each.reported_as])
        if not unit["side"]:
            return self._number(IDLE, 0, on) if on else 0
        shaft, has_run_s = DISCHARGING if unit["side"] > 0 else CHARGING, now - unit["since"]
        return self._number(shaft, self._duties[shaft].min_run_s - max(has_run_s, self._step_s), on)

    def owed_s(self, number: int) -> int:
        """How long the shaft must go on in a mode."""
        return self._modes[number].owed_s

    def late_s(self) -> Floats:
        """[mode, kind]: how much of a start without notice is lost, as seconds at full load."""
        late_s = np.zeros(self._flows.shape[:2])
        for (number, mode), after in product(enumerate(self._modes), self._one_of_each_kind):
            if after.shaft not in (IDLE, mode.shaft):
                duty = self._duties[after.shaft]
                late_s[number, after.kind] = duty.run_up_s + duty.overhang_s(duty.max_mw)
        return late_s

    def running(self, number: int) -> dict[str, int]:
        """What is on in a mode, by name, with the seconds for which it must go on."""
        mode = self._modes[number]
        shaft = {MACHINES[mode.shaft]: mode.owed_s} if mode.shaft != IDLE else {}
        return shaft | {switch.name: 0 for switch in mode.on}

    def switching(self, edges: Ints, block_begins: Floats) -> Switching:
        """A window's rules. Steps of one length share a table, if a block begins with both or neither."""
        cases = 2 * (edges[1:] - edges[:-1]) + block_begins.astype(np.int64)
        if (key := cases.tobytes()) not in self._known:
            distinct, phase = np.unique(cases, return_inverse=True)
            tables = [self._next_modes(case // 2, bool(case % 2)) for case in distinct.tolist()]
            self._known[key] = Switching(np.array(tables), phase.astype(np.int64), self._flows)
        return self._known[key]

    def broken_off(self, rules: Switching, down: Mapping[int, NDArray[np.bool_]]) -> Switching:
        """The rules, with no run owed in the steps in which that side of the shaft is down."""
        cases, phase = np.unique(np.column_stack([rules.phase, *down.values()]), axis=0, return_inverse=True)
        tables = []
        for usual, *flags in cases.tolist():
            out = [shaft for shaft, flag in zip(down, flags, strict=True) if flag]
            freed = [mode._replace(owed_s=0) if mode.shaft in out else mode for mode in self._modes]
            tables.append(rules.next_mode[usual, [self._numbers[mode] for mode in freed]])
        return Switching(np.array(tables), phase.ravel().astype(np.int64), rules.flows)

    def _next_modes(self, seconds: int, block_begins: bool) -> Ints:
        table = np.full(self._flows.shape[:2], -1, np.int64)
        for (number, mode), after in product(enumerate(self._modes), self._one_of_each_kind):
            if not block_begins and any(switch.per_block for switch in mode.on ^ after.on):
                continue
            if (
                not block_begins
                and after.shaft != mode.shaft
                and any(switch.holds_shaft for switch in mode.on)
            ):
                continue
            if after.shaft == mode.shaft:
                table[number, after.kind] = self._number(after.shaft, mode.owed_s - seconds, after.on)
            elif not mode.owed_s:
                min_run_s = self._duties[after.shaft].min_run_s if after.shaft != IDLE else 0
                table[number, after.kind] = self._number(after.shaft, min_run_s - seconds, after.on)
        return table

    def _book_starts(self, mode: Mode, after: Mode, flows: Floats) -> None:
        if after.shaft not in (IDLE, mode.shaft):
            duty = self._duties[after.shaft]
            flows[START_COST], flows[RAMP_DEVIATION] = duty.start_cost, duty.ramp_deviation_mwh
        flows[START_COST] += sum(switch.start_cost for switch in after.on - mode.on)

    def _number(self, shaft: int, owed_s: int, on: frozenset[Switch]) -> int:
        """A mode's number. What is owed is rounded up to whole steps, but is less than all, as the run has begun."""
        most_s = self._duties[shaft].min_run_s - 1 if shaft != IDLE else 0
        steps = min(math.ceil(owed_s / self._step_s), most_s // self._step_s)
        return self._numbers[Mode(shaft, max(0, steps) * self._step_s, on)]
