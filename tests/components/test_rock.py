import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import j1, y1

from components.air import IDEAL, REAL
from components.cavern import Cavern, CavernSettings
from components.rock import RockSettings
from cosim.base.clock import DAY, HOUR, Clock

SALT = RockSettings(area_m2_per_m3=1)
DIFFUSIVITY = 4 / (2100 * 840)


def cavern(air, fill=0.5, **more):
    settings = {
        "volume_m3": 310_000,
        "min_pressure_bar": 43,
        "max_pressure_bar": 200,
        "wall_temperature_k": 313,
    }
    return Cavern(CavernSettings(**settings | more), fill, Clock(0, 400 * DAY, HOUR, "UTC"), air)


def cylinder_rise_k(seconds):
    """At the wall of a cylindrical hole that gives off 1 W/m2 (Carslaw and Jaeger 1959, section 13.5)."""
    fourier = DIFFUSIVITY * seconds / 20**2

    def term(log_u):
        u = math.exp(log_u)
        return -math.expm1(-fourier * u * u) / (u**2 * (j1(u) ** 2 + y1(u) ** 2))

    return 20 / 4 * 4 / math.pi**2 * quad(term, -12, 18, limit=400)[0]


@pytest.mark.parametrize("seconds", [HOUR, 8 * HOUR, 7 * DAY, 180 * DAY, 10 * 365 * DAY])
def test_the_wall_warms_as_in_the_closed_form_from_hours_to_years(seconds):
    rise_k = SALT.modes(1.0).rise_k_per_w(np.array([seconds]))[0]
    assert rise_k == pytest.approx(cylinder_rise_k(seconds), rel=0.01)


def test_in_the_first_hour_the_wall_is_as_good_as_flat():
    flat_k = 2 / 4 * math.sqrt(DIFFUSIVITY * HOUR / math.pi)
    assert SALT.modes(1.0).rise_k_per_w(np.array([HOUR]))[0] == pytest.approx(flat_k, rel=0.01)


@pytest.mark.parametrize("air", [IDEAL, REAL])
@pytest.mark.parametrize("seed", range(3))
def test_mass_and_energy_are_conserved_and_limits_kept(air, seed):
    random, store = np.random.default_rng(seed), cavern(air, rock={}, leakage_per_day=0.002)

    def energy_j():
        return store.mass_kg * air.internal_energy(store.mass_kg / 310_000, store.temperature_k)

    mass_kg, held_j, now, stops = store.mass_kg, energy_j(), 0, 0
    for _ in range(60):
        until, side = now + int(random.integers(60, 20 * HOUR)), random.integers(3)
        in_kg_s, out_kg_s = (side == 1) * random.uniform(50, 900), (side == 2) * random.uniform(50, 900)
        order = {
            "until": until,
            "in_kg_s": in_kg_s,
            "inflow_k": 323.0,
            "delivery_bar": 150.0,
            "out_kg_s": out_kg_s,
        }
        report, now = store.step(now, order), until
        mass_kg += report["in_kg"] - report["air_kg"] - report["leaked_kg"]
        held_j += report["in_kg"] * air.enthalpy(150, 323) - report["enthalpy_j"] - report["lost_j"]
        stops += report["stopped"]
        assert 41 < report["pressure_bar"] < 200.001
    assert stops
    assert (store.mass_kg, energy_j()) == pytest.approx((mass_kg, held_j), rel=1e-10)


def test_real_air_in_rock_follows_an_ode_solver_on_coolprop():
    properties = pytest.importorskip("CoolProp.CoolProp")
    store = cavern(REAL, fill=0.9, rock={})
    resistances, time_constants_s = store.settings.rock.modes(310_000)

    def change(_, y):
        mass_kg, energy_j, modes_k = y[0], y[1], y[2:]
        kelvin, enthalpy = properties.PropsSI(
            ["T", "H"], "D", mass_kg / 310_000, "U", energy_j / mass_kg, "Air"
        )
        heat_w = 310_000 * 0.18 * 30 * (kelvin - 313 - modes_k.sum())
        return [-900, -900 * enthalpy - heat_w, *((resistances * heat_w - modes_k) / time_constants_s)]

    energy_j = store.mass_kg * properties.PropsSI("U", "D", store.mass_kg / 310_000, "T", 313, "Air")
    first = [store.mass_kg, energy_j, *np.zeros(len(resistances))]
    mass_kg, energy_j = solve_ivp(change, (0, 6 * HOUR), first, "BDF", rtol=1e-7).y[:2, -1]
    expected_k = properties.PropsSI("T", "D", mass_kg / 310_000, "U", energy_j / mass_kg, "Air")
    store.advance(0, 323, 900, 6 * HOUR)
    assert expected_k < 295
    assert store.temperature_k == pytest.approx(expected_k, abs=0.2)


def test_months_of_hot_air_warm_the_rock_and_rest_cools_it():
    store, depths_k = cavern(REAL, fill=0.1, rock={}), []
    for day in range(200):
        for start, end, in_kg_s, out_kg_s in ((0, 12, 108, 0), (12, 15, 0, 432), (15, 24, 0, 0)):
            flows = {"in_kg_s": in_kg_s * (day < 100), "out_kg_s": out_kg_s * (day < 100), "inflow_k": 340.0}
            report = store.step(day * DAY + start * HOUR, {"until": day * DAY + end * HOUR, **flows})
        depths_k.append(report["deep_rock_k"])
    assert 313 < depths_k[9] < depths_k[49] < depths_k[99] < 340
    assert 313 < depths_k[199] < depths_k[149] < depths_k[99]


def test_a_wall_key_means_the_wall_that_keeps_its_temperature():
    plain, with_rock = cavern(IDEAL, wall_w_per_m3_k=5), cavern(IDEAL, wall_w_per_m3_k=5, rock={})
    assert plain.advance(108, 323, 0, DAY) == with_rock.advance(108, 323, 0, DAY)
