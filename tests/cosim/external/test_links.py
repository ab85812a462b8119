"""Several entities in one table, extra methods, and one external simulator that feeds another."""

import numpy as np
import pytest

import cosim
from tests.toys import same_results

HOURS = np.arange(1, 5)
POWER_MW = np.array([-10, 10, -10, 10])


def test_entities_are_reached_by_name_by_id_and_by_pattern(run, loads):
    record = {"first": "p_mw", "by_name": "house-1.p_mw", "by_id": "Load_2.p_mw", "all": "*.p_mw"}
    kept = run(loads(record=record, inputs={"house-1.more_mw": "plant.power_mw"}), engine="simpy").timeseries
    assert kept["loads.first"].tolist() == [1, 2, 3, 4]
    assert kept["loads.by_name"].tolist() == kept["loads.by_id"].tolist() == list(HOURS / 4 + POWER_MW)
    first_hour = {"loads.all.mill": 1, "loads.all.house-0": 0.25, "loads.all.house-1": -9.75}
    assert kept.filter(like="loads.all.").iloc[0].to_dict() == first_hour


def test_model_and_params_come_first_and_any_entity_can_set_a_limit(run, loads):
    table = loads(
        model="Load", params={"mw": 7}, record=["p_mw"], outputs={"mill.p_mw": "plant.export_limit_mw"}
    )
    kept = run(table, engine="simpy").timeseries
    assert kept["loads.p_mw"].tolist() == [7, 14, 21, 28]
    assert kept["power_mw"].tolist()[1::2] == pytest.approx([2, 4])


def test_extra_methods_are_called_in_order_before_or_after_creating(run, loads):
    calls = [
        {"method": "switch_off", "args": ["Load_1"], "kwargs": {"since": "%(start)s"}},
        {"method": "set_factor", "args": [5], "before_create": True},
        {"method": "set_factor", "kwargs": {"factor": 8}, "before_create": True},
        {"method": "set_factor", "args": [100]},
    ]
    kept = run(loads(extra_methods=calls, record={"all": "*.p_mw"}), engine="simpy").timeseries
    assert kept.filter(like="loads.all.").iloc[0].tolist() == [8, 0, 2]


def test_a_profile_feeds_a_grid_alike_on_both_engines_and_in_every_form(run, grid, loads):
    def coupled(form, engine):
        # The grid is declared first, and still reads the loads of the present hour.
        inputs = {"p_mw": ["plant.power_mw", {"signal": "loads.*.p_mw", "scale": -1}]}
        calls = [{"method": "switch_off", "args": ["Load_1"]}]
        return run(
            grid(form, inputs=inputs, record=["seen_mw"]), loads(form, extra_methods=calls), engine=engine
        )

    result = coupled("python", "simpy")
    assert result.timeseries["grid.seen_mw"].tolist() == pytest.approx(POWER_MW - 1.25 * HOURS)
    assert not [name for name in result.timeseries if name.startswith("loads")]
    same_results(result, coupled("python", "mosaik"))
    for form in ("cmd", "connect"):
        assert coupled(form, "mosaik").timeseries.equals(result.timeseries)


@pytest.mark.parametrize("signal", ["loads.house-*.p_mw", "loads.houses"])
def test_patterns_at_both_ends_are_paired(run, grid, loads, signal):
    source = loads(inputs={"house-1.more_mw": "plant.power_mw"}, record={"houses": "house-*.p_mw"})
    fed = grid(inputs={"Line-*.flow[MW]": signal}, record={"all": "Line-*.load.share"})
    shares = run(source, fed, engine="simpy").timeseries.filter(like="grid.all.").iloc[0]
    assert (shares - np.arange(8)).tolist() == [0.25, -9.75, 0, 0, 0, 0, 0, 0]


def test_one_recorded_entity_goes_to_all_that_a_pattern_matches(run, grid, loads):
    fed = grid(inputs={"Line-*.flow[MW]": "loads.houses.house-1"}, record={"all": "Line-*.load.share"})
    kept = run(loads(record={"houses": "house-*.p_mw"}), fed, engine="simpy").timeseries
    assert (kept.filter(like="grid.all.").iloc[0] - np.arange(8)).tolist() == [0.25] * 8


def test_a_link_carries_more_than_numbers(run, loads):
    source = loads(extra_methods=[{"method": "switch_off", "args": ["Load_0"]}])
    reader = loads(
        name="reader", entities={}, model="Reader", inputs={"state": "loads.*.state"}, record=["on"]
    )
    assert run(source, reader).timeseries["reader.on"].tolist() == [2] * 4


@pytest.mark.parametrize("engine", ["mosaik", "simpy"])
def test_in_a_loop_the_link_declared_last_is_late(run, grid, loads, engine):
    fed = grid(inputs={"p_mw": "loads.mill.p_mw"}, record={"seen": "seen_mw"})
    kept = run(fed, loads(inputs={"mill.more_mw": "grid.seen_mw"}), engine=engine).timeseries
    assert kept["grid.seen"].tolist() == [1, 3, 6, 10]
    itself = loads(inputs={"house-0.more_mw": "loads.mill.p_mw"}, record={"house": "house-0.p_mw"})
    assert run(itself, engine=engine).timeseries["loads.house"].tolist() == list(HOURS / 4 + HOURS - 1)


def test_the_stored_scenario_repeats_and_can_be_changed_by_name(run, grid, loads, tmp_path):
    inputs = {"p_mw": ["plant.power_mw", {"signal": "loads.*.p_mw", "scale": 2}]}
    source = loads(extra_methods=[{"method": "switch_off", "args": ["Load_1"]}])
    first = run(source, grid(inputs=inputs, record=["seen_mw"]), out=tmp_path, engine="simpy")
    assert "It reads plant.power_mw, loads.*.p_mw." in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert cosim.run(tmp_path / "scenario.toml", allow_code=True).timeseries.equals(first.timeseries)
    more = {"external.loads.entities.house.count": 4}
    kept = cosim.run(tmp_path / "scenario.toml", overrides=more, allow_code=True).timeseries
    assert kept["grid.seen_mw"].tolist() == pytest.approx(POWER_MW + 2 * 1.75 * HOURS)
