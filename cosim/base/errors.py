"""The ways in which work ends early, and the hint for a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""


class RunError(RuntimeError):
    """Work that began and could not reach its end."""

    result: Any = None
    """The result as far as the work had come, or None."""


class WriteError(RunError, OSError):
    """A file could not be written, as on a full disk. The message names it."""


def did_you_mean(name: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or lists them all if none is near."""
    names = sorted(choices)
    if nearest := get_close_matches(name, names, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}."
