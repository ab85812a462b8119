"""A portfolio of wind, sun, thermal units and a compressed-air plant that trades on given prices."""

from scenarios.hybrid.world import Hybrid

__all__ = ["Hybrid"]
