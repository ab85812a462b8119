"""What a file leaves unsaid: interval ends, its zone, which auction it holds, and what a price is for."""

import json
import re

import pandas as pd
import pytest

from cosim.base.errors import InputError
from cosim.series.reader import read_series
from tests.cosim.series.samples import entsoe_document, entsoe_series, rows

NYISO = "Time Stamp,Name,PTID,LBMP ($/MWHr)"
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def notes(series):
    return " ".join(series.attrs["notes"])


def stamped(first, count, step="5min", form="%m/%d/%Y %H:%M:%S"):
    return pd.date_range(first, periods=count, freq=step).strftime(form)


@pytest.mark.parametrize(("first", "count"), [("00:05", 288), ("00:05", 150), ("00:05", 2), ("13:35", 9)])
def test_new_yorks_real_time_stamps_are_ends_however_the_day_is_cut(read, first, count):
    series = read(NYISO, *(f"{time},WEST,1,20" for time in stamped(f"2024-01-15 {first}", count)))
    start = pd.Timestamp(f"2024-01-15 {first}", tz="America/New_York") - pd.Timedelta(minutes=5)
    assert (series.index[0], len(series)) == (start, count)
    assert "taken for USD" not in notes(series)


def test_new_yorks_day_ahead_stamps_are_starts(read):
    series = read(NYISO, *(f"{time},WEST,1,20" for time in stamped("2024-01-15 01:00", 5, "h")))
    assert series.attrs["first_utc"] == "2024-01-15T06:00:00Z"


@pytest.mark.parametrize("suffix", ["", "+01:00"])
@pytest.mark.parametrize(("first", "count"), [("00:05", 150), ("00:05", 3), ("23:05", 12)])
def test_stamps_that_look_like_ends_in_an_unknown_layout_are_noted(read, suffix, first, count):
    times = stamped(f"2024-01-15 {first}", count, form=f"%Y-%m-%dT%H:%M{suffix}")
    lines = ["time,price", *(f"{time},1" for time in times)]
    as_starts, as_ends = (read(*lines, zone="Europe/Berlin", stamps=stamps) for stamps in (None, "end"))
    assert "'stamps'" in notes(as_starts)
    assert "'stamps'" not in notes(as_ends)
    assert as_starts.index[0] - as_ends.index[0] == pd.Timedelta(minutes=5)


def test_a_reserve_price_without_a_unit_is_for_its_settlement_period(read):
    series = entsoe_series({1: 10.41}, resolution="PT15M", end="2024-01-15T01:00Z")
    series = series.replace("<price_Measure_Unit.name>MWH</price_Measure_Unit.name>", "")
    document = entsoe_document("<type>A81</type>", series.replace("price.amount", "procurement_Price.amount"))
    prices = read(document, quantity="capacity_price")
    assert prices.tolist() == pytest.approx([41.64] * 4)
    assert "settlement period" in notes(prices)
    assert read(document, quantity="capacity_price", unit="EUR/MW/h").iloc[0] == 10.41
    with pytest.raises(InputError, match="a price per MWh is needed"):
        read(document, quantity="price")


@pytest.mark.parametrize(
    ("tag", "label", "value"),
    [(SEQUENCE, "sequence", "2"), ("contract_MarketAgreement.type", "contract", "A07")],
)
def test_a_document_with_only_another_auction_says_so(read, tag, label, value):
    document = entsoe_document(entsoe_series({1: 5}, extra=f"<{tag}>{value}</{tag}>"))
    assert f"{label} '{value}'" in notes(read(document, quantity="price"))
    assert "not the day-ahead auction" in notes(read(document, quantity="price"))
    assert not notes(read(document, quantity="price", where={label: value}))


def test_german_quarter_hours_before_the_coupled_auction_had_them_are_another_auction(read):
    area = "<in_Domain.mRID>10Y1001A1001A82H</in_Domain.mRID>"
    document = entsoe_document(entsoe_series({1: 5}, resolution="PT15M", extra=area))
    assert "not the day-ahead auction" in notes(read(document))
    assert not notes(read(document.replace("2024-", "2026-")))


