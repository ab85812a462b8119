"""What an external simulator sees, what it may set, and what is kept of it."""

import numpy as np
import pytest

import cosim
from tests.toys import same_results, series

FORMS = ["python", "cmd", "connect"]
READS = {"inputs": {"p_mw": "plant.power_mw"}}
LIMITS = {**READS, "outputs": {"limit_mw": "plant.export_limit_mw"}}


@pytest.mark.parametrize("form", FORMS)
def test_an_export_limit_is_obeyed_and_the_shortfall_settled(run, grid, form):
    result = run(grid(form, **LIMITS, params={"limits": [np.inf] * 3 + [4]}))
    assert result.timeseries["power_mw"].tolist() == pytest.approx([-10, 10, -10, 4])
    assert result.summary["undelivered_mwh"] == pytest.approx(6)
    assert result.summary["cash"]["imbalance"] == pytest.approx(-6 * (100 + 20))
    assert result.profit == pytest.approx(1800 - 720)
    np.testing.assert_equal(result.timeseries["grid.limit_mw"].to_numpy(), [np.nan, np.nan, np.nan, 4])


def test_an_import_limit_binds_from_the_first_second_and_within_a_step(run, grid):
    outputs = {"limit_mw": {"signal": "plant.import_limit_mw", "scale": 0.001}}
    result = run(grid(outputs=outputs, init={"step_size": 1800}, params={"limits": [2000, 6000, 1e6]}))
    assert result.timeseries["power_mw"].tolist() == pytest.approx([-4, 4, -10, 10])


def test_a_listener_sees_the_present_and_changes_nothing(run, grid):
    result = run(grid(**READS, record=["seen_mw"]))
    assert result.timeseries["grid.seen_mw"].tolist() == pytest.approx([-10, 10, -10, 10])
    assert result.timeseries.drop(columns="grid.seen_mw").equals(run().timeseries)
    assert result.summary["external"] == {
        "grid": {"form": "python", "steps": 4, "recorded": {"seen_mw": {"min": -10, "max": 10}}}
    }


def test_one_that_feeds_back_sees_the_interval_just_ended(run, grid):
    result = run(grid(**LIMITS, record=["seen_mw"]))
    assert result.timeseries["grid.seen_mw"].tolist() == pytest.approx([0, -10, 10, -10])


def test_a_chain_keeps_its_first_link_in_the_present(run, grid):
    first = grid(**READS, record=["seen_mw"])
    second = grid(
        name="operator", inputs={"p_mw": "grid.seen_mw"}, outputs=LIMITS["outputs"], record=["seen_mw"]
    )
    kept = run(first, second).timeseries
    assert kept["grid.seen_mw"].tolist() == pytest.approx([-10, 10, -10, 10])
    assert kept["operator.seen_mw"].tolist() == pytest.approx([0, -10, 10, -10])


def test_time_counts_from_the_periods_start_in_the_simulators_own_ticks(run, grid):
    table = grid(record=["tick", "told"], time_resolution=60, init={"step_size": 40, "began": "%(start)s"})
    kept = run(table).timeseries
    # Steps at minutes 0, 40, 80, ..., each value held until the next.
    assert kept["grid.tick"].tolist() == pytest.approx([40 / 3, 200 / 3, 400 / 3, 560 / 3])
    assert kept["grid.told"].tolist() == pytest.approx([61] * 4)


@pytest.mark.parametrize(("keys", "steps"), [({}, 4), ({"step_s": 600}, 24)])
def test_an_event_based_simulator_is_stepped_regularly(run, grid, keys, steps):
    result = run(grid(**READS, record=["seen_mw"], init={"kind": "event-based"}, **keys))
    assert result.summary["external"]["grid"]["steps"] == steps
    assert result.timeseries["grid.seen_mw"].tolist() == pytest.approx([-10, 10, -10, 10])


def test_an_output_that_is_dated_later_binds_from_then(run, grid):
    table = grid(**LIMITS, python="toy_grid:Announcing", params={"limits": [np.inf] * 3 + [4]})
    result = run(table)
    assert result.timeseries["power_mw"].tolist() == pytest.approx([-10, 10, -10, (10 + 4) / 2])
    assert result.summary["external"]["grid"]["steps"] == 4


