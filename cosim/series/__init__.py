"""Time series: the one reader for users' files, and the form that simulators use."""
