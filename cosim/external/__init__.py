"""Simulators from outside the project, and ours in other processes: the `[[external]]` tables of a scenario."""
