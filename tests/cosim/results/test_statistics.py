import numpy as np
import pytest
from scipy import stats

from cosim.results import statistics


def test_intervals_are_those_of_the_one_sample_and_the_paired_t_test():
    random = np.random.default_rng(1)
    first = random.normal(100, 30, 12)
    second = first + random.normal(5, 1, 12)
    row = statistics.by_point(np.array([first, second])).iloc[1]
    alone = stats.ttest_1samp(second, 0).confidence_interval(0.95)
    paired = stats.ttest_rel(second, first).confidence_interval(0.95)
    assert (row["mean"] - row["ci95"], row["mean"] + row["ci95"]) == pytest.approx(tuple(alone))
    low, high = row["difference"] - row["difference_ci95"], row["difference"] + row["difference_ci95"]
    assert (low, high) == pytest.approx(tuple(paired))


def test_quantiles_of_0_to_100():
    row = statistics.by_point(np.arange(101.0)[None]).iloc[0]
    assert list(row[["p10", "p50", "p90"]]) == [10, 50, 90]


def test_a_failed_run_drops_its_pair_and_one_sample_has_no_interval():
    table = statistics.by_point(np.array([[1000, 1, 2], [np.nan, 2, 3], [np.nan, np.nan, 7], [np.nan] * 3]))
    assert list(table["runs"]) == [3, 2, 1, 0]
    np.testing.assert_array_equal(table["difference"], [0, 1, 5, np.nan])
    np.testing.assert_array_equal(table["difference_ci95"], [0, 0, np.nan, np.nan])


@pytest.mark.parametrize("seed", range(5))
def test_steps_add_up_even_where_runs_are_missing(seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(4, 3, 6))
    values[random.random(values.shape) < 0.1] = np.nan
    steps = statistics.steps(values, list("abcd"))
    assert list(steps["step"].cumsum()) == pytest.approx(list(steps["mean"]))
