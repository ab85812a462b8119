"""Files in the layouts of RTS-GMLC: small made-up ones that can be worked by hand, and the published ones."""

import importlib
import os
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim.base.errors import InputError
from cosim.runs.runner import Job
from markets.nodal.readers.gmlc_table import fleet_of
from markets.nodal.readers.networks import read_case
from markets.nodal.readers.unit_table import read_unit_table

DATA = Path(os.environ.get("COSIM_DATA", Path(__file__).parents[3] / "shared" / "data"))
needs_data = pytest.mark.skipif(not (DATA / "systems").is_dir(), reason="needs the files of RTS-GMLC")

NETWORK = """mpc.baseMVA = 100;
mpc.bus = [101 3 30 0 0 0 1; 102 1 10 0 0 0 1; 201 1 50 0 0 0 2; 301 1 50 0 0 0 3];
mpc.branch = [101 102 0 0.1 0 0 0 0 0 0 1; 102 201 0 0.1 0 0 0 0 0 0 1; 201 301 0 0.1 0 0 0 0 0 0 1];
mpc.dcline = [101 301 1 0 0 0 0 1 1 -10 10 0 0 0 0 0 0];
"""
UNITS = """\
GEN UID,Bus ID,Unit Type,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,\
Start Time Warm Hr,Start Heat Cold MBTU,Non Fuel Start Cost $,MTTF Hr,MTTR Hr,Fuel Price $/MMBTU,\
Output_pct_0,Output_pct_1,Output_pct_2,Output_pct_3,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3,VOM,Inertia MJ/MW
101_CT_1,101,CT,NG,100,20,2,3,5,0.5,50,7,900,30,4,0.2,0.6,1,NA,12000,8000,9000,NA,1,3
101_CT_2,101,CT,NG,100,20,2,3,5,0.5,50,7,900,30,4,0.2,0.6,1,NA,12000,8000,9000,NA,1,4
101_CT_3,101,CT,NG,100,20,2,3,5,0.5,50,7,900,30,4,0.2,0.6,1,NA,12000,8000,9500,NA,1,3
201_HYDRO_1,201,HYDRO,Hydro,15,0,0,0,15,0,0,0,0,0,0,1,0,0,NA,3412,0,0,NA,0,3
201_PV_1,201,PV,Solar,25,0,0,0,25,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0,0
301_WIND_1,301,WIND,Wind,60,0,0,0,60,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0,0
301_STORAGE_1,301,STORAGE,Storage,5,0,0,0,5,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0,0
102_SYNC_COND_1,102,SYNC_COND,Sync_Cond,0,0,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0,0
"""
SCENARIO = """world = "nodal"
engine = "simpy"
time = { start = 2020-03-29T00:00:00, end = 2020-03-29T02:00:00, zone = "UTC", step_min = 30 }
system = { network = "case.m", units = "gen.csv" }
load = { actual = "load.csv", forecast = "load_ahead.csv" }
wind.actual = "wind.csv"
"""


