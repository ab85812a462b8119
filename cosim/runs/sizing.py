"""What every world's sizing shares: the range of a size, the design that comes out, and a search over sizes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, Field, model_validator

from cosim.base.clock import DAY, Clock
from cosim.base.dormancy import BY_SIZE, Needs
from cosim.base.progress import Progress
from cosim.base.settings import Count, Money, NonNegative, Positive, Settings
from cosim.base.years import years_in
from cosim.results.outcome import Outcome
from cosim.scenario.schema import Scenario

AnySettings = TypeVar("AnySettings", bound=BaseModel)
AnyScenario = TypeVar("AnyScenario", bound=Scenario)
Point = tuple[int, ...]


class Range(Settings):
    least: Annotated[NonNegative, BY_SIZE] = 0
    """The smallest size to consider."""
    most: Annotated[NonNegative, BY_SIZE]
    """The largest."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.most < self.least:
            raise ValueError(f"most ({self.most:g}) is below least ({self.least:g})")
        return self

    def binds(self, size: float) -> bool:
        """Whether a size lies on a limit that the user could move."""
        near = 1e-6 * self.most
        return self.least < self.most and (size > self.most - near or 0 < self.least > size - near)


class SizeRange(Range):
    annual_cost: Money
    """For each unit of the size and each year: the investment's annuity and the fixed costs."""


class Steps(Range):
    least: Positive
    """The smallest size to consider."""
    steps: Annotated[Count, Field(le=1024)] = 10
    """The range is cut into this many equal steps."""

    def size(self, step: int) -> float:
        return self.least + (self.most - self.least) * step / self.steps


class SheetSizing(Settings):
    """The part of `[sizing]` that varies a term sheet, for the best NPV at the costs of `[finance]`."""

    discharge_mw: Steps | None = None
    """The discharging power, chosen for the best NPV. Default: it stays as it is."""
    charge_mw: Steps | None = None
    """The charging power, likewise."""
    duration_h: Steps | None = None
    """The duration, likewise."""
    finalists: Annotated[
        Count,
        Field(le=50),
        Needs("with sizing.discharge_mw, charge_mw or duration_h", lambda table: table.sheet_ranges),
    ] = 3
    """So many of the most promising of those designs are valued without foresight."""

    @property
    def sheet_ranges(self) -> dict[str, Steps]:
        return {
            name: each
            for name in ("discharge_mw", "charge_mw", "duration_h")
            if (each := getattr(self, name))
        }


@dataclass(frozen=True)
class Design:
    outcome: Outcome
    """The operation that is planned with the chosen sizes."""
    settings: dict[str, float]
    """The scenario keys that were chosen, with their values."""


Sizer = Callable[[Progress | None], Design]
"""Does the work of sizing. It may tell its argument the share that is done."""


def year_s(clock: Clock) -> float:
    """The length of the year that a period is scaled to: the mean of its own years, or 365 days if it has none."""
    years = years_in(clock)
    return (clock.end - clock.start) / years if years >= 1 else 365 * DAY


def annual_figures(profit: float, investment: float, clock: Clock) -> dict[str, float]:
    """A period's operating profit, scaled to a year, against a year's cost of the sizes."""
    operation = -profit * year_s(clock) / (clock.end - clock.start)
    return {
        "annual_operating_cost": operation,
        "annual_investment": investment,
        "annual_cost": operation + investment,
    }


def size_figures(
    sizes: Mapping[str, float], ranges: Mapping[str, SizeRange], profit: float, clock: Clock
) -> dict[str, Any]:
    """The summary's figures of a sizing: the sizes, those at a limit, and the annual costs."""
    investment = sum(size * ranges[name].annual_cost for name, size in sizes.items())
    at_limit = [name for name, size in sizes.items() if ranges[name].binds(size)]
    return {"sizes": dict(sizes), "sizes_at_limit": at_limit, **annual_figures(profit, investment, clock)}


def with_settings(scenario: AnyScenario, settings: Mapping[str, float]) -> AnyScenario:
    """The scenario with these dotted keys changed, and noted as chosen."""
    sources = scenario.sources | dict.fromkeys(settings, "chosen: by cosim size")
    for key, value in settings.items():
        scenario = _replaced(scenario, key.split("."), value)
    return scenario.model_copy(update={"sources": sources})


def _replaced(table: AnySettings, key: Sequence[str], value: float) -> AnySettings:
    name, *inner = key
    return table.model_copy(update={name: _replaced(getattr(table, name), inner, value) if inner else value})


def descend(
    cost: Callable[[Point], float],
    steps: Sequence[int],
    progress: Progress | None = None,
    start: Point | None = None,
) -> Point:
    """A local minimum of `cost` on a grid that is counted from 0 to `steps` on each axis.

    A compass search: from `start` or the middle, it moves while that pays, and then halves its stride. Sizes that
    are of use only together, like a tank and its electrolyzer, would stall it, so it ends by moving pairs too.
    `cost` is asked for the same point more than once.
    """
    axes = range(len(steps))
    singles = [{axis: sign} for axis in axes for sign in (1, -1)]
    pairs = [dict.fromkeys(pair, sign) for pair in combinations(axes, 2) for sign in (1, -1)]
    strides = [2**power for power in reversed(range(max(1, (max(steps) // 4).bit_length())))]
    best = start or tuple(count // 2 for count in steps)
    for done, stride in enumerate(strides):
        moves = singles + pairs * (stride == 1)
        while True:
            around = (
                tuple(min(max(best[axis] + stride * move.get(axis, 0), 0), steps[axis]) for axis in axes)
                for move in moves
            )
            for position, point in enumerate(around):
                if cost(point) < cost(best):
                    best = point
                    moves.insert(0, moves.pop(position))  # What has just paid is tried first.
                    break
            else:
                break
        if progress:
            progress((done + 1) / len(strides))
    return best
