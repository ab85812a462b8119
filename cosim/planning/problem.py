"""What stands between plants and optimizers, so that neither names the other.

A plant has *stores* (their levels lead its state vector), takes *actions*, and causes *flows*: amounts such
as energy sold, gas burnt or starts made. Markets put a price on each flow in each step. An optimizer chooses
the actions that earn most, working on one of the plant's *views*.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR
from cosim.base.settings import Settings
from cosim.planning.levels import LevelGrid
from cosim.planning.solver import SolverLimits

View = Literal["step", "linear", "integer", "nonlinear"]

Step = Callable[[Floats, Floats, Floats, Floats, float, Floats], int]
"""`step(parameters, state, action, conditions, hours, flows)`, compiled by `jit.step_function`.

It moves `state` on, cuts `action` back where a store runs full or empty, fills `flows` (given as zeros) and
returns the kind of action that it was. If the action cannot be done it returns -1, and the arrays are void.
"""


@dataclass(frozen=True, eq=False)
class StepView:
    """A plant as a compiled step function, with what a search over it needs."""

    step: Step
    parameters: Floats
    actions: Floats
    """The actions worth trying, a row each. The first does nothing."""
    coarse: Ints
    """The rows of `actions` that are enough to estimate what stored energy is worth."""
    lowest: Floats
    highest: Floats
    """The range of each store."""
    state_at: Callable[[Floats], Floats]
    """Typical whole states, for rows of store levels."""
    levels: tuple[int, ...]
    """How many levels of each store that estimate needs. A large store gets more."""
    bins: tuple[int, ...]
    """Into how many bins to cut each store, within which states count as the same."""
    width: int
    """How many partial schedules a search should keep."""
    loads: tuple[int, ...] = ()
    """The places of the actions that may also lie between those listed."""


@dataclass(frozen=True, eq=False)
class Switching:
    """Which kind of action may follow which. A mode is what must be remembered for that; mode 0 is at rest."""

    next_mode: Ints
    """[phase, mode, kind]; -1 where that kind is forbidden, as during a minimum run."""
    phase: Ints
    """Which table holds in each step."""
    flows: Floats
    """[mode, kind, flow]: what the change itself causes, such as a start."""


class Start(NamedTuple):
    """Where a plant is when a window begins."""

    state: Floats
    mode: int = 0


class Plant(ABC):
    """A plant as optimizers see it."""

    views: tuple[View, ...]
    actions: tuple[str, ...]
    flows: tuple[str, ...]
    conditions: tuple[str, ...] = ()
    """Given quantities that its behaviour depends on, such as a demand."""
    stepwise: StepView

    @abstractmethod
    def switching(self, edges: Ints) -> Switching: ...

    @property
    def as_run(self) -> "Plant":
        """The view for actions already ordered, if the plant's own control is less strict than its plans."""
        return self

    def switching_in(self, problem: "Problem") -> Switching:
        """For a plant whose rules must give way to a window's bounds, as a minimum run does to an outage."""
        return self.switching(problem.edges)

    @abstractmethod
    def build(self, block: Any, problem: "Problem", view: View) -> None:
        """Put the plant's constraints on a Pyomo block that has the set `steps`.

        The block gains `action[name, t]`, `flow[name, t]` and `end_level[store]`.
        """


@dataclass(frozen=True, eq=False)
class EndWorth:
    """What is left in store at the end of a window is worth, as a table over its levels."""

    grid: LevelGrid
    table: NDArray[np.float32]
    """[mode, point], in which the last store runs fastest. Only the differences matter."""

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of levels of each store."""
        return tuple(map(len, self.grid.stores))


class Friction(NamedTuple):
    """What it costs to trade a flow away from what is held: a spread, and a price that moves against the trade.

    Each array has a row for each step.
    """

    flow: str
    held: Floats
    spread: Floats
    """For each unit of the difference, either way."""
    impact: Floats
    """For the square of the difference."""
    held_actions: Floats
    """The actions that give what is held, and so cost nothing. It has no rows if nothing is held."""

    def cost(self, amounts: Floats) -> Floats:
        """Of amounts that run along the last axis, for the first steps."""
        steps = amounts.shape[-1]
        change = np.abs(amounts - self.held[:steps])
        return np.asarray(change * (self.spread[:steps] + self.impact[:steps] * change))

    def part(self, first: int, end: int) -> "Friction":
        rows = slice(first, end)
        return Friction(
            self.flow, self.held[rows], self.spread[rows], self.impact[rows], self.held_actions[rows]
        )


HELD, SPREAD, IMPACT = range(3)
"""The columns of a problem's `friction_table`."""


