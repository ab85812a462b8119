"""A plant's log: several series whose times may be irregular, and need not be shared."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, MINUTE, stamp
from cosim.base.errors import InputError
from cosim.series.source import ReadOptions, option
from cosim.series.tables.publishers import PLAIN
from cosim.series.tables.table import Mask, Table, listing, words
from cosim.series.times.columns import read_times, stamp_columns
from cosim.series.times.dates import DateReader
from cosim.series.times.localtime import locate
from cosim.series.values.numbers import read_numbers


class Kind(NamedTuple):
    pattern: str
    """Of the words in a column's name."""
    lowest: float
    highest: float
    is_mean: bool = True
    """Whether a value holds over an interval, or is a state at a moment."""


_DEGREES = " (k|(deg ?)?c)"
KINDS = {
    "flow_kg_s": Kind("(air |mass )?flow kg s", -1e4, 1e4),
    "power_mw": Kind("power mw", -1e4, 1e4),
    "electrolyzer_mw": Kind("electrolyzer mw", 0, 1e4),
    "inflow_k": Kind(f"inflow{_DEGREES}", 200, 700),
    "ambient_k": Kind(f"ambient{_DEGREES}", 200, 340),
    "pressure_bar": Kind("(cavern )?pressure bar", 1, 350, is_mean=False),
    "temperature_k": Kind(f"(cavern )?temperature{_DEGREES}", 200, 500, is_mean=False),
}
_SECONDS = {"h": HOUR, "min": MINUTE, "s": 1}
_ELAPSED = "(time|start) (h|min|s)"
_SINCE_1970_S = 5e8
"""A count of seconds above this is a date."""
COLUMNS = "A fit needs a time or time_h; flow_kg_s or power_mw; and cavern_pressure_bar, cavern_temperature_k or both."


class Samples(NamedTuple):
    seconds: Floats
    """Ascending. For a mean, the start of its interval."""
    values: Floats
    ends: Floats
    """Of the intervals. NaN where the file does not give one."""


@dataclass(frozen=True, eq=False)
class Measurements:
    series: dict[str, Samples]
    """By the names in `KINDS`."""
    is_dated: bool
    """Whether the seconds count from 1970, or from the log's own zero."""
    origin: str
    notes: list[str]

    def label(self, seconds: float) -> str:
        return stamp(round(seconds)) if self.is_dated else f"{seconds / HOUR:g} h"


class _Column(NamedTuple):
    table: Table
    name: str
    rows: Samples
    """One for each row of the table, with NaN for an empty cell."""


def read_measurements(tables: Iterable[Table], options: ReadOptions, usual_zone: str) -> Measurements:
    """Join the tables of one file or several. `usual_zone` serves for times of which nothing tells the zone."""
    columns: dict[str, list[_Column]] = defaultdict(list)
    origins: dict[str, bool] = {}
    notes: list[str] = []
    for table in tables:
        names = _known_columns(table)
        values = {kind: _values(table, name, kind, options) for kind, name in names.items()}
        valued = np.any([~np.isnan(each) for each in values.values()], axis=0)
        times = _elapsed(table, valued, options) or _dated(table, valued, options, usual_zone)
        origins[table.origin] = times.is_dated
        for kind, name in names.items():
            starts = times.starts if KINDS[kind].is_mean else times.stamps
            columns[kind].append(_Column(table, name, Samples(starts, values[kind], times.ends)))
        notes += [f"{table.origin}: {note}" for note in table.notes]
    if len(by_kind := {dated: origin for origin, dated in origins.items()}) > 1:
        raise InputError(
            f"{by_kind[True]} has dates, but {by_kind[False]} counts from a zero of its own. Give both the same way."
        )
    series = {kind: joined for kind, parts in columns.items() if len((joined := _joined(parts)).values)}
    return Measurements(series, any(origins.values()), ", ".join(origins), notes)


def _known_columns(table: Table) -> dict[str, str]:
    found = {}
    for kind, (pattern, *_) in KINDS.items():
        if name := _named(table, pattern):
            found[kind] = name
    if not found:
        raise InputError(f"{table.origin}: has only the columns {listing(list(table.columns))}. {COLUMNS}")
    for name in table.columns:
        if name not in found.values() and re.search(r"\b(pressure|temperature|flow)\b", words(name)):
            table.notes.append(f"Column '{name}' is not read, as its name or its unit is not known.")
    return found


