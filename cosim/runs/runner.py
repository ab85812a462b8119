"""One run, plan or sizing, from validated settings to a result."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from cosim.base import plugins
from cosim.base.cautions import Caution
from cosim.base.clock import Clock, stamp
from cosim.base.errors import InputError, RunError
from cosim.base.garbage import rare_collections
from cosim.base.progress import Progress
from cosim.external.checks import check
from cosim.external.coupling import Coupling
from cosim.external.named_files import note_named_files
from cosim.external.recorded import add_recorded
from cosim.planning.uncertainty import in_sample
from cosim.results.cautions import KNOWS_ALL, all_cautions, as_entries
from cosim.results.outcome import BALANCE_LIMIT, Outcome
from cosim.results.run import Result
from cosim.runs import users_code
from cosim.runs.connection import limit_cautions
from cosim.runs.loading import load_scenario
from cosim.runs.market_zone import zone_cautions
from cosim.runs.salvage import salvaged
from cosim.runs.sizing import with_settings
from cosim.runs.world import World
from cosim.scenario import beliefs, toml_files
from cosim.scenario.grid_table import GridSettings
from cosim.scenario.inputs import Inputs
from cosim.scenario.kept_inputs import changed_cautions
from cosim.scenario.money import conversion, currency_cautions, rate_cautions
from cosim.scenario.provenance import conditions_of, unused_cautions
from cosim.scenario.schema import FORMAT_VERSION, Scenario
from cosim.simulation import engines
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import RECORDER, Wiring

Command = Literal["run", "plan", "size"]


@dataclass(frozen=True)
class Work:
    """What a job's work gave, even if it stopped early."""

    outcome: Outcome
    summary: dict[str, Any]
    failure: BaseException | None