def periods(count, columns):
    """A day on which Europe's clocks change. Each column is a function of the period's number."""
    rows = [[2020, 3, 29, n, *(value(n) for value in columns.values())] for n in range(1, count + 1)]
    return "\n".join(",".join(map(str, row)) for row in [["Year", "Month", "Day", "Period", *columns], *rows])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    files = {
        "case.m": NETWORK,
        "gen.csv": UNITS,
        "own.toml": SCENARIO,
        "load.csv": periods(288, {"1": lambda n: 80, "2": lambda n: n, "3": lambda n: 60}),
        "load_ahead.csv": periods(24, {"1": lambda n: 84, "2": lambda n: 12 * n, "3": lambda n: 60}),
        "wind.csv": periods(288, {"301_WIND_1": lambda n: 30}),
        "pv.csv": periods(24, {"201_PV_1": lambda n: n, "201_HYDRO_1": lambda n: 4}),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def setup_of(overrides=None):
    return Job.of("own.toml", overrides or {}).world.setup


def texts(setup):
    return {caution.kind: caution.text for caution in setup.cautions}


@pytest.mark.parametrize(
    ("name", "column", "second"), [("load.csv", "2", "00:05"), ("pv.csv", "201_PV_1", "01:00")]
)
def test_periods_are_hours_or_five_minutes_of_a_clock_that_never_changes(folder, name, column, second):
    series = cosim.read_series(name, column=column, quantity="power")
    assert series.tolist() == list(range(1, len(series) + 1))
    assert (f"{series.index[1]:%d %H:%M %Z}", series.attrs["notes"]) == (f"29 {second} UTC", [])


def test_a_unit_is_offered_by_its_heat_rates_and_twins_share_a_row(folder):
    twins, other, hydro = setup_of().system.units
    assert (twins.name, twins.count, other.count, twins.points_mw) == ("101_CT_1+2", 2, 1, (20, 60, 100))
    assert (twins.costs_per_h[0], twins.segments) == (20 * (48 + 1), [(40, 32 + 1), (40, 36 + 1)])
    assert (twins.start_cost, twins.start_min, twins.min_up_h, twins.min_down_h) == (207, 30, 3, 2)
    assert (twins.ramp_mw_per_min, twins.mttf_h, twins.mttr_h) == (5, 900, 30)
    assert (hydro.segments, hydro.mttf_h) == ([(15, 0)], np.inf)
    dearer = setup_of({"system.fuel_prices": {"ng": 8, "gas": 1}})
    assert (dearer.system.units[0].segments[0].price, dearer.system.units[0].start_cost) == (65, 407)
    assert texts(dearer)["unused_setting"].startswith("system.fuel_prices.gas: has no effect")


def test_each_region_s_load_goes_to_its_buses_and_what_has_no_series_is_told(folder):
    result = cosim.run("own.toml", overrides={"forecast.series.load.scale": 0.5})
    first = result.tables["buses"].iloc[:4]
    assert first["load_mw"].tolist() == approx([60, 20, 3.5, 60])
    assert first["real_time_price"].tolist() == approx([33] * 4)  # two units share 98.5 MW
    assert result.summary["forecast_error"]["load_1"]["bias"] == approx(2)
    cautions = {each["kind"]: each["text"] for each in result.summary["cautions"]}
    assert cautions["units_left_out"].startswith("25 MW of PV are left out")
    assert cautions["unlimited_hydro"].startswith("15 MW of hydro")
    assert "5 MW of storage" in cautions["storage_left_out"]
    assert "know the wind in advance" in cautions["perfect_forecast"]
    assert "errors of the load are" in cautions["simulated_forecast"]
    assert "unused_setting" not in cautions


def test_units_take_their_columns_from_whichever_file_has_them(folder):
    setup = setup_of({"wind.actual": ["wind.csv", "pv.csv"]})
    found = {farm.name: (farm.bus, setup.actual[farm.name].values[-1]) for farm in setup.system.farms}
    assert found == {"201_HYDRO_1": (2, 4), "201_PV_1": (2, 2), "301_WIND_1": (3, 30)}
    assert [unit.name for unit in setup.system.units] == ["101_CT_1+2", "101_CT_3"]
    assert texts(setup).keys() == {"counted_as_wind", "storage_left_out", "one_kind_of_start"}


def test_a_farm_of_the_scenario_takes_the_place_of_the_unit_whose_column_it_has(folder):
    farm = {"name": "moved", "bus": 102, "capacity_mw": 20, "column": "301_WIND_1"}
    setup = setup_of({"wind.farms": [farm], "wind.actual": ["wind.csv", "pv.csv"]})
    assert [each.name for each in setup.system.farms] == ["moved", "201_HYDRO_1", "201_PV_1"]
    assert "units_left_out" not in texts(setup)


def test_one_column_is_the_whole_load_and_a_forecast_that_is_the_truth_is_told(folder):
    source = {"file": "load.csv", "column": "3"}
    setup = setup_of({"load.actual": source, "load.forecast": source, "system.line_limit_scale": 0.5})
    assert (setup.system.regions, setup.actual["load"].values[0]) == ((), 60)
    assert texts(setup)["perfect_forecast"].startswith("load.forecast: is the same")
    assert setup.system.network.lines[-1].steered_mw == (-5, 5)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("gen.csv", "8000,9500", "8000,7999", "line 4, column 'HR_incr_2': .* must not fall"),
        ("gen.csv", "8000,9500", "8000,", "line 4, column 'HR_incr_2': '' should be a number"),
        ("gen.csv", "9500,NA,1", "9500,NA,#REF!", "line 4, column 'VOM'"),
        ("gen.csv", "_3,101,CT,NG,100,20", "_3,101,CT,NG,100,30", "line 4, column 'Output_pct_0'"),
        ("gen.csv", "1,NA,12000,8000,9500", "0.9,NA,12000,8000,9500", "last output point"),
        ("gen.csv", "_3,101", "_2,101", "line 4, column 'GEN UID'"),
        ("gen.csv", "_3,101", "_3,109", "line 4: .* has no bus '109'"),
        ("gen.csv", ",PV,", ",SOLAR,", "line 6, column 'Unit Type': 'SOLAR' is none of"),
        ("gen.csv", "HR_avg_0", "HR", "has no column 'HR_avg_0'"),
        ("case.m", "0 0 0 3]", "0 0 0 4]", "the areas of .* are '1', '2', '4'"),
        ("load.csv", "29,2,80,2,", "29,2,80,-2,", "negative at 2020-03-29 00:05"),
        ("wind.csv", "301_WIND_1", "302_WIND_1", "needs wind.farms, .* such as '201_HYDRO_1'"),
        ("own.toml", '"load_ahead.csv"', '{ file = "load_ahead.csv", column = "1" }', "in the same way"),
        (
            "own.toml",
            "wind.actual",
            'wind.forecast = "pv.csv"\nwind.actual',
            "no file has the column '301_WIND_1'",
        ),
    ],
)
def test_a_fault_is_refused_with_its_place(folder, name, old, new, message):
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        setup_of()


