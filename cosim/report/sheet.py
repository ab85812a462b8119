"""A plant's data sheet, for a report and for the terminal."""

from cosim.report.page import Section, folded, table
from cosim.report.parts import Summary, Tile
from cosim.scenario.sheet import Sheet


def rows(sheet: Sheet) -> list[Tile]:
    fired = sheet["heat_rate"] > 0
    return [
        ("Discharging power", f"{_short(sheet['discharge_mw'])} MW"),
        ("Charging power", f"{_short(sheet['charge_mw'])} MW, for {_short(sheet['charging_h'], 3)} h"),
        ("Duration", f"{_short(sheet['duration_h'], 3)} h, or {_short(sheet['energy_mwh'], 3)} MWh"),
        ("Round trip, fuel included" if fired else "Round trip", f"{100 * sheet['round_trip']:.1f} %"),
        *([("Heat rate", f"{sheet['heat_rate']:.2f} MWh of fuel per MWh")] if fired else []),
    ]


def in_a_line(sheet: Sheet) -> str:
    fired = sheet["heat_rate"] > 0
    losses = (
        f"a heat rate of {sheet['heat_rate']:.2f}"
        if fired
        else f"a round trip of {100 * sheet['round_trip']:.0f} %"
    )
    out, into = _short(sheet["discharge_mw"]), _short(sheet["charge_mw"])
    return f"{out} MW out for {_short(sheet['duration_h'], 3)} h and {into} MW in, at {losses}"


def derived_rows(sheet: Sheet) -> list[Tile]:
    return [
        (key, str(value).lower() if isinstance(value, bool) else _short(value))
        for key, value in sheet["derived"].items()
    ]


def sections(summary: Summary) -> list[Section]:
    """The data sheet as a section of a report. None for a valuation that was stored without one."""
    if not (sheet := summary.get("sheet")):
        return []
    parts = [table([], rows(sheet), words=True)]
    if sheet["derived"]:
        parts.append(folded("Derived from the term sheet", table([], derived_rows(sheet), words=True)))
    return [Section("The plant's data sheet", f"Measured on the simulated plant. {sheet['cycle']}", parts)]


def _short(value: float, digits: int = 4) -> str:
    return f"{float(f'{value:.{digits}g}'):,.10g}"
