"""The forecasts of a run: made for set times, handed over at those times, and compared with what came."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import product
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from cosim.base import plugins
from cosim.base.arrays import Floats
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR, Clock
from cosim.base.errors import InputError, did_you_mean
from cosim.base.streams import stream
from cosim.planning.forecast_request import ForecastRequest
from cosim.results.outcome import Outcome
from cosim.scenario.inputs import Inputs
from cosim.series.ensemble import Ensemble
from cosim.series.source import Quantity
from cosim.series.timeseries import TimeSeries, common_currency
from cosim.simulation.agenda import Agenda, Process
from cosim.simulation.wiring import Message
from markets.forecasts.cautions import forecast_cautions
from markets.forecasts.knowledge import Guarded, Published, values_of
from markets.forecasts.learned.capacity import LearnedCapacity
from markets.forecasts.learned.model import Learned
from markets.forecasts.records import Forecast as Forecast
from markets.forecasts.records import Issue as Issue
from markets.forecasts.records import as_table, error_figures
from markets.forecasts.settings import SIMULATED, ForecastModelSettings, ForecastSettings
from markets.synthetic import autocorrelated

Errors = Literal["real", "simulated", "perfect"]
"""What a forecast's errors are: those of a real forecast, made up from the truth, or none."""


class Learner(Protocol):
    """A forecast model that learns from the past of one series."""

    days_at_first: int | None

    def __call__(self, request: ForecastRequest) -> Floats: ...


class ForecastSource(NamedTuple):
    """All that the forecasts of one series are made from."""

    truth: TimeSeries
    issues: list[Issue]
    model: Guarded
    archive: dict[int, TimeSeries]
    drivers: list[TimeSeries]
    never_negative: bool


