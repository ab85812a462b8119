"""Numba's cache of compiled code, made quicker to load from, and made to tell when it has nothing to load."""

import os
import sys
from importlib import import_module
from typing import Any

from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

QUIET = "COSIM_COMPILE_QUIETLY"
"""The environment variable that stops the line about compiling. Worker processes inherit it once that is said."""


def cache_for(function: Any) -> Any:
    try:
        return _OnDisk(function)
    except RuntimeError:  # Numba has found no folder to write to.
        return _Nowhere()


class _OnDisk(FunctionCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba's own first sets up its whole compiler, which takes a sixth of a short command.

        Finished code needs only the symbols that it links to: those of the runtime, and those of hashing.
        """
        rtsys.initialize(target_context)
        import_module("numba.cpython.hashing")
        loaded = None
        with self._guard_against_spurious_io_errors():
            loaded = self._load_overload(sig, target_context)
        if loaded is None:
            _say_once("The code is kept, so later runs start at once.")
        return loaded


class _Nowhere(NullCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _say_once("No folder for the code can be written: set NUMBA_CACHE_DIR to one, or each run does this.")


def _say_once(outlook: str) -> None:
    if not os.environ.get(QUIET) and sys.stderr:
        os.environ[QUIET] = "1"
        print(f"Compiling the plant's model, which can take half a minute. {outlook}", file=sys.stderr)
