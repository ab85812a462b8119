"""Sizing: what it chooses, how long it takes, and what the design then costs.

python benchmarks/sizing.py [replay] [plant] [days]
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import prices, print_table

import cosim


def replay() -> Iterator[list[str]]:
    """The multi-energy designs, played out for the bundled week."""
    for formulation in ("flexible", "same"):
        with tempfile.TemporaryDirectory() as folder:
            overrides, began = {"controller.formulation": formulation, "engine": "simpy"}, time.process_time()
            design = cosim.size("multi-energy", overrides=overrides, out=folder).summary
            sized = time.process_time()
            run = cosim.run(Path(folder, "scenario.toml")).summary
        yield [
            formulation,
            *(
                f"{cost:,.0f}"
                for cost in (design["annual_cost"], run["planned_annual_cost"], run["annual_cost"])
            ),
            " / ".join(
                f"{each['reserve']['up_mwh'] + each['reserve']['down_mwh']:.1f}" for each in (design, run)
            ),
            *(f"{run[key]:.1f}" for key in ("undelivered_reserve_mwh", "unmet_heat_mwh", "vented_heat_mwh")),
            f"{sized - began:.0f} / {time.process_time() - sized:.0f}",
        ]


def plant() -> Iterator[list[str]]:
    began = time.process_time()
    summary = cosim.size("huntorf-sizing", prices=prices()).summary
    figures = (
        *summary["sizes"].values(),
        -summary["annual_cost"],
        summary["candidates"],
        time.process_time() - began,
    )
    yield [f"{figure:,.0f}" for figure in figures]


def days() -> Iterator[list[str]]:
    """The flexible formulation on a year of prices."""
    for count in (1, 4, 8):
        began = time.process_time()
        summary = cosim.size(
            "multi-energy", prices=prices(), overrides={"sizing.typical_days": count}
        ).summary
        figures = (
            summary["sizes"]["store_mwh"],
            summary["saving_percent"],
            summary["typical_day_rmse"]["day_ahead"],
            100 * summary["largest_gap"],
        )
        yield [str(count), *(f"{figure:.2f}" for figure in figures), f"{time.process_time() - began:.0f}"]


TABLES = {
    replay: "Formulation, Sized for, Daily plans, Settled, Called MWh expected / real, Not delivered, "
    "Heat unmet, Vented, CPU s to size / run",
    plant: "Cavern m3, Tank MWh, Electrolyzer MW, Annual profit after their cost, Plans, CPU s",
    days: "Typical days, Store MWh, Saving %, Price RMSE, Gap %, CPU s",
}

if __name__ == "__main__":
    for rows, header in TABLES.items():
        if rows.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print_table(header.split(", "), rows())
