"""The tables of a web page, which some publishers hand out under the name of a workbook."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from cosim.base.errors import InputError
from cosim.series.formats.titles import without_dates
from cosim.series.formats.workbook import grid_of, one_series
from cosim.series.tables import limits
from cosim.series.tables.table import Table, fold, suggest
from cosim.series.values.units import find_unit

_TITLE_LINES = 8
_UNSEEN = {"script", "style", "template", "select", "del", "s", "strike"}
_BLOCKS = {"p", "div", "br", "li", "h1", "h2", "h3", "h4", "h5", "h6", "title", "caption", "body"}


@dataclass
class _Sheet:
    """One table of the page, as far as it has been read."""

    titles: list[str]
    rows: list[list[str]] = field(default_factory=list)
    cell: list[str] | None = None
    """The pieces of text in the cell that is open."""
    span: tuple[int, int] = (1, 1)
    below: dict[int, tuple[int, str]] = field(default_factory=dict)
    """By column, the cells that reach into later rows: the number of the last of these, and the text."""
    in_row: bool = False

    def open_row(self) -> None:
        self.close_row()
        self.rows.append([])
        self.in_row = True

    def close_row(self) -> None:
        self.close_cell()
        if self.in_row:
            self.below = {at: cell for at, cell in self.below.items() if cell[0] >= len(self.rows)}
            row = self.rows[-1]
            row += [self.below.get(at, (0, ""))[1] for at in range(len(row), max(self.below, default=-1) + 1)]
        self.in_row = False

    def close_cell(self) -> None:
        """A cell over several rows holds for each. One over several columns stands in the first, as in a workbook."""
        if self.cell is None:
            return
        row, (down, across) = self.rows[-1], self.span
        while (above := self.below.get(len(row))) and above[0] >= len(self.rows):
            row.append(above[1])
        texts = [_tidy(self.cell), *[""] * (across - 1)]
        if down > 1:
            self.below |= {at: (len(self.rows) + down - 1, text) for at, text in enumerate(texts, len(row))}
        row += texts
        self.cell = None


class _Page:
    """Takes the parser's events, and stops it as soon as a limit is passed."""

    def __init__(self, origin: str) -> None:
        self._origin, self._cells = origin, 0
        self.sheets: list[_Sheet] = []
        self._open: list[_Sheet] = []
        self._unseen: list[bool] = [False]
        """For each element that is open, whether a reader of the page does not see its text."""
        self._lines: list[str] = []
        self._line: list[str] = []

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        sheet = self._open[-1] if self._open else None
        unseen = self._unseen[-1] or tag in _UNSEEN
        if tag == "table":
            self._break_line()
            self._open.append(_Sheet(self._lines[-_TITLE_LINES:]))
            self._lines = []
        elif sheet and tag in ("tr", "td", "th"):
            self._start_in_table(sheet, tag, attributes)
            unseen = False
        elif sheet and tag in ("thead", "tbody", "tfoot"):
            sheet.close_row()
            sheet.below = {}
        elif sheet and sheet.cell is not None:
            # Neither a hidden key for sorting nor the mark of a footnote may become a digit of the number.
            hidden = "hidden" in attributes or re.search(r"display: *none", attributes.get("style") or "")
            footnote = tag == "sup" and sheet.cell and sheet.cell[-1].rstrip()[-1:].isdigit()
            unseen = unseen or bool(hidden or footnote)
        self._unseen.append(unseen)
        limits.check_depth(self._origin, len(self._unseen), page=True)
        if tag in _BLOCKS:
            self._break_line()

    def _start_in_table(self, sheet: _Sheet, tag: str, attributes: Mapping[str, str]) -> None:
        sheet.close_cell()
        if tag == "tr" or not sheet.in_row:
            sheet.open_row()
            self._cells += 1 + max(sheet.below, default=0)
        if tag != "tr":
            sheet.cell = []
            down = _span(attributes.get("rowspan")) or limits.MAX_ROWS  # 0 means all rows that follow
            across = _span(attributes.get("colspan")) or 1
            sheet.span = down, min(across, 1000)
            self._cells += sheet.span[1]
        limits.check_shape(self._origin, 1, len(sheet.rows[-1]))
        limits.check_shape(self._origin, len(sheet.rows))
        limits.check_cells(self._origin, self._cells)

    def data(self, text: str) -> None:
        if not self._unseen[-1]:
            cell = self._open[-1].cell if self._open else None
            (self._line if cell is None else cell).append(text)

    def end(self, tag: str) -> None:
        if len(self._unseen) > 1:
            self._unseen.pop()
        if tag in _BLOCKS:
            self._break_line()
        if not self._open:
            return
        if tag in ("td", "th"):
            self._open[-1].close_cell()
        elif tag == "tr":
            self._open[-1].close_row()
        elif tag == "caption":
            self._open[-1].titles += self._lines[-_TITLE_LINES:]
            self._lines = []
        elif tag == "table":
            (sheet := self._open.pop()).close_row()
            self.sheets += [sheet] if sheet.rows else []
            if len(self.sheets) > limits.MAX_TABLES:
                raise InputError(f"{self._origin}: has more than the limit of {limits.MAX_TABLES:,} tables.")

    def _break_line(self) -> None:
        if self._open and (cell := self._open[-1].cell) is not None:
            cell.append(" ")
        elif line := _tidy(self._line):
            self._lines.append(line)
        self._line = []

    def close(self) -> None:
        while self._open:
            self.end("table")


