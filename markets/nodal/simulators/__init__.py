"""The simulators of the markets and of their settlement."""
