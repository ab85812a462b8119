"""Fuel prices from files: how they are read, what is paid, and what plans may know."""

import re

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.base.clock import HOUR, Clock, moment_of
from cosim.base.errors import InputError
from cosim.runs.runner import Job
from cosim.series.quotes import load_quotes
from cosim.series.source import SeriesSource
from markets.fuel import Fuel, FuelPrices
from markets.quoted_price import QuotedPrice
from tests.toys import TOY_STORE, series, small_worlds

ZONE = "Europe/Berlin"
WEEK = "date,gas\n2019-01-10,10\n2019-01-11,11\n2019-01-14,14\n2019-01-15,15\n"


def moment(text):
    return moment_of(pd.Timestamp(text).to_pydatetime(), ZONE)


def read(tmp_path, text, commodity="gas", **options):
    (tmp_path / "fuel.csv").write_text(text, encoding="utf-8")
    return load_quotes(SeriesSource(file=tmp_path / "fuel.csv", **options), commodity, ZONE)


def price(quotes, start, end, fill_gaps=None):
    return QuotedPrice(
        "fuel.gas_price", quotes, 1.0, Clock(moment(start), moment(end), HOUR, ZONE), fill_gaps
    )


def test_a_quote_is_paid_on_its_day_and_over_the_weekend_but_known_only_after_its_day(tmp_path):
    gas = price(read(tmp_path, WEEK), "2019-01-11", "2019-01-17")
    assert gas.paid.values.tolist() == [11] * 72 + [14] * 24 + [15] * 48
    gates = ("2019-01-11 12:00", "2019-01-12 12:00", "2019-01-14 12:00", "2019-01-15 12:00")
    assert [gas.last(moment(gate)) for gate in gates] == [10, 11, 11, 14]


def test_hourly_prices_given_for_gas_are_questioned_and_daily_ones_are_not(tmp_path):
    power = series([20, 100] * 24, "2019-01-11")
    power.rename("price_eur_mwh").to_csv(tmp_path / "power.csv", index_label="time")
    result = cosim.plan(
        "huntorf", prices=power, overrides=TOY_STORE | {"fuel.gas_price": tmp_path / "power.csv"}
    )
    assert any(re.match("fuel.gas_price: .*60 minutes.*power prices", each.text) for each in result.cautions)
    assert not read(tmp_path, WEEK).notes


def test_days_follow_the_clock_change(tmp_path):
    gas = price(
        read(tmp_path, "date,gas\n2019-03-30,1\n2019-03-31,2\n2019-04-01,3"), "2019-03-30", "2019-04-02"
    )
    assert gas.paid.values.tolist() == [1] * 24 + [2] * 23 + [3] * 24


def test_a_longer_gap_is_an_error_inside_the_period_only_and_can_be_filled(tmp_path):
    quotes = read(tmp_path, WEEK + "2019-01-16,\n2019-01-25,25\n")
    with pytest.raises(InputError, match=r"fuel.csv: has no quote from 2019-01-16 to 2019-01-24.*fill_gaps"):
        price(quotes, "2019-01-14", "2019-01-26")
    with pytest.raises(InputError, match="has quotes from 2019-01-10 to 2019-01-25, but the run needs"):
        price(quotes, "2019-01-25", "2019-02-05")
    assert price(quotes, "2019-01-10", "2019-01-16").paid.filled.size == 0
    line = price(quotes, "2019-01-14", "2019-01-26", "linear")
    assert (line.paid.filled.size, line.at(moment("2019-01-20 07:00"))) == (9, 20)
    assert line.last(moment("2019-01-24 12:00")) == 15, "a line to the next quote would give that away"


