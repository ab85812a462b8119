"""From the means in a log's rows to what the plant did within each piece of the drive."""

import math
from collections.abc import Iterator

import numpy as np

from components.machine import Duties, Duty
from cosim.runs.bench import Drive

Spells = list[tuple[float, float]]
"""Each flow or load, and for how many seconds it acts."""


def of_flow(drive: Drive) -> Iterator[Spells]:
    flows, seconds = drive.inputs["flow_kg_s"].tolist(), np.diff(drive.edges).tolist()
    return ([spell] for spell in zip(flows, seconds, strict=True))


def of_power(duties: Duties, drive: Drive) -> Iterator[Spells]:
    """A mean below a machine's least load says that it ran for a part of its row.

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
    adjoining_mw = np.where((before > 0) & (after > 0), 0.0, before + after)
    running_s = np.array(
        [
            _running_s(duties.charging if mw < 0 else duties.discharging, abs(mw), seconds, next_mw)
            for mw, seconds, next_mw in np.column_stack([means_mw, lengths_s, adjoining_mw]).tolist()
        ]
    )
    loads_mw = np.divide(means_mw * lengths_s, running_s, out=np.zeros(len(means_mw)), where=running_s > 0)
    begins = np.where((after > 0) & (before == 0), rows[1:] - running_s, rows[:-1])
    on, off = (np.clip(moment[row], edges[:-1], edges[1:]) for moment in (begins, begins + running_s))
    for load, *seconds in np.column_stack(
        [loads_mw[row], on - edges[:-1], off - on, edges[1:] - off]
    ).tolist():
        yield [spell for spell in zip((0.0, load, 0.0), seconds, strict=True) if spell[1] > 0]


def _running_s(duty: Duty, mean_mw: float, seconds: float, adjoining_mw: float) -> float:
    """Where a run begins or ends, the machine ramps between its least load and that of the adjoining row."""
    if not mean_mw or mean_mw >= duty.min_mw * (1 - 1e-6):
        return seconds if mean_mw else 0.0
    mw_s, least_mw, top_mw = mean_mw * seconds, duty.min_mw, max(adjoining_mw, duty.min_mw)
    ramp_s = (top_mw - least_mw) / duty.ramp_mw_per_s
    if (steady_mw_s := mw_s - ramp_s * (least_mw + top_mw) / 2) >= 0:
        return ramp_s + steady_mw_s / top_mw
    return 2 * mw_s / (least_mw + math.sqrt(least_mw**2 + 2 * duty.ramp_mw_per_s * mw_s))
