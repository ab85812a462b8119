"""Real air against CoolProp, which it was fitted to at other points than these."""

import numpy as np
import pytest

from components.air import IDEAL, REAL
from components.expander import Turbine
from cosim.runs.loading import load_scenario

properties = pytest.importorskip("CoolProp.CoolProp")


def reference(wanted, bar, given, value):
    return properties.PropsSI(wanted, "P", bar * 1e5, given, value, "Air")


def isentropic_change(bar, kelvin, to_bar):
    return reference("H", to_bar, "S", reference("S", bar, "T", kelvin)) - reference("H", bar, "T", kelvin)


def states(count):
    random = np.random.default_rng(4)
    corners = [(bar, kelvin) for bar in (1.0, 250.0) for kelvin in (250.0, 1600.0)]
    return corners + list(zip(random.uniform(1, 250, count), 250 * 6.4 ** random.random(count), strict=True))


def test_density_is_within_three_per_mille():
    errors = [
        REAL.mass_kg(bar, kelvin, 1.0) / reference("D", bar, "T", kelvin) - 1 for bar, kelvin in states(300)
    ]
    assert np.abs(errors).max() < 0.003
    assert IDEAL.mass_kg(250, 313, 1.0) / reference("D", 250, "T", 313) > 1.05


def test_a_stage_does_the_work_to_within_half_a_percent():
    errors = []
    for bar, kelvin in states(150):
        lower = max(1.0, bar / 3.5)
        if kelvin < 800 and bar > 1:
            errors.append(
                REAL.isentropic_change(lower, kelvin, bar) / isentropic_change(lower, kelvin, bar) - 1
            )
        if kelvin > 350 and bar > 1:
            errors.append(
                REAL.isentropic_change(bar, kelvin, lower) / isentropic_change(bar, kelvin, lower) - 1
            )
    assert len(errors) > 150 and np.abs(errors).max() < 0.005


def test_state_functions_invert_each_other():
    for bar, kelvin in states(50):
        assert REAL.pressure_bar(REAL.mass_kg(bar, kelvin, 7.0), kelvin, 7.0) == pytest.approx(bar, rel=1e-9)
        assert REAL.temperature_k(bar, REAL.enthalpy(bar, kelvin)) == pytest.approx(kelvin, rel=1e-9)


def test_a_throttle_cools_the_air_as_joule_and_thomson_found():
    expected = reference("T", 42, "H", reference("H", 200, "T", 313))
    assert expected < 293
    assert REAL.temperature_k(42, REAL.enthalpy(200, 313)) == pytest.approx(expected, abs=0.3)


def test_huntorf_burns_what_its_enthalpies_ask_for():
    plant = load_scenario("huntorf").plant
    turbine, it = Turbine(plant.expander, REAL), plant.expander
    first, second = -isentropic_change(42, it.high_k, 11), -isentropic_change(11, it.low_k, 1.01325)
    work = turbine.shaft_j_per_kg(turbine.rated_kg_s)
    assert work == pytest.approx(it.efficiency * (first + second), rel=0.005)
    fuel = reference("H", 11, "T", it.low_k) - reference("H", 56, "T", 305) + it.efficiency * first
    assert sum(plant.fuels_j_per_kg(turbine, turbine.rated_kg_s, 56, 305)) == pytest.approx(fuel, rel=0.005)
