"""From a record, or from a plan, to the multi-energy world's time series and figures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from components.multi_energy.trading import DEMANDS
from components.multi_energy.units import ROUNDING_MW
from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR
from cosim.planning.revenue import RevenueTerm
from cosim.planning.schedule import Schedule
from cosim.results.outcome import Outcome, Series, balance_error
from cosim.runs.sizing import annual_figures
from cosim.simulation.ledger import entries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Cash
from markets.reserve import audit as reserve
from scenarios.multi_energy.setup import SiteSetup


def settled(setup: SiteSetup, record: Recorder) -> Outcome:
    hours, store = setup.clock.step_s / HOUR, setup.scenario.plant.store
    outcome = setup.markets.traded(record, setup.roles, setup.fuel)
    no_reserve = {name: np.zeros(len(outcome.times)) for name in reserve.COLUMNS}
    series = outcome.timeseries = no_reserve | outcome.timeseries | _site_series(setup, record)
    setup.forecasts.add_to(outcome, record.reached)
    levels = [store.initial_fill * store.capacity_mwh, *record.signal("store.level_mwh")]
    made_mw = series["chp_heat_mw"] + series["boiler_heat_mw"]
    taken_mw = record.amounts("store.taken_mwh") / hours
    outcome.balance["energy"] = max(
        balance_error(
            levels[0], record.total("store.taken_mwh"), -record.total("store.lost_mwh"), -levels[-1]
        ),
        balance_error(
            made_mw, series["unmet_mw"], -taken_mw, -series["vented_mw"], -series["heat_demand_mw"]
        ),
        _electricity_error(series),
    )
    outcome.check_cash(
        *setup.markets.cash_terms(record, series),
        *setup.markets.fees.cash_terms(
            outcome.edges,
            bought=(series["called_mw"] - series["power_mw"]).clip(min=0) * hours,
            consumed=series["electricity_demand_mw"] * hours,
            generated=series["generated_mw"] * hours,
            gas=series["gas_mw"] * hours,
        ),
        -series["gas_mw"] * setup.fuel.cost_per_mwh(outcome.edges) * hours,
    )
    return _completed(setup, outcome)


def planned(
    setup: SiteSetup,
    terms: list[RevenueTerm],
    schedule: Schedule,
    event: dict[str, Any],
    edges: Ints,
    stand_in: Ints,
    other_solves: Sequence[dict[str, Any]] = (),
) -> Outcome:
    """`stand_in` has, for each step between `edges`, the schedule's step for it. Calls count as expected."""
    problem, times = schedule.problem, setup.clock.edges[:-1]
    step = stand_in[edges.searchsorted(times, "right") - 1]
    outcome = Outcome.of_plan(setup.clock, promised(terms, schedule, edges, stand_in), [event, *other_solves])
    series = outcome.timeseries
    for name in ("generated", "gas", "chp_heat", "boiler_heat", "vented", "unmet"):
        series[f"{name}_mw"] = schedule.mean(f"{name}_mwh")[step]
    series |= {f"{name}_mw": np.asarray(problem.conditions[name])[step] for name in DEMANDS}
    series |= reserve.planned_series(schedule, step)
    series["power_mw"] = series["scheduled_mw"] = schedule.mean("energy_mwh")[step] + series["called_mw"]
    begins = problem.condition_table[:, problem.plant.conditions.index("day_begins")]
    before = np.where(begins, schedule.action("level_mwh"), schedule.states[:-1, 0])[step]
    into = (times - edges[edges.searchsorted(times, "right") - 1]) / HOUR / problem.hours[step]
    series["store_mwh"] = before + into * (schedule.states[1:, 0][step] - before)
    series["day_ahead_price"] = np.asarray(problem.conditions["day_ahead"])[step]
    # The solver's electricity and cash, against those of its actions played through the step function.
    claimed = event.get("expected_objective", event["objective"])
    outcome.balance["energy"] = _electricity_error(series)
    outcome.balance["cash"] = balance_error(schedule.flows * problem.price_table, -claimed)
    figures = _completed(setup, outcome).figures
    figures["objective"] = event["objective"]
    for name in setup.call_shares:
        figures["reserve"][f"{name}_mwh"] = float(schedule.flow(f"{name}_mwh")[stand_in].sum())
    return outcome


