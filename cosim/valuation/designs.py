"""The grid of term sheets that `[sizing]` spans, and what each design earns in a plan that knows all prices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from cosim.base.arrays import tidy
from cosim.base.errors import InputError, RunError
from cosim.results.cash_flow import Life, Operation
from cosim.results.run import Result
from cosim.runs.loading import load_scenario
from cosim.runs.runner import Job
from cosim.runs.sizing import Point, SheetSizing, Steps
from cosim.scenario.beliefs import refuse_sizing
from cosim.scenario.finance import Finance
from cosim.scenario.inputs import Inputs
from cosim.scenario.provenance import is_within
from cosim.scenario.sheet import SAME_SIZE, Sheet
from cosim.valuation.appraisal import appraise
from cosim.valuation.operation import life_of
from cosim.valuation.preparing import Valuation

AS_PLANNED = Operation(1.0, 1.0, 1.0)


class Planned(NamedTuple):
    """A design's costs, and its years as planned."""

    finance: Finance
    sheet: Sheet
    life: Life

    def shares_kept(self, valued: Life) -> Operation:
        """What each figure of the mean year comes to in a valuation, as a share of its plan."""
        means = (
            [sum(each) / len(each) for each in zip(*life.values(), strict=True)]
            for life in (valued, self.life)
        )
        pairs = zip(*means, strict=True)
        return Operation(*(max(real / planned, 0.0) if planned > 0 else 1.0 for real, planned in pairs))

    def npv(self, kept: Operation = AS_PLANNED) -> float:
        """The design's NPV, if each figure of a year comes to this share of its plan."""
        life = {
            age: Operation(*map(math.prod, zip(year, kept, strict=True))) for age, year in self.life.items()
        }
        return float(appraise(self.finance, life, self.sheet["discharge_mw"])["npv"])


@dataclass(frozen=True)
class Designs:
    """The plants that a sizing may choose from. Each is a point of the grid, given by its step in every range."""

    given: Valuation
    """Of the scenario as it stands."""
    sizing: SheetSizing

    @classmethod
    def of(
        cls,
        scenario: str | Path,
        overrides: Mapping[str, Any],
        inputs: Inputs,
        allow_code: bool,
        prices: Any = None,
    ) -> "Designs | None":
        """Read a scenario's `[sizing]`. None if it varies no term sheet; InputError if its designs do not compare."""
        loaded = load_scenario(
            scenario, inputs.adopt(overrides), prices=inputs.adopt(prices), allow_code=allow_code
        )
        if not (isinstance(sizing := getattr(loaded, "sizing", None), SheetSizing) and sizing.sheet_ranges):
            return None
        refuse_sizing(loaded)
        if not loaded.finance or loaded.finance.investment is not None:
            raise InputError(
                f"{scenario}: sizing.{next(iter(sizing.sheet_ranges))}: needs costs that follow the size. Give "
                "finance.investment_per_kw and investment_per_kwh, and leave out the total finance.investment."
            )
        designs = cls(Valuation.of(scenario, overrides, inputs, allow_code, prices), sizing)
        designs._check()
        return designs

    @property
    def ranges(self) -> dict[str, Steps]:
        return self.sizing.sheet_ranges

    @property
    def steps(self) -> list[int]:
        """The last step of each range."""
        return [each.steps if each.least < each.most else 0 for each in self.ranges.values()]

    @property
    def count(self) -> int:
        return math.prod(last + 1 for last in self.steps)

    @property
    def middle(self) -> Point:
        return tuple(count // 2 for count in self.steps)

    @property
    def unused(self) -> dict[str, str]:
        """The keys that the user set in vain."""
        for_sizes = self.given.job.unused_settings("size")
        return {
            key: why
            for key, why in self.given.unused.items()
            if key in for_sizes or not is_within(key, "sizing")
        }

    def sizes(self, point: Point) -> dict[str, float]:
        pairs = zip(self.ranges.items(), point, strict=True)
        return {name: tidy(each.size(step)) for (name, each), step in pairs}

    def valuation(self, point: Point) -> Valuation:
        """The valuation of one design, not yet begun."""
        return replace(self.given.changed(self._sheet_settings(point)), unused=self.unused)

    def jobs(self, point: Point) -> list[Job]:
        """What is needed to plan a design: a job for each snapshot. Raises InputError if it cannot be built."""
        return list(self.given.jobs(self._sheet_settings(point) | {"grid.compare": False}))

    def planned(self, jobs: Sequence[Job]) -> Planned:
        """Plan the design that has these jobs."""
        scenario = jobs[0].scenario
        assert scenario.finance
        sheet = jobs[0].world.sheet(scenario)
        finance = scenario.finance.for_sheet(sheet)
        return Planned(finance, sheet, life_of(finance, list(map(plan_of, jobs)), self.given.clocks))

    def _sheet_settings(self, point: Point) -> dict[str, Any]:
        return {f"plant.sheet.{name}": size for name, size in self.sizes(point).items()}

    def _check(self) -> None:
        """Refuse ranges whose middle cannot be built, or in which one of the user's keys fixes what is varied."""
        for point in (self.middle, tuple(self.steps), (0,) * len(self.steps)):
            try:
                job = self.jobs(point)[0]
            except InputError as error:
                if point == self.middle:
                    cause = str(error).removeprefix("--set: ")
                    raise InputError(
                        f"{self.given.source}: sizing: the middle of its ranges: {cause}"
                    ) from None
                continue
            sheet: Mapping[str, Any] = job.world.sheet(job.scenario)
            for name, size in self.sizes(point).items():
                if not math.isclose(sheet[name], size, rel_tol=SAME_SIZE):
                    raise InputError(
                        f"{self.given.source}: sizing.{name}: cannot be varied. {sheet['missed'][0]}"
                    )


def plan_of(job: Job) -> Result:
    """One plan for the job's whole period. Raises RunError if there is none."""
    work = job.work("plan")
    if isinstance(work.failure, KeyboardInterrupt):
        raise work.failure
    if work.failure:
        raise RunError(f"The plan of a design failed: {work.summary['error']}") from work.failure
    return job.result(work)
