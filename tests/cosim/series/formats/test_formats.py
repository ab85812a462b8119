"""XML, JSON, Parquet, archives and pandas, and the limits on them."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from cosim.base.errors import InputError
from cosim.series.reader import from_pandas, read_series
from cosim.series.tables import limits
from tests.cosim.series.samples import entsoe_document, entsoe_series, minutes, rows, workbook

INDEX = pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin")
PRICES = pd.Series([1.234, np.nan, 0, -4], INDEX, name="price")
EXPECTED = {"10-26 23:00": 1.234, "10-27 00:00": None, "10-27 01:00": 0, "10-27 02:00": -4}


def archive(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as file:
        for name, data in members.items():
            file.writestr(name, data)
    return content.getvalue()


def test_curve_type_a03_repeats_the_last_price(read):
    assert read(entsoe_document(entsoe_series({1: 50, 3: 70}))).tolist() == [50, 50, 70, 70]


def test_the_same_gaps_under_a01_are_an_error(read):
    document = entsoe_document(entsoe_series({1: 50, 3: 70}, curve="A01"))
    with pytest.raises(InputError, match=r"position 2 \(2024-01-15T01:00:00Z\) is missing.*A01"):
        read(document)
    assert read(document, fill_gaps="linear").tolist()[:3] == [50, 60, 70]


def test_of_two_auctions_the_coupled_one_is_read(read):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    numbered = entsoe_document(*(entsoe_series({1: n}, extra=f"<{tag}>{n}</{tag}>") for n in (2, 1)))
    assert read(numbered).tolist() == [1] * 4
    assert read(numbered, where={"sequence": "2"}).tolist() == [2] * 4
    assert (
        read(entsoe_document(entsoe_series({1: 2}, resolution="PT15M"), entsoe_series({1: 1}))).tolist()
        == [1] * 4
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (entsoe_document(entsoe_series({5: 1})), "outside its period"),
        (entsoe_document(entsoe_series({1: "x"})), "not a number"),
        (entsoe_document(entsoe_series({1: 1}, resolution="P1M")), "resolution 'P1M'"),
        (entsoe_document(entsoe_series({1: 1}, end="soon")), "readable start and end"),
        (entsoe_document(entsoe_series({1: 1}, end="2999-01-01T00:00Z")), "limit of 3,000,000 rows"),
        (entsoe_document("<Reason><text>No matching data found</text></Reason>"), "No matching data found"),
        (entsoe_document(entsoe_series({1: 1}))[:-30], "not well-formed"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities, which are not expanded"),
        ("<!DOCTYPE html><html><body>Sign in</body></html>", "is a web page"),
        ('{"unix_seconds": [1706742000], "price": [1, 2]}', "lists differ in length"),
        ('{"unix_seconds": [1706742000', "not valid JSON"),
        ('{"detail": "unknown zone"}', "without a list of times"),
        ("[" * 100_000, "nested too deeply"),
        (b"\xd0\xcf\x11\xe0 and so on", r"old \.xls workbook"),
        (b"PAR1 and no more", "not a readable Parquet file"),
        (workbook(Sheet=[["time"]])[:500], "damaged"),
        (archive({"[Content_Types].xml": "<"}), "not a readable Excel workbook"),
        (archive({"[Content_Types].xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}), "entities"),
        (archive({"inner.gz": gzip.compress(b"")}), "archive inside an archive"),
        ("\n".join(minutes(0, 1, 50_000_000)), "limit of 3,000,000 intervals"),
        ("2024-01-15T00:00Z" + ",1" * 6000, "limit of 5,000 columns"),
        ("x" * 200_000, "line longer than"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_files_are_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("limit", "size", "content", "cause"),
    [
        ("MAX_ROWS", 3, "\n".join(minutes(*range(5))), "3 rows"),
        ("MAX_CELLS", 9, "\n".join(minutes(*range(5))), "9 cells"),
        ("MAX_ROWS", 3, workbook(Sheet=[[1]] * 5), "3 rows"),
        ("MAX_ROWS", 3, PRICES.to_frame().to_parquet(), "3 rows"),
        ("MAX_UNPACKED_BYTES", 1000, workbook(Sheet=[[1]]), "unpacks to more"),
        ("MAX_UNPACKED_BYTES", 1000, gzip.compress(b"0" * 2000), "unpacks to more"),
        ("MAX_MARKUP_BYTES", 100, entsoe_document(entsoe_series({1: 1})), "for XML and JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_each_limit_is_enforced(read, monkeypatch, limit, size, content, cause):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match=cause):
        read(content)


def test_archives_are_read_in_place(read):
    first, second = "\n".join(minutes(0, 60)), "\n".join(minutes(120))
    assert read(gzip.compress(first.encode())).tolist() == [1, 2]
    assert read(archive({"b.csv": second, "a.csv": first, "__MACOSX/._a.csv": "\0"})).tolist() == [1, 2, 1]


def test_json_records_and_nulls(read):
    text = PRICES.rename_axis("time").reset_index().to_json(orient="records", date_format="iso")
    assert rows(read(text)) == EXPECTED


def test_parquet_with_its_times_in_the_index_or_a_column(read):
    assert rows(read(PRICES.to_frame().to_parquet())) == EXPECTED
    table = (
        PRICES.tz_localize(None)
        .rename_axis("time")
        .reset_index()
        .assign(area="DE")
        .astype({"price": "Float64"})
    )
    assert rows(read(table.to_parquet(), zone="Europe/Berlin", where={"area": "DE"})) == EXPECTED


@pytest.mark.parametrize(
    "series", [PRICES, PRICES[::-1], PRICES.dropna(), PRICES.astype("Float64"), PRICES.astype(object)]
)
def test_a_series_in_any_order_and_type(series):
    assert rows(read_series(series)) == EXPECTED
    np.testing.assert_array_equal(from_pandas(series, "price", "prices").values, PRICES)


def test_a_series_without_a_zone():
    assert rows(read_series(PRICES.tz_localize(None), zone="Europe/Berlin")) == EXPECTED
    with pytest.raises(InputError, match=r"prices: its index has no time zone.*tz_localize"):
        from_pandas(PRICES.tz_localize(None), "price", "prices")


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (PRICES.reset_index(drop=True), "needs a DatetimeIndex"),
        (PRICES.to_frame(), "Pick one column"),
        (PRICES[:0], "is empty"),
        (PRICES * np.nan, "has no values"),
        (PRICES.fillna(np.inf), "position 1.*not a finite number"),
        (PRICES.set_axis(INDEX[[0, 0, 1, 2]]), "position 0 and position 1 give two values"),
        (PRICES.set_axis(pd.date_range("2024-01-01", periods=4, freq="MS", tz="UTC")), "monthly means"),
    ],
)
def test_a_series_that_cannot_serve_says_why(series, cause):
    with pytest.raises(InputError, match=cause):
        from_pandas(series, "price", "prices")


def test_what_was_read_is_not_converted_again(read):
    series = read("time,ct/kWh", "2024-01-15T00:00Z,8")
    again = from_pandas(series, "price", "prices")
    assert (again.values.tolist(), again.currency) == ([80], "EUR")


def test_a_unit_in_the_name_of_a_series_is_not_trusted_for_converting():
    cents = PRICES.rename("price_ct_kwh")
    with pytest.raises(InputError, match="Rename it"):
        from_pandas(cents * 10, "price", "prices")
    assert read_series(cents, unit="ct/kWh").iloc[-1] == -40


def test_wrong_arguments_are_input_errors(write):
    path = write(*minutes(0))
    with pytest.raises(InputError, match="Did you mean 'Europe/Berlin'"):
        read_series(path, zone="Europe/Berlim")
    with pytest.raises(InputError, match="Did you mean 'price'"):
        read_series(path, quantity="prices")
    with pytest.raises(InputError, match="at least one file"):
        read_series([])
    with pytest.raises(InputError, match="a path, a list of paths or a pandas Series"):
        read_series([1.0, 2.0])
