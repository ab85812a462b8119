"""Time series: the one reader for users' files, and the form that simulators use.

`reader` is the way in. `formats` turns a file into tables, and `interpret` turns a table into a `TimeSeries`
with the help of `times` and `values`. Imports run one way: formats, times, values, tables.
"""
