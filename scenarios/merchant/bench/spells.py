"""From the means in a log's rows to what the plant did within each piece of the drive."""

import math
from collections.abc import Iterator

import numpy as np

from components.machine import Duties, Duty
from cosim.base.clock import HOUR
from cosim.runs.bench import Drive

Spells = list[tuple[float, float]]
"""Each flow or load, and for how many seconds it acts."""


def of_flow(drive: Drive) -> Iterator[Spells]:
    flows, seconds = drive.inputs["flow_kg_s"].tolist(), np.diff(drive.edges).tolist()
    return ([spell] for spell in zip(flows, seconds, strict=True))


def of_power(duties: Duties, drive: Drive) -> Iterator[Spells]:
    """A machine ran for only a part of a row whose mean is below its least load.

    So it did in the first or the last row of a run, in a log of regular means, if the adjoining row has more.
    That part comes last if the machine runs on into the next row and did not run before, and otherwise first.
    """
    edges, rows = drive.edges, drive.rows
    power_mw = drive.inputs["power_mw"] + drive.inputs.get("electrolyzer_mw", 0.0)
    row = rows.searchsorted(edges[:-1], "right") - 1
    lengths_s = np.diff(rows)
    means_mw = np.bincount(row, power_mw * np.diff(edges)) / lengths_s
    # The machine's load in the row before and in the row after, or 0 if it did not run there.
    around = np.pad(means_mw, 1)
    before, after = (np.maximum(each * np.sign(means_mw), 0) for each in (around[:-2], around[2:]))
    is_first, is_last = (after > 0) & (before == 0), (before > 0) & (after == 0)
    adjoining_s = np.where(is_first, np.roll(lengths_s, -1), np.roll(lengths_s, 1))
    is_regular = (np.abs(adjoining_s - lengths_s) < 1) & (lengths_s <= HOUR)
    adjoining_mw = np.where((is_first | is_last) & is_regular, before + after, 0.0)
    running_s = np.array(
        [
            min(
                seconds,
                _running_s(duties.charging if mw < 0 else duties.discharging, abs(mw) * seconds, other_mw),
            )
            for mw, seconds, other_mw in np.column_stack([means_mw, lengths_s, adjoining_mw]).tolist()
        ]
    )
    loads_mw = np.divide(means_mw * lengths_s, running_s, out=np.zeros(len(means_mw)), where=running_s > 0)
    begins = np.where(is_first, rows[1:] - running_s, rows[:-1])
    on, off = (np.clip(moment[row], edges[:-1], edges[1:]) for moment in (begins, begins + running_s))
    for load, *seconds in np.column_stack(
        [loads_mw[row], on - edges[:-1], off - on, edges[1:] - off]
    ).tolist():
        yield [spell for spell in zip((0.0, load, 0.0), seconds, strict=True) if spell[1] > 1e-3]


def _running_s(duty: Duty, mw_s: float, adjoining_mw: float) -> float:
    """How long this energy takes on a ramp from the least load to that of the adjoining row, and then at that."""
    least_mw, top_mw = duty.min_mw, max(adjoining_mw, duty.min_mw)
    if not (mw_s and top_mw):
        return math.inf if mw_s else 0.0
    ramp_s = (top_mw - least_mw) / duty.ramp_mw_per_s
    if (steady_mw_s := mw_s - ramp_s * (least_mw + top_mw) / 2) >= 0:
        return ramp_s + steady_mw_s / top_mw
    return 2 * mw_s / (least_mw + math.sqrt(least_mw**2 + 2 * duty.ramp_mw_per_s * mw_s))
