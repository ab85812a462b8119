"""What a commitment starts from, and what it expects."""

from dataclasses import dataclass

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.simulation.limits import ExpectedLimits, StepLimits
from markets.nodal.conditions import SystemOutage, lines_out, members_up
from markets.nodal.system import System


@dataclass(frozen=True, eq=False)
class PastCommitment:
    """The commitment so far, a row for each product, and the last output above the machines' minimum."""

    starts: Ints
    on: Floats
    above_min_mw: Floats

    @classmethod
    def of(cls, system: System, starts: Ints, on: Floats, output_mw: Floats) -> "PastCommitment":
        """Output beyond what the last row's units can give came from others: quick starters, or units that failed."""
        least_mw, range_mw = on[-1] * np.array([(each.min_mw, each.range_mw) for each in system.machines]).T
        return cls(starts, on, np.minimum(output_mw - least_mw, range_mw))


@dataclass(frozen=True, eq=False)
class OperatorOutlook:
    """What is expected, with a row for each product."""

    edges: Ints
    load_mw: Floats
    wind_mw: Floats
    available: Floats
    """How many of each machine are not out."""
    lines_out: frozenset[tuple[int, int]] = frozenset()
    """Pairs of a line and a product."""
    level_mwh: float = 0.0
    past: PastCommitment | None = None
    """Without a past, the day may begin with any units running."""
    limits: StepLimits | None = None
    """Those of the plant's connection."""

    @classmethod
    def of(
        cls,
        system: System,
        edges: Ints,
        load_mw: Floats,
        wind_mw: Floats,
        outages: list[SystemOutage],
        level_mwh: float,
        past: PastCommitment | None,
        expected: ExpectedLimits,
    ) -> "OperatorOutlook":
        """With what these outages and the limits on the plant's connection leave of the system."""
        starts = edges[:-1].tolist()
        available = np.array([list(map(len, members_up(system, outages, each))) for each in starts], float)
        opened = frozenset((n, t) for t, each in enumerate(starts) for n in lines_out(outages, each))
        limits = expected.between(edges) if system.store and expected.has_any else None
        for machine, limit_mw in zip((system.turbine, system.compressor), limits or (), strict=False):
            available[limit_mw < system.machines[machine].min_mw, machine] = 0
        return cls(edges, load_mw, wind_mw, available, opened, level_mwh, past, limits)
