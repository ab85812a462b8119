import numpy as np
import pytest
from scipy.integrate import solve_ivp

from components.air import CP, CV, R
from components.cavern import Cavern, CavernSettings, evolve
from cosim.base.clock import DAY, HOUR, Clock

VOLUME_M3 = 310_000
CLOCK = Clock(0, 30 * DAY, HOUR, "UTC")


def cavern(wall_w_per_k, fill, **more):
    settings = {
        "volume_m3": VOLUME_M3,
        "min_pressure_bar": 43,
        "max_pressure_bar": 70,
        "wall_temperature_k": 313,
        "wall_w_per_m3_k": wall_w_per_k / VOLUME_M3,
        "wall_flow_coefficient": 0,
    }
    return Cavern(CavernSettings(**settings | more), fill, CLOCK)


def order(until, in_kg_s=0.0, out_kg_s=0.0):
    return {"until": until, "in_kg_s": in_kg_s, "inflow_k": 323.0, "out_kg_s": out_kg_s}


@pytest.mark.parametrize(
    ("wall_w_per_k", "in_kg_s", "out_kg_s", "hours", "kelvin"),
    [
        (0, 0, 455, 4.335, 272.3),
        (1.5e6, 0, 455, 5.006, 291.1),
        (1e13, 0, 455, 5.687, 313),
        (0, 108, 0, 16.587, 355.2),
        (1.5e6, 108, 0, 22.632, 319.8),
        (1e13, 108, 0, 23.960, 313),
    ],
)
def test_a_full_swing_takes_the_reference_time_and_ends_at_the_limit(
    wall_w_per_k, in_kg_s, out_kg_s, hours, kelvin
):
    store, now, flow_s = cavern(wall_w_per_k, fill=0 if in_kg_s else 1), 0, 0.0
    while True:
        report = store.step(now, order(now + HOUR, in_kg_s, out_kg_s))
        now, flow_s = now + HOUR, flow_s + report["flow_s"]
        if report["stopped"]:
            break
    assert flow_s / HOUR == pytest.approx(hours, rel=0.005)
    # The same in one go, to see the state at the very moment at which the flow ends.
    store = cavern(wall_w_per_k, fill=0 if in_kg_s else 1)
    store.advance(in_kg_s, 323, out_kg_s, store.seconds_to_limit(in_kg_s, 323, out_kg_s, 2 * DAY))
    assert store.temperature_k == pytest.approx(kelvin, rel=0.005)
    assert store.pressure_bar == pytest.approx(70 if in_kg_s else 43, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_closed_form_agrees_with_numerical_integration_of_the_first_law(seed):
    random = np.random.default_rng(seed)
    inflow, outflow = random.uniform(0, 300, 2) * random.integers(0, 2, 2)
    wall, mass, kelvin = random.choice([0, 7e4, 2e6]), 2e7, random.uniform(280, 340)

    def slopes(_, y):
        temperature = y[1] / (y[0] * CV)
        power = CP * (inflow * 323 - outflow * temperature) + wall * (313 - temperature)
        return [inflow - outflow, power, temperature]

    m, energy, integral = solve_ivp(slopes, (0, 2e4), [mass, mass * CV * kelvin, 0], rtol=1e-11, atol=1e-9).y[
        :, -1
    ]
    expected = (m, energy / (m * CV), integral)
    assert evolve(mass, kelvin, inflow, 323, outflow, wall, 313, 2e4) == pytest.approx(expected, rel=1e-8)


def test_leakage_decays_exponentially():
    report = cavern(1e13, 1, leakage_per_day=0.01).step(0, order(10 * DAY))
    assert report["pressure_bar"] == pytest.approx(70 * np.exp(-0.1), rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_random_orders_conserve_mass_and_energy_and_respect_the_limits(seed):
    random = np.random.default_rng(seed)
    store = cavern(7e4, random.uniform(), wall_flow_coefficient=0.0149)
    mass, energy, now, stops = store.mass_kg, store.mass_kg * CV * 313, 0, 0
    for _ in range(200):
        flows = [(600, 0), (0, 600), (0, 0)][random.integers(3)]
        report = store.step(now, order(now + int(random.integers(1, 4 * HOUR)), *flows))
        now, stops = report["until"], stops + report["stopped"]
        mass += report["in_kg"] - report["air_kg"]
        energy += report["in_kg"] * CP * 323 - report["enthalpy_j"] - report["lost_j"]
        assert all(
            43 - 1e-9 <= bar <= 70 + 1e-9
            for bar in [report["pressure_bar"], *(r[1] for r in report["trace"])]
        )
    assert stops > 10
    assert store.mass_kg == pytest.approx(mass, rel=1e-12)
    assert store.mass_kg * CV * store.temperature_k == pytest.approx(energy, rel=1e-12)


def test_ideal_air_is_within_a_percent_of_real_air_in_the_cavern():
    properties = pytest.importorskip("CoolProp.CoolProp")
    for bar in (43, 70):
        assert bar * 1e5 / (R * 313) == pytest.approx(
            properties.PropsSI("D", "P", bar * 1e5, "T", 313, "Air"), rel=0.01
        )
