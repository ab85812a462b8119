"""The planning behind bids that depend on the price: one auction's products at many energy prices."""

from typing import Any

import numpy as np

from components.controller.later_days import ENERGY
from components.controller.planner import Planner
from components.controller.replay import replay
from components.controller.traded_plant import Case, TradedPlant
from components.controller.trials import try_out
from cosim.base.arrays import Floats
from cosim.simulation.ledger import entries
from cosim.simulation.wiring import Cash
from markets.trading import Trials


class PriceChoices:
    def __init__(
        self, plant: TradedPlant, planner: Planner, case: Case, events: list[dict[str, Any]]
    ) -> None:
        """The case's problem covers the products, and values what they leave. Solves are noted in `events`."""
        self._plant, self._planner, self._events = plant, planner, events
        self._problem, self._terms, self.traded_mw = case.problem, case.terms, plant.traded_mw
        self._other_prices = case.problem.repriced(ENERGY, np.zeros(len(case.problem.hours))).price_table

    def best_at(self, prices: Floats) -> Floats:
        plans, event = self._planner.solve_each([self._problem.repriced(ENERGY, each) for each in prices])
        self._events.append(event)
        actions = np.array([plan.actions for plan in plans])
        # A plan from another view, such as a linear one, may ask for what the plant cannot do.
        for n in np.flatnonzero(
            np.abs(self.try_out(actions).actions - actions).max(axis=(1, 2)) > 1e-6
        ).tolist():
            actions[n] = replay(self._problem, actions[n]).actions
        return actions

    def at_rest(self) -> Floats:
        return replay(
            self._problem, np.zeros((len(self._problem.hours), len(self._plant.view.actions)))
        ).actions

    def try_out(self, actions: Floats) -> Trials:
        done, flows, left = try_out(self._problem, actions)
        cash = flows.reshape(len(flows), -1) @ self._other_prices.ravel()
        impact_cost = np.zeros(flows.shape[:2])
        if friction := self._problem.friction:
            energy_mwh = self._flow(flows, friction.flow)
            cash, impact_cost = cash - np.abs(energy_mwh) @ friction.spread, friction.impact * energy_mwh**2
        # On the way to a level that must be reached, `left` is mostly a penalty for falling behind.
        is_money = np.isfinite(left) & (not self._planner.demands_end_level)
        return Trials(
            done, self.traded_mw(done), flows, cash + left, impact_cost, np.where(is_money, left, 0.0)
        )

    def promise(self, flows: Floats, prices: Floats) -> list[Cash]:
        cash, edges, count = [], self._problem.edges, len(self._problem.hours)
        for term in self._terms:
            if not term.account or term.product:
                continue
            amounts = term.quantity * self._flow(flows, term.flow)
            if term.flow != ENERGY:
                cash += entries(term.account, edges, amounts.mean(axis=0), term.price)
                continue
            if term.friction:
                cost = term.friction.cost(self._flow(flows, term.flow))
                cash += entries(term.account, edges, -cost.mean(axis=0), 1.0)
            for side in (amounts.clip(min=0), amounts.clip(max=0)):
                mean = side.mean(axis=0)
                paid = np.divide((side * prices).mean(axis=0), mean, out=np.zeros(count), where=mean != 0)
                cash += entries(term.account, edges, mean, paid)
        return cash

    def _flow(self, flows: Floats, name: str) -> Floats:
        return flows[:, :, self._plant.view.flows.index(name)]
