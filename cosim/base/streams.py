"""Random numbers: each process has its own stream, so changing one setting leaves the others' draws alone."""

from zlib import crc32

import numpy as np


def stream(seed: int, *names: str | int) -> np.random.Generator:
    """The generator of the named process under a run's seed."""
    return np.random.default_rng([seed, *(crc32(str(name).encode()) for name in names)])
