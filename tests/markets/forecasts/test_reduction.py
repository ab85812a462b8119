import numpy as np
import pytest

from markets.forecasts.reduction import fast_forward


@pytest.mark.parametrize(
    ("keep", "rows", "shares"),
    [(1, [2], [1]), (2, [2, 4], [0.7, 0.3]), (3, [2, 4, 1], [0.3, 0.3, 0.4])],
)
def test_a_case_worked_by_hand(keep, rows, shares):
    """The expected distance to the nearest one kept, with each candidate added:

    candidate   0    1    3    9    10
    round 1    4.1  3.3  2.9  5.3  5.9
    round 2    2.3  2.1   -   1.1  1.0
    round 3    0.4  0.2   -   0.9   -
    """
    values, probabilities = np.array([0, 1, 3, 9, 10.0]), np.array([0.1, 0.3, 0.3, 0.1, 0.2])
    kept, weights = fast_forward(values[:, None], keep, probabilities)
    assert kept.tolist() == rows
    assert weights == pytest.approx(shares)


@pytest.mark.parametrize("seed", range(3))
def test_each_round_takes_the_best_candidate(seed):
    points = np.random.default_rng(seed).normal(size=(30, 4))

    def distance(rows):
        return np.mean([min(np.linalg.norm(point - points[row]) for row in rows) for point in points])

    kept, weights = fast_forward(points, 4)
    for n, row in enumerate(kept):
        assert distance([*kept[:n], row]) == pytest.approx(min(distance([*kept[:n], r]) for r in range(30)))
    assert weights.sum() == pytest.approx(1)


def test_copies_are_kept_once():
    kept, weights = fast_forward(np.array([[1.0], [1], [1], [5]]), 3)
    assert (kept.tolist(), weights.tolist()) == ([0, 3], [0.75, 0.25])
