"""Dates, times of day, zones and clock changes."""

import pandas as pd
import pytest

from cosim.base.errors import InputError
from tests.cosim.series.samples import rows

BERLIN = "Europe/Berlin"


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31T13:00:00Z",
        "2024-01-31 14:00:00.000+01:00",
        "2024-01-31T18:30+0530",
        "2024-01-31T08:00-05:00",
        "2024-01-31 13:59:59.997",
        "2024/01/31 14:00",
        "31.01.2024 14:00",
        "31.01.24 14.00",
        "31.1.2024, 14:00 Uhr",
        "31/01/2024 14:00 (CET)",
        "1/31/2024 2:00:00 PM",
        "1/31/24 2 pm",
        "Jan 31, 2024 2:00\u202fPM",
        "Wed, 31 Jan 2024 13:00:00 GMT",
        "31-Jan-24 14:00",
        "31. Januar 2024 14:00",
        "20240131T130000Z",
        "202401311400",
        "2024013114",
        "45322.58333",
        "1706706000",
        "1706706000000",
        "31.01.2024 14:00 - 31.01.2024 15:00",
        "31.01.2024 14:00 - 15:00",
        "2024-01-31T13:00Z/2024-01-31T14:00Z",
    ],
)
def test_spellings_of_one_moment(read, cell):
    series = read("time;price", f"{cell};5", zone=BERLIN)
    assert list(series.index) == [pd.Timestamp("2024-01-31T13:00Z")]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("date;time", "2024-01-31;00:00", "2024-01-31;01:00"),
        ("date;time", "2024-01-31;12:00 AM", ";1:00 AM"),
        ("date;hours", "2024-01-31;00 - 01", "2024-01-31;01 - 02"),
        ("date;hours", "2024-01-31;00:00-01:00", "2024-01-31;01:00-02:00"),
        ("date;from;to", "2024-01-31;00:00;00:59", "2024-01-31;01:00;01:59"),
        ("date;hour", "2024-01-31;0", "2024-01-31;1"),
        ("date;Hour Ending", "2024-01-31;1", "2024-01-31;2"),
        ("date;HourEnding", "2024-01-31;01:00", "2024-01-31;02:00"),
        ("Year;Month;Day;HE", "2024;1;31;1", "2024;1;31;2"),
        ("time", "2024-01-31", "2024-01-31 01:00"),
        ("time", "2024-01-31 00:00-01:00", "2024-01-31 01:00-02:00"),
        ("Interval End", "2024-01-31 01:00", "2024-01-31 02:00"),
        ("end;start", "2024-01-31 01:00;2024-01-31 00:00", "2024-01-31 02:00;2024-01-31 01:00"),
        ("HourDK;HourUTC", "2024-01-31 00:00;2024-01-30 23:00", "2024-01-31 01:00;2024-01-31 00:00"),
        ("updated;time", "2024-02-05 09:13;2024-01-31 00:00", "2024-02-05 09:13;2024-01-31 01:00"),
    ],
)
def test_arrangements_of_date_and_time(read, header, first, second):
    series = read(f"{header};price", f"{first};5", f"{second};6", zone=BERLIN)
    assert rows(series) == {"01-30 23:00": 5, "01-31 00:00": 6}


def test_day_and_month_that_could_be_swapped_need_the_option(read):
    lines = ("time_utc,price", "01/02/2024 00:00,5", "01/02/2024 01:00,6")
    with pytest.raises(InputError, match=r"line 2.*order of day and month.*--date-order"):
        read(*lines)
    assert read(*lines, date_order="dmy").index[0].month == 2
    assert read(*lines, date_order="mdy").index[0].month == 1


def test_running_across_midnight_settles_day_and_month(read):
    series = read("time_utc,price", "01/03/2024 22:00,4", "01/03/2024 23:00,5", "02/03/2024 00:00,6")
    assert list(rows(series)) == ["03-01 22:00", "03-01 23:00", "03-02 00:00"]
    assert "dmy" in series.attrs["notes"][0]


def test_dates_that_a_spreadsheet_half_converted_are_refused(read):
    days = ("2024-11-01", "2024-12-01", "13/01/2024")
    with pytest.raises(InputError, match="swapped day and month"):
        read("time_utc,price", *(f"{day} 00:00,5" for day in days))


@pytest.mark.parametrize("position", [0, 1, 3])
@pytest.mark.parametrize("cell", ["2024-02-30 01:00", "2024-01-15 25:00", "########", "2024-01-1x 01:00"])
def test_a_damaged_time_is_named_wherever_it_is(read, cell, position):
    lines = [f"2024-01-15 0{hour}:00,5" for hour in range(4)]
    lines[position] = f"{cell},5"
    with pytest.raises(InputError, match=f"line {position + 2}, column 'time_utc'"):
        read("time_utc,price", *lines)


def test_times_without_a_zone_need_the_option(read):
    with pytest.raises(InputError, match=r"line 2.*names no time zone.*--zone"):
        read("time,price", "2024-07-01 00:00,5")


@pytest.mark.parametrize(
    ("lines", "hour"),
    [
        (["time_utc,price"], 12),
        (["Time (CET),price"], 10),
        (["Time (UTC+1),price"], 11),
        (["time [America/New_York],price"], 16),
        (["Time zone: Europe/London", "time,price"], 11),
    ],
)
def test_zones_in_headers_and_titles(read, lines, hour):
    assert read(*lines, "2024-07-01 12:00,5").index[0].hour == hour


