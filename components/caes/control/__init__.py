"""The plant's own control system, which turns set-points into starts, ramps and flows."""
