"""The merchant's plant as a guest in a user's own mosaik world."""