@needs_data
def test_the_published_table_gives_the_costs_of_the_published_case():
    """The publisher made one from the other, but for the nuclear unit's last 4 MW and the costs of stopping."""
    case = read_case(DATA / "systems" / "RTS_GMLC.m")
    fleet, own = fleet_of(read_unit_table(DATA / "systems" / "rts_gen.csv"), case.network, {}), case.fleet(4)
    assert [each.farm for each in fleet.followers] == [each.farm for each in own.followers]
    assert (len(fleet.firm), sum(unit.max_mw for unit in fleet.firm)) == (73, approx(8076))
    assert sum(unit.count * unit.max_mw for unit in case.units(4)) == approx(9076)
    for unit, published in zip(fleet.firm, own.firm, strict=True):
        assert (unit.name, unit.bus, unit.start_cost) == (
            published.name,
            published.bus,
            approx(published.start_cost),
        )
        points = slice(1 if "NUCLEAR" in unit.name else None)
        assert unit.costs_per_h[points] == approx(published.costs_per_h[points], abs=1e-3)


@pytest.fixture
def power_flow(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("rts_gmlc")


def test_the_comparison_with_a_power_flow_finds_its_scenario_in_the_manual(power_flow):
    assert tomllib.loads(power_flow.documented_scenario())["system"]["network"].endswith("RTS_GMLC.m")


@needs_data
def test_both_markets_agree_with_an_independent_optimal_power_flow(power_flow):
    comparison = power_flow.Comparison(*power_flow.run("2020-07-15T17:00", 2, power_flow.ONE_INTERVAL))
    for found in (comparison.day_ahead(), comparison.real_time()):
        assert found["spread"].max() > 10
        # At a kink we take the next MW's cost, and SciPy any right price. Trading at ours must then gain nothing.
        assert found[["output_mw", "gain"]].max().tolist() == approx([0, 0], abs=1e-3)
        assert (found["price"] < 1e-3).mean() >= 0.9
