"""Numbers as people write them: either decimal mark, thousands marks, units, signs and missing values."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from cosim.base.arrays import Floats
from cosim.series.source import option
from cosim.series.tables.table import Cell, Table, distinct, first_with
from cosim.series.values.units import is_unit

_MISSING = {
    *("", "-", "--", "---", ".", "..", "...", "?", "n/e", "n/a", "na", "n.a.", "n.a", "n.e.", "n.v.", "k.a."),
    *("nan", "<na>", "nat", "null", "none", "missing", "\\n", "#n/a", "#na", "#nv", "#value!", "#wert!"),
    *("#div/0!", "#ref!", "#bezug!", "#num!", "#zahl!", "#name?", "#null!"),
}
_DASHES = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2014\u2019", "------'")
_PLAIN = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_DRESSED = re.compile(
    r"(?P<sign>[-+]?)(?P<before>[^\d.,+-]*)(?P<inner>[-+]?) ?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?(?:[eE][-+]?[0-9]+)?) ?(?P<trailing>-?)(?P<after>\D*)"
)
_FORM = (
    r"-?(?:(?:[1-9][0-9]{{0,2}}(?:[{}' ][0-9]{{3}})+|[0-9]+)(?:[{}][0-9]*)?|[{}][0-9]+)(?:[eE][-+]?[0-9]+)?"
)
_WRITTEN_WITH = {".": re.compile(_FORM.format(",", ".", ".")), ",": re.compile(_FORM.format(".", ",", ","))}
_TO_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_MARK_NAMES = {".": "point", ",": "comma"}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower().translate(_DASHES) in _MISSING


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_marks(_split_unit(cell)[0]))


def _split_unit(text: str) -> tuple[str, str]:
    """A number's sign and digits, and the unit typed beside it. Other text comes back as it is."""
    if _PLAIN.fullmatch(text) or len(text) > 60:
        return text, ""
    bare = unicodedata.normalize("NFKC", text).translate(_DASHES).strip().removeprefix("'")
    bracketed = bare.startswith("(") and bare.endswith(")")
    if not (parts := _DRESSED.fullmatch(bare[1:-1] if bracketed else bare)):
        return text, ""
    signs = parts["sign"] + parts["inner"] + parts["trailing"] + ("-" if bracketed else "")
    unit = (parts["before"] + parts["after"]).strip()
    if len(signs) > 1 or (unit and not is_unit(unit)):
        return text, ""
    return signs.strip("+") + parts["digits"], unit


def _marks(digits: str) -> str:
    """The decimal marks with which a text is a number: none, one or both."""
    return "".join(mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(digits))


def _proven_marks(cells: Iterable[Cell]) -> set[str]:
    """A change such as 0.53% or a volume such as 0.03K is no value, but shows the mark as well as one."""
    marks = {_marks(_split_unit(cell.rstrip("%KM "))[0]) for cell in cells if isinstance(cell, str)}
    return marks & {".", ","}


def read_numbers(
    table: Table, column: str, decimal: str | None = None, usual: str | None = None
) -> tuple[Floats, str | None]:
    """A column's values, NaN where missing, and the unit typed beside them.

    `decimal` is the user's word on the decimal mark; `usual` is the publisher's habit, which counts only
    where the numbers leave the mark open.
    """
    codes, cells = distinct(table.columns[column])
    values = np.full(len(cells), np.nan)
    texts: dict[int, str] = {}
    units: dict[str, int] = {}
    for code, cell in enumerate(cells):
        if not isinstance(cell, str):
            values[code] = cell
        elif _PLAIN.fullmatch(cell):
            texts[code] = cell
        elif not is_missing(cell):
            texts[code], unit = _split_unit(cell)
            if unit:
                units.setdefault(unit, code)
    if len(units) > 1:
        first, second = list(units)[:2]
        raise table.error(
            first_with(codes, units[second]), column, f"is not in {first}, as earlier rows are."
        )

    mark = decimal or _mark_of(texts.values())
    if (
        mark is None
        and (open_code := next((c for c, text in texts.items() if _is_open(text)), None)) is not None
    ):
        mark = _mark_of_table(table, texts[open_code], usual)
        if mark is None:
            problem = f"can have a decimal mark or a thousands mark. Set {option('decimal')} to '.' or ','."
            raise table.error(first_with(codes, open_code), column, problem)
    mark = mark or "."
    form, to_python = _WRITTEN_WITH[mark], _TO_PYTHON[mark]
    for code, text in texts.items():
        if not form.fullmatch(text):
            problem = "is not a number. Mend it, or leave the cell empty if the value is missing."
            if _marks(text):
                reason = f"{option('decimal')} says" if decimal else "other rows have"
                problem = f"is not written with a decimal {_MARK_NAMES[mark]}, as {reason}. Use one mark."
            raise table.error(first_with(codes, code), column, problem)
        values[code] = float(text.translate(to_python))
    if (endless := np.flatnonzero(np.isinf(values))).size:
        raise table.error(first_with(codes, int(endless[0])), column, "is not a finite number.")
    return values[codes], next(iter(units), None)


def _mark_of(texts: Iterable[str]) -> str | None:
    return next((marks for text in texts if len(marks := _marks(text)) == 1), None)


def _is_open(text: str) -> bool:
    return ("." in text or "," in text) and len(_marks(text)) == 2


def _mark_of_table(table: Table, text: str, usual: str | None) -> str | None:
    """The decimal mark of a column like 1.234, from the other columns and the kind of file."""
    proven = _proven_marks(cell for name in table.columns for cell in table.sample(name))
    if len(proven) == 1:
        return proven.pop()
    # Where commas separate the fields, points do not separate thousands.
    return usual or ("." if table.separator == "," and "." in text else None)
