"""What the record says about a price taker's trades, and what they should have earned."""

import math
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.results.outcome import Outcome, Series
from cosim.simulation.recorder import Recorder
from markets.impact import moved_price
from markets.intraday import audit as intraday
from markets.price_taker import PriceTaker
from markets.reserve import audit as reserve


def traded(markets: PriceTaker, record: Recorder, bidder: str, meter: str) -> Outcome:
    """The outcome of a run, as far as the markets know it. The world adds its plant's part."""
    outcome = Outcome.of_run(record, (entry for day in record.signal(f"{bidder}.planned") for entry in day))
    series, times, hours = outcome.timeseries, outcome.times, markets.clock.step_s / HOUR
    starts = [start for edges in record.signal("day_ahead.edges") for start in edges[:-1]]
    sold_mw = np.array([power_mw for day in record.signal("day_ahead.sold_mw") for power_mw in day])
    series["power_mw"] = record.amounts(f"{meter}.energy_mwh") / hours
    series["scheduled_mw"] = sold_mw[np.searchsorted(starts, times, "right") - 1]
    series["day_ahead_price"] = markets.prices.at(times)
    if markets.intraday:
        series |= {"day_ahead_mw": series["scheduled_mw"], **intraday.series(markets.intraday, record)}
        series["scheduled_mw"] = (series["scheduled_mw"] + intraday.sold_mw(markets.intraday, series)).round(
            9
        )
        outcome.figures["intraday"] = intraday.figures(markets.intraday, series, hours)
    if markets.reserve:
        series |= reserve.series(markets.reserve, record)
        series["scheduled_mw"] = series["scheduled_mw"] + series["called_mw"]
    deviation_mw = (series["power_mw"] - series["scheduled_mw"]).round(9)
    if markets.imbalance_prices is None:
        spread, reference = markets.settings.real_time.spread, series["day_ahead_price"]
        if markets.reserve:
            reference = markets.reserve.imbalance_reference(times, reference)
        series["imbalance_price"] = reference - spread * np.sign(deviation_mw)
    else:
        series["imbalance_price"] = markets.imbalance_prices[: len(times)]
    outcome.figures |= {
        "undelivered_mwh": undelivered_mwh(series["scheduled_mw"], deviation_mw, hours),
        "imbalance_mwh": float(np.abs(deviation_mw).sum() * hours),
        "rejected_bids": sum(event["kind"] in ("rejection", "reserve rejection") for event in record.events),
    }
    if markets.reserve:
        outcome.figures["undelivered_reserve_mwh"] = undelivered_mwh(series["called_mw"], deviation_mw, hours)
    return outcome


def trade_figures(markets: PriceTaker, outcome: Outcome, qualified: list[str]) -> dict[str, Any]:
    """Of a run or a plan. `qualified` names the machines that may offer reserve."""
    series, hours = outcome.timeseries, markets.clock.step_s / HOUR
    trades = [(quantity, price) for _, account, quantity, price in outcome.cash if account == "day_ahead"]
    return {
        "day_ahead_sales": math.fsum(quantity * price for quantity, price in trades if quantity > 0),
        "day_ahead_purchases": math.fsum(quantity * price for quantity, price in trades if quantity < 0),
        "scheduled_mwh": float(np.abs(series["scheduled_mw"]).sum() * hours),
        **(
            {"reserve": reserve.figures(markets.reserve, series, qualified, hours)} if markets.reserve else {}
        ),
    }


def cash_terms(markets: PriceTaker, record: Recorder, series: Series) -> list[Floats | float]:
    """What the markets paid, worked out again from the time series for the cash balance."""
    hours = markets.clock.step_s / HOUR
    sold_mw = series.get("day_ahead_mw", series["scheduled_mw"] - series.get("called_mw", 0.0))
    return [
        sold_mw
        * moved_price(series["day_ahead_price"], sold_mw, markets.settings.day_ahead.impact_per_gw)
        * hours,
        *intraday.cash_terms(markets.intraday, series, hours),
        (series["power_mw"] - series["scheduled_mw"]) * series["imbalance_price"] * hours,
        *(reserve.cash_terms(markets.reserve, record, series) if markets.reserve else ()),
    ]


def undelivered_mwh(due_mw: Floats, deviation_mw: Floats, hours: float) -> float:
    """The part of what was due, in either direction, that did not flow."""
    return round(float((-np.sign(due_mw) * deviation_mw).clip(0, np.abs(due_mw)).sum() * hours), 6)
