"""Values between JSON and the typed variables of an FMU. FMPy would wrap a whole number that is out of range."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

SIGNED = {"Integer": 32, "Enumeration": 32, **{f"Int{bits}": bits for bits in (8, 16, 32, 64)}}
RANGES = {kind: (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for kind, bits in SIGNED.items()} | {
    f"UInt{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)
}


def is_one_number(variable: Any) -> bool:
    """`variable` is FMPy's description of one, here and below."""
    return not variable.shape and variable.type not in ("String", "Binary", "Clock")


def combined(variable: Any, sent: Sequence[Any]) -> Any:
    """Several signals into one input. Numbers are added, and a Boolean is true if any is."""
    if len(sent) == 1:
        return sent[0]
    if not is_one_number(variable):
        raise ValueError(f"'{variable.name}' takes one signal, not {len(sent)}")
    numbers = [_number(variable, each) for each in sent]
    return any(numbers) if variable.type == "Boolean" else sum(numbers)


def for_fmu(variable: Any, value: Any) -> list[Any]:
    """The list that FMPy sets. Raises ValueError if the value does not fit."""
    if not variable.shape:
        return [_element(variable, value)]
    if not isinstance(value, list) or len(value) != math.prod(variable.shape):
        raise ValueError(f"'{variable.name}' takes a list of {math.prod(variable.shape)}, not {value!r}")
    return [_element(variable, each) for each in value]


def from_fmu(variable: Any, values: list[Any]) -> Any:
    """The value in a list that FMPy got."""
    if variable.type == "Boolean":
        values = [bool(each) for each in values]
    elif variable.type == "Binary":
        values = [(each or b"").hex() for each in values]
    elif variable.type == "String":
        values = [each.decode(errors="replace") if isinstance(each, bytes) else each for each in values]
    return values if variable.shape else values[0]


def _element(variable: Any, value: Any) -> Any:
    if variable.type == "String":
        if isinstance(value, str):
            return value
        raise ValueError(f"'{variable.name}' takes a text, not {value!r}")
    if variable.type == "Binary":
        with suppress(TypeError, ValueError):
            return bytes.fromhex(value)
        raise ValueError(f"'{variable.name}' takes bytes as hexadecimal text, not {value!r}")
    number = _number(variable, value)
    if variable.type not in RANGES:
        return bool(number) if variable.type == "Boolean" else number
    least, most = RANGES[variable.type]
    if math.isfinite(number) and least <= round(number) <= most:
        return round(number)
    raise ValueError(f"'{variable.name}' takes a whole number from {least} to {most}, not {value!r}")


def _number(variable: Any, value: Any) -> float:
    if isinstance(value, int | float):
        return value
    wanted = "true, false or a number" if variable.type == "Boolean" else "a number"
    raise ValueError(f"'{variable.name}' takes {wanted}, not {value!r}")
