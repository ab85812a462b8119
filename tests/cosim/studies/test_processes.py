"""Studies in real processes, which are interrupted, killed and kept from the input files."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

import cosim
from cosim.base import plugins
from cosim.scenario.inputs import Inputs
from cosim.studies.loading import load_study
from cosim.studies.points import prepare
from tests.studies import TIMES, write_toy

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")

BODY = 'seeds = 40\nset.forecast.model = "gaussian"\n[axes]\nforecast.scale = [1, 3]\nfuel.gas_price = [20]'
PRICES = [20, 100, 30, 35, 60, 50] * 28
RUNS = 80

PLUG_IN = """
import multiprocessing, os

def fatal(request):
    if multiprocessing.parent_process() and request.settings.scale == 2:
        os._exit(1)
    if request.settings.scale == 3:  # a plug-in may have processes of its own
        (child := multiprocessing.Process(target=int)).start()
        child.join()
    return request.actual
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory, scheduler):
    """From one worker that nothing disturbs."""
    return cosim.study(write_toy(tmp_path_factory.mktemp("calm"), BODY, PRICES), scheduler=scheduler).runs


@pytest.fixture
def start(tmp_path):
    """Starts Python in a process group of its own, which is ended after the test."""
    started = []
    paths = os.pathsep.join([str(Path(cosim.__file__).parents[1]), str(tmp_path)])

    def python(*arguments):
        with (tmp_path / f"{len(started)}.log").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                cwd=tmp_path,
                env=os.environ | {"PYTHONPATH": paths},
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        process.log = Path(log.name)
        started.append(process)
        return process

    yield python
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def until(condition, *running):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        for process in running:
            assert process.poll() is None, process.log.read_text()
        time.sleep(0.01)


def stored(folder):
    return len(list(folder.glob("runs/*.json")))


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def install_plug_in(folder):
    (folder / "fatal_model.py").write_text(PLUG_IN)
    (package := folder / "fatal_model-1.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: fatal-model\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[cosim.forecasts]\nfatal = fatal_model:fatal\n")


def assert_same(runs, expected):
    pd.testing.assert_frame_equal(runs.drop(columns=TIMES), expected.drop(columns=TIMES), check_exact=True)


@pytest.mark.slow
def test_a_study_survives_ctrl_c_kill_9_and_a_lost_worker(tmp_path, start, expected):
    write_toy(tmp_path, BODY, PRICES)
    out, command = tmp_path / "runs" / "study", ("-m", "cosim", "study", "study.toml", "--workers")

    study = start(*command, 1)
    until(lambda: stored(out) >= 2, study)
    family = psutil.Process(study.pid).children(recursive=True)
    listening = [
        connection.laddr.ip
        for process in (psutil.Process(study.pid), *family)
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    study.kill()
    assert set(listening) == {"127.0.0.1"}
    until(lambda: all(map(gone, family)))
    with pytest.raises(cosim.InputError, match="Repeat its command"):
        cosim.load(out)

    before, study = stored(out), start(*command, 1)
    until(lambda: stored(out) >= before + 2, study)
    os.killpg(study.pid, signal.SIGINT)
    assert study.wait(120) == 1
    assert "Interrupted" in study.log.read_text()
    assert "Traceback" not in study.log.read_text()
    assert 0 < cosim.load(out).summary["missing"] == RUNS - stored(out)

    before, study = stored(out), start(*command, 2)
    until(lambda: stored(out) >= before + 2, study)
    next(each for each in psutil.Process(study.pid).children() if "spawn_main" in str(each.cmdline())).kill()
    assert stored(out) < RUNS
    assert study.wait(300) == 0, study.log.read_text()
    result = cosim.load(out)
    assert result.summary["reused"] == before
    assert_same(result.runs, expected)


@pytest.mark.slow
def test_a_scheduler_and_workers_of_their_own_need_no_files(tmp_path, start, expected):
    write_toy(tmp_path / "in", BODY.replace("[1, 3]", "[3, 1]"), PRICES)
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    contact = tmp_path / "scheduler.json"
    scheduler = start(
        "-m", "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", contact
    )
    until(lambda: contact.exists() and contact.read_text().endswith("}"), scheduler)
    address = json.loads(contact.read_text())["address"]
    command = ("-m", "cosim", "study", "in/study.toml", "--scheduler", address, "--out")

    study = start(*command, "out")
    until(lambda: "no workers" in study.log.read_text(), study)
    shutil.rmtree(tmp_path / "in")
    for _ in range(2):
        start("-m", "distributed.cli.dask_worker", address, *local, "--nthreads", 2, "--no-nanny")
    assert study.wait(300) == 0, study.log.read_text()
    assert_same(
        cosim.load(tmp_path / "out").runs.sort_values(["forecast.scale", "seed"], ignore_index=True), expected
    )

    write_toy(tmp_path / "in", BODY.replace("40", "4000"), PRICES)
    study = start(*command, "cut")
    until(lambda: stored(tmp_path / "cut") >= 2, study)
    scheduler.kill()
    assert study.wait(120) == 1
    assert "connection to the scheduler was lost" in study.log.read_text()
    assert set(cosim.load(tmp_path / "cut").runs["status"]) == {"complete", "missing"}


@pytest.mark.slow
def test_only_the_run_that_kills_its_workers_fails(tmp_path, start):
    write_toy(tmp_path, 'set.forecast.model = "fatal"\naxes.forecast.scale = [2, 1, 3]')
    install_plug_in(tmp_path)
    # As users write it, with no guard for __main__.
    (tmp_path / "script.py").write_text("import cosim\ncosim.study('study.toml', out='out', workers=1)\n")
    script = start("script.py")
    assert script.wait(300) == 0, script.log.read_text()
    runs = cosim.load(tmp_path / "out").runs
    assert list(runs["status"]) == ["failed", "complete", "complete"]
    assert "died" in runs["error"][0]


def test_an_edit_to_a_plug_in_counts_as_a_change(tmp_path, monkeypatch, request):
    path = write_toy(tmp_path, 'axes.forecast.model = ["perfect", "fatal"]')
    install_plug_in(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    plugins._entries.cache_clear()
    request.addfinalizer(plugins._entries.cache_clear)

    def fingerprints():
        return [point.fingerprint for point in prepare(load_study(path, {}), Inputs(), None, False, None).all]

    before = fingerprints()
    (tmp_path / "fatal_model.py").write_text(PLUG_IN.replace("2", "3"))
    assert [old == new for old, new in zip(before, fingerprints(), strict=True)] == [True, False]