@pytest.mark.parametrize("column", ["Sequence 2 (EUR/MWh)", "Intraday Price (EUR/MWh)", "EXAA (EUR/MWh)"])
def test_a_table_with_only_another_auction_says_so(read, column):
    lines = (f"MTU (UTC),{column}", "15/01/2024 00:00 - 15/01/2024 01:00,5")
    assert "not the day-ahead auction" in notes(read(*lines))
    assert not notes(read(*lines, column=column))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("utc_timestamp,local_timestamp", "{utc:%Y-%m-%dT%H:%M:%SZ}", "{local:%Y-%m-%dT%H:%M:%S%z}"),
        ("local_timestamp,utc_timestamp", "{local:%Y-%m-%d %H:%M}", "{utc:%Y-%m-%d %H:%M}"),
        ("unix_time,time", "{unix}", "{local:%Y-%m-%dT%H:%M%z}"),
        ("time_cet,time_eet", "{local:%Y-%m-%d %H:%M}", "{east:%Y-%m-%d %H:%M}"),
        ("local time,GMTIntervalEnd", "{local:%Y-%m-%d %H:%M}", "{end:%Y-%m-%d %H:%M}"),
    ],
)
def test_the_same_instants_in_two_columns_need_no_question(read, header, first, second):
    times = pd.date_range("2024-10-26 22:00Z", periods=6, freq="h")
    lines = [
        f"{first},{second},{number}".format(
            utc=utc,
            unix=int(utc.timestamp()),
            local=utc.tz_convert("Europe/Berlin"),
            east=utc.tz_convert("Europe/Helsinki"),
            end=utc + pd.Timedelta(hours=1),
        )
        for number, utc in enumerate(times)
    ]
    assert read(f"{header},price", *lines).to_dict() == dict(zip(times, range(6), strict=True))


def test_two_columns_of_other_instants_are_still_a_question(read):
    with pytest.raises(InputError, match="--time-column"):
        read("a_time,b_time,price", "2024-01-15T00:00Z,2024-01-15T00:00+01:00,1")


@pytest.mark.parametrize("name", ["GMTIntervalEnd", "UTCIntervalEnd", "intervalendutc", "GMTINTERVALEND"])
def test_the_headers_utc_wins_over_the_option(read, name):
    series = read(f"{name},price", "2024-01-15 07:00,1", "2024-01-15 08:00,2", zone="America/Chicago")
    assert rows(series) == {"01-15 06:00": 1, "01-15 07:00": 2}
    assert "America/Chicago is not used" in notes(series)


@pytest.mark.parametrize("name", ["Time (EST)", "Time (Pacific Time)", "Time (JST)", "Time (AEST)"])
def test_an_option_that_contradicts_the_header_is_refused(read, name):
    with pytest.raises(InputError, match="America/Chicago"):
        read(f"{name},price", "2024-01-15 07:00,1", zone="America/Chicago")


def test_an_option_that_overrides_the_publishers_zone_is_noted(read):
    lines = ("REGION,SETTLEMENTDATE,RRP", "SA1,2024/01/15 00:05:00,1", "SA1,2024/01/15 00:10:00,2")
    assert "Etc/GMT-10" in notes(read(*lines, zone="Australia/Sydney"))


