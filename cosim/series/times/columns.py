"""Find the columns that say when a row's value holds, and put them together into clock times."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.base.arrays import Ints
from cosim.base.clock import DAY, HOUR, MINUTE
from cosim.base.errors import InputError
from cosim.series.source import ReadOptions, option
from cosim.series.tables.table import Mask, Table, distinct_texts, first_with, fold, listing, text_of, words
from cosim.series.times.choice import follows, is_aside, main_column, marks_end, marks_end_by_ranges
from cosim.series.times.dates import DateReader
from cosim.series.times.midnight import days_off, turns_at_midnight
from cosim.series.times.stamps import (
    HOUR_NUMBER,
    Stamps,
    clocks_in,
    end_on_same_day,
    holds_time,
    length_in,
    read_clocks,
    read_stamps,
    stamp_in,
)
from cosim.series.times.steps import ordered
from cosim.series.times.years import (
    PERIODS_A_DAY,
    from_year_month_day,
    numbered_through_year,
    open_length,
    through_year,
    whole_numbers,
)
from cosim.series.times.zones import ABBREVIATIONS, NO_OFFSET, zone_named_in
from cosim.series.values.numbers import is_missing, is_number, read_numbers

_HOUR = re.compile(
    r"((delivery|opr|trading|local) ?)?(hours?|hr|he|h|stunde|hora|ora|heure)"
    r"( ?(ending|end|beginning|start))?( of day)?( [a-z]{3,4})?"
)
_PERIOD = re.compile(r"((settlement|delivery|trading) ?)?(period|periodo|interval|viertelstunde|quarter)")
_POSITION = re.compile(r"(settlement )?(period|interval) (index|number|no|id)|position|pos|ptu|isp")
_OF_YEAR = re.compile(rf"({_HOUR.pattern}|{_PERIOD.pattern})( of (the )?year)?|hoy|jahresstunde")
_REPEATED = re.compile(r"repeated ?hour( ?flag)?|dst ?flag")
_PRODUCT = re.compile(r"(?:POS|NEG|NEGPOS)_(?:([0-9]{2})_([0-9]{2})|([0-9]{3}))", re.IGNORECASE)
_PARTS = ("year|jahr", "month|monat", "day|tag")


@dataclass(eq=False)
class LocalTimes:
    """The rows' times as the file's clock shows them."""

    stamps: Stamps
    columns: list[str]
    """The columns that they came from, the one with the date first."""
    marks_end: bool | None = None
    """Whether a time is the end of its interval; None if nothing says."""
    length: Ints | None = None
    """Each interval's length, where a column or the numbering gives it."""
    midnight: Ints | None = None
    """Each row's day, where intervals are numbered through the day."""
    repeated: Mask | None = None
    """The rows that are flagged as the second pass of the autumn hour."""
    aside: list[str] = field(default_factory=list)
    """Other columns of times, which are no candidates for values."""
    counted_from: Ints | None = None
    """Each row's time from which intervals are counted on, whatever the clocks do."""


def stamp_columns(table: Table) -> list[str]:
    """The columns of dates or times: in text, or in numbers if the name says so."""
    found = []
    for name in table.columns:
        sample = [cell for cell in table.sample(name) if not is_missing(cell)]
        if sample and all(map(is_number, sample)):
            if all(holds_time(name, cell) for cell in sample):
                found.append(name)
        elif sum(stamp_in(cell) is not None for cell in sample) * 2 >= len(sample) > 0:
            found.append(name)
    return found


def read_times(
    table: Table, options: ReadOptions, dates: DateReader, ignored: str | None = None
) -> LocalTimes:
    dated = [name for name in stamp_columns(table) if name != ignored]
    if options.time_column is not None or dated:
        chosen = options.time_column
        main = main_column(table, dated, dates) if chosen is None else table.find(chosen)
        stamps = read_stamps(_dates_filled_down(table, main), main, dates)
        times = LocalTimes(stamps, [main], marks_end(main), repeated=stamps.starred)
    else:
        times = _from_parts(table, options)
    if times.stamps.end is None and times.length is None and not (times.stamps.wall % DAY).any():
        _add_time_of_day(table, times, options)
    elif times.stamps.end is None and times.length is None:
        _add_position(table, times)
    if times.counted_from is None:
        _carry_past_midnight(table, times)
    if times.stamps.end is None and times.length is None and not times.marks_end:
        _add_end(table, times, dated, dates)
    _add_flags(table, times)
    times.aside = [name for name in dated if name not in times.columns]
    if times.stamps.end is not None or times.midnight is not None or times.counted_from is not None:
        times.marks_end = False
    elif options.stamps is not None:
        times.marks_end = options.stamps == "end"
    elif times.marks_end is None:
        unmarked = [name for name in times.aside if marks_end(name) is None and not is_aside(name)]
        times.marks_end = times.stamps.has_24 or marks_end_by_ranges(table, [times.columns[0], *unmarked])
    return times


