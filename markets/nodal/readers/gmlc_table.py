"""The table of units of RTS-GMLC, `gen.csv`, as it is published."""

import math
from collections.abc import Mapping

import numpy as np

from cosim.base.errors import InputError
from cosim.series.tables.table import Table, fold
from cosim.series.values.numbers import is_missing, read_numbers
from markets.nodal.readers.fleet import KINDS, STORAGE, Fleet, sorted_by_type
from markets.nodal.system import PowerNetwork, ThermalUnit

NAME, BUS, TYPE, FUEL = TEXTS = ("GEN UID", "Bus ID", "Unit Type", "Fuel")
FUEL_PRICE = "Fuel Price $/MMBTU"
NEEDED = (
    *("PMax MW", "PMin MW", "Min Down Time Hr", "Min Up Time Hr", "Ramp Rate MW/Min", "Start Time Warm Hr"),
    *("Start Heat Cold MBTU", "Non Fuel Start Cost $", "MTTF Hr", "MTTR Hr", FUEL_PRICE),
    *("Output_pct_0", "HR_avg_0"),
)
MOST_POINTS = 10
FURTHER_POINTS = [(f"Output_pct_{n}", f"HR_incr_{n}") for n in range(1, MOST_POINTS)]
OPTIONAL = ("Non Fuel Shutdown Cost $", "VOM", *(name for pair in FURTHER_POINTS for name in pair))
COLUMNS = (*TEXTS, *NEEDED, *OPTIONAL)
"""All others are ignored."""
BURNING = ("CT", "CC", "STEAM", "NUCLEAR")
TYPES = (*BURNING, *KINDS, STORAGE, "SYNC_COND")


def fuels_of(table: Table) -> list[str]:
    """Those that a unit burns."""
    rows = zip(table.columns[TYPE], table.columns[FUEL], strict=True)
    return sorted({fuel for unit_type, fuel in rows if unit_type.upper() in BURNING})


def fleet_of(table: Table, network: PowerNetwork, fuel_prices: Mapping[str, float]) -> Fleet:
    """`fuel_prices` stand in for the table's own."""
    if missing := [name for name in (*TEXTS, *NEEDED) if name not in table.columns]:
        raise InputError(f"{table.origin}: has no column '{missing[0]}', which gen.csv of RTS-GMLC has.")
    numbers = {name: read_numbers(table, name)[0] for name in table.columns if name not in TEXTS}
    prices, typed, names = {fold(fuel): price for fuel, price in fuel_prices.items()}, [], set()
    for index in range(len(table)):
        row = _Row(table, index, {name: values.item(index) for name, values in numbers.items()})
        if row.text(NAME) in names or not row.text(NAME):
            raise row.error(NAME, "should be a name that no earlier row has.")
        names.add(row.text(NAME))
        if (unit_type := row.text(TYPE).upper()) not in TYPES:
            raise row.error(TYPE, f"is none of {', '.join(TYPES)}.")
        if not row["PMax MW"]:
            continue
        try:
            bus = network.bus_in_cell(row.text(BUS))
        except InputError as error:
            raise InputError(f"{table.origin}, {table.place(index)}: {error}") from None
        typed.append((unit_type, _unit(row, bus, unit_type in BURNING, prices)))
    return sorted_by_type(typed)


class _Row:
    def __init__(self, table: Table, index: int, numbers: dict[str, float]) -> None:
        self._table, self._index, self._numbers = table, index, numbers

    def __getitem__(self, column: str) -> float:
        if column not in self._numbers:
            raise InputError(f"{self._table.origin}: has no column '{column}'.")
        if not self._numbers[column] >= 0:
            raise self.error(column, "should be a number, and not negative.")
        return self._numbers[column]

    def has(self, column: str) -> bool:
        """A spreadsheet's error, such as #REF!, counts as a value, so that it is refused."""
        return column in self._numbers and (self.text(column)[:1] == "#" or not is_missing(self.text(column)))

    def or_zero(self, column: str) -> float:
        return self[column] if self.has(column) else 0.0

    def text(self, column: str) -> str:
        return str(self._table.columns[column][self._index])

    def error(self, column: str, problem: str) -> InputError:
        return self._table.error(self._index, column, problem)


def _unit(row: _Row, bus: int, burns: bool, fuel_prices: dict[str, float]) -> ThermalUnit:
    fuel_price = fuel_prices.get(fold(row.text(FUEL)), row[FUEL_PRICE]) if burns else 0.0
    points_mw, mmbtu_per_h = _heat_curve(row) if burns else ([0.0, row["PMax MW"]], [0.0, 0.0])
    if not row["Ramp Rate MW/Min"]:
        raise row.error("Ramp Rate MW/Min", "should be above 0.")
    costs = fuel_price * np.array(mmbtu_per_h) + row.or_zero("VOM") * np.array(points_mw)
    return ThermalUnit(
        row.text(NAME),
        bus,
        tuple(points_mw),
        tuple(costs.tolist()),
        ramp_mw_per_min=row["Ramp Rate MW/Min"],
        min_up_h=row["Min Up Time Hr"],
        min_down_h=row["Min Down Time Hr"],
        start_cost=fuel_price * row["Start Heat Cold MBTU"] + row["Non Fuel Start Cost $"],
        stop_cost=row.or_zero("Non Fuel Shutdown Cost $"),
        start_min=60 * row["Start Time Warm Hr"],
        mttf_h=row["MTTF Hr"] or math.inf,
        mttr_h=row["MTTR Hr"],
    )


def _heat_curve(row: _Row) -> tuple[list[float], list[float]]:
    """Output points, and the MMBtu an hour at each. The first heat rate is a mean, and the others are marginal."""
    least_mw, most_mw, last, last_rate = row["PMin MW"], row["PMax MW"], "Output_pct_0", 0.0
    rounding_mw = 1e-3 * most_mw
    if abs(row[last] * most_mw - least_mw) > rounding_mw:
        raise row.error(last, f"should be PMin MW over PMax MW, which is {least_mw / most_mw:.4f}.")
    points_mw, heats = [least_mw], [least_mw * row["HR_avg_0"] / 1000]
    for share, rate in (pair for pair in FURTHER_POINTS if any(map(row.has, pair))):
        if (mw := row[share] * most_mw) <= points_mw[-1]:
            raise row.error(share, f"should be above {last}.")
        if row[rate] < last_rate:
            raise row.error(rate, "is below the rate before it. The cost of a further MWh must not fall.")
        heats.append(heats[-1] + (mw - points_mw[-1]) * row[rate] / 1000)
        points_mw.append(mw)
        last, last_rate = share, row[rate]
    if abs(points_mw[-1] - most_mw) > rounding_mw:
        raise row.error(last, "is the last output point, and should be 1.")
    return points_mw, heats
