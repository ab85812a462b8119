import itertools

import numpy as np
import pytest
from scipy import stats

from components.caes.planning.figures import of_physical
from components.caes.planning.steps import P
from components.compressor import electricity_j_per_kg
from components.expander import Turbine
from components.hybrid.curves import constants_of, curves_of
from components.hybrid.dispatcher import Option, merit_order, ranges_mw
from components.hybrid.renewables import PvSettings, WindSettings
from components.hybrid.thermal import ThermalSettings
from components.hybrid.weather import error_factors
from cosim.runs.loading import load_scenario

UNIT = ThermalSettings(
    min_mw=75, max_mw=150, no_load_cost=600, cost_per_mwh=13.5, min_run_h=3, min_off_h=2, ramp_mw_per_h=60
)


def test_the_wind_farm_follows_its_curve():
    speeds = np.array([0, 3, 7.5, 12, 24.9, 25])
    assert WindSettings(capacity_mw=50).available_mw(speeds) == pytest.approx(
        [0, 0, 50 * 0.625**3, 50, 50, 0]
    )


def test_warm_panels_give_less():
    """At 800 W/m2 the cells are at 15 + 24 degrees, 14 above their rating."""
    assert PvSettings(capacity_mw=50).available_mw(np.array([0, 800.0])) == pytest.approx(
        [0, 40 * (1 - 0.056)]
    )


def test_wind_errors_are_weibull_and_those_of_the_sun_normal():
    edges, random = 3600 * np.arange(4), np.random.default_rng(0)
    wind = error_factors(WindSettings(capacity_mw=1), edges, 3000, 1.0, random)[:, 2]
    sun = error_factors(PvSettings(capacity_mw=1), edges, 3000, 1.0, random)[:, 2]
    assert stats.kstest(wind, stats.weibull_min(6, scale=1 / stats.weibull_min(6).mean()).cdf).pvalue > 0.01
    assert stats.kstest(sun, stats.norm(1, 0.1).cdf).pvalue > 0.01


def test_a_unit_keeps_its_ramps_and_minimum_times_whatever_it_is_told():
    status, made = UNIT.initial, []
    for wanted_mw in [150, 0, 150, 150, 0, 0, 0, 150, 150]:
        status = UNIT.follow(status, wanted_mw, 3600)
        made.append(status.power_mw)
    assert made == [75, 75, 135, 150, 90, 75, 0, 0, 75]


@pytest.mark.parametrize("seed", range(5))
def test_the_merit_order_earns_as_much_as_the_best_found_by_enumeration(seed):
    random = np.random.default_rng(seed)
    options = {name: Option(random.uniform(0, 60), *sorted(random.integers(0, 8, 2))) for name in "abc"}
    sold_mw, price = int(random.integers(0, 20)), random.uniform(10, 50)

    def earned(power_mw):
        over = sum(power_mw) - sold_mw
        return over * price - 10 * abs(over) - np.dot([each.cost for each in options.values()], power_mw)

    every = itertools.product(*(range(each.least_mw, each.most_mw + 1) for each in options.values()))
    assert earned(list(merit_order(options, sold_mw, price, 10).values())) == pytest.approx(
        max(map(earned, every))
    )


def test_a_unit_is_held_down_for_its_reserve_and_ahead_of_its_stop():
    planned = np.array([135.0, 150, 135, 75, 0])
    found = ranges_mw(UNIT, planned, planned, np.array([10.0, 0, 0, 0, 0]), np.ones(5))
    assert found == [[90, 140], [75, 150], [75, 135], [75, 75], [0, 0]]


def test_the_cavern_holds_the_published_air():
    cavern = load_scenario("hybrid", {}).plant.cavern
    assert cavern.mass_kg(1) == pytest.approx(9.48e6, rel=0.002)
    assert cavern.mass_kg(1) - cavern.mass_kg(0) == pytest.approx(6.58e6, rel=0.002)


def test_the_curves_follow_the_components_and_the_constants_only_at_rated_output():
    plant = load_scenario("hybrid", {}).plant
    figures, p = of_physical(plant, 0.0)
    curves, turbine, constants = curves_of(plant, figures, p, 0), Turbine(plant.expander), constants_of(plant)
    output_mw = np.linspace(30, 100, 15)
    drawn_mw = np.array([turbine.flow_kg_s(mw) * 3600 / p[P.KG_PER_MWH] for mw in output_mw])
    assert np.interp(output_mw, curves.output_mw, curves.drawn_mw) == pytest.approx(drawn_mw, rel=0.01)
    shares = output_mw / constants.discharge_efficiency / drawn_mw
    assert shares[-1] == pytest.approx(1)
    assert shares[0] < 0.85
    for level_mwh, bar in zip(figures.usable_mwh, (43, 140), strict=True):
        kg_per_mwh = 3.6e9 / electricity_j_per_kg(plant.compressor, plant.booster, bar)
        stored_mw = np.interp(level_mwh, curves.level_mwh, curves.stored_mw)
        assert stored_mw / 60 * p[P.KG_PER_MWH] == pytest.approx(kg_per_mwh, rel=0.03)
