import numpy as np
import pytest

from components.caes.for_agents import AgentStorage
from components.caes.planning.storage import Storage
from components.caes.trading import TradedStorage
from cosim.base.clock import HOUR
from cosim.runs.loading import load_scenario
from cosim.simulation.limits import ExpectedLimits
from markets.fuel import FuelPrices
from tests.toys import TOY_STORE


@pytest.mark.parametrize(("limit_mw", "left_mw"), [(3.0, 0), (4.0, 4), (20.0, 10)])
def test_a_grid_limit_below_the_least_load_leaves_an_agent_nothing(limit_mw, left_mw):
    store = TOY_STORE["plant.linear"] | {"charge_min_mw": 4, "discharge_min_mw": 4}
    scenario, limits = load_scenario("huntorf", TOY_STORE | {"plant.linear": store}), ExpectedLimits()
    limits.hear({"expected": [(side, 0, HOUR, limit_mw) for side in ("export", "import")]})
    traded = TradedStorage(Storage(scenario.plant, True, 0.0, HOUR), scenario.fuel, limits)
    plant = AgentStorage(traded, FuelPrices.of(scenario.fuel), False, True, scenario.plant.wording)
    can_sell_mw, can_buy_mw = plant.available_mw(np.arange(3) * HOUR)
    assert can_sell_mw.tolist() == can_buy_mw.tolist() == [left_mw, 10]