@pytest.mark.parametrize(
    ("header", "commodity", "value", "currency"),
    [
        ("gas_eur_mwh", "gas", 10, "EUR"),
        ("Gas (ct/kWh)", "gas", 100, "EUR"),
        ("NBP (p/therm)", "gas", 0.10 / 0.0293071, "GBP"),
        ("Price GBp/th", "gas", 0.10 / 0.0293071, "GBP"),
        ("Henry Hub (USD/MMBtu)", "gas", 10 * 3.41214, "USD"),
        ("Henry Hub Spot Price (Dollars per Million Btu)", "gas", 10 * 3.41214, "USD"),
        ("Price [AUD/GJ]", "gas", 36, "AUD"),
        ("co2_eur_t", "co2", 10, "EUR"),
        ("EUA (€/tCO2)", "co2", 10, "EUR"),
        ("RGGI (USD/short ton)", "co2", 11.0231, "USD"),
        ("Price", "co2", 10, None),
    ],
)
def test_units_are_converted(tmp_path, header, commodity, value, currency):
    quotes = read(tmp_path, f"date,{header}\n2019-01-14,10\n2019-01-15,10\n", commodity)
    assert (quotes.values[0], quotes.currency) == (pytest.approx(value, rel=1e-5), currency)


@pytest.mark.parametrize(
    ("header", "commodity"),
    [
        ("EUR/t", "gas"),
        ("EUR/MWh", "co2"),
        ("Price (EUR/m3)", "gas"),
        ("usd_mcf", "gas"),
        ("USD/1000 m³", "gas"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_asked_for(tmp_path, header, commodity):
    text = f"date,{header}\n2019-01-14,10\n2019-01-15,10\n"
    with pytest.raises(InputError, match=r"cannot be converted.*'unit'"):
        read(tmp_path, text, commodity)
    assert read(tmp_path, text, "gas", unit="EUR/GJ").values[0] == pytest.approx(36)


@pytest.mark.parametrize(
    "rows",
    [
        "2019-01-13T23:00Z,14\n2019-01-14T23:00Z,15",
        "2019-01-15 17:30,15\n2019-01-14 17:35,14",
        "14.01.2019,14\n15.01.2019,15\n15.01.2019,15",
    ],
)
def test_each_way_to_write_a_day_gives_that_day(tmp_path, rows):
    quotes = read(tmp_path, f"date,gas\n{rows}")
    assert quotes.starts.tolist() == [moment("2019-01-14"), moment("2019-01-15")]
    assert quotes.values.tolist() == [14, 15]


def test_money_that_is_not_understood_is_asked_for_and_a_bare_dollar_is_noted(tmp_path):
    for header in ("Price (zorks/therm)", "Price (0.01 EUR/kWh)", "Price (cents)"):
        with pytest.raises(InputError, match="--unit"):
            read(tmp_path, f"date,{header}\n2024-01-15,10")
    assert "taken for USD" in " ".join(read(tmp_path, "date,Price ($/GJ)\n2024-01-15,10").notes)
    assert read(tmp_path, "date,Price (GBp/therm)\n2024-01-15,100").values == pytest.approx(
        [34.1214], abs=1e-4
    )


def test_two_quotes_for_a_day_and_the_other_commodity_s_column_are_refused(tmp_path):
    with pytest.raises(InputError, match="two quotes for 2019-01-15, 15 and 16"):
        read(tmp_path, WEEK + "2019-01-15,16")
    with pytest.raises(InputError, match="which column has the price of CO2"):
        read(tmp_path, WEEK, "co2")


def test_the_real_files_read_without_options(data):
    both = SeriesSource(file=data / "fuel/gas_co2_daily.csv")
    gas, co2 = (load_quotes(both, commodity, ZONE) for commodity in ("gas", "co2"))
    in_2022 = [
        each.values[(each.starts >= moment("2022")) & (each.starts < moment("2023"))] for each in (gas, co2)
    ]
    assert [each.mean() for each in in_2022] == pytest.approx([133.34, 81.16], abs=0.005)
    ttf = load_quotes(SeriesSource(file=data / "fuel/ttf_as_downloaded.csv"), "gas", ZONE)
    assert (ttf.starts[-1], ttf.values[-1]) == (moment("2026-07-03"), 44.25)
    for each in (gas, co2):
        assert price(each, "2015-01-01", "2025-01-01").lacks_start(moment("2014-12-31 12:00"))


def test_a_table_of_numbers_books_by_itself():
    fuel = FuelPrices.of(Fuel(gas_price=20, co2_price=25))
    assert fuel.expected_cost_per_mwh(0) == 25
    assert fuel.cash(7, 10.0) == [(7, "gas", -10, 20), (7, "co2", -2, 25)]
    assert [term.price for term in fuel.revenue_terms(0, {})] == [20, 25]


@pytest.fixture(params=["merchant", "hybrid", "multi-energy", "nodal"])
def world(request, tmp_path):
    return small_worlds(tmp_path)[request.param]


def daily(seed=0):
    days = pd.date_range("2019-01-07", "2019-01-20")
    return pd.Series(np.random.default_rng(seed).uniform(2, 9, len(days)).round(2), days)


@pytest.mark.parametrize("command", [cosim.run, cosim.plan])
def test_gas_is_paid_at_the_price_of_the_day_on_which_it_is_burnt(world, command):
    scenario, overrides = world
    quotes = {"gas": daily(1), "co2": daily(2)}
    result = command(
        scenario, overrides=overrides | {f"fuel.{name}_price": each for name, each in quotes.items()}
    )
    for account, each in quotes.items():
        entries = result.ledger[result.ledger["account"] == account]
        days = entries["time_utc"].dt.tz_convert(result.summary["zone"]).dt.tz_localize(None).dt.normalize()
        assert days.nunique() > 1
        assert entries["price"].tolist() == each[days].tolist()
    assert result.summary["balance_error"]["cash"] < 1e-8


def test_a_plan_sees_the_quote_of_the_day_before_its_gate_and_no_later_one(world):
    """The last day is the 15th, whose gate is on the 14th."""
    scenario, overrides = world

    def sold(dear_from):
        gas = daily().mask(daily().index >= dear_from, 900.0)
        return cosim.run(scenario, overrides=overrides | {"fuel.gas_price": gas}).timeseries["scheduled_mw"]

    usual = sold("2019-02-01")
    assert sold("2019-01-14").tolist() == usual.tolist()
    assert sold("2019-01-13").tolist() != usual.tolist()


def test_a_single_plan_knows_the_quotes_to_come(tmp_path):
    scenario, overrides = small_worlds(tmp_path)["merchant"]
    gas = daily().mask(daily().index == "2019-01-15", 900.0)
    burnt = cosim.plan(scenario, overrides=overrides | {"fuel.gas_price": gas}).timeseries["gas_mw"]
    assert burnt[:24].sum() > 0 == burnt[24:].sum()


def test_the_heat_store_is_sized_on_the_quotes(tmp_path):
    scenario, overrides = small_worlds(tmp_path)["multi-energy"]
    overrides |= {"fuel.gas_price": daily(), "sizing.typical_days": 2}
    ledger = cosim.size(scenario, overrides=overrides).ledger
    assert set(ledger.loc[ledger["account"] == "gas", "price"]) == set(daily()["2019-01-14":"2019-01-15"])


def test_what_a_fuel_file_leaves_open_is_a_caution_until_it_is_set(tmp_path):
    (tmp_path / "gas.csv").write_text(WEEK)
    period = {"time.start": "2019-01-10", "time.end": "2019-01-12", "fuel.gas_price": tmp_path / "gas.csv"}
    settled = {"time.start": "2019-01-15", "time.end": "2019-01-16", "fuel.gas_price.unit": "EUR/MWh"}
    open_, closed = (
        Job.of("huntorf", period | more)
        for more in ({}, settled | {"fuel.gas_price.heating_value": "higher"})
    )
    kinds = [{each.kind for each in job.cautions("run")} for job in (open_, closed)]
    assert kinds[0] - kinds[1] == {"fuel_unit", "heating_value", "first_fuel_quote"}
    assert closed.world.setup.fuel.cash(moment("2019-01-15"), 1.0)[0][3] == pytest.approx(15 * 1.11)
