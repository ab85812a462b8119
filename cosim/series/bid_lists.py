"""A capacity auction's list of bids: a row for each bid, with its block, its price and the MW accepted of it."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR, stamp
from cosim.base.errors import InputError
from cosim.series.formats.detection import read_tables
from cosim.series.interpret import Rows, timed_rows
from cosim.series.reader import finish
from cosim.series.reading import SeriesReading
from cosim.series.source import BidListSource, ReadOptions, option
from cosim.series.tables.publishers import Layout
from cosim.series.tables.table import Mask, Table, distinct_texts, listing, words
from cosim.series.times.columns import LocalTimes
from cosim.series.times.localtime import locate
from cosim.series.timeseries import TimeSeries
from cosim.series.values.acceptance import read_accepted
from cosim.series.values.directions import (
    BidDirection,
    direction_named_in,
    is_about_payment,
    not_understood,
    other_direction,
    rows_of_direction,
    unknown_products,
)
from cosim.series.values.missing_marks import find_marks, refuse_marks
from cosim.series.values.numbers import is_missing, is_number
from cosim.series.values.selection import ChosenValues, select_values
from cosim.series.values.units import convert, find_unit

_MARKET = re.compile(r"produ[ck]t|market|service|type|\b(kind|typ|art|category|side|code)\b")
_NO_CODES = re.compile(
    r"\b(id|no|nr|number|rank|order|position|index|bid|offer\w*|volume|quantity)\b|divisible"
)
"""Headers under which small numbers count or describe the bids of one market."""


class AcceptedBids(NamedTuple):
    """The accepted bids of one block, from the cheapest to the dearest."""

    prices: Floats
    """Per MW and hour."""
    power_mw: Floats


@dataclass(frozen=True, eq=False)
class BidList:
    highest: TimeSeries
    """Each block's highest accepted price."""
    starts: Ints
    blocks: list[AcceptedBids]

    def at(self, moment: int) -> AcceptedBids:
        """The bids of the block that holds a moment. A gap that was filled on request has those of the block before."""
        return self.blocks[max(0, int(self.starts.searchsorted(moment, "right")) - 1)]


def load_bid_list(source: BidListSource, direction: BidDirection | None = None) -> BidList:
    """The accepted bids for a product of this direction. With none given, the files may have only one."""
    if not source.files:
        raise InputError("A bid list needs at least one file, but the list is empty.")
    readings: list[SeriesReading] = []
    blocks: dict[int, AcceptedBids] = {}
    for path in source.files:
        for table in read_tables(path, source):
            reading, found = _read(table, source, direction)
            if twice := blocks.keys() & found.keys():
                raise InputError(f"{table.origin}: another file also has the bids for {stamp(min(twice))}.")
            readings.append(reading)
            blocks |= found
    starts = sorted(blocks)
    highest = finish(readings, source, "capacity_price").series
    return BidList(highest, np.array(starts, np.int64), [blocks[start] for start in starts])