def promised(terms: list[RevenueTerm], schedule: Schedule, edges: Ints, stand_in: Ints) -> list[Cash]:
    cash = []
    for term in terms:
        if term.account:
            prices = np.full(len(schedule.actions), term.price, float)[stand_in]
            cash += entries(term.account, edges, term.quantity * schedule.flow(term.flow)[stand_in], prices)
    return cash


def _site_series(setup: SiteSetup, record: Recorder) -> Series:
    site, hours = setup.scenario.plant, setup.clock.step_s / HOUR

    def mean_mw(*signals: str) -> Floats:
        return sum((record.amounts(signal) for signal in signals), np.zeros(len(record.edges) - 1)) / hours

    return {
        **{f"{name}_mw": mean_mw(f"{name}.energy_mwh") for name in DEMANDS},
        "generated_mw": mean_mw(*(f"{name}.power_mwh" for name in site.curves)),
        "gas_mw": mean_mw(*(f"{name}.gas_mwh" for name in site.curves)),
        "chp_heat_mw": mean_mw(*(f"chp_{name}.heat_mwh" for name in site.chp)),
        "boiler_heat_mw": mean_mw(*(f"boiler_{name}.heat_mwh" for name in site.boilers)),
        "vented_mw": mean_mw("store.vented_mwh"),
        "unmet_mw": mean_mw("store.unmet_mwh"),
        "store_mwh": record.states("store.level_mwh", site.store.initial_fill * site.store.capacity_mwh),
    }


def _completed(setup: SiteSetup, outcome: Outcome) -> Outcome:
    """With the figures that a run and a plan work out alike."""
    scenario, clock, series = setup.scenario, setup.clock, outcome.timeseries
    investment = scenario.plant.store.capacity_mwh * scenario.sizing.store_mwh.annual_cost
    covered = replace(clock, end=clock.start + max(1, len(outcome.times)) * clock.step_s)

    def mwh(power_mw: Floats) -> float:
        return round(float(power_mw.sum() * clock.step_s / HOUR), 6)

    series |= setup.fuel.known(outcome.edges)
    outcome.figures |= {
        **setup.markets.figures(outcome, setup.dealing),
        **annual_figures(outcome.profit, investment, covered),
        "planned_annual_cost": annual_figures(outcome.planned_profit, investment, covered)["annual_cost"],
        "generated_mwh": mwh(series["generated_mw"]),
        "consumed_mwh": mwh(series["electricity_demand_mw"]),
        "heat_mwh": mwh(series["heat_demand_mw"]),
        "unmet_heat_mwh": mwh(series["unmet_mw"][series["unmet_mw"] > ROUNDING_MW]),
        "vented_heat_mwh": mwh(series["vented_mw"]),
        "gas_mwh": mwh(series["gas_mw"]),
        "co2_t": mwh(series["gas_mw"]) * scenario.fuel.co2_t_per_mwh,
        "optimizer": scenario.controller.optimizer,
        "formulation": scenario.controller.formulation,
    }
    if scenario.plant.chp and len(outcome.times) and not outcome.figures["generated_mwh"]:
        text = (
            "No CHP unit ever generated. Either the heat demand is below their least load, or boilers and bought "
            "power were always cheaper. Check demand.heat, fuel.gas_price and the prices' unit."
        )
        outcome.cautions.append(Caution("idle_plant", text))
    return outcome


def _electricity_error(series: Series) -> float:
    return balance_error(series["generated_mw"], -series["electricity_demand_mw"], -series["power_mw"])
