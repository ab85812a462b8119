"""The least squares and its uncertainty, on straight lines, for which there are closed forms."""

import math

import numpy as np
import pytest
from scipy import signal, stats

from cosim.fitting import estimation
from cosim.fitting.parameters import Parameter

X = np.linspace(0, 10, 200)
ONE_SERIES = np.zeros(len(X), int)


def fitted(residuals, initial, series=ONE_SERIES, lowest=-math.inf):
    parameters = [Parameter(str(n), value, lowest, math.inf) for n, value in enumerate(initial)]
    values, converged = estimation.solve(residuals, parameters, series)
    assert converged
    slopes = estimation.sensitivities(residuals, parameters, values)
    return values, estimation.uncertainty(residuals(values), series, slopes, {})


def line_through(y):
    return fitted(lambda at: at[0] * X + at[1] - y, [1.0, 1.0])


def test_a_line_has_the_textbooks_values_and_errors():
    """The errors alternate in sign, so nothing is added for their drift."""
    y = 3 * X + 2 + np.abs(np.random.default_rng(1).normal(size=len(X))) * (-1) ** np.arange(len(X))
    (values, sure), book = line_through(y), stats.linregress(X, y)
    assert values == pytest.approx([book.slope, book.intercept], rel=1e-6)
    assert sure.standard_errors == pytest.approx([book.stderr, book.intercept_stderr], rel=1e-4)
    assert sure.half_widths / sure.standard_errors == pytest.approx(1.972, abs=1e-3)
    assert sure.correlations[0, 1] == pytest.approx(-X.mean() / math.sqrt(np.mean(X**2)))


def test_the_interval_allows_for_errors_that_drift():
    covered, by_the_book = 0, 0
    for seed in range(100):
        y = 3 * X + signal.lfilter([1], [1, -0.7], np.random.default_rng(seed).normal(size=len(X)))
        (values, sure), book = line_through(y), stats.linregress(X, y)
        covered += abs(values[0] - 3) <= sure.half_widths[0]
        by_the_book += abs(book.slope - 3) <= 1.972 * book.stderr
    assert by_the_book < 70 < 88 < covered


def test_each_series_counts_by_its_own_scatter():
    """Two gauges of one level. The mean of all readings would be 10.25."""
    signs = (-1.0) ** np.arange(100)
    readings, series = np.append(10 + 0.1 * signs, 10.5 + 10 * signs), np.repeat([0, 1], 100)
    values, sure = fitted(lambda at: at[0] - readings, [1.0], series)
    assert values[0] == pytest.approx(10 + 0.5 * 0.1**2 / 10**2, abs=1e-5)
    assert sure.standard_errors[0] == pytest.approx(0.1 / math.sqrt(100), rel=0.01)


def test_the_noise_of_the_first_reading_widens_the_interval():
    """A line that starts from a reading which is off by d has a slope that is off by d sum(x) / sum(x^2)."""
    misses = 0.5 * (-1.0) ** np.arange(len(X))
    exact, noisy = (
        estimation.uncertainty(misses, ONE_SERIES, X[:, None], start).standard_errors[0]
        for start in ({}, {0: np.ones(len(X))})
    )
    assert noisy == pytest.approx(math.hypot(exact, 0.5 * X.sum() / (X @ X)), rel=0.01)


def test_two_factors_of_one_product_have_no_finite_error():
    y = 6 * X + 2 + np.random.default_rng(1).normal(size=len(X))
    values, sure = fitted(lambda at: at[0] * at[1] * X + at[2] - y, [1.0, 2.0, 1.0])
    assert values[0] * values[1] == pytest.approx(stats.linregress(X, y).slope, rel=1e-4)
    assert np.isinf(sure.standard_errors).tolist() == [True, True, False]


def test_the_search_keeps_to_the_bounds_and_to_where_the_model_holds():
    assert fitted(lambda at: (at[0] + 1) * X, [1.0], lowest=0)[0] == pytest.approx([0], abs=1e-5)
    values, _ = fitted(lambda at: (1 / at[0] - 5) * X if at[0] > 0.1 else np.full(len(X), np.inf), [1.0])
    assert values == pytest.approx([0.2])
