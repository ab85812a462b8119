"""From a record, or from the day-ahead schedule alone, to the nodal world's series, figures and tables."""

from typing import Any

import numpy as np

from components.caes.audit import add_audit, meter_figures, meter_series, plant_figures, plant_series
from components.caes.planning.doubts import idle_caution, stranded_air_cautions
from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR
from cosim.results.outcome import Outcome, balance_error, undelivered_mwh
from cosim.simulation.ledger import by_account, by_step, entries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Cash
from markets.nodal.clearing import Clearing
from markets.nodal.schedule import DayAheadSchedule
from markets.nodal.simulators.make_whole import by_interval, switching_costs
from markets.nodal.simulators.real_time import NEGLIGIBLE_MW
from markets.nodal.simulators.settlement import reserve_cash, two_settlements
from markets.nodal.system import REGULATING, System
from scenarios.nodal import cautions
from scenarios.nodal.setup import NodalSetup
from scenarios.nodal.tables import Cleared, market_series, market_tables

RUNNING_COSTS = ("gas", "co2", "upkeep", "fees", "starts")


def settled(setup: NodalSetup, record: Recorder) -> Outcome:
    system, edges, hours = setup.system, record.edges, setup.clock.step_s / HOUR
    schedule = DayAheadSchedule(system, setup.clock.start)
    names = ("edges", "clearing", "outages", "first_level_mwh")
    for results in zip(*(record.signal(f"day_ahead.{name}") for name in names), strict=True):
        schedule.update(dict(zip(names, results, strict=True)))
    intervals = [Clearing.of(each) for each in record.signal("real_time.clearing") if each]
    actual = Clearing.empty(system).followed_by(intervals[: len(edges) - 1])
    committed = np.array([each for each in record.signal("real_time.committed") if each][: len(edges) - 1])
    cleared = _cleared(setup, schedule, edges, actual, committed.reshape(actual.on.shape))
    planned_cash = _planned_cash(setup, _as_scheduled(setup, schedule, edges), edges)
    outcome = _with_market_results(setup, Outcome.of_run(record, planned_cash), cleared)
    series, figures = outcome.timeseries, outcome.figures
    _add_plant(setup, record, outcome)
    missed_mw = series["power_mw"] - actual.plant_mw
    # What the plant fails to deliver, regulating units make up for at about the real-time price.
    missed_by_step = missed_mw * series["real_time_price"] * hours
    missed = float(missed_by_step.sum())
    series["system_cost"] -= missed_by_step
    figures["system_cost"] -= missed
    figures["unreleased_mwh"] = _unreleased_mwh(system, cleared, hours)
    not_followed_mwh = undelivered_mwh(actual.plant_mw, missed_mw.round(5), hours)
    figures["undelivered_mwh"] = not_followed_mwh + figures["unreleased_mwh"]
    setup.forecasts.add_to(outcome, record.reached)
    booked = [amount for account, amount in by_account(outcome.cash).items() if account not in RUNNING_COSTS]
    others = [each[party] for each in figures["payments"].values() for party in each if party != "plant"]
    unsettled = _unsettled(setup, schedule, edges)
    outcome.balance["energy"] = max(outcome.balance["energy"], _energy_error(system, actual))
    outcome.balance["cash"] = balance_error(*booked, *others, -missed, -unsettled)
    sold_mwh = float(cleared.ahead.plant_mw.clip(min=0).sum() * hours)
    outcome.cautions += cautions.of_run(outcome, sold_mwh, setup.currency)
    outcome.cautions += _if_idle(setup, outcome)
    return outcome


