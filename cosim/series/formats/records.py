"""Reports whose lines begin with a record type, as AEMO's do: C is a comment, I a header and D a row."""

import re

from cosim.base.errors import InputError
from cosim.series.source import option
from cosim.series.tables.limits import check_shape
from cosim.series.tables.table import fold, listing, suggest

# After the type come the report's name, the table's name and its version.
_RECORD = re.compile(
    r'"?(?P<type>[ID])"?(?P<by>[,;\t])(?P<name>[^,;\t]*(?P=by)[^,;\t]*)(?P=by)"?[0-9]+"?(?P=by)'
)
_PRICE_COLUMN = re.compile(r"\bRRP\b")


def one_table_of_records(text: str, origin: str, sheet: str | None) -> str:
    """A report's text with all but one table blanked out, so that lines keep their numbers. Other text as it is."""
    opening = (
        line for line in text[:20_000].split("\n") if line.strip() and not re.match(r'"?C"?[,;\t]', line)
    )
    if not (first := _RECORD.match(next(opening, ""))) or first["type"] != "I":
        return text
    check_shape(origin, text.count("\n"))
    lines = text.split("\n")
    headers = {
        _name(found): line for line in lines if (found := _RECORD.match(line)) and found["type"] == "I"
    }
    chosen = _chosen(headers, origin, sheet)

    def kept(line: str) -> str:
        if found := _RECORD.match(line):
            return line[found.end() :] if _name(found) == chosen else ""
        return "" if re.match(r'"?C"?[,;\t]', line) else line

    return "\n".join(map(kept, lines))


def _name(record: re.Match[str]) -> str:
    report, table = record["name"].replace('"', "").split(record["by"])
    return table or report


def _chosen(headers: dict[str, str], origin: str, sheet: str | None) -> str:
    if sheet is not None:
        if not (named := [name for name in headers if fold(name) == fold(sheet)]):
            raise InputError(f"{origin}: has no table '{sheet}'. {suggest(sheet, list(headers))}")
        return named[0]
    choices = [name for name, line in headers.items() if _PRICE_COLUMN.search(line)] or list(headers)
    if len(choices) > 1:
        raise InputError(
            f"{origin}: holds several tables. Choose one with {option('sheet')}: {listing(choices)}."
        )
    return choices[0]
