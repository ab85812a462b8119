"""The reserve market: products, the capacity auction, calls and their settlement."""
