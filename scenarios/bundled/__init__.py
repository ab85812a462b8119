"""The scenario and study files that `cosim list` shows."""
