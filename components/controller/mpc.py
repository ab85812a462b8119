"""Model predictive control: measure, plan on the latest forecasts, follow the plan's start, and plan again."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from components.controller.planner import Planner
from components.controller.settings import ControllerSettings
from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR, MINUTE, Clock
from cosim.base.dormancy import BY_A_RUN
from cosim.base.settings import Count, Positive
from cosim.planning.problem import Problem
from cosim.planning.schedule import Schedule
from cosim.simulation.wiring import Message
from markets.forecasts.issuing import Issue, Issued, latest_forecasts


class MpcSettings(ControllerSettings):
    step_min: Annotated[Count, Field(le=60)] = 15
    """The length of a plan's steps. The thesis compares 5 and 15."""
    horizon: Annotated[Literal["shrinking", "rolling"], BY_A_RUN] = "shrinking"
    """`shrinking` keeps the plans' end fixed until it is reached; `rolling` moves it on with each plan."""
    horizon_h: Annotated[Positive, Field(le=24 * 31), BY_A_RUN] = 24
    """How far a plan looks at most. None looks past the end of the run."""
    replan_min: Annotated[Count | None, BY_A_RUN] = Field(default=None, examples=[60])
    """How long a plan is followed, which spares a slow optimizer most solves. Default: for one step."""
    later_step_min: Annotated[Count | None, BY_A_RUN] = Field(default=None, examples=[15])
    """Longer steps for the part of a plan that is not followed, which makes it smaller. Default: `step_min`."""

    @model_validator(mode="after")
    def _whole_steps(self) -> "MpcSettings":
        followed_min = self.replan_min or self.step_min
        for key, minutes in (("replan_min", followed_min), ("later_step_min", self.later_step_min or 0)):
            if minutes % self.step_min:
                raise ValueError(f"{key} ({minutes}) must be a multiple of step_min ({self.step_min})")
        if self.horizon_h * 60 < followed_min:
            raise ValueError(
                f"horizon_h ({self.horizon_h:g}) is shorter than the {followed_min} min for which a plan is followed"
            )
        return self

    def edges(self, clock: Clock) -> Ints:
        """Of the plans' steps over the whole run."""
        return np.append(np.arange(clock.start, clock.end, self.step_min * MINUTE), clock.end)

    def windows(self, clock: Clock) -> list[Issue]:
        """Each plan's steps, with how many are followed. Shrinking horizons end by the market's clock."""
        edges, horizon_s = self.edges(clock), round(self.horizon_h * HOUR)
        local = np.maximum.accumulate(edges[:-1] + clock.utc_offsets(edges[:-1]))
        spans = (local - local[0]) // horizon_s
        windows, first = [], 0
        while first < len(spans):
            if self.horizon == "shrinking":
                last = int(spans.searchsorted(spans[first], "right"))
            else:
                last = int(edges.searchsorted(edges[first] + horizon_s, "right")) - 1
            followed = min((self.replan_min or self.step_min) // self.step_min, last - first)
            windows.append(Issue(int(edges[first]), int(edges[first]), edges[first : last + 1], followed))
            first += followed
        return windows


class PlannedAction(Message):
    action: dict[str, float]
    planned: dict[str, float] | None
    """The flows that the plan expects until the next message; None without a plan."""
    prices: dict[str, float] | None
    """What it expects each of them to earn."""
    conditions: dict[str, float] | None
    """And under which conditions."""


Pose = Callable[[Ints, dict[str, Floats], Mapping[str, Any]], Problem]
"""Makes a problem of a window's edges, the forecast of each series, and the plant's last reports."""


class Mpc:
    """It holds no series: all that it knows has come in a message. Without a forecast it does nothing."""

    def __init__(self, planner: Planner, settings: MpcSettings, windows: list[Issue], pose: Pose) -> None:
        self._planner, self._pose = planner, pose
        self._windows = {window.time: window for window in windows}
        self._merged = (settings.later_step_min or settings.step_min) // settings.step_min
        self._schedule: Schedule | None = None

    def step(self, now: int, forecaster: Issued, **reports: Any) -> PlannedAction:
        plant, events = self._planner.plant, []
        if now in self._windows:
            self._edges = self._windows[now].edges
            events.append(self._plan(self._windows[now].needed, forecaster, reports))
        t, schedule = int(self._edges.searchsorted(now)), self._schedule
        action = schedule.actions[t] if schedule else plant.stepwise.actions[0]
        return {
            "until": int(self._edges[t + 1]),
            "action": _named(plant.actions, action),
            "planned": _named(plant.flows, schedule.flows[t]) if schedule else None,
            "prices": _named(plant.flows, schedule.problem.price_table[t]) if schedule else None,
            "conditions": _named(plant.conditions, schedule.problem.condition_table[t]) if schedule else None,
            "events": events,
        }

    def _plan(self, followed: int, forecaster: Issued, reports: Mapping[str, Any]) -> dict[str, Any]:
        forecasts = {name: each.values for name, each in latest_forecasts(forecaster).items()}
        if not (steps := min(map(len, forecasts.values()))):
            self._schedule = None
            return {"kind": "no forecast", "detail": min(forecasts, key=lambda name: len(forecasts[name]))}
        kept = np.union1d(np.arange(followed + 1), np.arange(steps, followed, -self._merged))
        edges = self._edges[kept]
        shares = np.diff(self._edges[: steps + 1]) / np.diff(edges).repeat(np.diff(kept))
        expected = {
            name: np.add.reduceat(values[:steps] * shares, kept[:-1]) for name, values in forecasts.items()
        }
        self._schedule, event = self._planner.plan(self._pose(edges, expected, reports))
        return event


def _named(names: tuple[str, ...], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))
