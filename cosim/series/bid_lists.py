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
from cosim.series.reading import Reading
from cosim.series.source import BidListSource
from cosim.series.tables.table import Table, distinct_texts, fold, listing, words
from cosim.series.times.localtime import locate
from cosim.series.timeseries import TimeSeries
from cosim.series.values.numbers import read_numbers
from cosim.series.values.selection import select_values, telling_columns
from cosim.series.values.units import convert, find_unit

_ACCEPTED = re.compile(r"\b(accepted|allocated|awarded)\b|zuschlag")
_DIRECTION = re.compile(r"direction|richtung")


class Bids(NamedTuple):
    """The accepted bids of one block, from the cheapest to the dearest."""

    prices: Floats
    """Per MW and hour."""
    power_mw: Floats


@dataclass(frozen=True, eq=False)
class BidList:
    highest: TimeSeries
    """Each block's highest accepted price."""
    starts: Ints
    blocks: list[Bids]

    def at(self, moment: int) -> Bids:
        """A gap that was filled on request has the bids of the block before it."""
        return self.blocks[max(0, int(self.starts.searchsorted(moment, "right")) - 1)]


def load_bid_list(source: BidListSource) -> BidList:
    if not source.files:
        raise InputError("A bid list needs at least one file, but the list is empty.")
    readings: list[Reading] = []
    blocks: dict[int, Bids] = {}
    for path in source.files:
        for table in read_tables(path, source):
            reading, found = _read(table, source)
            if twice := blocks.keys() & found.keys():
                raise InputError(f"{table.origin}: another file also has the bids for {stamp(min(twice))}.")
            readings.append(reading)
            blocks |= found
    starts = sorted(blocks)
    highest = finish(readings, source, "capacity_price").series
    return BidList(highest, np.array(starts, np.int64), [blocks[start] for start in starts])


def _read(table: Table, source: BidListSource) -> tuple[Reading, dict[int, Bids]]:
    """The highest accepted prices in the file's unit, and each block's bids by its start."""
    table, options, layout, times = timed_rows(table, source)
    _check_one_direction(table)
    column = _accepted_column(table) if source.accepted_column is None else table.find(source.accepted_column)
    accepted_mw = _accepted_mw(table, column, options.decimal)
    values = select_values(table, [column, *times.columns, *times.aside], options, layout, "capacity_price")
    accepted = accepted_mw > 0
    if (unpriced := accepted & np.isnan(values.numbers)).any():
        raise table.error(unpriced.argmax(), values.column, "is no price, but the bid was accepted.")
    if not accepted.any():
        raise InputError(f"{table.origin}: column '{column}' shows no accepted bid.")
    moments = locate(table, times, accepted, options.zone, layout, groups=np.zeros(len(table), np.int64))
    # A block in which nothing was accepted has the price 0.
    values = replace(values, numbers=np.where(accepted, values.numbers, 0.0))
    order = np.lexsort((values.numbers, accepted, moments.times))
    of_block = np.split(order, np.flatnonzero(np.diff(moments.times[order])) + 1)
    dearest = np.array([rows[-1] for rows in of_block])
    highest = Rows(table, times, moments, values).series(dearest, table.origin, options.step_min)
    starts = highest.edges[:-1][~np.isnan(highest.values)]
    hours = np.diff(highest.edges)[highest.edges.searchsorted(starts)] / HOUR
    subject = f"{table.origin}: column '{values.column}'"
    factors = convert(np.ones(len(hours)), hours, values.unit, "capacity_price", subject)[0]
    kept = (rows[accepted[rows]] for rows in of_block)
    blocks = {
        start: Bids(values.numbers[rows] * factor, accepted_mw[rows])
        for start, factor, rows in zip(starts.tolist(), factors.tolist(), kept, strict=True)
    }
    time_columns = ", ".join(times.columns)
    reading = Reading(
        highest, table.format, layout.name, values.column, time_columns, moments.zone, values.unit, ()
    )
    return reading, blocks


def _check_one_direction(table: Table) -> None:
    """Many rows share a time here, so two directions would pass for one market of twice the size."""
    for name, cells in table.columns.items():
        if not _DIRECTION.search(words(name)):
            continue
        codes, texts = distinct_texts(cells)
        if (other := np.array([fold(text) != fold(texts[0]) for text in texts])[codes]).any():
            others = [each for each in table.columns if each != name]
            advice = telling_columns(table, (0, int(other.argmax())), others)
            raise InputError(f"{table.origin}: column '{name}' has several directions. {advice}")


def _accepted_column(table: Table) -> str:
    named = [name for name in table.columns if _ACCEPTED.search(words(name))]
    named = [name for name in named if not (unit := find_unit(table.title(name))) or unit.kind == "amount"]
    if len(named) != 1:
        raise InputError(
            f"{table.origin}: which of {listing(list(table.columns))} has the MW accepted of each bid? "
            "Call it 'accepted_mw', or name it with 'accepted_column'."
        )
    return named[0]


def _accepted_mw(table: Table, column: str, decimal: str | None) -> Floats:
    """An empty cell is a rejected bid."""
    numbers, beside = read_numbers(table, column, decimal)
    if (numbers < 0).any():
        raise table.error((numbers < 0).argmax(), column, "is negative, which an accepted amount cannot be.")
    unit, subject = find_unit(beside or table.title(column)), f"{table.origin}: column '{column}'"
    if unit and unit.per == "MWh":
        raise InputError(f"{subject} is in {unit}, but the accepted power is needed.")
    return convert(np.nan_to_num(numbers), np.ones(1), unit, "power", subject)[0]
