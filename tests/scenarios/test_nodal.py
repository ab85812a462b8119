from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cosim
from cosim.base.errors import InputError, RunError
from cosim.planning.solver import SolveError
from cosim.runs.runner import Job
from markets.nodal.models import commitment
from markets.nodal.models.dispatch import EconomicDispatch
from tests.grids import (
    FIVE_UNITS,
    PJM_FIVE_BUS,
    PJM_PRICES,
    STORE,
    TWO_UNITS,
    grid_scenario,
    hours,
    windy,
)
from tests.toys import series


@pytest.fixture
def scenario(tmp_path):
    return partial(grid_scenario, tmp_path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("source", ["file", "pandapower"])
def test_the_pjm_five_bus_case_gives_its_known_prices_in_both_markets(scenario, source):
    overrides = hours(1)
    if source == "pandapower":
        pytest.importorskip("pandapower")
        overrides["system.network"] = "case5"
    result = cosim.run(scenario(PJM_FIVE_BUS, None), overrides=overrides)
    for market in ("day_ahead", "real_time"):
        assert result.tables["buses"][f"{market}_price"].round(2).tolist() == PJM_PRICES * 12
    paid = result.summary["payments"]["day_ahead"]
    rent = (
        result.tables["lines"]
        .query("line in ('4-5', '3-4') and limit_mw < 1000")["day_ahead_shadow_price"]
        .mean()
    )
    assert -paid["loads"] == approx(paid["units"] + 240 * rent)
    assert result.summary["system_cost"] == approx(17479.90, abs=0.01)


@pytest.mark.parametrize("product_min", [60, 15])
def test_two_committable_units_share_130_mw_at_a_price_of_70(scenario, product_min):
    result = cosim.run(scenario(), overrides=hours(2, **{"markets.day_ahead.product_min": product_min}))
    assert result.tables["units"]["power_mw"].tolist() == approx([100, 30] * 24)
    assert result.timeseries[["day_ahead_price", "real_time_price"]].to_numpy() == approx(70)
    assert result.summary["system_cost"] == approx(8200)


def test_two_settlements_by_hand(scenario):
    """Bought at 20 and sold at 70 day-ahead. The load then stays low, so the plant buys its sale back at 20."""
    loads = {"load.actual": series([50, 50]), "load.forecast": series([50, 130])}
    result = cosim.run(scenario(units=TWO_UNITS.replace("10,50", "0,50")), overrides=STORE | loads | {
        "markets.real_time.store_margin": 0.5, "plant.linear.discharge_cost": 21,
    })  # fmt: skip
    assert result.summary["planned_cash"] == approx({"day_ahead": 500, "upkeep": -210})
    assert result.summary["cash"] == approx({"day_ahead": 500, "real_time": -200})
    assert (result.summary["final_fill"], result.summary["scarcity_profit"]) == approx((1, 0))
    assert result.summary["payments"]["real_time"]["loads"] == approx(80 * 20)


def test_reserve_is_paid_day_ahead_and_what_is_missing_is_bought_back(scenario):
    overrides = STORE | {
        "load.actual": series([96, 96]),
        "plant.initial_fill": 1,
        "markets.reserve.regulating_mw": 30,
        "markets.reserve.shortage_price": 10,
    }
    path = scenario(units="bus,max_mw,price\n1,100,20")
    calm = cosim.run(path, overrides=overrides | {"plant.linear.discharge_cost": 100})
    assert calm.summary["cash"] == approx({"reserve_day_ahead": 10 * 30 * 2})
    assert (calm.summary["scarcity_profit"], calm.summary["scarcity_h"]) == approx((600, 2))
    assert "scarcity" in {each["kind"] for each in calm.summary["cautions"]}
    # An hour of 106 MW takes 6 of the plant's 10 MW, and with its air goes the backing of the rest.
    loads = {"load.actual": series([96, 106]), "load.forecast": series([96, 96])}
    tight = cosim.run(path, overrides=overrides | loads | {"plant.linear.discharge_cost": 100})
    held_mw = np.minimum(4, 10 - 0.5 * np.arange(1, 13))
    assert tight.summary["cash"]["reserve_real_time"] == approx((held_mw.mean() - 10) * 30)


def test_real_time_keeps_to_ramps_and_prices_what_they_leave_unserved(scenario):
    loads = {"load.actual": series([50, 80]), "load.forecast": series([50, 50])}
    result = cosim.run(scenario(units="bus,max_mw,price,ramp_mw_per_min\n1,100,20,2"), overrides=loads)
    assert result.timeseries["shed_mw"][11:15].tolist() == approx([0, 20, 10, 0])
    assert result.timeseries["real_time_price"][[11, 12, 13, 15]].tolist() == approx([20, 3500, 3500, 20])
    assert result.events.query("kind == 'shortage'")["detail"].tolist() == ["load shed"]


def test_a_minimum_run_and_the_store_carry_over_midnight(scenario):
    units = "bus,min_mw,max_mw,price,min_up_h\n1,0,100,20,\n1,10,50,70,3"
    load = series([50, 130, 50, 50, 50], start="2024-01-10 22:00")
    result = cosim.plan(scenario(units=units), overrides={"load.actual": load})
    assert result.tables["units"]["committed"][1::24].tolist() == [0, 1, 1, 1, 0]


def test_the_true_level_at_the_gate_feeds_the_next_day(scenario):
    """An unforeseen shortage empties the store in the morning, so the next day has to begin by charging it."""
    forecast = series([50] * 16, start="2024-01-10 10:00")
    actual = forecast.where(forecast.index.hour != 11, 110)
    overrides = STORE | {"load.actual": actual, "load.forecast": forecast, "time.step_min": 60}
    overrides |= {"plant.initial_fill": 1, "plant.linear.discharge_cost": 50}
    result = cosim.run(scenario(units="bus,max_mw,price\n1,100,20"), overrides=overrides)
    assert result.timeseries["fill"][2] == approx(0)
    assert result.timeseries["scheduled_mw"][:14].abs().sum() == approx(0)
    assert result.timeseries["scheduled_mw"][14:].sum() == approx(-10)


def test_a_day_of_23_hours(scenario):
    result = cosim.plan(scenario(), overrides={"time.start": "2026-03-29", "time.end": "2026-03-30"})
    assert result.summary["system_cost"] == approx(23 * 4100)


@pytest.mark.parametrize(
    ("model", "seed"), [("linear", 1), ("linear", 2), ("thermodynamic", 3), ("thermodynamic", 4)]
)
def test_a_run_with_outages_keeps_every_limit_and_balance(scenario, model, seed):
    result = cosim.run(scenario(PJM_FIVE_BUS, FIVE_UNITS), overrides=windy(model, seed))
    summary, lines, units = result.summary, result.tables["lines"], result.tables["units"]
    assert summary["outages"] > 2
    assert summary["generated_mwh"] > 10
    assert max(summary["balance_error"].values()) < 1e-9
    assert (lines["flow_mw"].abs() <= lines["limit_mw"] + 1e-6).all()
    assert result.timeseries["fill"].between(-0.1 * (model != "linear") - 1e-9, 1.1).all()
    base = units.query("unit == 'base'")
    assert base["power_mw"].between(100 * base["running"] - 1e-6, 300 * base["running"] + 1e-6).all()
    assert (base["power_mw"].diff().abs()[base["running"].diff() == 0] <= 2 * 45 + 1e-6).all()
    for outage in result.events.query("kind == 'outage'").itertuples():
        kind, name = outage.detail.split()[:2]
        table = lines if kind == "line" else units
        during = table[
            (table[kind] == name) & table["time_utc"].between(outage.time_utc, outage.until_utc, "left")
        ]
        if kind == "line":
            assert during["flow_mw"].to_numpy() == approx(0, abs=1e-6)
        else:
            assert (during["running"] < {"base": 2, "mid": 3}[name]).all()
    if model == "thermodynamic":
        assert result.timeseries["cavern_pressure_bar"].between(44, 75).all()
        not_followed_mwh = summary["undelivered_mwh"] - summary["unreleased_mwh"]
        assert 0 < not_followed_mwh < 0.2 * (summary["generated_mwh"] + summary["consumed_mwh"])


def test_an_idle_physical_plant_is_called_when_the_price_passes_its_cost(scenario):
    plant = {name: windy("thermodynamic")[name] for name in ("plant", "fuel")}
    loads = {"load.actual": series([50, 130, 50, 50]), "load.forecast": series([50] * 4)}
    path = scenario(units="bus,max_mw,price\n1,100,20")
    result = cosim.run(path, overrides=plant | loads | {"plant.bus": 1, "plant.initial_fill": 0.6})
    frame = result.timeseries
    assert frame["scheduled_mw"].to_numpy() == approx(0, abs=1e-9)
    assert frame["dispatched_mw"][12:15].tolist() == approx([0, 30, 30])
    assert frame["power_mw"][13] < 5, "it needs some minutes to start"
    assert frame["power_mw"][20] == approx(30)
    assert result.summary["discharge_starts"] == 1


@pytest.mark.parametrize("model", ["linear", "thermodynamic"])
def test_both_engines_give_the_same_results(scenario, model):
    path = scenario(PJM_FIVE_BUS, FIVE_UNITS)
    one, other = (cosim.run(path, overrides=windy(model) | {"engine": each}) for each in ("simpy", "mosaik"))
    assert one.profit == other.profit != 0
    pd.testing.assert_frame_equal(one.timeseries, other.timeseries, check_exact=True)
    pd.testing.assert_frame_equal(one.tables["buses"], other.tables["buses"], check_exact=True)


def test_stored_results_repeat_and_their_reports_open(scenario, tmp_path, open_report):
    result = cosim.run(scenario(PJM_FIVE_BUS, FIVE_UNITS), overrides=windy("linear"), out=tmp_path / "run")
    assert cosim.run(tmp_path / "run" / "scenario.toml").profit == result.profit
    text = open_report(tmp_path / "run" / "report.html").inner_text("main")
    for words in ("Cash by source", "Prices by bus and time", "Congestion", "Wind curtailed", "Synthetic"):
        assert words in text
    cosim.plan(tmp_path / "run" / "scenario.toml", overrides={"plant.size": 0}, out=tmp_path / "plan")
    assert "Cash by source" not in open_report(tmp_path / "plan" / "report.html").inner_text("main")


@pytest.mark.parametrize(("failing", "call", "steps"), [("commit", 1, 0), ("commit", 2, 12), ("clear", 7, 6)])
def test_a_failed_solve_stops_the_run_and_keeps_what_it_had(
    scenario, tmp_path, monkeypatch, failing, call, steps
):
    owner, calls = commitment if failing == "commit" else EconomicDispatch, []
    real = getattr(owner, failing)

    def fail_once(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            raise SolveError("No solution")
        return real(*arguments)

    monkeypatch.setattr(owner, failing, fail_once)
    with pytest.raises(RunError, match=r"failed at 2024-01-.*No solution") as failed:
        cosim.run(scenario(PJM_FIVE_BUS, FIVE_UNITS), overrides=windy("linear"), out=tmp_path / "run")
    assert len(failed.value.result.timeseries) == steps
    assert failed.value.result.summary["balance_error"]["cash"] < 1e-9


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"time.end": None}, "give time.start and time.end"),
        (STORE | {"plant.bus": 9}, "plant.bus: .*has no bus '9'"),
        (STORE | {"plant.model": "thermodynamic"}, r"needs \[plant.compressor\]"),
        ({"plant": STORE["plant"]}, r"a plant needs \[fuel\]"),
        ({"outages.units": True}, "no unit has an mttf_h"),
        ({"system.units": "mine"}, "should be 'case', 'rts24' or a .csv file"),
        ({"load.actual": series([50, -1])}, "the load is negative at 2024-01-10 01:00"),
        ({"load.actual": series([50, np.nan, 50])}, "no value for 2024-01-10T00:00"),
        ({"forecast.series.sun.scale": 0}, "no such series"),
        ({"forecast.model": "persistence", "load.actual": series([50, 50])}, "no forecast of load"),
    ],
)
def test_bad_input_is_refused_before_any_work(scenario, overrides, message):
    with pytest.raises(InputError, match=message):
        Job.of(scenario(), hours(2) | overrides)


