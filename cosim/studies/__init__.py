"""Studies: one file, many runs, one answer."""
