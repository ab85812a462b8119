"""Least squares over several series of unknown noise, and how sure its result is.

Each series is weighted by its own scatter about the model, which is found in turn with the parameters. That is the
maximum likelihood for Gaussian noise, and makes the result independent of the series' units.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, signal, stats

from cosim.base.arrays import Floats, Ints
from cosim.fitting.parameters import Parameter

Residuals = Callable[[Floats], Floats]
"""Simulated less measured, for these values of the parameters. Not finite where the model does not hold."""

CONFIDENCE = 0.95
LEAST_SCATTER = 1e-3
"""In bar or K. No series counts as more exact than this."""
STEP = 1e-5
"""Of the finite differences, as a share of a parameter's scale."""
NO_EFFECT = 1e-5
"""In bar or K, for a change of a parameter by its whole scale. Less is rounding."""
SINGULAR = 1e-4
"""A combination of parameters with less than this share of their separate effects has none."""
MOST_ROUNDS, MOST_STEPS = 8, 60


@dataclass(frozen=True, eq=False)
class Uncertainty:
    standard_errors: Floats
    """Infinite for a parameter whose effect others can undo entirely."""
    half_widths: Floats
    """Of the intervals at `CONFIDENCE`."""
    correlations: Floats
    inflations: Floats
    """How many times larger each one's variance is than if all the others were known."""


def sensitivities(residuals: Residuals, parameters: Sequence[Parameter], values: Floats) -> Floats:
    """A column for each parameter: the residuals' change for a change by its scale. At a bound it looks inwards."""
    here, columns = residuals(values), []
    for parameter, direction in zip(parameters, np.eye(len(values)), strict=True):
        for step in (STEP, -STEP):
            column = (residuals(values + direction * step * parameter.scale) - here) / step
            if np.isfinite(column).all():
                break
        columns.append(np.nan_to_num(column, posinf=0, neginf=0))
    return np.array(columns).reshape(len(values), len(here)).T


def solve(residuals: Residuals, parameters: Sequence[Parameter], series: Ints) -> tuple[Floats, bool]:
    """The best values, and whether the search came to rest. `series` numbers the series of each residual."""
    initial, lowest, highest, scale = np.array([(*each[1:], each.scale) for each in parameters]).T

    def values_at(point: Floats) -> Floats:
        """The search starts from ones, which also sets the size of its first step."""
        return np.asarray(initial + (point - 1) * scale)

    def weighted(point: Floats, scatter: Floats) -> Floats:
        return residuals(values_at(point)) / scatter

    def slopes(point: Floats, scatter: Floats) -> Floats:
        return sensitivities(residuals, parameters, values_at(point)) / scatter[:, None]

    point, scatter = np.ones(len(parameters)), _scatter(residuals(initial), series)
    for _ in range(MOST_ROUNDS):
        found = optimize.least_squares(
            weighted,
            point,
            slopes,
            bounds=(1 + (lowest - initial) / scale, 1 + (highest - initial) / scale),
            ftol=1e-6,
            xtol=1e-6,
            max_nfev=MOST_STEPS,
            args=(scatter,),
        )
        point, before, scatter = found.x, scatter, _scatter(found.fun * scatter, series)
        if np.ptp(np.log(scatter / before)) < 0.01 or not found.success:
            return values_at(point), bool(found.success)
    return values_at(point), False


def uncertainty(misses: Floats, series: Ints, slopes: Floats, start_slopes: dict[int, Floats]) -> Uncertainty:
    """From the model's slopes at the best values, in units of the parameters' scales.

    Two things widen the textbook interval. A miss that resembles the one before tells less than a new one, so each
    series counts as an AR(1) process. And the reading from which a replay starts is as noisy as any other:
    `start_slopes` has, by the number of its series, the residuals' change for each unit of such a reading.
    """
    weights = 1 / _scatter(misses, series)
    weighted = slopes * weights[:, None]
    lengths = np.maximum(np.linalg.norm(weighted, axis=0), 1e-100)
    left, singular, right = np.linalg.svd(weighted / lengths, full_matrices=False)
    spread = right.T / np.maximum(singular, SINGULAR / 10)
    response = (spread / lengths[:, None]) @ left.T * weights  # of each parameter to each reading

    explained = np.column_stack([slopes, *start_slopes.values()])
    noise = (
        misses - explained @ np.linalg.lstsq(explained * weights[:, None], misses * weights, rcond=None)[0]
    )
    freedom = max(len(misses) - explained.shape[1], 1)
    covariance = np.zeros((len(lengths), len(lengths)))
    for number in np.unique(series).tolist():
        own, rows = noise[series == number], response[:, series == number]
        variance = max(float(np.mean(own**2)) * len(misses) / freedom, LEAST_SCATTER**2)
        likeness = max(0.0, float(own[1:] @ own[:-1] / max(own @ own, 1e-100)))
        earlier = signal.lfilter([1.0], [1.0, -likeness], rows) @ rows.T
        covariance += variance * (earlier + earlier.T - rows @ rows.T)
        if number in start_slopes:
            shift = response @ start_slopes[number]
            covariance += variance * np.outer(shift, shift)
    errors = np.sqrt(np.diag(covariance))
    errors[(np.abs(right[singular < SINGULAR]) > 0.01).any(axis=0)] = np.inf
    inflations = np.sum(spread**2, axis=1)
    correlations = spread @ spread.T / np.sqrt(np.outer(inflations, inflations))
    return Uncertainty(errors, errors * stats.t.ppf((1 + CONFIDENCE) / 2, freedom), correlations, inflations)


def explained_share(misses: Floats, series: Ints, slopes: Floats, parameter: Parameter) -> float:
    """Of the weighted squared misses, by the best change of one parameter in its range, to first order."""
    scatter = _scatter(misses, series)
    misses, slopes = misses / scatter, slopes / scatter
    room = (np.array([parameter.lowest, parameter.highest]) - parameter.initial) / parameter.scale
    change = np.clip(-(slopes @ misses) / (slopes @ slopes), *room)
    return float(1 - np.sum((misses + change * slopes) ** 2) / max(misses @ misses, 1e-100))


def _scatter(misses: Floats, series: Ints) -> Floats:
    """For each residual, the root mean square of its series."""
    means = np.bincount(series, misses**2)[series] / np.bincount(series)[series]
    return np.asarray(np.maximum(np.sqrt(means), LEAST_SCATTER))
