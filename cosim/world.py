"""What a world gives the framework: settings, wiring, and the reading of what was recorded."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.clock import Clock
from cosim.errors import InputError
from cosim.inputs import Inputs
from cosim.recorder import Recorder
from cosim.scenario import Scenario
from cosim.sizing import Sizer
from cosim.wiring import Cash, Wiring

if TYPE_CHECKING:
    import pandas as pd

    from cosim.report.page import Section
    from cosim.results import Result


@dataclass
class Outcome:
    """What happened, or what a plan expects to. The framework adds profit, cash by account and provenance."""

    times: Ints
    timeseries: dict[str, Floats]
    figures: dict[str, Any]
    events: list[dict[str, Any]]
    cash: list[Cash]
    tables: "dict[str, pd.DataFrame]" = field(default_factory=dict)
    """Further tables, each stored as NAME.parquet."""


class World(ABC):
    Settings: ClassVar[type[Scenario]]
    prices_key: ClassVar[str | None] = None
    """The scenario key that `--prices` sets."""

    clock: Clock
    currency: str
    synthetic: list[str]
    """The inputs that were made up, by a name that a reader understands."""
    estimated: list[str]
    """The scenario keys in use whose values are estimates."""

    @abstractmethod
    def __init__(self, scenario: Any, inputs: Inputs) -> None:
        """Read all data and refuse, with an InputError, whatever cannot run. No long work belongs here."""

    @abstractmethod
    def wire(self) -> Wiring:
        """Fresh simulators, linked. The framework adds the recorder."""

    @abstractmethod
    def settle(self, record: Recorder) -> Outcome:
        """Read the record, which may stop short of the run's end or be empty."""

    @abstractmethod
    def plan(self) -> Outcome:
        """Plan once over the whole period, knowing everything."""

    def check(self, command: str) -> None:
        """Refuse, with an InputError, a command that this scenario cannot take."""
        if command == "size":
            self.size()

    def size(self) -> Sizer:
        """The work of choosing sizes, not yet begun. Refuses, with an InputError, what cannot be sized."""
        raise InputError(
            "This world has nothing to size. Try `cosim size` on huntorf-sizing or multi-energy."
        )

    @staticmethod
    @abstractmethod
    def headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
        """The few labelled figures for the terminal and the top of the report."""

    @staticmethod
    @abstractmethod
    def sections(result: "Result") -> "list[Section]":
        """The body of the report."""


def balance_error(*terms: Floats | float) -> float:
    """How far signed terms are from adding up to zero, relative to half the sum of their sizes."""
    size = sum(float(np.abs(term).sum()) for term in terms) / 2
    return abs(sum(float(np.sum(term)) for term in terms)) / size if size else 0.0
