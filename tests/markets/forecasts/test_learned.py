from datetime import date

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.base import plugins
from cosim.base.clock import DAY, HOUR, Clock, moment_of
from cosim.runs.runner import Job
from cosim.series.timeseries import TimeSeries
from markets.forecasts.learned.days import hours_of
from markets.forecasts.scenarios import Sampler, SamplerSettings
from tests.toys import TOY_STORE, series

DAYS = 200
LAST_WEEKS = {"forecast.model": "learned", "time.start": "2024-07-01"}


def weekly(index):
    return 50 + 20 * np.sin(index.hour.to_numpy() * np.pi / 12) - 15 * (index.dayofweek.to_numpy() >= 5)


def hourly(days=DAYS, step="1h"):
    return pd.date_range(
        "2024-01-01", periods=days * (24 if step == "1h" else 96), freq=step, tz="Europe/Berlin"
    )


def forecasts_of(prices, overrides=LAST_WEEKS):
    return Job.of("huntorf", TOY_STORE | overrides, prices).world.setup.forecasts


def mae(forecasts, first=0, last=24):
    return np.abs(np.concatenate([each.errors[first:last] for each in forecasts.made["day_ahead"]])).mean()


def test_it_finds_a_weekly_pattern_under_noise_over_the_whole_horizon():
    """Normal noise of 4 has a mean size of 3.2, and repeating last week would make that 4.5."""
    index = hourly()
    prices = pd.Series(weekly(index) + np.random.default_rng(0).normal(0, 4, len(index)), index)
    forecasts = forecasts_of(prices, LAST_WEEKS | {"controller.horizon_h": 24 * 12})
    assert 3.0 < mae(forecasts) < 3.7
    assert 3.0 < mae(forecasts, 24, None) < 3.8


def test_a_driver_helps_on_the_next_day_and_not_after_it(tmp_path):
    index = hourly()
    wind = np.random.default_rng(1).normal(0, 10, DAYS).repeat(24)
    pd.DataFrame({"time": index, "wind_mw": 1000 + 50 * wind}).to_csv(tmp_path / "wind.csv", index=False)
    prices = pd.Series(weekly(index) - wind, index)
    driven = forecasts_of(
        prices, LAST_WEEKS | {"forecast.learned.drivers": [{"file": tmp_path / "wind.csv"}]}
    )
    assert mae(driven) < 0.25 * mae(forecasts_of(prices))
    assert mae(driven, 24, 48) > 5


def test_drivers_that_end_inside_the_period_are_refused(tmp_path):
    pd.DataFrame({"time": hourly(190), "load_mw": 1.0}).to_csv(tmp_path / "load.csv", index=False)
    with pytest.raises(cosim.InputError, match=r"load\.csv.*covers"):
        forecasts_of(
            pd.Series(1.0, hourly()),
            LAST_WEEKS | {"forecast.learned.drivers": [{"file": tmp_path / "load.csv"}]},
        )


def test_quarter_hours_keep_their_shape_within_the_hour():
    index = hourly(step="15min")
    assert (
        mae(forecasts_of(pd.Series(weekly(index) + np.tile([9, 3, -3, -9], DAYS * 24), index)), last=96) < 0.3
    )


@pytest.mark.parametrize(
    ("day", "expected"), [(date(2024, 3, 31), [0, 1, 2, 2, 3]), (date(2024, 10, 27), [0, 1, 2, 4, 5])]
)
def test_a_day_on_which_the_clock_changes_is_laid_on_24_hours(day, expected):
    start = moment_of(day, "Europe/Berlin")
    counting = TimeSeries(start + HOUR * np.arange(27), np.arange(26.0), "")
    assert hours_of(counting, day, Clock(start, start + DAY, HOUR, "Europe/Berlin"))[:5].tolist() == expected


def test_with_no_history_it_sits_out_a_day_then_repeats_it_and_says_so():
    forecasts = forecasts_of(series(list(range(24)) * 3), {"forecast.model": "learned"})
    first, second, _ = forecasts.made["day_ahead"]
    assert first.values.size == 0
    assert second.values == pytest.approx(list(range(24)) * 2)
    assert [caution.kind for caution in forecasts.cautions()] == ["short_history"]
    assert forecasts_of(pd.Series(weekly(hourly()), hourly())).cautions() == []


@pytest.mark.parametrize("gap_days", [1, 30])
def test_gaps_in_the_history_are_bridged(gap_days):
    prices = pd.Series(weekly(hourly()), hourly())
    prices.iloc[100 * 24 + 5 : (100 + gap_days) * 24] = np.nan
    assert mae(forecasts_of(prices)) < 1


def test_constant_prices_give_constant_forecasts():
    assert mae(forecasts_of(pd.Series(0.0, hourly()))) < 1e-6


def test_scenarios_are_as_wide_as_its_errors_were():
    index = hourly()
    prices = pd.Series(weekly(index) + np.random.default_rng(0).normal(0, 4, len(index)), index)
    forecasts = forecasts_of(prices)
    issue, values = forecasts.made["day_ahead"][0].issue, forecasts.made["day_ahead"][0].values
    draws = Sampler(SamplerSettings(), forecasts).around(
        "day_ahead", TimeSeries(issue.edges, values, ""), issue.time
    )
    assert draws.mean(axis=0) == pytest.approx(values)
    assert np.abs(draws - values).mean() == pytest.approx(mae(forecasts, 0, None), rel=0.2)


def test_on_the_german_prices_of_2019_it_is_as_good_as_a_ridge_regression_should_be(data):
    """A plain ridge regression reaches 0.59 of the error of repeating last week."""
    files = [data / f"prices/de_{year}.csv" for year in (2017, 2018, 2019)]
    setup = Job.of("huntorf-trading", {"time.start": "2019-01-01"}, files).world.setup
    starts, history = setup.markets.prices.edges[:-1], setup.markets.history
    naive = np.abs(history.at(starts) - history.at(starts - 7 * DAY)).mean()
    assert setup.forecasts.errors(setup.clock.end)["day_ahead"]["first_day_mae"] / naive < 0.59


class TestPlugIns:
    PRICES = series([10, 90] * 36)

    def run(self, monkeypatch, model):
        find = plugins.find
        monkeypatch.setattr(
            plugins, "find", lambda group, name: model if name == "persistence" else find(group, name)
        )
        return cosim.run(
            "huntorf", prices=self.PRICES, overrides=TOY_STORE | {"forecast.model": "persistence"}
        )

    def test_one_that_does_not_declare_it_never_sees_the_future(self, monkeypatch):
        seen = []

        def latest(request):
            seen.extend(request.actual.tolist())
            return request.truth.at(np.array([request.known_until - 1])).repeat(len(request.edges) - 1)

        result = self.run(monkeypatch, latest)
        assert seen
        assert 90 not in seen
        assert "simulated_forecast" not in [caution["kind"] for caution in result.summary["cautions"]]

    @pytest.mark.parametrize("declared", [True, False])
    def test_one_that_blurs_the_truth_gets_it_and_the_result_says_so(self, monkeypatch, declared):
        def blurred(request):
            return request.actual + request.random.normal(size=len(request.edges) - 1)

        result = self.run(monkeypatch, cosim.reads_truth(blurred) if declared else blurred)
        assert result.profit == pytest.approx(36 * 800)
        assert "simulated_forecast" in [caution["kind"] for caution in result.summary["cautions"]]
