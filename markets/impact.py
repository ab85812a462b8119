"""Price impact: a sale lowers the price that it gets, and a purchase raises it, in proportion to its power."""

from typing import TypeVar

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.planning.problem import Friction
from markets.trading import Outlook

MW_PER_GW = 1000
Price = TypeVar("Price", float, Floats)


def moved_price(price: Price, sold_mw: Price, impact_per_gw: float) -> Price:
    return price - impact_per_gw * sold_mw / MW_PER_GW


def friction_in(outlook: Outlook, impact_per_gw: float, spread: Floats | float = 0.0) -> Friction:
    """For plans: what the energy costs that they trade beyond what is held."""
    hours, held = np.diff(outlook.edges) / HOUR, outlook.held
    return Friction(
        flow="energy_mwh",
        held=held.sold_mw * hours if held else np.zeros(len(hours)),
        spread=np.full(len(hours), spread, dtype=float),
        impact=impact_per_gw / MW_PER_GW / hours,
        held_actions=held.actions if held else np.zeros((0, 0)),
    )
