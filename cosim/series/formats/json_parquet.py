"""Formats whose cells have types: JSON and Parquet."""

import io
import json
from typing import Any

import numpy as np
import pandas as pd

from cosim.base.errors import InputError
from cosim.series.formats.workbook import cell_from
from cosim.series.tables.limits import check_shape, check_unpacked
from cosim.series.tables.table import Cells, Table, cells_of, unique_names


def read_json(text: str, origin: str) -> Table:
    """Read lists of equal length, as Energy-Charts sends them, or a list of records."""
    try:
        document = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{origin}, line {error.lineno}: is not valid JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(f"{origin}: is nested too deeply to be a time series.") from None
    fields = document if isinstance(document, dict) else {"data": document}
    lists = _lists(fields, origin)
    lengths = {name: len(values) for name, values in lists.items()}
    if not lists:
        raise InputError(f"{origin}: is JSON without a list of times and a list of values.")
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"'{name}' has {length}" for name, length in lengths.items())
        raise InputError(f"{origin}: its lists differ in length: {sizes}.")
    count = max(lengths.values())
    check_shape(origin, count, len(lists))
    columns = {name: cells_of([cell_from(value) for value in values]) for name, values in lists.items()}
    preamble = (f"unit: {fields['unit']}",) if "unit" in fields else ()
    notes = [f"Licence: {fields['license_info']}"] if fields.get("license_info") else []
    return Table(origin, "JSON", columns, np.arange(1, count + 1), "entry", {}, preamble, ",", notes=notes)


def _lists(fields: dict[str, Any], origin: str) -> dict[str, list[Any]]:
    lists: dict[str, list[Any]] = {}
    for name, items in fields.items():
        if not isinstance(items, list) or not items:
            continue
        if not all(isinstance(item, dict) for item in items):
            lists[name] = items
        elif all(isinstance(item.get("data"), list) for item in items):
            lists |= {str(item.get("name")): item["data"] for item in items}
        else:
            keys = dict.fromkeys(key for item in items for key in item)
            check_shape(origin, len(items), len(keys))
            lists |= {key: [item.get(key) for item in items] for key in keys}
    return lists


def read_parquet(data: bytes, origin: str) -> Table:
    import pyarrow
    import pyarrow.parquet

    try:
        metadata = pyarrow.parquet.read_metadata(io.BytesIO(data))
        check_shape(origin, metadata.num_rows, metadata.num_columns)
        groups = range(metadata.num_row_groups)
        check_unpacked(origin, sum(metadata.row_group(group).total_byte_size for group in groups))
        # Texts stay in their dictionary: repeated for each row, one long text could fill the memory.
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data), read_dictionary=metadata.schema.names)
        stored = file.read(use_threads=False)
        series = [column.to_pandas() for column in stored.columns]
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{origin}: is not a readable Parquet file ({error}).") from None
    if not stored.num_rows:
        raise InputError(f"{origin}: has no rows.")
    names = unique_names("" if name.startswith("__index_level") else name for name in stored.column_names)
    columns = {name: _typed_cells(column) for name, column in zip(names, series, strict=True)}
    return Table(origin, "Parquet", columns, np.arange(1, stored.num_rows + 1), separator=",")


def _typed_cells(column: "pd.Series[Any]") -> Cells:
    if isinstance(column.dtype, pd.CategoricalDtype):
        choices = cells_of([*map(cell_from, column.cat.categories.tolist()), ""])
        return choices[column.cat.codes.to_numpy()]
    if column.dtype.kind == "M":
        times = pd.DatetimeIndex(column)
        naive = times if times.tz is None else times.tz_convert(None)
        texts = np.datetime_as_string(
            naive.round("s").to_numpy(), "s", "naive" if times.tz is None else "UTC"
        )
        cells = texts.astype(object)
    elif column.dtype.kind in "iuf":
        cells = column.to_numpy(float).astype(object)
    else:
        cells = cells_of([cell_from(value) for value in column.tolist()])
    cells[column.isna().to_numpy()] = ""
    return cells
