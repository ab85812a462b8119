"""Real downloads, which are not part of the project, against the readings listed beside them."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

from cosim.series.reader import load_series, read_series
from cosim.series.source import SeriesSource

DATA = Path(os.environ.get("COSIM_DATA") or Path(__file__).parents[4] / "shared" / "data")
INDEX = DATA / "exports" / "INDEX.csv"
pytestmark = pytest.mark.skipif(
    not INDEX.exists(), reason="the real data is absent; COSIM_DATA names its folder"
)

# Files that hold several series. All others are read without options.
OPTIONS = {
    "caiso/prc_lmp_dam_2019-11.csv": {"where": {"NODE": "NP15SLAK_5_N001"}},
    "ember/monthly.csv": {"where": {"Country": "Germany"}},
    "ercot/rtm_2010.xlsx": {"where": {"Name": "HB_NORTH"}},
    "miso/20230101_da_expost_lmp.csv": {"where": {"Node": "INDIANA.HUB"}},
    "netztransparenz/mfrr_activated_2024.csv": {"column": "Deutschland (Positiv)"},
    "nordpool/elspot_2019.csv": {"column": "DE-LU"},
    "nyiso/20170312damlbmp_zone.csv": {"where": {"Name": "N.Y.C."}},
    "regelleistung/afrr_capacity_overview_2024.xlsx": {
        "column": "GERMANY_AVERAGE",
        "where": {"PRODUCT": "POS_*"},
    },
    "regelleistung/mfrr_activated_2019-11-18_24.CSV": {"column": "BETR. POS"},
    "smard/de_afrr_2019.xlsx": {"column": "Leistungspreis (+)"},
    "spp/spp_da_20220313.csv": {"where": {"Settlement Location": "SPPNORTH_HUB"}},
    "aemo/mms_tradingprice_202110.zip": {"where": {"REGIONID": "SA1"}},
    "nyiso/real_time_2016-02-18.csv": {"where": {"Name": "N.Y.C."}},
}
# This extract holds five days of a month. The list counts its rows, and the reader also the gap between them.
WITH_GAPS = {"aemo/mms_tradingprice_202110.zip": {"intervals": str(31 * 288)}}
LISTED = [
    listed | WITH_GAPS.get(listed["path"], {})
    for index in sorted(INDEX.parent.glob("INDEX*.csv"))
    for listed in csv.DictReader(index.read_text(encoding="utf-8").splitlines())
]


def load(name, quantity, **options):
    return load_series(SeriesSource(file=DATA / name, **options), quantity)


@pytest.mark.parametrize("listed", LISTED, ids=lambda listed: listed["path"])
def test_an_export_reads_as_listed(listed):
    facts = read_series(INDEX.parent / listed["path"], **OPTIONS.get(listed["path"], {})).attrs
    for name in ("intervals", "values", "first_utc", "last_utc"):
        assert str(facts[name]) == listed[name]
    assert round(facts["mean"], len(listed["mean"].partition(".")[2])) == float(listed["mean"])
    steps = "monthly" if facts["step_min"] == "monthly" else "/".join(map(str, facts["steps_min"]))
    assert steps == listed["step_min"]


@pytest.mark.parametrize(
    ("export", "year"),
    [
        ("smard/de_new_2024_quarterhour.csv", 2024),
        ("smard/en_old_2018.csv", 2018),
        ("entsoe/old_cet_de_2016.csv", 2016),
    ],
)
def test_an_export_agrees_hour_by_hour_with_the_plain_prices(export, year):
    exported, plain = load(f"exports/{export}", "price"), load(f"prices/de_{year}.csv", "price")
    np.testing.assert_array_equal(exported.edges, plain.edges)
    np.testing.assert_array_equal(exported.values, plain.values.round(2))  # published in whole cents


def test_block_prices_become_prices_per_hour():
    options = {"column": "capacity_mean_eur_mw_block", "where": {"direction": "up"}}
    blocks = load("balancing/de_mfrr_auction_2019_4h.csv", "any", **options)
    hourly = load("balancing/de_mfrr_auction_2019_4h.csv", "capacity_price", **options)
    hours = np.diff(hourly.edges) / 3600
    assert (set(hours), hours.sum()) == ({3, 4, 5}, 8760)
    np.testing.assert_allclose(hourly.values * hours, blocks.values)


def test_wind_in_five_minutes():
    wind = load("wind/wind_real_time_2020.csv", "power", column="317_WIND_1", zone="UTC")
    assert (wind.step_s, np.isfinite(wind.values).sum()) == (300, 366 * 288)
