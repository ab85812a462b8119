"""From a record, or from a plan, to the merchant world's time series and figures."""

from typing import TYPE_CHECKING, Any

import numpy as np

from components.caes.audit import cavern_series, plant_balance, plant_figures, plant_series
from components.caes.planning.extended_step import HYDROGEN
from components.controller.market_terms import reserve_series
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.planning.revenue import RevenueTerm, promised
from cosim.planning.schedule import Schedule
from cosim.results.outcome import Outcome, Series
from cosim.simulation.recorder import Recorder
from markets import audit
from markets.reserve import audit as reserve

if TYPE_CHECKING:
    from scenarios.merchant.world import Merchant


def settled(world: "Merchant", record: Recorder) -> Outcome:
    plant, outcome = world.scenario.plant, audit.traded(world.markets, record, "controller", world.meter)
    outcome.timeseries = plant_series(record, plant) | outcome.timeseries
    outcome.figures |= plant_figures(record, plant) | {
        "forecast_error": world.forecasts.errors(record.reached)
    }
    outcome.balance |= plant_balance(record, plant)
    outcome.check_cash(*cash_terms(world, record, outcome))
    return _completed(world, outcome)


def cash_terms(world: "Merchant", record: Recorder, outcome: Outcome) -> list[Floats | float]:
    """The plant's profit, worked out from the time series and the starts."""
    plant, series, hours = world.scenario.plant, outcome.timeseries, world.clock.step_s / HOUR
    start_cost = {"compressor": plant.duties[0].start_cost, "expander": plant.duties[1].start_cost}
    start_cost["electrolyzer"] = plant.electrolyzer.start_cost if plant.electrolyzer else 0.0
    starts = [
        each for each in record.events if each["kind"] == "start" and each["time_utc"] < outcome.edges[-1]
    ]
    return [
        *audit.cash_terms(world.markets, record, series),
        -series["gas_mw"] * world.scenario.fuel.cost_per_mwh * hours,
        -sum(start_cost[event["detail"]] for event in starts),
    ]


def planned(
    world: "Merchant", terms: list[RevenueTerm], schedule: Schedule, event: dict[str, Any]
) -> Outcome:
    outcome = Outcome.of_plan(world.clock, promised(terms, schedule, world.clock.end), [event])
    outcome.timeseries |= _planned_series(world, schedule)
    outcome.figures |= {"objective": event["objective"], **_planned_figures(world, schedule)}
    # A plan has one model and no exchanges, so only its cash is reckoned twice.
    steering = (-schedule.flow(term.flow) * term.quantity * term.price for term in terms if not term.account)
    outcome.check_cash(schedule.flows * schedule.problem.price_table, *steering)
    return _completed(world, outcome)


def _planned_figures(world: "Merchant", schedule: Schedule) -> dict[str, Any]:
    hours, offers = schedule.problem.hours, world.markets.reserve is not None
    shaft_mw, electrolyzer_mw = schedule.action("power_mw"), schedule.actions[:, 1:2].sum(axis=1)
    up_mwh, down_mwh = (schedule.flow(flow) if offers else 0 * hours for flow in ("up_mwh", "down_mwh"))
    offered_mw = schedule.action("expander_reserve_mw") if offers else 0 * hours
    called_h = np.divide(up_mwh, offered_mw, out=0 * hours, where=offered_mw > 0)

    def starts(running: Any) -> int:
        return int(np.count_nonzero(np.diff(running, prepend=False) & running))

    figures = {
        "generated_mwh": float(shaft_mw.clip(min=0) @ hours + up_mwh.sum()),
        "consumed_mwh": float((electrolyzer_mw - shaft_mw.clip(max=0)) @ hours + down_mwh.sum()),
        "gas_mwh": float(schedule.flow("gas_mwh").sum()),
        "co2_t": float(schedule.flow("gas_mwh").sum() * world.scenario.fuel.co2_t_per_mwh),
        "charging_h": float(hours[shaft_mw < 0].sum()),
        "discharging_h": float(hours[shaft_mw > 0].sum() + called_h.sum()),
        "charge_starts": starts(shaft_mw < 0),
        "discharge_starts": starts(shaft_mw > 0),
        "final_fill": float(schedule.states[-1, 0] / world.storage.figures.capacity_mwh),
    }
    if world.scenario.plant.tank:
        figures["electrolyzer_h"] = float(hours[electrolyzer_mw > 0].sum())
        figures["electrolyzer_starts"] = starts(electrolyzer_mw > 0)
        figures["electrolyzer_mwh"] = float(electrolyzer_mw @ hours)
    return figures


def _planned_series(world: "Merchant", schedule: Schedule) -> Series:
    plant, problem, times = world.scenario.plant, schedule.problem, world.clock.edges[:-1]
    product = problem.edges.searchsorted(times, "right") - 1
    states = [np.interp(times, problem.edges, column) for column in schedule.states.T]
    series = {"power_mw": schedule.mean("energy_mwh")[product], "gas_mw": schedule.mean("gas_mwh")[product]}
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
    if market := world.markets.reserve:
        series |= reserve_series(schedule, product) | reserve.prices(market, times)
        series["power_mw"] = series["power_mw"] + series["called_mw"]
    return series | {"scheduled_mw": series["power_mw"], "day_ahead_price": world.markets.prices.at(times)}


def _completed(world: "Merchant", outcome: Outcome) -> Outcome:
    """With the figures that a run and a plan work out alike."""
    plant, figures = world.scenario.plant, outcome.figures

    def utilisation(energy: str, time: str, rated_mw: float) -> float | None:
        return figures[energy] / figures[time] / rated_mw if figures[time] else None

    figures["discharge_utilisation"] = utilisation("generated_mwh", "discharging_h", plant.duties[1].max_mw)
    if plant.electrolyzer:
        rated_mw = plant.electrolyzer.max_mw
        figures["electrolyzer_utilisation"] = utilisation("electrolyzer_mwh", "electrolyzer_h", rated_mw)
    qualified = list(world.offering.plant.offers) if world.offering else []
    figures |= audit.trade_figures(world.markets, outcome, qualified)
    figures["optimizer"] = world.scenario.controller.optimizer
    return outcome