def test_max_advance_ends_before_a_step_that_the_simulator_has_asked_for(run, grid):
    table = grid(python="toy_grid:Planning", record=["told"], init={"kind": "event-based"})
    told = run(table, **{"time.step_min": 60}).timeseries["grid.told"]
    assert told[:2].tolist() == pytest.approx([3599, (1400 * 4999 + 2200 * 7199) / 3600])


def test_children_are_fed_and_recorded_by_name_or_pattern(run, grid):
    inputs = {"Line-2.flow[MW]": {"signal": "plant.power_mw", "scale": -2}}
    kept = run(
        grid(inputs=inputs, record={"one": "Line-2.load.share", "all": "Line-*.load.share"})
    ).timeseries
    assert kept["grid.one"].tolist() == pytest.approx([22, -18, 22, -18])
    assert kept.filter(like="grid.all.").iloc[0].tolist() == pytest.approx([0, 1, 22, 3, 4, 5, 6, 7])


@pytest.mark.parametrize("form", ["python", "cmd"])
@pytest.mark.parametrize(("name", "steps", "told"), [("Old", 4, 1), ("Asking", 5, 75)])
def test_old_simulators_and_those_that_ask_mosaik_back(run, grid, monkeypatch, form, name, steps, told):
    monkeypatch.setenv("TOY_GRID", name)
    table = grid(form, record=["told"], **({"python": f"toy_grid:{name}"} if form == "python" else {}))
    if name == "Asking":
        table["init"] = {"kind": "event-based"}
    figures = run(table).summary["external"]["grid"]
    assert (figures["steps"], figures["recorded"]["told"]["max"]) == (steps, told)


@pytest.mark.parametrize("seed", range(4))
def test_random_limits_are_never_passed_and_both_engines_agree(run, grid, seed):
    limits = np.random.default_rng(seed).uniform(0, 12, (2, 16))
    tables = [
        grid(
            name=side,
            **READS,
            outputs={"limit_mw": f"plant.{side}_limit_mw"},
            init={"step_size": 900},
            params={"limits": row.tolist()},
        )
        for side, row in zip(("export", "import"), limits, strict=True)
    ]
    result = run(*tables, **{"time.step_min": 15})
    power_mw = result.timeseries["power_mw"].to_numpy()
    assert (power_mw <= limits[0] + 1e-9).all() and (-power_mw <= limits[1] + 1e-9).all()
    assert result.summary["generated_mwh"] > 0 and result.summary["undelivered_mwh"] > 0
    same_results(result, run(*tables, engine="simpy", **{"time.step_min": 15}))


def test_the_stored_scenario_repeats_the_run_and_the_report_shows_it(run, grid, tmp_path, open_report):
    table = grid(**LIMITS, params={"limits": [4]}, record={"share": "Line-*.load.share"})
    first = run(table, out=tmp_path / "run")
    assert cosim.run(tmp_path / "run/scenario.toml", allow_code=True).timeseries.equals(first.timeseries)
    text = open_report(tmp_path / "run/report.html").inner_text("main")
    assert "External simulator: grid" in text and "share: highest of 8" in text


def test_the_real_plant_keeps_to_a_limit_and_stays_off_below_its_minimum_load(grid):
    prices = series([1] * 12 + [300] * 4 + [1] * 8)
    limits = [np.inf] * 12 + [150, 150, 50, 50]
    overrides = {"plant.initial_fill": 1, "external": [grid(**LIMITS, params={"limits": limits})]}
    result = cosim.run("huntorf", prices=prices, overrides=overrides, allow_code=True)
    sold, delivered = (result.timeseries[name].to_numpy() for name in ("scheduled_mw", "power_mw"))
    assert sold[12:16].min() > 150
    assert delivered[13] == pytest.approx(150, abs=1) and delivered[15] == 0
    assert delivered[12:14].max() <= 150 + 1 and delivered[14] < 50
    assert result.summary["undelivered_mwh"] >= (sold - delivered)[12:16].sum() - 1e-6
