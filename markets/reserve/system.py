"""The calls of the whole system in a run: replayed or drawn, and what a trader may know of them."""

import math
from dataclasses import replace

import numpy as np

from cosim.base.clock import DAY, Clock
from cosim.base.errors import InputError
from cosim.base.streams import stream
from cosim.scenario.inputs import Inputs
from cosim.series.source import Quantity
from cosim.series.timeseries import TimeSeries
from markets.reserve import activations, clusters
from markets.reserve.activations import Activations, Statistics
from markets.reserve.products import CALL_S, Direction
from markets.reserve.settings import ReserveSettings

PAST_DAYS = 56
"""How far back a trader counts calls."""
SETTINGS_DAYS = 7
"""The statistics in the settings weigh as much as this many days of them."""


class SystemCalls:
    def __init__(
        self, settings: ReserveSettings, clock: Clock, seed: int, inputs: Inputs, imbalance: TimeSeries | None
    ) -> None:
        """`imbalance` has all the imbalance prices that there are."""
        self._settings, self._clock, self._inputs = settings, clock, inputs
        self._stated = {
            name: Statistics(
                each.call_share, each.call_min / 60, tuple(each.call_prices), tuple(each.call_mw or ())
            )
            for name, each in settings.directions.items()
        }
        self._on_file = [name for name, each in settings.directions.items() if each.activations]
        self.record = self._whole_record() if self._on_file and settings.calls != "off" else None
        """All that the files cover."""
        self.fitted = self._fitted()
        if settings.calls == "replay":
            self.activations = self._recorded(clock.start, clock.end)
            if self.record and settings.call_statistics == "past":
                self.activations = self.record.between(clock.start, clock.end)
        else:
            self.activations = self._drawn(seed, imbalance)

    def believed(self, now: int) -> dict[Direction, Statistics]:
        """The statistics on which a trader plans at a moment."""
        if not self.record or self._settings.call_statistics == "all":
            return self.fitted
        before = self.record.between(self.record.start, min(now, self._clock.start))
        seen = before.followed_by(self.activations.between(self._clock.start, now)).last(PAST_DAYS * DAY)
        believed = dict(self._stated)
        for name in self._on_file:
            found = self._of(seen, name)
            believed[name] = believed[name].updated(SETTINGS_DAYS, found, len(seen.signs) * CALL_S / DAY)
        return believed

    def _fitted(self) -> dict[Direction, Statistics]:
        if self._settings.calls == "off":
            return dict.fromkeys(self._stated, activations.NEVER_CALLED)
        return self._stated | {name: self._of(self.record, name) for name in self._on_file if self.record}

    def _of(self, calls: Activations, name: Direction) -> Statistics:
        found = calls.statistics(name)
        if self._settings.calls == "random" and not self._settings.directions[name].energy_prices:
            return replace(found, prices=self._stated[name].prices)
        return found

    def _drawn(self, seed: int, imbalance: TimeSeries | None) -> Activations:
        clock, random = self._clock, stream(seed, "reserve calls")
        quarters = np.arange(clock.start, clock.end, CALL_S)
        if self._settings.random_calls == "independent" or self._settings.calls == "off":
            calls = activations.drawn(clock.start, clock.end, self.fitted, random)
        elif record := self._to_resample(seed, imbalance):
            prices = (imbalance.at(record.starts), imbalance.at(quarters)) if imbalance else None
            return clusters.resampled(record, clock.start, len(quarters), prices, random)
        else:
            pulling = imbalance.at(quarters) if imbalance else None
            calls = clusters.on_busy_days(clock.start, len(quarters), self.fitted, pulling, random)
        sizes = {name: each.sizes_mw for name, each in self.fitted.items() if each.sizes_mw}
        return replace(
            calls, sizes_mw=calls.drawn_by_run(calls.sizes_mw, sizes, stream(seed, "reserve call sizes"))
        )

    def _to_resample(self, seed: int, imbalance: TimeSeries | None) -> Activations | None:
        """The record, as far as it has any imbalance prices beside it. None if it is too short or lacks a direction."""
        if not self.record or len(self._on_file) < len(self._stated):
            return None
        record = self.record.between(*imbalance.span()) if imbalance else self.record
        if len(record.signs) < clusters.LEAST_RECORD:
            return None
        directions = self._settings.directions
        unpriced = {
            name: each.prices for name, each in self._stated.items() if not directions[name].energy_prices
        }
        return replace(
            record, prices=record.drawn_by_run(record.prices, unpriced, stream(seed, "reserve call prices"))
        )

    def _series(self, name: Direction, key: str, quantity: Quantity) -> TimeSeries:
        source = getattr(self._settings.directions[name], key)
        return self._inputs.series(f"markets.reserve.{name}.{key}", source, quantity)

    def _whole_record(self) -> Activations:
        spans = [self._series(name, "activations", "power").span() for name in self._on_file]
        start, end = max(first for first, _ in spans), min(last for _, last in spans)
        if end <= start:
            raise InputError("markets.reserve: the two `activations` files have no time in common.")
        return self._recorded(math.ceil(start / CALL_S) * CALL_S, end)

    def _recorded(self, start: int, end: int) -> Activations:
        called_mw = {
            name: self._series(name, "activations", "power").between(start, end) for name in self._on_file
        }
        usual = {name: float(np.median(self._stated[name].prices)) for name in self._on_file}
        prices: dict[Direction, TimeSeries | float] = {}
        for name in self._on_file:
            prices[name] = usual[name]
            if self._settings.directions[name].energy_prices:
                prices[name] = series = self._series(name, "energy_prices", "price")
                if not np.isfinite(series.at(called_mw[name].edges[:-1])).any():
                    raise InputError(
                        f"{series.origin}: has no price for the time that {name}.activations covers."
                    )
        from_past = self._settings.call_statistics == "past"
        return activations.recorded(start, end, called_mw, prices, usual if from_past else None)
