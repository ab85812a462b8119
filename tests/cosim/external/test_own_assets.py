"""A user's own power, hydrogen and cash, and the mean of a signal, against cases worked by hand."""

from pathlib import Path

import pytest

import cosim
from tests.toys import TOY_STORE, same_results, series

HERE = Path(__file__).parent
PRICES = series([10, 100, 50, 40])
"""The toy store buys 10 MWh in the first hour and sells them in the second, which earns 900."""


def asset(name, signal=None, values=(), step_s=3600, **keys):
    table = {
        "name": name,
        "python": "toy_asset:Asset",
        "folder": HERE,
        "params": {"values": list(values), "step_s": step_s},
    }
    return table | ({"outputs": {"value": signal}} if signal else {}) | keys


def run(*tables, scenario="huntorf", prices=PRICES, **changes):
    return cosim.run(
        scenario, prices=prices, overrides=TOY_STORE | {"external": list(tables)} | changes, allow_code=True
    )


def test_power_behind_the_meter_is_settled_as_a_deviation():
    """A roof gives 4 MW in the third hour at 50 - 20. A load takes 2 MW in half of the last, at 40 + 20."""
    tables = (
        asset("roof", "plant.own_power_mw", [0, 0, 4]),
        asset("load", {"signal": "plant.own_power_mw", "scale": -1}, [0] * 6 + [2], step_s=1800),
    )
    result = run(*tables)
    assert result.summary["cash"] == pytest.approx({"day_ahead": 900, "imbalance": 4 * 30 - 1 * 60})
    assert result.timeseries["power_mw"].tolist() == pytest.approx([-10, 10, 4, -1])
    assert result.timeseries["own_power_mw"].tolist() == pytest.approx([0, 0, 4, -1])
    assert "own_asset" in [each.kind for each in result.cautions]
    same_results(result, run(*tables, engine="mosaik"))


HYDROGEN = {
    "plant.tank.capacity_mwh": 10,
    "plant.electrolyzer": {"max_mw": 4, "efficiency": 0.5, "start_cost": 0},
}


def test_hydrogen_is_drawn_until_the_tank_is_empty_and_the_buyer_hears_what_it_got():
    """The tank has 5 MWh. 4 MW are asked for in the second half hour and in the second hour, which gets only 3."""
    tables = (
        asset("buyer", "tank.offtake_mw", [0, 4, 4, 4], step_s=1800),
        asset("till", inputs={"heard": {"signal": "tank.drawn_mw", "mean": True}}, record={"echo": "echo"}),
    )
    changes = HYDROGEN | {
        "plant.initial_fill": 0.5,
        "controller.end_fill": 0,
    }
    results = [
        run(*tables, scenario="huntorf-hydrogen", prices=series([50] * 4), engine=engine, **changes)
        for engine in ("simpy", "mosaik")
    ]
    table = results[0].timeseries
    assert table["hydrogen_offtake_mw"].tolist() == pytest.approx([2, 3, 0, 0])
    assert table["till.echo"].tolist() == pytest.approx([0, 2, 3, 0])
    assert table["tank_mwh"].tolist() == pytest.approx([5, 3, 0, 0])
    assert "got 5 of the 6 MWh" in dict(results[0].cautions)["own_asset"]
    same_results(*results)


def test_the_physical_plant_balances_with_an_offtake():
    buyer = asset("buyer", "tank.offtake_mw", [30] * 48)
    overrides = {"external": [buyer], "engine": "simpy"}
    summary = cosim.run(
        "huntorf-hydrogen", prices=series(([-20] * 16 + [300] * 8) * 2), overrides=overrides, allow_code=True
    ).summary
    assert summary["generated_mwh"] > 0 and 0 < summary["hydrogen_offtake_mwh"] <= 30 * 48 + 1e-9
    assert summary["balance_error"]["hydrogen"] < 1e-9


def test_hydrogen_cannot_be_put_into_the_tank():
    with pytest.raises(cosim.RunError, match="offtake_mw is -1, and cannot be negative"):
        run(asset("buyer", "tank.offtake_mw", [-1]), scenario="huntorf-hydrogen", **HYDROGEN)


