"""Users' own forecasts: a table with the time of issue, the time forecast, and a value, quantiles or members."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import MINUTE, stamp
from cosim.base.errors import InputError
from cosim.series.ensemble import Ensemble, EnsembleSeries
from cosim.series.formats.detection import read_tables
from cosim.series.interpret import Rows
from cosim.series.reader import finish
from cosim.series.reading import SeriesReading
from cosim.series.source import Quantity, SeriesSource
from cosim.series.tables.publishers import PLAIN
from cosim.series.tables.table import Table, distinct_texts, fold, listing, words
from cosim.series.times.columns import LocalTimes, read_times, stamp_columns
from cosim.series.times.dates import DateReader
from cosim.series.times.localtime import locate
from cosim.series.times.stamps import read_stamps
from cosim.series.timeseries import TimeSeries
from cosim.series.values.ensemble_layout import HOW_TO_NAME, EnsembleKey, find_layout
from cosim.series.values.missing_marks import find_marks, nature_of, refuse_marks
from cosim.series.values.selection import ChosenValues, select_rows, select_values

_ISSUED = re.compile(
    r"issue|creat|publi|erstell|vintage|\b(made|run|as of|asof|origin|init|reference|cutoff)\b"
)
SERIES_COLUMN = "series"
"""In a table of several series' forecasts, as a run stores it, this column names them."""


@dataclass(frozen=True, eq=False)
class ForecastRows:
    """The rows of a table that hold one forecast's values, or one of its quantiles or members."""

    rows: Rows
    chosen: Ints
    origin: str
    step_min: int | None

    def reading(self) -> SeriesReading:
        rows, values = self.rows, self.rows.values
        series = rows.series(self.chosen, self.origin, self.step_min)
        notes = rows.notes(series, self.step_min)
        return SeriesReading(
            series, rows.table.format, PLAIN.name, values.column, "", rows.moments.zone, values.unit, notes
        )

    def place(self, moment: int) -> str:
        """The file and the row of the value at a moment, or only the file if it has no such row."""
        table = self.rows.table
        numbered = replace(self.rows, values=ChosenValues(np.arange(len(table), dtype=float), "", None))
        index = numbered.series(self.chosen, "", self.step_min).at(np.array([moment])).item()
        return table.origin if np.isnan(index) else f"{table.origin}, {table.place(int(index))}"


def load_forecasts(
    source: SeriesSource,
    quantity: Quantity,
    issued_column: str | None,
    scenario_columns: list[str] | None = None,
    name: str | None = None,
) -> dict[int, TimeSeries]:
    """Each forecast in a source by the moment of its issue, earliest first. `name` picks one of several series."""
    issues: dict[int, dict[EnsembleKey, list[ForecastRows]]] = {}
    for table in _tables(source):
        table = _of_series(table, source, name)
        for issued, key, part in _parts(table, source, quantity, issued_column, scenario_columns):
            issues.setdefault(issued, {}).setdefault(key, []).append(part)
    if not issues:
        raise InputError(f"{listing([str(path) for path in source.files])}: holds no forecast values.")
    keys: list[EnsembleKey] = list(
        dict.fromkeys(key for parts in issues.values() for key in parts if key is not None)
    )
    return {issued: _forecast(issued, issues[issued], keys, source, quantity) for issued in sorted(issues)}


def series_names(source: SeriesSource) -> set[str]:
    """The series that a source names in a column of their own."""
    columns = (table.columns.get(SERIES_COLUMN) for table in _tables(source))
    return {name for cells in columns if cells is not None for name in distinct_texts(cells)[1]}


def _tables(source: SeriesSource) -> list[Table]:
    tables = (table for path in source.files for table in read_tables(path, source))
    return [select_rows(table, source.where, PLAIN) for table in tables]


def _of_series(table: Table, source: SeriesSource, name: str | None) -> Table:
    if not name or SERIES_COLUMN not in table.columns or SERIES_COLUMN in map(fold, source.where):
        return table
    is_stored = "issued_utc" in table.columns
    if is_stored or len(distinct_texts(table.columns[SERIES_COLUMN])[1]) > 1:
        return select_rows(table, {SERIES_COLUMN: name}, PLAIN)
    return table


