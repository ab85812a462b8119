"""The simulator that holds the meter to what was sold and called, and settles the difference."""

from collections.abc import Callable, Mapping
from typing import Any

from cosim.base.arrays import Ints
from cosim.base.clock import HOUR, Clock
from cosim.simulation.wiring import Cash, Message
from markets.fees import Fees
from markets.market import NEGLIGIBLE_MWH, Metered, MeterPosition, Sales

Pricing = Callable[[int, float, float], float]
"""The imbalance price, from a period's start, its reference price and its deviation."""


class Settlement:
    """Surplus and shortfall offset each other within a period. Called reserve energy counts as sold.

    As it hears of every trade, it also books the fee on trading.
    """

    def __init__(
        self,
        clock: Clock,
        periods: Ints,
        price: Pricing,
        sales: Mapping[str, Sales],
        account: str,
        fees: Fees,
    ) -> None:
        """`periods` are the edges of the settlement periods. `sales` has an entry for each port but the meter."""
        self._clock, self._price, self._sales, self._account = clock, price, sales, account
        self._starts = dict(zip(periods[1:].tolist(), periods[:-1].tolist(), strict=True))
        """By the periods' ends."""
        self._position, self._fees = MeterPosition(clock), fees
        self._metered_mwh = 0.0

    def step(self, now: int, meter: Metered, **markets: Mapping[str, Any]) -> Message:
        clock, until = self._clock, meter["until"]
        for port, sales in self._sales.items():
            sales.hear(markets[port], self._position)
        mwh_per_s = meter["energy_mwh"] / (until - now)
        cash: list[Cash] = []
        moment = max(now, clock.start)
        while moment < until:
            edge = clock.next_edge(moment)
            self._metered_mwh += mwh_per_s * (min(edge, until) - moment)
            if edge <= until:
                self._end_step(edge, cash)
            moment = edge
        return {"until": until, "cash": cash}

    def _end_step(self, end: int, cash: list[Cash]) -> None:
        """Note the regular step's deviation, and add to `cash` whatever falls due."""
        clock, position = self._clock, self._position
        step, hours = (end - clock.start) // clock.step_s - 1, clock.step_s / HOUR
        deviation = (
            self._metered_mwh - position.traded_mw.item(step) * hours - position.called_mw.item(step) * hours
        )
        position.deviation_mwh[step], self._metered_mwh = deviation, 0.0
        if (start := self._starts.get(end)) is not None:
            if end - start > clock.step_s:
                deviation = position.deviation_mwh[position.steps(start, end)].sum().item()
            if abs(deviation) >= NEGLIGIBLE_MWH:
                price = self._price(start, position.prices.item(step), deviation)
                cash.append((start, self._account, deviation, price))
        if self._fees.items:
            cash += self._fees.cash(end - clock.step_s, end, traded=position.turnover_mw.item(step) * hours)
        if position.has_calls:
            cash += [entry for sales in self._sales.values() for entry in sales.fines(end, position)]
