import math

import numpy as np
import pytest

import cosim
from components.air import CP
from components.casing import CasingSettings
from components.compressor import electricity_j_per_kg
from components.expander import Turbine
from components.recuperator import Recuperator, RecuperatorSettings
from cosim.runs.loading import load_scenario
from tests.toys import series

HUNTORF = load_scenario("huntorf").plant


def test_one_ideal_stage_does_the_textbook_work():
    work, heat = CasingSettings(stages=1, efficiency=1, cooled_to_k=300).compress(300, 8)
    assert work == pytest.approx(1004.7 * 300 * (8 ** (2 / 7) - 1), rel=1e-4)
    assert heat == pytest.approx(work)


def test_more_stages_approach_isothermal_work_from_above():
    works = [CasingSettings(stages=n, efficiency=1, cooled_to_k=300).compress(300, 8)[0] for n in (1, 3, 12)]
    isothermal = 287.05 * 300 * math.log(8)
    assert works[0] > works[1] > works[2] > isothermal > 0.97 * works[2]


def test_air_per_mwh_falls_as_the_cavern_fills():
    flows = [68e6 / electricity_j_per_kg(HUNTORF.compressor, HUNTORF.booster, bar) for bar in (43, 56.5, 70)]
    assert flows[0] > flows[1] > flows[2]
    assert flows[1] == pytest.approx(108, rel=0.002)  # the efficiency was fitted to this


def test_part_load_takes_more_air_for_each_mwh():
    turbine = Turbine(HUNTORF.expander, HUNTORF.air_model)
    loads = np.linspace(100, 321, 7)
    flows = np.array([turbine.flow_kg_s(mw) for mw in loads])
    assert [turbine.power_mw(flow) for flow in flows] == pytest.approx(loads, rel=1e-12)
    assert (np.diff(flows / loads) < 0).all()
    assert flows[-1] == pytest.approx(455, rel=0.002)  # the efficiency was fitted to this


def test_constant_heat_capacity_understates_the_fuel_by_less_than_an_eighth():
    properties = pytest.importorskip("CoolProp.CoolProp")
    turbine, it = Turbine(HUNTORF.expander), HUNTORF.expander

    def enthalpy(bar, kelvin):
        return properties.PropsSI("H", "P", bar * 1e5, "T", kelvin, "Air")

    def ideal_drop(bar, kelvin, to_bar):
        entropy = properties.PropsSI("S", "P", bar * 1e5, "T", kelvin, "Air")
        return enthalpy(bar, kelvin) - properties.PropsSI("H", "P", to_bar * 1e5, "S", entropy, "Air")

    first, second = ideal_drop(42, it.high_k, 11), ideal_drop(11, it.low_k, 1.013)
    first_work = turbine.shaft_j_per_kg(turbine.rated_kg_s) * first / (first + second)
    real = enthalpy(11, it.low_k) - enthalpy(56, 305) + first_work
    assert 0.875 < sum(turbine.fuels_j_per_kg(305)) / real < 1


def test_the_recuperator_follows_a_first_order_lag_and_cools_at_rest():
    recuperator = Recuperator(RecuperatorSettings(effectiveness=0.8, lag_s=25), hottest_k=900)

    def mean_outlet_k(now, seconds, air_kg=1000.0):
        air = {"until": now + seconds, "flow_s": seconds, "air_kg": air_kg, "enthalpy_j": air_kg * CP * 300}
        return recuperator.step(now, air, {"exhaust_k": 700})["enthalpy_j"] / (CP * 1000)

    assert mean_outlet_k(0, 25) == pytest.approx(300 + 320 / math.e)
    mean_outlet_k(25, 3600)
    assert mean_outlet_k(3625, 10) == pytest.approx(620)
    mean_outlet_k(3635, 3600, air_kg=0.0)
    assert mean_outlet_k(7235, 25) == pytest.approx(300 + 320 / math.e)


@pytest.mark.parametrize(("name", "electricity", "gas"), [("huntorf", 0.8, 1.6), ("mcintosh", 0.69, 1.17)])
def test_a_full_cycle_is_within_15_percent_of_the_quoted_consumption(name, electricity, gas):
    result = cosim.run(name, prices=series([0] * 60 + [200] * 36 + [0]), overrides={"engine": "simpy"})
    summary, mass = result.summary, result.timeseries["cavern_mass_kg"]
    assert result.timeseries["cavern_pressure_bar"].max() > 68.5
    used = (mass.max() - mass.iloc[-1]) / (mass.max() - mass.iloc[0])  # cold air leaves some behind
    assert summary["consumed_mwh"] * used / summary["generated_mwh"] == pytest.approx(electricity, rel=0.15)
    assert summary["gas_mwh"] / summary["generated_mwh"] == pytest.approx(gas, rel=0.15)
