"""A multi-energy site that trades day-ahead and offers reserve (Nolzen, Leenders and Bardow 2023)."""

from scenarios.multi_energy.world import MultiEnergy

__all__ = ["MultiEnergy"]
