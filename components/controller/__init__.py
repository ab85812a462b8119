"""The controller: what plans for a plant, and what trades for it."""