def _days_off(table: Table, wall: Ints) -> Ints:
    """The days by which rows are moved to follow on past midnight, with a note if there are any."""
    days = days_off(wall)
    if (moved := np.flatnonzero(days)).size:
        if _is_hour_24(wall, days):
            what = "Hour 0 comes after the other hours of its date, so it is read as hour 24, the day's end"
        else:
            side = (
                "after it are moved to the next day"
                if days[moved[0]] > 0
                else "before it are moved a day back"
            )
            what = f"The times run on past midnight under one date, so those {side}"
        table.notes.append(f"{what} ({moved.size} in all, from {table.place(moved[0])}).")
    return days


def _is_hour_24(wall: Ints, days: Ints) -> bool:
    return bool(days.max() > 0 and not (wall[days > 0] % DAY).any())


def _carry_past_midnight(table: Table, times: LocalTimes) -> None:
    stamps = times.stamps
    if not (days := _days_off(table, stamps.wall)).any():
        return
    end = stamps.end
    if end is not None:  # an end can have the right date already
        end = replace(end, wall=end.wall + DAY * days * (end.wall - stamps.wall < DAY))
    has_24 = stamps.has_24 or _is_hour_24(stamps.wall, days)
    times.stamps = replace(stamps, wall=stamps.wall + DAY * days, end=end, has_24=has_24)
    if times.midnight is not None:
        times.midnight = times.midnight + DAY * days


def _dates_filled_down(table: Table, column: str) -> Table:
    """Where each date is written only on its first row, as with merged cells, repeat it."""
    cells = table.columns[column]
    filled = cells != ""
    if filled.mean() > 0.5 or any(
        not (found := stamp_in(cell)) or found.seconds for cell in table.sample(column)
    ):
        return table
    source = np.maximum.accumulate(np.where(filled, np.arange(len(cells)), 0))
    return replace(table, columns={**table.columns, column: cells[source]})


def _named(table: Table, pattern: re.Pattern[str] | str, taken: list[str]) -> str | None:
    return next(
        (name for name in table.columns if name not in taken and re.fullmatch(pattern, words(name))), None
    )


def _from_parts(table: Table, options: ReadOptions) -> LocalTimes:
    """Times from a column of years and others that count within the year."""
    year, month, day = (_named(table, spellings, []) for spellings in _PARTS)
    no_offsets = np.full(len(table), NO_OFFSET)
    if year and month and day:
        names = [year, month, day]
        return LocalTimes(Stamps(from_year_month_day(table, names), no_offsets), names)
    if year and not month and (day := _named(table, "day( of (the )?year)?|doy", [])):
        start, elapsed = through_year(table, year, day, whole_numbers(table, day, 1, 366) - 1, DAY)
        return LocalTimes(Stamps(start + elapsed, no_offsets), [year, day])
    if year and not month and (name := _named(table, _OF_YEAR, [])):
        position, length = numbered_through_year(table, name, options)
        start, elapsed = through_year(table, year, name, position, length)
        lengths = np.full(len(table), length)
        return LocalTimes(
            Stamps(start + elapsed, no_offsets), [year, name], False, lengths, counted_from=start
        )
    raise InputError(
        f"{table.origin}: has no column of dates among {listing(list(table.columns))}. Add one, with times like "
        f"2024-01-31T13:00Z or dates beside the hours, or name it with {option('time_column')}."
    )


def lacks_only_dates(table: Table) -> bool:
    """Whether a table has times of day, or numbered hours or periods, but no dates."""
    if stamp_columns(table) or _named(table, "|".join(_PARTS), []):
        return False
    return any(counts_through_day(name) or _mostly(table, name) for name in table.columns)


def counts_through_day(name: str) -> bool:
    """Whether a column's name is that of numbered hours or periods."""
    return any(pattern.fullmatch(words(name)) for pattern in (_HOUR, _PERIOD, _POSITION))


def _mostly(table: Table, name: str, pattern: re.Pattern[str] | None = None) -> bool:
    """Whether a column holds times of day, or else texts of a pattern."""
    texts = [text_of(cell) for cell in table.sample(name)]
    hits = sum(bool(pattern.fullmatch(fold(text)) if pattern else clocks_in(text)) for text in texts)
    return hits * 2 >= len(texts) > 0


