import json
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.io import savemat

from cosim.base.errors import InputError
from markets.nodal.models.flows import PowerFlow
from markets.nodal.readers.networks import read_case
from markets.nodal.readers.unit_table import read_unit_table, units_of
from markets.nodal.system import System
from tests.grids import PJM_FIVE_BUS, committed, network


@pytest.fixture
def case(tmp_path):
    def read(text, name="case.m"):
        (tmp_path / name).write_text(text)
        return read_case(tmp_path / name)

    return read


@pytest.fixture
def units(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "units.csv").write_text(text, encoding)
        return units_of(read_unit_table(tmp_path / "units.csv"), network([1, 1]), {"coal": 2.5})

    return read


def test_a_matpower_case_may_have_comments_continuations_and_parts_out_of_service(case):
    text = (
        PJM_FIVE_BUS.replace("1 2 0 0.0281 0 400", "1, 2, 0, ... and so on\n 2.81e-2, 0, 400")
        .replace("0.0304 0   0 0 0 0 0 1", "0.0304 0   0 0 0 0 0 0")
        .replace("0.0108 0   0 0 0 0 0", "0.0108 0   0 0 0 2 30")
        .replace("100 1  40", "100 0  40")
    )
    read = case(text + "%{\nmpc.baseMVA = 1;\n%}\n% mpc.bus(1, 3) = 5;\nmpc.bus_name = {'a'};")
    assert [line.name for line in read.network.lines] == ["1-2", "1-5", "2-3", "3-4", "4-5"]
    first, _, shifter, *_ = read.network.lines
    assert (first.mw_per_rad, first.limit_mw) == approx((100 / 0.0281, 400))
    assert (shifter.mw_per_rad, shifter.limit_mw, shifter.shift_rad) == approx(
        (100 / 0.0216, np.inf, np.pi / 6)
    )
    assert [each.segments for each in read.units(4)] == [[(170, 15)], [(520, 30)], [(200, 40)], [(600, 10)]]


def two_buses(rating=0, angles="-360 360", max_mw=500, shift=0):
    return (
        "function mpc = pair\nmpc = struct();\nmpc.baseMVA = 100;\nmpc.bus = [1 3 0 0 0; 2 1 10 0 0];\n"
        f"mpc.branch = [1 2 0 0.5 0 {rating} 0 0 0 {shift} 1 {angles}];\nmpc.dcline = [1 2 0];\n"
        f"mpc.gen = [1 0 0 0 0 1 100 1 {max_mw} 0];\nmpc.gencost = [2 0 0 3 1 0 0];"
    )


@pytest.mark.parametrize(
    ("rating", "angles", "limit_mw"),
    [(0, "-30 30", 200 * np.pi / 6), (80, "-30 60", 80), (0, "0 0", np.inf), (0, "-360 360", np.inf)],
)
def test_angle_limits_limit_the_flow(case, rating, angles, limit_mw):
    assert case(two_buses(rating, angles)).network.lines[0].limit_mw == approx(limit_mw)


@pytest.mark.parametrize("lopsided", [{"angles": "-30 360"}, {"angles": "-30 30", "shift": 5}])
def test_angle_limits_that_differ_by_direction_are_refused(case, lopsided):
    with pytest.raises(InputError, match=r"branch 1 \(1-2\): its angle limits allow"):
        case(two_buses(**lopsided))


@pytest.mark.parametrize(("max_mw", "points_mw"), [(500, (0, 10, 20, 500)), ("Inf", (0, 10, 20))])
def test_a_unit_keeps_its_size_however_small_the_cases_own_load(case, max_mw, points_mw):
    """The loads may be mere shares of a load that a file gives."""
    assert case(two_buses(max_mw=max_mw)).units(2)[0].points_mw == points_mw


