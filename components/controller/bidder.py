"""What the two ways of bidding in real time share: with curves, and with a plan that takes any price."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from components.controller.gate import Business
from components.controller.later_days import ENERGY
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from cosim.planning.problem import Start
from cosim.planning.revenue import RevenueTerm
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Cash
from markets.calendar import midnights
from markets.dispatching import Curve, CurvePeriod, Dispatch, DispatchDesk

Events = list[dict[str, Any]]
NO_FORECAST: Events = [{"kind": "no forecast"}]


class Bidder(ABC):
    setpoints: Mapping[str, Any]
    """What the plant's control is told."""

    def __init__(self, business: Business, desk: DispatchDesk) -> None:
        self._business, self._plant, self._desk = replace(business, hedges=False), business.plant, desk
        self._clock, self._view = business.planner.clock, business.plant.view
        self._midnights = midnights(self._clock)
        self._rest = np.zeros(len(self._view.actions))
        self._flow_places = {name: place for place, name in enumerate(self._view.flows)}
        self.setpoints = self._plant.holding(0, self._rest)

    @abstractmethod
    def plan(
        self, now: int, period: CurvePeriod, measured: Start, forecasts: dict[str, TimeSeries]
    ) -> Events:
        """Look ahead from the period whose curve is due. The events tell how that went."""

    def note_limits(self) -> None:  # noqa: B027 (a bidder may wait for its next plan)
        """Outages or the grid's limits have changed since the last plan."""

    @abstractmethod
    def curve(self, now: int, period: CurvePeriod, measured: Start) -> Curve | None:
        """The bid for a period, or None if it has nothing to go on."""

    @abstractmethod
    def follow(self, now: int, dispatch: Dispatch, measured: Start) -> list[Cash]:
        """Bring the set-points up to date. Returns what the interval is expected to bring."""

    def _promise(
        self,
        dispatch: Dispatch,
        terms: Sequence[RevenueTerm],
        t: int,
        flows: Floats,
        price: float,
        share: float = 1.0,
    ) -> list[Cash]:
        """The cash expected of an interval that is a `share` of step `t` with these flows. Energy gets `price`."""
        desk, start, amounts = self._desk, dispatch.start, flows.tolist()
        ahead_mwh = dispatch.sold_ahead_mw * (dispatch.end - start) / HOUR
        cash: list[Cash] = [(start, desk.account, -ahead_mwh, price)] if ahead_mwh else []
        for account, flow, quantity, own_price, product, friction in (
            terms if ahead_mwh or any(amounts) else ()
        ):
            if not account or product:
                continue
            amount = amounts[self._flow_places[flow]]
            if counted := share * amount * _in_step(quantity, t):
                cash.append((start, account, counted, price if flow == ENERGY else _in_step(own_price, t)))
            if friction:
                # A fee on trading is due on the day-ahead sale, and again on the difference from it.
                traded_mwh = abs(ahead_mwh) + abs(share * amount - ahead_mwh)
                if cost := friction.spread.item(t) * traded_mwh + share * friction.impact.item(t) * amount**2:
                    cash.append((start, account, -cost, 1.0))
        return cash


def _in_step(value: Floats | float, t: int) -> float:
    return float(value[t]) if isinstance(value, np.ndarray) else value
