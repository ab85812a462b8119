import json
import re

import pandas as pd
import pytest

import cosim
from components.controller.mpc import MpcSettings
from cosim.base.clock import HOUR, Clock, moment_of
from tests.studies import threads_as_cluster
from tests.toys import series

MORNING = {"time.start": "2015-06-11T03:00", "time.end": "2015-06-11T10:00"}
HOURLY = {"controller.replan_min": 60}


def run(prices=None, out=None, **overrides):
    return cosim.run("industrial", prices=prices, out=out, overrides={"engine": "simpy", **overrides})


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return run(out=tmp_path_factory.mktemp("day"))


def test_dp_saves_what_the_thesis_leads_one_to_expect(day):
    summary, solves = day.summary, day.events[day.events["kind"] == "solve"]
    assert 1.5 <= summary["saving"] <= 2.2
    assert summary["saving"] == pytest.approx(summary["profit"] + summary["reference_cost"])
    assert summary["synthetic_inputs"] == ["tariff", "air demand"]
    assert summary["unmet_m3"] == 0
    assert max(summary["balance_error"].values()) < 1e-9
    assert len(day.timeseries) == 1440
    assert len(solves) == 96
    assert (solves["solve_s"] > 0).all()


def test_the_reference_is_the_compressors_line_times_the_tariff(day):
    kw = 0.83588 + 7.22501 * day.timeseries["demand_m3_min"]
    assert day.summary["reference_cost"] == pytest.approx(
        (kw * day.timeseries["day_ahead_price"]).sum() / 60_000
    )


def test_the_planned_saving_is_against_the_demand_that_was_expected():
    typical, other = (run(**MORNING, **HOURLY, **{"demand.case": case}) for case in ("perfect", "worst-case"))
    assert other.summary["reference_cost"] < 0.7 * typical.summary["reference_cost"]
    for result in (typical, other):
        assert -result.timeseries["planned_reference_cash"].sum() == pytest.approx(
            typical.summary["reference_cost"]
        )
    assert other.summary["planned_saving"] == pytest.approx(
        other.summary["planned_profit"] + typical.summary["reference_cost"]
    )


def test_the_report_opens(day, open_report):
    page = open_report(day.folder / "report.html")
    assert page.locator(".js-plotly-plot").count() == 2
    for words in ("Synthetic, not real", "Round-trip efficiency by demand", "Specific cost of storage"):
        assert words in page.inner_text("main")


def test_dp_saves_as_much_on_the_real_prices_of_the_thesis(data):
    scaled = {"markets.tariff.daily_mean": 130, "markets.tariff.daily_range": 150, "time.start": "2015-06-11"}
    result = run(data / "prices" / "de_2015.csv", **scaled)
    assert result.timeseries["day_ahead_price"].agg(["min", "max"]).tolist() == pytest.approx(
        [49.8, 199.8], abs=0.1
    )
    assert 1.5 <= result.summary["saving"] <= 2.2


@pytest.mark.parametrize("kind", ["working", "non-working"])
@pytest.mark.parametrize("step_min", [5, 15])
def test_ga_reaches_98_percent_of_the_dp_saving(kind, step_min):
    case = {"demand.day": kind, "controller.step_min": step_min}
    ga, dp = (
        cosim.plan("industrial", overrides={**case, "controller.optimizer": name}) for name in ("ga", "dp")
    )
    assert ga.summary["saving"] >= 0.98 * dp.summary["saving"] > 1


@pytest.mark.parametrize(
    ("kind", "case", "kwh"),
    [
        ("working", "perfect", 139.22),
        ("working", "inaccurate", 109.73),
        ("working", "worst-case", 73.51),
        ("non-working", "perfect", 70.32),
        ("non-working", "inaccurate", 86.49),
        ("non-working", "worst-case", 173.19),
    ],
)
def test_the_synthetic_days_have_the_reference_energies(kind, case, kwh):
    result = cosim.plan("industrial", overrides={"demand.day": kind, "demand.case": case, "seed": 7})
    assert 1000 * result.summary["reference_mwh"] == pytest.approx(kwh, rel=1e-4)


