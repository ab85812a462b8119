"""From a record, or from a plan, to the multi-energy world's time series and figures."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from components.controller.planner import solver_figures
from components.controller.replay import Schedule
from components.controller.terms import Term
from components.multi_energy.trader import DEMANDS
from components.multi_energy.units import ROUNDING_MW
from cosim.arrays import Floats, Ints
from cosim.clock import HOUR
from cosim.ledger import by_account, by_step
from cosim.recorder import Recorder
from cosim.sizing import annual_figures
from cosim.wiring import Cash
from cosim.world import Outcome, balance_error
from markets.day_ahead import Position
from markets.reserve.products import SIGNS
from scenarios.merchant import reserve

if TYPE_CHECKING:
    from scenarios.multi_energy.world import MultiEnergy

Series = dict[str, Floats]


def settled(world: "MultiEnergy", record: Recorder) -> Outcome:
    edges, hours, store = record.edges, world.clock.step_s / HOUR, world.scenario.plant.store
    cash = [entry for entry in record.cash if entry[0] < edges[-1]]
    hoped = [entry for day in record.signal("controller.planned") for entry in day if entry[0] < edges[-1]]
    series = _settled_series(world, record) | {
        "cash": by_step(cash, edges),
        "planned_cash": by_step(hoped, edges),
    }
    deviation_mw, called_mw = (series["power_mw"] - series["scheduled_mw"]).round(9), series["called_mw"]
    levels = [store.initial_fill * store.capacity_mwh, *record.signal("store.level_mwh")]
    figures = {
        "undelivered_mwh": _missing_mwh(series["scheduled_mw"], deviation_mw, hours),
        "undelivered_reserve_mwh": _missing_mwh(called_mw, deviation_mw, hours),
        "imbalance_mwh": float(np.abs(deviation_mw).sum() * hours),
        "rejected_bids": sum(event["kind"] == "reserve rejection" for event in record.events),
        "days_without_forecast": len(
            {e["delivery_utc"] for e in record.events if e["kind"] == "no forecast"}
        ),
        "forecast_error": world.forecasts.errors(record.reached),
        "balance_error": {
            "mass": 0.0,
            "energy": max(
                balance_error(
                    levels[0], record.total("store.taken_mwh"), -record.total("store.lost_mwh"), -levels[-1]
                ),
                _energy_error(series, record.amounts("store.taken_mwh") / hours),
            ),
            "cash": _cash_error(world, record, series),
        },
    }
    figures = _completed(world, figures, series, cash, hoped, record.events)
    return Outcome(edges[:-1], series, figures, record.events, cash)


def planned(
    world: "MultiEnergy",
    terms: list[Term],
    schedule: Schedule,
    event: dict[str, Any],
    edges: Ints,
    stand_in: Ints,
    other_solves: Sequence[dict[str, Any]] = (),
) -> Outcome:
    """`stand_in` has, for each step between `edges`, the schedule's step for it. Calls count as expected."""
    problem, times = schedule.problem, world.clock.edges[:-1]
    step, cash = stand_in[edges.searchsorted(times, "right") - 1], promised(terms, schedule, edges, stand_in)

    def mean_mw(flow: str) -> Floats:
        return np.asarray((schedule.flow(flow) / problem.hours)[step])

    series = {
        f"{name}_mw": mean_mw(f"{name}_mwh")
        for name in ("generated", "gas", "chp_heat", "boiler_heat", "vented", "unmet")
    }
    series |= {f"{name}_mw": np.asarray(problem.conditions[name])[step] for name in DEMANDS}
    series |= {f"reserve_{name}_mw": mean_mw(f"{name}_mw_h") for name in SIGNS}
    series["called_mw"] = mean_mw("up_mwh") - mean_mw("down_mwh")
    series["power_mw"] = series["scheduled_mw"] = mean_mw("sold_mwh") + series["called_mw"]
    begins = problem.condition_table[:, problem.plant.conditions.index("day_begins")]
    before = np.where(begins, schedule.action("level_mwh"), schedule.states[:-1, 0])[step]
    into = (times - edges[edges.searchsorted(times, "right") - 1]) / HOUR / problem.hours[step]
    series["store_mwh"] = before + into * (schedule.states[1:, 0][step] - before)
    series["day_ahead_price"] = np.asarray(problem.conditions["day_ahead"])[step]
    series["cash"] = series["planned_cash"] = by_step(cash, world.clock.edges)
    figures = {
        "objective": event["objective"],
        "undelivered_mwh": 0.0,
        # The solver's electricity and cash, against those of its actions played through the step function.
        "balance_error": {
            "mass": 0.0,
            "energy": balance_error(
                series["generated_mw"], -series["electricity_demand_mw"], -series["power_mw"]
            ),
            "cash": balance_error(
                schedule.flows * problem.price_table, -event.get("expected_objective", event["objective"])
            ),
        },
    }
    events = [
        {"time_utc": world.clock.start, "source": "controller", **each} for each in (event, *other_solves)
    ]
    figures = _completed(world, figures, series, cash, cash, events)
    for name in world.call_shares:
        figures["reserve"][f"{name}_mwh"] = float(schedule.flow(f"{name}_mwh")[stand_in].sum())
    return Outcome(times, series, figures, events, cash)


def promised(terms: list[Term], schedule: Schedule, edges: Ints, stand_in: Ints) -> list[Cash]:
    entries: list[Cash] = []
    for account, flow, quantity, price in terms:
        amounts = quantity * schedule.flow(flow)[stand_in]
        prices = np.broadcast_to(price, len(schedule.actions))[stand_in]
        for t in amounts.nonzero()[0].tolist() if account else ():
            entries.append((edges.item(t), str(account), amounts.item(t), float(prices[t])))
    return entries