def _add_time_of_day(table: Table, times: LocalTimes, options: ReadOptions) -> None:
    free = [name for name in table.columns if name not in times.columns and not is_aside(name)]
    if clocks := [name for name in free if _mostly(table, name)]:
        _add_clock(table, times, clocks)
    elif product := next((name for name in free if _mostly(table, name, _PRODUCT)), None):
        _add_product(table, times, product)
    elif hour := _named(table, _HOUR, times.columns) or _named(table, "time|zeit|uhrzeit", times.columns):
        if _mostly(table, hour, HOUR_NUMBER):
            _add_hour_number(table, times, hour, options)
    elif (period := _period_column(table, times)) and _mostly(table, period, HOUR_NUMBER):
        numbers = whole_numbers(table, period, 1, 300)
        times.columns.append(period)
        _number_through_day(times, numbers - 1, _period_length(table, period, int(numbers.max()), options))


def _period_column(table: Table, times: LocalTimes) -> str | None:
    """The column of numbered periods. A vague name such as `position` counts only where a date has several rows."""
    several = len(ordered(times.stamps.wall)) < len(table)
    return _named(table, _PERIOD, times.columns) or (
        _named(table, _POSITION, times.columns) if several else None
    )


def _start_clock(table: Table, times: LocalTimes, clocks: list[str]) -> str:
    """Of several clocks, the one that names its place, and else the one whose days are those of the dates."""

    def doubt(name: str) -> tuple[bool, bool]:
        try:
            wall = times.stamps.wall + read_clocks(table, name).wall
        except InputError:
            return name != starts[0], name != starts[0]
        return zone_named_in(table.title(name)) in (None, "UTC"), bool(turns_at_midnight(wall).size)

    starts = [name for name in clocks if not marks_end(name)] or clocks[:1]
    varying = [name for name in starts if len(set(table.sample(name))) > 1]
    starts = varying or starts
    return min(starts, key=doubt) if len(starts) > 1 else starts[0]


def _add_clock(table: Table, times: LocalTimes, clocks: list[str]) -> None:
    start = _start_clock(table, times, clocks)
    clock = read_clocks(table, start)
    offsets = np.where(clock.offsets == NO_OFFSET, times.stamps.offsets, clock.offsets)
    stamps = replace(clock, wall=times.stamps.wall + clock.wall, offsets=offsets)
    times.columns.append(start)
    times.marks_end, times.repeated = marks_end(start), clock.starred
    end = clock.end
    if end is None and (name := next((name for name in clocks if name != start and marks_end(name)), None)):
        end = read_clocks(table, name)
        times.columns.append(name)
    times.stamps = replace(stamps, end=end and end_on_same_day(stamps, end))


def _add_product(table: Table, times: LocalTimes, column: str) -> None:
    """Add the time in a reserve product's name: a block of hours (POS_04_08) or a quarter hour (POS_017)."""
    codes, texts = distinct_texts(table.columns[column])
    found = [parts for text in texts if (parts := _PRODUCT.fullmatch(text))]
    if odd := [code for code, text in enumerate(texts) if not _PRODUCT.fullmatch(text)] or [
        code for code, parts in enumerate(found) if bool(parts[3]) != bool(found[0][3])
    ]:
        raise table.error(first_with(codes, odd[0]), column, f"is not a product like {found[0][0]}.")
    if found[0][3]:
        _number_through_day(times, np.array([int(parts[3]) - 1 for parts in found])[codes], 15 * MINUTE)
    else:
        start, end = (times.stamps.wall + np.array([int(p[n]) * HOUR for p in found])[codes] for n in (1, 2))
        times.stamps = replace(times.stamps, wall=start, end=replace(times.stamps, wall=end))


