"""The reserve market's part in a merchant plant's time series and figures."""

from typing import Any

import numpy as np

from components.controller.replay import Schedule
from cosim.arrays import Floats, Ints
from cosim.clock import HOUR
from cosim.recorder import Recorder
from markets.reserve.auction import Offer
from markets.reserve.market import ReserveMarket
from markets.reserve.products import CALL_S, SIGNS


def settled_series(market: ReserveMarket, record: Recorder) -> dict[str, Floats]:
    times = record.edges[:-1]
    series = {name: np.zeros(len(times)) for name in ("reserve_up_mw", "reserve_down_mw", "called_mw")}
    for offer in _accepted(record):
        series[f"reserve_{offer['direction']}_mw"][_steps(times, offer["start"], offer["end"])] += offer[
            "power_mw"
        ]
    for event in record.events:
        if event["kind"] == "call":
            series["called_mw"][_steps(times, event["delivery_utc"], event["delivery_utc"] + CALL_S)] += (
                event["power_mw"]
            )
    return series | _prices(market, times)


def planned_series(market: ReserveMarket, schedule: Schedule, times: Ints) -> dict[str, Floats]:
    """In a plan, `called_mw` is what calls are expected to come to."""
    step, hours = schedule.problem.edges.searchsorted(times, "right") - 1, schedule.problem.hours
    series = {f"reserve_{name}_mw": (schedule.flow(f"{name}_mw_h") / hours)[step] for name in SIGNS}
    series["called_mw"] = ((schedule.flow("up_mwh") - schedule.flow("down_mwh")) / hours)[step]
    return series | _prices(market, times)


def called_hours(schedule: Schedule) -> Floats:
    """For how long the expander is expected to answer calls in each step."""
    offered_mw = schedule.action("expander_reserve_mw")
    return np.asarray(
        np.divide(schedule.flow("up_mwh"), offered_mw, out=0 * offered_mw, where=offered_mw > 0)
    )


def figures(
    market: ReserveMarket, series: dict[str, Floats], qualified: list[str], hours: float
) -> dict[str, Any]:
    return {
        "qualified": qualified,
        **{f"{name}_mw_h": float(series[f"reserve_{name}_mw"].sum() * hours) for name in SIGNS},
        **{
            f"{name}_mwh": float((sign * series["called_mw"]).clip(min=0).sum() * hours)
            for name, sign in SIGNS.items()
        },
        "system_calls": market.call_figures(),
    }


def cash_terms(market: ReserveMarket, record: Recorder, series: dict[str, Floats]) -> list[Floats | float]:
    """Capacity, called energy and penalties, worked out again for the cash balance."""
    times, hours, settings = record.edges[:-1], record.clock.step_s / HOUR, market.settings
    called_mw, deviation_mw = series["called_mw"], series["power_mw"] - series["scheduled_mw"]
    capacity = 0.0
    for offer in _accepted(record):
        if offer["start"] < record.edges[-1]:
            highest = series[f"reserve_{offer['direction']}_price"][times.searchsorted(offer["start"])]
            price = highest if market.rules.capacity_pricing == "marginal" else offer["price"]
            capacity += offer["power_mw"] * (offer["end"] - offer["start"]) / HOUR * price
    energy_price = market.activations.prices[(times - market.activations.start) // CALL_S]
    if market.rules.energy_pricing == "pay_as_bid":
        for name, direction in settings.directions.items():
            energy_price[called_mw * SIGNS[name] > 0] = direction.energy_offer
    missing_mw = (-np.sign(called_mw) * deviation_mw).clip(
        0, np.abs(called_mw)
    ) - settings.tolerance * np.abs(called_mw)
    return [capacity, called_mw * energy_price * hours, -missing_mw.clip(min=0) * settings.penalty * hours]


def _accepted(record: Recorder) -> list[Offer]:
    return [offer for day in record.signal("reserve.accepted") for offer in day]


def _steps(times: Ints, start: int, end: int) -> slice:
    return slice(*times.searchsorted([start, end]))


def _prices(market: ReserveMarket, times: Ints) -> dict[str, Floats]:
    return {f"reserve_{name}_price": prices.at(times) for name, prices in market.capacity_prices.items()}
