"""Keeps the future from the forecast models that have not declared that they read it."""

import warnings
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace

import numpy as np

from cosim.base.arrays import Floats
from cosim.planning.forecast_request import ForecastModel, ForecastRequest
from cosim.series.timeseries import TimeSeries


class Published:
    """A series that comes to be known bit by bit."""

    def __init__(self, series: TimeSeries) -> None:
        self._series, self._count = series, 0
        self._known = replace(series, values=np.full(len(series.values), np.nan))

    def until(self, moment: int) -> TimeSeries:
        """NaN in the intervals that begin at this moment or later."""
        count = min(int(self._series.edges.searchsorted(moment)), len(self._series.values))
        self._known.values[count : self._count] = np.nan
        self._known.values[self._count : count] = self._series.values[self._count : count]
        self._count = count
        return self._known


class Guarded:
    """A forecast model that is told no more than it may know.

    Plug-ins could once read the truth without declaring it, and those must keep working. One that has no forecast
    without a future, but has one with a made-up future, counts as having declared it.
    """

    def __init__(self, model: ForecastModel, truth: TimeSeries, may_be_undeclared: bool) -> None:
        self.reads_truth: bool = getattr(model, "reads_truth", False)
        self._model, self._published, self._may_be_undeclared = model, Published(truth), may_be_undeclared

    def __call__(self, request: ForecastRequest) -> Floats:
        if self.reads_truth:
            return self._model(request)
        known = self._published.until(request.known_until)
        if not self._may_be_undeclared:
            return self._model(replace(request, truth=known))
        if np.isfinite(values := self._tried(request, known)).all():
            return values
        made_up = np.where(
            known.edges[:-1] < request.known_until, known.values, np.arange(len(known.values)) % 24 + 1
        )
        with_future = self._tried(request, replace(known, values=made_up))
        self.reads_truth = bool(np.isfinite(with_future).sum() > np.isfinite(values).sum())
        return self._model(request if self.reads_truth else replace(request, truth=known))

    def _tried(self, request: ForecastRequest, truth: TimeSeries) -> Floats:
        """NaN if the model fails, as it may on a future that is NaN. The request's random numbers stay unused."""
        with warnings.catch_warnings(action="ignore"), suppress(Exception):
            return self._model(replace(request, truth=truth, random=deepcopy(request.random)))
        return np.full(len(request.edges) - 1, np.nan)
