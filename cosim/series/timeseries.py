"""A series of values, each of which holds over an interval."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, stamp
from cosim.base.errors import InputError

READ_AS_MISSING = "is read as a mark for a missing value"
"""The words of a note that names the line behind a gap."""
LONG_GAP_S = 300 * DAY
"""A gap of this length is no fault in the data: what lies on either side of it is a stretch of its own."""


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """`values[i]` holds from `edges[i]` to `edges[i + 1]`. A gap is NaN, never 0 and never left out."""

    edges: Ints
    values: Floats
    origin: str
    """The file, or what else a message should call the series."""
    currency: str | None = None
    synthetic: bool = False
    filled: Ints | None = None
    """The starts of the intervals whose values were filled in on request."""
    notes: tuple[str, ...] = ()
    """What the reader decided or left out, in sentences for the user."""
    local_zones: tuple[str, ...] = ()
    """The zones of the local clocks that the file shows or its publisher has. Empty if it only knows UTC."""
    publishers: tuple[str, ...] = ()
    """Those whose layouts its files have."""

    def span(self) -> tuple[int, int]:
        """From the start of the first value to the end of the last."""
        known = np.flatnonzero(~np.isnan(self.values))
        return int(self.edges[known[0]]), int(self.edges[known[-1] + 1])

    def long_gaps(self) -> list[tuple[int, int]]:
        """The start and end of each gap of `LONG_GAP_S` or more."""
        known = np.flatnonzero(~np.isnan(self.values))
        starts, ends = self.edges[known[:-1] + 1], self.edges[known[1:]]
        is_long = ends - starts >= LONG_GAP_S
        return list(zip(starts[is_long].tolist(), ends[is_long].tolist(), strict=True))

    def stretches(self) -> list[tuple[int, int]]:
        """The start and end of each part that long gaps leave."""
        first, last = self.span()
        edges = [first, *(edge for gap in self.long_gaps() for edge in gap), last]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def gap_before(self, moment: int) -> tuple[int, int] | None:
        """The last long gap that has ended by then."""
        return max((gap for gap in self.long_gaps() if gap[1] <= moment), default=None)

    def closed_up(self, gap: tuple[int, int]) -> "TimeSeries":
        """With all before a gap moved forward to fill it, by whole weeks. Days that would pass its end are dropped."""
        start, end = gap
        shift = -((start - end) // (7 * DAY)) * 7 * DAY
        edges = np.concatenate(
            [self.edges[self.edges < end - shift] + shift, [end], self.edges[self.edges > end]]
        )
        starts = edges[:-1]
        return replace(self, edges=edges, values=self.at(starts - shift * (starts < end)))

    def between(self, start: int, end: int) -> "TimeSeries":
        """The part that covers a period, which must have a value throughout."""
        first, last = self.span()
        marks = about_marks(self.notes)
        if start < first or end > last:
            raise InputError(
                f"{self.origin}: covers {stamp(first)} to {stamp(last)}, but the run needs "
                f"{stamp(start)} to {stamp(end)}. Change time.start and time.end, or give more data.{marks}"
            )
        low = int(np.searchsorted(self.edges, start, "right")) - 1
        high = int(np.searchsorted(self.edges, end, "left"))
        edges, values = self.edges[low : high + 1].clip(start, end), self.values[low:high]
        if (gaps := np.flatnonzero(np.isnan(values))).size:
            if long := [gap for gap in self.long_gaps() if gap[0] < end and gap[1] > start]:
                begins, ends = long[0]
                raise InputError(
                    f"{self.origin}: has no values from {stamp(begins)} to {stamp(ends)}. Set time.start and time.end "
                    "to one side of that. If the market's prices have such gaps, `cosim value` runs each stretch."
                )
            raise InputError(
                f"{self.origin}: no value for {stamp(edges[gaps[0]])} ({gaps.size} missing in the run's "
                f"period). Mend the file, shorten the period, or set fill_gaps beside the file's name.{marks}"
            )
        filled = None if self.filled is None else self.filled[np.isin(self.filled, self.edges[low:high])]
        return replace(self, edges=edges, values=values, filled=filled)

    def at(self, moments: Ints) -> Floats:
        """The value that holds at each moment (never interpolated); NaN outside the series."""
        index = np.searchsorted(self.edges, moments, "right") - 1
        inside = (index >= 0) & (index < len(self.values))
        return np.where(inside, self.values[index.clip(0, len(self.values) - 1)], np.nan)

    def times(self, factor: float) -> "TimeSeries":
        return replace(self, values=self.values * factor)

    def followed_by(self, edges: Ints, values: Floats) -> "TimeSeries":
        """With more intervals, of which the first begins where the series ends."""
        return replace(self, edges=np.append(self.edges, edges[1:]), values=np.append(self.values, values))

    @property
    def step_s(self) -> int:
        """The longest regular step on which every edge lies."""
        return int(np.gcd.reduce(np.diff(self.edges)))


def about_marks(notes: Iterable[str]) -> str:
    """To end the message about a gap with: the notes that name the lines of marks such as -9999."""
    return "".join(f" {note}" for note in notes if READ_AS_MISSING in note)


def common_currency(stated: str | None, series: Iterable[TimeSeries], default: str = "EUR") -> str:
    """The one currency of a scenario and its series; the `default` if none of them names one."""
    origins = {each.currency: each.origin for each in series if each.currency}
    if stated:
        origins.setdefault(stated, "the scenario's `currency`")
    if len(origins) > 1:
        clash = ", but ".join(f"{origin} is in {currency}" for currency, origin in origins.items())
        raise InputError(
            f"{clash}. Money is not converted: give all in one currency. If a file's was guessed wrongly, as "
            "from a bare $, set 'unit' beside its name."
        )
    return next(iter(origins), default)
