"""Planning with hydrogen and reserve."""

from datetime import date, timedelta

import numpy as np
import pytest

import cosim
from tests.toys import HYDROGEN, TOY_STORE, series


def seeded_week(seed, scenario, variant, optimizer, days=7, **more):
    start = date(2019, 1, 7) + timedelta(weeks=7 * seed % 50)
    overrides = {
        "seed": seed,
        "time": {"start": start, "end": start + timedelta(days=days)},
        "plant": {
            "model": "linear",
            "variant": variant,
            "initial_fill": np.random.default_rng(seed).uniform(),
        },
        "controller": {"optimizer": optimizer, "mip_gap": 1e-4, "node_limit": 200},
    }
    return cosim.plan(scenario, overrides=overrides | more).summary


@pytest.mark.parametrize(
    ("scenario", "variants"),
    [
        ("huntorf-reserve", ["Huntorf"]),
        ("huntorf", ["H20", "H120", "H470", "CP+RH"]),
        ("huntorf-reserve", ["H20"]),
    ],
)
def test_dp_earns_99_percent_of_the_milp_optimum(scenario, variants):
    best, found = (
        [seeded_week(seed, scenario, variant, optimizer) for seed, variant in enumerate(variants)]
        for optimizer in ("milp", "dp")
    )
    for optimum, estimate in zip(best, found, strict=True):
        assert estimate["objective"] <= optimum["objective"] * (1 + optimum["largest_gap"] + 1e-7)
        assert optimum["profit"] == pytest.approx(
            optimum["objective"], rel=1e-3
        )  # both views are the same plant
    assert sum(each["profit"] for each in found) >= 0.99 * sum(each["objective"] for each in best)


@pytest.mark.parametrize("optimizer", ["dp", "milp"])
def test_hydrogen_is_made_in_the_cheap_hour_and_limits_the_output(optimizer):
    """10 MWh bought at 10 make 5 MWh of hydrogen, which fire 5 MWh; their air costs 50."""
    overrides = TOY_STORE | HYDROGEN | {"plant.initial_fill": 0, "controller.optimizer": optimizer}
    result = cosim.run(
        "huntorf", prices=series([10, 60, 100]), overrides=overrides | {"plant.linear.charge_mw": 5}
    )
    assert result.profit == pytest.approx(500 - 100 - 50)
    assert result.timeseries["tank_mwh"].tolist() == pytest.approx([0, 5, 5])
    assert result.summary["co2_t"] == 0


@pytest.mark.parametrize("optimizer", ["rule", "lp", "milp", "dp"])
@pytest.mark.parametrize("model", ["linear", "thermodynamic"])
def test_every_optimizer_closes_the_loop_with_reserve_and_hydrogen(optimizer, model):
    overrides = {
        "engine": "simpy",
        "time": {"start": date(2019, 3, 30), "end": date(2019, 4, 2)},
        "plant": {"model": model, "variant": "H120", "initial_fill": 0.9},
        "controller": {"optimizer": optimizer, "horizon_h": 24, "mip_gap": 0.01},
    }
    result = cosim.run("huntorf-reserve", overrides=overrides)
    assert result.summary["cash"]["reserve_capacity"] > 0
    assert max(result.summary["balance_error"].values()) < 1e-9
    sold = result.timeseries["scheduled_mw"] - result.timeseries["called_mw"]
    assert (sold + result.timeseries["reserve_up_mw"]).max() <= 321 + 1e-6
    assert (sold - result.timeseries["reserve_down_mw"]).min() >= -68 - 120 - 1e-6


def test_an_optimizer_without_a_view_of_this_plant_is_refused_with_those_that_have_one():
    with pytest.raises(cosim.InputError, match=r"'minlp' needs a nonlinear view.*dp.*milp"):
        cosim.run("huntorf-hydrogen", overrides={"controller.optimizer": "minlp"})
