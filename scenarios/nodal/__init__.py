"""A storage plant in a power system whose markets it moves."""

from scenarios.nodal.world import Nodal

__all__ = ["Nodal"]