def test_a_binary_case_with_curved_and_piecewise_costs(tmp_path):
    gen, costs = (
        [1, 0, 0, 0, 0, 1, 100, 1, 100, 20],
        [[2, 70, 0, 3, 0.1, 10, 5, 0, 0, 0], [1, 0, 0, 3, 0, 0, 50, 500, 80, 1100]],
    )
    mpc = {"baseMVA": 100, "bus": [[1, 3, 50, 0, 0]], "branch": [], "gen": [gen, gen], "gencost": costs}
    savemat(tmp_path / "case.mat", {"mpc": mpc})
    curved, piecewise = read_case(tmp_path / "case.mat").units(2)
    assert (curved.points_mw, curved.costs_per_h, curved.start_cost) == ((20, 60, 100), (245, 965, 2005), 70)
    assert (piecewise.points_mw, piecewise.costs_per_h) == ((20, 50, 80, 100), (200, 500, 1100, 1500))


def dc_line(end=4, least_mw=-20, loss_mw=0, loss_share=0):
    return f"mpc.dcline = [5 {end} 1 0 0 0 0 1 1 {least_mw} 50 0 0 0 0 {loss_mw} {loss_share}];\n"


def test_a_dc_line_is_steered_between_its_limits(case):
    line = case(PJM_FIVE_BUS + dc_line()).network.lines[-1]
    assert (line.name, line.start, line.end, line.mw_per_rad, line.steered_mw) == (
        "5-4 DC",
        4,
        3,
        0,
        (-20, 50),
    )
    read = case(PJM_FIVE_BUS + dc_line())
    cleared, _ = committed(System(read.network, read.units(1)), [1000])
    assert (line.limit_mw, cleared.flow_mw[0, -1]) == approx((50, 50))


def test_a_cost_curve_may_be_straight_only_to_five_decimals_but_must_not_fall(case):
    def offer(second_cost):
        points = f"1 0 0 4 0 0 0.33333 {second_cost} 0.66667 20 1 30"
        return case(two_buses(max_mw=1).replace("2 0 0 3 1 0 0", points)).units(4)[0]

    assert [price for _, price in offer(10).segments] == approx([30, 30], abs=1e-3)
    with pytest.raises(InputError, match="does not fall"):
        offer(10.001)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.gen =", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.gen =", "line 11: changes mpc.bus by code"),
        ("mpc.gen =", "mpc.bus(:, 3) *= 2;\nmpc.gen =", "line 11: changes mpc.bus by code"),
        ("mpc.gen =", "mpc = scale_load(2, mpc);\nmpc.gen =", "line 11: changes mpc by code"),
        ("mpc.gen =", "mpc.dcline = [1 2 0; 1 4 1];\nmpc.gen =", "mpc.dcline, row 2: has 3 numbers"),
        ("mpc.gen =", dc_line(loss_mw=1) + "mpc.gen =", "row 1: this DC line has losses"),
        ("mpc.gen =", dc_line(loss_share=0.01) + "mpc.gen =", "row 1: this DC line has losses"),
        ("mpc.gen =", dc_line() + "mpc.dclinecost = [2 0 0 2 3 0];mpc.gen =", "has losses or costs"),
        ("mpc.gen =", dc_line(least_mw=60) + "mpc.gen =", "needs a least and a most flow"),
        ("mpc.gen =", dc_line(end=9) + "mpc.gen =", "mpc.dcline, row 1: there is no bus 9"),
        ("mpc.gen =", "mpc.gen_name = {'a' 'CT' 'Oil'};mpc.gen =", "a name of its own for each row"),
        ("2 1 300 0 0", "2 1 3*100 0 0", r"mpc.bus, row 2: '2 1 3\*100 0 0' is not plain numbers"),
        ("2 1 300 0 0", "2 1 300 0", "mpc.bus, row 2: has 4 numbers"),
        ("2 1 300 0 0", "1 1 300 0 0", "two buses have the number 1"),
        ("10 0];", "10 0] * 2;", "mpc.gencost, row 5"),
        ("4 5 0 0.0297", "4 6 0 0.0297", "branch 6: there is no bus 6"),
        ("0.0064", "0", r"branch 3 \(1-5\) needs a reactance"),
        ("mpc.branch", "mpc.lines", "has no mpc.branch"),
        ("mpc.gencost", "mpc.other", "gen 1: has no cost"),
        ("[2 0 0 2 14", "[2 0 0 3 14", "mpc.gencost, row 1"),
        ("1  40 0", "1  40 50", "gen 1: its least output"),
    ],
)
def test_a_faulty_matpower_case_is_refused_with_its_place(case, old, new, message):
    with pytest.raises(InputError, match=f"case.m.*{message}"):
        case(PJM_FIVE_BUS.replace(old, new)).units(4)


