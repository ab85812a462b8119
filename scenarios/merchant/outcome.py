"""From a record, or from a plan, to the merchant world's time series and figures."""

from typing import Any

import numpy as np

from components.caes.audit import add_audit, cavern_series, plant_figures, plant_series
from components.caes.planning.doubts import idle_caution, stranded_air_cautions
from cosim.base.arrays import Floats
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR
from cosim.planning.revenue import RevenueTerm, promised
from cosim.planning.schedule import Schedule
from cosim.results.outcome import Outcome, Series, price_column
from cosim.simulation.recorder import Recorder
from scenarios.merchant.battery import as_battery
from scenarios.merchant.downtime import add_downtime
from scenarios.merchant.free_store import add_free_store
from scenarios.merchant.setup import Setup
from scenarios.merchant.shortfalls import (
    ShaftSide,
    end_fill_cautions,
    hindrance,
    lesser_hindrances,
    machines_of,
    undelivered_cautions,
)


def settled(setup: Setup, record: Recorder) -> Outcome:
    plant, outcome = setup.scenario.plant, setup.markets.traded(record, setup.roles, setup.fuel)
    outcome.timeseries = plant_series(record, plant) | outcome.timeseries
    outcome.figures |= plant_figures(record, plant)
    setup.forecasts.add_to(outcome, record.reached)
    if origins := setup.scenario_origins:
        outcome.figures["forecast_scenarios"] = origins
    add_audit(outcome, record, plant)
    outcome.check_cash(*cash_terms(setup, record, outcome))
    outcome.cautions += stranded_air_cautions(plant, outcome.figures["final_fill"], record)
    if plant.outages:
        add_downtime(outcome, plant.outages, setup.maintenance + setup.failures)
    return _completed(setup, outcome, record)


def cash_terms(setup: Setup, record: Recorder, outcome: Outcome) -> list[Floats | float]:
    """The plant's profit, worked out from the time series and the starts."""
    plant, series, hours = setup.scenario.plant, outcome.timeseries, setup.clock.step_s / HOUR
    start_cost = {
        "compressor": plant.duties.charging.start_cost,
        "expander": plant.duties.discharging.start_cost,
    }
    start_cost["electrolyzer"] = plant.electrolyzer.start_cost if plant.electrolyzer else 0.0
    starts = [
        each for each in record.events if each["kind"] == "start" and each["time_utc"] < outcome.edges[-1]
    ]
    return [
        *setup.markets.cash_terms(record, series),
        -series["gas_mw"] * setup.fuel.cost_per_mwh(outcome.edges) * hours,
        *setup.markets.fees.cash_terms(
            outcome.edges,
            gas=series["gas_mw"] * hours,
            **{basis: record.amounts(f"plant.{basis}_mwh") for basis in ("generated", "consumed")},
        ),
        -sum(start_cost[event["detail"]] for event in starts),
    ]


def planned(setup: Setup, terms: list[RevenueTerm], schedule: Schedule, event: dict[str, Any]) -> Outcome:
    outcome = Outcome.of_plan(setup.clock, promised(terms, schedule, setup.clock.end), [event])
    outcome.timeseries |= _planned_series(setup, schedule)
    outcome.figures |= {"objective": event["objective"], **_planned_figures(setup, schedule)}
    # A plan has one model and no exchanges, so only its cash is reckoned twice.
    steering = (-schedule.flow(term.flow) * term.quantity * term.price for term in terms if not term.account)
    outcome.check_cash(schedule.flows * schedule.problem.price_table, -schedule.friction_cost, *steering)
    if outages := setup.scenario.plant.outages:
        add_downtime(outcome, outages, setup.maintenance)
    return _completed(setup, outcome)


def _planned_figures(setup: Setup, schedule: Schedule) -> dict[str, Any]:
    hours, offers = schedule.problem.hours, bool(setup.markets.products)
    shaft_mw, nothing = schedule.action("power_mw"), np.zeros(len(hours))
    electrolyzer_mw = schedule.action("electrolyzer_mw") if setup.scenario.plant.tank else nothing
    offered_mw = schedule.action("expander_reserve_mw") if offers else nothing
    resting_mwh = schedule.flow("generated_mwh") * (shaft_mw <= 0)
    called_h = np.divide(resting_mwh, offered_mw, out=0 * hours, where=offered_mw > 0)

    def starts(running: Any) -> int:
        return int(np.count_nonzero(np.diff(running, prepend=False) & running))

    figures = {
        "generated_mwh": float(schedule.flow("generated_mwh").sum()),
        "consumed_mwh": float(schedule.flow("consumed_mwh").sum()),
        "gas_mwh": float(schedule.flow("gas_mwh").sum()),
        "co2_t": float(schedule.flow("gas_mwh").sum() * setup.scenario.fuel.co2_t_per_mwh),
        "charging_h": float(hours[shaft_mw < 0].sum()),
        "discharging_h": float(hours[shaft_mw > 0].sum() + called_h.sum()),
        "charge_starts": starts(shaft_mw < 0),
        "discharge_starts": starts(shaft_mw > 0),
        "final_fill": float(schedule.states[-1, 0] / setup.view.figures.capacity_mwh),
    }
    if setup.scenario.plant.tank:
        figures["electrolyzer_h"] = float(hours[electrolyzer_mw > 0].sum())
        figures["electrolyzer_starts"] = starts(electrolyzer_mw > 0)
        figures["electrolyzer_mwh"] = float(electrolyzer_mw @ hours)
    return figures


