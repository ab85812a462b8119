"""Find the columns that say when a row's value holds, and put them together into clock times."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.base.arrays import Ints
from cosim.base.clock import DAY, HOUR, MINUTE
from cosim.base.errors import InputError
from cosim.series.source import ReadOptions, option
from cosim.series.tables.table import Mask, Table, distinct_texts, first_with, fold, listing, text_of, words
from cosim.series.times.dates import DateReader, day_number
from cosim.series.times.stamps import (
    HOUR_NUMBER,
    Stamps,
    clocks_in,
    counts_time,
    end_on_same_day,
    names_time,
    read_clocks,
    read_stamps,
    stamp_in,
)
from cosim.series.times.steps import ordered
from cosim.series.times.zones import ABBREVIATIONS, NO_OFFSET, moments, zone_named_in
from cosim.series.values.numbers import is_missing, is_number, read_numbers

_START = re.compile(r"start|\b(begin\w*|from|von|anfang|mtu)\b")
_END = re.compile(r"\b(end|ending|ende|bis|to|until|he)\b|endtime|enddate|(interval|hour|period)end")
_ASIDE = re.compile(r"updat|(?<!ex)chang|creat|modif|publi|issue|export|[aä]e?nderung|\bstand\b")
_HOUR = re.compile(
    r"((delivery|opr|trading|local) ?)?(hours?|hr|he|h|stunde|hora|ora|heure)"
    r"( ?(ending|end|beginning|start))?( of day)?( [a-z]{3,4})?"
)
_PERIOD = re.compile(r"((settlement|delivery|trading) ?)?(period|periodo|interval|viertelstunde|quarter)")
_REPEATED = re.compile(r"repeated ?hour( ?flag)?|dst ?flag")
_PRODUCT = re.compile(r"(?:POS|NEG|NEGPOS)_(?:([0-9]{2})_([0-9]{2})|([0-9]{3}))", re.IGNORECASE)
_PARTS = (("year", "jahr"), ("month", "monat"), ("day", "tag"))
_PERIODS_A_DAY = {24: HOUR, 48: 30 * MINUTE, 96: 15 * MINUTE, 288: 5 * MINUTE}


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


def stamp_columns(table: Table) -> list[str]:
    """The columns of dates or times: in text, or in numbers if the name says so."""
    found = []
    for name in table.columns:
        sample = [cell for cell in table.sample(name) if not is_missing(cell)]
        if sample and all(map(is_number, sample)):
            if names_time(name) and all(stamp_in(cell) or counts_time(cell) for cell in sample):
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
        main = _main_column(table, dated, dates) if chosen is None else table.find(chosen)
        stamps = read_stamps(_dates_filled_down(table, main), main, dates)
        times = LocalTimes(stamps, [main], _marks_end(main), repeated=stamps.starred)
    else:
        times = _from_year_month_day(table)
    if times.stamps.end is None and not (times.stamps.wall % DAY).any():
        _add_time_of_day(table, times, options)
    if times.stamps.end is None and times.length is None and not times.marks_end:
        _add_end(table, times, dated, dates)
    _add_flags(table, times)
    if times.stamps.end is not None or times.midnight is not None:
        times.marks_end = False
    elif options.stamps is not None:
        times.marks_end = options.stamps == "end"
    elif times.marks_end is None and times.stamps.has_24:
        times.marks_end = True
    times.aside = [name for name in dated if name not in times.columns]
    return times


def _marks_end(name: str) -> bool | None:
    if _START.search(words(name)):
        return False
    return True if _END.search(words(name)) else None


def _main_column(table: Table, dated: list[str], dates: DateReader) -> str:
    """Of several columns of times, the one that gives the intervals' starts most exactly."""
    samples = {name: [stamp_in(cell) for cell in table.sample(name)] for name in dated}
    dated = [name for name in dated if not _ASIDE.search(words(name))] or dated
    timed = {name for name in dated if any(not found or found.seconds for found in samples[name])}
    exact = {
        name
        for name in dated
        if zone_named_in(name) == "UTC"
        or all(not found or found.offset != NO_OFFSET for found in samples[name])
    }
    starts = {name for name in dated if not _marks_end(name)}
    # An end in UTC is surer than a local time of which nothing says what it marks.
    if not starts & exact and all(_marks_end(name) is None for name in starts):
        starts |= exact & timed
    for better in (starts, timed, exact, {name for name in dated if _marks_end(name) is False}):
        dated = [name for name in dated if name in better] or dated
    if all(
        _follows(table, dated[0], name) or _same_instants(table, dated[0], name, dates) for name in dated[1:]
    ):
        return dated[0]
    raise InputError(
        f"{table.origin}: has several columns of times. Choose one with {option('time_column')}: "
        f"{listing(dated)}."
    )


