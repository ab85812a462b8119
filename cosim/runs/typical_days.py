"""A few days that stand for a whole period, found by tsam's hierarchical clustering (Kotzur et al. 2018)."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cosim.base import optional_packages
from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, Clock
from cosim.base.errors import InputError


@dataclass(frozen=True, eq=False)
class TypicalDays:
    """The typical days, laid end to end."""

    values: dict[str, Floats]
    per_day: int
    stand_in: Ints
    """For each step of the period, the typical step that stands for it."""

    @property
    def weights(self) -> Floats:
        """For how many steps of the period each typical step stands."""
        return np.bincount(self.stand_in, minlength=len(next(iter(self.values.values())))).astype(float)


class Days:
    """Series cut into days of the market's clock. A lost hour repeats the one before; a doubled one counts once."""

    def __init__(self, clock: Clock, series: Mapping[str, Floats], count: int) -> None:
        """Each series has a value for each of the clock's steps. Refuses what cannot be cut into `count` days."""
        local = clock.edges + clock.utc_offsets(clock.edges)
        if local[0] % DAY or local[-1] % DAY:
            raise InputError("time: typical days need whole days. Give time.start and time.end as dates.")
        self._names, self._count, self._step_s = list(series), count, clock.step_s
        self._day, self._slot = (local[:-1] - local[0]) // DAY, local[:-1] % DAY // clock.step_s
        slots = np.arange(local[0], local[-1], clock.step_s)
        steps = (np.maximum.accumulate(local[:-1]).searchsorted(slots + 1) - 1).clip(min=0)
        table = np.column_stack(list(series.values()))[steps]
        self._days = table.reshape(-1, DAY // clock.step_s, len(series))
        _, self._firsts, self._kinds = np.unique(
            self._days.reshape(len(self._days), -1), axis=0, return_index=True, return_inverse=True
        )
        if len(self._firsts) > count:
            optional_packages.require(
                "sizing", "tsam", f"Choosing {count} of {len(self._days)} days as typical"
            )

    def typical(self) -> TypicalDays:
        """Real days, scaled so that each series keeps its mean. Few enough different days are all kept."""
        exact = len(self._firsts) <= self._count
        days, kinds = (self._days[self._firsts], self._kinds.ravel()) if exact else self._clustered()
        per_day = days.shape[1]
        values = {name: days[:, :, column].ravel() for column, name in enumerate(self._names)}
        return TypicalDays(values, per_day, kinds[self._day] * per_day + self._slot)

    def _clustered(self) -> tuple[Floats, Ints]:
        import tsam

        table = pd.DataFrame(self._days.reshape(-1, len(self._names)), columns=self._names)
        table.index = pd.date_range("2001-01-01", periods=len(table), freq=f"{self._step_s}s")
        with warnings.catch_warnings():
            # It warns where scaling cannot quite keep a mean. The summary gives each series' error instead.
            warnings.simplefilter("ignore", UserWarning)
            found = tsam.aggregate(table, self._count, temporal_resolution=self._step_s / HOUR)
        days = found.cluster_representatives[self._names].to_numpy(dtype=float)
        return days.reshape(-1, *self._days.shape[1:]), np.asarray(found.cluster_assignments, dtype=np.int64)
