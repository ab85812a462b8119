"""Outages in the results: their time series, their figures and their cautions."""

from collections.abc import Sequence

import numpy as np

from components.caes.outages import MACHINES, Outage, OutageSettings
from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR, Clock
from cosim.results.outcome import Outcome


def add_downtime(outcome: Outcome, settings: OutageSettings, outages: Sequence[Outage]) -> None:
    """For each machine that the settings name. A failure during maintenance counts once, as maintenance."""
    named, edges = {*settings.failing, *(each.machine for each in settings.maintenance)}, outcome.edges
    figures = outcome.figures["outages"] = {}
    for machine in (each for each in MACHINES if each in named):
        own = [each for each in outages if each.machine == machine]
        down_s = _seconds_down(own, edges)
        maintenance_s = _seconds_down([each for each in own if not each.is_failure], edges).sum()
        outcome.timeseries[f"{machine}_down_share"] = down_s / np.diff(edges)
        figures[machine] = {
            "failures": sum(each.is_failure and each.start < edges.item(-1) for each in own),
            "failed_h": float(down_s.sum() - maintenance_s) / HOUR,
            "maintenance_h": float(maintenance_s) / HOUR,
            "available_share": 1 - float(down_s.sum()) / max(1, edges.item(-1) - edges.item(0)),
        }


def _seconds_down(outages: Sequence[Outage], edges: Ints) -> Floats:
    """In each step. Outages may overlap."""
    starts, ends = np.sort([each.start for each in outages]), np.sort([each.end for each in outages])
    cuts = np.union1d(edges, np.append(starts, ends).clip(edges[0], edges[-1]))
    down = starts.searchsorted(cuts[:-1], "right") > ends.searchsorted(cuts[:-1], "right")
    step = edges.searchsorted(cuts[:-1], "right") - 1
    return np.bincount(step, np.diff(cuts) * down, len(edges) - 1).astype(float)


def outage_cautions(settings: OutageSettings, clock: Clock, command: str) -> list[Caution]:
    found = []
    if settings.failing and command == "run":
        text = (
            "The failures are synthetic: one random draw from the rates in plant.outages. A few long repairs can "
            "decide the result, so compare several values of seed."
        )
        found.append(Caution("random_failures", text))
    elif settings.failing:
        text = (
            "This plan knows the maintenance calendar and leaves out random failures. `cosim run` has them."
        )
        found.append(Caution("random_failures", text))
    calendar = settings.calendar(clock.zone)
    if calendar and not any(each.start < clock.end and each.end > clock.start for each in calendar):
        text = (
            f"plant.outages.maintenance: has no effect here. None of it lies between {clock.label(clock.start)} "
            f"and {clock.label(clock.end)}."
        )
        found.append(Caution("unused_setting", text))
    return found
