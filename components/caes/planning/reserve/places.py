"""Where reserve has its entries in the vectors of the compiled step function."""

from enum import IntEnum, auto

from components.caes.planning import hydrogen, steps
from components.caes.planning.heat import T


def _places(names: tuple[str, ...], first: int = 0) -> range:
    return range(first, first + len(names))


ACTIONS = (
    "expander_reserve_mw",
    "compressor_reserve_mw",
    "electrolyzer_reserve_mw",
    "running_up_mw",
    "running_down_mw",
)
UP, DOWN, DOWN_BY_ELECTROLYSIS, RUNNING_UP, RUNNING_DOWN = _places(
    ACTIONS, len(steps.ACTIONS + hydrogen.ACTIONS)
)

FLOWS = ("up_mw_h", "down_mw_h", "up_mwh", "down_mwh", "unbacked_mwh")
UP_MW_H, DOWN_MW_H, UP_MWH, DOWN_MWH, UNBACKED = _places(FLOWS, len(steps.FLOWS))

_OF_BLOCK = ("block_begins", "open", "symmetric")
"""Each is 1 or 0. In a `symmetric` block, as much must be offered upward as downward."""
_OF_OFFERS = ("up_called", "down_called", "up_backing_h", "down_backing_h")
"""Of the product on offer: the share of the time in which it is called, and the hours of backing that it needs."""
_OF_SALES = ("up_sold_called", "down_sold_called", "up_sold_backing_h", "down_sold_backing_h")
"""The same for what is sold already, as a mean over its products."""
_SOLD = (
    "expander_sold_mw",
    "compressor_sold_mw",
    "electrolyzer_sold_mw",
    "running_up_sold_mw",
    "running_down_sold_mw",
)
CONDITIONS = _OF_BLOCK + _OF_OFFERS + _OF_SALES + _SOLD
BLOCK_BEGINS, OPEN, SYMMETRIC = map(CONDITIONS.index, _OF_BLOCK)
UP_CALLED, DOWN_CALLED, UP_BACKING_H, DOWN_BACKING_H = map(CONDITIONS.index, _OF_OFFERS)
UP_SOLD_CALLED, DOWN_SOLD_CALLED, UP_SOLD_BACKING_H, DOWN_SOLD_BACKING_H = map(CONDITIONS.index, _OF_SALES)
SOLD_UP, SOLD_DOWN, SOLD_BY_ELECTROLYSIS, SOLD_RUNNING_UP, SOLD_RUNNING_DOWN = map(CONDITIONS.index, _SOLD)

MEMORY = ("expander_held_mw", "compressor_held_mw", "electrolyzer_held_mw")
"""The offers of the last step. 0 also stands for not known, as in the typical states of a backward pass."""
HELD_UP, HELD_DOWN, HELD_BY_ELECTROLYSIS = _places(MEMORY, steps.KELVIN - len(MEMORY))
"""They come just before the air's temperature, which is last in the state."""

EXPANDER_OFFERS, COMPRESSOR_OFFERS, ELECTROLYZER_OFFERS = 3, 6, 24
COMPRESSOR_STOPS, ELECTROLYZER_STOPS = 48, 96
RUNNING_OFFERS_UP, RUNNING_OFFERS_DOWN = 192, 384
"""Added to the kind of an action that makes such an offer."""


class R(IntEnum):
    """Places in the vector of parameters, after those of `T`. All are 0 without reserve. A line precedes its slope."""

    AT_ANY_LOAD = T.END
    DRAWN_LINE = auto()
    DRAWN_SLOPE = auto()
    GAS_LINE = auto()
    GAS_SLOPE = auto()
    STORED_PER_MWH = auto()
    POLYTROPIC = auto()
    """Pressure goes with mass to this power in a typical cycle."""
    EXPANDER_LEAST_MW = auto()
    COMPRESSOR_LEAST_MW = auto()
    ELECTROLYZER_LEAST_MW = auto()
    """The smallest offer of each machine; 0 for one that may not offer."""
    EXPANDER_COST_PER_H = auto()
    COMPRESSOR_COST_PER_H = auto()
    ELECTROLYZER_COST_PER_H = auto()
    """What each machine's starts cost, for each hour in which it is called."""
    RAMP_MWH_PER_H = auto()
    """The expander's ramp deviation, likewise."""
    COMPRESSOR_STOP_MW = auto()
    ELECTROLYZER_STOP_MW = auto()
    """What each offers by stopping; 0 for one that may not."""
    COMPRESSOR_STOP_COST_PER_H = auto()
    ELECTROLYZER_STOP_COST_PER_H = auto()
    RUNNING_LEAST_MW = auto()
    """The smallest offer of a running machine; 0 if neither may offer so."""
    END = auto()
