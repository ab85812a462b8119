"""Inherited costs have a currency."""

import re

import pandas as pd
import pytest

import cosim
from cosim.base import plugins
from cosim.base.errors import InputError
from cosim.base.settings import IN_MONEY
from cosim.runs.loading import load_scenario
from cosim.runs.runner import Job
from cosim.scenario.validation import table_type

DAYS = {"time.start": "2019-01-14", "time.end": "2019-01-16", "engine": "simpy"}
IN_DKK = {"currency": "DKK", "exchange_rate": 8}


def prices(tmp_path, header, factor=1):
    times = pd.date_range("2019-01-13T23:00Z", periods=48, freq="h")
    path = tmp_path / f"prices-{factor}.csv"
    pd.DataFrame({"time": times, header: [factor * (5 if t.hour < 16 else 150) for t in times]}).to_csv(
        path, index=False
    )
    return path


def cautions(scenario, overrides, prices=None):
    return dict(Job.of(scenario, overrides, prices).cautions("run"))


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        ("huntorf-reserve", {"plant.variant": "CP+RH"}),
        ("multi-energy", {"time.end": "2019-01-15"}),
        ("industrial", {"time.end": "2019-01-14T06:00"}),
    ],
)
def test_in_a_smaller_currency_all_money_grows_by_the_rate_and_nothing_else_changes(scenario, overrides):
    euros, crowns = (cosim.run(scenario, overrides=DAYS | overrides | more).summary for more in ({}, IN_DKK))
    assert euros["profit"]
    assert crowns["cash"] == pytest.approx({name: 8 * each for name, each in euros["cash"].items()}, rel=1e-6)


def test_the_offers_of_a_bundled_power_system_are_converted():
    pytest.importorskip("pandapower")
    dollars, crowns = (Job.of("rts24", more).world.setup.system.machines for more in ({}, IN_DKK))
    for one, other in zip(dollars, crowns, strict=True):
        expected = [8 * each for each in (*one.costs_per_h, one.start_cost, *one.reserve_prices)]
        assert [*other.costs_per_h, other.start_cost, *other.reserve_prices] == pytest.approx(expected)


def test_every_setting_that_is_named_like_money_is_marked_as_money():
    def unmarked(schema):
        for name, field in schema.model_fields.items():
            marked = IN_MONEY in field.metadata or repr(IN_MONEY) in repr(field.annotation)
            if inner := table_type(field.annotation):
                yield from unmarked(inner)
            elif (
                re.search("cost|price|spread|levy|penalty|invest|surcharge|_offer$|_margin$", name)
                and not marked
            ):
                yield name

    found = {
        name for world in plugins.names("worlds") for name in unmarked(plugins.find("worlds", world).Settings)
    }
    assert found <= {"cost_segments", "synthetic_price_swing", "wind_margin"}, "these are counts or shares"


def test_the_user_s_own_figures_are_not_converted(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "huntorf-sizing"\nexchange_rate = 8\nfuel.co2_price = 25')
    scenario = load_scenario(
        tmp_path / "mine.toml", {"finance.investment": 100, "plant.expander.start_cost": 7}
    )
    bundled = load_scenario("huntorf-sizing")
    assert (scenario.fuel.gas_price, scenario.fuel.co2_price, scenario.markets.real_time.spread) == (
        160,
        25,
        160,
    )
    assert (scenario.finance.investment, scenario.plant.expander.start_cost) == (100, 7)
    assert scenario.sizing.cavern_m3.annual_cost == 8 * bundled.sizing.cavern_m3.annual_cost
    (tmp_path / "euros.toml").write_text('extends = "huntorf"\ncurrency = "EUR"\nfinance.investment = 100')
    assert load_scenario(tmp_path / "euros.toml", IN_DKK).finance.investment == 800


def test_crowns_beside_euros_are_a_caution_and_a_stored_scenario_is_converted_once(tmp_path):
    euros = cosim.run("huntorf", prices=prices(tmp_path, "EUR/MWh"), overrides=DAYS)
    mixed = cosim.run(
        "huntorf", prices=prices(tmp_path, "DKK/MWh", 8), overrides=DAYS, out=tmp_path / "mixed"
    )
    assert "currency" not in dict(euros.cautions)
    assert "Set exchange_rate to the DKK for one EUR" in dict(mixed.cautions)["currency"]
    right = cosim.run(
        tmp_path / "mixed/scenario.toml", overrides={"exchange_rate": 8}, out=tmp_path / "right"
    )
    again = cosim.run(tmp_path / "right/scenario.toml")
    assert again.profit == right.profit == pytest.approx(8 * euros.profit)
    assert again.cautions == right.cautions
    assert "currency" not in dict(right.cautions)
    changed = load_scenario(tmp_path / "right/scenario.toml", {"exchange_rate": 4, "fuel.co2_price": 200})
    assert (changed.fuel.gas_price, changed.fuel.co2_price) == (80, 200)


def test_a_currency_that_nobody_names_and_a_rate_between_equals_are_cautions(tmp_path):
    assert "name no currency" in cautions("huntorf", {}, prices(tmp_path, "price"))["currency"]
    assert "currency" not in cautions("huntorf", {"currency": "EUR"}, prices(tmp_path, "price"))
    assert "both in EUR" in cautions("huntorf", {"exchange_rate": 8}, prices(tmp_path, "price"))["currency"]


def test_a_fuel_file_in_another_currency_needs_a_rate(tmp_path):
    def paid(header, overrides):
        (tmp_path / "gas.csv").write_text(f"date,{header}\n2019-01-14,10\n2019-01-15,10")
        job = Job.of("huntorf", DAYS | {"fuel.gas_price": tmp_path / "gas.csv"} | overrides)
        return job.world.setup.fuel.expected(0)[0]

    assert (paid("EUR/MWh", IN_DKK), paid("DKK/MWh", IN_DKK)) == (80, 10)
    assert paid("USD/MWh", {"fuel.gas_price.exchange_rate": 0.9}) == 9
    with pytest.raises(
        InputError, match=r"is in USD, but the run is in DKK. Set fuel.gas_price.exchange_rate"
    ):
        paid("USD/MWh", IN_DKK)


@pytest.mark.parametrize("scenario", ["huntorf", "hybrid", "multi-energy"])
def test_a_bundled_fuel_price_beside_real_power_prices_is_a_caution(tmp_path, scenario):
    real = prices(tmp_path, "EUR/MWh")
    assert "Set fuel.gas_price" in cautions(scenario, {}, real)["default_fuel_price"]
    assert "default_fuel_price" not in cautions(scenario, DAYS)
    assert "default_fuel_price" not in cautions(scenario, {"fuel.gas_price": 20, "fuel.co2_price": 25}, real)
