"""Small power systems whose right results can be worked out by hand."""

import numpy as np

from markets.nodal.commitment import commit
from markets.nodal.outlook import Outlook
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import Line, Network, Unit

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
    return Unit(f"at {price}", bus, (min_mw, max_mw), costs, **more)


def network(load_mw=(1,), lines=()):
    """Each line is its two ends, its limit and, if it has one, its phase shift."""
    made = tuple(Line(f"{a}-{b}", a, b, 1000, *rest) for a, b, *rest in lines)
    return Network("the toy", tuple(map(str, range(len(load_mw)))), np.array(load_mw, float), made, {})


def rules(**tables):
    return NodalMarkets(**{"day_ahead": {"mip_gap": 0}, **tables})


def committed(system, load_mw, markets=None, step_s=3600, wind_mw=None, **more):
    """The day-ahead clearing and its cost, for the whole system's load in each product."""
    steps = len(load_mw)
    outlook = Outlook(
        np.arange(steps + 1) * step_s,
        np.outer(load_mw, system.load_shares),
        np.array(wind_mw or [[]] * steps, float),
        np.tile([float(each.count) for each in system.machines], (steps, 1)),
        **more,
    )
    cleared, solved = commit(system, markets or rules(), outlook)
    return cleared, solved.objective
