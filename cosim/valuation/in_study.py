"""Valuations, and sizings by NPV, as the points of a study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cosim.base.errors import InputError, RunError
from cosim.runs.runner import Job
from cosim.scenario.inputs import Inputs
from cosim.studies.driver import Workers
from cosim.studies.file import StudyCommand
from cosim.studies.folder import WholeRuns
from cosim.studies.points import Composite, Point, ScenarioSource
from cosim.studies.worker import Record, failure, weeks
from cosim.valuation import sizing
from cosim.valuation.cases import RESULT
from cosim.valuation.designs import Designs
from cosim.valuation.gathering import gather
from cosim.valuation.preparing import Valuation


def compose(
    command: StudyCommand, source: ScenarioSource, inputs: Inputs, *, workers: Workers, allow_code: bool
) -> Composite | None:
    """Prepare a point that is more than one run."""
    if command == "value":
        return ValuedPoint(Valuation.of(*source, inputs, allow_code))
    if command == "size" and (designs := Designs.of(*source, inputs, allow_code)):
        return SizedPoint(designs, workers)
    return None


@dataclass(frozen=True)
class ValuedPoint:
    """A valuation as one point. The study does its runs, and shares those that other points need too."""

    valuation: Valuation

    @property
    def job(self) -> Job:
        return self.valuation.job

    @property
    def end(self) -> int:
        return self.valuation.whole_period.end

    @property
    def unused(self) -> dict[str, str]:
        return self.valuation.unused

    @property
    def parts(self) -> Sequence[Point]:
        return self.valuation.points.all

    def record(self, folder: WholeRuns, seed: int) -> Record:
        result = gather(self.valuation, folder, seed)
        run = result.runs.get(RESULT)
        of_weeks = (
            weeks(run.timeseries["time_utc"], run.timeseries["cash"], run.summary["zone"]) if run else {}
        )
        return Record(result.summary | of_weeks, result.scenario)


@dataclass(frozen=True)
class SizedPoint:
    """A sizing as one point. Its runs are not known beforehand, so it has no `parts` and does them itself."""

    designs: Designs
    workers: Workers
    parts: Sequence[Point] = ()

    @property
    def job(self) -> Job:
        return self.designs.given.job

    @property
    def end(self) -> int:
        return self.designs.given.whole_period.end

    @property
    def unused(self) -> dict[str, str]:
        return self.designs.unused

    def record(self, folder: WholeRuns, seed: int) -> Record:
        designs = replace(self.designs, given=self.designs.given.changed({"seed": seed}))
        try:
            summary = sizing.conduct(designs, None, self.workers).summary
        except (InputError, RunError) as error:
            return failure(str(error))
        return Record(summary | {"name": self.job.name}, self.job.scenario_toml(designs.given.whole_period))
