"""Known publishers' layouts: the zone, date order, units and columns that their files do not state."""

import re
from dataclasses import dataclass, field

from cosim.series.tables.table import Table, fold

CENTRAL_EUROPE = "Europe/Berlin"
ENTSOE_XML = "ENTSO-E XML"


@dataclass(frozen=True)
class Layout:
    """A publisher's conventions. What the file states, and the user's options, override them.

    Patterns are searched in folded text: lower case, single spaces.
    """

    name: str
    signs: tuple[str, ...] = ()
    """Patterns that must all be found among the format, the column names and the titles, one to a line."""
    zone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    unit: str | None = None
    """The unit of the preferred column, where its name gives none or a wrong one."""
    preferred: tuple[str, ...] = ()
    """The column to take. Several patterns are one series that moved from column to column."""
    rows: dict[str, str] = field(default_factory=dict)
    """For a column with several values, the rows to keep."""
    per_block: bool = False
    """Whether a price per MW is for the whole block."""
    numbers_hours_by_end: bool = False
    may_stamp_ends: bool = False
    """Whether a day that runs from just after midnight to midnight is stamped by interval ends."""


_SMARD_GERMANY = (
    r"^(deutschland/luxemburg|germany/luxembourg) ?\[",
    r"^(de/at/lu|deutschland/.{1,2}sterreich/luxemburg|germany/austria/luxembourg) ?\[",
)
_COUPLED_AUCTION = r"^(?!.*[2-9]$)"

LAYOUTS = (
    Layout(ENTSOE_XML, (f"^{fold(ENTSOE_XML)}$",), rows={"sequence": _COUPLED_AUCTION, "contract": "^a01$"}),
    Layout(
        "ENTSO-E",
        (r"^mtu\b|\bsequence [12]\b",),
        date_order="dmy",
        decimal=".",
        preferred=(r"^(?!.*(sequence [2-9]|intraday)).*(sequence 1|day-ahead)",),
        rows={"sequence": _COUPLED_AUCTION},
    ),
    Layout(
        "SMARD (German)",
        (r"^datum( von)?$", r"^(datum bis|uhrzeit|anfang)$", r"\[(.{1,4}/mwh?|mwh?|€)\]"),
        CENTRAL_EUROPE,
        "dmy",
        ",",
        preferred=_SMARD_GERMANY,
    ),
    Layout(
        "SMARD (English)",
        (
            r"^(start date|date)$",
            r"^(end date|time of day|start)$",
            r"\] (original|calculated) resolutions$|^germany/.*\[|\w\[(€/mwh|mwh)\]$",
        ),
        CENTRAL_EUROPE,
        decimal=".",
        preferred=_SMARD_GERMANY,
    ),
    Layout("Energy-Charts", (r"^unix_seconds$",)),
    Layout("Energy-Charts", (r"^(datum|date) \((mes?z|gmt\+[12])\)$",), CENTRAL_EUROPE, decimal="."),
    Layout("Nord Pool", (r"\belspot\b|^sys$", r"^hours$"), CENTRAL_EUROPE, "dmy"),
    Layout("Nord Pool", (r"^delivery start \(", r"^delivery end \("), date_order="dmy"),
    Layout("netztransparenz", (r"^datum$", r"^zeitzone( von)?$", r"^von$"), date_order="dmy", decimal=","),
    Layout("regelleistung.net", (r"^date_from$", r"^product(name)?$"), CENTRAL_EUROPE, per_block=True),
    Layout("regelleistung.net", (r"^uhrzeit von$", r"^uhrzeit bis$"), CENTRAL_EUROPE, "dmy", ","),
    Layout(
        "CAISO",
        (r"^intervalstarttime_gmt$", r"^lmp_type$"),
        unit="USD/MWh",
        preferred=(r"^(mw|prc|value)$",),
        rows={"lmp_type": "^lmp$"},
    ),
    Layout(
        "ERCOT",
        (r"^settlement ?point ?price$", r"^delivery ?date$"),
        "America/Chicago",
        "mdy",
        unit="USD/MWh",
        preferred=(r"^settlement ?point ?price$",),
        numbers_hours_by_end=True,
    ),
    Layout(
        "MISO",
        (r"^node$", r"^he 1\.\.24$", r"eastern standard time"),
        "Etc/GMT+5",
        "mdy",
        unit="USD/MWh",
        preferred=(r"^he 1\.\.24$",),
        rows={"value": "^lmp$"},
    ),
    Layout(
        "NYISO",
        (r"^time stamp$", r"^ptid$"),
        "America/New_York",
        "mdy",
        preferred=(r"^lbmp\b",),
        may_stamp_ends=True,
    ),
)
PLAIN = Layout("plain table")


def recognise(table: Table) -> Layout:
    lines = "\n".join(fold(text[:300]) for text in (table.format, *table.columns, *table.preamble))
    for layout in LAYOUTS:
        if all(re.search(sign, lines, re.MULTILINE) for sign in layout.signs):
            return layout
    return PLAIN
