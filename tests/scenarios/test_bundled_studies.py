import pytest

import cosim

WEEK = {"time.start": "2019-01-07", "time.end": "2019-01-14"}


def test_the_value_gap_leads_from_the_plan_to_what_a_run_settles(scheduler):
    summary = cosim.study("value-gap-day-ahead", overrides={**WEEK, "seeds": 1}, scheduler=scheduler).summary
    steps = {step["case"]: step["step"] for step in summary["waterfall"]}
    plan = cosim.plan("huntorf", overrides={**WEEK, "plant.model": "linear"})
    run = cosim.run("huntorf", overrides={**WEEK, "forecast.model": "corridor"})
    assert steps["Perfect-foresight plan"] == plan.profit
    assert sum(steps.values()) == pytest.approx(run.profit)
    assert not summary["notes"]


def test_with_reserve_the_last_step_is_the_calls(scheduler):
    summary = cosim.study("value-gap", overrides={**WEEK, "seeds": 1}, scheduler=scheduler).summary
    steps = {step["case"]: step["step"] for step in summary["waterfall"]}
    offers = {"markets.reserve.up.capacity_offer": 1.4, "markets.reserve.down.capacity_offer": 0.9}
    called, uncalled = (
        cosim.run(
            "huntorf-reserve",
            overrides={**WEEK, **offers, "forecast.model": "corridor", "markets.reserve.calls": calls},
        )
        for calls in ("random", "off")
    )
    assert sum(steps.values()) == pytest.approx(called.profit)
    assert steps["Reserve calls"] == pytest.approx(called.profit - uncalled.profit)
    assert steps["Reserve calls"] != 0


@pytest.mark.slow
def test_the_variants_study_has_96_points_and_its_report_opens(scheduler, tmp_path, open_report):
    days = {"time.start": "2019-01-07", "time.end": "2019-01-09"}
    result = cosim.study("huntorf-variants", overrides=days, scheduler=scheduler, out=tmp_path)
    assert (len(result.runs), set(result.runs["status"])) == (96, {"complete"})
    assert (result.runs.query("`plant.variant` == 'CP+RH'")["co2_t"] == 0).all()
    assert "Electrolyzer utilisation (share)" in open_report(tmp_path / "report.html").content()


def test_forecast_error_grows_with_the_scale_and_the_report_opens(scheduler, tmp_path, open_report):
    result = cosim.study("forecast-error", overrides={**WEEK, "seeds": 1}, scheduler=scheduler, out=tmp_path)
    errors = result.runs.groupby("forecast.scale")["forecast_error.day_ahead.mae"].mean()
    assert errors[1] > 0
    assert list(errors) == pytest.approx(list(errors.index * errors[1]))
    assert not result.summary["notes"]
    assert open_report(tmp_path / "report.html").locator(".js-plotly-plot").count() == 3


def test_the_study_of_forecast_models_plots_profit_against_the_error(scheduler, tmp_path, open_report):
    days = {"time.start": "2019-02-04", "time.end": "2019-02-06", "axes.forecast.scale": [0, 1]}
    runs = cosim.study("forecast-models", overrides=days, scheduler=scheduler, out=tmp_path).runs
    errors = runs.groupby(["forecast.scale", "forecast.model"])[
        "forecast_error.day_ahead.first_day_mae"
    ].mean()
    assert (len(runs), errors[0].max()) == (12, 0)
    assert errors[1, "learned"] > errors[1, "corridor"] > 0
    assert "first day mae" in open_report(tmp_path / "report.html").content().lower()