def _planned_series(setup: Setup, schedule: Schedule) -> Series:
    plant, problem, times = setup.scenario.plant, schedule.problem, setup.clock.edges[:-1]
    product = problem.edges.searchsorted(times, "right") - 1
    states = [np.interp(times, problem.edges, column) for column in schedule.states.T]
    series = {"power_mw": schedule.mean("energy_mwh")[product], "gas_mw": schedule.mean("gas_mwh")[product]}
    series["fill"] = fill = states[0] / setup.view.figures.capacity_mwh
    if not setup.scenario.plans_linear:
        mass_kg = plant.mass_kg(0) + fill * (plant.mass_kg(1) - plant.mass_kg(0))
        series |= cavern_series(plant, plant.pressure_bar(mass_kg, states[-1]), states[-1], mass_kg)
    if plant.tank:
        series |= {
            "electrolyzer_mw": schedule.action("electrolyzer_mw")[product],
            "tank_mwh": states[setup.view.state_names.index("hydrogen_mwh")],
        }
    if (store := plant.heat_store) and "hot_k" in (names := setup.view.state_names):
        series["hot_tank_k"] = hot_k = states[names.index("hot_k")]
        kept = np.vectorize(store.liquid_j_per_kg)(hot_k) / store.liquid_j_per_kg(plant.heat_design().hot_k)
        series["heat_mwh"] = states[names.index("heat_mwh")] * kept
    series |= setup.markets.planned_series(schedule, product)
    series["power_mw"] = series["power_mw"] + series.get("called_mw", 0.0)
    return series | {"scheduled_mw": series["power_mw"]}


def _completed(setup: Setup, outcome: Outcome, record: Recorder | None = None) -> Outcome:
    """With the figures that a run and a plan work out alike."""
    plant, figures = setup.scenario.plant, outcome.figures

    def utilisation(energy: str, time: str, rated_mw: float) -> float | None:
        return figures[energy] / figures[time] / rated_mw if figures[time] else None

    figures["discharge_utilisation"] = utilisation(
        "generated_mwh", "discharging_h", plant.duties.discharging.max_mw
    )
    if plant.electrolyzer:
        rated_mw = plant.electrolyzer.max_mw
        figures["electrolyzer_utilisation"] = utilisation("electrolyzer_mwh", "electrolyzer_h", rated_mw)
    figures |= setup.markets.figures(outcome, setup.dealing)
    outcome.timeseries |= setup.fuel.known(outcome.edges)
    figures["optimizer"] = setup.scenario.controller.optimizer
    if len(outcome.times):
        machines = machines_of(setup, outcome, record)
        outcome.cautions += _if_idle(setup, outcome, machines)
        # A portfolio's meter also has its wind and sun, whose deviations are no fault of the store.
        if record and setup.roles.meter == "plant":
            outcome.cautions += undelivered_cautions(setup, outcome, machines)
        outcome.cautions += end_fill_cautions(setup, outcome)
        add_free_store(setup, outcome)
    if plant.is_battery:
        as_battery(outcome, plant)
    return outcome


def _if_idle(setup: Setup, outcome: Outcome, machines: list[ShaftSide]) -> list[Caution]:
    """Say why a plant never generated. One that is paid for holding reserve is not idle."""
    accounts = {each.rules.first.account for each in setup.markets.products}
    held = any(entry[1] in accounts for entry in outcome.cash) and setup.roles.meter == "plant"
    if outcome.figures["generated_mwh"] or held:
        return []
    kinds = {event["kind"] for event in outcome.events}
    if "no forecast" in kinds and not kinds & {"solve", "fallback"}:
        otherwise = "There was no forecast to plan on. Give earlier prices as well, and set time.start."
    elif second_store := _too_small_for_a_product(setup):
        otherwise = (
            f"One product at the least output needs more than plant.{second_store}.capacity_mwh holds."
        )
    elif not any(duty.start_cost or duty.min_mw for duty in setup.scenario.plant.duties):
        otherwise = (
            "The price spreads that its plans expected did not pay for its running costs."
            f"{lesser_hindrances(machines)} Check [fees], or try a longer period or controller.horizon_h."
        )
    else:
        costs = "fees, " * bool(setup.markets.fees.items) + "hydrogen, " * bool(setup.scenario.plant.tank)
        otherwise = (
            f"The price spreads that its plans expected did not pay for the {costs}starts and least loads."
            f"{lesser_hindrances(machines)} Check the start costs, or try a longer period or controller.horizon_h."
        )
    size_key = "plant.linear.capacity_mwh" if setup.scenario.plans_linear else "plant.cavern.volume_m3"
    prices = outcome.timeseries[price_column(outcome.timeseries)]
    fuel_cost = setup.fuel.cost_per_mwh(outcome.edges)
    product_h = setup.markets.prices.step_s / HOUR
    # The store of a portfolio may charge from the site's own output, whatever the grid lets in.
    alone = setup.roles.meter == "plant"
    hindered = (
        hindrance(machines, outcome.timeseries["scheduled_mw"])
        if alone
        else hindrance(machines[:1], 0 * prices)
    )
    return [idle_caution(setup.view.figures, size_key, product_h, prices, fuel_cost, otherwise, hindered)]


def _too_small_for_a_product(setup: Setup) -> str | None:
    """The table of a hydrogen tank or a heat store that cannot feed the expander's shortest run."""
    duty = setup.view.figures.discharging
    hours = max(setup.markets.prices.step_s, duty.min_run_s) / HOUR
    for store in (each for part in setup.view.parts for each in part.stores):
        (no_load, per_mw), (lowest, highest) = store.drawn_mw, store.usable_mwh
        if hours * (no_load + per_mw * duty.min_mw) > highest - lowest:
            return store.simulator
    return None
