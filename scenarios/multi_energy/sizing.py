"""The heat store's size, chosen in one program with trades, offers and operation on typical days."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from components.controller.planner import Planner
from components.multi_energy.units import ROUNDING_MW
from components.multi_energy.view import SiteView
from cosim.base.clock import DAY, HOUR, MINUTE, Clock
from cosim.planning.problem import Problem
from cosim.planning.revenue import RevenueTerm, prices_of
from cosim.planning.schedule import Schedule
from cosim.runs.sizing import Design, Sizer, annual_figures, size_figures, year_s
from cosim.runs.typical_days import Days, TypicalDays
from cosim.scenario.beliefs import refuse_sizing
from cosim.simulation.ledger import total
from scenarios.multi_energy import outcome
from scenarios.multi_energy.setup import SiteSetup


def sizer(setup: SiteSetup) -> Sizer:
    refuse_sizing(setup.scenario)
    clock = Clock(setup.clock.start, setup.clock.end, setup.markets.prices.step_s, setup.clock.zone)
    days = Days(clock, setup.known(clock.edges), setup.scenario.sizing.typical_days)
    return partial(_design, setup, clock, days)


def _design(setup: SiteSetup, clock: Clock, days: Days, progress: Callable[[float], None] | None) -> Design:
    plant = setup.scenario.plant
    controller = setup.scenario.controller
    allowed = setup.scenario.sizing.store_mwh
    typical, sizes = days.typical(), (allowed.least, allowed.most)
    site = SiteView(plant, controller.formulation, setup.view.offer_size, setup.call_shares, sizes)
    terms = setup.known_terms(typical.values)
    terms.append(RevenueTerm(None, "store_mwh_h", -1.0, allowed.annual_cost * HOUR / year_s(clock)))
    schedule, event = _solve(setup, site, terms, typical)
    bare, bare_event = _solve(
        setup, SiteView(plant, "same", setup.view.offer_size, {}, (0, 0)), terms, typical
    )
    result = outcome.planned(setup, terms, schedule, event, clock.edges, typical.stand_in, [bare_event])
    capacity_mwh, level_mwh = (schedule.action(name) for name in ("capacity_mwh", "level_mwh"))
    size_mwh = round(capacity_mwh.item(0), 6) if capacity_mwh.item(0) > ROUNDING_MW else 0.0
    figures = size_figures({"store_mwh": size_mwh}, {"store_mwh": allowed}, result.planned_profit, clock)
    bare_profit = total(outcome.promised(terms, bare, clock.edges, typical.stand_in))
    baseline = annual_figures(bare_profit, 0.0, clock)["annual_cost"]
    saving = baseline - figures["annual_cost"]
    result.figures |= figures | {
        "planned_annual_cost": figures["annual_cost"],
        "reference_annual_cost": baseline,
        "saving_percent": round(100 * saving / abs(baseline), 6) if baseline else None,
        "typical_days": len(typical.weights) // typical.per_day,
        "typical_day_rmse": {
            name: float(np.sqrt(np.mean((typical.values[name][typical.stand_in] - real) ** 2)))
            for name, real in setup.known(clock.edges).items()
        },
    }
    fill = float(np.clip(level_mwh[typical.stand_in[0]] / size_mwh, 0, 1).round(6)) if size_mwh else 0.0
    return Design(result, {"plant.store.capacity_mwh": size_mwh, "plant.store.initial_fill": fill})


def _solve(
    setup: SiteSetup, site: SiteView, terms: list[RevenueTerm], typical: TypicalDays
) -> tuple[Schedule, dict[str, Any]]:
    """The typical days end to end, with each step's prices weighted by how often it occurs in the period."""
    seconds = np.arange(len(typical.weights) + 1) * (DAY // typical.per_day)
    block_s = min((each.rules.first.product_min * MINUTE for each in setup.markets.products), default=DAY)
    conditions = typical.values | {
        "day_begins": 1.0 * (seconds[:-1] % DAY == 0),
        "block_begins": 1.0 * (seconds[:-1] % block_s == 0),
        "open": np.ones(len(seconds) - 1),
    }
    shares = typical.weights * typical.per_day / typical.weights.sum()
    prices = {flow: price * shares for flow, price in prices_of(terms).items()}
    problem = Problem(site, setup.clock.start + seconds, np.zeros(1), prices, 0, conditions)
    settings = setup.scenario.controller.model_copy(update={"end_fill": 0.0})
    return Planner(site, settings, setup.clock, setup.scenario.seed).plan(site.over_calls(problem))
