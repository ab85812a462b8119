"""The one basis of the manual's findings: real prices with all earlier ones as history, and daily fuel quotes."""

from pathlib import Path

from timing import DATA

import cosim

FOLDER = Path("runs/findings")
"""Valuations and studies are kept here, with their reports."""
QUOTES = DATA / "fuel/gas_co2_daily.csv"
FUEL = {
    "fuel.gas_price": {"file": QUOTES, "column": "gas_eur_mwh", "heating_value": "higher"},
    "fuel.co2_price": {"file": QUOTES, "column": "co2_eur_t"},
}
PERFECT = {"forecast.model": "perfect"}
REAL_TIME, HOUSTON = "markets.real_time.prices", "hb_houston_usd_per_mwh"
TEXAS_FILE = DATA / "ercot/real_time_15min_2021_2026.csv.gz"


def period(first, last=None):
    return {"engine": "simpy", "time.start": f"{first}-01-01", "time.end": f"{(last or first) + 1}-01-01"}


def germany(first, last=None):
    files = [DATA / f"prices/de_{year}.csv" for year in range(2015, (last or first) + 1)]
    return period(first, last) | {"markets.day_ahead.prices": files}


def intraday(year, key, column):
    files = [DATA / f"intraday/de_{each}_15min.csv" for each in range(2019, year + 1)]
    return {f"markets.intraday.{key}.prices": {"file": files, "column": column}}


def houston(year):
    day_ahead = {"file": DATA / "ercot/day_ahead_2024_2025.csv", "column": HOUSTON}
    return period(year) | {
        REAL_TIME: {"file": TEXAS_FILE, "column": HOUSTON},
        "markets.day_ahead.prices": day_ahead,
    }


def new_south_wales(first, last=None):
    return period(first, last) | {REAL_TIME: DATA / "nem/nsw1_5min_2024_2026.csv.gz"}


def valued(name, scenario, overrides):
    return cosim.value(scenario, overrides=overrides, workers=1, out=FOLDER / name)


def millions(*amounts):
    return [f"{each / 1e6:.2f}" for each in amounts]


def percent(share, form=".0f"):
    return f"{100 * share:{form}} %"


def undelivered(summary):
    return percent(summary["undelivered_mwh"] / summary["scheduled_mwh"], ".1f")
