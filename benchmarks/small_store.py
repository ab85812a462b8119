"""What the store of `rts24` would earn at given prices, if it did not move them.

This linear program shares no code with the markets, so it tells what a system's prices offer from how they are cleared.
"""

import tomllib
from importlib.resources import files

import numpy as np
from scipy.optimize import linprog

SCENARIO = tomllib.loads((files("scenarios.bundled") / "rts24.toml").read_text())
STORE = SCENARIO["plant"]["linear"]
RUNNING_COST = STORE["discharge_cost"] + STORE["fuel_per_mw"] * SCENARIO["fuel"]["gas_price"]


def break_even_price(charging_price: float) -> float:
    bought_mwh = 1 / (STORE["charge_efficiency"] * STORE["discharge_efficiency"])
    return RUNNING_COST + bought_mwh * (charging_price + STORE["charge_cost"])


def best_profit(energy_prices: np.ndarray, reserve_prices: np.ndarray) -> float:
    """For hourly prices. The store begins empty, and an hour's reserve needs its air when that hour begins."""
    hours = len(energy_prices)
    same, none = np.eye(hours), np.zeros((hours, hours))
    kept, drawn = (1 - STORE["loss_per_h"]) * np.eye(hours, k=-1), same / STORE["discharge_efficiency"]
    # The columns are charging, discharging, reserve and the level at the hour's end.
    costs = [energy_prices + STORE["charge_cost"], RUNNING_COST - energy_prices, -reserve_prices, none[0]]
    balance = np.hstack([-STORE["charge_efficiency"] * same, drawn, none, same - kept])
    turbine, backing = np.hstack([none, same, same, none]), np.hstack([none, drawn, drawn, -kept])
    most = [STORE[key] for key in ("charge_mw", "discharge_max_mw", "discharge_max_mw", "capacity_mwh")]
    solved = linprog(
        np.concatenate(costs),
        A_ub=np.vstack([turbine, backing]),
        b_ub=np.repeat([STORE["discharge_max_mw"], 0], hours),
        A_eq=balance,
        b_eq=np.zeros(hours),
        bounds=[(0, each) for each in np.repeat(most, hours)],
    )
    return -solved.fun