def _settled_series(world: "MultiEnergy", record: Recorder) -> Series:
    site, times, hours = world.scenario.plant, record.edges[:-1], world.clock.step_s / HOUR

    def mean_mw(*signals: str) -> Floats:
        return sum((record.amounts(signal) for signal in signals), np.zeros(len(times))) / hours

    position = Position(world.clock)
    for edges, prices, sold_mw in zip(
        *(record.signal(f"day_ahead.{name}") for name in ("edges", "prices", "sold_mw")), strict=True
    ):
        position.update({"until": 0, "edges": edges, "prices": prices, "sold_mw": sold_mw})
    series = {name: np.zeros(len(times)) for name in ("reserve_up_mw", "reserve_down_mw", "called_mw")}
    series |= reserve.settled_series(world.reserve, record) if world.reserve else {}
    return series | {
        "power_mw": mean_mw("plant.energy_mwh"),
        "scheduled_mw": position.sold_at(times) + series["called_mw"],
        "day_ahead_price": world.prices.at(times),
        **{f"{name}_mw": mean_mw(f"{name}.energy_mwh") for name in DEMANDS},
        "generated_mw": mean_mw(*(f"{name}.power_mwh" for name in site.curves)),
        "gas_mw": mean_mw(*(f"{name}.gas_mwh" for name in site.curves)),
        "chp_heat_mw": mean_mw(*(f"chp_{name}.heat_mwh" for name in site.chp)),
        "boiler_heat_mw": mean_mw(*(f"boiler_{name}.heat_mwh" for name in site.boilers)),
        "vented_mw": mean_mw("store.vented_mwh"),
        "unmet_mw": mean_mw("store.unmet_mwh"),
        "store_mwh": record.states("store.level_mwh", site.store.initial_fill * site.store.capacity_mwh),
    }


def _completed(
    world: "MultiEnergy",
    figures: dict[str, Any],
    series: Series,
    cash: list[Cash],
    hoped: list[Cash],
    events: list[dict[str, Any]],
) -> dict[str, Any]:
    """With the figures that a run and a plan work out alike."""
    scenario, clock, hours, accounts = (
        world.scenario,
        world.clock,
        world.clock.step_s / HOUR,
        by_account(hoped),
    )
    profit, planned_profit = math.fsum(by_account(cash).values()), math.fsum(accounts.values())
    investment = scenario.plant.store.capacity_mwh * scenario.sizing.store_mwh.annual_cost
    covered = replace(clock, end=clock.start + max(1, len(series["cash"])) * clock.step_s)
    totals = {name: round(float(series[name].sum() * hours), 6) for name in series if name.endswith("_mw")}
    if world.reserve:
        figures["reserve"] = reserve.figures(world.reserve, series, ["site"], hours) | {
            f"mean_{name}_mw": totals[f"reserve_{name}_mw"] * HOUR / (covered.end - covered.start)
            for name in SIGNS
        }
    return {
        "planned_profit": planned_profit,
        "planned_cash": accounts,
        **annual_figures(profit, investment, covered),
        "planned_annual_cost": annual_figures(planned_profit, investment, covered)["annual_cost"],
        "generated_mwh": totals["generated_mw"],
        "consumed_mwh": totals["electricity_demand_mw"],
        "heat_mwh": totals["heat_demand_mw"],
        "unmet_heat_mwh": float(series["unmet_mw"][series["unmet_mw"] > ROUNDING_MW].sum() * hours),
        "vented_heat_mwh": totals["vented_mw"],
        "gas_mwh": totals["gas_mw"],
        "co2_t": totals["gas_mw"] * scenario.fuel.co2_t_per_mwh,
        "optimizer": scenario.controller.optimizer,
        "formulation": scenario.controller.formulation,
        "filled_gaps": sum(len(each.filled) for each in world.data.used if each.filled is not None),
        **figures,
        **solver_figures(events),
    }


def _missing_mwh(due_mw: Floats, deviation_mw: Floats, hours: float) -> float:
    return round(float((-np.sign(due_mw) * deviation_mw).clip(0, np.abs(due_mw)).sum() * hours), 6)


def _energy_error(series: Series, taken_mw: Floats) -> float:
    """Of the heat network and of the site's electricity."""
    made_mw = series["chp_heat_mw"] + series["boiler_heat_mw"]
    return max(
        balance_error(
            made_mw, series["unmet_mw"], -taken_mw, -series["vented_mw"], -series["heat_demand_mw"]
        ),
        balance_error(series["generated_mw"], -series["electricity_demand_mw"], -series["power_mw"]),
    )


def _cash_error(world: "MultiEnergy", record: Recorder, series: Series) -> float:
    """The ledger, as the simulators booked it, against the profit worked out from the time series."""
    fuel, markets, hours = world.scenario.fuel, world.scenario.markets, world.clock.step_s / HOUR
    deviation_mw, given = series["power_mw"] - series["scheduled_mw"], world.data.imbalance_prices
    spread = markets.real_time.spread * np.sign(deviation_mw)
    series["imbalance_price"] = series["day_ahead_price"] - spread if given is None else given[: len(spread)]
    return balance_error(
        (series["scheduled_mw"] - series["called_mw"]) * series["day_ahead_price"] * hours,
        deviation_mw * series["imbalance_price"] * hours,
        (series["power_mw"] - series["called_mw"]).clip(max=0) * markets.day_ahead.levy * hours,
        -series["gas_mw"] * (fuel.gas_price + fuel.co2_t_per_mwh * fuel.co2_price) * hours,
        *(reserve.cash_terms(world.reserve, record, series) if world.reserve else ()),
        -series["cash"],
    )
