import numpy as np
import pytest
from scipy import stats

import cosim
from cosim.report import compare
from cosim.results.resampling import paired_half_width, resampled_totals
from cosim.runs.world_report import headline
from tests.studies import threads_as_cluster, write_toy
from tests.toys import TOY_STORE, series


def draws(daily, seed=1):
    return resampled_totals(np.asarray(daily, float), 5, np.random.default_rng(seed))


def test_seasons_are_not_taken_for_luck():
    daily = 100 + 100 * np.cos(np.arange(365) * 2 * np.pi / 365)
    weeks = daily[:364].reshape(52, 7).sum(axis=1)
    assert draws(daily).std() < weeks.std() * 52**0.5 / 3
    assert draws(daily).mean() == pytest.approx(daily.sum(), rel=0.002)


def test_one_lucky_day_is_drawn_as_often_as_a_binomial_says():
    """Each of seven weeks takes it with a chance of one in seven."""
    totals = draws(np.arange(365) == 180)
    assert (totals == 0).mean() == pytest.approx((6 / 7) ** 7, abs=0.035)
    assert totals.mean() == pytest.approx(1, abs=0.07)


def test_years_that_differ_are_not_averaged_away():
    assert set(draws([1] * 365 + [10] * 365) / 2) == {365, 3650}


def test_a_weekend_stays_with_the_days_that_it_charges_for():
    sizes = np.random.default_rng(2).uniform(1, 9, (52, 1))
    assert draws((sizes * [-1, -1, 0, 0, 1, 1, 0]).ravel()) == pytest.approx(0, abs=1e-9)


def weeks(cash, days=None):
    return {"cash": cash, "days": days or [7] * len(cash)}


@pytest.mark.parametrize("count", [5, 52])
def test_the_paired_interval_holds_the_true_difference_95_times_in_100(count):
    random, trials, held = np.random.default_rng(0), 600, 0
    for _ in range(trials):
        common, differences = random.normal(0, 100, count), random.normal(3, 1, count)
        held += abs(differences.sum() - 3 * count) <= paired_half_width(
            weeks(common + differences), weeks(common)
        )
    assert stats.binomtest(int(held), trials, 0.95).pvalue > 0.01


def test_the_same_gain_every_day_is_certain_though_the_ends_are_short_weeks():
    days = [2, 7, 7, 7, 7, 3]
    assert paired_half_width(weeks(days, days), weeks([0] * 6, days)) == 0


PRICES = np.random.default_rng(3).uniform(20, 80, 24 * 56).round()
SATURDAY = "2024-01-13"


def toy_run(capacity_mwh, **more):
    overrides = TOY_STORE | {"plant.linear.capacity_mwh": capacity_mwh, "controller.horizon_h": 24}
    return cosim.run("huntorf", prices=series(PRICES), overrides=overrides | {"time.start": SATURDAY} | more)


def test_two_runs_get_the_same_interval_in_python_in_a_comparison_and_in_a_study(tmp_path):
    end = {"time.end": "2024-03-02"}
    small, large = toy_run(10, **end), toy_run(20, **end)
    mean, half_width = large.difference_from(small)
    by_week = (large.timeseries["cash"] - small.timeseries["cash"]).to_numpy().reshape(7, -1).sum(axis=1)
    students = stats.ttest_1samp(by_week, 0).confidence_interval()
    assert mean == pytest.approx(by_week.sum())
    assert half_width == pytest.approx(7 * (students.high - students.low) / 2, rel=0.1)
    rows = compare.figure_table({"small": small, "large": large}, headline)[1]
    assert rows[1][2] == f"{mean - half_width:,.0f} to {mean + half_width:,.0f} EUR"

    body = f"""seeds = 2
    report.waterfall = "Large"
    set = {{ "time.start" = {SATURDAY}, "time.end" = 2024-03-02, "controller.horizon_h" = 24 }}
    cases = [{{ name = "10" }}, {{ name = "20", set = {{ "plant.linear.capacity_mwh" = 20 }} }}]"""
    with threads_as_cluster() as address:
        cosim.study(write_toy(tmp_path, body, PRICES), out=tmp_path / "out", scheduler=address)
    study = cosim.load(tmp_path / "out")
    row = study.statistics().iloc[1]
    assert (row["difference_ci95"], row["paired_by"]) == (pytest.approx(half_width), "weeks")
    assert study.summary["waterfall"][1]["step_ci95"] == pytest.approx(half_width)
    assert "resampling the weeks" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_short_period_has_no_interval_and_different_periods_are_refused():
    one, other = (toy_run(10, **{"time.end": end}) for end in ("2024-01-15", "2024-01-16"))
    assert np.isnan(one.difference_from(one).half_width)
    with pytest.raises(cosim.InputError, match="their end_utc"):
        one.difference_from(other)