class Bounds(NamedTuple):
    """Limits on the actions that are known in advance, each as [step, action]. They always allow doing nothing.

    An action is cut to them before the step function gets it.
    """

    lowest: Floats
    highest: Floats

    @classmethod
    def wide(cls, steps: int, actions: int) -> "Bounds":
        """Bounds that do not bind, to be filled in."""
        return cls(np.full((steps, actions), -np.inf), np.full((steps, actions), np.inf))

    @classmethod
    def of(cls, problem: "Problem") -> "Bounds":
        """A copy of a window's bounds, to be narrowed."""
        if problem.bounds is None:
            return cls.wide(len(problem.hours), len(problem.plant.actions))
        return cls(problem.bounds.lowest.copy(), problem.bounds.highest.copy())

    def narrow(self, action: int, sign: int, most: Floats) -> None:
        """Keep an action within so much of 0 in each step, on the side that has this sign."""
        if sign > 0:
            self.highest[:, action] = np.minimum(self.highest[:, action], most)
        else:
            self.lowest[:, action] = np.maximum(self.lowest[:, action], 0.0 - most)

    def part(self, first: int, end: int) -> "Bounds":
        return Bounds(self.lowest[first:end], self.highest[first:end])

    def widest(self, stops_pass: bool) -> "Bounds":
        """As one step. With `stops_pass`, an action that is barred in every step is not bounded."""
        lowest, highest = self.lowest.min(axis=0, keepdims=True), self.highest.max(axis=0, keepdims=True)
        if stops_pass:
            return Bounds(np.where(lowest < 0, lowest, -np.inf), np.where(highest > 0, highest, np.inf))
        return Bounds(lowest, highest)


