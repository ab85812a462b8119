"""The DC power flow of one state of a network, and its shift factors."""

from collections.abc import Collection

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from cosim.base.arrays import Floats
from markets.nodal.system import PowerNetwork


class PowerFlow:
    def __init__(self, network: PowerNetwork, lines_out: Collection[int] = ()) -> None:
        lines, size = network.lines, len(network.buses)
        weights = np.array(
            [0.0 if n in lines_out else line.mw_per_rad for n, line in enumerate(lines)], float
        )
        ends = np.array([(line.start, line.end) for line in lines], dtype=np.int64).ravel()
        entries = np.tile([1.0, -1.0], len(lines)), (np.arange(len(lines)).repeat(2), ends)
        incidence = sparse.csr_array(entries, shape=(len(lines), size))
        self._by_angle = sparse.csr_array(sparse.diags_array(weights) @ incidence)
        count, island = connected_components(abs(incidence.T) @ abs(self._by_angle) > 0, directed=False)
        self.islands: list[list[int]] = [np.flatnonzero(island == n).tolist() for n in range(count)]
        # Tying each island's first bus to the ground changes no flow while the island is in balance.
        ground = np.isin(np.arange(size), [buses[0] for buses in self.islands]) * weights.max(initial=1)
        self._solve = splu(sparse.csc_array(incidence.T @ self._by_angle + sparse.diags_array(ground))).solve
        shifted_mw = weights * [line.shift_rad for line in lines]
        self.circulating_mw: Floats = self._by_angle @ self._solve(incidence.T @ shifted_mw) - shifted_mw
        """What phase shifters drive through each line."""

    def flows_mw(self, injections_mw: Floats) -> Floats:
        return np.asarray(self._by_angle @ self._solve(injections_mw) + self.circulating_mw)

    def shift_factors(self, line: int) -> Floats:
        """The line's flow for each MW fed in at each bus."""
        factors = np.asarray(self._solve(self._by_angle[[line]].toarray()[0]))
        for buses in self.islands:
            factors[buses] -= np.sort(factors[buses])[len(buses) // 2]  # the reference that leaves most zeros
        return factors
