"""From `--gas` and `--co2`, each a number or daily quotes, to the scenario's settings."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from cosim.base.errors import InputError

KEYS = {"--gas": "fuel.gas_price", "--co2": "fuel.co2_price"}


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
    return {key: given}
