"""The table of raw cells that every file becomes, the limits on its size, and known publishers."""
