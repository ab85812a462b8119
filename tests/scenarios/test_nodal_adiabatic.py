"""The bundled adiabatic plant in nodal markets."""

import tomllib
from importlib.resources import files

import pytest
from pytest import approx

import cosim
from cosim.base.errors import InputError

PLANT = tomllib.loads((files("scenarios.bundled") / "adiabatic.toml").read_text())["plant"]


@pytest.fixture
def run(tmp_path):
    """Eight hours in which power costs 10, and then eight in which it costs 100."""
    (tmp_path / "one.m").write_text("mpc.baseMVA = 100;\nmpc.bus = [1 3 1 0 0];\nmpc.branch = [];")
    (tmp_path / "units.csv").write_text("bus,max_mw,price\n1,1000,10\n1,1000,100")
    rows = [f"2024-01-09T{hour:02}:00Z,{500 if hour < 8 else 1500}" for hour in range(16)]
    (tmp_path / "load.csv").write_text("\n".join(["time,load_mw", *rows]))
    (tmp_path / "own.toml").write_text(
        'world = "nodal"\nengine = "simpy"\ntime = { zone = "UTC", step_min = 15 }\n'
        'system = { network = "one.m", units = "units.csv" }\nload.actual = "load.csv"'
    )
    plant = PLANT | {"bus": 1, "model": "thermodynamic"}
    return lambda more: cosim.run(tmp_path / "own.toml", overrides={"plant": plant} | more).summary


def test_it_needs_no_fuel_and_earns_the_spread_on_its_round_trip(run):
    summary = run({})
    assert summary["generated_mwh"] > 1000
    assert (summary["gas_mwh"], max(summary["balance_error"].values())) == approx((0, 0), abs=1e-9)
    assert "heat" in summary["balance_error"]
    traded = 100 * summary["generated_mwh"] - 10 * summary["consumed_mwh"]
    assert summary["profit"] - summary["cash"]["starts"] == approx(traded, rel=0.02)
    assert "part_load" in [each["kind"] for each in summary["cautions"]]


@pytest.mark.parametrize("fill", [0, 0.5])
def test_the_markets_schedule_no_more_air_than_a_small_tank_can_warm(run, fill):
    summary = run({"plant.heat_store.capacity_mwh": 800, "plant.initial_fill": fill})
    assert 200 < summary["generated_mwh"] < 800
    assert summary["profit"] == approx(summary["planned_profit"], rel=0.1)


def test_unfired_stages_need_a_heat_store(run):
    with pytest.raises(InputError, match=r"needs both `heat_store` and `expander.stages`"):
        run({"plant.heat_store": None, "fuel": {"gas_price": 0, "co2_price": 0}})