class Forecasts:
    """All the forecasts of a run. They are made up front, so that a file with holes is refused at once.

    Only `learned`, which takes a while and cannot fail, waits until its forecasts are asked for.
    """

    def __init__(self, settings: ForecastSettings, clock: Clock, seed: int, inputs: Inputs) -> None:
        self.settings, self.clock, self.seed, self._inputs = settings, clock, seed, inputs
        self.simulated: list[str] = []
        """The series whose forecast errors are made up."""
        self.learned: dict[str, Learned | LearnedCapacity] = {}
        self._learners: dict[str, Learner] = {}
        """Those that markets have brought. No scenarios are drawn from them."""
        self._sources: dict[str, ForecastSource] = {}
        self._made: dict[str, list[Forecast]] = {}
        self._put: dict[str, Errors] = {}
        self._labels: dict[str, str] = {}

    @property
    def made(self) -> Mapping[str, list[Forecast]]:
        for name in self._sources:
            if name not in self._made:
                self._make(name)
        return self._made

    def add(
        self,
        name: str,
        truth: TimeSeries,
        issues: Iterable[Issue],
        quantity: Quantity,
        block_h: int = 4,
        learner: Learner | None = None,
        label: str | None = None,
    ) -> None:
        """Forecast a series. A market may bring its own `learner`, and a `label` for the series in tables.

        `block_h` is for capacity prices: the length of their blocks.
        """
        settings, key = self.settings.of(name), self._key(name)
        self._labels[name] = label or name
        model, drivers = plugins.find("forecasts", settings.model), []
        if model is Learned and learner:
            model = self._learners[name] = learner
        elif model is Learned and quantity == "capacity_price":
            model = self.learned[name] = LearnedCapacity(block_h)
        elif model is Learned:
            model = self.learned[name] = Learned()
            drivers = self._drivers(settings, key)
        if self.settings.close_gaps and (gap := truth.gap_before(self.clock.start)):
            truth, drivers = truth.closed_up(gap), [each.closed_up(gap) for each in drivers]
        archive = self._archive(name, quantity)
        common_currency(None, [*archive.values(), truth])
        # Scaling a real forecast's error makes it up, too.
        made_up = settings.model in SIMULATED or settings.scale != 1
        if made_up and not settings.is_perfect:
            self.simulated.append(f"forecast errors of {name} ({settings.model})")
        never_negative = quantity != "price" and (
            name in self.learned or (made_up and not (truth.values < 0).any())
        )
        guarded = Guarded(model, truth, may_be_undeclared=not model.__module__.startswith("markets."))
        self._sources[name] = ForecastSource(truth, list(issues), guarded, archive, drivers, never_negative)
        if name not in self.learned and name not in self._learners:
            self._make(name)

    def put(self, name: str, made: list[Forecast], errors: Errors) -> None:
        """Take forecasts that a world has made in its own way, in place of any that were added."""
        self._made[name], self._put[name] = made, errors

    def check_names(self) -> None:
        """Refuse a table in `forecast.series` that names no series. Call it once all have been added."""
        known = self._sources.keys() | self._made.keys()
        for name in self.settings.series.keys() - known:
            raise InputError(f"forecast.series.{name}: no such series here. {did_you_mean(name, known)}")

    def cautions(self) -> list[Caution]:
        """For a run on these forecasts: which of them know the future, and which had little to learn from."""
        perfect, simulated = (
            [name for name in self.made if self._errors_of(name) == errors]
            for errors in ("perfect", "simulated")
        )
        learners: dict[str, Learner] = {**self.learned, **self._learners}
        days = {name: model.days_at_first or 0 for name, model in learners.items() if name not in perfect}
        return forecast_cautions(self.settings, perfect, simulated, days, self._put)

    def _errors_of(self, name: str) -> Errors:
        settings = self.settings.of(name)
        if name in self._put:
            return self._put[name]
        if settings.is_perfect:
            return "perfect"
        return "simulated" if settings.scale != 1 or self._sources[name].model.reads_truth else "real"

    def _make(self, name: str) -> None:
        source, settings, clock = self._sources[name], self.settings.of(name), self.clock
        drivers, made = [Published(each) for each in source.drivers], []
        lasting = _lasting(source.truth, settings, stream(self.seed, "lasting errors", name))
        for issue in source.issues:
            day_after_next = clock.at(clock.local(issue.time).date() + timedelta(days=2)) if drivers else 0
            request = replace(
                self._request(name, issue),
                drivers=tuple(each.until(day_after_next) for each in drivers),
                lasting=lasting.at(issue.edges[:-1]) if lasting else None,
            )
            forecast = self._forecast(name, issue, request)
            if (reach := forecast.values.size) < issue.needed and settings.file and source.archive:
                raise InputError(
                    f"{settings.file.files[0]}: has no forecast of {clock.label(issue.edges[reach])} "
                    f"issued by {clock.label(issue.time)}, when it is needed. Add one, or shorten the period."
                )
            made.append(forecast if reach >= issue.needed else Forecast(issue, np.zeros(0), np.zeros(0)))
        self._made[name] = made

    def _request(self, name: str, issue: Issue) -> ForecastRequest:
        source, random = self._sources[name], stream(self.seed, "forecast", name, issue.time)
        return ForecastRequest(
            source.truth,
            issue.time,
            issue.known_until,
            issue.edges,
            random,
            self.settings.of(name),
            self.clock,
            source.archive,
        )

    def _forecast(self, name: str, issue: Issue, request: ForecastRequest) -> Forecast:
        """One issue's forecast with its errors, as far as both the model and the truth reach."""
        source, settings, actual = self._sources[name], self.settings.of(name), request.actual
        answer = source.model(request, issue.needed) if settings.scale else actual
        around = self._around(name, issue, answer) if isinstance(answer, Ensemble) else None
        # At scale 1, not even rounding may carry a trace of the truth.
        values = values_of(answer)
        values = values if settings.scale == 1 else actual + settings.scale * (values - actual)
        values = values.clip(min=0) if source.never_negative else values
        errors = values - actual
        reach = _reach(errors)
        return Forecast(issue, values[:reach], errors[:reach], around)

    def _around(self, name: str, issue: Issue, given: Ensemble) -> Ensemble | None:
        """An ensemble less its forecast, as far as it reaches. None if that is short of what is needed."""
        rows, count = given.rows, len(issue.edges) - 1
        model = self.settings.of(name).model
        whose = f"The forecast model {model}, asked for {name} at {self.clock.label(issue.time)},"
        if rows.shape[1] != count or given.forecast().shape != (count,):
            raise InputError(
                f"{whose} gave an Ensemble of the shape {rows.shape}. Each row, and `values`, needs {count} numbers."
            )
        if (crossing := given.crossing()) and given.levels:
            row, interval = crossing
            raise InputError(
                f"{whose} gave quantiles that cross: for {self.clock.label(issue.edges[interval])}, "
                f"that of {given.levels[row]:g} is above that of {given.levels[row + 1]:g}. Sort them."
            )
        deviations = rows - given.forecast()
        reach = _reach(deviations.sum(axis=0))
        return Ensemble.of(deviations[:, :reach], given.levels) if reach >= issue.needed else None

    def before_start(self, name: str, days: int) -> list[Forecast]:
        """What a file held on the days before the run, at the times of day of its first day's issues."""
        source, clock, made = self._sources[name], self.clock, []
        first = [each for each in source.issues if each.edges[0] == source.issues[0].edges[0]]

        def earlier(moment: int, age: int) -> int:
            return int((clock.local(moment) - timedelta(days=age)).timestamp())

        for age, issue in product(range(days, 0, -1), first if source.archive else []):
            edges = issue.edges - issue.edges[0] + earlier(issue.edges[0], age)
            past = Issue(earlier(issue.time, age), earlier(issue.known_until, age), edges, issue.needed)
            made.append(self._forecast(name, past, self._request(name, past)))
        return made

    def reads_truth(self, name: str) -> bool:
        return self._sources[name].model.reads_truth

    def is_added(self, name: str) -> bool:
        """Whether a series is forecast by the model that its settings name, and not by its world."""
        return name in self._sources and name not in self._put

    def _drivers(self, settings: ForecastModelSettings, key: str) -> list[TimeSeries]:
        """Read the series that explain a learned one. They must cover the period, but may have gaps before it."""
        drivers = []
        for position, source in enumerate(settings.learned.drivers):
            drivers.append(self._inputs.series(f"{key}.learned.drivers.{position}", source, "any"))
            drivers[-1].between(self.clock.start, self.clock.end)
        return drivers

    def errors(self, until: int, lead_step_h: float = 24) -> dict[str, Any]:
        """For each series the errors of the forecasts issued before a moment, overall and by lead time."""
        return {name: error_figures(issued, lead_step_h) for name, issued in self._used(until).items()}

    def add_to(self, outcome: Outcome, until: int, lead_step_h: float = 24) -> None:
        """Give a run's outcome the errors and the table of the forecasts that were issued before a moment."""
        outcome.figures["forecast_error"] = self.errors(until, lead_step_h)
        if self.settings.store and (used := self._used(until)):
            outcome.tables["forecasts"] = as_table(
                {self._labels.get(name, name): used[name] for name in used}
            )

    def _used(self, until: int) -> dict[str, list[Forecast]]:
        return {
            name: issued
            for name, made in self.made.items()
            if (issued := [each for each in made if each.issue.time < until and each.values.size])
        }

    def file_has(self, name: str, label: str) -> bool:
        """Whether the forecast file of a series has rows that a run stored under this label."""
        from cosim.series.forecasts import series_names

        if (source := self.settings.of(name).file) is None:
            return False
        how = f"names of forecasts {source.model_dump(exclude={'file'})}"
        return label in self._inputs.read(
            f"{self._key(name)}.file", source.files, how, lambda: series_names(source)
        )

    def _key(self, name: str) -> str:
        return f"forecast.series.{name}" if name in self.settings.series else "forecast"

    def _archive(self, name: str, quantity: Quantity) -> dict[int, TimeSeries]:
        settings, key, label = self.settings.of(name), f"{self._key(name)}.file", self._labels[name]
        if settings.model != "file" or (source := settings.file) is None:
            return {}
        from cosim.series.forecasts import load_forecasts

        how = f"forecasts of {label} {quantity} {source.model_dump(exclude={'file'})}"
        reader = partial(
            load_forecasts, source, quantity, source.issued_column, source.scenario_columns, label
        )
        archive = self._inputs.read(key, source.files, how, reader)
        if notes := [note for series in archive.values() for note in series.notes]:
            self._inputs.notes[key] = list(dict.fromkeys([*self._inputs.notes.get(key, []), *notes]))
        return archive


