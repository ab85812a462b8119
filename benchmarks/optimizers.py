"""How much of the optimum each optimizer earns on the ideal store, as a table for `make findings`.

The weeks are made as in the tests, which check a few of them. Run by itself, it prints the share that `dp` earns on
stores of other sizes, on real weeks if they are at hand.
"""

import sys
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from timing import prices, print_table

import cosim

sys.path.append(str(Path(__file__).parents[1]))
from tests.components.caes.planning.test_parts import seeded_week
from tests.components.controller.test_optimizers import plan, random_week

RIVALS = ("dp", "lp", "rule")
WITH_PARTS = {
    "4 with reserve": ("huntorf-reserve", ["Huntorf", "C+", "R", "CP+R"]),
    "4 with hydrogen": ("huntorf", ["H20", "H120", "H470", "CP+RH"]),
    "4 with both": ("huntorf-reserve", ["H20", "H120", "H470", "CP+RH"]),
}
SIZES = (0.1, 0.3, 1, 10, 100)
STORES = {
    "Huntorf's air": ("huntorf", "plant.linear.capacity_mwh", 1632),
    "The adiabatic plant's air": ("adiabatic", "plant.linear.capacity_mwh", 2130),
    "The air, with hydrogen": ("huntorf-hydrogen", "plant.linear.capacity_mwh", 1632),
    "The hydrogen tank": ("huntorf-hydrogen", "plant.tank.capacity_mwh", 1950),
}
MONDAYS = (date(2021, 2, 8), date(2021, 5, 17), date(2021, 8, 9))
ENDINGS = ({}, {"plant.initial_fill": 0.5, "controller.end_fill": 0.5})


def row(label: str, weeks: Callable[[str], list[dict[str, Any]]]) -> list[str]:
    """`weeks` gives the summaries of an optimizer's plans."""
    optima = weeks("milp")
    best, gap = sum(week["objective"] for week in optima), max(week["largest_gap"] for week in optima)
    shares = (sum(week["profit"] for week in weeks(name)) / best for name in RIVALS)
    return [label, *(f"{100 * share:.1f} %" for share in (*shares, gap))]


def random_plants(optimizer: str) -> list[dict[str, Any]]:
    return [plan(*random_week(seed), optimizer, mip_gap=1e-9).summary for seed in range(12)]


def with_parts(scenario: str, variants: list[str], optimizer: str) -> list[dict[str, Any]]:
    return [seeded_week(seed, scenario, variant, optimizer) for seed, variant in enumerate(variants)]


def optimum():
    yield "Weeks", *(f"`{name}`" for name in RIVALS), "Largest gap of `milp`"
    yield row("12 random plants and prices", random_plants)
    for label, case in WITH_PARTS.items():
        yield row(label, partial(with_parts, *case))


def by_size(label: str, scenario: str, key: str, usual_mwh: float) -> list[str]:
    """`dp` as a share of `milp` for each size, over weeks that begin empty and weeks that begin and end half full."""
    cells = []
    for size in SIZES:
        totals = dict.fromkeys(("dp", "milp"), 0.0)
        for optimizer, monday, ending in product(totals, MONDAYS, ENDINGS):
            week = {"time.start": monday, "time.end": monday + timedelta(days=7), "plant.model": "linear"}
            solver = {"controller.optimizer": optimizer} | (
                {"controller.mip_gap": 1e-3} if optimizer == "milp" else {}
            )
            overrides = week | solver | ending | {key: size * usual_mwh}
            totals[optimizer] += cosim.plan(scenario, prices=prices(2021), overrides=overrides).profit
        cells.append(f"{100 * totals['dp'] / totals['milp']:.1f} %" if totals["milp"] > 1 else "idle")
    return [label, *cells]


if __name__ == "__main__":
    print_table(
        ["Store", *(f"{size:g} times" for size in SIZES)],
        [by_size(label, *each) for label, each in STORES.items()],
    )
