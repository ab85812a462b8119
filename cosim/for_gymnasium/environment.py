"""The Gymnasium environment: spaces, episodes and rewards around the trader's seat."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import pandas as pd
from gymnasium import spaces

from cosim.base.errors import InputError, did_you_mean
from cosim.for_gymnasium.episode import Episode
from cosim.results.run import Result
from cosim.runs.loading import keys_set_by_user, load_scenario
from cosim.runs.runner import Job
from cosim.runs.seat import CONTROLLER, Observation, SeatTerms
from cosim.scenario.inputs import Inputs
from cosim.valuation.cases import trading_defaults

LARGEST = 1e12
"""No observation comes near it. Gymnasium's checker objects to bounds that are infinite."""
JOBS_KEPT = 32
"""So many periods keep their forecasts, for the next episode that has the same."""
OPTIONS = ("start", "seed")


class PlantEnv(gymnasium.Env[Any, Any]):
    """An agent takes the trader's place. Each step is a moment at which one gate closes, or several.

    Args:
        scenario: The name of a bundled scenario, or the path of a scenario file.
        overrides: Values for dotted scenario keys. As in `cosim.value`, forecasts are learned unless you set a model.
        prices: As for `cosim.run`.
        episode_days: The length of an episode, which then starts on a random day. By default, the whole period.
        price_limits: Whether an action gives the prices below which to buy and above which to sell, in place of a
            power that takes any price.
        allow_code: Whether a scenario that is not bundled may start commands and import modules.

    Attributes:
        action_layout: For each market, the slice of an action that each of its numbers has.
        gauges: The names of the figures in an observation's `plant`.
        overrides: With these, `cosim.run` and `cosim.plan` have the latest episode's period and settings.
    """

    def __init__(
        self,
        scenario: str | Path = "huntorf",
        overrides: Mapping[str, Any] | None = None,
        prices: Any = None,
        episode_days: int | None = None,
        price_limits: bool = False,
        allow_code: bool = False,
        render_mode: None = None,
    ) -> None:
        self._scenario, self._allow_code, self._inputs = scenario, allow_code, Inputs()
        self._prices, self._given = self._inputs.adopt(prices), dict(overrides or {})
        self._settings = self._inputs.adopt(self._given)
        as_given = load_scenario(scenario, self._settings, prices=self._prices, allow_code=allow_code)
        if any(each.replaces == CONTROLLER for each in as_given.external):
            raise InputError(
                f"{scenario}: external: the agent is the controller, so nothing else can replace that."
            )
        self._defaults = trading_defaults(as_given, keys_set_by_user(scenario, self._settings))
        self._terms, self._job = SeatTerms(price_limits), lru_cache(JOBS_KEPT)(self._new_job)
        self._clock = self._job().world.clock
        self._days, self._episode_days = self._clock.days(), episode_days
        if episode_days is not None and not (
            isinstance(episode_days, Integral) and 0 < episode_days <= len(self._days)
        ):
            raise InputError(
                f"episode_days: should be a whole number from 1 to {len(self._days)}, which is the period's length, "
                f"not {episode_days!r}."
            )
        self.overrides = self._defaults | self._given
        self._episode: Episode | None = None
        self._make_spaces()

    def _make_spaces(self) -> None:
        """From a first look at the whole period, so that they are those of every episode."""
        trial = Episode(self._job())
        try:
            trial.advance()
            seat, seen = trial.seat, trial.seat.observation()
        finally:
            trial.close()
        self._terms, self.gauges = self._terms._replace(forms=seat.forms), list(seat.gauges)
        self.observation_space = spaces.Dict(
            {name: spaces.Box(-LARGEST, LARGEST, values.shape) for name, values in seen.items()}
        )
        self.action_layout: dict[str, dict[str, slice]] = {market: {} for market in seat.forms}
        size = 0
        for market, form in seat.forms.items():
            for number in form.numbers:
                self.action_layout[market][number] = slice(size, size := size + form.slots)
        self.action_space = spaces.Box(-1.0, 1.0, (size,))

    def _new_job(self, *changes: tuple[str, Any]) -> Job:
        settings = self._defaults | self._settings | dict(changes)
        scenario = load_scenario(self._scenario, settings, prices=self._prices, allow_code=self._allow_code)
        scenario = scenario.model_copy(update={"engine": "simpy"})
        job = Job(Path(self._scenario).stem, scenario, self._inputs.for_another_job())
        job.world = job.world.with_agent(self._terms)
        return job

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode. `options` may give the day of its `start`, and a `seed` in place of the scenario's."""
        super().reset(seed=seed)
        options = options or {}
        if unknown := next((key for key in options if key not in OPTIONS), None):
            raise InputError(f"options: there is no '{unknown}'. {did_you_mean(str(unknown), OPTIONS)}")
        changes = self._period(options.get("start")) | {key: options[key] for key in options if key == "seed"}
        self.close()
        self.overrides = self._defaults | self._given | changes
        self._episode = episode = Episode(self._job(*changes.items()))
        episode.advance()
        return episode.seat.observation(), self._info(episode)

    def _period(self, start: Any) -> dict[str, Any]:
        """The keys that cut the period down to an episode's."""
        days = self._days
        last_start = len(days) - (self._episode_days or 1)
        if start is None:
            first = int(self.np_random.integers(last_start + 1)) if self._episode_days else 0
        elif (day := _as_day(start)) in days[: last_start + 1]:
            first = days.index(day)
        else:
            raise InputError(
                f"options: start: should be a day from {days[0]} to {days[last_start]}, not {start!r}."
            )
        count = self._episode_days or len(days) - first
        if count == len(days):
            return {}
        clock, end = self._clock, days[first] + timedelta(days=count)
        return {
            "time.start": clock.local(max(clock.at(days[first]), clock.start)).isoformat(),
            "time.end": clock.local(min(clock.at(end), clock.end)).isoformat(),
        }

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Send an action, or orders as a list of dicts or a DataFrame, and go on to the next gate.

        Raises:
            InputError: The action cannot be understood. Nothing was sent, and the gate is still open.
        """
        if (episode := self._episode) is None or episode.is_over:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset().")
        if isinstance(action, pd.DataFrame):
            action = action.to_dict("records")
        if isinstance(action, Sequence) and (not action or isinstance(action[0], Mapping)):
            episode.seat.place(action)
        else:
            episode.seat.act(self._numbers(action))
        episode.advance()
        return episode.seat.observation(), episode.payment(), episode.is_over, False, self._info(episode)

    def _numbers(self, action: Any) -> Any:
        try:
            numbers = np.asarray(action, dtype=float)
        except (TypeError, ValueError):
            numbers = np.zeros(0)
        if numbers.shape != self.action_space.shape or np.isnan(numbers).any():
            raise InputError(
                f"An action is an array of the shape {self.action_space.shape} without NaN, or a list of orders."
            )
        return numbers.clip(-1.0, 1.0)

    @staticmethod
    def _info(episode: Episode) -> dict[str, Any]:
        return {"time_utc": pd.Timestamp(episode.now, unit="s", tz="UTC"), "gates": episode.seat.open_gates()}

    @property
    def result(self) -> Result:
        """The usual result of the episode that has just ended, which can be saved with its report."""
        if self._episode is None or not self._episode.is_over:
            raise InputError("There is a result only once an episode has ended, and until the next reset().")
        return self._episode.result

    def close(self) -> None:
        """Stop the simulators of an episode that is under way."""
        if self._episode and not self._episode.is_over:
            self._episode.close()
            self._episode = None


def _as_day(given: Any) -> date | None:
    try:
        return date.fromisoformat(str(given).removesuffix(" 00:00:00"))
    except ValueError:
        return None
