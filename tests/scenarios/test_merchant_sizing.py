import json
import tomllib
from itertools import product

import pandas as pd
import pytest

import cosim
from cosim.runs.sizing import descend

DAYS = {"time.start": "2019-01-07", "time.end": "2019-01-14", "engine": "simpy"}
IDEAL = {
    "plant.model": "linear",
    "plant.linear": {
        "charge_mw": 10,
        "discharge_min_mw": 0,
        "discharge_max_mw": 10,
        "discharge_efficiency": 1,
        "fuel_no_load_mw": 0,
        "fuel_per_mw": 0,
        "charge_start_cost": 0,
        "discharge_start_cost": 0,
    },
}
CAVERN = {"annual_cost": 2, "least": 100_000, "most": 500_000, "steps": 4}


@pytest.mark.parametrize(("annual_cost", "size_mwh"), [(5_000, 40), (20_000, 20), (40_000, 10)])
def test_a_store_grows_while_the_next_hour_pays_for_it(annual_cost, size_mwh):
    """Each day two hours pay 100 and two pay 50: the first 20 MWh earn 36,500 a year each, the next 18,250."""
    day = [0.0] * 20 + [50, 50, 100, 100]
    prices = pd.Series(day * 2, pd.date_range("2019-01-07", periods=48, freq="h", tz="Europe/Berlin"))
    grid = {"annual_cost": annual_cost, "least": 10, "most": 90, "steps": 8}
    summary = cosim.size("huntorf", prices=prices, overrides=IDEAL | {"sizing.store_mwh": grid}).summary
    earned = 36_500 * min(size_mwh, 20) + 18_250 * max(size_mwh - 20, 0)
    assert summary["sizes"] == {"store_mwh": size_mwh}
    assert summary["annual_cost"] == pytest.approx(annual_cost * size_mwh - earned)
    assert summary["sizes_at_limit"] == ["store_mwh"] * (size_mwh == 10)


def test_a_world_without_sizes_says_so(command, tmp_path):
    status, _, error = command("size", "industrial")
    assert (status, "has nothing to size" in error) == (2, True)
    assert not list(tmp_path.iterdir())


def test_the_search_finds_the_bottom_of_a_bowl_and_follows_a_diagonal_valley():
    for bottom in product((0, 3, 16), (1, 7), (0, 2)):
        assert (
            descend(lambda p, b=bottom: sum((x - y) ** 2 for x, y in zip(p, b, strict=True)), [16, 7, 2])
            == bottom
        )
    assert descend(lambda p: sum(p) - 3 * min(*p, 13), [16, 16]) == (13, 13)


def test_the_chosen_cavern_is_the_best_of_all_on_the_grid():
    summary = cosim.size("huntorf", overrides=DAYS | {"sizing.cavern_m3": CAVERN}).summary
    costs = {
        volume: 2 * volume
        - cosim.plan("huntorf", overrides=DAYS | {"plant.cavern.volume_m3": volume}).profit * 365 / 7
        for volume in range(100_000, 500_001, 100_000)
    }
    assert summary["sizes"]["cavern_m3"] == min(costs, key=costs.get)
    assert summary["annual_cost"] == pytest.approx(min(costs.values()))


def test_the_written_scenario_has_the_sizes_and_can_be_run_and_sized_again(command, tmp_path, open_report):
    period = ["--set", "time.start=2019-01-07", "--set", "time.end=2019-01-10", "--set", "engine=simpy"]
    status, out, _ = command("size", "huntorf-sizing", *period, "--out", "sized", "--json")
    summary, written = json.loads(out), tomllib.loads((tmp_path / "sized/scenario.toml").read_text())
    plant = written["plant"]
    assert status == 0
    assert summary["sizes"] == {
        "cavern_m3": plant["cavern"]["volume_m3"],
        "tank_mwh": plant["tank"]["capacity_mwh"],
        "electrolyzer_mw": plant["electrolyzer"]["max_mw"],
    }
    assert "plant.tank.capacity_mwh" not in summary["estimated_parameters"]
    assert cosim.load("sized").tables["candidates"]["annual_cost"].min() == summary["annual_cost"]
    assert cosim.plan("sized/scenario.toml").profit == summary["profit"]
    assert cosim.size("sized/scenario.toml").summary["sizes"] == summary["sizes"]
    assert command("run", "sized/scenario.toml")[0] == 0
    assert "The sizes tried" in open_report(tmp_path / "sized/report.html").inner_text("main")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({}, "nothing is to be sized"),
        ({"sizing.tank_mwh": CAVERN}, "sizing.tank_mwh: the plant has no hydrogen"),
        ({"sizing.cavern_m3": CAVERN, "plant.model": "linear"}, "Use sizing.store_mwh"),
        ({"sizing.cavern_m3": CAVERN, "plant.initial_fill": 0.5}, "more energy for nothing"),
        ({"sizing.cavern_m3": CAVERN | {"most": 5}}, "is below least"),
        ({"sizing.cavern": CAVERN}, "Did you mean 'sizing.cavern_m3"),
    ],
)
def test_what_cannot_be_sized_is_refused_before_anything_is_written(tmp_path, overrides, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.size("huntorf", overrides=DAYS | overrides, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
