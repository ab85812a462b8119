"""Calendar dates in text, and the order of day and month."""

import re
from datetime import date
from functools import lru_cache

import numpy as np

from cosim.base.arrays import Ints
from cosim.series.source import option
from cosim.series.tables.table import Table, distinct, first_with, fold

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1900, 2200

_EPOCH = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january januar jänner|february februar|march märz mrz maerz|april|may mai|june juni|july juli|august|"
    "september sept|october oktober|november|december dezember"
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*|[mdfs][oira])\b[., ]+"
)
_NUMERIC = re.compile(r"([0-9]{1,4})([-./]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_COMPACT = re.compile(r"((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])")
_MONTH_ONLY = re.compile(r"([0-9]{4})[-/m]([01][0-9])|([01][0-9])/([0-9]{4})")
_NAMED = re.compile(
    r"(?:([0-9]{1,4})(?:st|nd|rd|th)?[-./ ]*)?([a-zä]{3,9})[-./, ]*"
    r"(?:([0-9]{1,2})(?:st|nd|rd|th)?[-./, ]+)?([0-9]{4}|[0-9]{2})"
)


def day_number(year: int, month: int, day: int) -> int | None:
    """Days since 1970, or None if there is no such date."""
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal() - _EPOCH if FIRST_YEAR < year < LAST_YEAR else None
    except (ValueError, OverflowError):
        return None


def _bare(text: str) -> str:
    return _WEEKDAY.sub("", fold(text).strip("' ").rstrip(" t_,-").removesuffix(" at"))


@lru_cache(maxsize=20_000)
def readings(text: str) -> dict[str, int]:
    """The day that a text means in each order in which it is a date. Empty if it is none."""
    if len(text) > 50:
        return {}
    text = _bare(text)
    if (parts := _NUMERIC.fullmatch(text)) and len(parts[1]) < 4:
        a, b, c = int(parts[1]), int(parts[3]), int(parts[4])
        days = {"dmy": day_number(c, b, a), "mdy": day_number(c, a, b)} if len(parts[4]) in (2, 4) else {}
        if len(parts[1]) == len(parts[4]) == 2:
            days["ymd"] = day_number(a, b, c)
        return {order: day for order, day in days.items() if day is not None}
    day = day_number(int(parts[1]), int(parts[3]), int(parts[4])) if parts else _only_reading(text)
    return {} if day is None else dict.fromkeys(ORDERS, day)


def _only_reading(text: str) -> int | None:
    if parts := _COMPACT.fullmatch(text):
        return day_number(*map(int, parts.groups()))
    if parts := _MONTH_ONLY.fullmatch(text):
        return day_number(int(parts[1] or parts[4]), int(parts[2] or parts[3]), 1)
    if (parts := _NAMED.fullmatch(text)) and (month := _MONTHS.get(parts[2])):
        before, _, after, last = parts.groups()
        if before and len(before) == 4:
            return day_number(int(before), month, int(last))
        if not (before and after) and (before or after or len(last) == 4):
            return day_number(int(last), month, int(before or after or 1))
    return None


class DateReader:
    """Reads the date columns of one table, all in the same order of day and month."""

    def __init__(self, table: Table, stated: str | None, usual: str | None) -> None:
        self._table, self._order, self._usual = table, stated, usual

    def days(self, column: str, texts: list[str]) -> Ints:
        """Days since 1970 for the date part of each of a column's cells."""
        codes, dates = distinct(texts)
        found = [readings(text) for text in dates]
        orders = [self._order] if self._order else list(ORDERS)
        for code, options in enumerate(found):
            if not (left := [order for order in orders if order in options]):
                problem = "is not a date or time that can be read. Write it like 2024-01-31 13:00."
                if options:
                    problem = (
                        f"is not a date in the order {orders[0]}. Give all rows one order, "
                        f"and check {option('date_order')}."
                    )
                raise self._table.error(first_with(codes, code), column, problem)
            orders = left
        days = {order: np.array([options[order] for options in found], np.int64) for order in orders}
        if any((other != days[orders[0]]).any() for other in days.values()):
            self._order = self._choose_order(column, codes, dates, days)
        elif len(orders) == 1:
            self._order = orders[0]
        chosen = days[self._order or orders[0]]
        self._refuse_half_converted(column, codes, dates, chosen)
        return chosen[codes]

    def _choose_order(self, column: str, codes: Ints, dates: list[str], days: dict[str, Ints]) -> str:
        """Choose the order of day and month, where the dates are valid in several."""
        mark = next(parts[2] for text in dates if (parts := _NUMERIC.fullmatch(_bare(text))))
        if mark == "." and "dmy" in days:
            return "dmy"
        if mark == "/":
            days = {order: numbers for order, numbers in days.items() if order != "ymd"}
        first, *others = days
        differing = np.flatnonzero(np.any([days[order] != days[first] for order in others], axis=0))
        if not differing.size:
            return first
        if self._usual in days:
            return self._usual
        # Several rows a day, on days that follow each other in one order only, leave no doubt.
        unbroken = [order for order, numbers in days.items() if np.ptp(numbers) == len(set(numbers)) - 1]
        if len(unbroken) == 1 and len(codes) > len(dates) and not self._could_be_months(days, codes):
            self._table.notes.append(f"Dates are read as {unbroken[0]}: only then do the days follow on.")
            return unbroken[0]
        problem = (
            f"leaves the order of day and month open. Set {option('date_order')} to {' or '.join(days)}."
        )
        raise self._table.error(first_with(codes, int(differing[0])), column, problem)

    @staticmethod
    def _could_be_months(days: dict[str, Ints], codes: Ints) -> bool:
        """Whether the rows may be the firsts of months, for a handful of areas, and not hours of days."""
        dates = [numbers.astype("datetime64[D]") for numbers in days.values()]
        firsts = any((each == each.astype("datetime64[M]")).all() for each in dates)
        counts = np.bincount(codes)
        return bool(firsts and counts.min() == counts.max() and counts.max() % 24)

    def _refuse_half_converted(self, column: str, codes: Ints, dates: list[str], days: Ints) -> None:
        """Refuse a column in which a spreadsheet swapped day and month where it could, and left the rest as text."""
        year_first = [text[:4].isdigit() for text in dates]
        steps = np.diff(days)
        if any(year_first) and not all(year_first) and (steps > 0).any() and (steps < 0).any():
            raise self._table.error(
                first_with(codes, year_first.index(not year_first[0])),
                column,
                "is written unlike earlier dates, and the dates are out of order. A spreadsheet may have "
                "swapped day and month in some rows. Use the file as it was downloaded.",
            )
