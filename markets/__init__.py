"""Market products and calendars, forecasts, clearing and settlement."""
