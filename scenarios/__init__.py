"""Worlds (which simulators, wired how) and the bundled scenario and study files."""
