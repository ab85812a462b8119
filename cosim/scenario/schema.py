"""The settings that every world shares. A world adds its own tables in a subclass."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator

from cosim.base.arrays import Ints
from cosim.base.clock import DAY, HOUR, MINUTE, Clock, moment_of
from cosim.base.dormancy import (
    BY_A_RUN,
    BY_SIZE,
    BY_VALUE,
    UNLESS_SIZED,
    Answers,
    Dormant,
    Needs,
    dormant_keys,
    keys_that_need,
)
from cosim.base.errors import InputError
from cosim.base.settings import Positive, Settings, Zone
from cosim.base.spellings import date_advice
from cosim.scenario.external_table import External
from cosim.scenario.finance import Finance
from cosim.scenario.lineage import FROM_SHEET
from cosim.scenario.provenance import Provenance, is_within

FORMAT_VERSION = 1
"""Of scenario files and of everything that a run stores."""

LONGEST_RUN_YEARS = 50
CHANCE = Needs("where chance has a part, as in synthetic prices, forecast errors or block bids")
_OURS = re.compile(r"-m cosim\.external(?!.*--class)|^cosim\.external\.host:Host$")
"""The command and the class that run one of our own simulators unchanged."""


def _date_or_time(value: Any) -> date:
    if isinstance(value, str):
        with suppress(ValueError):
            value = date.fromisoformat(value) if len(value) <= 10 else datetime.fromisoformat(value)
    if not isinstance(value, date):
        raise ValueError(date_advice(value))
    if not 1971 <= value.year <= 2200:
        raise ValueError("should lie between 1971 and 2200")
    return value


When = Annotated[datetime | date, BeforeValidator(_date_or_time)]


class Period(Settings):
    start: When | None = Field(default=None, examples=[date(2019, 1, 1)])
    """First market day (or a time on it). Default: where the prices begin."""
    end: When | None = Field(default=None, examples=[date(2020, 1, 1)])
    """The day after the last. Default: where the prices end."""
    zone: Zone = "Europe/Berlin"
    """The market's time zone, which sets days and gate closures. With `markets.rules`, the default is theirs."""
    step_min: Literal[1, 5, 10, 15, 30, 60] | None = Field(default=None, examples=[15])
    """A finer step for the plant and the results. Default: that of the finest market."""

    def clock(self, start: int, end: int, *edges: Ints) -> Clock:
        """A clock whose regular steps, of an hour at most, meet all these edges."""
        steps = np.concatenate(
            [[end - start, (self.step_min or 60) * MINUTE], *(each - start for each in edges)]
        )
        step_s = int(np.gcd.reduce(steps))
        if step_s < MINUTE:
            raise InputError(
                f"time: the period and the data share no step longer than {step_s} s. "
                "Let time.start and time.end fall on whole intervals of the data."
            )
        return Clock(start, end, step_s, self.zone)

    def span(self, default: tuple[int, int]) -> tuple[int, int]:
        start = default[0] if self.start is None else moment_of(self.start, self.zone)
        end = default[1] if self.end is None else moment_of(self.end, self.zone)
        label = Clock(start, end, HOUR, self.zone).label
        if end <= start:
            raise InputError(
                f"time.end ({label(end)}) must come after time.start ({label(start)}). Where one is "
                f"not set, it is taken from the data, which cover {label(default[0])} to {label(default[1])}."
            )
        if end - start > LONGEST_RUN_YEARS * 366 * DAY:
            raise InputError(f"time: a run can last at most {LONGEST_RUN_YEARS} years.")
        return start, end

    def span_within(self, files: Sequence[tuple[int, int]], first_day: date, days: int) -> tuple[int, int]:
        """Start and end. The default is what all `files` cover or, with no file, `days` from `first_day`."""
        if files:
            return self.span((max(first for first, _ in files), min(last for _, last in files)))
        length = timedelta(days=days)
        first = self.start or (self.end - length if self.end else first_day)
        return self.span((moment_of(first, self.zone), moment_of(first + length, self.zone)))

    def with_ends(self, clock: Clock) -> "Period":
        """The same period with both ends written out."""

        def written(moment: int) -> date:
            local = clock.local(moment)
            return local.date() if clock.at(local.date()) == moment else local

        return self.model_copy(update={"start": written(clock.start), "end": written(clock.end)})


class Inherited(Settings):
    currency: str
    """The currency in which they were given."""
    exchange_rate: Positive = 1
    """The rate at which they have been converted."""
    figures: dict[str, float | list[float]] = Field(default_factory=dict)
    """Each one's key and value. One that has since been changed counts as your own."""


PROVENANCE_KEYS = ("sources", "inherited", "recorded_inputs")
"""The tables of a scenario that say where its values came from, and set none."""


