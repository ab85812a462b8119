"""Sizing by NPV, and studies of valuations, on a day whose best plant can be worked out by hand.

Power costs 10 for four hours, sells at 110 for six, and is at 60 otherwise. So each day, a lossless store of 10 MW
gains 50 for each MWh that it can charge in four hours, and 50 for each that it can sell in six.
"""

import json
import shutil

import pandas as pd
import pytest
from pytest import approx

import cosim
from tests.toys import series

PRICES = series(([10] * 4 + [60] * 8 + [110] * 6 + [60] * 6) * 4, "2019-01-07")
STORE = """
extends = "battery"
fees.wear_per_mwh = 0.01
plant.sheet = { discharge_mw = 10, round_trip = 1 }
forecast.model = "perfect"
controller.bids = "quantities"

[finance]
investment_per_kw = 100
investment_per_charge_kw = 200
investment_per_kwh = 250
fixed_cost_per_kw_year = 0
fade_per_year = 0
discount_rate = 0
life_years = 10

[sizing]
charge_mw = { least = 5, most = 30 }
duration_h = { least = 1, most = 11 }
"""


def npv_by_hand(charge_mw, duration_h, per_kwh=250):
    mwh = 10 * duration_h
    return 3650 * 50 * (min(mwh, 4 * charge_mw) + min(mwh, 60)) - 1000 * (
        100 * 10 + 200 * charge_mw + per_kwh * mwh
    )


@pytest.fixture
def store(tmp_path):
    (path := tmp_path / "store.toml").write_text(STORE)
    return path


def kinds(result):
    return {caution.kind for caution in result.cautions}


def test_the_choice_is_the_best_design_by_hand(store, tmp_path, scheduler, open_report):
    result = cosim.size(store, prices=PRICES, out=tmp_path / "out", scheduler=scheduler)
    summary, tried = result.summary, result.tables["candidates"]
    assert summary["sizes"] == {"charge_mw": 15, "duration_h": 6}
    assert summary["finance"]["npv"] == approx(2.9e6, rel=1e-3)
    assert len(tried) == summary["candidates"] <= summary["grid_points"] / 3
    assert tried["npv"].count() == 3
    assert tried["planned_npv"][:5].tolist() == approx(
        list(map(npv_by_hand, tried["charge_mw"], tried["duration_h"]))[:5], rel=1e-3
    )
    assert not kinds(result) & {"unused_setting", "size_at_limit", "free_size", "no_design_pays"}
    page = open_report(result.folder / "report.html")
    assert page.locator(".contourlayer path").count() > 5
    page.get_by_text("The valuation of 15 MW and 6 h").click()
    assert "repays an investment of 19.0 million" in page.inner_text("main")
    assert cosim.load(result.folder).summary == summary
    assert cosim.run(result.folder / "scenario.toml").profit == approx(4 * 6000)


def test_a_plant_that_keeps_less_than_its_plans_is_built_smaller(store, scheduler):
    """Without a history the first day is lost, and three quarters of the gain no longer pay for a MWh."""
    result = cosim.size(
        store, prices=PRICES, overrides={"forecast.model": "persistence"}, scheduler=scheduler
    )
    tried = result.tables["candidates"]
    assert tried.loc[tried["planned_npv"].idxmax(), ["charge_mw", "duration_h"]].tolist() == [15, 6]
    assert result.summary["share_of_plan"] < 0.8
    assert result.summary["sizes"]["duration_h"] <= 2
    assert result.summary["finance"]["npv"] == tried["npv"].max() > tried["npv"].min()
    assert "no_design_pays" in kinds(result)


