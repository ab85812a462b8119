"""Python's collector of reference cycles, set for a process that is ours: a command, or a local worker."""

import atexit
import gc

NEW_OBJECTS = 100_000
"""How many are made between two collections. Python's own figure is 700 or 2,000, by its version."""


def collect_garbage_rarely() -> None:
    """Imports, compiling and a run's record make objects that stay, which each collection would search in vain.

    So would the last one, when the process ends.
    """
    gc.set_threshold(NEW_OBJECTS)
    atexit.register(gc.freeze)
