"""Numbers, missing values and units."""

import numpy as np
import pytest

from cosim.base.errors import InputError
from cosim.series.reader import load_series
from cosim.series.source import SeriesSource


def column(*cells, name="price", separator=";", step_h=1):
    lines = [f"2024-01-15T{n * step_h:02}:00Z{separator}{cell}" for n, cell in enumerate(cells)]
    return [f"time{separator}{name}", *lines]


@pytest.mark.parametrize(
    "cells",
    [
        ("1234.5", "-0.25"),
        ("1234,5", "-0,25"),
        ("1,234.5", "-.25"),
        ("1.234,50", "\u22120,25"),
        ("1\xa0234,5", "0,25-"),
        ("1'234.5", "(0.25)"),
        ("1.2345E+03", "-2.5e-1"),
        ("€1,234.50", "-€0.25"),
        ("+1234,5 EUR/MWh", "-0,25 EUR/MWh"),
    ],
)
def test_spellings_of_numbers(read, cells):
    assert read(*column(*cells)).tolist() == [1234.5, -0.25]


@pytest.mark.parametrize("mark", ["", "-", "\u2013", "n/e", "N/A", "NaN", "null", "#NV", "#DIV/0!"])
def test_missing_is_never_zero_and_zero_never_missing(read, mark):
    np.testing.assert_array_equal(read(*column(50, mark, 0)), [50, np.nan, 0])


@pytest.mark.parametrize("cell", ["about 5", "inf", "1e999", "1.2.3", "12,34.5", "5%", "--5", "1_000"])
def test_a_cell_that_is_no_number_is_named(read, cell):
    with pytest.raises(InputError, match=r"line 3, column 'price': '.+' is not a (finite )?number"):
        read(*column(1, cell, 3))


def test_a_mark_that_could_be_either_needs_the_option(read):
    with pytest.raises(InputError, match=r"line 2.*'1,234'.*--decimal"):
        read(*column("1,234", "17"))
    assert read(*column("1,234", "17"), decimal=",").tolist() == [1.234, 17]
    assert read(*column("1,234", "17"), decimal=".").tolist() == [1234, 17]


def test_other_cells_settle_the_mark(read):
    assert read(*column("1.234", "17,5")).tolist() == [1234, 17.5]
    assert read(*column("1,234;0,5", "17;0,5", name="price;share")).tolist() == [1.234, 17]
    assert read(*column("1.234", "17", separator=",")).tolist() == [1.234, 17]


def test_two_marks_in_a_column_are_refused(read):
    with pytest.raises(InputError, match=r"line 3.*decimal point"):
        read(*column("1.5", "2,5"))


def test_unquoted_decimal_commas_between_commas_are_refused(read):
    with pytest.raises(InputError, match="line 3: has more fields than the header"):
        read(*column("12", "12,5", separator=","))


@pytest.mark.parametrize(
    ("name", "quantity", "value", "currency"),
    [
        ("price_eur_mwh", "price", 8, "EUR"),
        ("Spotmarktpreis in ct/kWh", "price", 80, "EUR"),
        ("Price (EUR/kWh)", "price", 8000, "EUR"),
        ("SpotPriceDKK", "price", 8, "DKK"),
        ("pris [øre/kWh]", "price", 80, None),
        ("Agile (p/kWh)", "price", 80, "GBP"),
        ("LBMP ($/MWHr)", "price", 8, "USD"),
        ("price per kWh", "price", 8000, None),
        ("price", "price", 8, None),
        ("mean_eur_mw_block", "capacity_price", 2, "EUR"),
        ("PRICE_[(EUR/MW)/h]", "capacity_price", 8, "EUR"),
        ("p_mw", "power", 8, None),
        ("output [kW]", "power", 0.008, None),
        ("Wind Onshore [MWh]", "power", 2, None),
    ],
)
def test_units_are_converted(write, name, quantity, value, currency):
    series = load_series(SeriesSource(file=write(*column(8, 8, name=name, step_h=4)), step_min=240), quantity)
    assert series.values.tolist() == pytest.approx([value, value])
    assert series.currency == currency


def test_the_unit_can_stand_in_a_row_a_column_a_title_or_the_option(read):
    for lines in (
        ["time;price", ";ct/kWh", "2024-01-15T00:00Z;8"],
        ["time;price", "UTC;[ct/kWh]", "2024-01-15T00:00Z;8"],
        ["time;Einheit;price", "2024-01-15T00:00Z;ct/kWh;8"],
        ["Prices in ct/kWh", "time;price", "2024-01-15T00:00Z;8"],
        ["time;price", "2024-01-15T00:00Z;8 ct/kWh"],
    ):
        assert read(*lines).tolist() == [80]
    assert read(*column(8, name="price_eur_mwh"), unit="ct/kWh").tolist() == [80]


def test_a_price_per_mw_must_say_for_how_long(read):
    blocks = column(8, 8, name="price [EUR/MW]", step_h=4)
    with pytest.raises(InputError, match="'EUR/MW/h' or 'EUR/MW/block'"):
        read(*blocks, quantity="capacity_price")
    assert read(*blocks, quantity="capacity_price", unit="EUR/MW/block").tolist() == [2, 2]
    assert read(*column(8, 8, name="price [EUR/MW]"), quantity="capacity_price").tolist() == [8, 8]


def test_a_wrong_or_unknown_unit_is_refused(read):
    with pytest.raises(InputError, match=r"is in MW, but a price per MWh is needed.*--unit"):
        read(*column(8, name="load_mw"), quantity="price")
    with pytest.raises(InputError, match="'furlongs' is not a unit"):
        read(*column(8), unit="furlongs")
    with pytest.raises(InputError, match="unlike its header"):
        read(*column("8 ct/kWh", name="price_eur_mwh"))


def test_a_column_of_percentages_shows_the_decimal_mark(read):
    assert read("time;price;change", "2024-01-15T00:00Z;44.250;0.53%").tolist() == [44.25]
    assert read("time;price;change", "2024-01-15T00:00Z;44.250;0,53%").tolist() == [44250]
