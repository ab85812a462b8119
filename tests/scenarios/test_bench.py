"""What a machine did within the rows of a log of power, worked by hand."""

import numpy as np
import pytest

from components.machine import Duties, Duty
from cosim.runs.bench import Drive
from scenarios.merchant.bench.spells import of_power

DUTIES = Duties(charging=Duty(60, 60), discharging=Duty(100, 300, ramp_mw_per_s=2))


def spells(rows, power_mw):
    edges = np.array(rows, float)
    return [
        np.round(each, 6).tolist()
        for each in of_power(DUTIES, Drive(edges, {"power_mw": np.array(power_mw, float)}, edges))
    ]


def test_a_compressor_starts_late_in_its_first_row_and_stops_early_in_its_last():
    assert spells([0, 900, 1800, 2700], [-20, -60, -40]) == [
        [[0, 600], [-60, 300]],
        [[-60, 900]],
        [[-60, 600], [0, 300]],
    ]


def test_an_expander_ramps_from_its_least_load():
    """100 s from 100 to 300 MW and 200 s at 300 are 80,000 MW s. The last 50 s down to 100 MW are 7,500."""
    first, _, last = spells([0, 1000, 2000, 3000], [80, 300, 7.5])
    assert first == [[0, 700], [pytest.approx(80_000 / 300), 300]] and last == [[150, 50], [0, 950]]


@pytest.mark.parametrize("rows", [[0, 7200, 14400], [0, 600, 1500]])
def test_long_or_irregular_rows_hold_their_load(rows):
    assert spells(rows, [150, 300]) == [[[150, rows[1]]], [[300, rows[2] - rows[1]]]]
