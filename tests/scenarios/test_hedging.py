"""The stochastic optimizer on the merchant plant."""

import numpy as np
import pytest

import cosim
from components.controller.optimizers.stochastic import Stochastic
from tests.toys import same_results, series

PRICES = series(np.tile(np.repeat([10.0, 45, 95, 50], 6), 2))
HEDGED = {
    "engine": "simpy",
    "forecast.model": "gaussian",
    "controller": {"optimizer": "stochastic", "horizon_h": 30, "scenarios": {"draws": 40, "keep": 2}},
}


def test_scenarios_average_out_to_the_forecast_and_both_engines_agree(monkeypatch):
    windows, solve = [], Stochastic.solve
    monkeypatch.setattr(
        Stochastic, "solve", lambda self, window: windows.append(window) or solve(self, window)
    )
    result = cosim.run("huntorf", prices=PRICES, overrides=HEDGED)
    believed = np.concatenate([window.prices["energy_mwh"] for window in windows])
    truth = np.concatenate([PRICES.to_numpy()[:30], PRICES.to_numpy()[24:]])
    error = result.summary["forecast_error"]["day_ahead"]["mae"]
    assert np.abs(believed - truth).mean() == pytest.approx(error)
    assert error > 1
    assert [(len(window.scenarios), window.first_steps) for window in windows] == [(2, 24), (2, 24)]
    same_results(result, cosim.run("huntorf", prices=PRICES, overrides=HEDGED | {"engine": "mosaik"}))


def test_the_comparison_reaches_the_summary_and_the_report(tmp_path):
    overrides = HEDGED | {"controller.options.stochastic.compare": True, "controller.mip_gap": 1e-6}
    figures = cosim.run("huntorf", prices=PRICES[:30], overrides=overrides, out=tmp_path).summary["in_sample"]
    assert figures["perfect_information"] > figures["stochastic"] >= figures["plan_on_mean"] - 0.1
    assert "Value of the stochastic solution" in (tmp_path / "report.html").read_text(encoding="utf-8")