def planned(setup: NodalSetup, schedule: DayAheadSchedule, events: list[dict[str, Any]]) -> Outcome:
    system, edges, hours = setup.system, setup.clock.edges, setup.clock.step_s / HOUR
    cleared = _as_scheduled(setup, schedule, edges)
    ahead, cash = cleared.ahead, _planned_cash(setup, cleared, edges)
    outcome = _with_market_results(setup, Outcome.of_plan(setup.clock, cash, events), cleared)
    series, figures = outcome.timeseries, outcome.figures
    if store := system.store:
        levels = [schedule.level_mwh(schedule.product(moment), moment) for moment in edges[:-1]]
        series["fill"] = np.array(levels) / store.capacity_mwh
        figures["generated_mwh"] = ahead.output_mw[:, system.turbine].sum() * hours
        figures["consumed_mwh"] = ahead.output_mw[:, system.compressor].sum() * hours
        for figure, name in (("gas_mwh", "gas"), ("co2_t", "co2")):
            figures[figure] = float(-sum(quantity for _, account, quantity, _ in cash if account == name))
    payments = [amount for each in figures["payments"].values() for amount in each.values()]
    outcome.balance |= {"energy": _energy_error(system, ahead), "cash": balance_error(*payments)}
    outcome.cautions += _if_idle(setup, outcome)
    return outcome


def _if_idle(setup: NodalSetup, outcome: Outcome) -> list[Caution]:
    """Say why a plant never generated. One that is paid for holding reserve is not idle."""
    plant, figures = setup.plant, outcome.figures
    if (
        not plant
        or not len(outcome.times)
        or figures["generated_mwh"] > NEGLIGIBLE_MW
        or figures["reserve_profit"]
    ):
        return []
    size_key = "plant.linear.capacity_mwh" if plant.model == "linear" else "plant.cavern.volume_m3"
    prices, fuel_cost = outcome.timeseries["day_ahead_price"], setup.fuel.cost_per_mwh(outcome.edges)
    otherwise = (
        "No day's prices at its bus paid for a cycle with its starts. Try another plant.bus or period."
    )
    product_h = setup.scenario.markets.day_ahead.product_min / 60
    return [idle_caution(plant.figures(), size_key, product_h, prices, fuel_cost, otherwise)]


def _with_market_results(setup: NodalSetup, outcome: Outcome, cleared: Cleared) -> Outcome:
    outcome.timeseries |= market_series(setup, cleared.ahead, cleared.actual) | setup.fuel.known(
        outcome.edges
    )
    ahead, edges = cleared.ahead, outcome.edges
    outcome.timeseries["system_cost"] = _system_cost(
        setup, cleared.actual, cleared.committed, outcome.cash, edges
    )
    outcome.timeseries["day_ahead_system_cost"] = _system_cost(setup, ahead, ahead.on, outcome.planned, edges)
    outcome.figures |= _figures(setup, outcome, cleared)
    outcome.cautions += cautions.of_gap(outcome, setup.currency) if setup.plant else []
    outcome.tables |= market_tables(setup, outcome.edges, cleared)
    return outcome


def _cleared(
    setup: NodalSetup, schedule: DayAheadSchedule, edges: Ints, actual: Clearing, committed: Floats
) -> Cleared:
    ahead, clock = _by_step(schedule, edges), setup.clock
    day_ends = (
        clock.edges.searchsorted(schedule.day_ends).tolist() if setup.scenario.markets.make_whole else []
    )
    paid = by_interval(setup.system, ahead, actual, committed, day_ends, clock.step_s / HOUR)
    return Cleared(ahead, actual, committed, paid)


def _as_scheduled(setup: NodalSetup, schedule: DayAheadSchedule, edges: Ints) -> Cleared:
    """What would come of the day-ahead schedule, were it followed."""
    ahead = _by_step(schedule, edges)
    return _cleared(setup, schedule, edges, ahead, ahead.on)


def _by_step(schedule: DayAheadSchedule, edges: Ints) -> Clearing:
    """The day-ahead clearing with a row for each real-time interval."""
    return schedule.cleared.rows(schedule.products(edges[:-1]))


