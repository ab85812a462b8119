"""Three ordinary mosaik simulators for the bundled `huntorf-congested`: a region, its network and its operator."""
