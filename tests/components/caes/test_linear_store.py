from pytest import approx

from components.air import J_PER_MWH
from components.caes.linear_store import MarketStore, MarketStoreSettings
from tests.toys import TOY_STORE


def store(fill, **more):
    return MarketStore(MarketStoreSettings(**TOY_STORE["plant.linear"] | more), fill, first_delivery=0)


def order(until, charge_mw=0.0, discharge_mw=0.0):
    return {"until": until, "charge_mw": charge_mw, "discharge_mw": discharge_mw}


def test_both_machines_at_once_as_in_the_paper():
    paper = {"charge_efficiency": 0.7, "discharge_efficiency": 2, "loss_per_h": 0.01, "fuel_per_mw": 1.2}
    report = store(0.5, **paper, charge_cost=2).step(0, order(3600, 10, 8))
    assert report["level_mwh"] == approx(0.99 * 5 + 7 - 4)
    assert report["gas_j"] / J_PER_MWH == approx(9.6)
    assert report["cash"] == [(0, "upkeep", -10, 2)]


def test_the_hourly_loss_is_the_same_in_twelve_steps():
    leaky = store(1, loss_per_h=0.01)
    assert [leaky.step(now, order(now + 300)) for now in range(0, 3600, 300)][-1]["fill"] == approx(0.99)


def test_it_stops_when_empty_and_obeys_the_grid():
    assert store(0.3).step(0, order(3600, 0, 10))["generated_j"] / J_PER_MWH == approx(3)
    report = store(0.5).step(0, order(3600, 10), {"until": 1800, "import_limit_mw": 4})
    assert (report["until"], report["level_mwh"]) == (1800, 7)
    assert not store(0.5, discharge_min_mw=5).step(
        0, order(3600, 0, 9), {"until": 3600, "export_limit_mw": 4}
    )["generated_j"]


def test_size_leaves_efficiencies_and_prices_alone():
    figures = TOY_STORE["plant.linear"] | {"fuel_per_mw": 1.2, "fuel_no_load_mw": 1, "charge_cost": 2}
    large = MarketStoreSettings(**figures).times(3)
    assert (large.charge_mw, large.discharge_max_mw, large.capacity_mwh, large.fuel_no_load_mw) == (
        30,
        30,
        30,
        3,
    )
    assert (large.fuel_per_mw, large.discharge_efficiency, large.charge_cost) == (1.2, 1, 2)


def test_the_export_limit_holds_when_the_import_limit_stops_the_charging():
    limits = {"until": 3600, "import_limit_mw": 2, "export_limit_mw": 1}
    report = store(0.5, charge_min_mw=10, simultaneous=True).step(0, order(3600, 10, 5), limits)
    assert (report["consumed_j"], report["generated_j"] / J_PER_MWH) == (0, approx(1))
