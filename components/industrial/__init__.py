"""A factory's compressed-air system with a high-pressure store (Atabay 2018).

Pressures are in bar gauge. Air is in normal cubic metres, at 1 bar and 273.15 K.
"""
