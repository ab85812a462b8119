"""For values that were typed as people write them, and not as TOML wants them: the spelling that works."""

import re
from contextlib import suppress
from datetime import date, time
from typing import Any

_ESCAPES = str.maketrans({"\n": "/n", "\t": "/t", "\r": "/r", "\b": "/b", "\f": "/f", "\\": "/"})


def date_advice(value: Any) -> str:
    """Where day and month could be either way round, it offers both."""
    text = str(value)
    numbers = [
        int(each)
        for each in re.findall(r"[0-9]{1,4}", re.sub(r"^([0-9]{4})([0-9]{2})(?=[0-9]{2})", r"\1-\2-", text))
    ]
    orders = []
    if numbers and numbers[0] > 31:
        orders = [[*numbers, 1, 1][:3]]
    elif len(numbers) >= 3:
        first, second, year = numbers[:3]
        year += 2000 * (year < 100)
        orders = [[year, second, first], *([[year, first, second]] if "." not in text else [])]
    days = []
    for order in orders:
        with suppress(ValueError):
            days.append(date(*order).isoformat())
    if not days:
        return f"should be a date such as 2019-01-01, not '{text}'."
    return f"should be a date as year-month-day, not '{text}'. Write {' or '.join(dict.fromkeys(days))}."


def time_of_day(value: Any) -> time:
    """A time, or text such as `12:00`. A number is refused, as it could be hours or seconds."""
    if isinstance(value, time):
        return value
    if isinstance(value, str) and ":" in value:
        with suppress(ValueError):
            return time.fromisoformat(value)
    text = f"{value:.2f}" if isinstance(value, float) and round(value % 1, 2) != 0.5 else str(value)
    found = re.match(r"([0-9]{1,2}?)(?:[:.h]?([0-5][0-9]))?(?![0-9])", text)
    hour, minute = (int(found[1]), int(found[2] or 30 * text.endswith(".5"))) if found else (12, 0)
    hour += 12 * (text.lower().endswith("pm") and hour < 12)
    raise ValueError(f"should be a time of day, not '{value}'. Write it as {hour % 24:02}:{minute:02}:00.")


def path_fault(text: str) -> str | None:
    """What is wrong with a Windows path whose backslashes TOML took for escapes. None if nothing is."""
    if not re.search("[\n\t\r\b\f]", text):
        return None
    return (
        'between "double quotes", a backslash and the next letter make one other character. '
        f"Write \"{text.translate(_ESCAPES)}\", or put the path in 'single quotes'."
    )
