"""From a record, or from a plan, to the merchant world's time series and figures."""

from typing import TYPE_CHECKING, Any

import numpy as np

from components.audit import cavern_series, plant_balance, plant_figures, plant_series
from components.controller.planner import solver_figures
from components.controller.replay import Schedule
from components.views.steps import CHARGING, DISCHARGING
from cosim.arrays import Floats, Ints
from cosim.clock import HOUR
from cosim.ledger import by_account, by_step
from cosim.recorder import Recorder
from cosim.wiring import Cash
from cosim.world import Outcome, balance_error

if TYPE_CHECKING:
    from scenarios.merchant.world import Merchant


def settled(world: "Merchant", record: Recorder) -> Outcome:
    plant, edges = world.scenario.plant, record.edges
    times, hours = edges[:-1], world.clock.step_s / HOUR
    cash = [entry for entry in record.cash if entry[0] < edges[-1]]
    promised = [entry for day in record.signal("controller.planned") for entry in day if entry[0] < edges[-1]]
    series = _market_series(world, edges, _sold_mw(record, times), cash, promised) | plant_series(
        record, plant
    )
    scheduled_mw, deviation_mw = series["scheduled_mw"], series["power_mw"] - series["scheduled_mw"]
    if world.imbalance_prices is None:
        series["imbalance_price"] = series[
            "day_ahead_price"
        ] - world.scenario.markets.real_time.spread * np.sign(deviation_mw.round(9))
    else:
        series["imbalance_price"] = world.imbalance_prices[: len(times)]
    undelivered_mw = (-np.sign(scheduled_mw) * deviation_mw).round(9).clip(0, np.abs(scheduled_mw))
    figures = _figures(world, series, promised, record.events) | plant_figures(record, plant)
    figures |= {
        "undelivered_mwh": float(undelivered_mw.sum() * hours),
        "imbalance_mwh": float(np.abs(deviation_mw).round(9).sum() * hours),
        "rejected_bids": sum(event["kind"] == "rejection" for event in record.events),
        "days_without_forecast": sum(event["kind"] == "no forecast" for event in record.events),
        "forecast_error": world.forecasts.errors(record.reached),
        "balance_error": plant_balance(record, plant) | {"cash": _cash_error(world, record, series, cash)},
    }
    return Outcome(times, series, figures, record.events, cash)


def planned(world: "Merchant", schedule: Schedule, event: dict[str, Any]) -> Outcome:
    scenario, edges, problem = world.scenario, world.clock.edges, schedule.problem
    times = edges[:-1]
    product = problem.edges.searchsorted(times, "right") - 1
    cash = world.terms.cash(schedule, len(problem.hours))
    power_mw, gas_mwh = schedule.action("power_mw"), schedule.flow("gas_mwh")
    level_mwh, *rest = (np.interp(times, problem.edges, column) for column in schedule.states.T)
    series = _market_series(world, edges, power_mw[product], cash, cash)
    series |= {"power_mw": power_mw[product], "gas_mw": (gas_mwh / problem.hours)[product]}
    series["fill"] = fill = level_mwh / world.storage.figures.capacity_mwh
    if not scenario.plans_linear:
        cavern = scenario.plant.cavern
        mass_kg = cavern.mass_kg(0) + fill * (cavern.mass_kg(1) - cavern.mass_kg(0))
        series |= cavern_series(
            scenario.plant, cavern.pressure_bar(1, 1) * mass_kg * rest[0], rest[0], mass_kg
        )
    events = [{"time_utc": world.clock.start, "source": "controller", **event}]
    kinds = np.array([kind for kind, _ in world.storage.commitment.modes])[schedule.modes]
    started = kinds[1:][kinds[1:] != kinds[:-1]]
    figures = _figures(world, series, cash, events) | {
        "objective": event["objective"],
        "generated_mwh": float(power_mw.clip(min=0) @ problem.hours),
        "consumed_mwh": float(-power_mw.clip(max=0) @ problem.hours),
        "gas_mwh": float(gas_mwh.sum()),
        "co2_t": float(gas_mwh.sum() * scenario.fuel.co2_t_per_mwh),
        "charging_h": float(problem.hours[power_mw < 0].sum()),
        "discharging_h": float(problem.hours[power_mw > 0].sum()),
        "charge_starts": int((started == CHARGING).sum()),
        "discharge_starts": int((started == DISCHARGING).sum()),
        "final_fill": float(schedule.states[-1, 0] / world.storage.figures.capacity_mwh),
        "undelivered_mwh": 0.0,
        # A plan has one model and no exchanges, so only its cash is reckoned twice.
        "balance_error": {"mass": 0.0, "energy": 0.0, "cash": balance_error(series["cash"], -schedule.cash)},
    }
    return Outcome(times, series, figures, events, cash)


def _market_series(
    world: "Merchant", edges: Ints, sold_mw: Floats, cash: list[Cash], promised: list[Cash]
) -> dict[str, Floats]:
    return {
        "power_mw": sold_mw,
        "scheduled_mw": sold_mw,
        "day_ahead_price": world.prices.at(edges[:-1]),
        "cash": by_step(cash, edges),
        "planned_cash": by_step(promised, edges),
    }


def _figures(
    world: "Merchant", series: dict[str, Floats], promised: list[Cash], events: list[dict[str, Any]]
) -> dict[str, Any]:
    accounts = by_account(promised)
    return {
        "planned_profit": sum(accounts.values(), 0.0),
        "planned_cash": accounts,
        "optimizer": world.scenario.controller.optimizer,
        "scheduled_mwh": float(np.abs(series["scheduled_mw"]).sum() * world.clock.step_s / HOUR),
        "filled_gaps": world.filled_gaps,
        **solver_figures(events),
    }


def _sold_mw(record: Recorder, times: Ints) -> Floats:
    starts = [start for edges in record.signal("day_ahead.edges") for start in edges[:-1]]
    sold = np.array([power_mw for day in record.signal("day_ahead.sold_mw") for power_mw in day])
    return np.asarray(sold[np.searchsorted(starts, times, "right") - 1])


def _cash_error(world: "Merchant", record: Recorder, series: dict[str, Floats], cash: list[Cash]) -> float:
    """The ledger, as the simulators booked it, against the profit worked out from the time series."""
    fuel, hours = world.scenario.fuel, world.clock.step_s / HOUR
    charging, discharging = world.scenario.plant.duties
    start_cost = {"compressor": charging.start_cost, "expander": discharging.start_cost}
    starts = [
        event for event in record.events if event["kind"] == "start" and event["time_utc"] < record.edges[-1]
    ]
    return balance_error(
        series["scheduled_mw"] * series["day_ahead_price"] * hours,
        (series["power_mw"] - series["scheduled_mw"]) * series["imbalance_price"] * hours,
        -series["gas_mw"] * (fuel.gas_price + fuel.co2_t_per_mwh * fuel.co2_price) * hours,
        -sum(start_cost[event["detail"]] for event in starts),
        -sum(by_account(cash).values()),
    )