class Scenario(Settings):
    default_currency: ClassVar[str] = "EUR"
    """That of the defaults, and of a bundled scenario that names none."""

    format_version: Literal[1] = 1
    """The version of this file's format."""
    world: str
    """Which simulators run, and how they are wired."""
    description: str = ""
    """A line for `cosim list` and the report."""
    seed: Annotated[int, CHANCE] = Field(default=1, ge=0, strict=True)
    """Seeds every random process."""
    engine: Literal["mosaik", "simpy"] = "mosaik"
    """`simpy` gives the same results faster, but cannot reach simulators in other processes."""
    currency: str | None = Field(default=None, examples=["EUR"])
    """The name of the money in which prices and costs are given. Default: the price file's, else the rule set's."""
    exchange_rate: Positive | None = Field(default=None, examples=[7.45])
    """The run's currency for one unit of that in which the inherited costs are given. Your own are not converted."""
    time: Period = Period()
    """The period to simulate."""
    finance: Annotated[Finance | None, BY_VALUE] = None
    """What the plant costs, for the appraisal of `cosim value`. No other command reads it."""
    external: Annotated[list[External], BY_A_RUN] = Field(default_factory=list)
    """Other simulators to couple to the run, each in an `[[external]]` table."""
    sources: dict[str, str] = Field(default_factory=dict)
    """Where each parameter comes from. Results list those whose entry begins with `estimated` or `fitted`."""
    inherited: Inherited | None = None
    """Written by the program: the money figures that came from a bundled scenario or are defaults."""
    recorded_inputs: dict[str, str] | None = None
    """Written by the program: the SHA-256 of each file that a stored scenario read."""
    _provenance: Provenance = PrivateAttr(default=Provenance())

    @field_validator("external")
    @classmethod
    def _externals_fit(cls, tables: list[External], known: ValidationInfo) -> list[External]:
        for key in ("name", "replaces"):
            values = [getattr(table, key) for table in tables]
            if twice := [value for value in values if value and values.count(value) > 1]:
                raise ValueError(f"two tables have {key} = '{twice[0]}'")
        if known.data.get("engine") == "simpy" and (remote := [each.name for each in tables if each.remote]):
            raise ValueError(f"'{remote[0]}' is in another process, which needs engine = \"mosaik\"")
        return tables

    @property
    def needs_mosaik(self) -> bool:
        """Whether a simulator is started by command or reached by address, which rules out `simpy`."""
        return any(table.remote for table in self.external)

    @property
    def provenance(self) -> Provenance:
        return self._provenance

    def with_provenance(self, provenance: Provenance) -> Self:
        scenario = self.model_copy()
        scenario._provenance = provenance
        return scenario

    def resolved(self) -> Self:
        """With the values that the program fits to the other settings, as a stored scenario has them."""
        return self

    def inherits(self, key: str) -> bool:
        """Whether a money figure is a bundled scenario's or a default, and not the user's own."""
        return bool(self.inherited and key in self.inherited.figures)

    @property
    def money_scale(self) -> float:
        """What multiplies the money figures that are built in, such as synthetic prices."""
        return self.exchange_rate or 1.0

    def rate_for(self, key: str, origin: str, stated: str | None, currency: str) -> float:
        """What turns a file's costs into the run's currency. Refuses those for which no rate is given."""
        if stated in (None, currency):
            return 1.0
        like_inherited = bool(self.inherited and stated == self.inherited.currency)
        if like_inherited and self.exchange_rate:
            return self.exchange_rate
        raise InputError(
            f"{origin} is in {stated}, but the run is in {currency}. "
            f"Set {'' if like_inherited else f'{key}.'}exchange_rate to the {currency} for one {stated}."
        )

    def beyond_belief(self, believed: Any) -> dict[str, str]:
        """The keys of `[plant]` in which this believed plant may not differ, each with the reason."""
        return {}

    @property
    def parts(self) -> Collection[str]:
        """The simulators that are physical parts of the plant that a controller plans for."""
        return ()

    def replaced_parts(self) -> list[str]:
        """Those in whose place a user has put her own, and not only ours in another process."""
        theirs = (table for table in self.external if not _OURS.search(table.cmd or table.python or ""))
        return [str(table.replaces) for table in theirs if table.replaces in self.parts]

    def barred(self) -> list[str]:
        """The keys that would be refused beside the other settings, which `cosim init` therefore does not offer."""
        return []

    def dormant(self) -> Dormant:
        """The keys that no command reads, given the other settings."""
        return dormant_keys(self)

    def conditions_in(self, command: str) -> Answers:
        """Like `conditions`, for those that depend on the command."""
        sizes = command == "size"
        return {BY_A_RUN: command == "run", BY_VALUE: False, BY_SIZE: sizes, UNLESS_SIZED: not sizes}

    def dormant_in(self, command: str) -> Dormant:
        """The keys that only other commands read."""
        return keys_that_need(self, self.conditions_in(command))

    def unused(self) -> list[str]:
        """Prefixes of the keys that have no effect, given the other settings."""
        return list(self.dormant())

    def estimated(self) -> list[str]:
        """The parameters in use whose values are estimated, fitted or derived from a term sheet."""
        unused = self.dormant()
        return sorted(
            key
            for key, source in self.sources.items()
            if source.startswith(("estimated", "fitted", FROM_SHEET))
            and not any(is_within(key, each) for each in unused)
        )
