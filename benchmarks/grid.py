"""The findings on a congested grid. The function yields a table's header and then its rows."""

import sys
from pathlib import Path

import numpy as np
from basis import DATA, FUEL, germany

import cosim

sys.path.append(str(Path(__file__).parents[1]))
from tests.triangle import loading_percent


def congestion():
    yield "First quarter of 2023", "Overload, h", "To redispatch, MWh", "The plant's profit, 1,000 EUR"
    settings = germany(2023) | FUEL | {"time.end": "2023-04-01", "grid.compare": False}
    settings |= {"forecast.model": "learned", "controller.bids": "allowed"}
    settings["external.region.params.file"] = str(DATA / "drivers/de_day_ahead_forecasts.csv")
    coupled = cosim.run("huntorf-congested", overrides=settings, allow_code=True)
    # Without feedback the plant runs as it would anywhere, so that run needs no network.
    alone = {key: value for key, value in settings.items() if not key.startswith("external")}
    free = cosim.run("huntorf", overrides=alone | {"time.step_min": 15})
    wind_mw, load_mw = (coupled.timeseries[f"region.{name}_mw"].to_numpy() for name in ("wind", "load"))
    room_mw = most_fed_mw(load_mw)
    for label, plant_mw, profit in (
        ("No plant", 0.0, 0.0),
        ("The plant, without feedback", free.timeseries["power_mw"].to_numpy(), free.profit),
        ("The plant, curtailed", coupled.timeseries["power_mw"].to_numpy(), coupled.profit),
    ):
        overloaded = loading_percent(wind_mw + plant_mw, load_mw).max(axis=1) > 100
        too_much_mw = (wind_mw + plant_mw - room_mw).clip(min=0)
        yield label, *(f"{each:,.0f}" for each in (overloaded.sum() / 4, too_much_mw.sum() / 4, profit / 1e3))


def most_fed_mw(load_mw):
    """What the coast can feed in before a line is overloaded, by bisection."""
    low, high = np.zeros(len(load_mw)), np.full(len(load_mw), 1000.0)
    for _ in range(20):
        middle = (low + high) / 2
        over = loading_percent(middle, load_mw).max(axis=1) > 100
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return low
