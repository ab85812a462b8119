"""Publishers' layouts, rebuilt in a few rows with invented values."""

import numpy as np
import pytest

from cosim.series.reader import read_series
from tests.cosim.series.samples import rows, workbook

# Each is 2024-02-01, 00:00 to 02:00 in central Europe, with prices of 1.5 and 1,002.
EUROPEAN = {
    "SMARD (German)": [
        "\ufeffDatum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;Belgien [€/MWh]",
        "01.02.2024 00:00;01.02.2024 01:00;1,50;9,00",
        "01.02.2024 01:00;01.02.2024 02:00;1.002,00;-",
    ],
    "SMARD (German), old": [
        "Datum;Anfang;Ende;Polen [€/MWh];Deutschland/Luxemburg [€/MWh];DE/AT/LU [€/MWh]",
        "01.02.2024;00:00;01:00;9;-;1,5",
        "01.02.2024;01:00;02:00;9;1.002;-",
    ],
    "SMARD (English)": [
        "Date;Time of day;Germany/Luxembourg[€/MWh];France[€/MWh];Germany/Austria/Luxembourg[€/MWh]",
        "Feb 1, 2024;12:00 AM;-;9;1.5",
        "Feb 1, 2024;1:00 AM;1,002;9;-",
    ],
    "ENTSO-E, old": [
        '"MTU (CET/CEST)","Day-ahead Price [Currency/MWh]","Currency","BZN|DE-LU"',
        '"01.02.2024 00:00 - 01.02.2024 01:00","1.50","EUR"',
        '"01.02.2024 01:00 - 01.02.2024 02:00","1002.00","EUR"',
    ],
    "ENTSO-E, new": [
        '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"',
        '"31/01/2024 23:00:00 - 31/01/2024 23:15:00","BZN|DE-LU","Sequence Sequence 2","9","8"',
        '"31/01/2024 23:00:00 - 01/02/2024 00:00:00","BZN|DE-LU","Sequence Sequence 1","1.5","8"',
        '"01/02/2024 00:00:00 - 01/02/2024 01:00:00","BZN|DE-LU","Sequence Sequence 1","1002","8"',
    ],
    "Energy-Charts": [
        "Date (GMT+1),Day Ahead Auction (DE-LU)",
        ',"Price (EUR/MWh, EUR/tCO2)"',
        "2024-02-01T00:00+01:00,1.5",
        "2024-02-01T01:00+01:00,1002",
    ],
    "Energy-Charts, JSON": [
        '{"license_info": "CC BY", "unix_seconds": [1706742000, 1706745600],',
        '"price": [1.5, 1002], "unit": "EUR / MWh", "deprecated": false}',
    ],
    "Nord Pool, old": [
        "Elspot Prices in EUR/MWh;;",
        "Data was last updated 31-12-2024;;",
        ";Hours;SYS",
        "01-02-2024;00\xa0-\xa001;1,5",
        "01-02-2024;01\xa0-\xa002;1002",
    ],
    "Nord Pool, new": [
        "Delivery Start (CET);Delivery End (CET);GER Price (EUR)",
        "01.02.2024 00:00:00;01.02.2024 01:00:00;1.5",
        "01.02.2024 01:00:00;01.02.2024 02:00:00;1002",
    ],
    "netztransparenz": [
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh",
        "31.01.2024;23:00;UTC;00:00;UTC;0,150",
        "01.02.2024;00:00;UTC;01:00;UTC;100,200",
    ],
}


@pytest.mark.parametrize("name", EUROPEAN)
def test_european_prices_need_no_options(read, name):
    series = read(*EUROPEAN[name], quantity="price")
    assert rows(series) == {"01-31 23:00": 1.5, "02-01 00:00": 1002}
    assert (series.attrs["layout"], series.attrs["currency"]) == (name.partition(",")[0], "EUR")


def test_entsoe_workbook_with_a_column_for_each_auction(write):
    sheet = [
        ["Energy Prices"],
        ["01/02/2024 00:00 - 02/02/2024 00:00 (CET/CEST)"],
        [],
        ["MTU", "BZN|DE-LU", None],
        [None, "Sequence Sequence 2", "Sequence Sequence 1"],
        [None, "Day-ahead (EUR/MWh)", "Day-ahead (EUR/MWh)"],
        ["01/02/2024 00:00:00 - 01/02/2024 00:15:00", "9.00", "1.50"],
    ]
    series = read_series(write(workbook(Sheet=sheet)))
    assert (rows(series), series.attrs["unit"]) == ({"01-31 23:00": 1.5}, "EUR/MWh")


def test_entsoe_marks_the_zone_only_next_to_a_change(read):
    series = read(
        "MTU (CET/CEST),Day-ahead Price (EUR/MWh)",
        "27/10/2024 01:00:00 - 27/10/2024 02:00:00 (CEST),1",
        "27/10/2024 02:00:00 (CEST) - 27/10/2024 02:00:00 (CET),2",
        "27/10/2024 02:00:00 (CET) - 27/10/2024 03:00:00,3",
    )
    assert rows(series) == {"10-26 23:00": 1, "10-27 00:00": 2, "10-27 01:00": 3}