@pytest.mark.filterwarnings("ignore")
def test_the_bundled_system_is_the_papers():
    pytest.importorskip("pandapower")
    setup = Job.of("rts24", {}).world.setup
    system, load_mw = setup.system, setup.actual["load"].values
    assert sum(each.count * each.max_mw for each in (*system.units, system.store.turbine)) + 1000 == 4455
    assert sorted({round(line.limit_mw, 1) for line in system.network.lines}) == [87.5, 200, 250]
    assert load_mw.max() == approx(2850 * 0.878)
    assert load_mw.argmax() // 288 == 1, "the week's peak is on Tuesday"
    assert system.store.turbine.segments == [approx((50, 4 * 4.25 + 2), abs=1e-3)]
    assert Job.of("rts24-summer", {}).world.setup.actual["load"].values.max() == approx(2850 * 0.801)
    result = cosim.run("rts24", overrides={"time.start": "2020-01-13T22:00", "time.end": "2020-01-14T02:00"})
    assert result.summary["largest_gap"] <= 0.005
    assert result.summary["synthetic_inputs"][0] == "wind"
    assert "commitment_gap" in {each["kind"] for each in result.summary["cautions"]}


@pytest.mark.filterwarnings("ignore")
def test_real_wind_is_scaled_to_the_capacity_factor_and_keeps_its_own_forecast(data):
    pytest.importorskip("pandapower")
    paths = {
        "actual": data / "wind/wind_real_time_2020.csv",
        "forecast": data / "wind/wind_day_ahead_2020.csv",
    }
    world = Job.of(
        "rts24", {f"wind.{key}": {"file": path, "zone": "UTC"} for key, path in paths.items()}
    ).world
    actual, forecast = (pd.read_csv(path)["317_WIND_1"] for path in paths.values())
    expected_mw = forecast[12 * 24 : 13 * 24] * 0.35 * 400 / actual.mean()
    assert world.setup.forecasts.made["wind_21"][0].values == approx(expected_mw.clip(upper=400).to_numpy())
    assert not world.synthetic


