"""A compressed-air plant that trades on given prices."""

from scenarios.merchant.world import Merchant

__all__ = ["Merchant"]
