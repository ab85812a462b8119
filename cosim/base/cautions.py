"""Cautions: whatever makes a result's figure a bound, or may make it wrong."""

from typing import NamedTuple


class Caution(NamedTuple):
    kind: str
    """For programs, such as `perfect_forecast`."""
    text: str
    """For people: what it means for the figure, and what to set."""
