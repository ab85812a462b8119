"""The search for a commitment, with the network written as shift factors.

Written with angles, the network hides from the solver's cuts which units a congested area cannot do without.
So the search has one balance for each island, and shift factors for those lines that come near their limits.
Any line that the result overloads is added, and the search repeated.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from cosim.planning.solver import Solved, SolveError, SolverLimits, highs, solve
from markets.nodal.models.flows import PowerFlow
from markets.nodal.system import PowerNetwork

NEAR = 0.7
"""Lines are watched from this loading on."""
TOLERANCE = 1e-6


class CommitmentSearch:
    def __init__(self, m: Any, network: PowerNetwork, lines_out: frozenset[tuple[int, int]]) -> None:
        """`m` has everything but its network."""
        self._m, self._solver = m, highs()
        self._limits_mw = np.array([line.limit_mw for line in network.lines])
        states = [frozenset(n for n, step in lines_out if step == t) for t in m.steps]
        flows = {state: PowerFlow(network, state) for state in set(states)}
        self._flows = [flows[state] for state in states]
        self._watched: set[tuple[int, int]] = set()
        self._fed = dict(m.injection)
        """What each bus feeds into the AC network."""
        for (n, t), flow_mw in m.steered.items():
            flow_mw.value = flow_mw.lb  # it is in no constraint until a line is watched
            start, end = (network.lines[n].start, t), (network.lines[n].end, t)
            self._fed[start], self._fed[end] = self._fed[start] - flow_mw, self._fed[end] + flow_mw
        m.searched_network = pyo.ConstraintList()
        for t in m.steps:
            for buses in self._flows[t].islands:
                m.searched_network.add(sum(self._fed[b, t] for b in buses) == 0)

    def run(self, limits: SolverLimits) -> Solved:
        """Find a commitment, preferring one without a reserve shortage, and then one without shed load or surplus.

        Otherwise a shortfall too small to be worth a start would set the hour's price. A shortfall that remains
        with units committed in fractions is cheaper than avoiding it, and is allowed.
        """
        m = self._m
        self._within_limits(SolverLimits(), whole=False)
        energy = [*m.shed.values(), *m.surplus.values()]
        attempts = ([*energy, *m.short.values()], energy)
        solved = None
        for slacks in [each for each in attempts if max(slack.value for slack in each) < TOLERANCE]:
            solved = solved or self._without(slacks, limits)
        solved = solved or self._within_limits(limits, whole=True)
        m.del_component(m.searched_network)
        return solved

    def _without(self, slacks: list[Any], limits: SolverLimits) -> Solved | None:
        for each in slacks:
            each.setub(0)
        try:
            return self._within_limits(limits, whole=True)
        except SolveError:
            return None
        finally:
            for each in slacks:
                each.setub(None)

    def _within_limits(self, limits: SolverLimits, whole: bool) -> Solved:
        for each in (*self._m.on.values(), *self._m.has_air.values()):
            each.domain = pyo.Integers if whole else pyo.Reals
        while True:
            # HiGHS counts a time limit across all the runs of one instance.
            solved = solve(self._m, limits, highs() if limits.time_limit_s else self._solver)
            if not self._watch():
                return solved

    def _watch(self) -> bool:
        """Add the limits of lines that are near them. Returns whether one of those was broken."""
        m, broken = self._m, False
        for t, flow in enumerate(self._flows):
            injections_mw = np.array([pyo.value(self._fed[b, t]) for b in m.buses])
            loading = np.abs(flow.flows_mw(injections_mw)) / self._limits_mw
            for n in np.flatnonzero(loading > NEAR).tolist():
                if (n, t) in self._watched:
                    continue
                self._watched.add((n, t))
                broken |= loading[n] > 1 + TOLERANCE
                factors, limit_mw = flow.shift_factors(n).tolist(), self._limits_mw.item(n)
                flow_mw = sum(each * self._fed[b, t] for b, each in enumerate(factors) if abs(each) > 1e-9)
                m.searched_network.add((-limit_mw, flow_mw + flow.circulating_mw.item(n), limit_mw))
        return broken
