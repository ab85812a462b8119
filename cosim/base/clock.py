"""Time. Inside, a moment is whole seconds since 1970 in UTC; market time appears only at the edges."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from cosim.base.arrays import Ints

MINUTE = 60
HOUR = 3600
DAY = 86400
NEVER = 2**53  # later than any run's end, and still exact in JSON


def stamp(moment: int) -> str:
    """A moment as ISO text in UTC."""
    return datetime.fromtimestamp(int(moment), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def moment_of(when: date, zone: str) -> int:
    """The moment of a date's midnight, or of a time, on the zone's clock unless it has its own offset."""
    full = when if isinstance(when, datetime) else datetime.combine(when, time())
    return int((full if full.tzinfo else full.replace(tzinfo=ZoneInfo(zone))).timestamp())


@dataclass(frozen=True)
class Clock:
    """A run's period, the end excluded, with its regular step and its market's time zone."""

    start: int
    end: int
    step_s: int
    zone: str

    @property
    def edges(self) -> Ints:
        """The start of every regular step, and the end of the last."""
        return np.arange(self.start, self.end + 1, self.step_s, dtype=np.int64)

    def next_edge(self, moment: int) -> int:
        """The first edge of a regular step after a moment."""
        return moment + self.step_s - (moment - self.start) % self.step_s

    def local(self, moment: int) -> datetime:
        return datetime.fromtimestamp(int(moment), ZoneInfo(self.zone))

    def at(self, day: date, time_of_day: time = time()) -> int:
        """The moment at which the market's clock shows this day and time."""
        return moment_of(datetime.combine(day, time_of_day), self.zone)

    def days(self) -> list[date]:
        """The market days that the period touches."""
        first, last = self.local(self.start).date(), self.local(self.end - 1).date()
        return [first + timedelta(days=n) for n in range((last - first).days + 1)]

    def label(self, moment: int) -> str:
        """A moment in market time, for messages."""
        return self.local(moment).strftime("%Y-%m-%d %H:%M %Z")

    def utc_offsets(self, moments: Ints) -> Ints:
        """How many seconds the market's clock is ahead of UTC at each moment."""
        if (
            moments.size and moments.max() - moments.min() <= 14 * DAY
        ):  # too short for two changes of the clock
            first, last = (self.local(moment).utcoffset() for moment in (moments.min(), moments.max()))
            if first is not None and first == last:
                return np.full(len(moments), round(first.total_seconds()), np.int64)
        import pandas as pd

        local = pd.DatetimeIndex(moments.astype("datetime64[s]"), tz="UTC").tz_convert(self.zone)
        return np.asarray(
            local.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64) - moments
        )
