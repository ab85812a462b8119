import itertools
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from cosim.base.clock import Clock
from markets.nodal.models.dispatch import EconomicDispatch, Situation
from markets.nodal.models.flows import PowerFlow
from markets.nodal.models.outlook import PastCommitment
from markets.nodal.models.ramping import Ramps
from markets.nodal.readers.networks import read_case
from markets.nodal.simulators.settlement import payments
from markets.nodal.simulators.short_term import ShortTerm
from markets.nodal.system import OfferedStore, PowerLine, SitedFarm, System
from tests.grids import committed, network, rules, unit

TRIANGLE = [(0, 1, 500), (1, 2, 500), (0, 2, 60)]


def toy_store(**more):
    """10 MWh, 10 MW each way, lossless."""
    turbine = unit(0, 10, start_min=0)
    return OfferedStore(**{
        "turbine": turbine, "compressor": turbine, "stored_per_mwh": 1, "drawn_no_load_mw": 0, "drawn_per_mw": 1,
        "capacity_mwh": 10, "lowest_mwh": 0, "highest_mwh": 10, "end_mwh": 0, "simultaneous": True, **more,
    })  # fmt: skip


def dispatched(dispatch, system, load_mw, **more):
    on = np.array([[each.count for each in system.machines]], float)
    reach = Ramps(system, 300).reach(None, on, on, np.array([300.0]), 0 * on[0])
    given = {"wind_mw": np.zeros((1, 0)), "on": on, "idle": 0 * on, "reach": reach}
    return dispatch.clear(Situation(np.array([load_mw], float), **given | more))


