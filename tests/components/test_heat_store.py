"""The parts of an adiabatic plant, each against a case worked by hand or against CoolProp."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from components.air import AMBIENT_BAR, CP, EXPONENT, IDEAL, REAL, R
from components.cavern import Cavern, CavernSettings
from components.exchanger import ExchangerSettings
from components.heat_store import HeatDesign, HeatStore, HeatStoreSettings
from components.unfired_expander import Supply, UnfiredTurbine
from cosim.base.clock import DAY, HOUR, Clock
from cosim.base.errors import RunError
from cosim.runs.loading import load_scenario

PLANT = load_scenario("adiabatic", {}).plant
OIL = {"effectiveness": 0.8, "pressure_loss": 0, "cold_k": 300, "heat_capacity_j_per_kg_k": 2000}
NOTHING = {"liquid_kg": 0.0, "stored_j": 0.0}


def oil_store(fill, loss_per_day=0.0):
    """1,000 kg at 500 K, of which a kg of air draws 0.25 kg."""
    design = HeatDesign(hot_k=500, made_kg=0.25, drawn_kg=0.25, capacity_kg=1000, capacity_mwh=1 / 9)
    return HeatStore(HeatStoreSettings(**OIL, loss_per_day=loss_per_day), design, fill, 0, IDEAL)


def step(store, now=0, until=HOUR, air_kg=0.0, charged=NOTHING):
    cavern = {"until": until, "air_kg": air_kg, "enthalpy_j": air_kg * CP * 320}
    return store.step(now, cavern, {"exchanger_inlets": [(50, 0.0)]}, charged, NOTHING)


def test_water_has_the_enthalpy_of_coolprop():
    props = pytest.importorskip("CoolProp.CoolProp").PropsSI
    water = ExchangerSettings(effectiveness=0.9)
    for kelvin in np.linspace(277, 568, 12):
        expected = props("H", "T", kelvin, "P", 1e7, "Water") - props(
            "H", "T", water.cold_k, "P", 1e7, "Water"
        )
        assert water.liquid_j_per_kg(kelvin) == pytest.approx(expected, abs=700)
        assert water.liquid_k(water.liquid_j_per_kg(kelvin)) == pytest.approx(kelvin)


def test_an_exchanger_is_limited_by_the_smaller_of_its_two_streams():
    exchanger = ExchangerSettings(**OIL)
    assert exchanger.cool(IDEAL, 5, CP * 500) == pytest.approx((0.8 * CP * 200, CP / 2000, 500))
    assert exchanger.heat_j_per_kg(IDEAL, 50, CP * 320, 500, 1.0) == pytest.approx(0.8 * CP * 180)
    assert exchanger.heat_j_per_kg(IDEAL, 50, CP * 320, 500, 0.25) == pytest.approx(0.8 * 500 * 180)
    assert exchanger.heat_j_per_kg(IDEAL, 50, CP * 320, 310, 1.0) == 0


def test_the_hot_tank_mixes_what_comes_in_and_spills_what_does_not_fit():
    """900 kg at 500 K and 300 kg at 400 K make 1,200 kg at 475 K."""
    report = step(oil_store(0.9), charged={"liquid_kg": 300, "stored_j": 300 * 2000 * 100})
    assert (report["hot_k"], report["fill"], report["spilled_j"]) == pytest.approx((475, 1, 200 * 2000 * 175))


def test_the_hot_tank_cools_alike_in_one_step_and_in_many():
    whole, pieces = step(oil_store(1, 0.1), until=2 * DAY), oil_store(1, 0.1)
    reports = [step(pieces, now, now + HOUR) for now in range(0, 2 * DAY, HOUR)]
    assert [whole["hot_k"], reports[-1]["hot_k"]] == pytest.approx([300 + 200 * 0.81] * 2)
    assert sum(each["cooled_j"] for each in reports) == pytest.approx(1000 * 2000 * 200 * 0.19)


def test_the_liquid_takes_back_the_heat_that_the_air_did_not_get():
    report = step(oil_store(1), air_kg=400)
    given_j = 0.8 * 100 * 2000 * 180
    assert (report["fill"], *report["heats_j"]) == pytest.approx((0.9, given_j))
    assert report["returned_j"] == pytest.approx(100 * 2000 * 200 - given_j)
    with pytest.raises(RunError, match="more hot liquid"):
        step(oil_store(0.05), air_kg=400)


def test_unfired_stages_on_ideal_air_follow_the_closed_form():
    """A perfect exchanger brings the air to 500 K before each of three stages."""
    exchangers = ExchangerSettings(**OIL | {"effectiveness": 1})
    turbine = UnfiredTurbine(PLANT.expander, exchangers, 9, Supply(64 * AMBIENT_BAR, 313, 500), IDEAL)

    def power_mw(flow_kg_s):
        ratio = 4 * (flow_kg_s / turbine.rated_kg_s) ** (1 / 3)
        return 0.98 * flow_kg_s * 3 * 0.9 * CP * 500 * (1 - ratio**-EXPONENT) / 1e6

    for mw in (300, 200, 90, 0.5):
        assert power_mw(turbine.flow_kg_s(mw)) == pytest.approx(mw, abs=1e-3)


def test_the_compressor_loses_what_its_settings_say_at_the_least_load():
    line = PLANT.compressor.useful_mw
    assert (line.at(270), line.at(0.6 * 270)) == pytest.approx((270, 0.93 * 0.6 * 270))


HELD = CavernSettings(
    volume_m3=1e5,
    min_pressure_bar=70,
    max_pressure_bar=80,
    wall_temperature_k=313,
    wall_w_per_m3_k=2,
    wall_flow_coefficient=0,
    held_by_water=True,
)


def test_air_under_water_follows_an_independent_integration():
    """The first law with the work p dV that lifts the water, for an ideal gas."""
    cavern = Cavern(HELD, 0.1, Clock(0, DAY, HOUR, "UTC"))
    first_kg = cavern.mass_kg

    def warming(seconds, kelvin):
        mass_kg = first_kg + 300 * seconds
        gained_w = 300 * CP * 340 + 2e5 * (313 - kelvin)
        return (gained_w - 300 * (CP - R) * kelvin - 300 * R * kelvin) / (mass_kg * (CP - R) + mass_kg * R)

    cavern.advance(300, 340, 0, 4 * HOUR)
    expected = solve_ivp(warming, (0, 4 * HOUR), [313.0], rtol=1e-10).y[0, -1]
    assert (cavern.temperature_k, cavern.pressure_bar) == pytest.approx((expected, 80), abs=1e-3)


@pytest.mark.parametrize("air", [IDEAL, REAL], ids=["ideal", "real"])
def test_air_under_water_stops_at_the_whole_volume_and_at_the_cushion(air):
    cavern = Cavern(HELD, 0.5, Clock(0, DAY, HOUR, "UTC"), air)
    for flows, volume_m3 in (((300, 340, 0), 1e5), ((0, 340, 600), 5e3)):
        cavern.advance(*flows, cavern.seconds_to_limit(*flows, math.inf))
        at_its_largest_or_smallest = (max if flows[0] else min)(cavern.temperature_k, 313)
        assert cavern.mass_kg == pytest.approx(air.mass_kg(80, at_its_largest_or_smallest, volume_m3))
