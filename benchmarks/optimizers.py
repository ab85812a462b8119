"""How much of the optimum each optimizer earns on the ideal store: the table of docs/optimizers.md.

The weeks are made as in the tests, which check a few of them.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from timing import print_table

sys.path.append(str(Path(__file__).parents[1]))
from tests.components.caes.planning.test_parts import seeded_week
from tests.components.controller.test_optimizers import plan, random_week

RIVALS = ("dp", "lp", "rule")
WITH_PARTS = {
    "4 with reserve": ("huntorf-reserve", ["Huntorf", "C+", "R", "CP+R"]),
    "4 with hydrogen": ("huntorf", ["H20", "H120", "H470", "CP+RH"]),
    "4 with both": ("huntorf-reserve", ["H20", "H120", "H470", "CP+RH"]),
}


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


if __name__ == "__main__":
    rows = [row("12 random plants and prices", random_plants)]
    rows += [row(label, partial(with_parts, *case)) for label, case in WITH_PARTS.items()]
    print_table(["Weeks", *(f"`{name}`" for name in RIVALS), "Largest gap of `milp`"], rows)
