"""The optimization models that clear the markets, and their prices."""
