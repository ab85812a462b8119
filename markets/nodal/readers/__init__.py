"""Reads a power system: its network, its units, and made-up load and wind."""
