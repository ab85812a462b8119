"""The trader with a plant and markets that the project does not have."""

from typing import TypedDict

import numpy as np
import pytest

from components.controller.gate import Business
from components.controller.position import Position
from components.controller.trader import Trader
from cosim.base.clock import HOUR
from cosim.planning.problem import Start
from cosim.runs.runner import Job
from cosim.simulation.wiring import message_type
from markets.calendar import Auction
from markets.trading import Award, Desk, Submission
from tests.toys import TOY_STORE, series


@pytest.fixture
def setup():
    return Job.of("huntorf", TOY_STORE, series([10, 20, 90, 100])).world.setup


def position(view, first_h, powers_mw):
    edges = HOUR * (first_h + np.arange(len(powers_mw) + 1))
    idle = Position.idle(view, edges)
    idle.actions[:, 0] = powers_mw
    return idle


def test_products_that_are_traded_again_replace_the_earlier_trades(setup):
    first = position(setup.view, 0, [1, 2, 3, 4, 5])
    again = first.updated(HOUR + 60, position(setup.view, 2, [-7, -8]))
    assert (again.edges / HOUR).tolist() == [1, 2, 3, 4, 5]
    assert again.action("power_mw").tolist() == [2, -7, -8, 5]


def test_the_state_is_carried_through_what_is_sold_from_the_middle_of_a_product(setup):
    sold = position(setup.view, 0, [-4, -3, 5])
    assert sold.carried(Start(np.array([1.0])), HOUR // 2, 2 * HOUR).state.tolist() == [1 + 2 + 3]


class Corrections(TypedDict):
    corrections: list[float]


class LateDesk(Desk):
    """A second auction of the last two hours, which closes as they begin and moves the sale forward."""

    name, Fields = "late", Corrections

    def __init__(self, edges):
        self.auctions = [Auction(edges.item(2), edges.item(2), edges[2:])]

    def bid(self, auction, plans):
        self.level_mwh = plans.start.state.item()
        plans.best()
        return Submission({"corrections": [10.0, -10.0]}, [])

    def awarded_at(self, auction):
        return auction.gate

    def award(self, auction):
        return Award(np.array([[10.0], [0.0]]), np.array([90.0, 100.0]))


def test_a_new_market_brings_its_gate_and_its_fields_and_trades_the_position_again(setup):
    edges, usual = setup.markets.prices.edges, setup.business()
    late = LateDesk(edges)
    trader = Trader(Business(usual.plant, [*usual.desks, late], usual.planner))
    assert "corrections" in message_type(trader).__annotations__
    reports = {
        "forecaster": {"forecasts": {"day_ahead": (edges.tolist(), [10, 20, 90, 100])}},
        "day_ahead": {"prices": [10, 20, 90, 100], "sold_mw": [-10, 0, 0, 10]},
        "store": {"fill": 0.0},
        "unit": {"side": 0, "since": 0, "electrolyzer_mw": 0},
    }
    at_gate = trader.step(setup.markets.first_gate, **reports)
    assert at_gate["bids"] == [(edges[0], -10, None), (edges[3], 10, None)]
    agreed = trader.step(at_gate["until"], **reports)
    assert agreed["setpoints"][-2:] == [(edges[3], 10), (edges[4], 0)]
    assert agreed["until"] == edges[2]
    reports["store"] = {"fill": 1.0}
    reports["forecaster"] = {"forecasts": {"day_ahead": (edges[2:].tolist(), [90, 100])}}
    again = trader.step(agreed["until"], **reports)
    assert (late.level_mwh, again["corrections"], again["bids"]) == (10, [10, -10], [])
    assert again["setpoints"] == [(edges[2], 10), (edges[3], 0)]
