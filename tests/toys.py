"""Small plants and price series whose right results can be worked out by hand."""

import pandas as pd

TOY_STORE = {
    "engine": "simpy",
    "plant.model": "linear",
    "plant.linear": {
        "charge_mw": 10,
        "charge_min_mw": 0,
        "discharge_min_mw": 0,
        "discharge_max_mw": 10,
        "capacity_mwh": 10,
        "discharge_efficiency": 1,
        "fuel_no_load_mw": 0,
        "fuel_per_mw": 0,
        "charge_start_cost": 0,
        "discharge_start_cost": 0,
    },
}
"""10 MWh, 10 MW each way, lossless, no fuel, empty at the start."""

IDEAL_AIR = {
    "plant.air": "ideal",
    "plant.cavern.wall_w_per_m3_k": 0.2356,
    "plant.compressor.efficiency": 0.70,
    "plant.booster.efficiency": 0.70,
    "plant.expander.efficiency": 0.8485,
}
"""Huntorf on the ideal gas and a fixed wall, with the efficiencies that fit those."""

HYDROGEN = {
    "plant.linear.fuel_per_mw": 1,
    "plant.linear.hydrogen_share": 1,
    "plant.tank.capacity_mwh": 100,
    "plant.electrolyzer": {
        "max_mw": 10,
        "efficiency": 0.5,
        "min_load_efficiency": 0.5,
        "start_min": 0,
        "start_cost": 0,
    },
}
"""For the toy store: each MWh sold burns a MWh of hydrogen, from a 10 MW electrolyzer of 50 % efficiency."""


def series(values, start="2024-01-10", step="1h", zone="Europe/Berlin"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz=zone), dtype=float)


def same_results(first, second):
    """Equal to the last bit, but for timings and the engine's name."""
    ignored = ("engine", "runtime_s", "solve_s", "mean_solve_s")
    summaries = [{k: v for k, v in each.summary.items() if k not in ignored} for each in (first, second)]
    assert summaries[0] == summaries[1]
    for name in ("timeseries", "events", "ledger"):
        tables = [getattr(each, name).drop(columns="solve_s", errors="ignore") for each in (first, second)]
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def small_worlds(folder):
    """For each world, a scenario and the overrides that make it quick: 14 and 15 January 2019."""
    (folder / "case.m").write_text("mpc.baseMVA = 100;\nmpc.bus = [1 3 130 0 0];\nmpc.branch = [];")
    (folder / "units.csv").write_text("bus,max_mw,price\n1,90,5\n1,200,150")
    days = {"time.start": "2019-01-14", "time.end": "2019-01-16", "engine": "simpy"}
    prices = {"markets.day_ahead.prices": series(([5] * 16 + [150] * 8) * 2, start="2019-01-14")}
    alone = {"markets.reserve": None, "controller.optimizer": "milp"}
    (folder / "grid.toml").write_text(
        'world = "nodal"\nsystem = { network = "case.m", units = "units.csv" }\nload.shape = "winter"\n'
        "time.step_min = 60\nfuel = { gas_price = 5, co2_price = 0 }\nplant.bus = 1\n"
    )
    store = TOY_STORE["plant.linear"] | {"fuel_per_mw": 1}
    return {
        "merchant": ("huntorf", days | prices),
        "hybrid": ("hybrid", days | prices | alone | {"thermal": None, "controller.scenarios.draws": 10}),
        "multi-energy": ("multi-energy", days | prices | alone),
        "nodal": (folder / "grid.toml", days | {"plant.linear": store}),
        "industrial": ("industrial", days | {"time.end": "2019-01-14T02:00"}),
    }
