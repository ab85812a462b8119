"""The industrial plant's simulators, against the thesis, hand-worked cases and the compiled step function."""

import numpy as np
import pytest

from components.controller.replay import replay
from components.industrial import cycles
from components.industrial.flow_sheet import on_bench
from components.industrial.physics import CHARGE, DISCHARGE, MODES, NORMAL, SIGNS
from components.industrial.simulators import Receiver, Tanks
from components.industrial.views import AirPlant
from cosim.planning.problem import Problem
from cosim.runs.loading import load_scenario


def plant(**changes):
    overrides = {f"plant.{key.replace('__', '.')}": value for key, value in changes.items()}
    return load_scenario("industrial", overrides).plant


def play(settings, modes, demand):
    return on_bench(settings, modes, np.full(len(modes), demand, dtype=float), 60)


@pytest.mark.parametrize(
    ("case", "kwh", "efficiency", "hours"),
    [("best", 20.12, 0.8676, 10.8), ("mean", 15.7, 0.643, 5.7), ("worst", 13.9, 0.5247, 3.1)],
)
def test_cycles_are_within_8_percent_of_the_thesis(case, kwh, efficiency, hours):
    """Its Table 3.5. These figures guided the repair of its misprints, so this is a calibration."""
    cycle = cycles.cases(plant())[case]
    assert (cycle.discharge.kwh, cycle.efficiency, cycle.hours) == pytest.approx(
        (kwh, efficiency, hours), rel=0.08
    )


def test_a_charge_takes_the_integral_of_the_inverse_rate():
    bars = np.linspace(7, 38, 10_001)
    seconds = np.trapezoid(1 / np.polyval([-6.292e-8, 1.082e-5, -3.620e-4, 6.623e-3], bars), bars)
    assert cycles.stroke(plant(), CHARGE, 0.5).hours == pytest.approx(seconds / 3600, rel=1e-4)


def test_a_plant_ten_times_the_size_cycles_ten_times_the_energy_in_the_same_time():
    large = plant(compressors__size=10, booster__size=10, tanks__volume_m3=40, receiver__volume_m3=20)
    for one, ten in zip(*(cycles.cycles_by_demand(each)[:5] for each in (plant(), large)), strict=True):
        assert (ten.charge.kwh / 10, ten.discharge.kwh / 10, ten.hours) == pytest.approx(
            (one.charge.kwh, one.discharge.kwh, one.hours)
        )


def test_the_specific_cost_of_storage_by_hand():
    cycle = cycles.Cycle(cycles.Stroke(0.5, 25, 2), cycles.Stroke(0.5, 20, 3))
    assert cycles.Economics(investment=73_000).cost_per_kwh(cycle, 2) == pytest.approx(0.5 + 0.125)
    assert cycles.Economics(investment=73_000, life_cycles=7000).cost_per_kwh(cycle, 2) == pytest.approx(
        1.125
    )
    assert cycles.Economics(investment=73_000).cost_per_kwh(cycle, 5) is None


def test_the_supervisor_holds_full_tanks_until_a_discharge_although_they_cool():
    record = play(plant(), [CHARGE] * 200 + [DISCHARGE] + [CHARGE] * 2, 0.5)
    modes, bars = record.signal("supervisor.mode"), record.values("tanks.pressure_bar")
    assert modes[139:141] + modes[199:] == ["charge", "normal", "normal", "discharge", "charge", "charge"]
    assert bars.max() == 38
    assert bars[199] == pytest.approx(38 - (2.688e-3 * 31 + 5.153e-3 * 38 + 0.1507), abs=1e-6)
    assert bars[144] - bars[199] == pytest.approx((38 - bars[199]) * np.exp(-3.741e-3 * 300))
    assert [event["detail"] for event in record.events] == ["tanks full"]


