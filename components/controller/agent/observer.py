"""What an agent sees, as arrays whose sizes never change. A value that is not known is 0."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from components.controller.agent.plant import AgentPlant
from cosim.base.arrays import Floats
from cosim.base.clock import DAY, HOUR, Clock
from cosim.runs.seat import MarketForm, Observation
from markets.brokering import LONGEST_DAY_S, Broker, Commitments, Gate

AHEAD_S = 2 * DAY
"""How far commitments and the forecasts of daily auctions are shown. Other forecasts reach for a day."""


class Observer:
    def __init__(
        self,
        brokers: Sequence[Broker],
        forms: Mapping[str, MarketForm],
        plant: AgentPlant,
        commitments: Commitments,
        clock: Clock,
    ) -> None:
        self._brokers, self._forms, self._plant, self._clock = brokers, forms, plant, clock
        self._commitments, self._step_s = commitments, min(form.slot_s for form in forms.values())
        self._committed = {"sold_mw": commitments.sold_mw} if any(b.sells == "ahead" for b in brokers) else {}
        if any(each.sells == "capacity" for each in brokers):
            self._committed |= {f"{name}_mw": held_mw for name, held_mw in commitments.held_mw.items()}
        self._ahead = np.arange(0, AHEAD_S + 1, self._step_s)
        self._forecasts: dict[str, tuple[Any, Floats, Floats]] = {}
        """For each series: the forecast as it came, its edges, and its values between two zeros."""

    def observe(
        self,
        now: int,
        reports: Mapping[str, Any],
        open_gates: Mapping[Broker, Gate],
        next_starts: Mapping[Broker, int],
    ) -> Observation:
        """What the agent sees now. `next_starts` has the first product of each market's open or next gate."""
        local = self._clock.local(now)
        seen: dict[str, Any] = {
            "gate": [each in open_gates for each in self._brokers],
            "time": [local.hour + local.minute / 60, local.weekday(), (self._clock.end - now) / HOUR],
            "plant": list(self._plant.gauges(now, reports).values()),
        }
        if self._committed or self._plant.can_be_hindered:
            seen |= self._coming_steps(now)
        for broker in self._brokers:
            slot_s = self._forms[broker.market].slot_s
            if (prices := broker.published(DAY // broker.product_s)) is not None:
                prices = np.where(np.isnan(prices), 0.0, prices)
                seen[f"{broker.market}_prices"] = prices.repeat(broker.product_s // slot_s)
            if broker.series:
                reach_s = AHEAD_S if broker.span_s == LONGEST_DAY_S else DAY
                # The middles, since a block is an hour longer or shorter when the clocks change.
                moments = np.arange(slot_s // 2, reach_s, slot_s) + next_starts[broker]
                seen[f"{broker.market}_forecast"] = self._forecast(broker.series, reports, moments)
        return {name: np.array(values, dtype=np.float32) for name, values in seen.items()}

    def _coming_steps(self, now: int) -> dict[str, Floats]:
        """What is committed, and what the plant can do, in each step from the one that is under way."""
        edges = self._ahead + (now - (now - self._clock.start) % self._step_s)
        steps = (edges[:-1] - self._clock.start) // self._commitments.step_s
        inside = (edges[:-1] >= self._clock.start) & (edges[:-1] < self._clock.end)
        seen = {name: each.take(steps, mode="clip") * inside for name, each in self._committed.items()}
        if self._plant.can_be_hindered:
            can_sell_mw, can_buy_mw = self._plant.available_mw(edges)
            seen |= {"can_sell_mw": can_sell_mw * inside, "can_buy_mw": can_buy_mw * inside}
        return seen

    def _forecast(self, series: str, reports: Mapping[str, Any], moments: Any) -> Floats:
        if (issued := reports["forecaster"]["forecasts"].get(series)) is None:
            return np.zeros(len(moments))
        if series not in self._forecasts or self._forecasts[series][0] is not issued:
            self._forecasts[series] = issued, np.array(issued[0]), np.array([0.0, *issued[1], 0.0])
        _, edges, values = self._forecasts[series]
        return np.asarray(values[edges.searchsorted(moments, "right")])
