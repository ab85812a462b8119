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


def scenario_file(folder, table):
    series([10, 100, 10, 100]).rename("price").rename_axis("time").to_csv(folder / "prices.csv")
    plant = {"model": "linear", "linear": TOY_STORE["plant.linear"]}
    content = {"extends": "huntorf", "plant": plant, "markets": {"day_ahead": {"prices": "prices.csv"}}}
    (folder / "mine.toml").write_text(tomlkit.dumps(content | {"external": [plain(table)]}))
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
def test_ending_the_run_from_outside_leaves_no_process(grid, tmp_path, form, sent):
    fault = "hang with a child" if form == "cmd" else "hang"
    file = scenario_file(
        tmp_path, grid(form, timeout_s=1000, params={"fault": fault, "notes": str(tmp_path)})
    )
    # A shell's background jobs, which tests may be, inherit an ignored SIGINT.
    program = (
        "import signal, cosim.cli; signal.signal(signal.SIGINT, signal.default_int_handler); cosim.cli.main()"
    )
    command = [sys.executable, "-c", program, "run", file, "--allow-code", "--out", tmp_path / "run"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            soon(lambda: (tmp_path / "misbehaving").exists() or process.poll() is not None, 200)
            assert len(running(tmp_path)) == (2 if form == "cmd" else 1)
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
