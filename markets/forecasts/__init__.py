"""Forecasts of any series: the models, their issue at set times, and scenarios around them."""
