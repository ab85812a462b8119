"""A table of raw cells: what every file format is turned into before its meaning is worked out."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.base.arrays import Ints
from cosim.base.errors import InputError, did_you_mean

Cell = str | float
"""Text, or a number that the file stored as a number. An empty cell is empty text."""
Cells = NDArray[np.object_]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Table:
    origin: str
    format: str
    columns: dict[str, Cells]
    rows: Ints
    """The number by which the user finds each row in the file."""
    row_word: str = "row"
    captions: dict[str, str] = field(default_factory=dict)
    """What stands between a column's name and its values, such as a unit."""
    preamble: tuple[str, ...] = ()
    separator: str | None = None
    values_column: str | None = None
    """The column of values, where the format leaves no choice."""
    notes: list[str] = field(default_factory=list)
    """What was decided or left out on the way. Tables derived from this one add to the same list."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, keep: Mask | Ints | slice) -> "Table":
        columns = {name: cells[keep] for name, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    def place(self, index: int | np.integer[Any]) -> str:
        return f"{self.row_word} {self.rows[index]}"

    def error(self, index: int | np.integer[Any], column: str, problem: str) -> InputError:
        """An error that quotes one cell and says where it is."""
        text = shorten(text_of(self.columns[column][index]))
        return InputError(f"{self.origin}, {self.place(index)}, column '{column}': '{text}' {problem}")

    def title(self, column: str) -> str:
        return f"{column} {self.captions.get(column, '')}".strip()

    def sample(self, column: str) -> list[Cell]:
        """Some filled cells from the top of a column and from all along it."""
        cells = self.columns[column]
        # The golden ratio keeps the picks from falling on the same hour of every day.
        picks = np.arange(40) * 0.618034 % 1 * len(cells)
        chosen = cells[np.union1d(np.arange(min(10, len(cells))), picks.astype(np.int64))]
        return [cell for cell in chosen if cell != ""] or list(cells[cells != ""][:10])

    def find(self, wanted: str) -> str:
        """The column that a user means: by its name in any letter case, or by words that only it has."""
        if wanted in self.columns:
            return wanted
        key = fold(wanted)
        part = re.compile(rf"(?<![^\W_]){re.escape(key)}(?![^\W_])")
        for matches in (
            [name for name in self.columns if key in (fold(name), fold(self.title(name)))],
            [name for name in self.columns if key == fold(re.split(r"[\[(]", name)[0])],
            [name for name in self.columns if words(wanted) and words(name) == words(wanted)],
            [name for name in self.columns if key and part.search(fold(self.title(name)))],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(f"{self.origin}: '{wanted}' fits several columns: {listing(matches)}.")
        raise InputError(f"{self.origin}: has no column '{wanted}'. {suggest(wanted, list(self.columns))}")


def cells_of(values: Sequence[Cell] | NDArray[Any]) -> Cells:
    cells = np.empty(len(values), dtype=object)
    cells[:] = values
    return cells


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return str(int(cell)) if float(cell).is_integer() else str(cell)


def distinct(cells: Cells | list[str]) -> tuple[Ints, list[Any]]:
    """Each cell's position among the different values, and those values in order of appearance."""
    codes, values = pd.factorize(cells_of(cells) if isinstance(cells, list) else cells)
    return codes.astype(np.int64), values.tolist()


def distinct_texts(cells: Cells) -> tuple[Ints, list[str]]:
    codes, values = distinct(cells)
    return codes, [text_of(value) for value in values]


def first_with(codes: Ints, code: int) -> int:
    return int(np.argmax(codes == code))


def fold(text: str) -> str:
    """Text without the differences that a reader would not see: letter case, spacing, Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(name: str) -> str:
    """A name as lower-case words, so that `HourUTC`, `hour_utc` and `Hour (UTC)` are alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def unique_names(names: Iterable[str]) -> list[str]:
    """Names for all columns: an unnamed one is called by its position, a repeated one is numbered."""
    taken: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        base = candidate = " ".join(name.split()) or f"column {position}"
        count = 1
        while candidate in taken:
            count += 1
            candidate = f"{base} ({count})"
        taken[candidate] = None
    return list(taken)


def shorten(text: str, length: int = 80) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[: length + 1])
    return text if len(text) <= length else f"{text[:length]}..."


def listing(names: Sequence[str], most: int = 24) -> str:
    shown = ", ".join(f"'{shorten(name)}'" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def suggest(wanted: str, choices: Sequence[str]) -> str:
    hint = did_you_mean(wanted, choices[:20_000])
    return hint if hint.startswith("Did") else f"Choose from: {listing(choices)}."
