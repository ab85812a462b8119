"""A reader for each file format. Each returns tables of raw cells."""