def _same_instants(table: Table, one: str, other: str, dates: DateReader) -> bool:
    """Whether two columns give the same moments, each on its own clock."""
    if np.array_equal(table.columns[one], table.columns[other]):
        return True
    passes = []
    for name in (one, other):
        try:
            stamps = read_stamps(table, name, dates)
        except InputError:
            return False
        if (stamps.offsets != NO_OFFSET).all():
            passes.append([stamps.wall - stamps.offsets])
        elif zone := zone_named_in(name):
            passes.append(list(moments(stamps.wall, zone)))
        else:
            return False
    return bool(np.any([left == right for left in passes[0] for right in passes[1]], axis=0).all())


def _follows(table: Table, start: str, end: str) -> bool:
    """Whether, in most rows, `end` equals the next row's `start`."""
    named = "column" not in start and not _marks_end(end)
    return not named and len(table) > 1 and np.mean(table.columns[end][:-1] == table.columns[start][1:]) > 0.5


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


def _whole_numbers(table: Table, column: str, low: int, high: int) -> Ints:
    numbers = read_numbers(table, column)[0]
    fits = (numbers >= low) & (numbers <= high) & (numbers == np.floor(numbers))
    if (wrong := np.flatnonzero(~fits)).size:
        raise table.error(wrong[0], column, f"is not a whole number from {low} to {high}.")
    return numbers.astype(np.int64)


def _from_year_month_day(table: Table) -> LocalTimes:
    names = [name for spellings in _PARTS if (name := _named(table, "|".join(spellings), []))]
    if len(names) < len(_PARTS):
        raise InputError(
            f"{table.origin}: has no column of dates among {listing(list(table.columns))}. "
            f"Write times like 2024-01-31T13:00Z, or name their column with {option('time_column')}."
        )
    parts = np.column_stack([_whole_numbers(table, name, 1, 2200) for name in names])
    different, codes = np.unique(parts, axis=0, return_inverse=True)
    days = [day_number(*row) for row in different.tolist()]
    if None in days:
        raise table.error(first_with(codes.ravel(), days.index(None)), names[2], "is not a day of its month.")
    wall = np.array(days, np.int64)[codes.ravel()] * DAY
    return LocalTimes(Stamps(wall, np.full(len(wall), NO_OFFSET)), names)


def _mostly(table: Table, name: str, pattern: re.Pattern[str] | None = None) -> bool:
    """Whether a column holds times of day, or else texts of a pattern."""
    texts = [text_of(cell) for cell in table.sample(name)]
    hits = sum(bool(pattern.fullmatch(fold(text)) if pattern else clocks_in(text)) for text in texts)
    return hits * 2 >= len(texts) > 0


def _add_time_of_day(table: Table, times: LocalTimes, options: ReadOptions) -> None:
    free = [name for name in table.columns if name not in times.columns and not _ASIDE.search(words(name))]
    if clocks := [name for name in free if _mostly(table, name)]:
        _add_clock(table, times, clocks)
    elif product := next((name for name in free if _mostly(table, name, _PRODUCT)), None):
        _add_product(table, times, product)
    elif hour := _named(table, _HOUR, times.columns) or _named(table, "time|zeit|uhrzeit", times.columns):
        if _mostly(table, hour, HOUR_NUMBER):
            _add_hour_number(table, times, hour, options)
    elif (period := _named(table, _PERIOD, times.columns)) and _mostly(table, period, HOUR_NUMBER):
        numbers = _whole_numbers(table, period, 1, 300)
        times.columns.append(period)
        _number_through_day(times, numbers - 1, _period_length(table, period, int(numbers.max()), options))