def _named(table: Table, pattern: str) -> str | None:
    """A second column of the same name has a number after it."""
    names = [
        name
        for name in table.columns
        if any(re.fullmatch(f"({pattern})( 2)?", words(each)) for each in (name, table.title(name)))
    ]
    if len(names) > 1:
        raise InputError(f"{table.origin}: the columns {listing(names)} mean the same. Keep one.")
    return names[0] if names else None


def _values(table: Table, name: str, kind: str, options: ReadOptions) -> Floats:
    values, unit = read_numbers(table, name, options.decimal)
    if unit and not kind.endswith(f"_{unit.lower()}"):
        raise InputError(f"{table.origin}: column '{name}' has values in {unit}. Give them as its name says.")
    if kind.endswith("_k") and words(table.title(name)).endswith("c"):
        values = values + 273.15
    _, lowest, highest, _ = KINDS[kind]
    if (wrong := np.flatnonzero((values < lowest) | (values > highest))).size:
        hint = (
            "For degrees Celsius, end the column's name with _c" if kind.endswith("_k") else "Check the unit"
        )
        problem = f"is not a {kind} from {lowest:g} to {highest:g}. {hint}; leave a missing value empty."
        raise table.error(wrong[0], name, problem)
    return values


class _Times(NamedTuple):
    stamps: Floats
    starts: Floats
    ends: Floats
    is_dated: bool


def _elapsed(table: Table, valued: Mask, options: ReadOptions) -> _Times | None:
    """The times of a table that counts hours, minutes or seconds and has no dates."""
    name = _named(table, _ELAPSED)
    dated = [each for each in stamp_columns(table) if not re.fullmatch(r"\w+ (h|min|s)", words(each))]
    if options.time_column is not None:
        name = name if name == table.find(options.time_column) else None
    elif dated and name not in dated:
        return None
    if name is None:
        return None

    def seconds(column: str) -> Floats:
        unit = next(word for word in words(table.title(column)).split() if word in _SECONDS)
        numbers = read_numbers(table, column, options.decimal)[0]
        if (missing := np.flatnonzero(np.isnan(numbers) & valued)).size:
            raise table.error(missing[0], column, "is no time, but its row has a value.")
        return np.round(numbers * _SECONDS[unit], 3)

    starts, end = seconds(name), _named(table, "end (h|min|s)")
    ends = seconds(end) if end else np.full(len(table), np.nan)
    if end and (wrong := np.flatnonzero(ends <= starts)).size:
        raise table.error(wrong[0], end, "is not after the start of its row.")
    return _Times(starts, starts, ends, bool((starts > _SINCE_1970_S).any()))


def _dated(table: Table, valued: Mask, options: ReadOptions, usual_zone: str) -> _Times:
    try:
        times = read_times(table, options, DateReader(table, options.date_order, None))
    except InputError as error:
        if "no column of dates" not in str(error):
            raise
        raise InputError(f"{error} For hours since the start, name the column time_h.") from None
    times.marks_end = bool(times.marks_end and not times.stamps.has_24)
    try:
        moments = locate(table, times, valued, options.zone, PLAIN)
    except InputError:
        if options.zone:
            raise
        moments = locate(table, times, valued, usual_zone, PLAIN)
        table.notes.append(f"The times are taken as those of {usual_zone}; {option('zone')} says otherwise.")
    stamps = moments.times.astype(float)
    if moments.marks_end and len(edges := np.unique(stamps)) > 1:
        table.notes.append("Flow and power are read as means over the time before each row.")
        starts = np.append(2 * edges[0] - edges[1], edges)[edges.searchsorted(stamps)]
        return _Times(stamps, starts, stamps, True)
    lengths = np.full(len(stamps), np.nan) if moments.lengths is None else moments.lengths
    return _Times(stamps, stamps, stamps + lengths, True)


def _joined(parts: list[_Column]) -> Samples:
    """In the order of time, without empty cells. A time that comes twice must have the same value."""
    seconds, values, ends = (
        np.concatenate(each) for each in zip(*(part.rows for part in parts), strict=True)
    )
    filled = np.flatnonzero(~np.isnan(values))
    order = filled[np.argsort(seconds[filled], kind="stable")]
    repeats = np.diff(seconds[order], prepend=-np.inf) == 0
    if (clashes := np.flatnonzero(repeats[1:] & (np.diff(values[order]) != 0))).size:
        places = [(part, row) for part in parts for row in range(len(part.table))]
        (first, first_row), (second, second_row) = (places[at] for at in order[clashes[0] :][:2])
        other = f"{first.table.origin}, {first.table.place(first_row)}"
        raise second.table.error(second_row, second.name, f"differs from {other}, which has the same time.")
    kept = order[~repeats]
    return Samples(seconds[kept], values[kept], ends[kept])
