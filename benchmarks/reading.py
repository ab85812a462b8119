"""How the time to read a series grows with its length: python benchmarks/reading.py

Each layout is written with 1, 10 and 20 years of quarter hours and read back. The ratios compare times
within this one run: the time for each row against that of the one-year file, and the ten-year file against
pandas reading the plain file and parsing its times.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.series.forecasts import load_forecasts
from cosim.series.reader import read_series
from cosim.series.source import SeriesSource

YEARS = (1, 10, 20)
QUARTER = pd.Timedelta(minutes=15)


def prices(years: int) -> "pd.Series[float]":
    index = pd.date_range("2005-01-01", periods=years * 35_064, freq=QUARTER, tz="Europe/Berlin")
    return pd.Series(np.random.default_rng(0).normal(80, 60, len(index)).round(2), index)


def utc_texts(index: "pd.Index[pd.Timestamp]") -> list[str]:
    times = pd.DatetimeIndex(index).tz_convert(None).to_numpy()
    return [str(text) for text in np.datetime_as_string(times, "s", "UTC")]


def local_texts(series: "pd.Series[float]") -> tuple[list[str], list[str]]:
    wall = pd.DatetimeIndex(series.index).tz_localize(None)
    return list(wall.strftime("%d.%m.%Y %H:%M")), list((wall + QUARTER).strftime("%d.%m.%Y %H:%M"))


def plain_csv(series: "pd.Series[float]", path: Path) -> None:
    pd.DataFrame({"time_utc": utc_texts(series.index), "price": series.to_numpy()}).to_csv(path, index=False)


def smard_csv(series: "pd.Series[float]", path: Path) -> None:
    areas = ["Deutschland/Luxemburg", *(f"Nachbar {number}" for number in range(16))]
    header = ";".join(["Datum von", "Datum bis", *(f"{area} [€/MWh]" for area in areas)])
    cells = ((f";{value:.2f}" * len(areas)).replace(".", ",") for value in series)
    rows = (f"{start};{end}{row}" for start, end, row in zip(*local_texts(series), cells, strict=True))
    path.write_text("\n".join([header, *rows]), encoding="utf-8-sig")


def entsoe_csv(series: "pd.Series[float]", path: Path) -> None:
    rows = (f'"{a} - {b}","{value}"' for a, b, value in zip(*local_texts(series), series, strict=True))
    path.write_text("\n".join(['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]"', *rows]))


def entsoe_xml(series: "pd.Series[float]", path: Path) -> None:
    days, starts, values = [], utc_texts(series.index), series.tolist()
    for first in range(0, len(series) - 96, 96):
        points = "".join(
            f"<Point><position>{number}</position><price.amount>{value}</price.amount></Point>"
            for number, value in enumerate(values[first : first + 96], 1)
        )
        days.append(
            f"<TimeSeries><curveType>A03</curveType><Period><timeInterval><start>{starts[first]}</start><end>"
            f"{starts[first + 96]}</end></timeInterval><resolution>PT15M</resolution>{points}</Period>"
            "</TimeSeries>"
        )
    path.write_text(f'<?xml version="1.0"?><Document>{"".join(days)}</Document>')


def energy_charts_json(series: "pd.Series[float]", path: Path) -> None:
    seconds = pd.DatetimeIndex(series.index).tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
    path.write_text(json.dumps({"unix_seconds": seconds.tolist(), "price": series.tolist()}))


def parquet(series: "pd.Series[float]", path: Path) -> None:
    series.to_frame("price").to_parquet(path)


def xlsx(series: "pd.Series[float]", path: Path) -> None:
    times = pd.DatetimeIndex(series.index).tz_convert(None)
    with path.open("wb") as file:
        pd.DataFrame({"time_utc": times, "price": series.to_numpy()}).to_excel(file, index=False)


def best_of(repeats: int, work: Callable[[], object]) -> float:
    """The shortest processor time, which other programs on the machine disturb least."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def forecasts_s(path: Path, repeats: int) -> float:
    issued = pd.date_range("2024-01-01 11:00", periods=365, freq="D", tz="UTC").repeat(168)
    target = issued + pd.to_timedelta(np.tile(np.arange(12, 180), 365), "h")
    values = prices(2).to_numpy()[: len(issued)]
    table = pd.DataFrame({"issued": utc_texts(issued), "time": utc_texts(target), "price": values})
    table.to_csv(path, index=False)
    return best_of(repeats, partial(load_forecasts, SeriesSource(file=path), "price", None))


def main() -> None:
    writers = (plain_csv, smard_csv, entsoe_csv, entsoe_xml, energy_charts_json, parquet, xlsx)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--only", nargs="+", choices=[writer.__name__ for writer in writers])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "series"
        plain_csv(prices(10), path)
        reference = best_of(arguments.repeats, lambda: pd.to_datetime(pd.read_csv(path)["time_utc"]))
        print(f"{'layout':<20}{'10 years':>10}{'x pandas':>10}   time a row at {YEARS} years")
        for write in writers:
            if arguments.only and write.__name__ not in arguments.only:
                continue
            seconds = []
            for years in YEARS:
                write(prices(years), path)
                seconds.append(best_of(arguments.repeats, partial(read_series, path)))
            growth = " ".join(
                f"{s / years / seconds[0]:.2f}" for s, years in zip(seconds, YEARS, strict=True)
            )
            print(f"{write.__name__:<20}{seconds[1]:>8.2f} s{seconds[1] / reference:>10.1f}   {growth}")
        print(f"365 forecasts of 168 hours: {forecasts_s(path, arguments.repeats):.2f} s")


if __name__ == "__main__":
    main()