MMS = (
    "C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2024/01/15,00:10:06,0000001,,0000001",
    "I,DISPATCH,CASE_SOLUTION,2,SETTLEMENTDATE,TOTALOBJECTIVE",
    'D,DISPATCH,CASE_SOLUTION,2,"2024/01/15 00:05:00",77',
    "I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,INTERVENTION,RRP,LASTCHANGED,RAISEREGRRP",
    'D,DISPATCH,PRICE,5,"2024/01/15 00:05:00",SA1,0,1,"2024/01/15 00:00:04",9',
    'D,DISPATCH,PRICE,5,"2024/01/15 00:05:00",SA1,1,8,"2024/01/15 00:00:04",9',
    'D,DISPATCH,PRICE,5,"2024/01/15 00:05:00",VIC1,0,7,"2024/01/15 00:00:04",9',
    'D,DISPATCH,PRICE,5,"2024/01/15 00:10:00",SA1,0,2,"2024/01/15 00:05:03",9',
    'C,"END OF REPORT",9',
)
SPP = (
    "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC",
    "03/10/2024 01:00:00,03/10/2024 07:00:00,HUB,H,1,0.1,0.2,0.7",
    "03/10/2024 01:00:00,03/10/2024 07:00:00,OTHER,O,5,0.1,0.2,4.7",
    "03/10/2024 03:00:00,03/10/2024 08:00:00,HUB,H,2,0.1,0.2,1.7",
)
HOURS = [
    {"deliveryStart": f"2024-01-15T0{hour}:00:00Z", "deliveryEnd": f"2024-01-15T0{hour + 1}:00:00Z"}
    for hour in range(2)
]
BLOCKS = [{"blockName": "Peak", "blockStart": "2024-01-15T07:00:00Z", "averagePrice": 9}]
BY_AREA = [
    {"deliveryArea": area, "unit": "SEK/MWh", "averagePrice": 9, "blockPrices": BLOCKS, "prices": prices}
    | {"deliveryDateCET": "2024-01-15"}
    for area, scale in (("SE4", 1), ("SE3", 5))
    for prices in [[hour | {"price": scale * number} for number, hour in enumerate(HOURS, 1)]]
]
BY_HOUR = {
    "currency": "NOK",
    "multiAreaEntries": [hour | {"entryPerArea": {"NO1": n, "NO2": 7}} for n, hour in enumerate(HOURS, 1)],
    "areaAverages": [{"areaCode": "NO1", "price": 1.5}, {"areaCode": "NO2", "price": 7}],
}
BY_DAY = {"today": [HOURS[0] | {"price_eur_mwh": 1}], "tomorrow": [HOURS[1] | {"price_eur_mwh": 2}]}
JEPX = "受渡日,時刻コード,約定総量(kWh),システムプライス(円/kWh),エリアプライス東京(円/kWh)"
ALBERTA = ("Pool Price", '""', "Date (HE),Price ($),30Ravg ($),AIL Demand (MW)")


def alberta(*stamps):
    return (*ALBERTA, *(f'"{stamp}","{number}","50","9000"' for number, stamp in enumerate(stamps, 1)))


@pytest.mark.parametrize(
    ("lines", "currency", "times"),
    [
        (MMS, "AUD", ("01-14 14:00", "01-14 14:05")),
        (SPP, "USD", ("03-10 06:00", "03-10 07:00")),
        ([json.dumps(BY_AREA)], "SEK", ("01-15 00:00", "01-15 01:00")),
        ([json.dumps(BY_HOUR)], "NOK", ("01-15 00:00", "01-15 01:00")),
        ([json.dumps({"data": BY_DAY})], "EUR", ("01-15 00:00", "01-15 01:00")),
        (['{"series": [[1705276800000, 1], [1705280400000, 2]]}'], None, ("01-15 00:00", "01-15 01:00")),
        (alberta("03/10/2024 01", "03/10/2024 03"), "CAD", ("03-10 07:00", "03-10 08:00")),
        (alberta("11/03/2024 02", "11/03/2024 02*"), "CAD", ("11-03 07:00", "11-03 08:00")),
        (
            ("HourDK;SpotPriceDKK", "2024-01-15 01:00;1,0", "2024-01-15 02:00;2,0"),
            "DKK",
            ("01-15 00:00", "01-15 01:00"),
        ),
        (
            [f"{JEPX}\n2024/1/15,1,9,0.001,5\n2024/1/15,2,9,0.002,5".encode("cp932")],
            "JPY",
            ("01-14 15:00", "01-14 15:30"),
        ),
    ],
    ids=["AEMO", "SPP", "areas", "entries", "days", "pairs", "spring", "autumn", "Energinet", "JEPX"],
)
def test_following_the_advice_leads_to_the_right_values(write, lines, currency, times):
    """Only a choice among series is ever asked for, and the first one offered holds 1 and 2."""
    path, options = write(*lines), {}
    try:
        read_series(path, quantity="price")
    except InputError as error:
        if offer := re.search(r"--where\): (.+?) = '(.+?)'", str(error)):
            options = {"where": {offer[1]: offer[2]}}
        else:
            options = {"column": re.search(r"--column\): '(.+?)'", str(error))[1]}
    series = read_series(path, quantity="price", **options)
    assert (rows(series), series.attrs["currency"]) == (dict(zip(times, (1, 2), strict=True)), currency)


