"""Sizes for a merchant plant: a search, in which each candidate is planned over the whole period.

The cavern's volume changes its heat exchange, and an electrolyzer's rating its least load, so sizes do not enter
the planning model linearly. And a store that takes a day to fill is ill served by typical days. A year's plan is
quick enough to do without both simplifications.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from cosim.base.errors import InputError
from cosim.base.settings import Count, Positive, Settings
from cosim.runs.sizing import Design, Point, Sizer, SizeRange, descend, size_figures, with_settings

if TYPE_CHECKING:
    from cosim.runs.world import World
    from scenarios.merchant.settings import MerchantScenario

KEYS = {
    "cavern_m3": "plant.cavern.volume_m3",
    "store_mwh": "plant.linear.capacity_mwh",
    "tank_mwh": "plant.tank.capacity_mwh",
    "electrolyzer_mw": "plant.electrolyzer.max_mw",
}

Build = Callable[["MerchantScenario"], "World"]


class Grid(SizeRange):
    least: Positive
    """The smallest size to consider."""
    steps: Annotated[Count, Field(le=1024)] = 16
    """The range is cut into this many equal steps."""

    def size(self, step: int) -> float:
        return self.least + (self.most - self.least) * step / self.steps


class SizingSettings(Settings):
    cavern_m3: Grid | None = None
    """The cavern's volume. Default: it stays as it is."""
    store_mwh: Grid | None = None
    """In place of that, the capacity of a linear plant."""
    tank_mwh: Grid | None = None
    """The hydrogen tank. Default: it stays as it is."""
    electrolyzer_mw: Grid | None = None
    """The electrolyzer's rated power. Default: it stays as it is."""


def sizer(scenario: "MerchantScenario", build: Build) -> Sizer:
    grids: dict[str, Grid] = {name: grid for name, grid in scenario.sizing if grid}
    plant, (used, unused) = scenario.plant, ("cavern_m3", "store_mwh")[:: -1 if scenario.plans_linear else 1]
    if not grids:
        raise InputError(
            f"sizing: nothing is to be sized. Give [sizing.{used}], [sizing.tank_mwh] or [sizing.electrolyzer_mw] "
            'the keys annual_cost, least and most. A start is: extends = "huntorf-sizing"'
        )
    if unused in grids:
        raise InputError(f"sizing.{unused}: has no effect on this plant's plans. Use sizing.{used}.")
    if not plant.tank and (hydrogen := sorted(grids.keys() & {"tank_mwh", "electrolyzer_mw"})):
        raise InputError(f'sizing.{hydrogen[0]}: the plant has no hydrogen. Try plant.variant = "H120".')
    if plant.initial_fill > (scenario.controller.end_fill or 0):
        raise InputError(
            "plant.initial_fill: a larger store would start with more energy for nothing. To size it, set this "
            "to 0, or controller.end_fill to as much."
        )
    return partial(_search, scenario, grids, build)


def _search(
    scenario: "MerchantScenario",
    grids: dict[str, Grid],
    build: Build,
    progress: Callable[[float], None] | None,
) -> Design:
    import pandas as pd

    rows: list[dict[str, Any]] = []
    best: list[Design] = []

    @cache
    def tried(values: tuple[float, ...]) -> float:
        sizes = dict(zip(grids, values, strict=True))
        settings = {KEYS[name]: size for name, size in sizes.items()}
        world = build(with_settings(scenario, settings))
        outcome = world.plan()
        figures = size_figures(sizes, grids, outcome.profit, world.clock)
        outcome.figures |= figures
        rows.append(sizes | {key: value for key, value in figures.items() if key.startswith("annual")})
        if not best or figures["annual_cost"] < best[0].outcome.figures["annual_cost"]:
            best[:] = [Design(outcome, settings)]
        return float(figures["annual_cost"])

    def cost(point: Point) -> float:
        return tried(tuple(grid.size(step) for grid, step in zip(grids.values(), point, strict=True)))

    descend(cost, [grid.steps for grid in grids.values()], progress)
    outcome = best[0].outcome
    outcome.figures["candidates"] = len(rows)
    outcome.tables["candidates"] = pd.DataFrame(rows).sort_values(
        "annual_cost", kind="stable", ignore_index=True
    )
    return best[0]
