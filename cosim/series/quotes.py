"""Quotes of a fuel or of emission allowances: a price for each trading day, in the unit of its own trade."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR, MINUTE, Clock
from cosim.base.errors import InputError
from cosim.series.formats.detection import read_tables
from cosim.series.interpret import read_table
from cosim.series.reader import finish, from_pandas
from cosim.series.source import ReadOptions, SeriesSource, option
from cosim.series.tables.publishers import recognise
from cosim.series.tables.table import Table, distinct_texts, listing, words
from cosim.series.times.columns import read_times
from cosim.series.times.dates import DateReader
from cosim.series.times.zones import NO_OFFSET
from cosim.series.timeseries import TimeSeries
from cosim.series.values.missing_marks import without_marks
from cosim.series.values.numbers import is_missing, is_number, read_numbers
from cosim.series.values.odd_quotes import check_quotes
from cosim.series.values.quote_units import BASE, QuoteUnit, quote_unit
from cosim.series.values.selection import labels_of, select_rows
from cosim.series.values.units import guessed_currency

Commodity = Literal["gas", "co2"]

_NAMES = {"gas": r"gas|\b(ttf|nbp|ncg|peg|psv|henry)\b", "co2": r"co2|carbon|\b(euas?|ets|uka)\b"}
_CLOSING = r"\b(price|preis|close|closing|last|settle|settlement|schluss|schlusskurs|zuletzt)\b"


@dataclass(frozen=True, eq=False)
class Quotes:
    """Prices per MWh or per tonne, in the order of time. Days without a quote are left out."""

    starts: Ints
    ends: Ints
    """Of the day, or the shorter interval, that each is for. It counts as published at its end."""
    values: Floats
    origin: str
    currency: str | None
    states_unit: bool
    notes: tuple[str, ...] = ()
    unit: QuoteUnit | None = None
    """As the file has it."""

    @property
    def sign(self) -> str:
        """The sign from which the currency was guessed, such as `$`."""
        return self.unit.sign if self.unit else ""

    def taken_for(self, currency: str) -> "Quotes":
        """With their sign read as another currency."""
        notes = tuple(note.replace(f" {self.currency}", f" {currency}") for note in self.notes)
        return replace(self, currency=currency, notes=notes)


def load_quotes(source: SeriesSource, commodity: Commodity, zone: str) -> Quotes:
    """Read the quotes in a source's files. A date is a day on the clock of `zone`, which is the market's."""
    if not source.files:
        raise InputError("A series needs at least one file, but the list is empty.")
    tables = (table for path in source.files for table in read_tables(path, source))
    return _joined([_of_table(table, source, commodity, zone) for table in tables])


def quotes_from_pandas(
    series: "pd.Series[Any]", options: ReadOptions, commodity: Commodity, zone: str, name: str
) -> Quotes:
    """Read quotes from a Series, as from a file. The index of daily quotes needs no time zone."""
    unit = quote_unit([str(series.name or "")], options.unit, commodity, name)
    index, rows = series.index, Table(name, "pandas Series", {}, np.arange(len(series)), "position")
    if index.inferred_type in ("date", "period"):
        index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else pd.DatetimeIndex(index)
    if isinstance(index, pd.DatetimeIndex) and series.dtype.kind in "iuf" and not index.hasnans:
        wall, utc = (
            each.as_unit("s").to_numpy().astype(np.int64)
            for each in (index.tz_localize(None), index.tz_convert(None) if index.tz else index)
        )
        offsets = wall - utc if index.tz else np.full(len(wall), NO_OFFSET)
        if (days := _days(wall, offsets, zone)) is not None:
            values = series.to_numpy(float, na_value=np.nan)
            values = _checked(rows, "values", values, days, options, commodity, unit)
            return _joined([_daily(days, values, unit, rows, zone)])
    read = from_pandas(series.rename(None), "any", name, options.missing)
    values = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    _checked(rows, "values", values, np.argsort(index.argsort()), options, commodity, unit)
    return _of_intervals(replace(read, notes=tuple(dict.fromkeys([*read.notes, *rows.notes]))), unit)


def _of_table(table: Table, options: ReadOptions, commodity: Commodity, zone: str) -> Quotes:
    layout = recognise(table)
    rows = select_rows(table, options.where, layout)
    times = read_times(rows, options, DateReader(rows, options.date_order, layout.date_order))
    free = [name for name in rows.columns if name not in (*times.columns, *times.aside)]
    column = rows.find(options.column) if options.column is not None else _column(rows, free, commodity)
    if column not in free:
        raise InputError(f"{table.origin}: '{column}' holds the times. Choose from: {listing(free)}.")
    values, beside = read_numbers(rows, column, options.decimal, layout.decimal)
    subject = f"{table.origin}: column '{column}'"
    unit = quote_unit([beside or "", column], options.unit, commodity, subject, labels_of(rows, column))
    values = _checked(rows, column, values, times.stamps.wall, options, commodity, unit)
    if (days := _days(times.stamps.wall, times.stamps.offsets, zone)) is not None:
        return _daily(days, values, unit, rows, zone)
    # Read as a plain amount, the numbers stay as written, and none is excused as a spike of a power price.
    as_written = options.model_copy(update={"column": column, "unit": "MW", "fill_gaps": None})
    return _of_intervals(finish([read_table(table, as_written, "any")], as_written, "any").series, unit)


def _checked(
    rows: Table,
    column: str,
    values: Floats,
    times: Ints,
    options: ReadOptions,
    commodity: Commodity,
    unit: QuoteUnit | None,
) -> Floats:
    """The quotes without marks. Odd ones are refused or noted, unless the user says that nothing is missing."""
    values = without_marks(rows, column, values, options.missing)
    if options.missing != []:
        check_quotes(rows, column, values, times, commodity, unit.factor if unit else 1.0)
    return values


def _column(table: Table, free: list[str], commodity: Commodity) -> str:
    """The only column of numbers, or else the only one that names the commodity or a closing price."""

    def holds_numbers(name: str) -> bool:
        texts = [text for text in distinct_texts(table.columns[name])[1][:50] if not is_missing(text)]
        return 2 * sum(map(is_number, texts)) >= len(texts)

    def named(sign: str, names: Iterable[str]) -> list[str]:
        return [name for name in names if re.search(sign, words(table.title(name)))]

    numeric = list(filter(holds_numbers, free))
    others = named(_NAMES["co2" if commodity == "gas" else "gas"], numeric)
    possible = [name for name in numeric if name not in others]
    choices = named(_NAMES[commodity], possible) or possible
    choices = named(_CLOSING, choices) or choices
    if len(choices) != 1:
        raise InputError(
            f"{table.origin}: which column has the price of {commodity.replace('co2', 'CO2')}? "
            f"Choose one with {option('column')}: {listing(numeric or free)}."
        )
    return choices[0]


def _days(wall: Ints, offsets: Ints, zone: str) -> Ints | None:
    """Each row's date, in days since 1970. None if the rows are for shorter intervals than days."""
    if not len(wall) or np.diff(np.unique(wall)).min(initial=DAY) < 12 * HOUR:
        return None
    if (wall % DAY).any() and (offsets != NO_OFFSET).all():
        utc = wall - offsets  # as when the market's midnight is written in UTC
        wall = utc + Clock(int(utc.min()), int(utc.max()) + DAY, HOUR, zone).utc_offsets(utc)
    return wall // DAY