def test_the_option_may_not_contradict_the_header(read):
    lines = ("Time (CET),price", "2024-07-01 12:00,5")
    with pytest.raises(InputError, match=r"Europe/Berlin, but .* says Europe/Helsinki"):
        read(*lines, zone="Europe/Helsinki")
    assert [read(*lines, zone=zone).index[0].hour for zone in ("Europe/Paris", "Etc/GMT-1")] == [10, 11]


def test_the_zone_of_an_export_time_is_not_that_of_the_data(read):
    with pytest.raises(InputError, match="names no time zone"):
        read("Export time: 2024-08-01 09:30 UTC", "time,price", "2024-07-01 12:00,5")


def test_a_winter_label_in_summer_needs_the_option(read):
    with pytest.raises(InputError, match=r"'Europe/Berlin'.*'Etc/GMT-1'"):
        read("time,price", "2024-07-01 12:00 CET,5")
    assert read("time,price", "2024-07-01 12:00 CET,5", zone="Etc/GMT-1").index[0].hour == 11


AUTUMN = [f"2024-10-27 {hour:02}:00,{value}" for value, hour in enumerate((1, 2, 2, 3))]
AUTUMN_IN_UTC = {"10-26 23:00": 0, "10-27 00:00": 1, "10-27 01:00": 2, "10-27 02:00": 3}


@pytest.mark.parametrize("lines", [AUTUMN, AUTUMN[::-1]])
def test_the_autumn_hour_comes_twice(read, lines):
    assert rows(read("time,price", *lines, zone=BERLIN)) == AUTUMN_IN_UTC


def test_the_repeated_hour_reveals_a_european_zone(read):
    assert read("time,price", *AUTUMN).attrs["zone"] == BERLIN


def test_an_autumn_hour_given_once_leaves_a_gap(read):
    assert rows(read("time,price", *AUTUMN[:2], AUTUMN[3], zone=BERLIN))["10-27 01:00"] is None


def test_shuffled_local_times_cannot_tell_the_two_autumn_hours(read):
    hours = (9, 2, 7, 0, 8, 2, 5, 1, 6, 3, 10, 4)
    with pytest.raises(InputError, match="no order that tells which is first"):
        read("time,price", *(f"2024-10-27 {hour:02}:00,{n}" for n, hour in enumerate(hours)), zone=BERLIN)


@pytest.mark.parametrize("skipped", [[], ["2024-03-31 02:00,"]])
def test_the_spring_hour_is_absent_or_blank(read, skipped):
    series = read("time,price", "2024-03-31 01:00,5", *skipped, "2024-03-31 03:00,6", zone=BERLIN)
    assert rows(series) == {"03-31 00:00": 5, "03-31 01:00": 6}


def test_a_value_in_the_skipped_hour_points_to_a_fixed_offset(read):
    with pytest.raises(InputError, match=r"line 3: has a value for 2024-03-31 02:00.*'Etc/GMT-1'"):
        read("time,price", "2024-03-31 01:00,5", "2024-03-31 02:00,6", zone=BERLIN)


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2024-03-31", range(1, 24)),
        ("2024-03-31", [1, 2, *range(4, 25)]),
        ("2024-10-27", range(1, 26)),
        ("2024-10-27", [1, 2, 3, 3, *range(4, 25)]),
        ("2024-10-27", [1, 2, "3A", "3B", *range(4, 25)]),
    ],
)
def test_numbered_hours_on_days_of_23_and_25_hours(read, day, hours):
    series = read("date,hour ending,price", *(f"{day},{h},{n}" for n, h in enumerate(hours)), zone=BERLIN)
    assert series.tolist() == list(range(len(hours)))
    assert series.index[0] == pd.Timestamp(day, tz=BERLIN)


def test_settlement_periods_are_counted_from_midnight(read):
    lines = (f"2024-10-27,{period},{period}" for period in range(1, 51))
    series = read("Settlement Date,Settlement Period,price", *lines, zone="Europe/London")
    assert (series.tolist(), series.attrs["steps_min"]) == (list(range(1, 51)), [30])


def test_hour_numbers_that_could_be_starts_or_ends_need_the_option(read):
    lines = ("date,hour,price", "2024-01-15,1,5", "2024-01-15,2,6")
    with pytest.raises(InputError, match="--stamps"):
        read(*lines, zone="UTC")
    assert read(*lines, zone="UTC", stamps="start").index[0].hour == 1
    assert read(*lines, zone="UTC", stamps="end").index[0].hour == 0


def test_a_day_from_one_to_midnight_may_be_stamped_by_ends(read):
    lines = [f"2024-01-15 {hour:02}:00,{hour}" for hour in range(1, 24)]
    with pytest.raises(InputError, match="--stamps"):
        read("time,price", *lines, "2024-01-16 00:00,24", zone=BERLIN)
    assert read("time,price", *lines, "2024-01-15 24:00,24", zone="UTC").index[0].hour == 0


def test_two_columns_of_times_need_the_option(read):
    lines = ("traded,delivered,price", "2024-01-14T11:00Z,2024-01-15T05:00Z,5")
    with pytest.raises(InputError, match=r"--time-column.*'traded', 'delivered'"):
        read(*lines)
    assert rows(read(*lines, time_column="delivered")) == {"01-15 05:00": 5}