def test_an_own_load_is_no_shortfall_of_the_plant():
    assert run(asset("load", "plant.own_power_mw", [0, -5])).summary["undelivered_mwh"] == 0


def test_in_real_time_it_is_paid_the_real_time_price():
    prices = series([90 - n for n in range(24)], step="5min", zone="Australia/Brisbane")
    result = run(
        asset("roof", "plant.own_power_mw", [12]),
        scenario="adiabatic-nem",
        prices=prices,
        **{"forecast.model": "perfect"},
    )
    assert result.summary["cash"] == pytest.approx({"real_time": sum(range(79, 91))})


def test_the_hybrid_sites_meter_takes_it_too():
    few = {
        "markets.reserve": None,
        "controller.optimizer": "milp",
        "thermal": None,
        "controller.scenarios.draws": 10,
    }
    overrides = few | {"time.end": "2019-04-09", "time.start": "2019-04-08", "engine": "simpy"}
    without, with_it = (
        cosim.run(
            "hybrid",
            overrides=overrides | {"external": [asset("roof", "site.own_power_mw", [mw] * 24)]},
            allow_code=True,
        )
        for mw in (0, 3)
    )
    assert (with_it.timeseries["power_mw"] - without.timeseries["power_mw"]).tolist() == pytest.approx(
        [3] * 24
    )


def test_cash_goes_to_an_account_of_its_own_and_is_no_gap():
    result = run(
        asset("heat", "cash.district_heat", [30, 0, 0, 5]),
        asset("rent", "cash.district_heat", [-2], step_s=7200),
    )
    assert result.summary["cash"] == pytest.approx({"day_ahead": 900, "district_heat": 31})
    assert result.timeseries["cash"].tolist() == pytest.approx([-100 + 28, 1000 - 2, 0, 5])
    assert result.summary["overpromise"] == pytest.approx(0)


def test_a_replacement_may_book_only_to_the_accounts_that_it_declares():
    meter = {"name": "meter", "replaces": "plant", "python": "toy_asset:Subsidised", "folder": HERE}
    assert run(meter | {"accounts": ["subsidy"]}).summary["cash"] == pytest.approx(
        {"day_ahead": 900, "subsidy": 70}
    )
    with pytest.raises(cosim.RunError, match="cash balance"):
        run(meter)


def test_the_limits_cost_is_not_mixed_up_with_an_own_income():
    result = run(asset("heat", "cash.heat", [30]), **{"grid.export_limit_mw": 5})
    assert "adds power, hydrogen or cash" in result.summary["grid"]["not_compared"]


@pytest.mark.parametrize("engine", ["simpy", "mosaik"])
@pytest.mark.parametrize("sets_a_limit", [False, True])
def test_a_mean_holds_the_energy_that_samples_miss(engine, sets_a_limit):
    """The store buys in the second quarter hour and sells in the third, so samples on the hour see nothing."""
    prices = series([50, 10, 100, 40] + [30 - n for n in range(4)], step="15min")
    signal = "plant.export_limit_mw" if sets_a_limit else None
    generated = {"signal": "plant.power_mw", "mean": True}
    tables = [
        asset("sampled", inputs={"heard": "plant.power_mw"}, record=["echo"]),
        asset("mean", signal, [99] * 4, step_s=1800, inputs={"heard": generated}, record=["echo"]),
    ]
    table = run(*tables, prices=prices, engine=engine).timeseries
    assert not table["sampled.echo"].any()
    assert table["mean.echo"].tolist() == pytest.approx([0, 0, -5, -5, 5, 5, 0, 0])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (asset("a", "cash.My Account"), "should name an account in small letters"),
        (asset("a", "cash.until"), "Give the account another name"),
        (asset("a", "tank.offtake_mw"), "not a signal that can be set"),
        (asset("a", accounts=["x"]), "`accounts` goes with `replaces`"),
        (asset("a", {"signal": "cash.x", "mean": True}), "`mean` is for inputs"),
        (asset("a", inputs={"heard": {"signal": "controller.bids", "mean": True}}), "takes no mean"),
    ],
)
def test_a_wrong_signal_is_refused_before_the_run(table, message):
    with pytest.raises(cosim.InputError, match=message):
        run(table)
