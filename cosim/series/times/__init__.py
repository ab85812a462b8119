"""The times in a table: dates, clock times and zones, and the intervals that follow from them."""
