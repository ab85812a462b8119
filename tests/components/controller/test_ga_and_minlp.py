"""The genetic algorithm and the MINLP on the Huntorf plant."""

import numpy as np
import pytest

import cosim
from cosim.base import optional_packages
from tests.toys import IDEAL_AIR, TOY_STORE, series

PEAK = series([5, 5, 8, 160, 120])


def plan(optimizer, prices, **overrides):
    if optimizer == "minlp":
        pytest.importorskip("pyscipopt")
    return cosim.plan("huntorf", prices=prices, overrides={**overrides, "controller.optimizer": optimizer})


def three_days(seed):
    return series(
        45 + 35 * np.sin(np.arange(72) * np.pi / 12) + np.random.default_rng(seed).normal(0, 12, 72)
    )


@pytest.mark.parametrize("optimizer", ["ga", "minlp"])
def test_the_toy_store_by_hand(optimizer):
    assert plan(optimizer, series([10, 20, 90, 100]), **TOY_STORE).profit == pytest.approx(900)


@pytest.mark.parametrize("seed", range(2))
def test_ga_comes_near_dp_on_the_physical_plant_and_claims_what_it_earns(seed):
    found, best = (plan(name, three_days(seed)) for name in ("ga", "dp"))
    assert found.profit >= 0.97 * best.profit > 0
    assert found.summary["objective"] == pytest.approx(found.profit)
    assert found.events["mended_steps"].sum() == 0


def test_ga_keeps_minimum_runs_and_the_end_level():
    settings = {"plant.expander.min_run_h": 3, "controller.end_fill": 0.4}
    result = plan("ga", three_days(2), **settings)
    on = np.flatnonzero(np.diff(result.timeseries["power_mw"].to_numpy() > 0, prepend=False, append=False))
    assert on.size
    assert (on[1::2] - on[::2])[on[1::2] < 72].min() >= 3
    assert result.summary["final_fill"] >= 0.4
    assert result.events["mended_steps"].sum() == 0


def test_ga_repeats_with_its_seed_and_differs_with_another():
    short = {"controller.options.ga": {"generations": 5}}
    first, again, other = (plan("ga", three_days(0), seed=seed, **short).profit for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "changes",
    [
        IDEAL_AIR,
        IDEAL_AIR | {"plant.cavern.leakage_per_day": 0.05, "plant.initial_fill": 0.1},
        {"plant.cavern.wall_w_per_m3_k": 0.2356},
    ],
)
def test_the_nonlinear_cavern_predicts_what_the_exact_one_earns(changes):
    """The last step is at part load, and ends at the pressure limit. The wall is fixed, as the model takes it."""
    result, searched = plan("minlp", PEAK, **changes), plan("ga", PEAK, **changes)
    assert result.summary["objective"] == pytest.approx(result.profit, rel=0.005)
    assert result.profit >= 0.995 * searched.profit > 0
    assert result.events.loc[0, "status"] == "optimal"


def test_minlp_without_its_extra_is_refused_with_the_install_line(monkeypatch):
    monkeypatch.setattr(optional_packages, "find_spec", lambda module: None)
    with pytest.raises(cosim.InputError, match=r"pip install \"\.\[minlp\]\""):
        cosim.plan("huntorf", prices=PEAK, overrides={"controller.optimizer": "minlp"})
