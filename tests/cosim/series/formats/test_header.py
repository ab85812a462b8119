"""Finding the table in a file, and the series in the table."""

from datetime import datetime, time

import pytest

from cosim.base.errors import InputError
from cosim.series.reader import read_series
from tests.cosim.series.samples import rows, workbook

HEADER, FIRST, SECOND = "time,price", "2024-01-15T00:00Z,5.5", "2024-01-15T01:00Z,6"


@pytest.mark.parametrize(
    "lines",
    [
        [FIRST, SECOND],
        ["sep=,", HEADER, FIRST, SECOND],
        ["Prices, as exported", "", "Exported,2024-03-01 09:30,Version,2", "Rows,2", HEADER, FIRST, SECOND],
        ["# from,2024-01-15", "# to,2024-01-16", HEADER, FIRST, SECOND],
        ["When,What", HEADER, "UTC,EUR/MWh", FIRST, SECOND],
        [HEADER, "", FIRST, " ", ",", SECOND, ",", ""],
        [HEADER, FIRST, SECOND, "Total,11.5", "Source: an exchange, 2024, all rights reserved"],
        [HEADER, FIRST, HEADER, SECOND],
        ["```csv", HEADER, FIRST, SECOND, "```"],
        [",,", f",{HEADER},", f",{FIRST},", f",{SECOND},"],
        [f",{HEADER}", f"0,{FIRST}", f"1,{SECOND}"],
        [",0", FIRST, SECOND],
        ['"time,""price"""', f'"{FIRST}"', f'"{SECOND}"'],
        ['time,"price', '(EUR/MWh)"', FIRST, SECOND],
        ["price | time", "5,5 | 2024-01-15T00:00Z", "6 | 2024-01-15T01:00Z"],
        [f"{HEADER},load_mw,area", f"{FIRST},900,DE", f"{SECOND},950,DE"],
    ],
)
def test_what_surrounds_the_table_does_not_matter(read, lines):
    assert rows(read(*lines)) == {"01-15 00:00": 5.5, "01-15 01:00": 6}


def test_what_is_left_out_below_the_table_is_noted(read):
    assert read(HEADER, FIRST, SECOND, "Total,11.5").attrs["notes"] == [
        "Left out from line 4 on, which has no time: 'Total 11.5'."
    ]


def test_errors_count_lines_as_an_editor_does(read):
    with pytest.raises(InputError, match="line 6, column 'price'"):
        read("", "time,price,remark", f'{FIRST},"two', 'lines"', "", "2024-01-15T01:00Z,six,")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([""], "is empty"),
        ([HEADER], "no rows with a time and a value"),
        (["price", "5", "6"], "no rows with a time and a value"),
        (["hour,price", "1,5", "2,6"], "no column of dates"),
        ([HEADER, "2024-01-15T00:00Z,", "2024-01-15T01:00Z,"], "has no values"),
        ([f"{HEADER},volume", "2024-01-15T00:00Z,,7"], "column 'price' has no values"),
        ([HEADER, FIRST, '2024-01-15T01:00Z,"6'], "line 3: has a quotation mark"),
        ([HEADER, FIRST, "time,load", SECOND], "line 3.*other columns"),
        ([HEADER, FIRST, "a remark,", SECOND], "line 3.*not a date"),
    ],
)
def test_files_without_a_series_say_why(read, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(*lines)


WIDE = ["time,DK1 [EUR/MWh],DK10 [EUR/MWh],North price,South price", "2024-01-15T00:00Z,1,2,3,4"]


def test_several_columns_need_the_option(read):
    with pytest.raises(InputError, match=r"--column.*'DK1 \[EUR/MWh\]'"):
        read(*WIDE)
    assert [read(*WIDE, column=name).item() for name in ("dk1", "DK10 [EUR/MWh]", "south")] == [1, 2, 4]
    with pytest.raises(InputError, match="fits several columns"):
        read(*WIDE, column="price")
    with pytest.raises(InputError, match="Did you mean 'North price'"):
        read(*WIDE, column="Nort price")


def test_an_empty_column_is_not_passed_over_for_its_neighbour(read):
    with pytest.raises(InputError, match=r"--column.*'DE', 'FR'"):
        read("time,DE,FR", "2024-01-15T00:00Z,-,5")


def test_a_high_price_is_not_taken_for_a_day_number(read):
    assert read("time,real_time_price", "2024-01-15T00:00Z,45000").item() == 45000


LONG = ["time,node,id,price", "2024-01-15T00:00Z,North,7,1", "2024-01-15T00:00Z,South,8,2"]


def test_a_long_table_needs_where(read):
    with pytest.raises(InputError, match=r"--where.*node = 'North', 'South'"):
        read(*LONG)
    assert [read(*LONG, where=each).item() for each in ({"Node": "north"}, {"id": 8}, {"node": "S*"})] == [
        1,
        2,
        2,
    ]
    with pytest.raises(InputError, match="Did you mean 'South'"):
        read(*LONG, where={"node": "Suoth"})


def test_hours_across_with_newest_day_first_and_a_column_for_the_autumn_hour(read):
    header = ["Delivery day", "Hour 1", "Hour 2", "Hour 3A", "Hour 3B", *(f"Hour {n}" for n in range(4, 25))]
    monday = ["28/10/2024", 25, 26, 27, "", *range(28, 49)]
    lines = [",".join(map(str, row)) for row in (header, monday, ["27/10/2024", *range(25)])]
    assert read(*lines, zone="Europe/Berlin").tolist() == list(range(49))


def test_a_workbook_with_typed_dates_times_and_numbers(write):
    table = [
        ["Prices"],
        [],
        [None, "Date", "Time (UTC)", "Price"],
        [None, datetime(2024, 1, 15), time(0), 1.234],
        [None, datetime(2024, 1, 15), time(1), "2,5"],
    ]
    path = write(
        workbook(Notes=[["Exported", datetime(2024, 3, 1)], ["By", "me"]], Data=table), name="a.xlsx"
    )
    assert rows(read_series(path)) == {"01-15 00:00": 1.234, "01-15 01:00": 2.5}


def test_sheets_are_joined_if_alike_and_chosen_if_not(write):
    first, second = ([["time_utc", "price"], [datetime(2024, 1, 15, hour), hour]] for hour in (1, 2))
    assert read_series(write(workbook(A=first, B=second))).tolist() == [1, 2]
    path = write(workbook(Prices=first, Wind=[["time_utc", "mw"], second[1]]))
    with pytest.raises(InputError, match=r"'Prices', 'Wind'.*--sheet"):
        read_series(path)
    assert read_series(path, sheet="wind").tolist() == [2]
    with pytest.raises(InputError, match="Did you mean 'Prices'"):
        read_series(path, sheet="Price")
