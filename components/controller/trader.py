"""The controller of a plant that trades day-ahead.

At each gate it carries the measured state through what is already sold, plans the horizon on the latest
forecast and bids the first day of that plan. When the results are out, it orders the plant to follow them.
It holds no price series: all that it knows has come in a message.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from components.controller.planner import Planner
from components.controller.replay import Schedule, replay
from components.controller.settings import ControllerSettings
from components.sequencer import Setpoint
from components.views.storage import Storage
from cosim.agenda import Agenda, Process
from cosim.arrays import Floats, Ints
from cosim.clock import Clock
from cosim.planning import Problem
from cosim.settings import NonNegative, Positive
from cosim.wiring import Cash, Message
from markets.calendar import Auction
from markets.day_ahead import Awards, Bid, Position
from markets.forecasts import Issued
from markets.fuel import Fuel


class TraderSettings(ControllerSettings):
    horizon_h: Annotated[Positive, Field(ge=24)] = 168
    """How far each plan looks, from the start of the day that it bids for."""
    plan_on: Literal["plant", "linear"] = "plant"
    """`linear` plans on the figures of `[plant.linear]`, whatever the plant really is."""
    pressure_margin_bar: Annotated[NonNegative, Field(le=10)] = 0.2
    """Plans keep this far from the cavern's limits, for the air that ramps take."""
    limit_margin: NonNegative | None = Field(default=None, examples=[10])
    """Bids accept a price this much worse than the forecast, and no worse. Default: they take any price."""


@dataclass(frozen=True)
class Terms:
    """What the plant's flows are expected to earn, and under which account of the ledger."""

    fuel: Fuel
    imbalance_loss: float

    def rows(self, energy_prices: Floats) -> list[tuple[str, str, float, Floats | float]]:
        """Account, flow, the quantity received for each unit of that flow, and its price."""
        return [
            ("day_ahead", "energy_mwh", 1.0, energy_prices),
            ("imbalance", "ramp_deviation_mwh", -1.0, self.imbalance_loss),
            ("gas", "gas_mwh", -1.0, self.fuel.gas_price),
            ("co2", "gas_mwh", -self.fuel.co2_t_per_mwh, self.fuel.co2_price),
            ("starts", "start_cost", -1.0, 1.0),
        ]

    def prices(self, energy_prices: Floats) -> dict[str, Floats | float]:
        prices: dict[str, Floats | float] = {}
        for _, flow, quantity, price in self.rows(energy_prices):
            prices[flow] = prices.get(flow, 0.0) + quantity * price
        return prices

    def cash(self, schedule: Schedule, steps: int) -> list[Cash]:
        """The ledger that a schedule's first steps promise."""
        entries: list[Cash] = []
        for account, flow, quantity, price in self.rows(np.asarray(schedule.problem.prices["energy_mwh"])):
            amounts = schedule.flow(flow)
            for t in amounts[:steps].nonzero()[0].tolist():
                each = price.item(t) if isinstance(price, np.ndarray) else price
                entries.append((schedule.problem.edges.item(t), account, quantity * amounts.item(t), each))
        return entries


class Decisions(Message):
    setpoints: list[Setpoint]
    bids: list[Bid]
    planned: list[Cash]
    """What the day just bid for is expected to bring."""


class Trader:
    def __init__(
        self,
        planner: Planner,
        plant: Storage,
        settings: TraderSettings,
        terms: Terms,
        auctions: Sequence[Auction],
        clock: Clock,
    ) -> None:
        self._planner, self._plant, self._settings, self._terms = planner, plant, settings, terms
        self._auctions, self._clock = auctions, clock
        self._position = Position(clock)
        self._agenda = Agenda(self._trade)
        self._setpoints: list[Setpoint] = [(0, 0.0)]
        self._products = np.array([clock.start])

    def step(
        self,
        now: int,
        forecaster: Issued,
        day_ahead: Awards,
        store: Mapping[str, Any],
        unit: Mapping[str, Any],
    ) -> Decisions:
        self._known = forecaster, day_ahead, store, unit
        self._decided: Decisions = {"until": 0, "setpoints": [], "bids": [], "planned": [], "events": []}
        until = self._agenda.catch_up(now)
        return {**self._decided, "until": until, "setpoints": self._setpoints}

    def _trade(self) -> Process:
        for auction in self._auctions:
            yield self._agenda.at(auction.gate)
            self._bid(auction)
            yield self._agenda.at(auction.published)
            self._position.update(self._known[1])
            self._products = np.append(self._sold_from(auction.published)[:-1], auction.edges)
            self._setpoints = self._schedule(auction.published)

    def _bid(self, auction: Auction) -> None:
        edges, values = self._known[0]["forecasts"]["day_ahead"]
        if not values:
            self._decided["events"].append({"kind": "no forecast", "delivery_utc": auction.start})
            return
        state, mode = self._expected(auction.gate)
        problem = Problem(self._plant, np.array(edges), state, self._terms.prices(np.array(values)), mode)
        schedule, event = self._planner.plan(problem)
        steps, margin = len(auction.edges) - 1, self._settings.limit_margin
        for start, power_mw, price in zip(
            edges, schedule.action("power_mw")[:steps].tolist(), values, strict=False
        ):
            if power_mw:
                limit = None if margin is None else price - margin if power_mw > 0 else price + margin
                self._decided["bids"].append((start, power_mw, limit))
        self._decided["planned"] = self._terms.cash(schedule, steps)
        self._decided["events"].append({**event, "delivery_utc": auction.start})

    def _expected(self, now: int) -> tuple[Floats, int]:
        """The state and mode once all that is sold has been delivered."""
        state, mode = self._plant.measured(now, *self._known[2:])
        if len(edges := self._sold_from(now)) < 2:
            return state, mode
        sold = replay(
            Problem(self._plant, edges, state, {}, mode), self._position.sold_at(edges[:-1])[:, None]
        )
        return sold.states[-1], int(sold.modes[-1])

    def _sold_from(self, now: int) -> Ints:
        """The edges of the products that are sold and not yet over, the first cut at now."""
        edges = self._products[max(0, self._products.searchsorted(now, "right") - 1) :]
        return np.unique(edges.clip(min=now))

    def _schedule(self, now: int) -> list[Setpoint]:
        edges = self._sold_from(now)
        powers = np.append(self._position.sold_at(edges[:-1]), 0.0)
        setpoints = [(now, 0.0)] if edges[0] > now else []
        for moment, power_mw in zip(edges.tolist(), powers.tolist(), strict=True):
            if not setpoints or power_mw != setpoints[-1][1]:
                setpoints.append((moment, power_mw))
        return setpoints
