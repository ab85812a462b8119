from datetime import date

import numpy as np
import pytest

from cosim import InputError
from cosim.base import optional_packages
from cosim.base.clock import DAY, HOUR, Clock, moment_of
from cosim.runs.typical_days import Days


def clock_of(start, end):
    return Clock(moment_of(start, "Europe/Berlin"), moment_of(end, "Europe/Berlin"), HOUR, "Europe/Berlin")


def local_hours(clock):
    return (clock.edges + clock.utc_offsets(clock.edges))[:-1] % DAY // HOUR


@pytest.mark.parametrize(("month", "second_hours"), [(3, 2), (10, 4)])
def test_a_change_of_clock_changes_the_weight_of_one_hour(month, second_hours):
    first = {3: 30, 10: 26}[month]
    clock = clock_of(date(2019, month, first), date.fromordinal(date(2019, month, first).toordinal() + 3))
    values = np.where(local_hours(clock) >= 8, 5.0, 1.0)
    typical = Days(clock, {"x": values}, 1).typical()
    assert typical.weights.tolist() == [3, 3, second_hours, *[3] * 21]
    assert typical.values["x"][typical.stand_in].tolist() == values.tolist()


def test_two_kinds_of_day_are_found_and_means_are_kept():
    pytest.importorskip("tsam")
    clock, random = clock_of(date(2019, 1, 7), date(2019, 2, 4)), np.random.default_rng(1)
    weekend, hour = np.arange(28 * 24) // 24 % 7 >= 5, local_hours(clock)
    series = {
        "price": np.where(weekend, -10, 3 * hour) + random.normal(0, 1, len(hour)),
        "demand": np.where(weekend, 1, 4) + random.normal(0, 0.05, len(hour)),
        "constant": np.full(len(hour), 3.0),
    }
    typical = Days(clock, series, 2).typical()
    assert sorted(typical.weights[::24]) == [8, 20]
    for name, values in series.items():
        rebuilt = typical.values[name][typical.stand_in]
        assert rebuilt.mean() == pytest.approx(values.mean(), rel=1e-3)
        assert np.abs(rebuilt - values).max() <= 0.15 * np.ptp(values) + 1e-9


def test_tsam_is_asked_for_only_if_days_must_be_merged(monkeypatch):
    monkeypatch.setattr(optional_packages, "find_spec", lambda _: None)
    clock, series = clock_of(date(2019, 1, 1), date(2019, 1, 4)), {"x": np.arange(72.0)}
    assert Days(clock, series, 3).typical().values["x"].tolist() == series["x"].tolist()
    with pytest.raises(InputError, match=r"2 of 3 days.*\[sizing\]"):
        Days(clock, series, 2)


def test_part_of_a_day_is_refused():
    with pytest.raises(InputError, match="whole days"):
        Days(Clock(0, 30 * HOUR, HOUR, "UTC"), {"x": np.zeros(30)}, 1)
