"""Steps, gaps, repeated rows and series in several files."""

import numpy as np
import pytest

from cosim.base.errors import InputError
from cosim.series.reader import load_series, read_series
from cosim.series.source import SeriesSource
from tests.cosim.series.samples import minutes


@pytest.fixture
def load(write):
    return lambda lines, **options: load_series(SeriesSource(file=write(*lines), **options), "price")


def lengths_min(series):
    return (np.diff(series.edges) // 60).tolist()


def test_an_hour_followed_by_quarter_hours_is_held_not_interpolated(load):
    series = load(minutes(0, 60, 75, 90, 105, values=(100, 80, 90, 100, 110)))
    assert 4 * np.dot(series.values, np.diff(series.edges) / 3600) == 780


@pytest.mark.parametrize("lines", [minutes(0, 60, 120, values=(50, "", 0)), minutes(0, 120, values=(50, 0))])
def test_a_gap_in_the_period_is_an_error_that_names_its_time(load, lines):
    series = load(lines)
    np.testing.assert_array_equal(series.values, [50, np.nan, 0])
    with pytest.raises(InputError, match=r"no value for 2024-01-15T01:00:00Z.*fill_gaps"):
        series.between(*series.span())
    assert series.between(series.edges[2], series.edges[3]).values.tolist() == [0]


@pytest.mark.parametrize(
    ("offsets", "lengths", "missing"),
    [
        ((0,), [60], 0),
        ((0, 15), [15, 15], 0),
        ((0, 120, 180), [60] * 4, 1),
        ((0, 30, 45, 60), [15] * 5, 1),
        ((0, 15, 30, 45, 60, 120, 135, 150, 165), [15] * 12, 3),
        ((0, *range(60, 1440, 15)), [15] * 96, 3),
        ((0, 60, 120, *range(180, 1440, 15)), [60] * 3 + [15] * 84, 0),
        ((0, 60, 180, 240, 300, 315, 345), [60] * 5 + [15] * 4, 2),
        ((0, 15, 30, 45, 60, 120, 180), [15] * 4 + [60] * 3, 0),
        ((0, 15, 30, 45, *range(60, 1560, 60), 1560, 1575), [15] * 4 + [60] * 25 + [15] * 2, 0),
        ((0, 180, 420, 660), [180, 240, 240, 240], 0),
        ((0, 240, 540, 780, 1260), [240, 300, 240, 240, 240, 240], 1),
        ((0, 1440, 4320), [1440] * 4, 1),
    ],
)
def test_missing_rows_are_told_from_a_change_of_step(load, offsets, lengths, missing):
    series = load(minutes(*offsets))
    assert (lengths_min(series), np.isnan(series.values).sum()) == (lengths, missing)


def test_the_option_sets_how_long_a_value_holds(load):
    assert lengths_min(load(minutes(0, 120), step_min=120)) == [120, 120]
    assert lengths_min(load(minutes(0, *range(60, 1440, 15)), step_min=60)) == [60] + [15] * 92
    assert np.isnan(load(minutes(0, 60, 75), step_min=15).values).sum() == 3


def test_hourly_prices_in_the_first_of_four_rows(load, read):
    lines = minutes(*range(0, 300, 15), values=[1, *"---", 2, *"---", *"----", 4, *"---", 5, *"---"])
    series = load(lines)
    np.testing.assert_array_equal(series.values[~np.isnan(series.values)], [1, 2, 4, 5])
    assert lengths_min(series) == [60, 60, 15, 15, 15, 15, 60, 60]
    assert [read(*lines).attrs[fact] for fact in ("intervals", "values", "step_min")] == [20, 4, 15]


def test_three_empty_quarter_hours_among_full_ones_stay_a_gap(load):
    series = load(minutes(*range(0, 120, 15), values=[1, *"---", 2, 3, 4, 5]))
    assert np.isnan(series.values).sum() == 3


@pytest.mark.parametrize(
    ("method", "middle"), [("previous", [10, 10]), (True, [10, 10]), ("linear", [20, 30])]
)
def test_filling_gaps_is_counted_and_stops_at_the_last_value(load, method, middle):
    series = load(minutes(0, 60, 180, 240, values=(10, "", 40, "")), fill_gaps=method)
    np.testing.assert_array_equal(series.values, [10, *middle, 40, np.nan])
    assert series.filled.tolist() == series.edges[1:3].tolist()
    assert len(series.between(series.edges[2], series.edges[4]).filled) == 1


def test_a_repeated_row_counts_once_but_two_values_are_refused(read):
    assert read(*minutes(60, 0, 60, values=(6, 5, 6))).tolist() == [5, 6]
    with pytest.raises(
        InputError, match="line 2 and line 4 give two values for 2024-01-15T01:00:00Z, 6 and 7"
    ):
        read(*minutes(60, 0, 60, values=(6, 5, 7)))


def test_stated_ends_leave_gaps_and_may_not_overlap(read):
    first = "2024-01-15T00:00Z,2024-01-15T00:30Z,5"
    assert read("start,end,price", first, "2024-01-15T01:00Z,2024-01-15T02:00Z,6").attrs["missing"] == 1
    with pytest.raises(InputError, match="line 2 and line 3 overlap"):
        read("start,end,price", first, "2024-01-15T00:15Z,2024-01-15T02:00Z,6")


def test_monthly_means_are_refused_as_prices(load, read):
    lines = ["month,price", "2024-01-01,70", "2024-02-01,60", "2024-03-01,65"]
    assert read(*lines).attrs["step_min"] == "monthly"
    with pytest.raises(InputError, match=r"monthly means.*differences between hours"):
        load(lines)


def test_several_files_make_one_series(write):
    later = write("Zeit (UTC);ct/kWh", "15.01.2024 01:00;0,2", "15.01.2024 02:00;0,3")
    files = [later, write(*minutes(0, 60, 120, values=(1, 2, ""))), write(*minutes(240, 255))]
    np.testing.assert_array_equal(read_series(files), [1, 2, 3, np.nan, 1, 2])


def test_files_that_disagree_are_named(write):
    with pytest.raises(InputError, match=r"file1\.csv and .*file2\.csv give two values for 2024-01-15T01:00"):
        read_series([write(*minutes(0, 60)), write(*minutes(60, 120))])
    files = [write(f"time,price_{code}_mwh", "2024-01-15T00:00Z,5") for code in ("eur", "gbp")]
    with pytest.raises(InputError, match=r"EUR/MWh, but .*GBP/MWh"):
        read_series(files)
