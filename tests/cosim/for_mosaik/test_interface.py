"""The guest through mosaik's API alone: several plants, several senders, and whatever can be wrong."""

import subprocess
import sys

import numpy as np
import pytest

import cosim
from components.caes.linear_store import LinearStore
from cosim.for_mosaik import Simulator
from tests.toys import TOY_STORE, series

HOUR = 3600
TOY = {"scenario": "huntorf", "prices": series([10, 100, 10, 100]), "overrides": TOY_STORE}


def started(count=1, **parameters):
    simulator = Simulator()
    simulator.init("CAES", step_s=HOUR)
    simulator.create(count, "Plant", **TOY | parameters)
    return simulator


def powers(simulator, hour, **inputs):
    simulator.step(hour * HOUR, inputs, 4 * HOUR)
    return [each["power_mw"] for each in simulator.get_data(dict.fromkeys(inputs, ("power_mw",))).values()]


def test_plants_are_apart_and_each_has_a_folder(tmp_path):
    simulator = started(2, out=tmp_path)
    assert simulator.create(1, "Plant", **TOY, trades=True) == [{"eid": "Plant_2", "type": "Plant"}]
    first = {"Plant_0": {"setpoint_mw": {"a": -2}}, "Plant_1": {"setpoint_mw": {"a": -1}}, "Plant_2": {}}
    assert powers(simulator, 0, **first) == pytest.approx([-2, -1, -10])
    for hour in (1, 2, 3):
        powers(simulator, hour)
    assert [cosim.load(tmp_path / f"Plant_{n}").profit for n in (0, 1)] == pytest.approx([-440, -220])


def test_set_points_add_up_the_lowest_limit_binds_and_each_holds_until_its_sender_changes_it():
    simulator = started()
    assert powers(simulator, 0, Plant_0={"setpoint_mw": {"a": -1, "b": np.float32(-2)}}) == [-3]
    assert powers(simulator, 1, Plant_0={"import_limit_mw": {"a": 2, "b": 1}}) == [-1]
    assert powers(simulator, 2, Plant_0={"import_limit_mw": {"b": None}}) == [-2]
    assert powers(simulator, 3, Plant_0={"setpoint_mw": {"b": None}}) == [-1]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"step_size": 900}, "CAES: step_size: unknown key. Did you mean 'step_s'"),
        ({"step_s": 0}, "step_s: should be greater than 0"),
        ({"step_s": 0.5}, "step_s: should be a whole number of seconds, not 0.5"),
        ({"step_s": "900"}, "step_s: should be a whole number of seconds, not '900'"),
        (
            {"time_resolution": 3600},
            r"step_s \(900\) should be a multiple of the world's time_resolution \(3600 s\)",
        ),
    ],
)
def test_a_wrong_parameter_of_the_simulator(parameters, message):
    with pytest.raises(cosim.InputError, match=message):
        Simulator().init("CAES", **parameters)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"trade": True}, "CAES.Plant: trade: unknown key. Did you mean 'trades'"),
        ({"trades": "no"}, "trades: should be a valid boolean"),
        ({"scenario": None}, "scenario: should be a bundled name or a path"),
        ({"scenario": "huntorff"}, "CAES.Plant_0: .*Did you mean 'huntorf'"),
        ({"overrides": {"plant.initial_fil": 1}}, "Did you mean 'plant.initial_fill'"),
        ({"overrides": "seed=2"}, "overrides: should be a valid dictionary"),
        ({"prices": "absent.csv"}, "absent.csv"),
        ({"notice_s": 900}, r"notice_s \(900\) should be a multiple of step_s \(3600\)"),
        ({"notice_s": 0, "trades": True}, "a plant that trades takes none"),
        (
            {"scenario": "hybrid", "prices": None, "overrides": {"time.end": "2019-01-02"}},
            "only a merchant plant can be a guest",
        ),
        (
            {"overrides": {"external": [{"name": "grid", "python": "json:Grid"}]}},
            "brings no simulators along",
        ),
    ],
)
def test_a_wrong_parameter_of_a_plant(parameters, message, tmp_path):
    with pytest.raises(cosim.InputError, match=message):
        started(**parameters, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"setpoint": {"a": 1}}, "'setpoint' is not an input. Did you mean 'setpoint_mw'"),
        ({"power_mw": {"a": 1}}, "'power_mw' is not an input. Choose from: setpoint_mw"),
        (
            {"setpoint_mw": {"a": float("nan")}},
            "01:00 CET, setpoint_mw from a should be a number, or None, not nan",
        ),
        ({"setpoint_mw": {"a": float("inf")}}, "not inf"),
        ({"setpoint_mw": {"a": "5"}}, "not '5'"),
        ({"import_limit_mw": {"a": -5}}, "import_limit_mw from a should be a number that is 0 or more"),
        ({"electrolyzer_mw": {"a": 5}}, "the plant has no electrolyzer"),
    ],
)
def test_a_wrong_input_ends_the_run_with_the_results_so_far(inputs, message, tmp_path):
    simulator = started(out=tmp_path)
    powers(simulator, 0, Plant_0={"setpoint_mw": {"b": -4}})
    with pytest.raises((cosim.InputError, cosim.RunError), match=f"CAES.Plant_0: .*{message}"):
        powers(simulator, 1, Plant_0=inputs)
    simulator.finalize()
    kept = cosim.load(tmp_path)
    assert kept.summary["status"] == "failed" and kept.timeseries["power_mw"].tolist() == [-4]
    assert "CAES.Plant_0" in kept.summary["error"]


def test_what_a_plant_cannot_give_or_take():
    simulator = started(trades=True)
    powers(simulator, 0)
    with pytest.raises(cosim.InputError, match="'setpoint_mw' is not an output"):
        simulator.get_data({"Plant_0": ["setpoint_mw"]})
    with pytest.raises(cosim.InputError, match="trades for itself, so it takes no setpoint_mw"):
        powers(simulator, 1, Plant_0={"setpoint_mw": {"a": 0}})
    with pytest.raises(cosim.InputError, match="period of its scenario ends at 2024-01-10 04:00 CET"):
        powers(simulator, 4)


def test_results_are_not_overwritten_and_a_world_that_never_ran_leaves_its_folder_free(tmp_path):
    started(out=tmp_path).finalize()
    simulator = started(out=tmp_path)
    powers(simulator, 0)
    simulator.finalize()
    assert cosim.load(tmp_path).summary["error"] == "The mosaik world stopped before its end."
    with pytest.raises(cosim.InputError, match=tmp_path.name):
        started(out=tmp_path)
    assert len(cosim.load(tmp_path).timeseries) == 1


def test_a_balance_that_does_not_close_fails_the_world(tmp_path, monkeypatch):
    step = LinearStore.step
    monkeypatch.setattr(
        LinearStore, "step", lambda *given, **named: step(*given, **named) | {"level_mwh": 3.0}
    )
    simulator = started(out=tmp_path)
    with pytest.raises(cosim.RunError, match=r"CAES\.Plant_0: The energy balance is off"):
        simulator.step(0, {}, HOUR)
    assert cosim.load(tmp_path).summary["status"] == "failed"


def test_it_answers_init_before_any_heavy_import():
    program = "import sys, cosim.for_mosaik as m; m.Simulator().init('a'); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)
