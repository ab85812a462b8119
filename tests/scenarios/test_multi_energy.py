import json

import numpy as np
import pandas as pd
import pytest

import cosim

SAME, NO_RESERVE = {"controller.formulation": "same"}, {"markets.reserve": None}
NO_STORE = {"sizing.store_mwh.most": 0}
FLAT = [1] * 24
OFTEN = {"markets.reserve.up.call_share": 0.25, "markets.reserve.down.call_share": 0.25}
# One CHP unit, whose MWh of heat costs 75 and comes with a MWh of electricity, and a boiler, whose MWh costs 37.5.
SMALL = {
    "plant.chp": None,
    "plant.boilers": None,
    "plant.chp.a": {"heat_mw": 2, "power_mw": 2, "min_load": 0.5, "heat_efficiency": 0.4},
    "plant.boilers.a": {"heat_mw": 6, "min_load": 0.01, "heat_efficiency": 0.8},
    "fuel.gas_price": 30,
    "demand.heat.mean_mw": 1.5,
    "time.start": "2019-08-05",
    "time.end": "2019-08-07",
    "engine": "simpy",
}
BY_HAND = SMALL | {
    "plant.store": {"efficiency": 1, "loss_per_h": 0},
    "demand.heat.shape": FLAT,
    "demand.electricity.mean_mw": 0,
    "markets.day_ahead.shape": FLAT,
    "controller.mip_gap": 0,
}


def sized(*parts):
    return cosim.size("multi-energy", overrides={k: v for part in parts for k, v in part.items()}).summary