def _parts(
    table: Table,
    source: SeriesSource,
    quantity: Quantity,
    issued_column: str | None,
    scenario_columns: list[str] | None,
) -> list[tuple[int, EnsembleKey, ForecastRows]]:
    column = _issue_column(table) if issued_column is None else table.find(issued_column)
    dates = DateReader(table, source.date_order, None)
    times = read_times(table, source, dates, ignored=column)
    issued = _issue_moments(table, column, dates, source.zone)
    taken = [column, *times.columns, *times.aside]
    free = [name for name in table.columns if name not in taken]
    layout, everywhere = find_layout(table, free, source, scenario_columns, issued), np.arange(len(table))
    if layout.columns:
        values = {
            key: _values(table, taken, source.model_copy(update={"column": name}), quantity)
            for key, name in layout.columns.items()
        }
        unit = next((each.unit for each in values.values() if each.unit), None)
        values = {key: replace(each, unit=each.unit or unit) for key, each in values.items()}
        values = _in_rising_order(table, values)
    else:
        labels = [layout.label_column] if layout.label_column else []
        values = dict.fromkeys(layout.rows or [None], _values(table, taken + labels, source, quantity))
    groups = issued * len(values)
    for position, rows in enumerate(layout.rows.values()):
        groups[rows] += position
    valued = np.asarray(~np.isnan([each.numbers for each in values.values()]).all(axis=0))
    moments = locate(table, times, valued, source.zone, PLAIN, groups=groups)
    parts = []
    for key, each in values.items():
        own, whole = layout.rows.get(key, everywhere), Rows(table, times, moments, each)
        if key is not None and np.isnan(each.numbers[own]).all():
            raise InputError(
                f"{table.origin}: {_name_of(key)} has no value in any row. Fill it, or remove it."
            )
        order = own[np.argsort(issued[own], kind="stable")]
        for chosen in np.split(order, np.flatnonzero(np.diff(issued[order])) + 1):
            if not np.isnan(each.numbers[chosen]).all():
                moment = int(issued[chosen[0]])
                step_min = source.step_min or (_finest_step_min(whole) if len(chosen) == 1 else None)
                origin = f"{table.origin}, forecast issued {stamp(moment)}"
                parts.append((moment, key, ForecastRows(whole, chosen, origin, step_min)))
    return parts


def _values(table: Table, taken: list[str], source: SeriesSource, quantity: Quantity) -> ChosenValues:
    try:
        values = select_values(table, taken, source, PLAIN, quantity)
    except InputError as error:
        if "several columns of values" not in str(error):
            raise
        raise InputError(f"{error} {HOW_TO_NAME}") from None
    marks, doubtful = find_marks(
        values.numbers, source.missing, nature_of(quantity, values.column, values.unit)
    )
    if source.missing is None:
        refuse_marks(table, values.column, marks | doubtful, "Leave the cell empty.")
    return replace(values, numbers=np.where(marks, np.nan, values.numbers))


def _in_rising_order(
    table: Table, values: dict[EnsembleKey, ChosenValues]
) -> dict[EnsembleKey, ChosenValues]:
    """In the energy trade, P90 can be the value that is passed with 90 %. Such columns fall in every row."""
    levels = {key: each for key, each in values.items() if isinstance(key, float)}
    if not levels or not all(re.search(r"\bp ?\d|median", words(each.column)) for each in levels.values()):
        return values
    rises = np.diff([each.numbers for each in levels.values()], axis=0)
    if (rises > 0).any() or not (rises < 0).any():
        return values
    table.notes.append("The P columns fall in every row, so P90 is read as the value passed with 90 %.")
    return {round(1 - key, 10) if isinstance(key, float) else key: each for key, each in values.items()}