def _unsettled(setup: NodalSetup, schedule: DayAheadSchedule, edges: Ints) -> float:
    """The plant's day-ahead revenue for the rest of the product in which a failed run stopped."""
    last = schedule.product(edges[-1] - 1)
    if not setup.system.store or last < 0:
        return 0.0
    price = schedule.cleared.prices[last, setup.system.store.turbine.bus]
    return float(schedule.cleared.plant_mw[last] * price * (schedule.edges[last + 1] - edges[-1]) / HOUR)


def _unreleased_mwh(system: System, cleared: Cleared, hours: float) -> float:
    """What was sold day-ahead, and real time could not dispatch because the turbine had no air or no leave to run."""
    if not system.store:
        return 0.0
    turbine, actual = system.turbine, cleared.actual
    is_stopped = (actual.on[:, turbine] == 0) | (actual.level_mwh <= system.store.lowest_mwh + NEGLIGIBLE_MW)
    missing_mw = (cleared.ahead.plant_mw - actual.plant_mw.clip(min=0)).clip(min=0)
    return round(float(missing_mw[is_stopped].sum() * hours), 6)


def _planned_cash(setup: NodalSetup, scheduled: Cleared, edges: Ints) -> list[Cash]:
    make_whole = entries("make_whole", edges, scheduled.make_whole[:, -1], 1.0)
    return [*_scheduled_cash(setup, scheduled.ahead, edges), *make_whole]


def _scheduled_cash(setup: NodalSetup, ahead: Clearing, edges: Ints) -> list[Cash]:
    """The plant's ledger, were it to follow the day-ahead schedule."""
    plant, store, fuel = setup.plant, setup.system.store, setup.fuel
    if not (plant and store):
        return []
    hours, figures = setup.clock.step_s / HOUR, plant.figures()
    turbine, compressor = setup.system.turbine, setup.system.compressor
    sold_mw, bought_mw = ahead.output_mw[:, turbine], ahead.output_mw[:, compressor]
    gas_no_load_mw, gas_per_mw = figures.gas_mw
    gas_mwh = (gas_no_load_mw * ahead.on[:, turbine] + gas_per_mw * sold_mw) * hours
    starts = np.diff(ahead.on[:, [turbine, compressor]], axis=0, prepend=0).clip(min=0)
    gas_price, co2_price = fuel.paid(edges)
    rows: list[tuple[str, Floats, Floats | float]] = [
        ("day_ahead", ahead.plant_mw * hours, ahead.prices[:, store.turbine.bus]),
        ("gas", -gas_mwh, gas_price),
        ("co2", -gas_mwh * fuel.co2_t_per_mwh, co2_price),
        ("starts", -starts @ [store.turbine.start_cost, store.compressor.start_cost], 1.0),
    ]
    cash = [
        entry
        for account, amounts, price in rows
        for entry in entries(account, edges, amounts * (amounts.round(9) != 0), price)
    ]
    energy_mwh = {"generated": sold_mw * hours, "consumed": bought_mw * hours, "gas": gas_mwh}
    cash += setup.all_fees.ledger(
        edges, **{name: each * (each.round(9) != 0) for name, each in energy_mwh.items()}
    )
    for t, moment in enumerate(edges[:-1].tolist()):
        cash += reserve_cash(moment, "day_ahead", ahead.plant_reserve_mw[t] * hours, ahead.reserve_prices[t])
    return cash


def _add_plant(setup: NodalSetup, record: Recorder, outcome: Outcome) -> None:
    """Add what the plant really did: its series, its figures and its balances."""
    plant, total, figures = setup.plant, record.total, outcome.figures
    if plant is None:
        return
    if plant.model == "thermodynamic":
        physical = plant.physical()
        outcome.timeseries |= plant_series(record, physical)
        outcome.figures |= plant_figures(record, physical)
        add_audit(outcome, record, physical)
        outcome.cautions += stranded_air_cautions(physical, figures["final_fill"], record)
        return
    store = plant.linear.times(plant.size)
    outcome.timeseries |= meter_series(record) | {"fill": record.states("store.fill", plant.initial_fill)}
    figures |= meter_figures(record)
    figures["final_fill"] = [plant.initial_fill, *record.signal("store.fill")][-1]
    outcome.balance["energy"] = balance_error(
        plant.initial_fill * store.capacity_mwh,
        figures["consumed_mwh"] * store.charge_efficiency,
        -figures["generated_mwh"] / store.discharge_efficiency,
        -total("store.lost_mwh"),
        -figures["final_fill"] * store.capacity_mwh,
    )


