"""What really happens in the system: its load, its wind, and the failures of units and lines."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, Clock
from cosim.base.dormancy import Needs
from cosim.base.settings import Positive, Settings
from cosim.base.streams import stream
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Message
from markets.nodal.system import System


class SystemOutageSettings(Settings):
    units: bool = False
    """Whether units fail, by the `mttf_h` and `mttr_h` of their table."""
    line_mttf_h: Positive | None = Field(default=None, examples=[20000])
    """Each line's mean time to failure. Default: lines do not fail."""
    line_mttr_h: Annotated[Positive, Needs("with {table}.line_mttf_h", lambda table: table.line_mttf_h)] = 10
    """A line's mean time to repair."""


class SystemOutage(NamedTuple):
    kind: str
    """`unit` or `line`."""
    position: int
    member: int
    """Which of several identical units."""
    until: int
    """When it ends. In a message, that is only when it is expected to."""


def regions_mw(actual: "Actual") -> Floats:
    """The load of each region. A user's own simulator may tell only the whole."""
    return np.array(actual.get("regions_mw") or [actual["load_mw"]])


def members_up(system: System, outages: Sequence[SystemOutage], moment: int) -> list[list[int]]:
    """For each machine, those of its units that are not out at a moment, as far as these outages tell."""
    out = {(each.position, each.member) for each in outages if each.kind == "unit" and each.until > moment}
    return [[n for n in range(unit.count) if (g, n) not in out] for g, unit in enumerate(system.machines)]


def lines_out(outages: Sequence[SystemOutage], moment: int) -> list[int]:
    return [each.position for each in outages if each.kind == "line" and each.until > moment]


class Actual(Message):
    load_mw: float
    regions_mw: list[float]
    """The same load, for each of the system's `loads`."""
    wind_mw: list[float]
    outages: list[SystemOutage]
    """Those in force. Each is expected to last its mean time to repair from now, as exponential times do not age."""


class _Failing(NamedTuple):
    """A unit or a line that can fail."""

    kind: str
    position: int
    member: int
    name: str
    mttf_h: float
    mttr_h: float


class Conditions:
    """The simulator that holds the realised series, and tells each step's values when it begins."""

    def __init__(
        self,
        system: System,
        clock: Clock,
        load_mw: Sequence[Floats],
        wind_mw: Sequence[Floats],
        rules: SystemOutageSettings,
        seed: int,
    ) -> None:
        """`load_mw` has a value for each step of each of the system's loads, and `wind_mw` of each farm."""
        self._clock, self._load_mw, self._wind_mw, self._seed = clock, load_mw, wind_mw, seed
        self._parts = [
            _Failing(
                "unit",
                g,
                n,
                f"{unit.name} #{n + 1}" if unit.count > 1 else unit.name,
                unit.mttf_h,
                unit.mttr_h,
            )
            for g, unit in enumerate(system.units)
            for n in range(unit.count)
            if rules.units and math.isfinite(unit.mttf_h)
        ]
        if mttf_h := rules.line_mttf_h:
            lines = enumerate(system.network.lines)
            self._parts += [_Failing("line", n, 0, line.name, mttf_h, rules.line_mttr_h) for n, line in lines]
        self._mean_repair_s = {
            (part.kind, part.position): math.ceil(part.mttr_h * HOUR) for part in self._parts
        }
        self._outages: list[SystemOutage] = []
        self._events: list[dict[str, Any]] = []
        self._agenda = Agenda(self._begin)

    def step(self, now: int) -> Actual:
        clock, self._events = self._clock, []
        self._agenda.catch_up(now)
        step = max(now - clock.start, 0) // clock.step_s
        started = now >= clock.start
        load_mw = [region.item(step) * started for region in self._load_mw]
        return {
            "until": clock.next_edge(now) if started else clock.start,
            "load_mw": sum(load_mw),
            "regions_mw": load_mw,
            "wind_mw": [farm.item(step) * started for farm in self._wind_mw],
            "outages": [
                each._replace(until=now + self._mean_repair_s[each.kind, each.position])
                for each in self._outages
            ],
            "events": self._events,
        }

    def _begin(self) -> Process:
        yield self._agenda.at(self._clock.start)
        for part in self._parts:
            self._agenda.process(self._fail_and_mend(part))

    def _fail_and_mend(self, part: _Failing) -> Process:
        random, agenda = stream(self._seed, "outages", part.kind, part.name), self._agenda
        detail = f"{part.kind} {part.name}"
        while True:
            yield agenda.timeout(math.ceil(random.exponential(part.mttf_h * HOUR)))
            now = int(agenda.now)
            until = now + math.ceil(random.exponential(part.mttr_h * HOUR))
            outage = SystemOutage(part.kind, part.position, part.member, until)
            self._outages.append(outage)
            self._events.append({"kind": "outage", "time_utc": now, "detail": detail, "until_utc": until})
            yield agenda.at(outage.until)
            self._outages.remove(outage)
