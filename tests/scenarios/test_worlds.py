"""What every world must do alike."""

import pytest

from cosim.base import plugins
from cosim.runs.runner import Job
from cosim.simulation.wiring import message_type

SCENARIOS = {
    "merchant": ("huntorf-reserve", {"plant.variant": "CP+RH", "time.end": "2019-01-03"}),
    "industrial": ("industrial", {}),
    "nodal": ("rts24", {"time.end": "2020-01-14"}),
    "hybrid": ("hybrid", {}),
    "multi-energy": ("multi-energy", {}),
}


@pytest.fixture(params=plugins.names("worlds"))
def job(request):
    if request.param == "nodal":
        pytest.importorskip("pandapower")
    return Job.of(*SCENARIOS[request.param])


def test_each_simulator_declares_its_message(job):
    """Signals for external simulators are checked against these before a run."""
    simulators = job.world.wire().simulators
    assert [name for name, each in simulators.items() if not message_type(each.model)] == []


def test_a_run_that_fails_at_once_has_the_common_figures_and_a_report(job, monkeypatch, tmp_path):
    monkeypatch.setattr(job.world, "wire", lambda: 1 / 0)
    work = job.work("run")
    summary, failure = work.summary, work.failure
    assert isinstance(failure, ZeroDivisionError)
    for name in (
        "profit",
        "planned_profit",
        "overpromise",
        "generated_mwh",
        "co2_t",
        "solves",
        "filled_gaps",
    ):
        assert summary[name] == 0
    assert summary["balance_error"].keys() >= {"mass", "energy", "cash"}
    result = job.result(work)
    assert list(result.timeseries)[:4] == ["time_utc", "power_mw", "scheduled_mw", "day_ahead_price"]
    assert "This run failed" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")