def hourly(values, start="2019-08-05"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h", tz="Europe/Berlin"), float)


@pytest.mark.parametrize(("annual_cost", "size_mwh"), [(59_000, 12), (59_600, 0)])
def test_a_store_is_built_just_if_shifting_heat_pays_for_it(annual_cost, size_mwh):
    """Each MWh moves heat from the boiler to hours priced 200: (200 - 75 + 37.5) * 365 = 59,312.5 a year."""
    day = {"markets.day_ahead": {"mean_price": 100, "shape": [0] * 12 + [1] * 12}, "demand.heat.mean_mw": 1}
    summary = sized(BY_HAND, SAME, NO_RESERVE, day, {"sizing.store_mwh.annual_cost": annual_cost})
    baseline = 365 * 12 * (37.5 + 75 - 200)
    assert summary["sizes"]["store_mwh"] == pytest.approx(size_mwh)
    assert summary["reference_annual_cost"] == pytest.approx(baseline)
    assert summary["planned_annual_cost"] == summary["annual_cost"]
    assert summary["annual_cost"] == pytest.approx(baseline + size_mwh * (annual_cost - 59_312.5))


def test_downward_reserve_earns_its_prices_and_the_gas_that_calls_save():
    summary = sized(BY_HAND, SAME, NO_STORE, {"markets.day_ahead.mean_price": 100, "demand.heat.mean_mw": 2})
    assert (summary["reserve"]["mean_up_mw"], summary["reserve"]["mean_down_mw"]) == pytest.approx((0, 2))
    saved = summary["reference_annual_cost"] - summary["annual_cost"]
    assert saved == pytest.approx(8760 * 2 * (2.05 + 0.011 * (170.9 + 75 - 37.5)))


@pytest.mark.parametrize(("formulation", "size"), [("same", 0), ("flexible", 2)])
def test_with_no_heat_demand_only_a_flexible_store_can_take_an_upward_call(formulation, size):
    summary = sized(BY_HAND, {"demand.heat.mean_mw": 0, "controller.formulation": formulation})
    assert (summary["sizes"]["store_mwh"], summary["reserve"]["mean_up_mw"]) == pytest.approx((size, size))
    assert summary["vented_heat_mwh"] == pytest.approx(48 * 0.017 * size)
    assert summary["annual_cost"] == pytest.approx(size * (5651 - 8760 * (3.275 + 0.017 * (208.2 - 75))))


def test_typical_days_count_by_how_often_they_come():
    """The day of the first test, in one of four: a MWh earns a quarter of 59,312.5."""
    prices = hourly([0] * 12 + [200] * 12 + [0] * 72)
    days = (
        BY_HAND
        | SAME
        | NO_RESERVE
        | {"time.end": "2019-08-09", "demand.heat.mean_mw": 1, "sizing.typical_days": 2}
    )
    for annual_cost, size_mwh in ((14_700, 12), (14_900, 0)):
        overrides = days | {"sizing.store_mwh.annual_cost": annual_cost}
        result = cosim.size("multi-energy", prices=prices, overrides=overrides)
        assert result.summary["sizes"]["store_mwh"] == pytest.approx(size_mwh)
        assert result.timeseries["day_ahead_price"].tolist() == prices.tolist()


@pytest.mark.parametrize(
    ("case", "published"),
    [
        (SAME | NO_RESERVE, 1.7),
        (SAME | NO_STORE, 3.0),
        pytest.param(SAME, 5.5, marks=pytest.mark.slow),
        ({}, 16.9),
    ],
)
def test_savings_are_near_those_of_nolzen_et_al(case, published):
    summary = sized(case)
    assert summary["saving_percent"] == pytest.approx(published, abs=1.5)
    assert summary["largest_gap"] <= 0.002


def test_the_store_loses_its_value_as_heat_demand_passes_160_percent():
    savings = [
        sized(SAME, NO_RESERVE, {"demand.heat.scale": scale})["saving_percent"] for scale in (1.3, 2, 3)
    ]
    assert savings[0] > 1
    assert max(savings[1:]) < savings[0] / 3


@pytest.mark.parametrize(
    ("seed", "formulation"), [(1, "same"), (2, "flexible"), (3, "same"), (4, "flexible")]
)
def test_a_design_meets_every_demand_and_every_call(tmp_path, seed, formulation):
    random = np.random.default_rng(seed)
    overrides = (
        SMALL | OFTEN | {"seed": seed, "controller.formulation": formulation, "controller.mip_gap": 0.01}
    )
    overrides |= {"demand.heat.shape": random.uniform(0.2, 2, 24).tolist(), "sizing.store_mwh.least": 2}
    design = cosim.size("multi-energy", overrides=overrides, out=tmp_path)
    run = cosim.run(tmp_path / "scenario.toml")
    summary, series = run.summary, run.timeseries
    assert summary["annual_investment"] == pytest.approx(design.summary["annual_investment"])
    assert summary["reserve"]["up_mwh"] + summary["reserve"]["down_mwh"] > 5
    assert summary["unmet_heat_mwh"] == 0
    assert series["power_mw"].to_numpy() == pytest.approx(series["scheduled_mw"].to_numpy(), abs=1e-5)
    assert series["store_mwh"].between(-1e-9, design.summary["sizes"]["store_mwh"] + 1e-9).all()
    assert formulation == "flexible" or summary["vented_heat_mwh"] < 1e-4


@pytest.mark.parametrize("optimizer", ["stochastic", "milp"])
def test_with_nothing_uncertain_the_site_settles_what_it_planned(optimizer):
    spring = {"time.start": "2019-03-30", "time.end": "2019-04-01", "time.step_min": 15}
    overrides = (
        SMALL | SAME | NO_RESERVE | spring | {"controller.optimizer": optimizer, "controller.mip_gap": 0}
    )
    summary = cosim.run("multi-energy", overrides=overrides).summary
    assert summary["cash"] == pytest.approx(summary["planned_cash"])
    assert cosim.plan("multi-energy", overrides=overrides).profit >= summary["profit"] - 1e-6


def test_wrong_forecasts_cost_imbalance_but_leave_no_heat_unmet():
    summary = cosim.run("multi-energy", overrides=SMALL | OFTEN | {"forecast.model": "gaussian"}).summary
    assert summary["solves"] == 4
    assert summary["unmet_heat_mwh"] == 0
    assert summary["imbalance_mwh"] > 1


def test_a_rejected_offer_is_neither_paid_nor_called():
    highest = hourly([0] * 24 + [50] * 24)
    files = {f"markets.reserve.{name}.capacity_prices": highest for name in ("up", "down")}
    result = cosim.run("multi-energy", overrides=SMALL | OFTEN | files)
    first, second = result.timeseries[:96], result.timeseries[96:]
    assert not first[["reserve_up_mw", "reserve_down_mw", "called_mw"]].to_numpy().any()
    assert second["called_mw"].any()
    assert result.summary["solves"] == 3
    assert result.summary["imbalance_mwh"] < 1e-4


def test_heat_beyond_all_units_is_reported_as_unmet():
    demand = {"demand.heat.file": hourly([1] * 24 + [4.5] * 24), "demand.heat.scale": 2}
    result = cosim.run(
        "multi-energy", overrides=SMALL | NO_RESERVE | demand | {"plant.store.capacity_mwh": 0}
    )
    assert result.summary["unmet_heat_mwh"] == pytest.approx(24)
    assert (result.events["detail"] == "heat demand not met").sum() == 24


def test_both_engines_give_the_same_results():
    one, other = (
        cosim.run("multi-energy", overrides=SMALL | OFTEN | {"engine": name}) for name in ("mosaik", "simpy")
    )
    pd.testing.assert_frame_equal(one.timeseries, other.timeseries, check_exact=True)
    assert one.summary["cash"] == other.summary["cash"]


def test_size_then_run_from_the_command_line(command, tmp_path, open_report):
    status, out, _ = command("size", "multi-energy", "--out", "design", "--set", "time.end=2019-08-06")
    assert status == 0
    assert "cosim run design/scenario.toml" in out.replace("\\", "/")
    status, out, _ = command(
        "run", "design/scenario.toml", "--out", "replay", "--set", "time.start=2019-08-05", "--json"
    )
    replay, design = json.loads(out), cosim.load("design").summary
    assert replay["planned_annual_cost"] == pytest.approx(design["annual_cost"], rel=0.01)
    assert "Store, chosen" in open_report(tmp_path / "design/report.html").inner_text("main")
    assert "Settled less planned" in open_report(tmp_path / "replay/report.html").inner_text("main")


def test_a_sizing_that_finds_no_plan_fails_and_names_no_size(tmp_path):
    with pytest.raises(cosim.RunError, match="No solution"):
        cosim.size("multi-energy", overrides={"controller.time_limit_s": 1e-9}, out=tmp_path)
    summary = cosim.load(tmp_path).summary
    assert summary["status"] == "failed"
    assert "sizes" not in summary


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"controller.optimizer": "milp"}, "would plan on the mean call"),
        ({"demand.heat.shape": [1, 2]}, "24 numbers"),
        ({"demand.heat.file": hourly([1] * 47 + [-1])}, "negative at 2019-08-06T21"),
        ({"markets.reserve.up.capacity_offer": None}, "capacity_offer must be given"),
        ({"plant.chp.1.heat_efficiency": 0.9}, "of the gas"),
        ({"time.start": "2019-01-01", "time.end": "2020-01-01"}, "too many for one plan"),
    ],
)
def test_bad_input_is_refused(overrides, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.plan("multi-energy", overrides=overrides)


def test_without_reserve_milp_plans_as_stochastic_does():
    profits = [
        cosim.plan("multi-energy", overrides=BY_HAND | NO_RESERVE | {"controller.optimizer": name}).profit
        for name in ("milp", "stochastic")
    ]
    assert profits[0] == pytest.approx(profits[1])
