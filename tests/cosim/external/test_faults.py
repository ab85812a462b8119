"""A simulator that goes wrong ends the run as failed: soon, by name, with the results so far and nothing left."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
import tomlkit

import cosim
from cosim.base.errors import RunError
from cosim.scenario.toml_files import plain
from tests.toys import TOY_STORE, series

LIMITS = {"inputs": {"p_mw": "plant.power_mw"}, "outputs": {"limit_mw": "plant.export_limit_mw"}}
FED = {
    **LIMITS,
    "inputs": {"p_mw": {"signal": "loads.house-*.p_mw", "scale": 2}},
    "record": ["seen_mw"],
}
linux = pytest.mark.skipif(sys.platform != "linux", reason="looks at processes through /proc")


def soon(condition, within_s=60):
    deadline = time.monotonic() + within_s
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def running(notes):
    def alive(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
        except OSError:
            return False

    return [pid for pid in (notes / "pid").read_text().split() if alive(pid)]


def scenario_file(folder, *tables):
    series([10, 100, 10, 100]).rename("price").rename_axis("time").to_csv(folder / "prices.csv")
    plant = {"model": "linear", "linear": TOY_STORE["plant.linear"]}
    content = {"extends": "huntorf", "plant": plant, "markets": {"day_ahead": {"prices": "prices.csv"}}}
    (folder / "mine.toml").write_text(tomlkit.dumps(content | {"external": plain(tables)}))
    return folder / "mine.toml"


@pytest.mark.parametrize("form", ["python", "cmd", "connect"])
@pytest.mark.parametrize("fault", ["raise", "exit", "hang"])
def test_a_fault_at_the_third_step(run, grid, tmp_path, form, fault):
    table = grid(form, **LIMITS, params={"fault": fault, "notes": str(tmp_path)})
    cause = {
        "raise": r"raised ValueError: the line is down \(toy_grid.py, line \d+\)",
        "exit": "closed the connection" if form == "connect" else "exited with status 3",
        "hang": "did not answer `step` within 1 s",
    }[fault]
    with pytest.raises(RunError, match=f"Simulator 'grid' failed at 2024-01-10 02:00 CET: .*{cause}"):
        run(table | {"timeout_s": 1 if fault == "hang" else 30}, out=tmp_path / "run")
    kept = cosim.load(tmp_path / "run")
    assert kept.summary["status"] == "failed" and kept.summary["reached_utc"] == "2024-01-10T01:00:00Z"
    assert kept.timeseries["power_mw"].tolist() == pytest.approx([-10, 10])
    assert kept.profit == pytest.approx(900)
    assert form != "cmd" or not running(tmp_path)
    assert soon(lambda: all(each.name != "external simulator" for each in threading.enumerate()))


@pytest.mark.parametrize("form", ["python", "cmd", "connect"])
@pytest.mark.parametrize("fault", ["raise", "exit", "hang"])
def test_a_fault_in_one_that_feeds_another(run, grid, loads, tmp_path, form, fault):
    source = loads(
        form, init={"fault": fault, "notes": str(tmp_path)}, timeout_s=1 if fault == "hang" else 30
    )
    fed = grid("cmd" if form == "cmd" else "python", **FED, params={"notes": str(tmp_path)})
    cause = {
        "raise": r"raised ValueError: the meter is down \(toy_loads.py, line \d+\)",
        "exit": "closed the connection" if form == "connect" else "exited with status 3",
        "hang": "did not answer `step` within 1 s",
    }[fault]
    with pytest.raises(RunError, match=f"Simulator 'loads' failed at 2024-01-10 02:00 CET: .*{cause}"):
        run(fed, source, out=tmp_path / "run")
    kept = cosim.load(tmp_path / "run")
    assert kept.summary["status"] == "failed" and kept.summary["reached_utc"] == "2024-01-10T01:00:00Z"
    assert kept.timeseries["grid.seen_mw"].tolist() == [1, 2] and kept.profit == pytest.approx(900)
    assert (tmp_path / "finalized").read_text() == "2\n"
    assert form != "cmd" or not running(tmp_path)
    assert soon(lambda: all(each.name != "external simulator" for each in threading.enumerate()))


def test_a_fault_in_one_that_is_fed_ends_its_source_too(run, grid, loads, tmp_path):
    source = loads("cmd", init={"notes": str(tmp_path)})
    with pytest.raises(RunError, match="'grid' failed at 2024-01-10 02:00 CET: it was ended by signal 9"):
        run(source, grid("cmd", **FED, params={"fault": "crash", "notes": str(tmp_path)}))
    assert not running(tmp_path)


@pytest.mark.parametrize(
    ("form", "fault", "cause"),
    [
        ("python", "raise", "its `misbehave` raised ValueError: the meter is down"),
        ("python", "hang", "it did not answer `misbehave` within 1 s"),
        ("cmd", "raise", "its `misbehave` raised ValueError: the meter is down"),
        ("cmd", "exit", "it exited with status 3"),
    ],
)
def test_a_fault_in_an_extra_method(run, loads, tmp_path, form, fault, cause):
    table = loads(
        form, init={"notes": str(tmp_path)}, extra_methods=[{"method": "misbehave", "args": [fault]}]
    )
    with pytest.raises(RunError, match=f"'loads' failed to start, before 2024-01-10 00:00 CET: {cause}"):
        run(table | {"start_timeout_s": 1 if fault == "hang" else 30})
    assert form != "cmd" or not running(tmp_path)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"init": {"fault": "nan"}}, "02:00 CET: its output 'p_mw' is NaN for 'Load_2'"),
        ({"init": {"fault": "text"}}, "02:00 CET: its 'p_mw' of 'Load_2' should be a number, not 'ten'"),
        ({"init": {"fault": "no data"}}, "02:00 CET: its `get_data` gave no 'p_mw' for 'Load_2'"),
        ({"init": {"fault": "same id"}}, "gave the id 'Load_0' to two entities"),
        ({"init": {"fault": "only one"}}, "was asked for 2 entities, and returned 1"),
        ({"init": {"fault": "boast"}, "extra_methods": [{"method": "unwritten"}]}, "it has no `unwritten`"),
    ],
)
def test_a_wrong_answer_is_laid_at_its_source(run, grid, loads, keys, cause):
    with pytest.raises(RunError, match=f"Simulator 'loads' failed .*{cause}"):
        run(loads(**keys), grid(**FED), engine="simpy")


@pytest.mark.parametrize(
    ("keys", "inputs", "cause"),
    [
        ({}, {"p_mw": "loads.mil.p_mw"}, "grid.inputs.p_mw: 'loads' .*no entity 'mil'. Did you mean 'mill'"),
        (
            {},
            {"p_mw": "loads.mill.p_kw"},
            "grid.inputs.p_mw: 'loads' .*no attribute 'p_kw'. Did you mean 'p_mw'",
        ),
        ({"record": {"total": "p_mw"}}, {"p_mw": "loads.totl"}, "grid.inputs.p_mw: .* It records: total"),
        ({}, {"Line-*.flow[MW]": "loads.*.p_mw"}, r"grid.inputs.Line-.*in place of \* as 'mill'"),
        ({"entities": {"a": {}}}, {}, "loads.entities.a.model: must be given.*Load"),
        ({"entities": {"a": {"model": "Lod"}}}, {}, "loads.entities.a.model: .*Did you mean 'Load'"),
        (
            {"entities": {"a": {"model": "Load", "params": {"mww": 1}}}},
            {},
            "loads.entities.a.params: .*mean 'mw'",
        ),
        (
            {"model": "Load", "entities": {"Load_0": {"model": "Load"}}},
            {},
            "loads.entities: 'Load_0' is the id",
        ),
        (
            {"extra_methods": [{"method": "switch_of"}]},
            {},
            "loads.extra_methods: .*Did you mean 'switch_off'",
        ),
        ({"extra_methods": [{"method": "finalize"}]}, {}, "loads.extra_methods: it has no extra method"),
    ],
)
def test_a_wrong_name_in_a_link_an_entity_or_a_method_is_explained(run, grid, loads, keys, inputs, cause):
    with pytest.raises(cosim.InputError, match=f"external.{cause}"):
        run(loads(**keys), grid(inputs=inputs), engine="simpy")


def test_a_wrong_link_is_bad_input_and_leaves_no_process(grid, loads, command, tmp_path):
    tables = loads("cmd", init={"notes": str(tmp_path)}), grid(inputs={"p_mw": "loads.mil.p_mw"})
    status, _, err = command("run", scenario_file(tmp_path, *tables), "--allow-code", "--out", "run")
    assert status == 2 and "mine: external.grid.inputs.p_mw: 'loads' cannot be read" in err
    assert not list((tmp_path / "run").iterdir()) and not running(tmp_path)


@pytest.mark.parametrize("engine", ["mosaik", "simpy"])
def test_one_that_waits_for_nobody_does_not_fail_ahead_of_the_record(run, grid, engine):
    with pytest.raises(RunError) as failed:
        run(grid(params={"fault": "raise"}, record=["tick"]), engine=engine)
    assert failed.value.result.timeseries["grid.tick"].tolist() == [0, 3600]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"params": {"fault": "nan"}}, "02:00 CET: its output 'limit_mw' is NaN"),
        ({"params": {"fault": "text"}}, "should be a number, not 'ten'"),
        ({"params": {"fault": "no data"}}, "gave no 'limit_mw' for 'grid'"),
        ({"params": {"fault": "stand still"}}, "at time 7200 should return a later whole time, not 7200"),
        ({"params": {"fault": "ask"}, "python": "toy_grid:Asking"}, "asked mosaik for `set_data`"),
        ({"time_resolution": 1e-4}, "a step of less than a second"),
        ({"init": {"stepsize": 1}}, "its `init` raised TypeError.*stepsize"),
        ({"init": {"kind": "time_based"}}, "the type 'time_based'. Did you mean 'time-based'"),
        ({"python": "toy_grid:Announcing", "init": {"notice": -1}}, "no earlier `time`, not -1"),
        ({"python": "toy_grid:Path"}, "Derive its class from mosaik_api_v3.Simulator"),
    ],
)
def test_a_wrong_answer_is_explained(run, grid, tmp_path, keys, cause):
    with pytest.raises(RunError, match=cause):
        run(grid(**LIMITS | keys), engine="simpy", out=tmp_path)
    assert "Simulator &#x27;grid&#x27; failed" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"model": "Gird"}, "model: it has no public model 'Gird'. Did you mean 'Grid'"),
        ({"params": {"limit": [1]}}, "params: .*no parameter 'limit'. Did you mean 'limits'"),
        ({"inputs": {"p_kw": "plant.power_mw"}}, "inputs: .*no attribute 'p_kw'. Did you mean 'p_mw'"),
        ({"record": ["Line-8.flow[MW]"]}, "record: .*no entity 'Line-8'. Did you mean 'Line-"),
        ({"record": ["Line-*.flow"]}, r"record: .*'Line' has no attribute 'flow'. Did you mean 'flow\[MW"),
        ({"python": "toy_grid:Gird"}, "python: .*has no class 'Gird'. Did you mean 'Grid'"),
    ],
)
def test_a_wrong_name_is_explained(run, grid, keys, cause):
    with pytest.raises(cosim.InputError, match=f"external.grid.{cause}"):
        run(grid(**LIMITS | keys), engine="simpy")


def test_a_wrong_name_is_bad_input_and_leaves_the_folder_free(grid, command, tmp_path):
    file = scenario_file(tmp_path, grid("cmd", model="Gird"))
    status, _, err = command("run", file, "--allow-code", "--out", "run")
    assert status == 2 and "mine: external.grid.model: it has no public model 'Gird'" in err
    assert not list((tmp_path / "run").iterdir())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"params": {"fault": "crash"}}, "02:00 CET: it was ended by signal 9"),
        ({"cmd": "%(python)s absent.py %(addr)s"}, "exited with status 2, after printing: .*absent.py"),
        (
            {"cmd": "%(python)s -c 'import time; time.sleep(100)' %(addr)s", "start_timeout_s": 0.3},
            r"did not connect to 127\.0\.0\.1:\d+ within 0.3 s",
        ),
    ],
)
def test_a_process_that_dies_or_never_calls(run, grid, keys, cause):
    with pytest.raises(RunError, match=cause):
        run(grid("cmd", **keys))


def test_an_address_with_nobody_or_a_stranger_behind_it(run):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        table = {"name": "grid", "connect": f"127.0.0.1:{server.getsockname()[1]}", "start_timeout_s": 0.3}
        with pytest.raises(RunError, match="did not accept a connection at 127"):
            run(table)
        server.listen()

        def greet():
            with server.accept()[0] as caller:
                caller.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
                while caller.recv(4096):
                    pass

        (stranger := threading.Thread(target=greet, daemon=True)).start()
        with pytest.raises(RunError, match="something other than mosaik's protocol"):
            run(table | {"start_timeout_s": 30})
        stranger.join()


@linux
@pytest.mark.parametrize("form", ["python", "cmd"])
def test_a_good_run_finalizes_and_chatter_stays_out_of_the_json(grid, tmp_path, capfd, form):
    from cosim.cli import main

    file = scenario_file(tmp_path, grid(form, params={"notes": str(tmp_path)}))
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(file), "--json", "--allow-code", "--out", str(tmp_path / "run")])
    out, err = capfd.readouterr()
    assert json.loads(out)["profit"] == pytest.approx(1800)
    assert err.count("chatter\n") == err.count("chatter from C\n") == 4
    assert (tmp_path / "finalized").read_text() == "4\n"
    assert running(tmp_path) == ([] if form == "cmd" else [str(os.getpid())])


@linux
@pytest.mark.parametrize(("form", "sent"), [("cmd", "SIGINT"), ("cmd", "SIGKILL"), ("python", "SIGINT")])
def test_ending_the_run_from_outside_leaves_no_process(grid, loads, tmp_path, form, sent):
    fault = "hang with a child" if form == "cmd" else "hang"
    file = scenario_file(
        tmp_path,
        grid(form, **FED, timeout_s=1000, params={"fault": fault, "notes": str(tmp_path)}),
        loads("cmd", init={"notes": str(tmp_path)}),
    )
    # A shell's background jobs, which tests may be, inherit an ignored SIGINT.
    program = (
        "import signal, cosim.cli; signal.signal(signal.SIGINT, signal.default_int_handler); cosim.cli.main()"
    )
    command = [sys.executable, "-c", program, "run", file, "--allow-code", "--out", tmp_path / "run"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            soon(lambda: (tmp_path / "misbehaving").exists() or process.poll() is not None, 200)
            assert len(running(tmp_path)) == (3 if form == "cmd" else 2)
            process.send_signal(getattr(signal, sent))
            err = process.communicate(timeout=100)[1]
        finally:
            process.kill()
    assert soon(lambda: not running(tmp_path), 10)
    if sent == "SIGINT":
        assert process.returncode == 1 and "Interrupted" in err and "Traceback" not in err
        assert len(cosim.load(tmp_path / "run").timeseries) == 2


@linux
def test_a_studys_other_runs_go_on(grid, tmp_path):
    scenario_file(tmp_path, grid("cmd", **LIMITS, timeout_s=3, params={"notes": str(tmp_path)}))
    axes = {"external.grid.params.fault": ["raise", "exit", "hang", ""]}
    (tmp_path / "study.toml").write_text(tomlkit.dumps({"scenario": "mine.toml", "axes": axes}))
    with pytest.raises(cosim.InputError, match="--allow-code"):
        cosim.study(tmp_path / "study.toml", workers=1)
    rows = cosim.study(tmp_path / "study.toml", workers=1, allow_code=True).runs
    assert rows["status"].tolist() == ["failed"] * 3 + ["complete"]
    assert all("'grid' failed at 2024-01-10 02:00" in error for error in rows["error"][:3])
    assert rows["profit"].iloc[3] == pytest.approx(1800)
    assert not running(tmp_path)