def _add_hour_number(table: Table, times: LocalTimes, column: str, options: ReadOptions) -> None:
    codes, texts = distinct_texts(table.columns[column])
    found = []
    for code, text in enumerate(texts):
        if not (parts := HOUR_NUMBER.fullmatch(fold(text))) or int(parts[2]) > 25:
            raise table.error(first_with(codes, code), column, "is not the number of an hour.")
        found.append(parts)
    hours = np.array([int(parts[2]) for parts in found], np.int64)[codes]
    if any(second_pass := [parts[3] in ("b", "x", "*") for parts in found]):
        times.repeated = np.array(second_pass)[codes]
    wall = times.stamps.wall + hours * HOUR
    if _is_hour_24(wall, days_off(wall)):
        hours = hours + 24 * _days_off(table, wall)
    ending = options.stamps == "end" if options.stamps else marks_end(column)
    if ending is None:
        if hours.min() > 0 and hours.max() < 24:
            raise InputError(
                f"{table.origin}: column '{column}' has neither hour 0 nor hour 24, so it may count the "
                f"hours' starts or their ends. Set {option('stamps')} to 'start' or 'end'."
            )
        ending = bool(hours.min() > 0)
    times.columns.append(column)
    if minute := _named(table, "minutes?|min", times.columns):
        times.columns.append(minute)
        wall = times.stamps.wall + (hours - ending) * HOUR + whole_numbers(table, minute, 0, 59) * MINUTE
        times.stamps, times.marks_end = replace(times.stamps, wall=wall), False
    elif part := _named(table, _PERIOD, times.columns):
        numbers = whole_numbers(table, part, 0, 12)
        count = 1 if numbers.max() == 0 else 4 if numbers.max() <= 4 else 12
        times.columns.append(part)
        _number_through_day(times, (hours - ending) * count + np.maximum(numbers - 1, 0), HOUR // count)
    else:
        _number_through_day(times, hours - ending, HOUR)


def _stated_lengths(table: Table) -> Ints | None:
    """Each row's length, if a column has it in the form `PT15M`."""
    for cells in table.columns.values():
        if length_in(cells[0]):
            codes, texts = distinct_texts(cells)
            if all(lengths := [length_in(text) for text in texts]):
                return np.array(lengths, np.int64)[codes]
    return None


def _add_position(table: Table, times: LocalTimes) -> None:
    """Count on from a start that several rows share, where each has its number and a stated length."""
    wall = times.stamps.wall
    if not (name := _period_column(table, times)) or (lengths := _stated_lengths(table)) is None:
        return
    if ((np.diff(wall) == 0) & (table.columns[name][1:] != table.columns[name][:-1])).any():
        times.stamps = replace(times.stamps, wall=wall + (whole_numbers(table, name, 1, 10**6) - 1) * lengths)
        times.length, times.counted_from = lengths, wall
        times.columns.append(name)


def _period_length(table: Table, column: str, highest: int, options: ReadOptions) -> int | Ints:
    """The length of numbered periods: by the option, by a column of lengths such as `PT15M`, or by their count."""
    if options.step_min is not None:
        return options.step_min * MINUTE
    if (stated := _stated_lengths(table)) is not None:
        return stated
    for count, length in PERIODS_A_DAY.items():
        if abs(highest - count) * length in (0, HOUR):
            return length
    raise open_length(table, column, highest)


def _number_through_day(times: LocalTimes, position: Ints, length: int | Ints) -> None:
    times.midnight = times.stamps.wall
    times.stamps = replace(times.stamps, wall=times.midnight + position * length)
    times.length = np.full(len(position), length)


def _add_end(table: Table, times: LocalTimes, dated: list[str], dates: DateReader) -> None:
    main = times.columns[0]
    ends = [name for name in dated if name != main and (marks_end(name) or follows(table, main, name))]
    same_zone = [name for name in ends if zone_named_in(name) in (zone_named_in(main), None)]
    if zone_named_in(main) == "UTC":
        same_zone = [name for name in same_zone if "local" not in words(name)]
    if len(times.columns) == 1 and same_zone:
        end = read_stamps(table, same_zone[0], dates)
        if (end.wall % DAY).any() or (times.stamps.wall % DAY).any():  # a last day can be in or out
            times.stamps = replace(times.stamps, end=end)
            times.columns.append(same_zone[0])
    elif name := next((name for name in table.columns if marks_end(name) and _mostly(table, name)), None):
        times.stamps = replace(times.stamps, end=end_on_same_day(times.stamps, read_clocks(table, name)))
        times.columns.append(name)
    elif name := _named(table, "hours|duration (h|hours)", times.columns):
        hours = read_numbers(table, name)[0] if all(map(is_number, table.sample(name))) else np.zeros(1)
        # A column of lengths varies only by the hour of a clock change, unlike one of hours of the day.
        if (hours > 0).all() and hours.max() <= 25 and np.ptp(hours) <= 2 and _spaced_by(times, hours.min()):
            times.length = np.rint(hours * HOUR).astype(np.int64)
            times.columns.append(name)


def _spaced_by(times: LocalTimes, hours: float) -> bool:
    distances = np.diff(ordered(times.stamps.wall))
    return not distances.size or bool(np.median(distances) >= hours * HOUR)


def names_zone(name: str) -> bool:
    """Whether a column's name says that it holds a time zone."""
    return bool(re.search(r"time ?zone|zeitzone|^tz$", words(name)))


def _add_flags(table: Table, times: LocalTimes) -> None:
    """Apply the columns that say which side of a clock change a row is on."""
    if name := _named(table, _REPEATED, times.columns):
        codes, texts = distinct_texts(table.columns[name])
        times.repeated = np.array([fold(text) in ("y", "yes", "true", "1") for text in texts])[codes]
        times.columns.append(name)
    for name in table.columns:
        if names_zone(name) and not marks_end(name):
            codes, texts = distinct_texts(table.columns[name])
            labels = [text.upper() for text in texts]
            if all(label in ABBREVIATIONS for label in labels):
                offsets = np.array([ABBREVIATIONS[label].offset for label in labels], np.int64)[codes]
                offsets = np.where(times.stamps.offsets == NO_OFFSET, offsets, times.stamps.offsets)
                times.stamps = replace(times.stamps, offsets=offsets, labels=frozenset(labels))
            times.columns.append(name)
            return
