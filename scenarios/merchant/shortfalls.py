"""Why a plant did not deliver what it had traded, or never ran. Each cause is found in the run's own series."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from components.machine import Duty
from cosim.base.arrays import Floats
from cosim.base.cautions import Caution
from cosim.results.outcome import Outcome, planned_for_mw
from cosim.runs.connection import ROUNDING_MW
from cosim.scenario.beliefs import differences
from cosim.simulation.limits import SIGNS, Side
from cosim.simulation.recorder import Recorder
from scenarios.merchant.setup import Setup

NOTABLE_SHARE = 0.02
"""Of the energy that was traded. Ramps alone leave less than this undelivered in hourly products."""
NAMED_SHARE = 0.1
"""A cause of less than this share of what was not delivered is not named."""

Steps = NDArray[np.bool_]


class ShaftSide(NamedTuple):
    """One side of the shaft, with what hindered it in each step."""

    name: str
    duty: Duty
    side: Side
    limit_mw: Floats
    """NaN where there is no limit."""
    down_share: Floats


def machines_of(setup: Setup, outcome: Outcome, record: Recorder | None) -> list[ShaftSide]:
    """The expander and the compressor, with their limits and outages. A plan has no `record`."""
    duties, never = setup.scenario.plant.duties, np.zeros(len(outcome.times))
    sides: list[tuple[str, Duty, Side]] = [
        ("expander", duties.discharging, "export"),
        ("compressor", duties.charging, "import"),
    ]
    return [
        ShaftSide(
            name,
            duty,
            side,
            setup.connection.in_force(side, outcome, record),
            outcome.timeseries.get(f"{name}_down_share", never),
        )
        for name, duty, side in sides
    ]


def hindrance(machines: list[ShaftSide], scheduled_mw: Floats) -> str | None:
    """What kept a machine off in every step, or in every step for which it was traded. None if nothing did."""
    for name, duty, side, limit_mw, down_share in machines:
        traded = SIGNS[side] * scheduled_mw > ROUNDING_MW
        steps = traded if traded.any() else np.ones(len(traded), bool)
        barred, down = (limit_mw < max(duty.min_mw, ROUNDING_MW))[steps], (down_share > 0)[steps]
        if not (barred | down).all():
            continue
        when = "Whenever it was to run" if traded.any() else "Throughout"
        causes = [f"the {name} was down"] if down.any() else []
        if barred.any():
            causes.append(
                f"the grid's {side} limit of {limit_mw[steps][barred].max():g} MW was below the {name}'s least "
                f"load of {duty.min_mw:g} MW"
            )
        return f"{when}, {' or '.join(causes)}."
    return None


def lesser_hindrances(machines: list[ShaftSide]) -> str:
    """A sentence on the limits and outages that took something from a machine at some time, if there were any."""
    found = [f"the {each.name}'s outages" for each in machines if each.down_share.any()]
    found += [
        f"the grid's {each.side} limit" for each in machines if (each.limit_mw < each.duty.max_mw).any()
    ]
    return f" Its plans had to allow for {' and '.join(found)}." if found else ""


def end_fill_cautions(setup: Setup, outcome: Outcome) -> list[Caution]:
    asked, fill = setup.scenario.controller.end_fill or 0.0, outcome.figures["final_fill"]
    if fill > asked - NOTABLE_SHARE or not asked or outcome.edges[-1] < setup.clock.end:
        return []
    text = (
        f"The store ends {100 * fill:.0f} % full, and not at the {100 * asked:.0f} % of controller.end_fill. "
        "The profit is not charged for what is missing."
    )
    return [Caution("end_fill", text)]


def undelivered_cautions(setup: Setup, outcome: Outcome, machines: list[ShaftSide]) -> list[Caution]:
    """Warn if a notable share of the traded energy was not delivered, and name the main causes."""
    series, figures = outcome.timeseries, outcome.figures
    if figures["undelivered_mwh"] <= NOTABLE_SHARE * figures["scheduled_mwh"]:
        return []
    due_mw = series["scheduled_mw"]
    missing_mw = (np.sign(due_mw) * (due_mw - planned_for_mw(series))).clip(0, np.abs(due_mw))
    unexplained_mw, shares = missing_mw.copy(), {}
    dispatches = setup.markets.dispatches
    for cause, most_mw in _causes(outcome, machines, dispatches).items():
        explained_mw = np.minimum(unexplained_mw, most_mw)
        shares[cause] = explained_mw.sum() / missing_mw.sum()
        unexplained_mw -= explained_mw
    named = sorted(
        (cause for cause in shares if shares[cause] >= NAMED_SHARE), key=lambda each: -shares[each]
    )
    text = (
        f"{100 * figures['undelivered_mwh'] / figures['scheduled_mwh']:.0f} % of the energy that was traded, "
        f"{figures['undelivered_mwh']:,.0f} MWh, was not delivered and "
        f"{'so not paid for' if dispatches else 'was settled as imbalance'}"
    )
    if named:
        text += ": " + ", and ".join(f"{100 * shares[cause]:.0f} % of it {cause}" for cause in named)
    advice = _advice(setup) if _STORE in named else ""
    return [Caution("undelivered", f"{text}. {advice}".strip())]


_STORE = "after a store had run empty or full"


def _causes(outcome: Outcome, machines: list[ShaftSide], dispatches: bool) -> dict[str, Floats]:
    """The most that each cause can have taken in each step. Where several could, the first counts."""
    due_mw, causes = outcome.timeseries["scheduled_mw"], {}

    def all_in(steps: Steps) -> Floats:
        return np.abs(due_mw) * steps

    for name, duty, side, limit_mw, down_share in machines:
        load_mw = SIGNS[side] * due_mw
        causes[f"while the {name} was down"] = all_in((load_mw > 0) & (down_share > 0))
        allowed_mw = np.where(limit_mw < duty.min_mw, 0.0, np.nan_to_num(limit_mw, nan=np.inf))
        causes[f"while the grid's {side} limit held the {name} back"] = (load_mw - allowed_mw).clip(min=0)
    if (down_share := outcome.timeseries.get("electrolyzer_down_share", np.zeros(0))).size:
        causes["while the electrolyzer was down"] = all_in((due_mw < 0) & (down_share > 0))
    causes[_STORE] = all_in(_after_stops(outcome))
    for name, duty, side, *_ in machines:
        load_mw = SIGNS[side] * due_mw
        too_little = (load_mw > 0) & (load_mw < duty.min_mw - ROUNDING_MW)
        causes[f"in steps for which less than the {name}'s least load was traded"] = all_in(too_little)
    for name, duty, side, *_ in machines if dispatches else ():
        causes[f"while the {name} was still starting"] = all_in(
            _starting(outcome, machines, SIGNS[side] * due_mw > 0, duty)
        )
    changes = np.abs(np.diff(due_mw, prepend=0.0, append=0.0)) > ROUNDING_MW
    causes["at starts, stops and changes of load"] = all_in(changes[:-1] | changes[1:])
    return causes


def _starting(outcome: Outcome, machines: list[ShaftSide], is_due: Steps, duty: Duty) -> Steps:
    """The steps in which a machine that is ordered without notice has not had its time. The other must stop first."""
    if not duty.start_s:
        return np.zeros(len(is_due), bool)
    stopping_s = max(each.duty.loading_s(each.duty.max_mw) for each in machines if each.duty is not duty)
    ordered = np.maximum.accumulate(outcome.times * (is_due & np.diff(is_due, prepend=False)))
    return np.asarray(is_due & (outcome.times < ordered + stopping_s + duty.start_s))


def _after_stops(outcome: Outcome) -> Steps:
    """From each step in which a store stopped a machine or barred its start, until the schedule changes side."""
    side = np.sign(outcome.timeseries["scheduled_mw"])
    spell, after = np.cumsum(np.diff(side, prepend=0.0) != 0), np.zeros(len(side), bool)
    for event in outcome.events:
        if event["kind"] in ("limit", "start refused") and event["time_utc"] < outcome.edges[-1]:
            step = int(outcome.edges.searchsorted(event["time_utc"], "right")) - 1
            if not side[step] and step + 1 < len(side):  # A start comes a little before its product.
                step += 1
            after[step : spell.searchsorted(spell[step], "right")] = True
    return after


def _advice(setup: Setup) -> str:
    """For a store that ran out, if a setting lets plans count on what it does not hold."""
    scenario = setup.scenario
    if differences(scenario) and not scenario.replaced_parts():
        return "The plans are made on controller.believes, and not on the real plant."
    if scenario.plans_linear and scenario.plant.model != "linear":
        return (
            "The plans are made on [plant.linear], and not on the real plant. Set controller.plan_on=plant."
        )
    if setup.markets.dispatches:
        return ""
    if scenario.controller.bids == "limits" or scenario.controller.limit_margin is not None:
        return "A sale with a limit price can be accepted without its purchase. Try controller.bids=allowed."
    return ""
