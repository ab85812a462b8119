import numpy as np
import pytest

from components.caes.audit import plant_balance
from components.caes.flow_sheet import add_plant
from cosim.base.clock import HOUR, NEVER, Clock
from cosim.runs.loading import load_scenario
from cosim.simulation import engines
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Link, Wiring
from tests.toys import TOY_STORE


class Script:
    """Sends each message from its time on."""

    def __init__(self, messages):
        self.messages = messages

    def step(self, now):
        return {
            "until": min([time for time in self.messages if time > now], default=NEVER),
            **self.messages[now],
        }


def play(orders, overrides, hours=8, limits=None):
    scenario, clock = load_scenario("huntorf", overrides), Clock(0, hours * HOUR, HOUR, "UTC")
    wiring, record = Wiring(clock, 0), Recorder(clock)
    wiring.add("script", Script({time: {"setpoints": setpoints} for time, setpoints in orders.items()}))
    add_plant(wiring, scenario.plant, scenario.fuel, "script")
    if limits:
        wiring.add("grid", Script(limits))
        wiring.simulators["unit"].links["limits"] = Link("grid")
    wiring.add("recorder", record, **{name: name for name in wiring.simulators})
    engines.simulate(wiring, "simpy")
    assert max(plant_balance(record, scenario.plant).values()) < 1e-12
    return record


def kinds(record):
    return [event["kind"] for event in record.events]


def test_a_block_known_in_time_gets_its_energy_with_the_ramps_across_its_ends():
    record = play({0: [(0, 0), (2 * HOUR, 321), (4 * HOUR, 0)]}, {"plant.initial_fill": 1})
    # From 100 MW at 88 MW/min, on the grid 52 s early: 52 s at a mean of 138 MW is 1.99 MWh.
    assert record.amounts("plant.energy_mwh")[1:5] == pytest.approx([1.99, 319.0, 319.0, 1.99], abs=0.05)
    assert kinds(record) == ["start"]


def test_an_order_without_notice_takes_the_start_time_to_reach_full_load():
    record = play({0: [(0, 0)], HOUR: [(HOUR, 321)]}, {"plant.initial_fill": 1}, hours=2)
    ramp_h = 221 / 88 / 60
    assert record.total("plant.energy_mwh") == pytest.approx(321 * (1 - 8 / 60) + 210.5 * ramp_h, abs=0.1)


def test_turning_round_from_charging_costs_the_expander_its_start_time():
    record = play({0: [(0, 0), (HOUR, -68), (2 * HOUR, 321), (3 * HOUR, 0)]}, {"plant.initial_fill": 0.5})
    assert record.amounts("plant.consumed_mwh")[1] == pytest.approx(68)
    assert record.amounts("plant.generated_mwh")[2] == pytest.approx(321 * 52 / 60 + 8.8 - 2, abs=0.2)


def test_a_minimum_run_holds_the_minimum_load():
    overrides = {"plant.initial_fill": 1, "plant.expander.min_run_h": 3}
    power = play({0: [(0, 0), (HOUR, 200), (2 * HOUR, 0)]}, overrides).amounts("plant.energy_mwh")
    assert power[:5] == pytest.approx([0, 200, 100, 100, 0], abs=1.5)  # the ramps move about 1 MWh


def test_a_limit_trips_the_machine_and_it_stays_off():
    record = play({0: [(0, 0), (HOUR, 10), (5 * HOUR, 0)]}, TOY_STORE | {"plant.initial_fill": 0.55})
    assert record.amounts("plant.energy_mwh") == pytest.approx([0, 5.5, 0, 0, 0, 0, 0, 0])
    assert kinds(record) == ["start", "limit"]
    assert record.events[1]["time_utc"] == 1.55 * HOUR


def test_no_start_is_paid_for_against_an_empty_cavern():
    record = play({0: [(0, 0), (HOUR, 321), (2 * HOUR, 0)]}, {})
    assert (kinds(record), record.cash) == (["start refused"], [])


def test_a_grid_limit_caps_the_output_and_stops_a_machine_below_its_minimum():
    limits = {0: {"export_limit_mw": 150}, 3 * HOUR: {"export_limit_mw": 90}}
    record = play({0: [(0, 0), (HOUR, 321)]}, {"plant.initial_fill": 1}, 5, limits)
    assert record.amounts("plant.energy_mwh")[2] == pytest.approx(150)
    assert record.amounts("plant.energy_mwh")[3:] == pytest.approx([0, 0], abs=1.3)


@pytest.mark.parametrize("seed", range(6))
def test_wild_orders_keep_the_balances_the_load_range_and_the_pressure_limits(seed):
    random = np.random.default_rng(seed)
    times = np.unique(random.integers(1, 48 * HOUR, 150)).tolist()
    wishes = random.choice([0, 0, -68, -68, -68, -500, 30, 120, 321, 900], len(times)).tolist()
    setpoints = [(0, 0), *zip(times, wishes, strict=True)]
    orders = {time: setpoints[n:] for n, (time, _) in enumerate(setpoints) if n % 7 == 0}
    overrides = {"plant.cavern.volume_m3": 40_000, "plant.recuperator.effectiveness": 0.8 * (seed % 2)}
    record = play(orders, overrides | {"plant.expander.min_run_h": seed % 3 / 2}, hours=48)
    wanted = record.values("unit.power_mw")
    assert ((wanted == 0) | np.isclose(wanted, -68) | ((wanted >= 100 - 1e-9) & (wanted <= 321 + 1e-9))).all()
    assert (
        43 - 1e-9
        <= record.values("cavern.pressure_bar").min()
        < record.values("cavern.pressure_bar").max()
        <= 70
    )
    assert "limit" in kinds(record)