def _read(
    table: Table, source: BidListSource, direction: BidDirection | None
) -> tuple[SeriesReading, dict[int, AcceptedBids]]:
    """The highest accepted prices in the file's unit, and each block's bids by its start."""
    (table, options, layout, times), unknown = _rows_for(table, source, direction)
    taken = [*times.columns, *times.aside]
    free = [name for name in table.columns if name not in taken]
    accepted_mw, columns = read_accepted(table, free, source.model_copy(update={"decimal": options.decimal}))
    values = select_values(table, [*columns, *taken], options, layout, "capacity_price")
    for name in (values.column, *columns):
        if direction and direction_named_in(name) not in (None, direction):
            raise other_direction(f"{table.origin}: column '{name}' is for another direction", direction)
    if not (accepted := accepted_mw > 0).any():
        raise InputError(f"{table.origin}: column '{columns[0]}' shows no accepted bid.")
    values = replace(values, numbers=_prices(table, values, accepted, source.missing))
    moments = locate(table, times, accepted, options.zone, layout, groups=np.zeros(len(table), np.int64))
    read = [values.column, *columns, *taken]
    mixed = _note_mixed_labels(table.take(accepted), moments.times[accepted], read)
    if direction and not direction_named_in(values.column):
        settled = [*read, *mixed, *map(table.find, source.where)]
        for name, labels in unknown.items():
            if name not in settled:
                table.notes.append(not_understood(name, labels, direction))
    order = np.lexsort((values.numbers, accepted, moments.times))
    of_block = np.split(order, np.flatnonzero(np.diff(moments.times[order])) + 1)
    dearest = np.array([rows[-1] for rows in of_block])
    timed = Rows(table, times, moments, values)
    highest = timed.series(dearest, table.origin, options.step_min)
    starts = highest.edges[:-1][~np.isnan(highest.values)]
    hours = np.diff(highest.edges)[highest.edges.searchsorted(starts)] / HOUR
    subject = f"{table.origin}: column '{values.column}'"
    factors = convert(np.ones(len(hours)), hours, values.unit, "capacity_price", subject)[0]
    kept = (rows[accepted[rows]] for rows in of_block)
    blocks = {
        start: AcceptedBids(values.numbers[rows] * factor, accepted_mw[rows])
        for start, factor, rows in zip(starts.tolist(), factors.tolist(), kept, strict=True)
    }
    # A run compares the blocks with those of the market, so their lengths need no note.
    time_columns, notes = ", ".join(times.columns), timed.notes(highest, options.step_min, on_steps=False)
    reading = SeriesReading(
        highest, table.format, layout.name, values.column, time_columns, moments.zone, values.unit, notes
    )
    return reading, blocks


def _rows_for(
    table: Table, source: BidListSource, direction: BidDirection | None
) -> tuple[tuple[Table, ReadOptions, Layout, LocalTimes], dict[str, list[str]]]:
    """The bids of one direction, and by column the products whose direction is not known.

    Many rows share a time, so two directions would pass for one market of twice the size.
    """
    rows, options, layout, times = timed_rows(table, source)
    keep = rows_of_direction(rows, direction, [rows.find(name) for name in source.where])
    chosen = (rows, options, layout, times) if keep.all() else timed_rows(rows.take(keep), source)
    return chosen, unknown_products(rows)


def _prices(table: Table, values: ChosenValues, accepted: Mask, missing: list[float] | None) -> Floats:
    """The price of each accepted bid, and 0 for the others: a block in which nothing was accepted has that price."""
    prices = np.where(accepted, values.numbers, 0.0)
    marks = find_marks(prices, missing, "capacity_price")[0]
    if missing is None:
        # Bidders do ask 9,999 and 99,999, and have been paid it.
        refuse_marks(table, values.column, marks & ((prices < 0) | (prices > 1e5)), "Give the bid's price.")
    if (unpriced := np.isnan(prices) | (marks & (missing is not None))).any():
        raise table.error(unpriced.argmax(), values.column, "is no price, but the bid was accepted.")
    return prices


def _note_mixed_labels(table: Table, blocks: Ints, read: list[str]) -> list[str]:
    """Note each column whose few labels may part the bids of one block into several markets, and return them."""
    mixed = []
    for name in (name for name in table.columns if name not in read):
        codes, texts = distinct_texts(table.columns[name])
        labels = [text for text in texts if not is_missing(text)]
        few = 1 < len(labels) <= 4 and _may_name_markets(table.title(name), labels)
        if (
            few
            and not is_about_payment(name)
            and len(np.unique(blocks * len(texts) + codes)) > len(np.unique(blocks))
        ):
            mixed.append(name)
            table.notes.append(
                f"Bids with {name} {listing(labels)} count as one market. If they are different products or "
                f"directions, keep one with {option('where')}."
            )
    return mixed


def _may_name_markets(title: str, labels: list[str]) -> bool:
    """Whether a column's labels are words or codes, and not amounts. Numbers of one digit can be either."""
    if _MARKET.search(words(title)) or not all(map(is_number, labels)):
        return True
    digits = all(re.fullmatch(r"[-+]?[0-9]([.,]0+)?", label) for label in labels)
    return digits and not (find_unit(title) or _NO_CODES.search(words(title)))
