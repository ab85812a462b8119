"""The values in a table: which rows and column hold them, their numbers and their units."""
