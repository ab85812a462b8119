"""A table of generating units, as CSV with a row for each kind of unit at a bus."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cosim.base.errors import InputError
from cosim.base.text_files import read_text
from cosim.series.formats.delimited import read_delimited
from cosim.series.tables.table import Table, fold, suggest, text_of, words
from cosim.series.values.numbers import read_numbers
from markets.nodal.readers import gmlc_table
from markets.nodal.system import RESERVES, PowerNetwork, ThermalUnit

TEXTS = ("name", "bus", "fuel", "must_run")
UNIT_FIELDS = (
    "ramp_mw_per_min",
    "min_up_h",
    "min_down_h",
    "start_cost",
    "stop_cost",
    "start_min",
    "mttf_h",
    "mttr_h",
)
"""The columns that are fields of `ThermalUnit`."""
RESERVE_PRICES = tuple(f"{kind}_price" for kind in RESERVES)
NUMBERS = ("count", "min_mw", "max_mw", "price", "no_load_cost", *UNIT_FIELDS, *RESERVE_PRICES)
POINT = re.compile(r"(mw|heat_rate|price)_[1-9]\d?")
REMARK = re.compile(r'[" ]*#(\s|$)')
SUMS = ("total", "totals", "grand total", "sum", "summe", "gesamt")
SWITCH = {"": False, "no": False, "false": False, "0": False, "yes": True, "true": True, "1": True}


def read_unit_table(path: Path) -> Table:
    """The cells under their columns' proper names. Lines above the header, or that begin "# ", are remarks.

    Of the table of RTS-GMLC, those columns are kept that `gmlc_table` reads.
    """
    lines = ["" if REMARK.match(line) else line for line in read_text(path).split("\n")]
    grid = read_delimited("\n".join(lines), str(path))
    cells = np.array([[text_of(cell) for cell in column] for column in grid.columns], dtype=object).T
    header = next((n for n, row in enumerate(cells) if {"bus", "gen uid"} & set(map(words, row))), None)
    if header is None:
        raise InputError(f"{path}: has no header with a column 'bus'. It needs name, bus, max_mw and price.")
    body = [
        n
        for n, row in enumerate(cells)
        if n > header and any(row) and list(row) != list(cells[header]) and fold(row[0]) not in SUMS
    ]
    columns, published = {}, {words(name): name for name in gmlc_table.COLUMNS}
    is_published = "gen uid" in map(words, cells[header])
    for position, title in enumerate(cells[header]):
        name, place = words(title).replace(" ", "_"), f"{path}, line {grid.rows[header]}"
        if name in ("note", "notes") or not (name or any(cells[body, position])):
            continue
        if is_published:
            if not (name := published.get(words(title), "")):
                continue
        elif name not in (*TEXTS, *NUMBERS) and not POINT.fullmatch(name):
            known = [*TEXTS, *NUMBERS, "mw_1", "heat_rate_1", "price_1", "note"]
            raise InputError(f"{place}: column {position + 1}, '{title}', is unknown. {suggest(name, known)}")
        if name in columns:
            raise InputError(f"{place}: has the column '{name}' twice.")
        columns[name] = cells[body, position]
    if not body:
        raise InputError(f"{path}: has no units.")
    return Table(str(path), grid.format, columns, grid.rows[body], "line", separator=grid.separator)


def units_of(
    table: Table, network: PowerNetwork, fuel_prices: Mapping[str, float]
) -> tuple[ThermalUnit, ...]:
    numbers = {name: read_numbers(table, name)[0] for name in table.columns if name not in TEXTS}
    units: dict[str, ThermalUnit] = {}
    for row in range(len(table)):
        given = {name: values.item(row) for name, values in numbers.items() if not math.isnan(values[row])}
        for name in (name for name in numbers if str(table.columns[name][row]).startswith("#")):
            raise table.error(row, name, "is a spreadsheet's error. Mend it, or leave the cell empty.")
        for name, value in given.items():
            if value < 0 and not name.startswith("price"):
                raise table.error(row, name, "should not be negative.")
            if not value and name in ("count", "max_mw", "ramp_mw_per_min", "mttf_h"):
                raise table.error(row, name, "should be above 0.")
        if given.get("count", 1) % 1 or given.get("count", 1) > 1000:
            raise table.error(row, "count", "should be a whole number up to 1000.")
        texts = {name: str(table.columns[name][row]) if name in table.columns else "" for name in TEXTS}
        try:
            unit = _unit(row, texts, given, network, {fold(name): each for name, each in fuel_prices.items()})
        except InputError as error:
            raise InputError(f"{table.origin}, {table.place(row)}: {error}") from None
        if units.setdefault(unit.name, unit) is not unit:
            raise table.error(row, "name", "is also the name of an earlier row.")
    return tuple(units.values())


def _unit(
    row: int,
    texts: dict[str, str],
    given: dict[str, float],
    network: PowerNetwork,
    fuel_prices: dict[str, float],
) -> ThermalUnit:
    if fold(texts["must_run"]) not in SWITCH:
        raise InputError(f"must_run should be yes or no, not '{texts['must_run']}'.")
    if ("mttf_h" in given) != ("mttr_h" in given):
        raise InputError("mttf_h and mttr_h go together.")
    points_mw, costs = _offer(given, fold(texts["fuel"]), fuel_prices)
    unit = ThermalUnit(
        texts["name"] or f"unit {row + 1}",
        network.bus_in_cell(texts["bus"]),
        tuple(points_mw),
        tuple(costs),
        count=int(given.get("count", 1)),
        must_run=SWITCH[fold(texts["must_run"])],
        reserve_prices=tuple(given.get(name, 0.0) for name in RESERVE_PRICES),
        **{name: given[name] for name in UNIT_FIELDS if name in given},
    )
    if not unit.is_convex:
        prices = ", ".join(f"{price:.2f}" for _, price in unit.segments)
        raise InputError(f"the cost of each further MWh must not fall as output rises, but it is {prices}.")
    return unit


def _offer(
    given: dict[str, float], fuel: str, fuel_prices: dict[str, float]
) -> tuple[list[float], list[float]]:
    """Output points and the cost of an hour at each."""

    def numbered(prefix: str) -> list[float]:
        values = [given[f"{prefix}_{n}"] for n in range(1, 100) if f"{prefix}_{n}" in given]
        if any(f"{prefix}_{n + 1}" not in given for n in range(len(values))):
            raise InputError(f"{prefix}_1, {prefix}_2 and so on must be filled without a gap.")
        return values

    points_mw, heat_rates, steps = numbered("mw"), numbered("heat_rate"), numbered("price")
    if bool(points_mw) == ("max_mw" in given) or (points_mw and "min_mw" in given):
        raise InputError("give either max_mw (and min_mw), or the output points mw_1, mw_2 and so on.")
    points_mw = points_mw or sorted({given.get("min_mw", 0.0), given["max_mw"]})
    if given.get("min_mw", 0) > given.get("max_mw", 0) or min(np.diff(points_mw), default=points_mw[0]) <= 0:
        raise InputError("its outputs must rise from the least to the most.")
    if not (heat_rates or steps or "price" in given):
        raise InputError(
            "has no cost. Give a price, a price for each output point, or heat rates and a fuel."
        )
    if any(values and len(values) != len(points_mw) for values in (heat_rates, steps)):
        raise InputError(f"has {len(points_mw)} output points, and needs a heat rate or a price for each.")
    costs = given.get("no_load_cost", 0.0) + given.get("price", 0.0) * np.array(points_mw)
    if steps:
        costs += np.cumsum(np.diff(points_mw, prepend=0) * steps)
    if heat_rates:
        if fuel not in fuel_prices:
            hint = suggest(fuel, list(fuel_prices)) if fuel_prices else ""
            raise InputError(f"system.fuel_prices has no price for the fuel '{fuel}'. {hint}".strip())
        costs += np.multiply(points_mw, heat_rates) / 1000 * fuel_prices[fuel]
    return points_mw, costs.tolist()
