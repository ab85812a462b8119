"""What every other package builds on: time, errors, settings, random numbers and compilation."""
