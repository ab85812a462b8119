"""A factory's compressed-air system that shifts its load under a time-varying tariff."""

from scenarios.industrial.world import Industrial

__all__ = ["Industrial"]