@dataclass(frozen=True, eq=False)
class Problem:
    """One planning window, holding only what is known when it is planned."""

    plant: Plant
    """The plant as an optimizer sees it: its stores, actions and flows, and its views."""
    edges: Ints
    """The start of each step and the end of the last, in seconds since 1970 (UTC)."""
    state: Floats
    """The plant's state at the start. The stores' levels come first."""
    prices: Mapping[str, Floats | float]
    """Money received for one unit of a flow, in each step or throughout. A flow that is left out is free."""
    mode: int = 0
    """The plant's mode at the start, as `switching` numbers them."""
    conditions: Mapping[str, Floats | float] = field(default_factory=dict)
    """What else the plant's behaviour depends on, such as a demand, in each step or throughout."""
    end_value: Floats | float = 0.0
    """The worth of one unit left in each store."""
    end_level: Floats | float = -np.inf
    """The least that must be left in each store."""
    end_worth: EndWorth | None = None
    """A worth that depends on the levels. `end_value` is then its slope, for optimizers that do not read it."""
    friction: Friction | None = None
    """A cost on top of the prices."""
    bounds: Bounds | None = None
    """None if only the plant itself limits its actions."""
    is_rolling: bool = False
    """Whether only its first part is followed before it is planned anew. An optimizer may then spend less on it."""

    @cached_property
    def hours(self) -> Floats:
        """The length of each step."""
        return (self.edges[1:] - self.edges[:-1]) / HOUR

    @cached_property
    def price_table(self) -> Floats:
        """The prices as an array, indexed by step and flow."""
        return self._table(self.prices, self.plant.flows)

    @cached_property
    def condition_table(self) -> Floats:
        """The conditions as an array, indexed by step and condition."""
        return self._table(self.conditions, self.plant.conditions)

    @cached_property
    def friction_table(self) -> Floats:
        """The friction as an array, indexed by step and column. It is zero if there is none."""
        table = np.zeros((len(self.hours), 3))
        if friction := self.friction:
            table[:, HELD], table[:, SPREAD], table[:, IMPACT] = (
                friction.held,
                friction.spread,
                friction.impact,
            )
        return table

    @cached_property
    def switching(self) -> Switching:
        """Which kind of action may follow in each mode, and the flows that a change causes."""
        return self.plant.switching_in(self)

    def repriced(self, flow: str, prices: Floats) -> "Problem":
        """The same window with other prices for one flow. It shares the tables that do not change."""
        table = self.price_table.copy()
        table[:, self.plant.flows.index(flow)] = prices
        return self._with(
            prices={**self.prices, flow: prices},
            price_table=table,
            hours=self.hours,
            condition_table=self.condition_table,
            friction_table=self.friction_table,
            switching=self.switching,
        )

    def part(self, first: int, end: int, **changes: Any) -> "Problem":
        """Some of the steps as a window of their own, with any changes to its start and its end."""

        def cut(columns: Mapping[str, Floats | float]) -> dict[str, Floats | float]:
            return {
                name: each[first:end] if isinstance(each, np.ndarray) else each
                for name, each in columns.items()
            }

        return self._with(
            edges=self.edges[first : end + 1],
            prices=cut(self.prices),
            conditions=cut(self.conditions),
            friction=self.friction.part(first, end) if self.friction else None,
            price_table=self.price_table[first:end],
            hours=self.hours[first:end],
            condition_table=self.condition_table[first:end],
            friction_table=self.friction_table[first:end],
            **{"bounds": self.bounds.part(first, end) if self.bounds else None, **changes},
        )

    def _with(self, **changes: Any) -> "Problem":
        """Like `dataclasses.replace`, but several times as fast, and it also takes tables that are worked out."""
        other, own = object.__new__(type(self)), vars(self)
        vars(other).update({name: own[name] for name in self.__dataclass_fields__}, **changes)
        return other

    def per_store(self, value: Floats | float) -> Floats:
        """A value such as `end_value`, as an array with one entry for each store."""
        each = np.empty(len(self.plant.stepwise.lowest))
        each[:] = value
        return each

    def _table(self, columns: Mapping[str, Floats | float], names: tuple[str, ...]) -> Floats:
        table = np.zeros((len(self.hours), len(names)))
        for index, name in enumerate(names):
            if name in columns:
                table[:, index] = columns[name]
        return table


@dataclass(frozen=True, eq=False)
class Plan:
    """An optimizer's answer to a `Problem`."""

    actions: Floats
    """What the plant is to do, indexed by step and action."""
    objective: float
    """What the optimizer says that the actions earn on its own view, with the worth of what is left."""
    status: str = "heuristic"
    """How the search ended, for the solve's event."""
    gap: float | None = None
    """The relative gap to the best possible objective, if the optimizer knows one."""
    started_from: str | None = None
    """The optimizer whose schedule this one was given to improve on."""


class Optimizer(ABC):
    """The base of an optimizer. One instance serves a whole run, so it may keep what it has prepared."""

    view: ClassVar[View] = "step"
    """The view of the plant that it needs. A plant without that view is refused at load."""
    Options: ClassVar[type[Settings]] = Settings
    """The keys of `[controller.options.NAME]`."""

    def __init__(self, limits: SolverLimits, options: Any, random: np.random.Generator) -> None:
        self.limits, self.options, self.random = limits, options, random

    @abstractmethod
    def solve(self, problem: Problem) -> Plan:
        """Return the best plan that it can find, or raise `SolveError` if it has none."""

    def solve_each(self, problems: Sequence[Problem]) -> list[Plan]:
        """Plans for many windows that differ in their prices only. An optimizer may spend less on each."""
        return [self.solve(problem) for problem in problems]
