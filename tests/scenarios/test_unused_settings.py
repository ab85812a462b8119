"""A setting is called unused just where it changes nothing."""

import pytest

import cosim
from cosim.runs.runner import Job
from tests.toys import series, small_worlds

DAYS = {"time.start": "2019-01-14", "time.end": "2019-01-17"}
PRICES = {"markets.day_ahead.prices": series(([5] * 16 + [150] * 8) * 3, start="2019-01-14")}


def unused(scenario, overrides, command):
    return Job.of(scenario, overrides).unused_settings(command).keys()


@pytest.mark.parametrize(
    ("scenario", "others", "change", "is_read"),
    [
        ("huntorf", PRICES, {"markets.real_time.spread": 500}, True),
        ("huntorf", PRICES | {"controller.plan_on": "linear"}, {"markets.real_time.spread": 500}, False),
        ("adiabatic-ercot", {}, {"markets.real_time.trade": False}, True),
    ],
)
def test_a_plan_reads_what_ramps_cost_and_whether_it_trades_in_real_time(scenario, others, change, is_read):
    usual, changed = (cosim.plan(scenario, overrides=DAYS | others | more) for more in ({}, change))
    assert (usual.profit != changed.profit) == is_read
    assert unused(scenario, DAYS | others | change, "plan").isdisjoint(change) == is_read


@pytest.mark.parametrize("key", ["markets.real_time.spread", "markets.reserve.penalty"])
def test_only_a_run_of_the_multi_energy_site_pays_for_what_it_did_not_deliver(key):
    assert key in unused("multi-energy", {key: 77}, "plan")
    assert key not in unused("multi-energy", {key: 77}, "run")


def test_a_factory_generates_nothing_that_could_wear_it():
    assert "fees.wear_per_mwh" in unused("industrial", {"fees.wear_per_mwh": 5}, "run")


def test_an_ideal_store_in_a_power_system_holds_no_air(tmp_path):
    scenario, overrides = small_worlds(tmp_path)["nodal"]
    assert "plant.air" in unused(scenario, overrides | {"plant.air": "real"}, "run")
