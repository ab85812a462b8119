"""A site that CHP units, boilers and a heat store supply with electricity and heat (Nolzen et al. 2023)."""
