"""From a record, or from a plan, to the merchant world's time series and figures."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from components.audit import cavern_series, plant_balance, plant_figures, plant_series
from components.controller.planner import solver_figures
from components.controller.replay import Schedule
from components.controller.terms import Term, promised
from components.views.extended_step import HYDROGEN
from cosim.arrays import Floats, Ints
from cosim.clock import HOUR
from cosim.ledger import by_account, by_step
from cosim.recorder import Recorder
from cosim.wiring import Cash
from cosim.world import Outcome, balance_error
from scenarios.merchant import reserve

if TYPE_CHECKING:
    from scenarios.merchant.world import Merchant

Series = dict[str, Floats]


def settled(world: "Merchant", record: Recorder) -> Outcome:
    plant, edges = world.scenario.plant, record.edges
    times, hours = edges[:-1], world.clock.step_s / HOUR
    cash = [entry for entry in record.cash if entry[0] < edges[-1]]
    hoped = [entry for day in record.signal("controller.planned") for entry in day if entry[0] < edges[-1]]
    series = _market_series(world, edges, _sold_mw(record, times), cash, hoped) | plant_series(record, plant)
    if world.reserve:
        series |= reserve.settled_series(world.reserve, record)
        series["scheduled_mw"] = series["scheduled_mw"] + series["called_mw"]
    scheduled_mw, deviation_mw = (
        series["scheduled_mw"],
        (series["power_mw"] - series["scheduled_mw"]).round(9),
    )
    if world.imbalance_prices is None:
        spread = world.scenario.markets.real_time.spread
        series["imbalance_price"] = series["day_ahead_price"] - spread * np.sign(deviation_mw)
    else:
        series["imbalance_price"] = world.imbalance_prices[: len(times)]
    figures = plant_figures(record, plant) | {
        "undelivered_mwh": float(
            (-np.sign(scheduled_mw) * deviation_mw).clip(0, np.abs(scheduled_mw)).sum() * hours
        ),
        "imbalance_mwh": float(np.abs(deviation_mw).sum() * hours),
        "rejected_bids": sum(event["kind"] in ("rejection", "reserve rejection") for event in record.events),
        "days_without_forecast": len(
            {event["delivery_utc"] for event in record.events if event["kind"] == "no forecast"}
        ),
        "forecast_error": world.forecasts.errors(record.reached),
        "balance_error": plant_balance(record, plant) | {"cash": cash_error(world, record, series, cash)},
    }
    return Outcome(
        times, series, _completed(world, figures, series, cash, hoped, record.events), record.events, cash
    )


def planned(world: "Merchant", terms: list[Term], schedule: Schedule, event: dict[str, Any]) -> Outcome:
    edges, hours = world.clock.edges, schedule.problem.hours
    cash = promised(terms, schedule, world.clock.end)
    series = _market_series(world, edges, np.zeros(0), cash, cash) | _planned_series(world, schedule)
    shaft_mw, electrolyzer_mw = schedule.action("power_mw"), schedule.actions[:, 1:2].sum(axis=1)
    up_mwh, down_mwh = (
        schedule.flow(flow) if world.reserve else 0 * hours for flow in ("up_mwh", "down_mwh")
    )
    called_h = float(reserve.called_hours(schedule).sum()) if world.reserve else 0.0

    def starts(running: Any) -> int:
        return int(np.count_nonzero(np.diff(running, prepend=False) & running))

    steering = sum(
        float((schedule.flow(t.flow) * t.quantity * t.price).sum()) for t in terms if not t.account
    )
    figures = {
        "objective": event["objective"],
        "generated_mwh": float(shaft_mw.clip(min=0) @ hours + up_mwh.sum()),
        "consumed_mwh": float((electrolyzer_mw - shaft_mw.clip(max=0)) @ hours + down_mwh.sum()),
        "gas_mwh": float(schedule.flow("gas_mwh").sum()),
        "co2_t": float(schedule.flow("gas_mwh").sum() * world.scenario.fuel.co2_t_per_mwh),
        "charging_h": float(hours[shaft_mw < 0].sum()),
        "discharging_h": float(hours[shaft_mw > 0].sum()) + called_h,
        "charge_starts": starts(shaft_mw < 0),
        "discharge_starts": starts(shaft_mw > 0),
        "final_fill": float(schedule.states[-1, 0] / world.storage.figures.capacity_mwh),
        "undelivered_mwh": 0.0,
        # A plan has one model and no exchanges, so only its cash is reckoned twice.
        "balance_error": {
            "mass": 0.0,
            "energy": 0.0,
            "cash": balance_error(series["cash"], steering, -schedule.cash),
        },
    }
    if world.scenario.plant.tank:
        figures["electrolyzer_h"] = float(hours[electrolyzer_mw > 0].sum())
        figures["electrolyzer_starts"] = starts(electrolyzer_mw > 0)
        figures["electrolyzer_mwh"] = float(electrolyzer_mw @ hours)
    events = [{"time_utc": world.clock.start, "source": "controller", **event}]
    return Outcome(edges[:-1], series, _completed(world, figures, series, cash, cash, events), events, cash)


def _planned_series(world: "Merchant", schedule: Schedule) -> Series:
    plant, problem, times = world.scenario.plant, schedule.problem, world.clock.edges[:-1]
    product = problem.edges.searchsorted(times, "right") - 1
    states = [np.interp(times, problem.edges, column) for column in schedule.states.T]
    series = {
        name: (schedule.flow(flow) / problem.hours)[product]
        for name, flow in (("power_mw", "energy_mwh"), ("gas_mw", "gas_mwh"))
    }
    series["fill"] = fill = states[0] / world.storage.figures.capacity_mwh
    if not world.scenario.plans_linear:
        mass_kg = plant.cavern.mass_kg(0) + fill * (plant.cavern.mass_kg(1) - plant.cavern.mass_kg(0))
        series |= cavern_series(
            plant, plant.cavern.pressure_bar(1, 1) * mass_kg * states[-1], states[-1], mass_kg
        )
    if plant.tank:
        series |= {
            "electrolyzer_mw": schedule.action("electrolyzer_mw")[product],
            "tank_mwh": states[HYDROGEN],
        }
    if world.reserve:
        series |= reserve.planned_series(world.reserve, schedule, times)
        series["power_mw"] = series["power_mw"] + series["called_mw"]
    return series | {"scheduled_mw": series["power_mw"]}


def _market_series(
    world: "Merchant", edges: Ints, sold_mw: Floats, cash: list[Cash], hoped: list[Cash]
) -> Series:
    return {
        "power_mw": sold_mw,
        "scheduled_mw": sold_mw,
        "day_ahead_price": world.prices.at(edges[:-1]),
        "cash": by_step(cash, edges),
        "planned_cash": by_step(hoped, edges),
    }


def _completed(
    world: "Merchant",
    figures: dict[str, Any],
    series: Series,
    cash: list[Cash],
    hoped: list[Cash],
    events: list[dict[str, Any]],
) -> dict[str, Any]:
    """With the figures that a run and a plan work out alike."""
    accounts, hours, plant = by_account(hoped), world.clock.step_s / HOUR, world.scenario.plant

    def utilisation(energy: str, time: str, rated_mw: float) -> float | None:
        return figures[energy] / figures[time] / rated_mw if figures[time] else None

    figures["discharge_utilisation"] = utilisation("generated_mwh", "discharging_h", plant.duties[1].max_mw)
    if plant.electrolyzer:
        figures["electrolyzer_utilisation"] = utilisation(
            "electrolyzer_mwh", "electrolyzer_h", plant.electrolyzer.max_mw
        )
    if world.reserve and world.offering:
        figures["reserve"] = reserve.figures(world.reserve, series, list(world.offering.plant.offers), hours)
    trades = [(quantity, price) for _, account, quantity, price in cash if account == "day_ahead"]
    return {
        "planned_profit": math.fsum(accounts.values()),
        "planned_cash": accounts,
        "day_ahead_sales": math.fsum(quantity * price for quantity, price in trades if quantity > 0),
        "day_ahead_purchases": math.fsum(quantity * price for quantity, price in trades if quantity < 0),
        "optimizer": world.scenario.controller.optimizer,
        "scheduled_mwh": float(np.abs(series["scheduled_mw"]).sum() * hours),
        "filled_gaps": world.filled_gaps,
        **figures,
        **solver_figures(events),
    }


def _sold_mw(record: Recorder, times: Ints) -> Floats:
    starts = [start for edges in record.signal("day_ahead.edges") for start in edges[:-1]]
    sold = np.array([power_mw for day in record.signal("day_ahead.sold_mw") for power_mw in day])
    return np.asarray(sold[np.searchsorted(starts, times, "right") - 1])


def cash_error(world: "Merchant", record: Recorder, series: Series, cash: list[Cash]) -> float:
    """The ledger, as the simulators booked it, against the profit worked out from the time series."""
    plant, fuel, hours = world.scenario.plant, world.scenario.fuel, world.clock.step_s / HOUR
    start_cost = {"compressor": plant.duties[0].start_cost, "expander": plant.duties[1].start_cost}
    start_cost["electrolyzer"] = plant.electrolyzer.start_cost if plant.electrolyzer else 0.0
    starts = [
        event for event in record.events if event["kind"] == "start" and event["time_utc"] < record.edges[-1]
    ]
    return balance_error(
        (series["scheduled_mw"] - series.get("called_mw", 0.0)) * series["day_ahead_price"] * hours,
        (series["power_mw"] - series["scheduled_mw"]) * series["imbalance_price"] * hours,
        -series["gas_mw"] * (fuel.gas_price + fuel.co2_t_per_mwh * fuel.co2_price) * hours,
        -sum(start_cost[event["detail"]] for event in starts),
        *(reserve.cash_terms(world.reserve, record, series) if world.reserve else ()),
        -sum(by_account(cash).values()),
    )