@pytest.mark.filterwarnings("ignore")
class TestPandapower:
    @pytest.fixture
    def pandapower(self):
        pytest.importorskip("pandapower.networks")
        return sys.modules["pandapower"]

    @pytest.mark.parametrize("name", ["case30", "case89pegase", "example_multivoltage"])
    def test_flows_are_those_of_its_own_dc_power_flow(self, pandapower, case, name):
        net = getattr(pandapower.networks, name)()
        net.ext_grid["va_degree"], net.xward["in_service"], net.gen["in_service"] = 0.0, False, False
        net.sgen["controllable"] = False
        read = case(pandapower.to_json(net), "net.json")
        pandapower.rundcpp(net, trafo_model="pi")
        injections_mw = -read.network.load_mw
        injections_mw[read.generators[0].bus] += read.network.load_mw.sum()
        flows_mw = PowerFlow(read.network).flows_mw(injections_mw)
        assert flows_mw[: len(net.line)] == approx(
            net.res_line["p_from_mw"].sort_index().to_numpy(), abs=1e-6
        )

    def test_so_they_are_with_taps_tables_and_parts_out_of_service(self, pandapower, case):
        net = pandapower.networks.case24_ieee_rts()
        taps = [
            "tap_changer_type",
            "tap_side",
            "tap_neutral",
            "tap_pos",
            "tap_step_degree",
            "tap_step_percent",
        ]
        net.trafo.loc[0, taps], net.trafo.loc[1, taps] = (
            ["Ideal", "hv", 0, 3, 2, 0],
            ["Ratio", "lv", 0, -3, 30, 2],
        )
        net.line.loc[1, "parallel"], net.line.loc[32, "in_service"], net.load["scaling"] = 3, False, 0.8
        net["shunt_characteristic_table"] = pd.DataFrame(
            {"id_characteristic": [0], "step": [1], "q_mvar": [1.0], "p_mw": [50.0]}
        )
        net.shunt["id_characteristic_table"], net.shunt["step_dependency_table"] = 0, True
        pandapower.create_gen(net, net.gen["bus"][0], 5, vm_pu=0.99)
        pandapower.create_dcline(net, 0, 5, 10, 0, 0, 1, 1, in_service=False)
        read = case(pandapower.to_json(net), "net.json")
        pandapower.rundcpp(net, trafo_model="pi")
        injections_mw = -read.network.load_mw
        for generator in read.generators:
            kind, index = generator.name.split()
            injections_mw[generator.bus] += net[f"res_{kind}"]["p_mw"][int(index)]
        expected_mw = [*net.res_line["p_from_mw"][:32], *net.res_trafo["p_hv_mw"]]
        assert PowerFlow(read.network).flows_mw(injections_mw) == approx(expected_mw, abs=1e-6)

    def test_a_fixed_generator_must_run_and_an_asymmetric_load_counts(self, pandapower, case):
        net = pandapower.networks.case5()
        index = pandapower.create_gen(net, 1, 50, controllable=False)
        pandapower.create_asymmetric_load(net, 0, p_a_mw=3, p_b_mw=4)
        read = case(pandapower.to_json(net), "net.json")
        fixed = next(unit for unit in read.units(4) if unit.name == f"gen {index}")
        assert (fixed.points_mw, fixed.costs_per_h, fixed.must_run) == ((50,), (0,), True)
        assert read.network.load_mw == approx([7, 300, 300, 400, 0])

    def test_dc_lines_are_used_as_in_its_own_optimal_power_flow(self, pandapower, case):
        net = pandapower.networks.case5()
        for ends_and_mw in [(4, 3, 10), (3, 4, 10), (3, 4, -10)]:
            pandapower.create_dcline(net, *ends_and_mw, 0, 0, 1, 1, max_p_mw=15)
        read = case(pandapower.to_json(net), "net.json")
        cleared, _ = committed(System(read.network, read.units(1)), [1000])
        pandapower.rundcopp(net)
        assert cleared.flow_mw[0, -3:] == approx(net.res_dcline["p_from_mw"].to_numpy(), abs=1e-3)
        assert cleared.prices[0] == approx(net.res_bus["lam_p"].to_numpy(), abs=1e-3)
        net.dcline["loss_percent"] = 1.0
        with pytest.raises(InputError, match="dcline 0: this DC line has losses"):
            case(pandapower.to_json(net), "net.json")

    def test_modules_that_a_file_names_are_not_imported(self, pandapower, case, tmp_path, monkeypatch):
        (tmp_path / "own_controller.py").write_text("class Own: ...")
        monkeypatch.syspath_prepend(tmp_path)
        document = json.loads(pandapower.to_json(pandapower.networks.case5()))
        own = {"_module": "own_controller", "_class": "Own"}
        document["_object"]["extra"] = own | {"_object": "{}"}
        document["_object"]["bus"] |= own
        assert len(case(json.dumps(document), "net.json").network.buses) == 5
        assert "own_controller" not in sys.modules

    def test_what_is_no_network_is_refused(self, pandapower, case):
        with pytest.raises(InputError, match="Did you mean 'case24_ieee_rts'"):
            read_case("case24_ieee")
        for text, message in (("{", "line 1: is not valid JSON"), ("[1]", "is not a network")):
            with pytest.raises(InputError, match=message):
                case(text, "net.json")


