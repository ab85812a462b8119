"""JSON: find the lists that make a time series, however deep they lie."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.base.errors import InputError
from cosim.series.formats.workbook import cell_from
from cosim.series.source import option
from cosim.series.tables import limits
from cosim.series.tables.table import Table, cells_of, fold, listing, suggest
from cosim.series.times.stamps import counts_time, names_time, stamp_in
from cosim.series.values.numbers import is_number

_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'"[]{},')
_PIECE_BYTES = 1 << 20
_SHORTEST_DAY = 23


@dataclass(frozen=True)
class _Part:
    """Columns of equal length from one place in a document."""

    name: str
    columns: dict[str, list[Any]]
    labels: dict[str, str]
    """The texts in the objects around it, such as an area or a unit."""

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    @property
    def has_times(self) -> bool:
        firsts = {name: cell_from(values[0]) for name, values in self.columns.items()}
        return any(
            stamp_in(cell) or (names_time(name) and counts_time(cell)) for name, cell in firsts.items()
        )


def check_json(data: bytes, origin: str) -> None:
    """Apply the limits by counting brackets and commas. Parsed, a text can take thirty times its size."""
    data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    inside, records, commas, open_commas = 0, 0, 0, 0
    for start in range(0, len(data), _PIECE_BYTES):
        marks = data[start : start + _PIECE_BYTES].translate(None, _NOT_STRUCTURE).replace(b'""', b"")
        between_quotes = marks.split(b'"')
        skeleton = b"".join(between_quotes[inside::2])
        inside = (inside + len(between_quotes) - 1) % 2
        records += skeleton.count(b",{") + skeleton.count(b",[")
        commas += skeleton.count(b",")
        # A list of plain values is an unbroken run of commas, and one that is too long spans several pieces.
        run = open_commas + len(skeleton) - len(rest := skeleton.lstrip(b","))
        open_commas = len(rest) - len(rest.rstrip(b",")) if rest else run
        too_wide = b"[{" + b"," * limits.MAX_COLUMNS in skeleton
        limits.check_shape(origin, max(records, run) + 1, 1 + limits.MAX_COLUMNS * too_wide)
        limits.check_cells(origin, commas + 1)


def read_json(text: str, origin: str, sheet: str | None = None) -> Table:
    """Read lists of equal length, as Energy-Charts sends them, or the longest lists of records with times."""
    try:
        document = json.loads(text, parse_int=float)
        fields = document if isinstance(document, dict) else {"data": document}
        found = list(_parts(fields, "data", {}, origin))
    except json.JSONDecodeError as error:
        raise InputError(f"{origin}, line {error.lineno}: is not valid JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(f"{origin}: is nested too deeply to be a time series.") from None
    notes = [f"Licence: {fields['license_info']}"] if fields.get("license_info") else []
    if fields.get("deprecated") is True:
        notes.append("The service marks this kind of request as deprecated.")
    lists = _stacked(_chosen(found, origin, sheet, notes), origin)
    columns = {name: cells_of([cell_from(value) for value in values]) for name, values in lists.items()}
    rows = np.arange(1, max(map(len, lists.values())) + 1)
    preamble = (f"unit: {fields['unit']}",) if "unit" in fields else ()
    return Table(origin, "JSON", columns, rows, "entry", {}, preamble, ",", notes=notes)


def _parts(fields: dict[str, Any], place: str, labels: dict[str, str], origin: str) -> Iterator[_Part]:
    """The lists in an object and in all that it holds."""
    labels = labels | {
        name: text for name, text in fields.items() if isinstance(text, str) and not is_number(text)
    }
    parallel: dict[str, list[Any]] = {}
    for name, items in fields.items():
        if isinstance(items, dict):
            yield from _parts(items, name, labels | {"key": name}, origin)
        elif not isinstance(items, list) or not items:
            continue
        elif all(isinstance(item, list) for item in items):
            names = fields.get("columns")
            keys = [*map(str, names)] if isinstance(names, list) else []
            keys += [f"column {n}" for n in range(len(keys) + 1, max(map(len, items)) + 1)]
            yield _Part(
                name, _columns([dict(zip(keys, item, strict=False)) for item in items], origin), labels
            )
        elif not all(isinstance(item, dict) for item in items):
            parallel[name] = items
        elif all(_is_named_list(item) for item in items):
            parallel |= {str(item.get("name")): item["data"] for item in items if item["data"]}
        else:
            holders = (item for item in items if any(x and isinstance(x, list) for x in item.values()))
            inner = [part for item in holders for part in _parts(item, name, labels, origin)]
            # Records that hold a series, such as a day's hours, are only its wrapping. Their means are no series.
            series = [part for part in inner if part.has_times or len(part) >= _SHORTEST_DAY]
            yield from series or [_Part(name, _columns(items, origin), labels)]
    if parallel:
        yield _Part(place, parallel, labels)


def _is_named_list(item: dict[str, Any]) -> bool:
    return isinstance(data := item.get("data"), list) and not any(
        isinstance(x, dict | list) for x in data[:1]
    )


def _columns(records: list[dict[str, Any]], origin: str) -> dict[str, list[Any]]:
    """A column for each field. The fields of an object inside a record are columns too."""
    keys = dict.fromkeys(key for record in records for key in record)
    limits.check_shape(origin, len(records), len(keys))
    columns: dict[str, list[Any]] = {}
    for key in keys:
        values = [record.get(key) for record in records]
        kinds = set(map(type, values))
        if dict in kinds:
            inner = _columns([value if isinstance(value, dict) else {} for value in values], origin)
            columns |= {f"{key}.{name}": cells for name, cells in inner.items()}
        elif list not in kinds:
            columns[key] = values
    return columns


def _chosen(found: list[_Part], origin: str, sheet: str | None, notes: list[str]) -> list[_Part]:
    """The longest list with times, and all others with the same fields, such as further days or areas."""
    found = [part for part in found if len(part)]
    if not found:
        raise InputError(f"{origin}: is JSON without a list of times and a list of values.")
    if sheet is not None:
        names = list(dict.fromkeys(part.name for part in found))
        if not (found := [part for part in found if fold(part.name) == fold(sheet)]):
            raise InputError(f"{origin}: has no list '{sheet}'. {suggest(sheet, names)}")
    timed = [part for part in found if part.has_times] or found
    longest = max(timed, key=len)
    alike = [part for part in timed if part.columns.keys() == longest.columns.keys()]
    others = [part for part in timed if part.columns.keys() != longest.columns.keys()]
    if rivals := [
        part.name for part in others if len(part) == len(longest) > 1 and part.name != longest.name
    ]:
        choices = listing(list(dict.fromkeys([longest.name, *rivals])))
        raise InputError(f"{origin}: holds several lists. Choose one with {option('sheet')}: {choices}.")
    alike += [part for part in others if part.name == longest.name]  # a day on which a field is absent
    if left_out := list(dict.fromkeys(part.name for part in others if part.name != longest.name)):
        notes.append(f"The list '{longest.name}' is read, not {listing(left_out)}; 'sheet' selects another.")
    return alike


def _stacked(parts: list[_Part], origin: str) -> dict[str, list[Any]]:
    """The parts one below the other, each row with the labels around its list."""
    for part in parts:
        if any(len(values) != len(part) for values in part.columns.values()):
            sizes = ", ".join(f"'{name}' has {len(values)}" for name, values in part.columns.items())
            raise InputError(f"{origin}: its lists differ in length: {sizes}.")
    several = len({part.name for part in parts}) > 1
    labels = [part.labels | ({"list": part.name} if several else {}) for part in parts]
    names = dict.fromkeys(name for part in parts for name in part.columns)
    # A date around a list, such as that of the request, would only be mistaken for its times.
    has_times = parts[0].has_times
    names |= dict.fromkeys(
        name
        for each in labels
        for name, text in each.items()
        if len(text) <= 40 and not (has_times and stamp_in(text))
    )
    limits.check_shape(origin, sum(map(len, parts)), len(names))
    columns: dict[str, list[Any]] = {name: [] for name in names}
    for part, around in zip(parts, labels, strict=True):
        for name, cells in columns.items():
            cells += part.columns.get(name) or [around.get(name)] * len(part)
    return columns
