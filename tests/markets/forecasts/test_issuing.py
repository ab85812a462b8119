"""The forecast models against their equations, closed forms and the paper's figure."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.base.clock import DAY, HOUR, Clock, moment_of
from cosim.base.streams import stream
from cosim.scenario.inputs import Inputs
from cosim.series.reader import load_series
from cosim.series.source import SeriesSource
from cosim.series.timeseries import TimeSeries
from markets import calendar
from markets.forecasts.issuing import Forecasts, Issue
from markets.forecasts.settings import ForecastSettings
from tests.toys import TOY_STORE, series

ZONE = "Europe/Berlin"
START = moment_of(date(2024, 1, 1), ZONE)


def hourly(values):
    return TimeSeries(START + HOUR * np.arange(len(values) + 1), np.array(values, float), "the truth")


def issue(first_h, hours, known_h=None, earlier_s=0):
    known = START + HOUR * (first_h if known_h is None else known_h)
    return Issue(known - earlier_s, known, START + HOUR * np.arange(first_h, first_h + hours + 1))


def forecasts(truth, issues, quantity="price", seed=1, name="x", **settings):
    clock = Clock(*truth.span(), HOUR, ZONE)
    made = Forecasts(ForecastSettings.model_validate(settings), clock, seed, Inputs())
    made.add(name, truth, issues, quantity)
    return made


def values(*arguments, **settings):
    return np.array(
        [each.values for made in forecasts(*arguments, **settings).made.values() for each in made]
    )


def repeated(count, hours):
    return [issue(1, hours, earlier_s=each) for each in range(count)]


def test_corridor_follows_equations_4_to_7():
    prices = np.random.default_rng(0).uniform(-20, 80, 169)
    wanted = issue(1, 168)
    r = stream(1, "forecast", "x", wanted.time).standard_normal(168)
    paper, clipped = [prices[0]], 0
    for t in range(1, 169):
        u = 0.2 * prices.max() / 168 * t
        free = paper[-1] + r[t - 1] * (prices[t] - prices[t - 1])
        paper.append(np.clip(free, prices[t] - u, prices[t] + u))
        clipped += paper[-1] != free
    assert 0 < clipped < 168
    assert values(hourly(prices), [wanted], model="corridor")[0] == pytest.approx(paper[1:])


def test_corridor_without_walls_is_a_walk_with_the_variance_of_the_real_changes():
    walks = values(hourly([50, 53, 49, 61]), repeated(2000, 3), model="corridor", corridor={"width": 1e6})
    assert walks.mean(axis=0) == pytest.approx([50] * 3, abs=1)
    assert walks.std(axis=0) == pytest.approx([3, 5, 13], rel=0.05)


def test_corridor_has_the_papers_mean_error_on_real_prices(data):
    errors = []
    for year in range(2015, 2020):
        prices = load_series(SeriesSource(file=data / "prices" / f"de_{year}.csv"), "price")
        auctions = calendar.daily_auctions(
            Clock(*prices.span(), HOUR, ZONE), prices.edges, pd.Timestamp("12:00").time()
        )
        issues = [Issue(each.gate, each.start, calendar.window(prices.edges, each, 168)) for each in auctions]
        errors.append(forecasts(prices, issues, model="corridor").errors(prices.edges[-1])["x"]["mae"])
    assert np.mean(errors) == pytest.approx(7.734, rel=0.15)


def test_gaussian_has_the_size_growth_memory_and_bias_asked_for():
    shape = {"size": 0.1, "growth": 0.5, "autocorrelation": 0.8, "bias": 0.05}
    errors = values(hourly([200] * 100), repeated(2000, 96), model="gaussian", gaussian=shape) - 200
    assert errors[:, [5, 23, 95]].std(axis=0) == pytest.approx([10, 20, 40], rel=0.05)
    assert errors.mean() == pytest.approx(10, abs=0.7)
    assert np.corrcoef(errors[:, 50:53].T)[0] == pytest.approx([1, 0.8, 0.64], abs=0.04)


def test_gaussian_memory_is_by_the_hour_whatever_the_step():
    edges = START + 900 * np.arange(6)
    issues = [Issue(START - each, START, edges) for each in range(2000)]
    errors = values(hourly([100, 100]), issues, model="gaussian", gaussian={"autocorrelation": 0.5})
    assert np.corrcoef(errors[:, 0], errors[:, 4])[0, 1] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("model", ["corridor", "gaussian", "persistence"])
def test_scale_multiplies_the_error_and_a_longer_horizon_begins_the_same(model):
    truth = hourly(np.random.default_rng(0).uniform(0, 80, 400))
    one, half, none = (values(truth, [issue(200, 48)], model=model, scale=scale)[0] for scale in (1, 0.5, 0))
    assert list(none) == list(truth.values[200:248])
    assert np.abs(one - none).mean() > 1
    assert half - none == pytest.approx((one - none) / 2)
    assert list(values(truth, [issue(200, 168)], model=model)[0][:48]) == list(one)


@pytest.mark.parametrize("model", ["corridor", "gaussian", "persistence"])
def test_what_is_already_known_has_no_error(model):
    truth = hourly(np.random.default_rng(0).uniform(0, 80, 400))
    shapes = {"gaussian": {"bias": 0.1}, "persistence": {"period": "day"}}
    found = values(truth, [issue(100, 96, known_h=160)], model=model, **shapes)[0]
    assert list(found[:60]) == list(truth.values[100:160])
    assert (found[60:] != truth.values[160:196]).all()


def test_each_seed_series_and_issue_has_errors_of_its_own():
    truth = hourly([50] * 30)
    drawn = [
        *values(truth, repeated(2, 24), model="gaussian"),
        *values(truth, repeated(1, 24), model="gaussian", seed=2),
        *values(truth, repeated(1, 24), model="gaussian", name="y"),
    ]
    assert len(set(map(tuple, drawn))) == 4


def test_wind_is_never_forecast_below_zero_but_prices_are():
    truth, wanted = hourly([0, 100] * 20), [issue(1, 24)]
    assert values(truth, wanted, "power", model="gaussian").min() == 0
    assert values(truth, wanted, "price", model="gaussian").min() < 0


@pytest.mark.parametrize(
    ("period", "first_h", "expected"),
    [
        ("day", 200, [*range(176, 200)] * 2),
        ("week", 200, [*range(32, 80)]),
        ("week", 30, [*range(6, 30)] * 2),
        ("day", 0, []),
    ],
)
def test_persistence_repeats_what_is_known(period, first_h, expected):
    found = values(
        hourly(range(400)), [issue(first_h, 48)], model="persistence", persistence={"period": period}
    )
    assert list(found[0]) == expected


@pytest.mark.parametrize("day", [date(2024, 3, 31), date(2024, 10, 27)])
def test_persistence_keeps_to_the_markets_clock_when_it_changes(day):
    times = pd.to_datetime(START + HOUR * np.arange(8784), unit="s", utc=True).tz_convert(ZONE)
    first_h = (moment_of(day, ZONE) - START) // HOUR
    made = forecasts(hourly(times.hour), [issue(first_h, 72)], model="persistence")
    assert made.errors(START + 366 * DAY)["x"]["mae"] == 0


def own(tmp_path, rows, header="value"):
    lines = [f"2023-12-31T{issued}+01:00,2024-01-01T{time}+01:00,{value}" for issued, time, value in rows]
    (tmp_path / "own.csv").write_text("\n".join([f"issued,time,{header}", *lines]))
    return {"model": "file", "file": tmp_path / "own.csv"}


def test_a_file_gives_the_newest_forecast_issued_by_then_as_far_as_it_reaches(tmp_path):
    rows = [("08:00", f"0{hour}:00", 1) for hour in range(3)]
    rows += [
        (issued, f"0{hour}:00", value) for issued, value in (("12:00", 2), ("12:01", 3)) for hour in range(2)
    ]
    found = values(hourly([9] * 6), [issue(0, 5, earlier_s=12 * HOUR)], **own(tmp_path, rows))
    assert list(found[0]) == [2, 2, 1]


def test_a_files_quarter_hours_are_averaged_over_an_hourly_product(tmp_path):
    rows = [("08:00", f"00:{15 * each:02}", value) for each, value in enumerate([80, 90, 100, 110])]
    assert list(values(hourly([9]), [issue(0, 1)], **own(tmp_path, rows))[0]) == [95]


def test_a_file_with_a_hole_or_in_other_money_is_refused(tmp_path):
    rows = [("08:00", "00:00", 1), ("08:00", "01:00", 1)]
    with pytest.raises(cosim.InputError, match="has no forecast of 2024-01-01 02:00"):
        forecasts(hourly([9] * 6), [replace(issue(0, 5), needed=3)], **own(tmp_path, rows))
    with pytest.raises(cosim.InputError, match="is in USD, but the truth is in EUR"):
        forecasts(replace(hourly([9] * 6), currency="EUR"), [issue(0, 2)], **own(tmp_path, rows, "USD/MWh"))


def test_reported_errors_match_a_case_worked_by_hand():
    truth = hourly([30] * 24 + [10] * 24 + [60] * 24)  # forecast as 30: errors of +20, then of -30
    made = forecasts(truth, [issue(24, 48)], model="persistence")
    errors = made.errors(START + 9 * DAY)["x"]
    by_lead = errors.pop("by_lead")
    assert errors == pytest.approx(
        {"mae": 25, "first_day_mae": 20, "rmse": 650**0.5, "bias": -5, "smape": (20 / 20 + 30 / 45) / 2}
    )
    assert [(each["lead_h"], each["mae"]) for each in by_lead] == [(24, 20), (48, 30)]
    assert made.errors(START) == {}


@pytest.mark.parametrize(
    ("model", "scale", "labelled"),
    [
        ("gaussian", 1, True),
        ("corridor", 0, False),
        ("persistence", 1, False),
        ("persistence", 0.5, True),
        ("perfect", 2, False),
    ],
)
def test_made_up_errors_are_labelled(model, scale, labelled):
    assert bool(forecasts(hourly([1] * 60), [issue(24, 24)], model=model, scale=scale).simulated) == labelled


def test_a_wrong_forecast_costs_what_was_worked_by_hand(tmp_path):
    settings = own(tmp_path, [("08:00", f"0{hour}:00", value) for hour, value in enumerate([20, 100, 60])])
    prices = series([20, 50, 100], start="2024-01-01")
    summary = cosim.run("huntorf", prices=prices, overrides={**TOY_STORE, "forecast": settings}).summary
    assert (summary["planned_profit"], summary["profit"]) == pytest.approx((800, 300))
    assert summary["forecast_error"]["day_ahead"]["mae"] == pytest.approx(30)
