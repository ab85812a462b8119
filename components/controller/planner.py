"""The controller's core in every world: one window in, a schedule that the plant can follow out."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from components.controller.end_value import as_near_as_possible, stored_value
from components.controller.replay import replay
from components.controller.settings import ControllerSettings, options_table
from cosim.base import plugins
from cosim.base.arrays import Floats
from cosim.base.clock import Clock
from cosim.base.errors import InputError
from cosim.base.streams import stream
from cosim.planning.problem import Optimizer, Plan, Plant, Problem
from cosim.planning.schedule import Schedule
from cosim.planning.solver import SolveError
from cosim.planning.uncertainty import Hedged, ScenarioOptimizer
from cosim.scenario.inheritance import MergedSettings
from cosim.scenario.validation import validate

Found = TypeVar("Found")
REACH_SHARE = 0.9
"""A level that takes no more than this share of a window to reach can be demanded on any of the plant's views."""


class Solution(NamedTuple):
    plan: Plan
    """As the optimizer gave it."""
    schedule: Schedule
    """What the plant can do of it."""
    event: dict[str, Any]
    """Tells how the solve went."""


class Planner:
    def __init__(self, plant: Plant, settings: ControllerSettings, clock: Clock, seed: int) -> None:
        """Refuses an optimizer that cannot work on this plant."""
        self.plant, self._settings, self.clock = plant, settings, clock
        options = {
            name: options_of(name, settings.options)
            for name in plugins.names("optimizers")
            if name in settings.options
        }
        self._optimizers: list[tuple[str, Optimizer]] = []
        self.reads_scenarios: dict[str, bool] = {}
        """For the keys `optimizer` and, if it is set, `fallback`."""
        for key, name in (("optimizer", settings.optimizer), ("fallback", settings.fallback)):
            if name:
                kind = _suited(name, key, plant)
                self.reads_scenarios[key] = issubclass(kind, ScenarioOptimizer)
                chosen = options.get(name) or options_of(name, settings.options)
                self._optimizers.append((name, kind(settings, chosen, stream(seed, "optimizer", name))))

    def plan(self, problem: Problem) -> tuple[Schedule, dict[str, Any]]:
        """The schedule, and an event that tells how the solve went."""
        solution = self.solve(problem)
        return solution.schedule, solution.event

    def solve(self, problem: Problem) -> Solution:
        return self.solve_as_posed(self.with_ending(problem))

    def solve_as_posed(self, problem: Problem, quickly: bool = False) -> Solution:
        """Solve a problem that has its terms for the end. `quickly` lets the optimizer treat it as one of many."""

        def work(optimizer: Optimizer) -> tuple[tuple[Plan, Schedule], dict[str, Any]]:
            plan = optimizer.solve_each([problem])[0] if quickly else optimizer.solve(problem)
            schedule = replay(problem, plan.actions)
            return (plan, schedule), _standing(plan, schedule)

        (plan, schedule), event = self._by_first_that_can(problem, work)
        return Solution(plan, schedule, {**event, **(plan.figures if isinstance(plan, Hedged) else {})})

    def solve_each(self, problems: Sequence[Problem]) -> tuple[list[Plan], dict[str, Any]]:
        """Plans for windows that differ in their prices only, and one event for all, which tells of the first."""

        def work(optimizer: Optimizer) -> tuple[list[Plan], dict[str, Any]]:
            plans = optimizer.solve_each(problems) if len(problems) > 1 else [optimizer.solve(problems[0])]
            gaps = [plan.gap for plan in plans if plan.gap is not None]
            worst = next((plan.status for plan in plans if plan.status.endswith("limit")), plans[0].status)
            standing = _standing(plans[0], replay(problems[0], plans[0].actions))
            return plans, standing | {
                "status": worst,
                "gap": max(gaps, default=None),
                "scenarios": len(plans),
            }

        return self._by_first_that_can(problems[0], work)

    @property
    def demands_end_level(self) -> bool:
        return bool(self._settings.end_fill)

    def end_levels(self) -> Floats:
        """The least that plans must leave in each store."""
        view = self.plant.stepwise
        return view.lowest + (self._settings.end_fill or 0.0) * (view.highest - view.lowest)

    def with_ending(self, problem: Problem) -> Problem:
        """The window with terms for its end: the level to end with, or else a value unless the run ends too."""
        if self._settings.end_fill is not None:
            problem = replace(problem, end_level=self.end_levels())
            is_whole = problem.edges[0] == self.clock.start and problem.edges[-1] == self.clock.end
            # Only a level that the period itself is too short for is the user's mistake, and stays an error.
            may_miss = problem.bounds or (problem.is_rolling and not is_whole)
            return (
                as_near_as_possible(problem) if may_miss and not _is_well_within_reach(problem) else problem
            )
        if problem.edges[-1] < self.clock.end and not problem.end_worth:
            return replace(problem, end_value=stored_value(problem))
        return problem

    def _by_first_that_can(
        self, problem: Problem, work: Callable[[Optimizer], tuple[Found, dict[str, Any]]]
    ) -> tuple[Found, dict[str, Any]]:
        failures: list[str] = []
        for name, optimizer in self._optimizers:
            began = time.perf_counter()
            try:
                found, standing = work(optimizer)
            except SolveError as error:
                failures.append(f"{error} ({name})")
                continue
            event = {"kind": "fallback" if failures else "solve", "detail": "; ".join(failures) or None}
            return found, event | {"optimizer": name, **standing, "solve_s": time.perf_counter() - began}
        advice = " Check that controller.end_fill can be reached." if self._settings.end_fill else ""
        start, end = (self.clock.label(edge) for edge in problem.edges[[0, -1]])
        raise SolveError(f"{'; '.join(failures)}, in the window from {start} to {end}.{advice}")


def _is_well_within_reach(problem: Problem) -> bool:
    """Whether some steady action gets the stores to their end levels in good time, and keeps them there."""
    view, levels = problem.plant.stepwise, problem.per_store(problem.end_level)
    if len(view.coarse) == 1:  # The plant has no actions to try.
        return True
    in_time = int(REACH_SHARE * len(problem.hours))
    steady = (np.tile(action, (len(problem.hours), 1)) for action in view.actions[view.coarse])
    return any(
        (replay(problem, each).states[in_time:, : len(levels)] >= levels - 1e-9).all() for each in steady
    )


def _standing(plan: Plan, schedule: Schedule) -> dict[str, Any]:
    mended = 0
    # Most are the same, and this is quick.
    if schedule.actions.tobytes() != np.asarray(plan.actions).tobytes():
        mended = int(np.count_nonzero((np.abs(schedule.actions - plan.actions) > 1e-3).any(axis=1)))
    return {
        "status": plan.status,
        "gap": plan.gap,
        "started_from": plan.started_from,
        "objective": plan.objective,
        "mended_steps": mended,
    }


def options_of(name: str, tables: Mapping[str, dict[str, Any]]) -> Any:
    """An optimizer's own options, from the tables in `[controller.options]`."""
    schema = plugins.find("optimizers", name).Options
    table = options_table(name, tables)
    return validate(schema, MergedSettings(tables.get(table, {})), "", ("controller", "options", table))


def _suited(name: str, key: str, plant: Plant) -> type[Optimizer]:
    kind: type[Optimizer] = plugins.find("optimizers", name)
    if kind.view not in plant.views:
        able = [
            each
            for each in plugins.names("optimizers")
            if plugins.find("optimizers", each).view in plant.views
        ]
        raise InputError(
            f"controller.{key}: '{name}' needs a {kind.view} view, which this plant does not offer. "
            f"These can plan for it: {', '.join(able)}."
        )
    return kind
