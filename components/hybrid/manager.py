"""The portfolio's controller: a trader whose scenarios also hold wind, sun and reserve prices.

It draws them for any optimizer, so that one which knows no scenarios plans on their mean. Beside the store's
setpoints it tells the dispatcher what is sold and which units are committed.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from components.controller.offering import Offering
from components.controller.planner import Planner
from components.controller.trader import Decisions, Trader
from components.hybrid.dispatcher import Commitments, ranges_mw
from components.hybrid.portfolio import Portfolio, status_conditions
from components.hybrid.weather import error_factors
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, NEVER
from cosim.planning.problem import Problem
from cosim.planning.revenue import Branch, RevenueTerm, prices_of
from cosim.planning.uncertainty import Hedged, Uncertain
from cosim.series.timeseries import TimeSeries
from markets.calendar import Auction
from markets.forecasts.scenarios import Drawing


class PortfolioDecisions(Decisions):
    commitments: Commitments


class Manager(Trader):
    _plant: Portfolio
    _drawing: Drawing

    def __init__(
        self,
        planner: Planner,
        plant: Portfolio,
        energy_terms: Callable[[Floats], list[RevenueTerm]],
        auctions: Sequence[Auction],
        offering: Offering | None,
        drawing: Drawing,
    ) -> None:
        super().__init__(planner, plant, None, energy_terms, auctions, offering, drawing)
        self._status = {name: unit.initial for name, unit in plant.units.items()}
        """Of each unit, once all that is sold has been delivered."""
        self._extremes = self._planned_extremes = np.zeros((2, 0, len(plant.actions)))
        """The lowest and the highest of each action among the scenarios: as agreed, and in the latest plan."""
        self._commitments = Commitments(edges=[], prices=[], bid_mw=[], ranges_mw={})

    def step(self, now: int, *others: Any, **messages: Any) -> PortfolioDecisions:
        return {**super().step(now, *others, **messages), "commitments": self._commitments}

    def _net_mw(self, actions: Floats) -> Floats:
        return np.asarray(actions[:, 0] + actions[:, self._plant.actions.index("bid_mw")])

    def _solve(
        self, auction: Auction, forecast: TimeSeries, open_from: int
    ) -> tuple[list[Branch], dict[str, Any]]:
        plant, capacity = self._plant, self._capacity_forecasts()
        steps = min(len(self._forecasts[name][1]) for name in ("day_ahead", *plant.farms))
        edges, (state, mode) = forecast.edges[: steps + 1], self._expected(auction.gate)

        def scenario(values: dict[str, Floats]) -> tuple[Problem, list[RevenueTerm]]:
            terms, conditions = self._energy_terms(values["day_ahead"]), status_conditions(self._status)
            conditions |= {
                f"{name}_available_mw": values[name].clip(0, farm.capacity_mw)
                for name, farm in plant.farms.items()
            }
            if self._offering:
                cleared = {
                    name: TimeSeries(each.edges, values[name], name) for name, each in capacity.items()
                }
                more, held = self._offering.view(edges, capacity, self._reserve, open_from, cleared=cleared)
                terms, conditions = terms + more, conditions | held
            return Problem(plant, edges, state, prices_of(terms), mode, conditions), terms

        draws = self._draws(forecast.between(edges.item(0), edges.item(-1)), auction.gate)
        kept, probabilities = self._drawing.reduced(draws)
        cases = [scenario(values) for values in kept]
        window = Uncertain.of([problem for problem, _ in cases], probabilities)
        plan, store, event = self._planner.solve(window)
        if isinstance(plan, Hedged):
            branches = [
                Branch(share, plant.completed(store, problem, actions), terms)
                for share, (problem, terms), actions in zip(
                    probabilities.tolist(), cases, plan.branches, strict=True
                )
            ]
        else:
            terms = scenario({name: each.mean(axis=0) for name, each in draws.items()})[1]
            branches = [Branch(1.0, plant.completed(store, window, plan.actions), terms)]
        planned = np.array([branch.schedule.actions for branch in branches])
        self._planned_extremes = np.array([planned.min(axis=0), planned.max(axis=0)])
        return sorted(branches, key=lambda branch: -branch.probability), event

    def _draws(self, prices: TimeSeries, now: int) -> dict[str, Floats]:
        """Of energy prices, of each direction's capacity prices, and of what each farm can make."""
        drawing, count = self._drawing, self._drawing.settings.draws
        draws = {"day_ahead": drawing.around("day_ahead", prices, now, self._published)}
        for direction, forecast in self._capacity_forecasts().items():
            draws[direction] = drawing.around(f"reserve_{direction}", forecast, now)
        for name, farm in self._plant.farms.items():
            factors = error_factors(farm, prices.edges, count, drawing.scale(name), drawing.random(name, now))
            draws[name] = farm.available_mw(factors * self._forecasts[name][1][: len(prices.values)])
        return draws

    def _agree(self, auction: Auction, actions: Floats) -> None:
        super()._agree(auction, actions)
        plant, edges, count = self._plant, self._edges, len(self._agreed)
        extremes = np.concatenate([self._extremes, self._planned_extremes[:, : len(actions)]], axis=1)
        self._extremes, sold, ranges = extremes[:, -count:], self._reserve_view(edges, NEVER)[1], {}
        whole = self._published.edges[-count - 1 :]
        for name, unit in plant.units.items():
            column = plant.actions.index(f"{name}_mw")
            reserve_mw = np.zeros(count) + sold.get(f"{name}_sold_mw", 0.0)
            ranges[name] = ranges_mw(
                unit, list(self._extremes[:, :, column]), reserve_mw, np.diff(whole) / HOUR
            )
            for power_mw, seconds in zip(
                actions[:, column].tolist(), np.diff(auction.edges).tolist(), strict=True
            ):
                self._status[name] = unit.follow(self._status[name], power_mw, seconds)
        self._commitments = Commitments(
            edges=whole.tolist(),
            prices=self._published.values[-count:].tolist(),
            bid_mw=self._agreed[:, plant.actions.index("bid_mw")].tolist(),
            ranges_mw=ranges,
        )
