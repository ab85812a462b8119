"""Our plants as a simulator in a user's own mosaik world: `cosim.for_mosaik:Simulator`."""

from cosim.for_mosaik.simulator import Simulator

__all__ = ["Simulator"]