def test_the_local_column_of_spp_gives_the_same(read):
    options = {"where": {"Pnode": "H"}}
    assert rows(read(*SPP, time_column="Interval", **options)) == rows(read(*SPP, **options))


def test_alberta_across_both_changes_of_the_clock(read):
    days = ("03/10/2024 01", "03/10/2024 03", "11/03/2024 02", "11/03/2024 02*", "11/03/2024 24")
    assert list(rows(read(*alberta(*days)).dropna())) == [
        *("03-10 07:00", "03-10 08:00", "11-03 07:00", "11-03 08:00", "11-04 06:00")
    ]


def test_another_table_of_a_report_is_chosen_like_a_sheet(read):
    assert read(*MMS, sheet="CASE_SOLUTION", zone="UTC").tolist() == [77]
    with pytest.raises(InputError, match="Did you mean 'PRICE'"):
        read(*MMS, sheet="PRICES")


@pytest.mark.parametrize(
    ("day", "count", "first"), [("2024;03;31", 23, "03-30"), ("2026;01;15", 96, "01-14")]
)
@pytest.mark.parametrize(("title", "price"), [("MARGINALPDBC;", 2.5), ("MARGINALPDBCPT;", 1.5)])
def test_omie_has_no_header(read, day, count, first, title, price):
    series = read(title, *(f"{day};{period};1.5;2.5;" for period in range(1, count + 1)), "*")
    assert (series.tolist(), series.attrs["unit"]) == ([price] * count, "EUR/MWh")
    assert next(iter(rows(series))) == f"{first} 23:00"


@pytest.mark.parametrize(
    ("header", "encoding", "currency"),
    [
        ("Дата и время,Цена на электроэнергию (руб./МВт·ч)", "cp1251", "RUB"),  # noqa: RUF001
        ("时间,日前电价(元/MWh)", "gbk", "CNY"),
    ],
)
def test_the_code_page_of_another_script_is_detected_and_noted(read, header, encoding, currency):
    series = read(f"{header}\n2024-01-15T00:00Z,10".encode(encoding), quantity="price")
    assert (series.tolist(), series.attrs["currency"]) == ([10], currency)
    assert "code page" in notes(series)


@pytest.mark.parametrize(
    ("opening", "item", "count", "closing", "reason"),
    [
        ("[", "{},", 31_000_000, "{}]", "3,000,000 rows"),
        ('{"price": [', "0,", 3_000_001, "0]}", "3,000,000 rows"),
        ("[", '"a",', 3_000_001, '"a"]', "3,000,000 rows"),
        ("[{", '"a":1,', 5_001, '"a":1}]', "5,000 columns"),
        ("[", "1234567.5,", 10_100_000, "1]", "100 MB for XML and JSON"),
    ],
)
def test_json_past_a_limit_is_refused_unparsed(read, monkeypatch, opening, item, count, closing, reason):
    monkeypatch.delattr(json, "loads")
    with pytest.raises(InputError, match=reason):
        read(opening.encode() + item.encode() * count + closing.encode())


def test_brackets_and_commas_in_json_texts_do_not_count(read):
    remark = '\\"' + "{," * 3_000_001
    assert read(f'{{"remark": "{remark}", "time": ["2024-01-15T00:00Z"], "price": [1]}}').tolist() == [1]