@pytest.mark.parametrize("step_s", [3600, 900])
def test_the_dearer_committed_unit_sets_the_price_at_any_step(step_s):
    system = System(network(), (unit(20, 100, 30), unit(70, 50, 10)))
    cleared, cost = committed(system, [130] * (3600 // step_s), step_s=step_s)
    assert cleared.output_mw == approx(np.tile([100, 30], (3600 // step_s, 1)))
    assert cleared.prices == approx(70)
    assert cost == approx(4100)


def best_by_enumeration(units, load_mw):
    def hour(on, load):
        running = sorted(
            (each for each, up in zip(units, on, strict=True) if up), key=lambda u: u.segments[0][1]
        )
        left, cost = load - sum(each.min_mw for each in running), sum(each.costs_per_h[0] for each in running)
        if not 0 <= left <= sum(each.range_mw for each in running):
            return np.inf
        for each in running:
            cost, left = cost + min(left, each.range_mw) * each.segments[0][1], max(left - each.range_mw, 0)
        return cost

    def patterns(each):
        for on in itertools.product((0, 1), repeat=len(load_mw)):
            runs = [(up, len(list(run))) for up, run in itertools.groupby(on)]
            if all(hours >= (each.min_up_h if up else each.min_down_h) for up, hours in runs[1:-1]):
                yield on, each.start_cost * sum(up for up, _ in runs[1:])

    costs = [{on: hour(on, load) for on in itertools.product((0, 1), repeat=len(units))} for load in load_mw]
    return min(
        sum(starts for _, starts in choice)
        + sum(costs[t][tuple(on[t] for on, _ in choice)] for t in range(len(costs)))
        for choice in itertools.product(*map(patterns, units))
    )


@pytest.mark.parametrize("seed", range(6))
def test_commitment_is_the_cheapest_of_all_that_keep_the_minimum_times(seed):
    random = np.random.default_rng(seed)
    base = unit(15, 100, 10, no_load=100, start_cost=500, min_up_h=2)
    up_h, down_h = random.integers(1, 4, 2).tolist()
    twin = unit(30, 60, 15, no_load=random.uniform(50, 400), start_cost=200, min_up_h=up_h, min_down_h=down_h)
    load_mw = random.uniform(45, 215, 5).tolist()
    _, cost = committed(System(network(), (base, replace(twin, count=2))), load_mw)
    assert cost == approx(best_by_enumeration([base, twin, twin], load_mw))


def test_minimum_times_and_ramps_reach_back_into_the_day_before():
    units = (
        unit(10, 200, ramp_mw_per_min=0.5),
        unit(50, 100, 20, min_up_h=3),
        unit(5, 100, 20, min_down_h=2),
    )
    past = PastCommitment(
        np.array([-7200, -3600]), np.array([[1, 0, 1], [1, 1, 0]], float), np.array([40.0, 0, 0])
    )
    cleared, _ = committed(System(network(), units), [100] * 3, past=past)
    assert cleared.on[:, 1:].T.tolist() == [[1, 1, 0], [0, 1, 1]]
    assert cleared.output_mw[:, 0] == approx([70, 40, 10])


def test_congestion_splits_prices_and_curtails_wind():
    system = System(network([0, 0, 1], TRIANGLE), (unit(40, 200, bus=2),), (SitedFarm("wind", 0, 200),))
    cleared, _ = committed(system, [150], wind_mw=[[120]])
    # Two thirds of the wind take the direct line, so 90 MW fit.
    assert (cleared.wind_mw.item(), cleared.curtailed_mw.item()) == approx((90, 30))
    assert cleared.prices[0] == approx([0, 20, 40])
    assert cleared.shadow_prices[0] == approx([0, 0, 60])
    assert payments(system, cleared, cleared, 1)["congestion"] == approx(60 * 60)


def test_a_line_that_only_the_whole_number_solution_overloads_is_kept_within_its_limit():
    # With shares of units the local one serves all; whole, it is too large, and the far ones must share.
    units = (unit(10, 300, 200, bus=1), unit(20, 200, bus=0), unit(90, 100, 30, bus=1))
    cleared, cost = committed(System(network([0, 1], [(0, 1, 50)]), units), [100])
    assert cleared.output_mw[0] == approx([0, 50, 50])
    assert cost == approx(5500)


def test_reserve_is_priced_at_the_energy_that_its_holder_forgoes():
    units = (unit(20, 100), unit(50, 100, ramp_mw_per_min=1))
    cleared, _ = committed(System(network(), units), [120], rules(reserve={"regulating_mw": 15}))
    assert cleared.output_mw[0] == approx([90, 30])
    assert cleared.reserve_prices[0] == approx([30, 0, 0])


def test_contingency_reserve_covers_the_largest_unit_and_only_quick_starters_stand_by():
    markets = rules(reserve={"largest_unit": True, "generation_share": 0.07, "spinning_share": 0})
    spare = unit(90, 100, 10, no_load=1000)
    quick, _ = committed(System(network(), (unit(20, 100), replace(spare, start_min=10))), [100], markets)
    slow, _ = committed(System(network(), (unit(20, 100), replace(spare, start_min=11))), [100], markets)
    assert (quick.on[0, 1], quick.contingency_mw.item(), quick.reserve_mw[0, 2]) == approx((0, 100, 100))
    assert (slow.on[0, 1], slow.contingency_mw.item(), slow.reserve_mw[0, 2]) == approx((1, 90, 0))


@pytest.mark.parametrize("simultaneous", [True, False])
def test_a_store_moves_energy_until_it_moves_the_price(simultaneous):
    store = toy_store(simultaneous=simultaneous, stored_per_mwh=0.8)
    cleared, cost = committed(System(network(), (unit(20, 100), unit(90, 100)), store=store), [50, 104])
    assert cleared.plant_mw == approx([-5, 4])
    assert cleared.prices[:, 0] == approx([20, 25])
    assert cleared.stored_value == approx([25, 25])
    assert cost == approx(155 * 20)


def test_a_store_on_one_shaft_does_not_burn_surplus_by_running_both_machines():
    def surplus_mw(simultaneous):
        store = toy_store(simultaneous=simultaneous, stored_per_mwh=0.5)
        system = System(network(), (unit(20, 100, 60, must_run=True),), store=store)
        return committed(system, [50], level_mwh=10)[0].surplus_mw.item()

    assert (surplus_mw(True), surplus_mw(False)) == approx((5, 10))


def test_a_store_sells_no_more_reserve_than_it_holds_and_shortage_sets_the_price():
    system = System(
        network(), (unit(20, 100),), store=toy_store(turbine=unit(50, 10), compressor=unit(1e4, 10))
    )
    cleared, _ = committed(system, [100], rules(reserve={"regulating_mw": 9}), level_mwh=4)
    assert cleared.plant_reserve_mw.sum() == approx(4)
    assert cleared.reserve_prices[0] == approx([750, 500, 250])


def test_one_dispatch_follows_shortage_surplus_quick_starts_and_lines_that_go_and_return():
    units = (unit(20, 200, 50), unit(100, 30, 10, bus=2, start_min=5, start_cost=300))
    system = System(network([0, 0, 1], TRIANGLE), units)
    dispatch = EconomicDispatch(system, rules(), 1 / 12, lines_fail=True)

    def cleared(load_mw, lines_out=()):
        state = {"on": np.array([[1.0, 0]]), "idle": np.array([[0, 1.0]]), "lines_out": lines_out}
        result = dispatched(dispatch, system, [0, 0, load_mw], **state)
        return result.prices[0, 2], result.shed_mw.sum(), result.surplus_mw.sum()

    assert cleared(80) == approx((20, 0, 0))
    assert cleared(100) == approx((110, 0, 0))
    assert cleared(130) == approx((3500, 10, 0))
    assert cleared(130, [2]) == approx((20, 0, 0))
    assert cleared(130, [1, 2]) == approx((3500, 100, 50))
    assert cleared(40) == approx((-250, 0, 10))


@pytest.mark.parametrize(("price", "power_mw"), [(24, -10), (26, 3), (34, 3), (36, 10)])
def test_in_real_time_a_store_leaves_its_schedule_only_for_a_price_beyond_the_margin(price, power_mw):
    system = System(network(), (unit(price, 200),), store=toy_store())
    state = {"level_mwh": 5, "target_mwh": 4.75, "stored_value": 30}
    assert dispatched(EconomicDispatch(system, rules(), 1 / 12), system, [100], **state).plant_mw == approx(
        power_mw
    )


@pytest.mark.parametrize("seed", range(4))
def test_shift_factors_and_angles_agree_with_phase_shifters_outages_and_islands(seed):
    random = np.random.default_rng(seed)
    lines = [(a, b, 45, random.normal(0, 0.01)) for a, b in [(0, 1), (1, 2), (2, 3), (3, 0), (1, 3), (3, 4)]]
    units = tuple(unit(random.uniform(10, 60), 150, 5, bus) for bus in range(5))
    system, out = System(network(random.uniform(1, 2, 5), lines), units), [4, 5][: seed % 3]
    cleared, searched = committed(system, [300], lines_out=frozenset((n, 0) for n in out))
    flow, injections_mw = PowerFlow(system.network, out), (cleared.output_mw - cleared.load_mw)[0]
    by_factors = [flow.shift_factors(n) @ injections_mw for n in range(6)] + flow.circulating_mw
    assert cleared.shadow_prices.any()
    assert by_factors == approx(cleared.flow_mw[0], abs=1e-6)
    assert searched == approx(cleared.cost_per_h.sum())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("curved", [False, True])
def test_dispatch_and_prices_on_24_buses_agree_with_pandapower(tmp_path, curved):
    pandapower = pytest.importorskip("pandapower")
    net, random = pytest.importorskip("pandapower.networks").case24_ieee_rts(), np.random.default_rng(7)
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 60.0
    # Units differ a little, so that only one dispatch is the cheapest.
    net.poly_cost["cp1_eur_per_mw"] += random.uniform(0, 3, len(net.poly_cost))
    net.poly_cost["cp2_eur_per_mw2"] *= curved
    pandapower.to_json(net, str(tmp_path / "net.json"))
    case, peak_mw, congested = read_case(tmp_path / "net.json"), net.load["p_mw"].copy(), 0
    system = System(case.network, tuple(replace(each, must_run=True) for each in case.units(200)))
    dispatch = EconomicDispatch(system, rules(), 1 / 12)
    # On a curve, a step of an offer is up to 1.5 MW wide and 0.04 high.
    mw, price = (1.5, 0.04) if curved else (1e-3, 1e-4)
    for _ in range(4 if curved else 12):
        net.load["p_mw"] = peak_mw * random.uniform(0.6, 0.95) * random.uniform(0.85, 1.15, len(peak_mw))
        pandapower.rundcopp(net)
        load_mw = np.bincount(net.load["bus"], net.load["p_mw"], 24)
        expected_mw = [
            net[f"res_{kind}"].loc[int(n), "p_mw"] for kind, n in (u.name.split() for u in system.units)
        ]
        clearings = [dispatched(dispatch, system, load_mw)]
        if not curved:
            loaded = replace(system, network=replace(system.network, load_mw=load_mw))
            clearings.append(committed(loaded, [load_mw.sum()])[0])
        for cleared in clearings:
            assert cleared.output_mw[0] == approx(expected_mw, abs=mw)
            assert cleared.prices[0] == approx(net.res_bus["lam_p"].sort_index().to_numpy(), abs=price)
            paid = payments(system, cleared, cleared, 1)
            rent = cleared.shadow_prices[0] @ [line.limit_mw for line in system.network.lines]
            assert -paid["loads"] == approx(paid["units"] + rent, rel=1e-9)
        congested += rent > 1
    assert congested >= 2


def test_a_unit_is_started_for_reserve_even_where_the_shortage_would_cost_less():
    """The cheap unit alone would leave 1 MW short, for 750; running the other costs 2,000 - 400 more."""
    system = System(network(), (unit(20, 100), unit(100, 50, 20)))
    cleared, cost = committed(system, [92], rules(reserve={"regulating_mw": 9}))
    assert cleared.output_mw[0] == approx([72, 20])
    assert (cleared.short_mw.sum(), cleared.reserve_prices.sum(), cost) == approx((0, 0, 3440))


def test_a_dc_line_carries_what_is_cheapest_in_both_markets_and_nothing_while_it_is_out():
    """Beside an AC line of 50 MW, it may carry 30 MW towards the load."""
    grid = network([0, 1], [(0, 1, 50)])
    grid = replace(grid, lines=(*grid.lines, PowerLine("dc", 1, 0, 0, 60, steered_mw=(-30, 60))))
    system = System(grid, (unit(20, 200), unit(90, 200, bus=1)))
    dispatch = EconomicDispatch(system, rules(), 1 / 12, lines_fail=True)
    for cleared in (committed(system, [100])[0], dispatched(dispatch, system, [0, 100])):
        assert cleared.flow_mw[0] == approx([50, -30])
        assert cleared.shadow_prices[0] == approx([70, 70])
        assert payments(system, cleared, cleared, 1)["congestion"] == approx(80 * 70)
    ahead, _ = committed(system, [100], lines_out=frozenset({(1, 0)}))
    for cleared in (ahead, dispatched(dispatch, system, [0, 100], lines_out=[1])):
        assert cleared.flow_mw[0] == approx([50, 0])


def test_a_short_term_forecast_has_the_issued_means_and_forgets_its_error():
    system = System(network(), (), (SitedFarm("hill", 0, 100),))
    short_term = ShortTerm(system, Clock(0, 6 * 3600, 300, "UTC"), 2, smooth=["load"])
    edges, means = list(range(0, 6 * 3600 + 1, 3600)), [100, 100, 160, 130, 130, 130]
    short_term.hear({"forecasts": {"load": (edges, means), "hill": (edges, [50] * 6)}})
    starts = np.arange(0, 6 * 3600, 300)
    quiet, _ = short_term.expected_mw({"load_mw": 100, "wind_mw": [50]}, starts)
    load_mw, wind_mw = short_term.expected_mw({"load_mw": 110, "wind_mw": [80]}, starts, wind_margin=0.2)
    assert np.abs(np.diff(quiet[:, 0])).max() < 10
    assert np.diff(quiet.reshape(6, 12).mean(axis=1))[1:] == approx([60, -30, 0, 0], abs=1)
    assert (load_mw - quiet)[[0, 24], 0] == approx([10, 10 / np.e])
    assert wind_mw[[0, 24], 0] == approx([80, 50 + 30 / np.e - 20 * np.sqrt(1 - np.e**-2)])
