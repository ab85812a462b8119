"""The one way in for every time series."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.series.source import Quantity, SeriesSource
from cosim.series.timeseries import TimeSeries
from cosim.text import read_text


def _plain(path: Path) -> "pd.Series[float]":
    table = pd.read_csv(io.StringIO(read_text(path)))
    return pd.Series(table.iloc[:, 1].to_numpy(float), pd.to_datetime(table.iloc[:, 0], utc=True))


def load_series(source: SeriesSource, quantity: Quantity) -> TimeSeries:
    return from_pandas(pd.concat([_plain(path) for path in source.files]), quantity, str(source.files[0]))


def from_pandas(series: "pd.Series[float]", quantity: Quantity, name: str) -> TimeSeries:
    starts = pd.DatetimeIndex(series.index).tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
    last = starts[-1] - starts[-2] if len(starts) > 1 else 3600
    return TimeSeries(np.append(starts, starts[-1] + last), series.to_numpy(float), name)


def read_series(source: "str | Path | pd.Series[float]") -> "pd.Series[float]":
    return source if isinstance(source, pd.Series) else _plain(Path(source))