def _tidy(pieces: list[str]) -> str:
    return " ".join("".join(pieces).replace("\u200b", "").split())


def _span(text: str | None) -> int:
    """How many rows or columns a cell covers, as its attribute says."""
    found = re.match(r"\s*([0-9]{1,7})", text) if text else None
    return int(found[1]) if found else 1


def read_web_page(text: str, origin: str, sheet: str | None) -> list[Table]:
    """The tables that make one series: the one chosen by its number, or all if their columns agree."""
    sheets = {str(number): each for number, each in enumerate(_sheets(text, origin), 1)}
    if not sheets:
        raise InputError(
            f"{origin}: is a web page without a table. Download the data itself, as .csv or .xlsx."
        )
    if sheet is not None and fold(sheet) not in sheets:
        raise InputError(f"{origin}: has no table '{sheet}'. {suggest(sheet, list(sheets))}")
    grids = {
        number: grid_of(
            each.rows, origin if len(sheets) == 1 else f"{origin}, sheet '{number}'", "HTML table"
        )
        for number, each in sheets.items()
        if sheet is None or number == fold(sheet)
    }
    tables = [
        replace(table, preamble=(*sheets[number].titles, *table.preamble))
        for number, table in one_series(grids, origin).items()
    ]
    if len(re.findall("<table", text, re.IGNORECASE)) > len(re.findall("</table", text, re.IGNORECASE)):
        tables[-1].notes.append("The page ends inside a table, so its last rows may be cut off.")
    return [tables[0], *(_with_page_titles(table, tables[0]) for table in tables[1:])]


def _with_page_titles(table: Table, first: Table) -> Table:
    """What stands above the first table, such as a unit, also holds for later ones, unless they have their own."""
    has_unit = any(map(find_unit, table.preamble))
    lines = [line for line in first.preamble if not (has_unit and find_unit(line))]
    return replace(table, preamble=(*(without_dates(line) for line in lines), *table.preamble))


def _sheets(text: str, origin: str) -> list[_Sheet]:
    """Parse a page into its tables. The parser knows only the entities of HTML, and loads nothing that a page names."""
    from lxml import etree

    page = _Page(origin)
    parser = etree.HTMLParser(target=page, encoding="utf-8", no_network=True, huge_tree=True)
    try:
        etree.fromstring(text.encode(errors="replace"), parser)
    except etree.LxmlError as error:
        raise InputError(f"{origin}: is not a readable web page ({error}).") from None
    if failures := parser.error_log.filter_from_fatals():  # the parser may have stopped half way
        raise InputError(
            f"{origin}, line {failures[0].line}: is not readable ({failures[0].message.strip()})."
        )
    return page.sheets