def test_both_engines_give_the_same_results():
    uncertain = {**MORNING, **HOURLY, "forecast.model": "gaussian", "controller.optimizer": "ga"}
    one, other = (run(**uncertain, engine=engine) for engine in ("simpy", "mosaik"))
    pd.testing.assert_frame_equal(one.timeseries, other.timeseries, check_exact=True)
    assert one.summary["saving"] == other.summary["saving"] > 0


@pytest.mark.parametrize("optimizer", ["lp", "milp", "minlp"])
def test_every_solve_records_time_status_and_gap(optimizer):
    if optimizer == "minlp":
        pytest.importorskip("pyscipopt")
    # A new forecast makes each plan a whole search.
    result = run(
        series([20, 300]), **HOURLY, **{"controller.optimizer": optimizer, "forecast.model": "gaussian"}
    )
    solves = result.events[result.events["kind"] == "solve"]
    assert list(solves["status"]) == ["optimal"] * 2
    assert (solves["solve_s"] > 0).all()
    assert (solves["gap"] <= 0.001).all()
    assert result.summary["saving"] > 0.5


def test_the_controller_does_not_see_the_real_demand():
    typical, other = (run(**MORNING, **{"demand.case": case}) for case in ("perfect", "worst-case"))
    first = [
        each.events.loc[each.events["kind"] == "solve", "objective"].iloc[0] for each in (typical, other)
    ]
    assert first[0] == first[1]
    assert typical.summary["forecast_error"]["demand"]["mae"] == 0
    assert other.summary["forecast_error"]["demand"]["bias"] > 0.2


def test_without_a_forecast_the_store_is_left_alone():
    summary = run(series([20, 300]), **{"forecast.model": "persistence"}).summary
    assert (summary["saving"], summary["solves"], summary["plans_without_forecast"]) == (0, 0, 8)


def test_own_files_in_other_units_and_unmet_demand(command, tmp_path):
    (tmp_path / "prices.csv").write_text(
        "time,price (ct/kWh)\n2024-03-05T06:00+01:00,10\n2024-03-05T07:00+01:00,10\n"
    )
    (tmp_path / "air.csv").write_text("time,air\n2024-03-05T06:00+01:00,180\n2024-03-05T07:00+01:00,180\n")
    own = "--prices", "prices.csv", "--set", "demand.file=air.csv", "--set", "demand.unit=m3/h"
    status, out, _ = command("run", "industrial", *own, "--set", "engine=simpy", "--json", "--out", "own")
    summary = json.loads(out)
    assert (status, summary["synthetic_inputs"]) == (0, [])
    assert summary["unmet_m3"] == pytest.approx(0.5 * 120)
    assert summary["profit"] == pytest.approx(-2 * (0.83588 + 7.22501 * 2.5) * 0.1)
    assert list(cosim.load("own").events["kind"]).count("unmet demand") == 1
    assert re.search(r"Unmet demand +60 m³ \(16.7 %\)", command("report", "own")[1])
    assert cosim.run("own/scenario.toml").profit == summary["profit"]


@pytest.mark.parametrize(
    ("header", "m3_min"),
    [
        ("air", 2),
        ("Air [Nm³/h]", 2 / 60),
        ("demand_m3_min", 2),
        ("flow (l/s)", 0.12),
        ("SCFM", 0.05663),
        ("kW", None),
    ],
)
def test_the_unit_in_a_demand_files_header_is_used_or_refused(header, m3_min, tmp_path):
    file = tmp_path / "air.csv"
    file.write_text(f"time,{header}\n2024-03-05T06:00Z,2\n2024-03-05T06:15Z,2\n", encoding="utf-8")
    if m3_min is None:
        with pytest.raises(cosim.InputError, match=r"air\.csv: column 'kW' is in a unit of power"):
            run(**{"demand.file": file})
    else:
        assert run(**{"demand.file": file}).summary["demand_m3"] == pytest.approx(30 * m3_min, rel=1e-4)


@pytest.mark.parametrize("optimizer", ["dp", "lp", "milp"])
def test_the_store_is_kept_for_a_peak_that_the_compressors_cannot_meet(optimizer):
    demand = series([0.5] * 6 + [3.0, 0.5], step="15min")
    summary = run(series([100, 100]), **{"demand.file": demand, "controller.optimizer": optimizer}).summary
    assert (summary["unmet_m3"], summary["reference_unmet_m3"]) == pytest.approx((0, 7.5))


