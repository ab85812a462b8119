"""Small power systems whose right results can be worked out by hand."""

import numpy as np
import pandas as pd

from cosim.runs.loading import load_scenario
from cosim.scenario.toml_files import plain
from markets.nodal.models.commitment import commit
from markets.nodal.models.outlook import OperatorOutlook
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import PowerLine, PowerNetwork, ThermalUnit
from tests.toys import TOY_STORE

PJM_FIVE_BUS = """function mpc = five
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [ % number, type, load, reactive load, shunt
  1 2   0 0 0;
  2 1 300 0 0;
  3 2 300 0 0;
  4 3 400 0 0;
  5 2   0 0 0;
];
mpc.gen = [
  1 0 0 0 0 1 100 1  40 0;
  1 0 0 0 0 1 100 1 170 0;
  3 0 0 0 0 1 100 1 520 0;
  4 0 0 0 0 1 100 1 200 0;
  5 0 0 0 0 1 100 1 600 0;
];
mpc.branch = [
  1 2 0 0.0281 0 400 0 0 0 0 1;
  1 4 0 0.0304 0   0 0 0 0 0 1;
  1 5 0 0.0064 0   0 0 0 0 0 1;
  2 3 0 0.0108 0   0 0 0 0 0 1;
  3 4 0 0.0297 0   0 0 0 0 0 1;
  4 5 0 0.0297 0 240 0 0 0 0 1;
];
mpc.gencost = [2 0 0 2 14 0; 2 0 0 2 15 0; 2 0 0 2 30 0; 2 0 0 2 40 0; 2 0 0 2 10 0];
"""
"""The figures of Li and Bo (2010), as MATPOWER's case5 has them."""
PJM_PRICES = [16.98, 26.38, 30.00, 39.94, 10.00]


def unit(price, max_mw, min_mw=0, bus=0, no_load=0, **more):
    costs = (no_load + price * min_mw, no_load + price * max_mw)
    return ThermalUnit(f"at {price}", bus, (min_mw, max_mw), costs, **more)


def network(load_mw=(1,), lines=()):
    """Each line is its two ends, its limit and, if it has one, its phase shift."""
    made = tuple(PowerLine(f"{a}-{b}", a, b, 1000, *rest) for a, b, *rest in lines)
    return PowerNetwork("the toy", tuple(map(str, range(len(load_mw)))), np.array(load_mw, float), made, {})


def rules(**tables):
    return NodalMarkets(**{"day_ahead": {"mip_gap": 0}, **tables})


def committed(system, load_mw, markets=None, step_s=3600, wind_mw=None, **more):
    """The day-ahead clearing and its cost, for the whole system's load in each product."""
    steps = len(load_mw)
    outlook = OperatorOutlook(
        np.arange(steps + 1) * step_s,
        np.outer(load_mw, system.load_shares),
        np.array(wind_mw or [[]] * steps, float),
        np.tile([float(each.count) for each in system.machines], (steps, 1)),
        **more,
    )
    cleared, solved = commit(system, markets or rules(), outlook)
    return cleared, solved.objective


ONE_BUS = "mpc.baseMVA = 100;\nmpc.bus = [1 3 130 0 0];\nmpc.branch = [];"
TWO_UNITS = "bus,min_mw,max_mw,price\n1,30,100,20\n1,10,50,70"
STORE = {
    "plant": {"bus": 1, "linear": TOY_STORE["plant.linear"] | {"simultaneous": True}},
    "fuel": {"gas_price": 0, "co2_price": 0},
}
FIVE_UNITS = """name,bus,count,min_mw,max_mw,price,ramp_mw_per_min,min_up_h,start_cost,start_min,mttf_h,mttr_h
base,5,2,100,300,10,3,6,900,,20,3
mid,3,3,40,170,45,4,3,400,,20,3
peak,4,2,20,100,120,10,1,100,10,,
"""


def grid_scenario(folder, case=ONE_BUS, units=TWO_UNITS):
    (folder / "case.m").write_text(case)
    (folder / "units.csv").write_text(units or "")
    (folder / "grid.toml").write_text(
        'world = "nodal"\nengine = "simpy"\nsystem.network = "case.m"\n'
        + 'system.units = "units.csv"\n' * bool(units)
    )
    return folder / "grid.toml"


def hours(count, **more):
    start = pd.Timestamp("2024-01-10")
    return {"time.start": str(start), "time.end": str(start + pd.Timedelta(hours=count)), **more}


def windy(model, seed=1):
    """The five buses with wind, reserve, outages and the plant of rts24, across a midnight."""
    rts24 = plain(load_scenario("rts24"))
    return {
        "seed": seed,
        "time": {"start": "2024-01-10T09:00", "end": "2024-01-11T09:00", "step_min": 15},
        "load.shape": "winter",
        "wind.farms": [{"name": "hill", "bus": 1, "capacity_mw": 400}],
        "forecast": {"model": "gaussian", "series": {"load": {"scale": 0.1}}},
        "outages": {"units": True, "line_mttf_h": 40, "line_mttr_h": 2},
        "markets.reserve": {"regulating_mw": 20, "generation_share": 0.1, "wind_share": 0.1},
        "plant": rts24["plant"] | {"model": model, "bus": 4, "initial_fill": 0.5},
        "fuel": rts24["fuel"],
    }