def test_a_size_that_costs_nothing_is_named(store, scheduler, command, open_report):
    PRICES.rename("price").rename_axis("time").to_csv("prices.csv")
    changes = [
        "finance.investment_per_charge_kw=none",
        "sizing.duration_h=none",
        "sizing.finalists=1",
        "sizing.charge_mw.most=9",
    ]
    flags = [part for each in changes for part in ("--set", each)]
    status, out, _ = command(
        "size", store, "--prices", "prices.csv", *flags, "--scheduler", scheduler, "--out", "out", "--json"
    )
    summary = json.loads(out)
    assert (status, summary["sizes"]) == (0, {"charge_mw": 9})
    found = {each["kind"] for each in summary["cautions"]}
    assert {"free_size", "size_at_limit"} <= found
    assert "unused_setting" not in found
    open_report("out/report.html")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"finance.investment": 1e6}, "needs costs that follow the size"),
        ({"plant.linear.charge_mw": 7}, "sizing.charge_mw: cannot be varied.*plant.linear.charge_mw"),
        ({"sizing.duration_h.most": 9000}, "the middle of its ranges: plant.sheet.duration_h"),
        ({"sizing.duration_h.most": 0.5}, "sizing.duration_h: most"),
    ],
)
def test_what_cannot_be_compared_is_refused_before_any_work(store, tmp_path, change, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.size(store, prices=PRICES, overrides=change, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_designs_that_cannot_be_built_are_passed_over(store, scheduler):
    ranges = {"sizing.duration_h": {"least": 0.1, "most": 12.1, "steps": 4}, "sizing.finalists": 1}
    result = cosim.size(store, prices=PRICES, overrides=ranges, scheduler=scheduler)
    assert result.summary["sizes"]["duration_h"] == 6.1
    assert set(result.tables["candidates"].dropna(subset="refused")["duration_h"]) == {0.1}


def test_a_physical_plant_is_sized_in_place_of_its_inherited_cavern(scheduler):
    ranges = {"sizing.duration_h": {"least": 2, "most": 10, "steps": 2}, "sizing.finalists": 1}
    result = cosim.size(
        "adiabatic", prices=PRICES, overrides=ranges | {"forecast.model": "perfect"}, scheduler=scheduler
    )
    assert list(result.summary["sizes"]) == ["duration_h"]
    assert result.summary["sheet"]["duration_h"] == approx(result.summary["sizes"]["duration_h"], rel=0.005)
    assert result.summary["sizes"]["duration_h"] > 2


def test_a_study_of_valuations_shares_runs_and_repeats(store, tmp_path, scheduler, open_report):
    (study := tmp_path / "study.toml").write_text(
        'scenario = "store.toml"\ncommand = "value"\nset = { "plant.sheet.charge_mw" = 10 }\n'
        '[axes]\n"plant.sheet.duration_h" = [2, 6]\n"finance.investment_per_kwh" = [100, 250]\n'
    )
    out = tmp_path / "out"
    result = cosim.study(study, prices=PRICES, out=out, scheduler=scheduler)
    by_hand = [npv_by_hand(10, hours, cost) for hours in (2, 6) for cost in (100, 250)]
    assert result.runs["finance.npv"].tolist() == approx(by_hand, rel=1e-3)
    assert result.summary["report"]["figure"] == "finance.npv"
    assert len(list(out.glob("runs/*/summary.json"))) == 2
    assert "NPV" in open_report(out / "report.html").inner_text("main")
    assert cosim.study(study, prices=PRICES, out=out, scheduler=scheduler).summary["reused"] == 4
    alone = cosim.value(out / result.runs["scenario_file"][3], scheduler=scheduler)
    assert alone.summary["finance"]["npv"] == result.runs["finance.npv"][3]
    store.unlink()
    again = cosim.study(shutil.move(out, tmp_path / "moved"), scheduler=scheduler)
    assert again.summary["repeats"]["same_runs"] == 4


def test_a_study_mixes_valuations_with_runs_and_gives_each_its_seed(tmp_path, scheduler):
    (study := tmp_path / "study.toml").write_text(
        'scenario = "battery"\nseeds = [3, 4]\nset = { "time.end" = 2019-01-05 }\n'
        '[[cases]]\nname = "run"\n[[cases]]\nname = "value"\ncommand = "value"\n'
    )
    result = cosim.study(study, scheduler=scheduler)
    profits = result.runs["profit"].tolist()
    assert profits[:2] == profits[2:]
    assert profits[0] != profits[1]
    assert result.summary["report"]["figure"] == "profit"


def test_a_study_sizes_each_point(store, tmp_path, scheduler):
    (study := tmp_path / "study.toml").write_text(
        'scenario = "store.toml"\ncommand = "size"\n'
        'set = { "sizing.finalists" = 1, "sizing.charge_mw" = "none", "plant.sheet.charge_mw" = 30 }\n'
        'axes = { "finance.investment_per_kwh" = [250, 400] }\n'
    )
    assert cosim.study(study, prices=PRICES, scheduler=scheduler).runs["sizes.duration_h"].tolist() == [6, 1]


def test_a_store_is_sized_in_a_real_time_market_and_on_snapshots(store, scheduler):
    fine = PRICES.tz_localize(None).resample("5min").ffill().tz_localize("Australia/Brisbane")[: 3 * 288]
    prices = pd.concat([fine, fine.shift(freq="728D")])
    market = {
        "markets.rules": "nem",
        "finance.years": "in_order",
        "sizing.finalists": 1,
        "sizing.charge_mw": None,
    }
    result = cosim.size(
        store, prices=prices, overrides=market | {"plant.sheet.charge_mw": 30}, scheduler=scheduler
    )
    assert result.summary["sizes"] == {"duration_h": 6}
    assert [each["year_of_life"] for each in result.summary["finance"]["operation"]] == [1, 3]


def test_a_study_of_snapshots_names_their_whole_period_and_reuses_no_other(store, tmp_path, scheduler):
    (study := tmp_path / "study.toml").write_text(
        'scenario = "store.toml"\ncommand = "size"\nset = { "sizing.finalists" = 1, "sizing.charge_mw" = "none" }\n'
    )
    prices = pd.concat([PRICES, PRICES.shift(freq="728D"), PRICES.shift(freq="1456D")])
    options = {"prices": prices, "out": tmp_path / "out", "scheduler": scheduler}
    three = cosim.study(study, **options)
    two = cosim.study(study, overrides={"time.end": "2021-01-08"}, **options)
    assert two.summary["reused"] == 0
    assert [each.summary["period"] for each in (three, two)] == [
        "2019-01-07 to 2023-01-06",
        "2019-01-07 to 2021-01-08",
    ]


def test_three_sizes_at_once_get_a_map_for_each_pair(store, scheduler):
    """Twice the plant earns twice as much, so the best is the largest with the proportions of 10 MW, 15 MW and 6 h."""
    ranges = {
        "sizing.discharge_mw": {"least": 5, "most": 20, "steps": 3},
        "sizing.charge_mw.steps": 5,
        "sizing.finalists": 1,
    }
    result = cosim.size(store, prices=PRICES, overrides=ranges, scheduler=scheduler)
    assert result.summary["sizes"] == {"discharge_mw": 20, "charge_mw": 30, "duration_h": 6}
    assert result.summary["finance"]["npv"] == approx(2 * 2.9e6, rel=1e-3)
    assert [each.data[0].type for each in result.figures().values()].count("contour") == 3


def test_a_sizing_that_finds_no_cluster_leaves_its_folder_free(store, tmp_path, monkeypatch):
    def no_cluster(*_):
        raise cosim.InputError("no Dask scheduler answers")

    monkeypatch.setattr("cosim.studies.cluster.connect", no_cluster)
    fixed = {"sizing.charge_mw": None, "sizing.duration_h.steps": 1}
    with pytest.raises(cosim.InputError, match="no Dask scheduler"):
        cosim.size(store, prices=PRICES, overrides=fixed, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_range_of_one_size_gives_that_design(store, tmp_path, scheduler):
    fixed = {"sizing.charge_mw": None, "sizing.duration_h": {"least": 3, "most": 3}}
    result = cosim.size(store, prices=PRICES, overrides=fixed, out=tmp_path / "out", scheduler=scheduler)
    assert (result.summary["sizes"], result.summary["candidates"]) == ({"duration_h": 3}, 1)
