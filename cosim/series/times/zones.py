"""Time zones: how files name them, and the moments that a time on a local clock can mean."""

import re
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from cosim.base.arrays import Ints
from cosim.base.clock import DAY, HOUR
from cosim.series.tables.publishers import CENTRAL_EUROPE
from cosim.series.tables.table import words

NO_OFFSET = 10**9
# Each of these changes its clocks at a different local hour, which a file shows. American zones do not.
TOLD_APART_BY_CLOCK_CHANGE = (CENTRAL_EUROPE, "Europe/London", "Europe/Helsinki")


class Abbreviation(NamedTuple):
    offset: int
    zone: str


ABBREVIATIONS = {
    name: Abbreviation((hours + summer) * HOUR, zone)
    for zone, hours, winter_names, summer_names in (
        ("UTC", 0, "Z UTC GMT", ""),
        ("Europe/London", 0, "WET", "WEST BST"),
        (CENTRAL_EUROPE, 1, "CET MEZ", "CEST MESZ"),
        ("Europe/Helsinki", 2, "EET OEZ", "EEST OESZ"),
        ("America/New_York", -5, "EST", "EDT"),
        ("America/Chicago", -6, "CST", "CDT"),
        ("America/Denver", -7, "MST", "MDT"),
        ("America/Los_Angeles", -8, "PST", "PDT"),
    )
    for summer, names in enumerate((winter_names, summer_names))
    for name in names.split()
}

# European headers say CET for the clock with its summer time. An American EST may mean either, so it is
# left for the user to say.
_IN_HEADERS = {
    **{name.lower(): zone for name, (_, zone) in ABBREVIATIONS.items() if zone.startswith("Europe")},
    "utc": "UTC",
    "gmt": "UTC",
    "ept": "America/New_York",
    "cpt": "America/Chicago",
    "mpt": "America/Denver",
    "ppt": "America/Los_Angeles",
}
_FIXED = re.compile(r"(?:UTC|GMT) ?([-+]) ?([01]?[0-9])(?::?([0-9]{2}))?(?![0-9])", re.IGNORECASE)


@cache
def _known_zones() -> set[str]:
    return available_timezones()


def zone_named_in(text: str) -> str | None:
    """The zone that a header such as `MTU (CET/CEST)` or `time_utc` states."""
    for name in re.findall(r"[A-Z][a-z]+/[A-Za-z_/]+", text):
        if name in _known_zones():
            return str(name)
    named = {_IN_HEADERS[word] for word in words(_FIXED.sub("", text)).split() if word in _IN_HEADERS}
    if not named and len(fixed := _FIXED.findall(text)) == 1:
        sign, hours, minutes = fixed[0]
        whole = int(hours) <= 12 and not int(minutes or 0)
        return fixed_zone(int(sign + hours) * HOUR) if whole else None
    return named.pop() if len(named) == 1 else None


def fixed_zone(offset: int) -> str:
    """The name of the zone that keeps an offset all year. By convention its sign is reversed."""
    return f"Etc/GMT{-offset // HOUR:+d}" if offset else "UTC"


def _offset(wall: int, zone: ZoneInfo, fold: int) -> int:
    local = (datetime(1970, 1, 1) + timedelta(seconds=wall)).replace(tzinfo=zone, fold=fold)
    return int((local.utcoffset() or timedelta()).total_seconds())


def moments(wall: Ints, zone: str) -> tuple[Ints, Ints]:
    """Each clock time as a moment, with the offset before and the offset after a change of the clocks.

    The first is less than the second in the repeated hour and greater in the skipped one; otherwise the
    two are equal.
    """
    clock = ZoneInfo(zone)
    days, day_of = np.unique(wall // DAY, return_inverse=True)
    opening = np.array([_offset(day * DAY, clock, 0) for day in days.tolist()], np.int64)
    closing = np.array([_offset(day * DAY + DAY, clock, 1) for day in days.tolist()], np.int64)
    first = wall - opening[day_of]
    second = first.copy()
    changing = np.flatnonzero((opening != closing)[day_of])
    times, time_of = np.unique(wall[changing], return_inverse=True)
    for fold, result in enumerate((first, second)):
        offsets = np.array([_offset(time, clock, fold) for time in times.tolist()], np.int64)
        result[changing] = wall[changing] - offsets[time_of]
    return first, second


def winter_offset(wall: int, zone: str) -> int:
    clock = ZoneInfo(zone)
    return min(_offset(wall + shift * DAY, clock, 0) for shift in (0, 122, 244))
