"""A valuation before any work: its scenario with the defaults of trading without foresight, and the runs it needs."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cosim.base.clock import Clock
from cosim.base.errors import InputError
from cosim.runs.loading import key_for_prices, keys_set_by_user, load_scenario, world_of
from cosim.runs.runner import Job
from cosim.scenario.inputs import Inputs
from cosim.scenario.provenance import is_within
from cosim.studies.file import StudyFile
from cosim.studies.loading import CASE, Change, Label, Study
from cosim.studies.points import Points, prepare
from cosim.valuation.cases import Comparison, compared_cases, trading_defaults
from cosim.valuation.fuel_options import KEYS, fuel_settings
from cosim.valuation.snapshots import find_snapshots, period_settings

UNBOOKED = "fees.unbooked_per_mwh"
CLOSE_GAPS = "forecast.close_gaps"


@dataclass(frozen=True)
class Valuation:
    source: str | Path
    """The scenario's name or file."""
    settings: Mapping[str, Any]
    """What lies over that in every case."""
    job: Job
    """Of the first snapshot, if there are several."""
    snapshots: Mapping[str, Clock]
    unused: dict[str, str]
    """The keys that the user set in vain, each with the condition on which it would be read."""
    allow_code: bool

    @classmethod
    def of(
        cls,
        scenario: str | Path,
        overrides: Mapping[str, Any],
        inputs: Inputs,
        allow_code: bool,
        prices: Any = None,
        fuels: Mapping[str, Any] | None = None,
    ) -> "Valuation":
        """Check the settings and read the data. `fuels` has the gas and CO2 prices by their flags."""
        given, defaults = _settings(scenario, prices, fuels or {}, overrides, inputs, allow_code)
        loaded = load_scenario(scenario, given | defaults, allow_code=allow_code)
        snapshots = find_snapshots(loaded, inputs)
        if snapshots:
            if CLOSE_GAPS not in loaded.provenance.own:
                defaults[CLOSE_GAPS] = True
            first = next(iter(period_settings(loaded, snapshots).values()))
            loaded = load_scenario(scenario, given | defaults | first, allow_code=allow_code)
        job = Job(Path(scenario).stem, loaded, inputs)
        job.world.check("run")
        unused = _set_in_vain(job, defaults)
        if UNBOOKED in defaults and given.get(UNBOOKED, defaults[UNBOOKED]) != defaults[UNBOOKED]:
            unused[UNBOOKED] = "without [finance], whose variable_cost_per_mwh takes its place"
        return cls(scenario, given | defaults, job, snapshots, unused, allow_code)

    def changed(self, changes: Mapping[str, Any]) -> "Valuation":
        """The same valuation with other values for keys that affect neither its period nor its defaults."""
        return replace(self, settings={**self.settings, **changes}, job=next(self.jobs(changes)))

    def jobs(self, changes: Mapping[str, Any]) -> Iterator[Job]:
        """A job for each snapshot, or one for the whole period, with some keys changed. No file is read again."""
        for period in self.periods.values():
            settings = {**self.settings, **changes, **period}
            scenario = load_scenario(self.source, settings, allow_code=self.allow_code)
            job = Job(self.job.name, scenario, self.job.inputs.for_another_job())
            job.world.check("run")
            yield job

    @property
    def clocks(self) -> list[Clock]:
        """One for each snapshot, or for the whole period."""
        return list(self.snapshots.values()) or [self.job.world.clock]

    @property
    def periods(self) -> dict[str, dict[str, Any]]:
        """The settings that confine a run to each snapshot, by what ends the names of that one's runs."""
        return period_settings(self.job.scenario, self.snapshots)

    @property
    def whole_period(self) -> Clock:
        return replace(self.job.world.clock, end=self.clocks[-1].end)

    @cached_property
    def comparison(self) -> Comparison:
        return compared_cases(
            self.job.scenario, self.job.world.further_markets(), self.job.world.hindrances()
        )

    @cached_property
    def points(self) -> Points:
        """Its runs. They leave `[finance]` out, so that once stored they serve any appraisal."""
        cases: dict[Label, Change] = {
            case + ending: Change(f"the case '{case}{ending}'", {**changes, **period, "finance": None})
            for case, changes in self.comparison.cases.items()
            for ending, period in self.periods.items()
        }
        of_runs = {key: value for key, value in self.settings.items() if not is_within(key, "finance")}
        name, common = self.job.name, Change("--set", of_runs, "run", self.source)
        study = Study(name, name, StudyFile(scenario=self.source), common, {CASE: cases}, Change("--set"))
        return replace(prepare(study, self.job.inputs, None, self.allow_code, None), unused=self.unused)


def _settings(
    scenario: str | Path,
    prices: Any,
    fuels: Mapping[str, Any],
    overrides: Mapping[str, Any],
    inputs: Inputs,
    allow_code: bool,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What lies over the scenario's file in every case: the user's settings, and the valuation's defaults."""
    adopted = inputs.adopt(overrides)
    if not world_of(scenario, adopted).can_be_valued:
        raise InputError(
            f"{scenario}: `cosim value` is for a plant that trades for profit on given prices, such as huntorf, "
            f"and this is not one. Use `cosim run {scenario}`."
        )
    settings = {} if prices is None else {key_for_prices(scenario, adopted): prices}
    for flag, given in fuels.items():
        settings |= fuel_settings(flag, given, overrides)
    settings = inputs.adopt(settings) | adopted
    try:
        as_given = load_scenario(scenario, settings, allow_code=allow_code)
    except InputError as error:
        text = str(error)
        for flag in (flag for flag, given in fuels.items() if given is not None):
            text = text.replace(f"--set: {KEYS[flag]}:", f"{flag}:")
        raise InputError(text) from None
    defaults = trading_defaults(as_given, keys_set_by_user(scenario, settings))
    # The appraisal subtracts this cost, so the plans allow for it and the runs do not book it.
    if as_given.finance:
        defaults[UNBOOKED] = as_given.finance.variable_cost_per_mwh
    return settings, defaults


def _set_in_vain(job: Job, defaults: Collection[str]) -> dict[str, str]:
    """The user's keys that the result's run cannot read, less those that the valuation itself reads."""
    return {
        key: condition
        for key, condition in job.unused_settings("run").items()
        if key not in defaults and key != "seed" and not is_within(key, "finance")
    }
