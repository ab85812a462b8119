"""Scenario files: their keys, inheritance and validation, and the data files that they name."""
