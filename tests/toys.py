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


def series(values, start="2024-01-10", step="1h", zone="Europe/Berlin"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz=zone), dtype=float)