def test_a_misprinted_end_at_the_clock_change_is_mended_and_noted(read):
    series = read(
        "Datum von;Datum bis;Preis [€/MWh]",
        "31.03.2024 00:00;31.03.2024 01:00;1",
        "31.03.2024 01:00;30.03.2024 02:00;2",
        "31.03.2024 03:00;31.03.2024 04:00;3",
    )
    assert rows(series) == {"03-30 23:00": 1, "03-31 00:00": 2, "03-31 01:00": 3}
    assert "impossible" in series.attrs["notes"][0]


def test_a_zone_column_tells_the_autumn_hours_apart(read):
    series = read(
        "Datum;Zeitzone;von;bis;Einheit;reBAP unterdeckt;reBAP ueberdeckt",
        "27.10.2024;CEST;02:45;02:00;EUR/MWh;1,5;1,5",
        "27.10.2024;CET;02:00;02:15;EUR/MWh;2,5;2,5",
    )
    assert rows(series) == {"10-27 00:45": 1.5, "10-27 01:00": 2.5}


def test_offsets_that_make_rows_collide_yield_to_the_clock(read):
    times = ("02:00+01:00", "03:00+00:00", "04:00+01:00")
    series = read("Datum (MEZ),Preis", *(f"2024-02-01T{time},{n}" for n, time in enumerate(times)))
    assert rows(series) == {"02-01 01:00": 0, "02-01 02:00": 1, "02-01 03:00": 2}


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 3), ("2024-10-27", 5)])
def test_reserve_blocks_follow_the_local_clock(read, day, hours):
    lines = [f"{day};{day};{product};60" for product in ("POS_00_04", "POS_04_08", "NEG_00_04")]
    header = "DATE_FROM;DATE_TO;PRODUCT;GERMANY_AVERAGE_CAPACITY_PRICE_[EUR/MW]"
    series = read(header, *lines, where={"PRODUCT": "POS_*"}, quantity="capacity_price")
    assert series.tolist() == [60 / hours, 15]


def test_a_column_of_hours_gives_the_length_of_blocks(read):
    series = read("time_utc,hours,eur_mw_block", "2024-03-30T23:00Z,3,60", quantity="capacity_price")
    assert series.tolist() == [20]


def test_caiso_keeps_the_price_in_a_column_called_mw(read):
    interval = "2024-02-01T08:00:00-00:00,2024-02-01T09:00:00-00:00,2024-02-01,1"
    lines = [f"{interval},{node},{kind},{n}" for n, (node, kind) in enumerate([("A", "MCC"), ("A", "LMP")])]
    header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,LMP_TYPE,MW"
    series = read(header, *lines, where={"NODE": "A"}, quantity="price")
    assert (rows(series), series.attrs["currency"]) == ({"02-01 08:00": 1}, "USD")


def test_ercot_flags_the_repeated_hour(read):
    header = "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Settlement Point Price"
    series = read(header, "11/03/2024,2,1,Y,2", "11/03/2024,2,4,N,1")
    assert rows(series) == {"11-03 06:45": 1, "11-03 07:00": 2}
    hourly = ("11/03/2024,02:00,1,N", "11/03/2024,02:00,2,Y", "11/03/2024,03:00,3,N")
    series = read("DeliveryDate,HourEnding,SettlementPointPrice,DSTFlag", *hourly)
    assert rows(series) == {"11-03 06:00": 1, "11-03 07:00": 2, "11-03 08:00": 3}


def test_miso_has_hours_across_and_the_date_in_a_title(read):
    hours = range(1, 25)
    series = read(
        "Day Ahead Market ExPost LMPs",
        "07/01/2024",
        ",,,All Hours-Ending are Eastern Standard Time (EST)",
        "Node,Type,Value," + ",".join(f"HE {hour}" for hour in hours),
        "A.HUB,Hub,MCC" + ",.5" * 24,
        "A.HUB,Hub,LMP," + ",".join(map(str, hours)),
    )
    assert (series.tolist(), series.attrs["first_utc"]) == (list(hours), "2024-07-01T05:00:00Z")


@pytest.mark.parametrize(("first", "step"), [(0, 60), (5, 5)])
def test_nyiso_stamps_hours_by_their_start_and_five_minutes_by_their_end(read, first, step):
    times = np.datetime64("2024-02-01T00:00") + np.arange(first, 1440 + first, step)
    lines = [f"{time:%m/%d/%Y %H:%M},N.Y.C.,61761,30,2" for time in times.tolist()]
    series = read("Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)", *lines)
    assert (series.attrs["first_utc"], series.attrs["end_utc"]) == (
        "2024-02-01T05:00:00Z",
        "2024-02-02T05:00:00Z",
    )
