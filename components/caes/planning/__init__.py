"""The compressed-air plant as optimizers see it."""
