"""What a call for reserve would cost the plant: its running costs, and the worth of what it takes from the stores."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from components.controller.end_value import stored_value
from components.controller.later_days import ENERGY, LaterDays
from components.controller.level_grid import worth_at
from components.controller.position import Position
from components.controller.replay import replay
from cosim.base.arrays import Floats
from cosim.planning.problem import EndWorth, Problem, Start
from markets.headroom import SIGNS, UNBACKED, Provider


class CallMargins(NamedTuple):
    """The prices from which the cost of a call is worked out."""

    prices: dict[str, float]
    """Of each flow."""
    worth_of: Callable[[Floats], float]
    """What a change of the stores' levels is worth."""
    energy_prices: tuple[float, float]
    """The lowest and the highest of the window."""

    @classmethod
    def throughout(cls, problem: Problem) -> "CallMargins":
        """With one worth for each store: that at which the window would charge as much as it discharges."""
        values = stored_value(problem)
        return cls.in_step(problem, 0, lambda change: float(change @ values))

    @classmethod
    def in_step(cls, problem: Problem, step: int, worth_of: Callable[[Floats], float]) -> "CallMargins":
        flows, energy = problem.plant.flows, problem.price_table[:, problem.plant.flows.index(ENERGY)]
        prices = dict(zip(flows, problem.price_table[step].tolist(), strict=True))
        return cls(prices, worth_of, (energy.min(), energy.max()))

    def break_even_price(self, provider: Provider, energy_mwh: float) -> float:
        """The energy price at which a call just pays, but no more generous than the window's energy market."""
        effect, (lowest, highest) = provider.effect, self.energy_prices
        running = sum(self.prices.get(flow, 0.0) * amount for flow, amount in effect.flows)
        stored = self.worth_of(np.array(effect.stored) * energy_mwh) if any(effect.stored) else 0.0
        price = -SIGNS[provider.direction] * (running + (stored - effect.start_cost) / energy_mwh)
        return float(max(price, lowest) if provider.direction == "up" else min(price, highest))

    def keeping(self, position: Position, moment: int, start: Start) -> "CallMargins":
        """With the price of unbacked reserve on each MWh that a call would leave missing behind what is sold."""
        price, lack_after = self.prices.get(UNBACKED, 0.0), _lack_after(position, moment, start)
        lack_mwh = lack_after(np.zeros(len(position.view.stepwise.lowest)))

        def worth_of(change: Floats) -> float:
            most_mwh = np.abs(change).sum()
            return self.worth_of(change) + price * min(
                max(lack_after(change) - lack_mwh, -most_mwh), most_mwh
            )

        return self._replace(worth_of=worth_of)


def _lack_after(position: Position, moment: int, start: Start) -> Callable[[Floats], float]:
    """For a change of the stores' levels, the MWh that are then missing behind the trades and the reserve sold."""
    end, view = position.edges.item(-1), position.view.stepwise
    ahead = position.between(moment, end)
    problem = ahead.as_problem(start, moment, end)

    def lack_after(change: Floats) -> float:
        state, wanted = start.state.copy(), start.state[: len(change)] + change
        state[: len(change)] = levels = np.clip(wanted, view.lowest, view.highest)
        delivered = replay(replace(problem, state=state), ahead.actions)
        undelivered_mwh = np.abs(delivered.actions - ahead.actions).sum(axis=1) @ problem.hours
        return float(np.abs(wanted - levels).sum() + undelivered_mwh + delivered.flow(UNBACKED).sum())

    return lack_after


class StoreWorth:
    """What each level of the stores is worth at each step of the days that have been traded."""

    def __init__(self, later_days: LaterDays) -> None:
        self._later_days = later_days
        self._days: list[tuple[Problem, list[EndWorth]]] = []

    def note_day(self, now: int, day: Problem, prices: Floats) -> None:
        """Work out the worths along a traded day, at its published `prices`. `day` values what it leaves."""
        day = day.repriced(ENERGY, prices)
        self._days = [each for each in self._days if each[0].edges[-1] > now] + [
            (day, self._later_days.along(day))
        ]

    def margins(self, moment: int, start: Start) -> CallMargins | None:
        """The margins of a plant that is in this state at that moment. None on a day that was not planned."""
        for day, worths in self._days:
            if day.edges[0] <= moment < day.edges[-1]:
                step = int(day.edges.searchsorted(moment, "right")) - 1
                return CallMargins.in_step(day, step, _change_in(day, worths[step + 1], start.state))
        return None


def _change_in(day: Problem, worth: EndWorth, state: Floats) -> Callable[[Floats], float]:
    view = day.plant.stepwise
    grid, levels = worth.grid, state[: len(view.lowest)]

    def worth_of(change: Floats) -> float:
        """Near an end of its range, a store's worth is taken over as wide a stretch further in."""
        size = np.abs(change)
        share = float(np.min((view.highest - view.lowest) / np.maximum(size, view.highest - view.lowest)))
        lower = np.clip(np.minimum(levels, levels + share * change), view.lowest, view.highest - share * size)
        before = np.where(change < 0, lower + share * size, lower)
        first, last = (
            worth_at(worth.table, 0, grid, each[0], each[-1]) for each in (before, before + share * change)
        )
        return float(last - first) / share

    return worth_of
