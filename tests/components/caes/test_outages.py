"""The failure process against its closed form, and what the simulator tells of it."""

import numpy as np
import pytest

from components.caes.outages import Outage, Outages, OutageSettings, expected_outages
from cosim.base.clock import DAY, HOUR, NEVER, Clock

CENTURY = Clock(0, 36500 * DAY, HOUR, "UTC")


@pytest.mark.parametrize("rate", [{"forced_outage_share": 0.1}, {"mean_between_failures_h": 180}])
def test_long_run_availability_is_that_of_the_markov_process(rate):
    """Up for 180 h and down for 20. The share has the variance 2 p (1 - p) / ((1/180 + 1/20) T)."""
    failures = OutageSettings(expander=rate | {"mean_repair_h": 20}).failures(CENTURY, seed=3)
    repairs_h, hours = np.array([each.end - each.start for each in failures]) / HOUR, CENTURY.end / HOUR
    error = np.sqrt(2 * 0.1 * 0.9 / ((1 / 180 + 1 / 20) * hours))
    assert repairs_h.sum() / hours == pytest.approx(0.1, abs=3 * error)
    assert len(failures) == pytest.approx(hours / 200, abs=3 * np.sqrt(hours / 200))
    assert (repairs_h > 20).mean() == pytest.approx(np.exp(-1), abs=3 * 0.5 / np.sqrt(len(failures)))


def test_a_machine_fails_alike_whatever_the_others_do_and_however_long_the_run():
    rates, year = {"forced_outage_share": 0.1, "mean_repair_h": 20}, Clock(0, 365 * DAY, HOUR, "UTC")
    alone = OutageSettings(expander=rates).failures(year, seed=1)
    both = OutageSettings(compressor=rates, expander=rates).failures(CENTURY, seed=1)
    assert alone == [each for each in both if each.machine == "expander" and each.start < year.end]
    assert alone[0].start != both[0].start
    assert alone != OutageSettings(expander=rates).failures(year, seed=2)
    assert not OutageSettings(expander=rates | {"forced_outage_share": 0}).failures(CENTURY, seed=1)


def test_it_tells_only_what_is_known():
    simulator = Outages([Outage("expander", 50, 90, 50, 7), Outage("compressor", 60, 70, 20)])
    now, told = 10, {}
    while now < NEVER:
        report = simulator.step(now)
        expected = [each[:3] for each in expected_outages(now, report)]
        told[now], now = (report["down"], expected, [e["kind"] for e in report["events"]]), report["until"]
    maintenance = ("compressor", 60, 70)
    assert told == {
        10: ([], [], []),
        20: ([], [maintenance], ["maintenance announced"]),
        50: (["expander"], [maintenance, ("expander", 50, 57)], ["failure"]),
        60: (["compressor", "expander"], [maintenance, ("expander", 60, 67)], ["maintenance"]),
        70: (["expander"], [("expander", 70, 77)], ["maintenance over"]),
        90: ([], [], ["repaired"]),
    }
