"""From `--gas` and `--co2`, each a number or daily quotes, to the scenario's settings."""

import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from cosim.base.errors import InputError
from cosim.series.formats.detection import read_tables
from cosim.series.source import ReadOptions
from cosim.series.tables.table import words

KEYS = {"--gas": "fuel.gas_price", "--co2": "fuel.co2_price"}

_COLUMN_NAMES = {
    "--gas": re.compile(r"gas|\b(ttf|nbp|ncg|psv|henry)\b"),
    "--co2": re.compile(r"co ?2|carbon|emission|allowance|\b(euas?|ets)\b"),
}
_CLOSING_PRICE = re.compile(r"price|close|last|settle(ment)?")


def fuel_settings(flag: str, given: Any, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that one flag stands for. The overrides may add reading options, such as the column."""
    key = KEYS[flag]
    if given is None:
        return {}
    if {key, f"{key}.file"} & overrides.keys():
        raise InputError(f"--set: {key}: is set here and by {flag}. Keep one of the two.")
    if isinstance(given, Real) and not isinstance(given, bool):
        return {key: float(given)}
    if isinstance(given, str):
        try:
            return {key: float(given)}
        except ValueError:
            given = Path(given).expanduser()
        if not given.exists():
            raise InputError(f"{flag} {given}: is neither a number, such as 32.5, nor a file.")
    if isinstance(given, Path) and f"{key}.column" not in overrides and (column := _column(flag, given)):
        return {key: given, f"{key}.column": column}
    return {key: given}


def _column(flag: str, file: Path) -> str | None:
    """The one column that is named for this fuel, or else the closing price among an exchange's columns."""
    try:
        columns = list(next(read_tables(file, ReadOptions())).columns)
    except (InputError, StopIteration):
        return None  # The reader proper says what is wrong, or was given the option that it needs.
    named = {
        each: [name for name in columns if sign.search(words(name))] for each, sign in _COLUMN_NAMES.items()
    }
    closing = [name for name in columns if _CLOSING_PRICE.fullmatch(words(name))]
    others = [name for names in named.values() for name in names]
    if others and not named[flag] and len(columns) == 2:
        raise InputError(
            f"{flag} {file}: its only prices are '{others[0]}', which names the other fuel. "
            f"If they are meant, add --set {KEYS[flag]}.column='{others[0]}'."
        )
    choices = named[flag] or closing
    return choices[0] if len(choices) == 1 else None
