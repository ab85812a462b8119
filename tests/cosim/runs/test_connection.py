from itertools import pairwise

import numpy as np
import pytest

from cosim.base.clock import Clock
from cosim.simulation.limits import NO_LIMITS, ExpectedLimits, GridConnection, Timetable


@pytest.mark.parametrize("seed", range(20))
def test_a_timetable_agrees_with_a_value_for_each_second(seed):
    random, table, seconds = np.random.default_rng(seed), Timetable(), np.full(100, np.inf)
    for _ in range(8):
        start, end = np.sort(random.choice(100, 2, replace=False)).tolist()
        limit_mw = random.choice([0.0, 5.0, 9.0, np.inf])
        table, seconds[start:end] = table.replaced(start, end, limit_mw), limit_mw
    edges = np.sort(random.choice(100, 12, replace=False))
    assert table.lowest(edges).tolist() == [seconds[a:b].min() for a, b in pairwise(edges)]
    assert [table.since(40).at(moment) for moment in range(40, 100)] == seconds[40:].tolist()
    changes = (np.flatnonzero(seconds[1:] != seconds[:-1]) + 1).tolist()
    assert table.next_change(40, 100) == min([each for each in changes if each > 40], default=100)


def test_the_lowest_limit_binds_and_only_one_without_notice_is_expected_to_last():
    known = {**NO_LIMITS, "export": Timetable.of(np.array([0]), np.array([8.0]))}
    connection, expected = GridConnection(known, 20, Clock(0, 100, 10, "UTC")), ExpectedLimits(known)
    report = connection.step(0, {"until": 70, "export_limit_mw": 9, "export_limits_ahead": [(50, 60, 3.0)]})
    assert (report["until"], report["export_limit_mw"], report["import_limit_mw"]) == (50, 8, None)
    assert expected.hear(report)
    assert not expected.hear(report)
    assert expected.between(np.array([40, 50, 60, 70])).export_mw.tolist() == [8, 3, 8]
    report = connection.step(70, {"until": 80, "export_limit_mw": 2, "import_limit_mw": -1})
    assert (report["export_limit_mw"], report["import_limit_mw"]) == (2, 0)
    expected.hear(report)
    assert expected.between(np.array([70, 80, 90, 100])).export_mw.tolist() == [2, 2, 8]


def test_a_later_announcement_changes_only_the_time_that_it_covers():
    connection = GridConnection(NO_LIMITS, 0, Clock(0, 100, 10, "UTC"))
    connection.step(0, {"until": 10, "import_limits_ahead": [(20, 60, 3.0)]})
    report = connection.step(10, {"until": 20, "import_limits_ahead": [(30, 40, None), (50, 70, 1.0)]})
    assert report["expected"] == [("import", 20, 30, 3), ("import", 40, 50, 3), ("import", 50, 70, 1)]
