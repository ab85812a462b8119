"""The length of a period in years."""

from datetime import date, datetime

from cosim.base.clock import Clock, moment_of

NEARLY_A_YEAR = 0.95
"""A period with less than this share of a year is not spoken of as one."""


def years_in(clock: Clock) -> float:
    """The whole years from the period's start, on whatever date, and the rest by its shares of calendar years."""
    start, end = clock.local(clock.start), clock.local(clock.end)
    passed = anniversaries(clock)
    rest_from = max(passed, default=clock.start)
    rest = sum(share_of_year(year, rest_from, clock) for year in range(start.year, end.year + 1))
    return len(passed) + min(rest, 1.0)


def anniversaries(clock: Clock) -> list[int]:
    """The moments that are whole years after the period's start, up to its end."""
    start, end = clock.local(clock.start), clock.local(clock.end)
    later = [_anniversary(start, year, clock.zone) for year in range(start.year + 1, end.year + 1)]
    return [each for each in later if each <= clock.end]


def share_of_year(year: int, start: int, clock: Clock) -> float:
    """How much of a calendar year lies between a moment and the period's end."""
    first, last = clock.at(date(year, 1, 1)), clock.at(date(year + 1, 1, 1))
    return max(min(last, clock.end) - max(first, start), 0) / (last - first)


def _anniversary(start: datetime, year: int, zone: str) -> int:
    """A year that begins on 29 February lasts to the end of the next February."""
    try:
        return moment_of(start.replace(year=year), zone)
    except ValueError:
        return moment_of(start.replace(year=year, month=3, day=1), zone)
