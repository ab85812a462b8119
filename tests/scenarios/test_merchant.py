"""Whole runs of the merchant world."""

import asyncio
from datetime import date

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.base import jit
from tests.toys import IDEAL_AIR, same_results, series

FORTNIGHT = {"time.end": date(2019, 1, 15), "engine": "simpy"}


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("huntorf", {}),
        ("mcintosh", {"forecast.model": "gaussian", "controller.limit_margin": 3, "time.step_min": 15}),
        ("huntorf", {"plant.model": "linear"}),
        ("huntorf", {"controller.plan_on": "linear", "plant.cavern.leakage_per_day": 0.01}),
    ],
)
def test_both_engines_give_the_same_results(name, overrides):
    first, second = (
        cosim.run(name, overrides=FORTNIGHT | overrides | {"engine": e}) for e in ("simpy", "mosaik")
    )
    assert first.summary["generated_mwh"] > 0
    assert max(first.summary["balance_error"].values()) < 1e-9
    same_results(first, second)


@pytest.mark.parametrize(
    ("model", "known_from"), [("perfect", "2024-01-17 12:00"), ("persistence", "2024-01-20 12:00")]
)
def test_nothing_decided_depends_on_prices_that_could_not_be_known(model, known_from):
    """Prices change from the 20th. A 72-hour forecast first sees that on the 17th; the market shows it on the 19th."""
    prices = series(np.random.default_rng(0).normal(45, 35, 24 * 14))
    changed = prices.where(prices.index < "2024-01-20", 90 - prices)
    overrides = {
        "engine": "simpy",
        "forecast.model": model,
        "controller.horizon_h": 72,
        "forecast.persistence.period": "day",
    }
    runs = [cosim.run("huntorf", prices=each, overrides=overrides) for each in (prices, changed)]
    moment = pd.Timestamp(known_from, tz="Europe/Berlin")
    decided = [
        run.events.query("kind in ('bid', 'solve')")[["time_utc", "power_mw", "objective"]] for run in runs
    ]
    before, at_first = (
        [each[chosen(each["time_utc"], moment)].reset_index(drop=True) for each in decided]
        for chosen in (pd.Series.lt, pd.Series.eq)
    )
    assert len(before[0]) > 20
    assert before[0].equals(before[1])
    assert not at_first[0].equals(at_first[1])


def test_at_night_the_air_stays_and_its_pressure_follows_its_temperature():
    prices = series([-50] * 17 + [30] * 39 + [300] * 8, start="2024-01-10 18:00", step="15min")
    table = cosim.run("huntorf", prices=prices, overrides={**IDEAL_AIR, "plant.initial_fill": 0.4}).timeseries
    assert table["power_mw"][16] == pytest.approx(-68)
    night = table[17:56]  # 22:15 to 08:00
    assert night["cavern_mass_kg"].nunique() == 1
    assert (night["cavern_temperature_k"].diff()[1:] < 0).all()
    ratio = night["cavern_pressure_bar"] / night["cavern_temperature_k"]
    assert ratio.tolist() == pytest.approx([ratio.iloc[0]] * len(night), rel=1e-12)


def test_planning_on_the_papers_figures_shows_its_shortfall_as_imbalance():
    prices = series([0] * 35 + [40] + [150] * 12)  # an idle hour between, so that no turning round blurs it
    honest, hopeful = (
        cosim.run("huntorf", prices=prices, overrides={"controller.plan_on": figures}).summary
        for figures in ("plant", "linear")
    )
    assert hopeful["planned_profit"] > 1.3 * honest["planned_profit"]
    assert hopeful["undelivered_mwh"] > 3 * 321 > 50 * honest["undelivered_mwh"]
    assert hopeful["cash"]["imbalance"] < -3 * 321 * 150
    assert hopeful["profit"] < honest["profit"]


def test_a_run_inside_a_running_event_loop_gives_the_same_result():
    overrides = FORTNIGHT | {"engine": "mosaik"}

    async def as_in_jupyter():
        return cosim.run("huntorf", overrides=overrides)

    same_results(asyncio.run(as_in_jupyter()), cosim.run("huntorf", overrides=overrides))


def test_a_simulator_that_loses_air_fails_the_run(monkeypatch):
    from components.expander import Expander

    honest = Expander.step
    monkeypatch.setattr(Expander, "step", lambda *given, **named: honest(*given, **named) | {"air_kg": 0.0})
    with pytest.raises(cosim.RunError, match="mass balance"):
        cosim.run("huntorf", overrides=FORTNIGHT)


@pytest.mark.parametrize("work", [cosim.run, cosim.plan])
def test_the_report_opens_offline_and_says_what_is_synthetic(work, tmp_path, open_report):
    result = work("huntorf", overrides=FORTNIGHT | {"description": "<img src=x>"}, out=tmp_path)
    text = open_report(tmp_path / "report.html").inner_text("main")
    for expected in (
        f"{result.profit:,.0f} EUR",
        "Synthetic, not real: day-ahead prices",
        "Cavern (bar)",
        "<img src=x>",
    ):
        assert expected in text


@pytest.mark.parametrize(
    ("year", "millions"), [(2015, 0.64), (2016, 0.60), (2017, 1.84), (2018, 1.78), (2019, 1.27)]
)
def test_the_linear_plan_matches_an_independent_dynamic_program(data, year, millions):
    result = cosim.plan("huntorf", prices=data / f"prices/de_{year}.csv", overrides={"plant.model": "linear"})
    assert result.profit / 1e6 == pytest.approx(millions, rel=0.02)


def test_the_closed_loop_on_2019_delivers_what_it_plans(data):
    result = cosim.run("huntorf", prices=data / "prices/de_2019.csv", overrides={"engine": "simpy"})
    summary = result.summary
    assert max(summary["balance_error"].values()) < 1e-9
    assert result.timeseries["cavern_pressure_bar"].between(43 - 1e-9, 70).all()
    assert summary["undelivered_mwh"] < 0.005 * summary["scheduled_mwh"]
    assert summary["profit"] == pytest.approx(summary["planned_profit"], rel=0.03)
    overrides = {**IDEAL_AIR, "engine": "simpy"}
    ideal = cosim.run("huntorf", prices=data / "prices/de_2019.csv", overrides=overrides)
    assert 0.9e6 < ideal.profit < 1.1e6
    assert summary["profit"] < ideal.profit  # real air takes more fuel


@pytest.mark.parametrize(
    ("name", "overrides"), [("huntorf-trading", {"markets.intraday": {}}), ("adiabatic-nem", {})]
)
def test_compiled_loops_give_the_same_without_the_check_of_their_types(monkeypatch, name, overrides):
    """Only the tests check every call."""
    overrides |= {"engine": "simpy", "time.start": "2019-01-07", "time.end": "2019-01-11"}
    checked = cosim.run(name, overrides=overrides)
    monkeypatch.setattr(jit, "CHECKS_TYPES", False)
    assert checked.summary["consumed_mwh"] > 0
    same_results(checked, cosim.run(name, overrides=overrides))
