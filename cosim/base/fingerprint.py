"""A hash of everything that Numba builds into a function's machine code."""

import hashlib
import re
import sys
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

_BUILT_INTO_NUMBA = {"numba", "numpy", *sys.stdlib_module_names}
"""Numba compiles its own versions of these packages' functions, and keys its cache on its own version."""


def fingerprint(*values: Any) -> str:
    """Changes with the code of these functions, of all that they call, and with the constants that any reads.

    It is made from the objects in memory, so it also covers a constant that was computed in another file.
    """
    return hashlib.sha256("\n".join(_describe(values, (), [])).encode()).hexdigest()[:16]


def _describe(value: Any, names: tuple[str, ...], seen: list[Any]) -> Iterator[str]:
    """Text that is the same in every process. Of a module, only the attributes in `names` count."""
    parts: Any = ()
    if is_jitted(value):
        yield repr(sorted(value.targetoptions.items()))
        parts = [value.py_func]
    elif isinstance(value, FunctionType):
        yield f"{value.__module__}.{value.__name__}"
        if value not in seen and str(value.__module__).partition(".")[0] not in _BUILT_INTO_NUMBA:
            seen.append(value)
            names = _names_in(value.__code__)
            parts = [value.__code__, value.__defaults__]
            parts += [cell.cell_contents for cell in value.__closure__ or ()]
            parts += [value.__globals__[name] for name in names if name in value.__globals__]
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
        parts = value.co_consts
    elif isinstance(value, ModuleType):
        yield value.__name__
        if (value, names) not in seen and value.__name__.partition(".")[0] not in _BUILT_INTO_NUMBA:
            seen.append((value, names))
            parts = [vars(value)[name] for name in names if name in vars(value)]
    elif isinstance(value, types.Type):
        yield _without_addresses(value)
        parts = [getattr(value, "instance_class", None), *getattr(value, "types", ())]
    elif isinstance(value, EnumMeta):
        yield repr(value.__members__)
    elif isinstance(value, type):
        yield f"{value!r} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}"
    elif isinstance(value, tuple | list):
        yield f"{len(value)} items"
        parts = [type(value), *value]
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    else:
        yield _without_addresses(value)
    for part in parts:
        yield from _describe(part, names, seen)


def _names_in(code: CodeType) -> tuple[str, ...]:
    """The global and attribute names that code uses, with those of its inner functions and comprehensions."""
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names_in(each))
    return (*code.co_names, *inner)


def _without_addresses(value: Any) -> str:
    return re.sub(r" at 0x\w+", "", repr(value))
