"""The wind farms on the coast and the load of the town, each as a share of its peak."""

from datetime import datetime
from pathlib import Path
from typing import Any

import mosaik_api_v3
import numpy as np

from cosim.base.clock import HOUR
from cosim.series.reader import load_series
from cosim.series.source import SeriesSource
from cosim.series.timeseries import TimeSeries
from markets import synthetic

MODEL = {"public": True, "params": ["wind_mw", "load_mw", "file"], "attrs": ["wind_mw", "load_mw"]}


class Region(mosaik_api_v3.Simulator):
    """Without a file, it has the wind and the demand behind the synthetic prices, so power is cheap when it blows."""

    def __init__(self) -> None:
        super().__init__({"type": "time-based", "models": {"Region": MODEL}})  # type: ignore[no-untyped-call]

    def init(
        self,
        sid: str,
        time_resolution: float = 1.0,
        start: str = "",
        zone: str = "UTC",
        seed: int = 0,
        **_: Any,
    ) -> Any:
        self._start, self._zone, self._seed = int(datetime.fromisoformat(start).timestamp()), zone, int(seed)
        return self.meta

    def create(self, num: int, model: str, **params: Any) -> Any:
        """A `file` has the columns `wind_mw` and `load_mw`, which are scaled to those peaks in each calendar year."""
        self._peaks_mw = {name: params[name] for name in MODEL["attrs"]}  # type: ignore[attr-defined]
        self._measured: dict[str, TimeSeries] = {}
        if file := params.get("file"):
            sources = {name: SeriesSource(file=Path(file), column=name) for name in self._peaks_mw}
            self._measured = {name: load_series(source, "power") for name, source in sources.items()}
        self._shares: dict[str, TimeSeries] = {}
        return [{"eid": "region", "type": model}]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        now = self._start + time
        for each in self._measured.values():
            each.between(now, now + 1)  # refuses a gap, naming the file and the time
        if not self._shares or now >= self._shares["wind_mw"].edges[-1]:
            self._shares = self._year_of(now)
        self._data = {
            name: self._peaks_mw[name] * each.at(np.array([now])).item()
            for name, each in self._shares.items()
        }
        return time + HOUR - now % HOUR

    def get_data(self, outputs: Any) -> Any:
        return {"region": self._data}

    def _year_of(self, now: int) -> dict[str, TimeSeries]:
        demand, wind = synthetic.demand_and_wind(now, self._zone, self._seed)
        values = {"wind_mw": wind.values, "load_mw": demand.values}
        if self._measured:
            values = {name: each.at(wind.edges[:-1]) for name, each in self._measured.items()}
        return {name: TimeSeries(wind.edges, each / np.nanmax(each), name) for name, each in values.items()}
