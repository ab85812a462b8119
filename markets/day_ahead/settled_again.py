"""Day-ahead orders of a plant that is then dispatched in real time.

Its position is only money there: whatever it has sold, it buys back at the real-time price. So an order gains the
day-ahead price less that one, and running costs have no part in it. The orders still come from schedules that the
plant could deliver, which keeps the position from being a mere bet.
"""

import numpy as np

from cosim.base.arrays import Floats
from cosim.simulation.wiring import Cash
from markets.trading import Choices, Trials


class SettledAgain:
    """The `Choices` of such a plant."""

    def __init__(self, choices: Choices, cost_per_mw: Floats) -> None:
        """`cost_per_mw` is what buying back a MW of each product is expected to cost."""
        self._choices, self._cost_per_mw = choices, cost_per_mw

    def best_at(self, prices: Floats) -> Floats:
        return self._choices.best_at(prices)

    def at_rest(self) -> Floats:
        return self._choices.at_rest()

    def traded_mw(self, actions: Floats) -> Floats:
        return self._choices.traded_mw(actions)

    def try_out(self, actions: Floats) -> Trials:
        trials = self._choices.try_out(actions)
        return trials._replace(
            worth=np.where(np.isfinite(trials.worth), -trials.traded_mw @ self._cost_per_mw, -np.inf),
            left=np.zeros(len(actions)),
        )

    def promise(self, flows: Floats, prices: Floats) -> list[Cash]:
        return self._choices.promise(flows, prices)
