"""The compressed-air plant that is made of the physical parts, with its control and its planning view."""
