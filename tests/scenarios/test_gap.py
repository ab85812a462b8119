"""Why a run's settled cash differs from the planned."""

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.toys import series

PRICES = series(
    45 + 30 * np.sin(np.arange(24 * 21) * np.pi / 12) + np.random.default_rng(0).normal(0, 25, 24 * 21)
)
EXACT_PLANT = {
    "engine": "simpy",
    "plant.model": "linear",
    "forecast.model": "gaussian",
    "controller.horizon_h": 48,
}
"""The ideal store does just what was planned, so nothing may be blamed on it."""
NEVER_EMPTY = {"plant.linear.capacity_mwh": 1e6, "plant.initial_fill": 0.5}
NEVER_EMPTY |= {"plant.linear.charge_start_cost": 0, "plant.linear.discharge_start_cost": 0}
"""Otherwise a rejected purchase leaves a sale undelivered, and a rejection within a run adds a start."""


def run(**overrides):
    return cosim.run("huntorf", prices=PRICES, overrides=EXACT_PLANT | overrides)


@pytest.mark.parametrize(
    "bidding",
    [{"controller.bids": kind} for kind in ("allowed", "blocks", "limits")]
    + [{"controller.limit_margin": 0} | NEVER_EMPTY],
)
def test_gas_for_orders_that_were_not_expected_is_put_down_to_the_prices(bidding):
    summary = run(**bidding, **{"fees.traded_per_mwh": 0.5, "fees.generated_per_mwh": 2}).summary
    gap = summary["gap_by_cause"]
    assert abs(summary["cash"]["gas"] - summary["planned_cash"]["gas"]) > 1000
    assert gap["delivery"] == pytest.approx(0, abs=0.01)
    assert sum(gap.values()) == pytest.approx(-summary["overpromise"])


def test_quantities_lose_the_forecasts_error_on_what_they_trade():
    result = run()
    forecasts, hours = result.tables["forecasts"], result.timeseries.set_index("time_utc")
    at_the_gate = forecasts.sort_values("issued_utc").groupby("time_utc")["value"].last()
    lost = (hours["scheduled_mw"] * (hours["day_ahead_price"] - at_the_gate)).sum()
    assert abs(lost) > 1000
    assert result.summary["gap_by_cause"] == pytest.approx(
        {"day_ahead_prices": lost, "delivery": 0}, abs=0.01
    )
    assert "price_error" not in result.summary


def test_gas_that_gets_dearer_after_the_gate_costs_that_much_for_each_mwh(tmp_path):
    """Each day's quote is 0.1 above the one before."""
    days = pd.date_range(PRICES.index[0].date() - pd.Timedelta(days=7), periods=35)
    pd.DataFrame({"date": days, "gas_eur_mwh": 10 + 0.1 * np.arange(35)}).to_csv(
        tmp_path / "gas.csv", index=False
    )
    summary = run(**{"fuel.gas_price": str(tmp_path / "gas.csv")}).summary
    dearer = summary["cash"]["gas"] - summary["planned_cash"]["gas"]
    assert -0.2 * summary["gas_mwh"] - 0.01 <= dearer <= -0.1 * summary["gas_mwh"] + 0.01 < 0
    assert summary["gap_by_cause"]["fuel_quotes"] == pytest.approx(dearer)
    assert summary["gap_by_cause"]["delivery"] == pytest.approx(0, abs=0.01)


def test_a_plant_that_is_smaller_than_believed_is_blamed_when_the_prices_were_known():
    overrides = {"engine": "simpy", "controller.believes.cavern.volume_m3": 600_000}
    gap = cosim.run("huntorf", prices=PRICES, overrides=overrides).summary["gap_by_cause"]
    assert gap["day_ahead_prices"] == pytest.approx(0, abs=0.01)
    assert gap["delivery"] < -10_000


def test_draws_that_are_too_wide_promise_too_much_and_the_report_says_so(tmp_path):
    """After three weeks of noise the prices repeat themselves, which the learned errors do not yet know."""
    calm = 45 + 12 * np.sin(np.arange(24 * 42) * np.pi / 12)
    prices = series(calm + np.append(np.random.default_rng(1).normal(0, 60, 24 * 21), np.zeros(24 * 21)))
    start = prices.index[24 * 28].date()
    overrides = {"engine": "simpy", "time.start": start, "controller.horizon_h": 48}
    result = cosim.run("huntorf-trading", prices=prices, overrides=overrides, out=tmp_path / "run")
    errors, gap = result.summary["price_error"], result.summary["gap_by_cause"]
    assert errors["drawn"] > 1.5 * errors["real"]
    assert gap["day_ahead_prices"] + gap["left_in_store"] < -0.9 * result.summary["overpromise"] < 0
    assert "draws that are too wide promise too much" in (tmp_path / "run/report.html").read_text()


def test_an_account_that_two_markets_share_has_the_cause_of_the_first(tmp_path):
    (tmp_path / "rules.toml").write_text(
        'extends = "germany"\nmarkets.intraday_auction.account = "day_ahead"'
    )
    markets = {"markets.rules": str(tmp_path / "rules.toml"), "markets.intraday.auction": {}}
    summary = run(**markets, **{"controller.bids": "allowed", "time.end": PRICES.index[72].date()}).summary
    assert summary["gap_by_cause"].keys() == {"day_ahead_prices", "left_in_store", "delivery"}
    assert sum(summary["gap_by_cause"].values()) == pytest.approx(-summary["overpromise"])


def test_a_dispatched_plant_expects_the_trading_fees_of_both_its_markets():
    settings = {
        "markets.rules": "ercot",
        "time.end": "2019-01-04",
        "forecast.model": "gaussian",
        "engine": "simpy",
    }
    summary = cosim.run("battery", overrides=settings | {"fees.traded_per_mwh": 1}).summary
    assert -summary["cash"]["fees"] > 1.2 * (summary["generated_mwh"] + summary["consumed_mwh"])
    assert summary["planned_cash"]["fees"] == pytest.approx(summary["cash"]["fees"])
