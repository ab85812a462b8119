"""External simulators in the worlds other than the merchant's."""

import pytest

import cosim
from cosim.external import host
from cosim.runs.runner import Job
from tests.toys import same_results, series

SHORT = {
    "industrial": {"time.start": "2015-06-11T03:00", "time.end": "2015-06-11T04:00"},
    "hybrid": {"controller.scenarios": {"draws": 4, "keep": 1}, "controller.mip_gap": 0.05},
    "multi-energy": {"time.start": "2019-08-05", "time.end": "2019-08-06", "controller.mip_gap": 0.05},
}
PRICES = {"hybrid": series([5] * 4 + [200] * 4)}
METERS = {"industrial": "plant", "hybrid": "site", "multi-energy": "plant"}


def run(world, *tables, **more):
    overrides = {**SHORT[world], "engine": "simpy", "external": list(tables), **more}
    return cosim.run(world, prices=PRICES.get(world), overrides=overrides, allow_code=True)


@pytest.mark.parametrize("world", SHORT)
def test_a_listener_reads_the_meter(grid, world):
    table = grid(inputs={"p_mw": f"{METERS[world]}.power_mw"}, record=["seen_mw"], init={"step_size": 60})
    kept = run(world, table, **({"markets.reserve": None} if world != "industrial" else {})).timeseries
    assert kept["power_mw"].abs().max() > 0
    # A machine's ramp begins and ends between two samples.
    assert kept["grid.seen_mw"].to_numpy() == pytest.approx(kept["power_mw"].to_numpy(), rel=0.02)


@pytest.mark.parametrize("world", SHORT)
def test_every_simulator_can_be_rebuilt_from_text_and_spoken_to_in_json(world):
    names = Job.of(world, SHORT[world], PRICES.get(world)).world.wire().simulators
    moved = run(world, *({"name": n, "replaces": n, "python": f"{host.__name__}:Host"} for n in names))
    assert set(moved.summary.pop("external")) == set(names)
    unmoved = run(world)
    moved.summary["mean_solve_s"] = unmoved.summary["mean_solve_s"] = None
    same_results(moved, unmoved)


def test_in_the_hybrid_world_the_store_takes_a_limit_of_its_own(grid):
    with pytest.raises(cosim.InputError, match=r"Did you mean 's(it|tor)e\.import_limit_mw'"):
        run("hybrid", grid(outputs={"limit_mw": "plant.import_limit_mw"}))
    table = grid(outputs={"limit_mw": "store.import_limit_mw"}, params={"limits": [0]})
    assert run("hybrid", table).summary["consumed_mwh"] == 0 < run("hybrid").summary["consumed_mwh"]
