"""Co-simulation of compressed-air energy storage plants and electricity markets."""