def test_a_pickle_is_not_opened(case):
    with pytest.raises(InputError, match="Pickles can run code"):
        case("", "net.p")


def test_the_three_ways_to_state_a_cost(units):
    flat, stepped, fired = units(
        "name,bus,min_mw,max_mw,price,no_load_cost,mw_1,mw_2,price_1,price_2,heat_rate_1,heat_rate_2,fuel,must_run\n"
        "flat,0,30,100,20,50,,,,,,,,yes\n"
        "stepped,1,,,,,10,50,5,30,,,,\n"
        "fired,1,,,2,,10,50,,,12000,10000,Coal,\n"
    )
    assert (flat.points_mw, flat.costs_per_h, flat.must_run) == ((30, 100), (650, 2050), True)
    assert (stepped.bus, stepped.costs_per_h, stepped.must_run) == (1, (50, 1250), False)
    assert fired.costs_per_h == (320, 1350)


def test_remarks_and_a_row_of_sums_are_no_units(units):
    read = units("name,bus,max_mw,price\n# old,0,9,9\n#1,0,5,1\n#2,1,5,1\nTotal,1,10,2")
    assert [each.name for each in read] == ["#1", "#2"]


def test_a_table_from_a_german_spreadsheet(units):
    (read,) = units(
        "Kraftwerke;;;\r\n\r\nName;Bus;Max MW;Price\r\nLünen;1;1.200,5;20,25\r\n;;;\r\n", "utf-16"
    )
    assert (read.name, read.max_mw, read.segments[0][1]) == ("Lünen", 1200.5, 20.25)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bus,max_mw,prize\n0,5,1", "line 1: column 3, 'prize', is unknown. Did you mean 'price'"),
        ("bus,max_mw,price\n7,5,1", "line 2: the toy has no bus '7'"),
        ("bus,max_mw,price\n0,5,1\n0,5,", "line 3: has no cost"),
        ("bus,max_mw,price\n0,-5,1", "line 2, column 'max_mw': '-5' should not be negative"),
        ("bus,max_mw,price\n0,five,1", "line 2, column 'max_mw': 'five' is not a number"),
        ("bus,min_mw,max_mw,price\n0,6,5,1", "line 2: its outputs must rise"),
        ("bus,mw_1,mw_2,mw_3,price_1,price_2,price_3\n0,1,2,3,9,9,8", "line 2: .* must not fall"),
        ("bus,mw_1,heat_rate_1,fuel\n0,5,9000,peat", "line 2: .* no price for the fuel 'peat'"),
        ("name,bus,max_mw,price\na,0,5,1\na,1,5,1", "line 3, column 'name'"),
        ("bus,count,max_mw,price\n0,1.5,5,1", "line 2, column 'count'"),
        ("bus,max_mw,price,start_cost\n0,5,1,#N/A", "line 2, column 'start_cost': .* spreadsheet's error"),
        ("bus,max_mw,price\n", "has no units"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(units, text, message):
    with pytest.raises(InputError, match=f"units.csv.*{message}"):
        units(text)