def test_horizons_shrink_to_midnight_or_roll_on():
    """The second of these days has 23 hours."""
    start, end = (
        moment_of(pd.Timestamp(day).date(), "Europe/Berlin") for day in ("2026-03-28", "2026-03-31")
    )
    clock = Clock(start, end, 60, "Europe/Berlin")

    def hours(**settings):
        windows = MpcSettings(replan_min=720, **settings).windows(clock)
        return [(window.edges[-1] - window.time) / HOUR for window in windows]

    assert hours() == [24, 12, 23, 11, 24, 12]
    assert hours(horizon="rolling") == [24, 24, 24, 24, 23, 11]


def test_a_rolling_horizon_carries_air_past_midnight_and_a_shrinking_one_cannot_know_to():
    prices = series([200] * 6 + [130] * 15 + [30] * 3 + [200] * 6)
    longer = {"time.end": "2024-01-11T06:00", "controller.replan_min": 180}
    rolling, shrinking = (
        run(prices, **longer, **{"controller.horizon": each}) for each in ("rolling", "shrinking")
    )
    assert rolling.timeseries["tanks_pressure_bar"][1440] > 30
    assert rolling.summary["final_fill"] < 0.05
    assert rolling.summary["saving"] > shrinking.summary["saving"]


def test_longer_later_steps_lose_little():
    fine = {**MORNING, **HOURLY, "controller.step_min": 5}
    whole, merged = run(**fine), run(**fine, **{"controller.later_step_min": 15})
    assert merged.summary["saving"] == pytest.approx(whole.summary["saving"], rel=0.03)


def test_a_plan_that_cannot_be_made_fails_the_run_and_keeps_its_folder(tmp_path):
    with pytest.raises(cosim.RunError, match=r"Infeasible.*2024-01-10 00:00"):
        run(series([20, 300]), tmp_path, **{"controller.end_fill": 1})
    assert cosim.load(tmp_path).summary["status"] == "failed"


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"plant.tanks.max_pressure_bar": 45}, "curves hold only from 7 to 38"),
        ({"plant.booster.size": 3}, "cannot feed the booster"),
        ({"plant.booster.bar_per_s": [0.001, -0.001]}, "must be positive"),
        ({"controller.replan_min": 20}, "multiple of step_min"),
        ({"controller.horizon_h": 0.1}, "shorter than the 15 min"),
        ({"controller.options.minlp.start_from": "minlp"}, "another optimizer"),
        ({"forecast.series.demnad.model": "gaussian"}, "Did you mean 'demand'"),
        ({"demand.file": series([0.5, -0.1])}, r"negative \(-0.1\) at 2024-01-10T00:00"),
        ({"demand.file": series([0.5, None, 0.5])}, "no value for 2024-01-10T00:00"),
        ({"demand.file": series([0.5, 0.5]), "demand.case": "inaccurate"}, "for synthetic days"),
        (
            {"demand.file": series([1, 1]), "markets.tariff.prices": series([1, 1], "2023-01-01")},
            "no time in common",
        ),
    ],
)
def test_bad_input_is_refused_before_any_work(overrides, words, tmp_path):
    with pytest.raises(cosim.InputError, match=words):
        run(out=tmp_path / "out", **overrides)
    assert not (tmp_path / "out").exists()


def test_the_study_has_the_16_cases_and_plots_saving_against_solve_time(tmp_path, open_report):
    short = {"time.start": "2015-06-11T05:00", "time.end": "2015-06-11T08:00", "method": "dp", **HOURLY}
    with threads_as_cluster() as address:
        result = cosim.study("industrial-optimizers", overrides=short, scheduler=address, out=tmp_path)
    assert list(result.runs["status"]) == ["complete"] * 16
    assert result.runs["reference_cost"].nunique() == 8
    text = open_report(tmp_path / "report.html").inner_text("main")
    assert "Saving (EUR) against mean solve time (s)" in text
    shown = re.search(r"^dp\t(\S+)\t", text, re.MULTILINE)[1]
    assert float(shown) == pytest.approx(result.runs["saving"].mean(), abs=0.005)
