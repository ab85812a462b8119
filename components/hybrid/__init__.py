"""Wind, sun and thermal units beside a compressed-air plant (Hemmati et al. 2021)."""
