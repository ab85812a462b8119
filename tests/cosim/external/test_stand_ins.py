"""Our own simulators in other processes, and users' in their place."""

import pytest

import cosim
from cosim.base.errors import RunError
from cosim.external import host
from cosim.runs.runner import Job
from tests.toys import same_results, series

OURS = "%(python)s -m cosim.external %(addr)s"
PRICES = series(([0] * 16 + [200] * 8) * 2)
SETTINGS = {"plant.initial_fill": 0.3, "forecast.model": "gaussian"}


def huntorf(*tables, name="huntorf"):
    overrides = {**SETTINGS, "external": list(tables)}
    result = cosim.run(name, prices=PRICES, overrides=overrides, allow_code=True)
    result.summary.pop("external", None)
    return result


def test_moving_simulators_out_of_process_changes_no_bit(listening):
    moved = huntorf(
        {"name": "cavern", "replaces": "cavern", "cmd": OURS, "start_timeout_s": 200},
        {
            "name": "brain",
            "replaces": "controller",
            "connect": listening("-m", "cosim.external"),
            "timeout_s": 200,
        },
    )
    assert moved.summary["generated_mwh"] > 0
    same_results(moved, huntorf())


def test_every_simulator_can_be_rebuilt_from_text_and_spoken_to_in_json():
    """All that moving one involves, but for the socket."""
    names = Job.of("mcintosh", SETTINGS, PRICES).world.wire().simulators
    tables = [{"name": name, "replaces": name, "python": f"{host.__name__}:Host"} for name in names]
    assert len(tables) >= 11
    same_results(huntorf(*tables, name="mcintosh"), huntorf(name="mcintosh"))


@pytest.mark.parametrize(
    "code", [{"python": "toy_grid:Fee"}, {"python": None, "cmd": f"{OURS} --class toy_grid:Fee"}]
)
def test_a_plain_class_takes_the_place_of_ours(run, grid, code):
    result = run(grid(name="meter", replaces="plant", model=None, init={"per_mwh": 3}, timeout_s=200, **code))
    fees = result.events.query("kind == 'fee'")
    assert fees["amount"].sum() == pytest.approx(60) and set(fees["source"]) == {"plant"}


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("toy_grid:Terse", "Simulator 'plant' failed at .*its message lacks co2_t, consumed_mwh"),
        ("toy_grid:Grid", "external.grid.replaces: its model 'Grid' has no attribute 'order'"),
    ],
)
def test_a_replacement_that_does_not_fit_is_told_why(run, grid, code, cause):
    with pytest.raises(cosim.InputError if "replaces" in cause else RunError, match=cause):
        run(grid(replaces="plant", model=None, python=code))
