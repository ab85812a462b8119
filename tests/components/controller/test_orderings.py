"""The orderings that compiled loops do by hand, against NumPy's. Here they run as plain Python."""

import numpy as np
import pytest

from components.controller.optimizers.search import NARROW, _rank
from components.controller.replay import _next_nearest


@pytest.mark.parametrize("kept", [1, 3, NARROW, NARROW + 1, 150])
def test_the_best_are_ranked_as_by_a_stable_sort(kept):
    random = np.random.default_rng(kept)
    for size in (kept + 1, kept + 2, 400):
        promise = np.where(random.random(size) < 0.1, -np.inf, random.integers(20, size=size))
        ranking = np.empty(size, np.int64)
        assert _rank(promise, kept, ranking) == kept
        assert ranking[:kept].tolist() == np.argsort(-promise, kind="stable")[:kept].tolist()


def test_each_action_is_tried_once_and_the_nearest_first():
    actions, wanted = np.random.default_rng(0).integers(5, size=(30, 3)).astype(float), np.array([1.0, 4, 2])
    distances = np.empty(len(actions))
    tried = [_next_nearest(actions, wanted, distances, attempt) for attempt in range(len(actions))]
    assert tried == np.argsort(np.abs(actions - wanted).sum(axis=1), kind="stable").tolist()