GRID = """
import mosaik_api_v3

class Grid(mosaik_api_v3.Simulator):
    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["limit_mw"]}
        super().__init__({"api_version": "3.0", "type": "time-based", "models": {"Grid": model}})

    def create(self, num, model):
        return [{"eid": "grid", "type": model}]

    def step(self, time, inputs, max_advance):
        return time + 420

    def get_data(self, outputs):
        return {"grid": {"limit_mw": 4}}
"""


def test_the_store_obeys_an_external_limit_and_buys_back_the_rest(scenario, tmp_path):
    (tmp_path / "four_mw_grid.py").write_text(GRID)
    grid = {"name": "grid", "python": "four_mw_grid:Grid", "folder": tmp_path}
    overrides = STORE | {
        "load.actual": series([50, 130]),
        "external": [grid | {"outputs": {"limit_mw": "plant.export_limit_mw"}}],
    }
    result = cosim.run(scenario(), overrides=overrides, allow_code=True)
    assert result.summary["cash"] == approx({"day_ahead": 10 * (70 - 20), "real_time": -6 * 70})
    assert result.summary["undelivered_mwh"] == approx(6, abs=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_siting_study_runs(tmp_path):
    pytest.importorskip("pandapower")
    night = {"load.shape": "winter", "time.end": "2020-01-13T02:00", "case": ["No store", "50 MW at bus 21"]}
    runs = cosim.study("rts24-siting", overrides=night, workers=1, out=tmp_path / "study").runs
    assert runs["status"].tolist() == ["complete"] * 2
    assert runs["profit"][0] == 0
    assert runs["day_ahead_system_cost"].between(3e4, 1e5).all()


def test_a_drained_store_refills_to_back_the_reserve_that_it_sold(scenario):
    """Energy costs more than day-ahead, but less than hours of missing reserve."""
    loads = {"load.actual": series([110, 70, 70, 70]), "load.forecast": series([70] * 4)}
    overrides = STORE | loads | {"plant.initial_fill": 1, "plant.linear.charge_cost": 20}
    overrides |= {"markets.reserve": {"regulating_mw": 29, "shortage_price": 50}}
    units = "bus,max_mw,price,ramp_mw_per_min\n1,100,20,4"
    frame = cosim.run(scenario(units=units), overrides=overrides).timeseries
    assert frame["fill"][12] == approx(0, abs=1e-6)
    assert frame["regulating_mw"].iloc[-1] > 9 - 1e-6
