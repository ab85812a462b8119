"""Random series, written in random dialects, read back as they were."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

from cosim.series.reader import read_series
from tests.cosim.series.samples import workbook

# Each period begins a few days before a change of the clocks, or far from one.
STARTS = {
    "Europe/Berlin": ["2024-03-29", "2024-10-25", "2023-12-30"],
    "Europe/London": ["2023-03-24", "2023-10-27"],
    "America/Chicago": ["2024-03-08", "2024-11-01"],
    "Australia/Sydney": ["2024-04-05", "2024-10-04"],
    "UTC": ["2024-02-27"],
}
DATES = {
    **dict.fromkeys(["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%b %d, %Y", "%d %B %Y"]),
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%d-%m-%Y": "dmy",
}
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
UNITS = {"": 1, " [EUR/MWh]": 1, " (€/MWh)": 1, " in ct/kWh": 10}


def random_series(chance, zone):
    """Starts, ends and values: one step or two, with a few values missing."""
    start = pd.Timestamp(chance.choice(STARTS[zone]), tz=zone)
    steps = chance.choice([[60], [30], [15], [60, 15], [15, 60]])
    lengths = [step for step in steps for _ in range(chance.randint(36, 50) * 60 // step)]
    edges = start + pd.to_timedelta(np.cumsum([0, *lengths]), "min")
    scale = chance.choice([30, 300, 3000])
    values = np.array([round(chance.gauss(50, scale), 2) if chance.random() < 0.95 else 0 for _ in lengths])
    values[chance.sample(range(1, len(values) - 1), chance.randint(0, 3))] = np.nan
    return edges[:-1], edges[1:], values


def time_columns(chance, starts, ends):
    """Columns of times, and the options that a user would have to give for them."""
    date, clock = chance.choice(list(DATES)), chance.choice(CLOCKS)
    begin, end = starts.strftime(f"{date} {clock}"), ends.strftime(f"{date} {clock}")
    with_offset = [
        {"time": [time.isoformat() for time in starts]},
        {"time_utc": starts.tz_convert("UTC").strftime("%Y-%m-%d %H:%M")},
        {"timestamp": [str(int(time.timestamp())) for time in starts]},
        {"interval_end": ends.strftime("%Y-%m-%d %H:%M%z")},
    ]
    local = [
        {"Time": begin},
        {"From": begin, "To": end},
        {"Period": [f"{a} - {b}" for a, b in zip(begin, end, strict=True)]},
        {"Date": starts.strftime(date), "Time": starts.strftime(clock)},
        {"Datum": starts.strftime(date), "von": starts.strftime(clock), "bis": ends.strftime(clock)},
    ]
    if chance.random() < 0.3:
        return chance.choice(with_offset), {}
    return chance.choice(local), {"zone": str(starts.tz), "date_order": DATES[date]}


def number_cells(chance, values):
    decimal, thousands = chance.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")])
    marks = str.maketrans({".": decimal, ",": thousands, "-": chance.choice("--\u2212")})
    missing = chance.choice(["", "-", "n/e", "NaN", "#N/A"])
    return [missing if np.isnan(value) else f"{value:,.2f}".translate(marks) for value in values]


def saved(chance, table):
    if chance.random() < 0.1:
        return workbook(Sheet=table)
    text = io.StringIO()
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    line_end = chance.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=chance.choice(",;\t"), quoting=quoting, lineterminator=line_end).writerows(
        table
    )
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"] + ["cp1252"] * ("\u2212" not in text.getvalue())
    return text.getvalue().encode(chance.choice(encodings))


@pytest.mark.parametrize("seed", range(300))
def test_a_random_series_in_a_random_dialect(write, seed):
    chance = random.Random(seed)
    starts, ends, values = random_series(chance, chance.choice(list(STARTS)))
    columns, options = time_columns(chance, starts, ends)
    unit = chance.choice(list(UNITS))
    columns[f"Price{unit}"] = number_cells(chance, values)
    if chance.random() < 0.3:
        columns["Area"] = ["Süd"] * len(values)
    names = chance.sample(list(columns), len(columns))
    body = [list(row) for row in zip(*(columns[name] for name in names), strict=True)]
    if chance.random() < 0.3:
        body.reverse()
    if chance.random() < 0.3:
        body.insert(chance.randrange(len(body)), [""] * len(names))
    titles = chance.choice(
        [[], [["Day-ahead auction"], []], [["Exported", "2025-01-20 08:15"], ["Rows", "99"]]]
    )
    footer = chance.choice([[], [], [["Source: an exchange"]]])

    series = read_series(write(saved(chance, [*titles, names, *body, *footer])), **options)

    assert list(series.index) == list(starts)
    assert pd.Timestamp(series.attrs["end_utc"]) == ends[-1]
    np.testing.assert_array_equal(series, values * UNITS[unit])