@dataclass
class Job:
    """A scenario whose data have been read and checked. Nothing has been simulated or written."""

    name: str
    scenario: Scenario
    inputs: Inputs

    def __post_init__(self) -> None:
        self.world: World = plugins.find("worlds", self.scenario.world)(self.scenario, self.inputs)
        users_code.note_own_code(self.scenario, self.inputs)
        if self.scenario.external:
            check(self.name, self.scenario.external, self.world.wire())
            note_named_files(self.scenario.external, self.inputs)

    @classmethod
    def of(
        cls, scenario: str | Path, overrides: Mapping[str, Any], prices: Any = None, allow_code: bool = False
    ) -> "Job":
        inputs = Inputs()
        settings = load_scenario(
            scenario, inputs.adopt(overrides), prices=inputs.adopt(prices), allow_code=allow_code
        )
        return cls(Path(scenario).stem, settings, inputs)

    def heading(self, command: Command) -> dict[str, Any]:
        """The part of the summary that is known before any work."""
        clock, coupled = self.world.clock, self.scenario.external if command == "run" else []
        return {
            "format_version": FORMAT_VERSION,
            "status": "complete",
            "name": self.name,
            "description": self.scenario.description,
            "command": command,
            "world": self.scenario.world,
            "engine": self.scenario.engine,
            "seed": self.scenario.seed,
            "start_utc": stamp(clock.start),
            "end_utc": stamp(clock.end),
            "zone": clock.zone,
            "step_min": clock.step_s / 60,
            "currency": self.world.currency,
            **conversion(self.scenario, self.world.currency),
            **beliefs.belief_figures(self.scenario),
            "synthetic_inputs": [
                *self.world.synthetic,
                *(name for each in coupled for name in each.synthetic),
            ],
        }

    def cautions(self, command: Command) -> list[Caution]:
        """Those that follow from the settings and the data."""
        world, scenario = self.world, self.scenario
        named = scenario.currency or any(series.currency for series in world.used)
        has_prices = any(key in self.inputs.hashes for key in (world.prices_key, *world.other_prices_keys))
        recorded, stand_ins = scenario.recorded_inputs or {}, scenario.provenance.stand_ins
        return [
            *changed_cautions(recorded, self.inputs.file_hashes, stand_ins),
            *unused_cautions(self.unused_settings(command)),
            *([KNOWS_ALL] if command != "run" else []),
            *beliefs.belief_cautions(scenario, command, has_bench=bool(world.bench)),
            *world.cautions(command),
            *users_code.unstored_cautions(scenario),
            *(zone_cautions(world.used[0], scenario.time) if has_prices else []),
            *currency_cautions(scenario, world.currency, has_prices and not named),
            *rate_cautions(scenario, world.currency),
        ]

    def unused_settings(self, command: Command) -> dict[str, str]:
        """The keys that the user set and that this command cannot read, each with the condition on which it could."""
        scenario, provenance = self.scenario, self.scenario.provenance
        dormant = scenario.dormant() | beliefs.dormant_beliefs(scenario)
        if scenario.inherited and not (
            scenario.inherited.figures or self.world.synthetic or self._reads_quotes
        ):
            dormant["exchange_rate"] = "for inherited costs, and this scenario has none: extend a bundled one"
        overridden = [key for key in provenance.changed if key in provenance.overridden]
        return conditions_of(provenance.changed, dormant) | conditions_of(
            overridden, scenario.dormant_in(command)
        )

    @property
    def _reads_quotes(self) -> bool:
        return any(key.startswith("fuel.") for key in self.inputs.hashes)

    def scenario_toml(self, period: Clock | None = None) -> str:
        """The scenario with every setting written out, its period and currency too."""
        known = {
            "time": self.scenario.time.with_ends(period or self.world.clock),
            "currency": self.world.currency,
        }
        recorded = {"recorded_inputs": self.inputs.file_hashes or None}
        return toml_files.in_full(self.scenario.resolved().model_copy(update=known | recorded))

    @rare_collections()
    def work(self, command: Command, progress: Progress | None = None) -> Work:
        """Run, plan or size. A failure on the way is returned, not raised."""
        began = time.perf_counter()
        record = Recorder(self.world.clock, progress)
        coupling = Coupling(self.scenario, self.inputs)
        failure: BaseException | None = None
        outcome = None
        try:
            if command == "plan":
                outcome = self._believed_world().plan()
            elif command == "size":
                design = self.world.size()(progress)
                outcome, sized = design.outcome, with_settings(self.scenario, design.settings)
                self.scenario = self.world.after_change(self.scenario, sized)
            else:
                self._simulate(record, coupling)
        except (Exception, KeyboardInterrupt) as error:
            failure = error
        coupled = coupling if command == "run" else None
        return self.concluded(
            command, lambda: outcome or self.settled(record, coupled), record, failure, began, progress
        )

    def _believed_world(self) -> World:
        """The world in which `cosim plan` works. Nothing is played out, so its plant is the believed one."""
        if not beliefs.differences(self.scenario):
            return self.world
        return type(self.world)(beliefs.as_believed(self.scenario), self.inputs)

    def settled(self, record: Recorder, coupling: Coupling | None = None) -> Outcome:
        outcome = self.world.settle(record)
        outcome.figures |= in_sample(record.events)
        if coupling and self.scenario.external:
            add_recorded(outcome, record, self.scenario.external, coupling.guests)
        return outcome

    def concluded(
        self,
        command: Command,
        settle: Callable[[], Outcome],
        record: Recorder,
        failure: BaseException | None,
        began: float,
        progress: Progress | None = None,
    ) -> Work:
        """The outcome that `settle` gives, with its summary. `began` is a `perf_counter`.

        One whose balances do not close has failed. So has a run that cannot be summed up, whose record is kept.
        """
        try:
            outcome = settle()
            found = self._with_limits(command, outcome, record, failure or _unbalanced(outcome), progress)
            return Work(outcome, self._summary(command, outcome, record, found, began), found)
        except Exception as error:
            if command != "run":
                raise
            if not isinstance(failure, KeyboardInterrupt | InputError):
                text = (
                    f"The run could not be summed up: {describe(error)}. The table `messages` has its record."
                )
                failure = RunError(f"{describe(failure)} {text}" if failure else text)
                failure.__cause__ = error
            outcome = salvaged(record)
            return Work(outcome, self._summary(command, outcome, record, failure, began), failure)

    def _with_limits(
        self,
        command: Command,
        outcome: Outcome,
        record: Recorder,
        failure: BaseException | None,
        progress: Progress | None,
    ) -> BaseException | None:
        """Add the figures of any grid limits. Returns the failure, which may now be an interruption."""
        if connection := self.world.connection:
            connection.add_figures(outcome, record if command == "run" else None)
            if "grid" in outcome.figures:
                try:
                    outcome.figures["grid"] |= self._cost_of_limits(command, outcome, failure, progress)
                except KeyboardInterrupt as error:
                    failure, outcome.figures["grid"]["not_compared"] = error, "it was interrupted."
                outcome.cautions += limit_cautions(
                    outcome.figures["grid"], outcome.timeseries["power_mw"], self.world.clock
                )
        return failure

    def _summary(
        self,
        command: Command,
        outcome: Outcome,
        record: Recorder,
        failure: BaseException | None,
        began: float,
    ) -> dict[str, Any]:
        summary = self.heading(command) | outcome.summary()
        if failure:
            summary |= {"status": "failed", "error": describe(failure), "reached_utc": stamp(record.reached)}
        summary |= {
            "filled_gaps": sum(len(each.filled) for each in self.world.used if each.filled is not None),
            "estimated_parameters": self.scenario.estimated(),
            "inputs": self.inputs.hashes,
            "input_notes": self.inputs.notes,
            "tables": [*outcome.tables, *self.inputs.given],
            "versions": users_code.versions(self.scenario, self.inputs),
            "runtime_s": round(time.perf_counter() - began, 3),
        }
        # A plant is not idle for having been stopped early.
        own = self.cautions(command) + [
            each for each in outcome.cautions if not (failure and each.kind == "idle_plant")
        ]
        summary["cautions"] = as_entries(all_cautions(summary, own))
        return dict(_json_safe(summary))

    def _cost_of_limits(
        self, command: Command, outcome: Outcome, failure: BaseException | None, progress: Progress | None
    ) -> dict[str, Any]:
        """What grid limits cost, by doing the same work without them and without the simulators that set them."""
        assert self.world.connection
        obstacles = {
            "the run failed.": failure,
            "grid.compare is false.": not self.world.connection.settings.compare,
            "the sizes are chosen for these limits.": command == "size",
            **self.world.obstacles_to_comparing(outcome),
            "an external simulator replaces one of the world's.": command == "run"
            and any(each.replaces for each in self.scenario.external),
            "an external simulator adds power, hydrogen or cash.": command == "run"
            and any(each.sets_more_than_limits for each in self.scenario.external),
        }
        if reason := next((text for text, applies in obstacles.items() if applies), None):
            return {"not_compared": reason}
        unlimited = self.scenario.model_copy(update={"grid": GridSettings(), "external": []})
        work = Job(self.name, unlimited, self.inputs.for_another_job()).work(command, progress)
        if isinstance(work.failure, KeyboardInterrupt):
            raise work.failure
        if work.failure:
            return {"not_compared": f"without them it failed. {describe(work.failure)}"}
        return {"profit_without_limits": work.outcome.profit, "cost": work.outcome.profit - outcome.profit}

    def result(self, work: Work) -> Result:
        """The outcome as tables, with the series that a program passed in."""
        outcome = work.outcome
        ledger = pd.DataFrame(outcome.cash, columns=["time_utc", "account", "quantity", "price"])
        ledger = ledger.astype({"quantity": float, "price": float})  # An idle plant's has no row to tell by.
        ledger["amount"] = ledger["quantity"] * ledger["price"]
        events = pd.DataFrame(outcome.events or {"time_utc": [], "source": [], "kind": []})
        first = "power_mw", "scheduled_mw", "day_ahead_price", "real_time_price"
        leading = {name: outcome.timeseries[name] for name in first if name in outcome.timeseries}
        timeseries = pd.DataFrame({"time_utc": outcome.times, **leading, **outcome.timeseries})
        tables = {name: _dated(table) for name, table in outcome.tables.items()} | self.inputs.given_tables()
        return Result(
            work.summary,
            _dated(timeseries),
            _dated(events),
            _dated(ledger),
            self.scenario_toml(),
            tables,
            inputs=dict(self.inputs.copies),
        )

    @contextmanager
    def wired(self, record: Recorder, coupling: Coupling, wiring: Wiring | None = None) -> Iterator[Wiring]:
        """These or the world's simulators, with the recorder and any external ones, which run until the block ends."""
        wiring = wiring or self.world.wire()
        record.own_accounts = coupling.own_accounts
        with coupling.running(wiring):
            for name, part in coupling.parts.items():
                record.initial[name], record.declared[name] = part.initial(), part.types
            wiring.add(RECORDER, record, **{name: name for name in wiring.simulators})
            yield wiring

    def _simulate(self, record: Recorder, coupling: Coupling) -> None:
        with self.wired(record, coupling) as wiring:
            engines.simulate(wiring, self.scenario.engine)
        if record.reached < wiring.clock.end:
            raise RunError(f"The simulation stopped at {wiring.clock.label(record.reached)}, before its end.")


def describe(failure: BaseException) -> str:
    if isinstance(failure, KeyboardInterrupt):
        return "Interrupted."
    return str(failure) if isinstance(failure, RunError) else repr(failure)


def _unbalanced(outcome: Outcome) -> RunError | None:
    if outcome.faults:
        return RunError(" ".join(outcome.faults))
    for name, error in outcome.balance.items():
        if not error <= BALANCE_LIMIT:
            return RunError(f"The {name} balance is off by {error:.2g} of its turnover.")
    return None


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its `_utc` columns as timestamps, in order of time."""
    for name in table.columns:
        if name.endswith("_utc"):
            # Without the empty cells: for those, pandas 2 rounds uninitialised memory, which can overflow.
            times = pd.to_datetime(table[name].dropna(), unit="s", utc=True)
            table[name] = times.astype("datetime64[ns, UTC]").reindex(table.index)
    order = [name for name in ("issued_utc", "time_utc") if name in table]
    return table.sort_values(order, kind="stable", ignore_index=True) if "time_utc" in table else table


def _json_safe(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _json_safe(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_json_safe(each) for each in value]
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
