import pytest

import cosim
from tests.studies import threads_as_cluster

WEEK = {"time.start": "2019-01-07", "time.end": "2019-01-14"}


@pytest.fixture(scope="module")
def scheduler():
    with threads_as_cluster() as address:
        yield address


def test_the_value_gap_leads_from_the_plan_to_what_a_run_settles(scheduler):
    summary = cosim.study("value-gap", overrides={**WEEK, "seeds": 1}, scheduler=scheduler).summary
    steps = {step["case"]: step["step"] for step in summary["waterfall"]}
    plan = cosim.plan("huntorf", overrides={**WEEK, "plant.model": "linear"})
    run = cosim.run("huntorf", overrides={**WEEK, "forecast.model": "corridor"})
    assert steps["Perfect-foresight plan"] == plan.profit
    assert sum(list(steps.values())[:4]) == pytest.approx(run.profit)
    assert not summary["notes"]


def test_forecast_error_grows_with_the_scale_and_the_report_opens(scheduler, tmp_path, open_report):
    result = cosim.study("forecast-error", overrides={**WEEK, "seeds": 1}, scheduler=scheduler, out=tmp_path)
    errors = result.runs.groupby("forecast.scale")["forecast_error.day_ahead.mae"].mean()
    assert errors[1] > 0
    assert list(errors) == pytest.approx(list(errors.index * errors[1]))
    assert not result.summary["notes"]
    assert open_report(tmp_path / "report.html").locator(".js-plotly-plot").count() == 3