def _add_clock(table: Table, times: LocalTimes, clocks: list[str]) -> None:
    start = next((name for name in clocks if not _marks_end(name)), clocks[0])
    clock = read_clocks(table, start)
    offsets = np.where(clock.offsets == NO_OFFSET, times.stamps.offsets, clock.offsets)
    stamps = replace(clock, wall=times.stamps.wall + clock.wall, offsets=offsets)
    times.columns.append(start)
    times.marks_end, times.repeated = _marks_end(start), clock.starred
    end = clock.end
    if end is None and (name := next((name for name in clocks if name != start and _marks_end(name)), None)):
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
    ending = options.stamps == "end" if options.stamps else _marks_end(column)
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
        wall = times.stamps.wall + (hours - ending) * HOUR + _whole_numbers(table, minute, 0, 59) * MINUTE
        times.stamps, times.marks_end = replace(times.stamps, wall=wall), False
    elif part := _named(table, _PERIOD, times.columns):
        numbers = _whole_numbers(table, part, 0, 12)
        count = 1 if numbers.max() == 0 else 4 if numbers.max() <= 4 else 12
        times.columns.append(part)
        _number_through_day(times, (hours - ending) * count + np.maximum(numbers - 1, 0), HOUR // count)
    else:
        _number_through_day(times, hours - ending, HOUR)


def _period_length(table: Table, column: str, highest: int, options: ReadOptions) -> int:
    if options.step_min is not None:
        return options.step_min * MINUTE
    for count, length in _PERIODS_A_DAY.items():
        if abs(highest - count) * length in (0, HOUR):
            return length
    raise InputError(
        f"{table.origin}: column '{column}' counts up to {highest}, which leaves a period's length open. "
        f"Set {option('step_min')}."
    )


def _number_through_day(times: LocalTimes, position: Ints, length: int) -> None:
    times.midnight = times.stamps.wall
    times.stamps = replace(times.stamps, wall=times.midnight + position * length)
    times.length = np.full(len(position), length)


def _add_end(table: Table, times: LocalTimes, dated: list[str], dates: DateReader) -> None:
    main = times.columns[0]
    ends = [name for name in dated if name != main and (_marks_end(name) or _follows(table, main, name))]
    same_zone = [name for name in ends if zone_named_in(name) in (zone_named_in(main), None)]
    if len(times.columns) == 1 and same_zone:
        end = read_stamps(table, same_zone[0], dates)
        if (end.wall % DAY).any() or (times.stamps.wall % DAY).any():  # a last day can be in or out
            times.stamps = replace(times.stamps, end=end)
            times.columns.append(same_zone[0])
    elif name := next((name for name in table.columns if _marks_end(name) and _mostly(table, name)), None):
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


def _add_flags(table: Table, times: LocalTimes) -> None:
    """Apply the columns that say which side of a clock change a row is on."""
    if name := _named(table, _REPEATED, times.columns):
        codes, texts = distinct_texts(table.columns[name])
        times.repeated = np.array([fold(text) in ("y", "yes", "true", "1") for text in texts])[codes]
        times.columns.append(name)
    for name in table.columns:
        if re.search(r"time ?zone|zeitzone|^tz$", words(name)) and not _marks_end(name):
            codes, texts = distinct_texts(table.columns[name])
            labels = [text.upper() for text in texts]
            if all(label in ABBREVIATIONS for label in labels):
                offsets = np.array([ABBREVIATIONS[label].offset for label in labels], np.int64)[codes]
                offsets = np.where(times.stamps.offsets == NO_OFFSET, offsets, times.stamps.offsets)
                times.stamps = replace(times.stamps, offsets=offsets, labels=frozenset(labels))
            times.columns.append(name)
            return
