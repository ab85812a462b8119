"""Simulators, the links between them, the two engines that step them, and the record of a run."""
