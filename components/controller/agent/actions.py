"""From an action, which is numbers between -1 and 1, to orders that the plant's ratings and the rules allow."""

import math
from collections.abc import Iterator, Mapping

from components.controller.agent.plant import AgentPlant
from cosim.base.arrays import Floats
from cosim.runs.seat import MarketForm
from markets.brokering import AgentOrder, Broker, Commitments, Gate
from markets.curve_bids import bids_of
from markets.dispatching import Curve
from markets.headroom import SIGNS, Direction, Size

USUAL_PRICE, PRICE_STRETCH = 25.0, 7.0
"""A number `a` stands for the price 25 sinh(7 a), which is fine around usual prices and reaches 13,700."""

Numbers = Mapping[str, float]
"""What an action says about one product."""


def form_of(broker: Broker, plant: AgentPlant, price_limits: bool, is_dispatched: bool) -> MarketForm:
    """The numbers that an action has for a market. A load is set in the markets that decide how the plant runs."""
    numbers: tuple[str, ...] = ("energy_price",)
    if broker.sells == "capacity":
        numbers = ("power", "price", *numbers * broker.asks_energy_price)
    elif broker.sells != "calls":
        has_limits = price_limits and broker.limits(next(broker.gates())) is not None
        numbers = ("buy_below", "sell_above") if has_limits else ("power",)
        numbers += ("load",) * bool(plant.load and is_dispatched == (broker.sells == "dispatch"))
    return MarketForm(numbers, broker.product_s, math.ceil(broker.span_s / broker.product_s))


class OrderMaker:
    """Turns actions into orders that leave room for the reserve that is held, and keep to the least loads."""

    def __init__(self, plant: AgentPlant, commitments: Commitments, money_scale: float) -> None:
        self._plant, self._commitments, self._money_scale = plant, commitments, money_scale
        self._offered_mw: dict[tuple[Direction, int], float] = {}
        """By direction and step, the reserve whose results are not out, since its gate is now."""

    def begin(self) -> None:
        """Forget the offers of earlier gates. To be called before the gates of each moment."""
        self._offered_mw.clear()

    def orders(self, broker: Broker, gate: Gate, form: MarketForm, part: Floats) -> Iterator[AgentOrder]:
        """The orders for a market's `part` of the action. A product that is longer than a slot takes its first."""
        table, first = part.reshape(len(form.numbers), form.slots).T.tolist(), gate.edges[0]
        for start, end in zip(gate.edges, gate.edges[1:], strict=False):
            slot = min(round((start - first) / form.slot_s), form.slots - 1)
            numbers = dict(zip(form.numbers, table[slot], strict=True))
            steps = self._commitments.steps(start, end)
            if broker.sells == "calls":
                yield AgentOrder(start, energy_price=self._price(numbers["energy_price"]))
            elif broker.sells == "capacity":
                yield from self._offer(broker, start, steps, numbers)
            else:
                made = self._energy(broker, gate, start, steps, numbers)
                yield from (each for each in made if not broker.check(each))

    def _price(self, number: float) -> float:
        return round(USUAL_PRICE * self._money_scale * math.sinh(PRICE_STRETCH * number), 2)

    def _held_mw(self, direction: Direction, steps: slice) -> float:
        held_mw = self._commitments.held_mw[direction][steps].tolist()
        return float(
            max(mw + self._offered_mw.get((direction, t), 0.0) for t, mw in enumerate(held_mw, steps.start))
        )

    def _energy(
        self, broker: Broker, gate: Gate, start: int, steps: slice, numbers: Numbers
    ) -> list[AgentOrder]:
        """One product's orders: any for the load, then a curve or the change of what is sold."""
        plant, commitments = self._plant, self._commitments
        sold_mw = 0.0 if broker.sells == "dispatch" else commitments.sold_mw.item(steps.start)
        load_mw = commitments.load_mw.item(steps.start) if "load" in numbers else 0.0
        store_mw, orders = sold_mw + load_mw, []
        if plant.load and numbers.get("load"):
            load_mw = _runnable(_moved(load_mw, numbers["load"], 0.0, plant.load.most_mw), plant.load)
            orders.append(AgentOrder(start, load_mw=load_mw))
        lowest = -_within(plant.charging.most_mw - self._held_mw("down", steps), plant.charging)
        highest = _within(plant.discharging.most_mw - self._held_mw("up", steps), plant.discharging)
        if (limits := broker.limits(gate)) and "sell_above" in numbers:
            sell_above = self._price(numbers["sell_above"])
            prices = [min(self._price(numbers["buy_below"]), sell_above), sell_above]
            curve = Curve([lowest - load_mw, 0.0 - load_mw, highest - load_mw], prices)
            return orders + [AgentOrder(*step) for step in bids_of(start, curve, limits, broker.bands(gate))]
        if numbers["power"]:
            wanted_mw = _moved(store_mw, numbers["power"], lowest, highest)
            store_mw = math.copysign(
                _runnable(abs(wanted_mw), plant.discharging if wanted_mw > 0 else plant.charging), wanted_mw
            )
        change_mw = store_mw - load_mw - sold_mw if orders or numbers["power"] else 0.0
        return orders + [AgentOrder(start, change_mw)] * bool(change_mw)

    def _offer(self, broker: Broker, start: int, steps: slice, numbers: Numbers) -> Iterator[AgentOrder]:
        if numbers["power"] <= 0 or not (provider := broker.provider(start)):
            return
        room_mw = min(provider.size.most_mw, *(self._room_mw(each, steps) for each in broker.directions))
        if room_mw < provider.size.least_mw:
            return
        if power_mw := _runnable(numbers["power"] * room_mw, provider.size):
            for key in ((each, t) for each in broker.directions for t in range(steps.start, steps.stop)):
                self._offered_mw[key] = self._offered_mw.get(key, 0.0) + power_mw
            energy_price = self._price(numbers["energy_price"]) if "energy_price" in numbers else None
            price = max(self._price(numbers["price"]), 0.0)
            yield AgentOrder(start, power_mw, price, machine=provider.machine, energy_price=energy_price)

    def _room_mw(self, direction: Direction, steps: slice) -> float:
        size = self._plant.discharging if direction == "up" else self._plant.charging
        sold_mw = (SIGNS[direction] * self._commitments.sold_mw[steps]).max().clip(min=0).item()
        return float(size.most_mw - sold_mw - self._held_mw(direction, steps))


def _moved(power_mw: float, share: float, lowest: float, highest: float) -> float:
    """A power moved by a share of the way to the highest, or to the lowest if the share is negative."""
    return (1 - abs(share)) * power_mw + abs(share) * (highest if share > 0 else lowest)


def _runnable(power_mw: float, size: Size) -> float:
    """The power itself, or if it is below the least load, that load or nothing, whichever is nearer."""
    return power_mw if power_mw >= size.least_mw else size.least_mw * (2 * power_mw >= size.least_mw)


def _within(room_mw: float, size: Size) -> float:
    return room_mw if room_mw >= size.least_mw else 0.0
