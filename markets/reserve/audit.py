"""The reserve market's part in a price taker's time series, figures and cash balance."""

from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR
from cosim.planning.schedule import Schedule
from cosim.results.outcome import Series
from cosim.simulation.recorder import Recorder
from markets.reserve.auction import Offer, detail_of
from markets.reserve.market import ReserveMarket
from markets.reserve.products import CALL_S, SIGNS, Direction

COLUMNS = ("reserve_up_mw", "reserve_down_mw", "called_mw")


def series(market: ReserveMarket, record: Recorder) -> Series:
    times = record.edges[:-1]
    columns = {name: np.zeros(len(times)) for name in COLUMNS}
    for offer in _accepted(record):
        steps = _steps(times, offer["start"], offer["end"])
        columns[f"reserve_{offer['direction']}_mw"][steps] += offer["power_mw"]
    if market.settings.pay_back:
        columns["reserve_unbacked_mw"] = np.zeros(len(times))
    for event in record.events:
        if event["kind"] == "backing lost":
            steps = _steps(times, event["delivery_utc"], event["delivery_utc"] + CALL_S)
            columns["reserve_unbacked_mw"][steps] += event["power_mw"]
        if event["kind"] == "call":
            steps = _steps(times, event["delivery_utc"], event["delivery_utc"] + CALL_S)
            columns["called_mw"][steps] += event["power_mw"]
    return columns | prices(market, times)


def planned_series(schedule: Schedule, steps: Ints) -> Series:
    """The same columns for some steps of a plan. `called_mw` is what calls are expected to come to."""
    columns = {f"reserve_{name}_mw": schedule.mean(f"{name}_mw_h")[steps] for name in SIGNS}
    return columns | {"called_mw": (schedule.mean("up_mwh") - schedule.mean("down_mwh"))[steps]}


def prices(market: ReserveMarket, times: Ints) -> Series:
    return {f"reserve_{name}_price": each.at(times) for name, each in market.capacity_prices.items()}


def figures(market: ReserveMarket, series: Series, qualified: list[str], hours: float) -> dict[str, Any]:
    held_mw = {name: series[f"reserve_{name}_mw"] for name in SIGNS}
    return {
        "qualified": qualified,
        **{f"{name}_mw_h": float(each.sum() * hours) for name, each in held_mw.items()},
        **{f"mean_{name}_mw": float(each.sum() / max(1, len(each))) for name, each in held_mw.items()},
        **{
            f"{name}_mwh": float((sign * series["called_mw"]).clip(min=0).sum() * hours)
            for name, sign in SIGNS.items()
        },
        "system_calls": market.call_figures(),
    }


def cash_terms(market: ReserveMarket, record: Recorder, series: Series) -> list[Floats | float]:
    """Capacity less what is paid back, called energy and penalties, worked out again for the cash balance."""
    times, hours, settings = record.edges[:-1], record.clock.step_s / HOUR, market.settings
    called_mw, deviation_mw = series["called_mw"], series["power_mw"] - series["scheduled_mw"]
    capacity = _capacity_revenue(market, record)
    energy_price = market.activations.prices[(times - market.activations.start) // CALL_S]
    if market.rules.energy_pricing == "pay_as_bid":
        for name, direction in settings.directions.items():
            energy_price[called_mw * SIGNS[name] > 0] = direction.energy_offer
    missing_mw = (-np.sign(called_mw) * deviation_mw).clip(
        0, np.abs(called_mw)
    ) - settings.tolerance * np.abs(called_mw)
    return [capacity, called_mw * energy_price * hours, -missing_mw.clip(min=0) * settings.penalty * hours]


def _capacity_revenue(market: ReserveMarket, record: Recorder) -> float:
    blocks: dict[tuple[Direction, int], list[Offer]] = {}
    for offer in _accepted(record):
        if offer["start"] < record.edges[-1]:
            blocks.setdefault((offer["direction"], offer["start"]), []).append(offer)
    lost_mw = {
        (event["delivery_utc"], event["detail"]): event["power_mw"]
        for event in record.events
        if event["kind"] == "backing lost" and event["delivery_utc"] < record.edges[-1]
    }
    revenue = 0.0
    for (direction, start), offers in blocks.items():
        ours_mw, our_price = sum(each["power_mw"] for each in offers), max(each["price"] for each in offers)
        marginal = float(market.merit_order(direction, start).marginal(ours_mw, our_price))
        for offer in offers:
            quarters = range(start, offer["end"], CALL_S)
            backed_mw = sum(
                offer["power_mw"] - lost_mw.get((each, detail_of(offer)), 0.0) for each in quarters
            )
            price = marginal if market.rules.capacity_pricing == "marginal" else offer["price"]
            revenue += backed_mw * CALL_S / HOUR * price
    return revenue


def _accepted(record: Recorder) -> list[Offer]:
    return [offer for day in record.signal("reserve.accepted") for offer in day]


def _steps(times: Ints, start: int, end: int) -> slice:
    return slice(*times.searchsorted([start, end]))
