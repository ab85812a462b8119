"""One run from start to end: loading its scenario, building its world, and doing the work."""