def _energy_error(system: System, cleared: Clearing) -> float:
    supplied = cleared.output_mw[:, : system.turbine], cleared.wind_mw, cleared.plant_mw, cleared.shed_mw
    return balance_error(*supplied, -cleared.load_mw, -cleared.surplus_mw)


def _figures(setup: NodalSetup, outcome: Outcome, cleared: Cleared) -> dict[str, Any]:
    system, hours, ahead, actual = setup.system, setup.clock.step_s / HOUR, cleared.ahead, cleared.actual
    accounts = by_account(outcome.cash)
    reserve = sum((amount for name, amount in accounts.items() if name.startswith("reserve")), 0.0)

    dearest = np.maximum(ahead.reserve_prices[:, REGULATING], actual.reserve_prices[:, REGULATING])
    scarce = dearest > setup.scenario.markets.reserve.shortage_price - 1e-6
    scarce |= actual.shed_mw.sum(axis=1) > NEGLIGIBLE_MW

    payments = two_settlements(system, ahead, actual, hours)
    if setup.scenario.markets.make_whole:
        units, plant = float(cleared.make_whole[:, :-1].sum()), float(cleared.make_whole[:, -1].sum())
        paid = {"loads": -units - plant, "units": units, "plant": plant}
        payments["make_whole"] = dict.fromkeys(payments["reserve"], 0.0) | paid
    added_mw = (cleared.committed - ahead.on).clip(min=0) * [each.max_mw for each in system.machines]

    return {
        "reserve_profit": reserve,
        "scarcity_profit": float(outcome.timeseries["cash"][scarce].sum()),
        "scarcity_h": float(scarce.sum() * hours),
        "energy_profit": sum(accounts.values(), 0.0) - reserve - accounts.get("make_whole", 0.0),
        "gas_mwh": 0.0,
        "plant_bus": setup.plant.bus if setup.plant else None,
        "system_cost": float(outcome.timeseries["system_cost"].sum()),
        "day_ahead_system_cost": float(outcome.timeseries["day_ahead_system_cost"].sum()),
        "load_mwh": float(actual.load_mw.sum() * hours),
        "wind_mwh": float(actual.wind_mw.sum() * hours),
        "curtailed_mwh": float(actual.curtailed_mw.sum() * hours),
        "shed_mwh": float(actual.shed_mw.sum() * hours),
        "surplus_mwh": float(actual.surplus_mw.sum() * hours),
        "reserve_short_h": float((actual.short_mw > NEGLIGIBLE_MW).any(axis=1).sum() * hours),
        "outages": sum(event["kind"] == "outage" for event in outcome.events),
        "recommitted_mw": float(added_mw.sum() / max(len(added_mw), 1)),
        "payments": payments,
    }


def _system_cost(
    setup: NodalSetup, clearing: Clearing, committed: Floats, cash: list[Cash], edges: Ints
) -> Floats:
    """In each step: the offered costs of units and farms, starts and stops, lost load and the plant's running costs."""
    system, units = setup.system, setup.system.turbine
    per_h = (
        clearing.cost_per_h[:, :units].sum(axis=1)
        + (clearing.wind_mw * [farm.price for farm in system.farms]).sum(axis=1)
        + setup.scenario.markets.lost_load_price * clearing.shed_mw.sum(axis=1)
    )
    switching = switching_costs(system, committed, clearing)[:, :units].sum(axis=1)
    of_plant = by_step([entry for entry in cash if entry[1] in RUNNING_COSTS], edges)
    return np.asarray(per_h * setup.clock.step_s / HOUR + switching - of_plant)
