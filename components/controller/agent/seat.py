"""The simulator that stands in the trader's place for an agent. It knows no plant and no market.

It hears what the trader would, sends the agent's orders at each gate, and passes what is awarded on to the plant.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from components.controller.agent.actions import OrderMaker, form_of
from components.controller.agent.observer import Observer
from components.controller.agent.plant import AgentPlant
from components.controller.agent.rows import read_rows
from components.controller.position import Position
from components.controller.traded_plant import ROUNDING_MW
from components.controller.trader import message_of
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, NEVER, Clock
from cosim.base.errors import InputError
from cosim.runs.seat import Observation, SeatTerms
from markets.brokering import AgentOrder, Broker, Commitments, Gate


class AgentSeat:
    """A `cosim.runs.seat.Seat`."""

    def __init__(
        self,
        plant: AgentPlant,
        brokers: Sequence[Broker],
        clock: Clock,
        step_s: int,
        money_scale: float,
        terms: SeatTerms,
    ) -> None:
        """`step_s` divides the length of every energy product."""
        self._is_dispatched = any(each.sells == "dispatch" for each in brokers)
        self.forms = terms.forms or {
            each.market: form_of(each, plant, terms.price_limits, self._is_dispatched) for each in brokers
        }
        self._plant, self._clock = plant, clock
        self._brokers = [each for each in brokers if each.market in self.forms]
        self.gauges = list(plant.gauges(clock.start, {}))
        self.message_type, self._lists = message_of([each.Fields for each in brokers], plant.traded)
        self._commitments = commitments = Commitments(clock, step_s)
        self._maker = OrderMaker(plant, commitments, money_scale)
        self._observer = Observer(self._brokers, self.forms, plant, commitments, clock)
        self._gates = {each: each.gates() for each in self._brokers}
        self._last_gate = Gate(NEVER, NEVER, (clock.end, clock.end))
        self._next = {each: next(gates, self._last_gate) for each, gates in self._gates.items()}
        self._open: dict[Broker, Gate] = {}
        self._parts, first = {}, 0
        for market, form in self.forms.items():
            self._parts[market] = slice(first, first := first + len(form.numbers) * form.slots)
        self._followed: Any = None
        """What the set-points were last made from."""

    def hear(self, now: int, reports: Mapping[str, Any]) -> bool:
        self._now, self._reports = now, reports
        self._message: dict[str, Any] = {name: [] for name in self._lists}
        self._plant.traded.hear(now, reports)
        for broker in self._brokers:
            broker.hear(now, reports[broker.port], self._commitments)
        self._open = {
            each: gate for each, gate in self._next.items() if gate.asked <= now and each.is_open(gate)
        }
        return bool(self._open)

    def observation(self) -> Observation:
        starts = {each: gate.edges[0] for each, gate in self._next.items()}
        return self._observer.observe(self._now, self._reports, self._open, starts)

    def open_gates(self) -> dict[str, dict[str, Any]]:
        return {
            broker.market: {
                "gate_utc": _timestamp(gate.closes),
                "delivery_utc": tuple(map(_timestamp, gate.edges[:-1])),
                **broker.facts(gate),
            }
            for broker, gate in self._open.items()
        }

    def act(self, numbers: Floats) -> None:
        """Send an action's orders. Reserve goes first, so that energy at the same gate leaves room for it."""
        self._maker.begin()
        for broker in sorted(self._open, key=lambda each: each.sells != "capacity"):
            form, part = self.forms[broker.market], numbers[self._parts[broker.market]]
            self._send(broker, list(self._maker.orders(broker, self._open[broker], form, part)))

    def place(self, rows: Sequence[Mapping[str, Any]]) -> None:
        orders = read_rows(rows, self._open, self._plant.wording)
        for broker, each in orders.items():
            if "load" not in self.forms[broker.market].numbers and any(order.load_mw for order in each):
                raise InputError(
                    f"load_mw: this plant has no load that could be set at a gate of {broker.market}."
                )
        for broker, each in orders.items():
            self._send(broker, each)

    def _send(self, broker: Broker, orders: list[AgentOrder]) -> None:
        gate, commitments = self._open[broker], self._commitments
        for each in (each for each in orders if each.load_mw is not None):
            end = gate.edges[gate.edges.index(each.delivery) + 1]
            commitments.load_mw[commitments.steps(each.delivery, end)] = each.load_mw
            commitments.trade((each.delivery, end), (0.0,))
        for_market = [each for each in orders if each.power_mw or each.load_mw is None]
        for name, sent in broker.submit(gate, for_market, commitments).items():
            self._message[name] += sent

    def step(self, now: int, **reports: Any) -> dict[str, Any]:
        """The message with the orders and the set-points. It has the reports already, from `hear`."""
        until, self._open = NEVER, {}
        for broker, gate in self._next.items():
            if gate.asked <= now:
                self._next[broker] = gate = next(self._gates[broker], self._last_gate)
            until = min(until, gate.asked, broker.wakes_at)
            self._message |= broker.standing(now)
        self._follow(now)
        return {"until": until, **self._message, **self._setpoints}

    def _follow(self, now: int) -> None:
        """Bring the set-points up to date: with the dispatch if there is one, and otherwise with the trades."""
        commitments, plant = self._commitments, self._plant
        if self._is_dispatched:
            start, power_mw = commitments.dispatch or (0, 0.0)
            load_mw = commitments.load_mw.item(commitments.steps(start, start).start) if start else 0.0
            if self._followed != (power_mw, load_mw):
                self._followed = power_mw, load_mw
                self._setpoints = plant.traded.holding(
                    now, plant.actions(*np.array([[power_mw], [load_mw]]))[0]
                )
        elif self._followed != commitments.changes:
            self._followed = commitments.changes
            steps = commitments.steps(max(now, self._clock.start), commitments.traded_until)
            position = Position.idle(
                plant.traded.view, commitments.edges[steps.start : max(steps.start, steps.stop) + 1]
            )
            actions = plant.actions(commitments.sold_mw[steps], commitments.load_mw[steps])
            self._setpoints = plant.traded.setpoints(now, replace(position, actions=actions))

    def oversold_h(self, scheduled_mw: Floats) -> float:
        """For how long it had sold more than the plant's power, with its reserve. The argument is by regular step."""
        commitments, plant = self._commitments, self._plant
        steps = (self._clock.edges[: len(scheduled_mw)] - self._clock.start) // commitments.step_s
        most_bought_mw = plant.charging.most_mw + (plant.load.most_mw if plant.load else 0.0)
        beyond = np.zeros(len(steps), dtype=bool)
        for sold_mw in (commitments.sold_mw[steps], scheduled_mw):
            beyond |= sold_mw + commitments.held_mw["up"][steps] > plant.discharging.most_mw + ROUNDING_MW
            beyond |= commitments.held_mw["down"][steps] - sold_mw > most_bought_mw + ROUNDING_MW
        return float(beyond.sum() * self._clock.step_s / HOUR)


def _timestamp(moment: int) -> pd.Timestamp:
    return pd.Timestamp(moment, unit="s", tz="UTC")
