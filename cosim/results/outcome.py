"""What came of a run or a plan, and the figures that are worked out from that alike in every world."""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import Clock
from cosim.simulation import ledger
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Cash

if TYPE_CHECKING:
    import pandas as pd

Series = dict[str, Floats]

BALANCE_LIMIT = 1e-6
"""Rounding gives about 1e-14. A run that loses more mass, energy or cash than this has failed."""


@dataclass
class Outcome:
    """Cash, events, series and figures of a run or a plan. A world begins one with `of_run` or `of_plan`."""

    edges: Ints
    cash: list[Cash]
    planned: list[Cash]
    """The ledger as the plans expected it."""
    events: list[dict[str, Any]]
    timeseries: Series = field(init=False)
    figures: dict[str, Any] = field(default_factory=dict)
    balance: dict[str, float] = field(default_factory=lambda: {"mass": 0.0, "energy": 0.0, "cash": math.nan})
    """Each is a `balance_error`. A world may have no mass to balance, but fails if it leaves its cash unchecked."""
    faults: list[str] = field(default_factory=list)
    """What the audit holds against a part or a link, each in a sentence that names it. Any of them fails the run."""
    tables: "dict[str, pd.DataFrame]" = field(default_factory=dict)
    """Further tables, each stored as NAME.parquet."""
    cautions: list[Caution] = field(default_factory=list)
    """Those that only the run itself brought to light. The others come from `World.cautions`."""

    own_cash: float = 0.0
    """What users' simulators have booked to accounts of their own."""

    def __post_init__(self) -> None:
        self.timeseries = {
            "cash": ledger.by_step(self.cash, self.edges),
            "planned_cash": ledger.by_step(self.planned, self.edges),
        }

    @classmethod
    def of_run(cls, record: Recorder, planned: Iterable[Cash]) -> "Outcome":
        """Begin a run's outcome. Cash that markets booked ahead counts only as far as the record reaches."""
        edges = record.edges
        cash, planned = ([entry for entry in each if entry[0] < edges[-1]] for each in (record.cash, planned))
        own = [entry for entry in record.own_cash if entry[0] < edges[-1]]
        # No plan promised that cash, so it has no part in the gap between planned and settled.
        return cls(edges, cash, planned + own, record.events, own_cash=ledger.total(own))

    @classmethod
    def of_plan(cls, clock: Clock, cash: list[Cash], solves: Iterable[Mapping[str, Any]]) -> "Outcome":
        events = [{"time_utc": clock.start, "source": "controller", **event} for event in solves]
        return cls(clock.edges, cash, cash, events)

    @property
    def times(self) -> Ints:
        return self.edges[:-1]

    @property
    def profit(self) -> float:
        return ledger.total(self.cash)

    @property
    def planned_profit(self) -> float:
        return ledger.total(self.planned)

    def take_as_unplanned(self) -> None:
        """For a run in which nothing was planned, and so nothing overpromised."""
        self.planned, self.timeseries["planned_cash"] = self.cash, self.timeseries["cash"]
        for key in ("gap_by_cause", "forecast_scenarios"):
            self.figures.pop(key, None)

    def check_cash(self, *terms: Floats | float) -> None:
        """Record the cash balance: the ledger's profit against the sum of independently worked out `terms`."""
        self.balance["cash"] = balance_error(*terms, self.own_cash, -self.profit)

    def summary(self) -> dict[str, Any]:
        """The world's own figures, among those that every world has."""
        cash, planned = ledger.by_account(self.cash), ledger.by_account(self.planned)
        profit, planned_profit = math.fsum(cash.values()), math.fsum(planned.values())
        # A day may be planned at two gates. It counts once.
        unplanned = {e.get("delivery_utc", e["time_utc"]) for e in self.events if e["kind"] == "no forecast"}
        return {
            "profit": profit,
            "cash": cash,
            "planned_profit": planned_profit,
            "planned_cash": planned,
            "overpromise": planned_profit - profit,
            **dict.fromkeys(("generated_mwh", "consumed_mwh", "undelivered_mwh", "co2_t"), 0.0),
            **self.figures,
            "balance_error": self.balance,
            **_solver_figures(self.events),
            "plans_without_forecast": len(unplanned),
        }


def price_column(columns: Container[str]) -> str:
    """The name of the prices on which the plant was run, among the columns of a time series."""
    return "real_time_price" if "real_time_price" in columns else "day_ahead_price"


def planned_for_mw(series: Series) -> Floats:
    """The meter's power without that of a user's own asset."""
    return series["power_mw"] - series.get("own_power_mw", 0.0)


def balance_error(*terms: Floats | float) -> float:
    """How far signed terms are from adding up to zero, relative to half the sum of their sizes."""
    size = sum(float(np.abs(term).sum()) for term in terms) / 2
    return abs(sum(float(np.sum(term)) for term in terms)) / size if size else 0.0


def undelivered_mwh(due_mw: Floats, deviation_mw: Floats, hours: float) -> float:
    """The part of what was due, in either direction, that did not flow."""
    return round(float((-np.sign(due_mw) * deviation_mw).clip(0, np.abs(due_mw)).sum() * hours), 6)


def _solver_figures(events: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    solves = [event for event in events if event["kind"] in ("solve", "fallback")]
    seconds = sum(event["solve_s"] for event in solves)
    return {
        "solves": len(solves),
        "fallbacks": sum(event["kind"] == "fallback" for event in solves),
        "solves_cut_short": sum(event["status"].endswith("limit") for event in solves),
        "largest_gap": max((event["gap"] for event in solves if event["gap"] is not None), default=None),
        "started_from": next((event["started_from"] for event in solves if event.get("started_from")), None),
        "solve_s": seconds,
        "mean_solve_s": seconds / len(solves) if solves else None,
    }
