"""Scenario reduction by fast forward selection (Heitsch and Römisch 2003)."""

import numpy as np

from cosim.base.arrays import Floats, Ints


def fast_forward(scenarios: Floats, keep: int, probabilities: Floats | None = None) -> tuple[Ints, Floats]:
    """The rows to keep, in the order of their choice, and their new probabilities.

    Each round adds the scenario that most lowers the expected Euclidean distance to the nearest one kept.
    A dropped scenario's probability goes to that nearest one. Fewer are kept if the rest are copies of them.
    """
    from scipy.spatial.distance import cdist

    count = len(scenarios)
    weights = np.full(count, 1 / count) if probabilities is None else probabilities
    distances, nearest = cdist(scenarios, scenarios), np.full(count, np.inf)
    kept: list[int] = []
    while len(kept) < keep and nearest[weights > 0].any():
        left = (weights[:, None] * np.minimum(distances, nearest[:, None])).sum(axis=0)
        left[kept] = np.inf
        kept.append(int(left.argmin()))
        nearest = np.minimum(nearest, distances[:, kept[-1]])
    return np.array(kept), np.bincount(distances[:, kept].argmin(axis=1), weights, len(kept)).astype(float)
