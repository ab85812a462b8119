"""A forecast that is learned from the series' own past, with scenarios from its own past errors."""