def _reach(values: Floats) -> int:
    """How many of the first values are numbers."""
    return int(np.argmin(np.append(np.isfinite(values), False)))


def _lasting(
    truth: TimeSeries, settings: ForecastModelSettings, random: np.random.Generator
) -> TimeSeries | None:
    """The random numbers that all forecasts of a time share. They follow one another as the model's own do."""
    if not settings.lasting_share:
        return None
    memory = settings.gaussian.autocorrelation if settings.model == "gaussian" else 0.0
    noise = autocorrelated(random, len(truth.values), memory ** (np.diff(truth.edges) / HOUR))
    return replace(truth, values=noise)


class Issued(Message):
    forecasts: dict[str, tuple[list[int], list[float]]]
    """The latest forecast of each series: its edges and its values."""


def latest_forecasts(message: Issued) -> dict[str, TimeSeries]:
    """The forecasts in a message, as series. One is empty if its model had nothing to go on."""
    return {
        name: TimeSeries(np.array(edges), np.array(values, dtype=float), name)
        for name, (edges, values) in message["forecasts"].items()
    }


class Forecaster:
    """The simulator that hands each forecast over at its time of issue, and no sooner."""

    def __init__(self, made: Mapping[str, Sequence[Forecast]]) -> None:
        self._queue = [(name, forecast) for name in made for forecast in made[name]]
        self._latest: dict[str, tuple[list[int], list[float]]] = {}
        self._agenda = Agenda(self._issue)

    def step(self, now: int) -> Issued:
        until = self._agenda.catch_up(now)
        return {"until": until, "forecasts": dict(self._latest)}

    def _issue(self) -> Process:
        for name, forecast in sorted(self._queue, key=lambda queued: queued[1].issue.time):
            yield self._agenda.at(forecast.issue.time)
            self._latest[name] = (
                forecast.issue.edges[: forecast.values.size + 1].tolist(),
                forecast.values.tolist(),
            )