def test_the_supervisor_holds_empty_tanks_although_they_warm():
    record = play(plant(initial_fill=1), [DISCHARGE] * 150, 2.0)
    assert record.signal("supervisor.mode")[60:] == ["normal"] * 90
    assert record.values("tanks.pressure_bar")[-1] == pytest.approx(
        7 + 3.216e-3 * 31 + 7.091e-3 * 7 + 0.06636
    )
    assert record.total("receiver.unmet_m3") == 0


def test_charging_is_refused_above_the_published_demand():
    record = on_bench(plant(), [CHARGE] * 3, np.array([1.26, 1.27, 0.0]), 60)
    assert record.signal("supervisor.mode") == ["charge", "normal", "charge"]
    assert record.total("booster.switching_kwh") == pytest.approx(2 * 0.24 + 0.06)


def test_demand_beyond_the_compressors_is_unmet_unless_the_tanks_supply_it():
    assert play(plant(), [NORMAL] * 10, 3.0).total("receiver.unmet_m3") == pytest.approx(5)
    assert play(plant(initial_fill=1), [DISCHARGE] * 10, 3.0).total("receiver.unmet_m3") == 0


def test_a_restart_at_high_pressure_fills_the_receiver_gradually():
    record = play(plant(initial_fill=0.8), [CHARGE] * 12, 0.57)
    assert record.values("compressors.air_m3")[:4] == pytest.approx(2.5)
    assert record.values("receiver.pressure_bar")[-1] == pytest.approx(
        record.values("tanks.pressure_bar")[-2] / 4 + 0.5
    )


def random_operation(seed, steps):
    random = np.random.default_rng(seed)
    settings = plant(initial_fill=random.uniform(), tanks__volume_m3=random.uniform(2, 6))
    modes = random.choice([NORMAL, CHARGE, CHARGE, DISCHARGE], steps).repeat(random.integers(1, 8, steps))[
        :steps
    ]
    return settings, modes, random.choice([0, 0.02, 0.3, 0.6, 1.0, 1.2, 3.0], steps)


@pytest.mark.parametrize("seed", range(6))
def test_no_air_is_created_and_no_limit_is_passed(seed):
    settings, modes, demand = random_operation(seed, 60)
    record = on_bench(settings, modes.repeat(10), demand.repeat(10), 60)
    made, boosted, returned, delivered = (
        record.values(name)
        for name in ("compressors.air_m3", "booster.air_m3", "tanks.out_m3", "receiver.delivered_m3")
    )
    receiver, tanks = record.values("receiver.pressure_bar"), record.values("tanks.pressure_bar")
    assert np.cumsum(made + returned - boosted - delivered) == pytest.approx(2 * (receiver - 6), abs=1e-7)
    assert delivered + record.values("receiver.unmet_m3") == pytest.approx(demand.repeat(10))
    assert record.values("tanks.lost_m3").min() >= -1e-12
    assert 0 <= made.min() <= made.max() <= 2.5 + 1e-12
    assert 6 <= receiver.min() <= receiver.max() <= 10
    assert 7 <= tanks.min() <= tanks.max() <= 38
    assert record.values("plant.energy_mwh").max() <= 0


@pytest.mark.parametrize("seed", range(4))
def test_the_step_view_at_a_quarter_hour_follows_the_simulators(seed):
    settings, modes, demand = random_operation(seed, 48)
    view = AirPlant(settings)
    state, mode = view.measured(Tanks(settings).initial(), Receiver(settings).initial())
    problem = Problem(view, np.arange(49) * 900, state, {}, mode, {"demand_m3_min": demand})
    schedule = replay(problem, np.array(SIGNS)[modes][:, None])
    record = on_bench(
        settings, [SIGNS.index(m) for m in schedule.action("mode").repeat(15)], demand.repeat(15), 60
    )
    assert set(record.signal("supervisor.mode")) == set(MODES)
    assert schedule.flow("energy_mwh").sum() == pytest.approx(record.total("plant.energy_mwh"), rel=0.01)
    assert schedule.states[1:, 0] == pytest.approx(record.values("tanks.pressure_bar")[14::15], abs=0.5)