def _forecast(
    issued: int,
    parts: dict[EnsembleKey, list[ForecastRows]],
    keys: list[EnsembleKey],
    source: SeriesSource,
    quantity: Quantity,
) -> TimeSeries:
    """One issue. It may lack the file's quantiles or members altogether, or from some time on, but not some of them."""
    series = {
        key: finish([part.reading() for part in each], source, quantity).series for key, each in parts.items()
    }
    first = next(iter(series.values()))
    if list(series) == [None]:
        return first
    levels = sorted(key for key in keys if isinstance(key, float))
    if 0 < len(levels) < len(keys):
        raise InputError(
            f"{first.origin}: some of the files have quantiles, and others members. Give one kind."
        )
    keys, edges = list(levels or keys), np.unique(np.concatenate([each.edges for each in series.values()]))
    starts = edges[:-1]
    rows = np.array([series[key].at(starts) if key in series else starts * np.nan for key in keys])

    def refusal(row: int, interval: int, problem: str) -> InputError:
        key, time = keys[row], starts.item(interval)
        place = (parts.get(key) or next(iter(parts.values())))[0].place(time)
        return InputError(
            f"{place}: in the forecast of {stamp(time)}, issued {stamp(issued)}, {_name_of(key)} {problem}"
        )

    if len(holes := np.argwhere((np.isnan(rows) & ~np.isnan(rows).all(axis=0)).T)):
        raise refusal(
            holes[0][1], holes[0][0], "has no value, though others have. Add it, or remove it everywhere."
        )
    ensemble = Ensemble.of(rows, levels or None)
    if crossing := ensemble.crossing():
        row, interval = crossing
        low, high = rows[row : row + 2, interval]
        problem = f"is {low:g}, above the {high:g} of the quantile {levels[row + 1]:g}."
        raise refusal(row, interval, f"{problem} Quantiles must not cross: sort the values of each time.")
    values = ensemble.forecast()
    own = series[None].at(starts) if None in series else values
    said = _how_read(parts, keys, own, rows)
    values = np.where(np.isnan(own), values, own)
    notes = tuple(dict.fromkeys([*(note for each in series.values() for note in each.notes), *said]))
    return EnsembleSeries(edges, values, first.origin, first.currency, notes=notes, ensemble=ensemble)


def _name_of(key: EnsembleKey) -> str:
    return f"the quantile {key:g}" if isinstance(key, float) else f"the member '{key}'"


def _how_read(
    parts: dict[EnsembleKey, list[ForecastRows]], keys: list[EnsembleKey], values: Floats, rows: Floats
) -> list[str]:
    levels = [f"{key:g}" for key in keys if isinstance(key, float)]
    what = f"the quantiles {listing(levels, 9)}".replace("'", "") if levels else f"{len(keys)} members"
    if None not in parts:
        return [f"Read as {what}, whose mean is the forecast."]
    notes = [f"Read as {what}, around the forecast in '{parts[None][0].rows.values.column}'."]
    if (np.isnan(values) & ~np.isnan(rows[0])).any():
        notes.append(f"Where the forecast itself has no value, the mean of {what} is taken.")
    if len(values) > 1 and ((values < rows.min(axis=0)) | (values > rows.max(axis=0))).all():
        notes.append(
            f"A forecast lies wholly outside {what}. Check that they have its unit and are no offsets from it, or "
            "leave them out with scenario_columns = []."
        )
    return notes


def _finest_step_min(rows: Rows) -> int | None:
    """The finest step among the table's first rows, for forecasts of one row, which have none of their own."""
    distances = np.diff(np.unique(rows.moments.times[:200]))
    return min(int(distances.min()) // MINUTE, 60) if distances.size else None


def _issue_column(table: Table) -> str:
    dated = stamp_columns(table)
    named = [name for name in dated if _ISSUED.search(words(name))]
    if len(dated) < 2:
        raise InputError(
            f"{table.origin}: a forecast file needs two columns of times, for the time of issue and the time "
            f"forecast, but has the columns {listing(list(table.columns))}."
        )
    if len(named) != 1:
        raise InputError(
            f"{table.origin}: which of {listing(dated)} is the time of issue? Call it 'issued', or name it "
            "with 'issued_column'."
        )
    return named[0]


def _issue_moments(table: Table, column: str, dates: DateReader, zone: str | None) -> Ints:
    """Each row's time of issue. In the repeated autumn hour it is the later, so that nothing is known too soon."""
    everywhere = np.ones(len(table), bool)
    times = LocalTimes(read_stamps(table, column, dates), [column], marks_end=False, repeated=everywhere)
    return locate(table, times, everywhere, zone, PLAIN, groups=np.zeros(len(table), np.int64)).times