def _daily(days: Ints, values: Floats, unit: QuoteUnit | None, rows: Table, zone: str) -> Quotes:
    def midnights(numbers: Ints) -> Ints:
        dates = pd.DatetimeIndex((numbers * DAY).astype("datetime64[s]"))
        local = dates.tz_localize(zone, ambiguous=np.ones(len(dates), bool), nonexistent="shift_forward")
        return np.asarray(local.tz_convert(None).as_unit("s").to_numpy().astype(np.int64))

    quotes = _in_base_unit(midnights(days), midnights(days + 1), values, rows.origin, unit)
    table = pd.DataFrame({"day": days, "value": values}).dropna().drop_duplicates()
    if len(twice := table[table["day"].duplicated(keep=False)].sort_values("day", kind="stable")):
        one, other = twice["value"].iloc[:2]
        day = np.datetime64(int(twice["day"].iloc[0]), "D")
        raise InputError(
            f"{rows.origin}: has two quotes for {day}, {one:g} and {other:g}. "
            f"Remove one, or keep the rows of one product with {option('where')}."
        )
    return replace(quotes, notes=(*rows.notes, *quotes.notes))


def _of_intervals(series: TimeSeries, unit: QuoteUnit | None) -> Quotes:
    quotes = _in_base_unit(series.edges[:-1], series.edges[1:], series.values, series.origin, unit)
    notes = series.notes + quotes.notes
    if (step_s := float(np.median(np.diff(series.edges)))) < 12 * HOUR:
        notes += (
            f"There is a price for every {step_s / MINUTE:g} minutes, but gas and CO2 are usually quoted by the "
            "day. Check that these are not power prices.",
        )
    return replace(quotes, notes=notes)


def _in_base_unit(starts: Ints, ends: Ints, values: Floats, origin: str, unit: QuoteUnit | None) -> Quotes:
    if not (known := np.isfinite(values)).any():
        raise InputError(f"{origin}: has no quotes.")
    factor, currency = (unit.factor, unit.currency) if unit else (1.0, None)
    notes: tuple[str, ...] = (
        (f"Quotes are multiplied by {factor:.6g} to give {currency or 'money'} per {BASE[unit.commodity]}.",)
        if unit and factor != 1
        else ()
    )
    notes += tuple(filter(None, (guessed_currency(unit.sign, currency), *unit.remarks))) if unit else ()
    stated = bool(unit and unit.per_stated)
    return Quotes(starts[known], ends[known], values[known] * factor, origin, currency, stated, notes, unit)


def _joined(parts: list[Quotes]) -> Quotes:
    """In the order of time. Files that overlap must agree."""
    currencies = {part.currency: f"{part.origin} is in {part.currency}" for part in parts if part.currency}
    if len(currencies) > 1:
        raise InputError(f"{', but '.join(currencies.values())}. They cannot make one series.")
    starts, ends, values = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("starts", "ends", "values")
    )
    origin = parts[0].origin + (f" and {len(parts) - 1} more" if len(parts) > 1 else "")
    distinct, first, same = np.unique(starts, return_index=True, return_inverse=True)
    if (differ := np.flatnonzero(~np.isclose(values, values[first][same], rtol=1e-9))).size:
        at = differ[0]
        raise InputError(
            f"{origin}: give two quotes from {np.datetime64(int(starts[at]), 's')} UTC, "
            f"{values[first][same][at]:g} and {values[at]:g}. Give only one of them."
        )
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    stated = all(part.states_unit for part in parts)
    # A file that names its currency speaks for one that has only the sign.
    unit = min(parts, key=lambda part: (not part.currency, bool(part.sign))).unit
    return Quotes(
        distinct, ends[first], values[first], origin, next(iter(currencies), None), stated, notes, unit
    )
