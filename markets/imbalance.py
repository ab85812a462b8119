"""Imbalance: the difference between what was sold and what the meter saw, settled for each regular step."""

from typing import TypedDict

import numpy as np
from pydantic import Field

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, Clock
from cosim.base.settings import Money, Settings
from cosim.planning.revenue import RevenueTerm
from cosim.series.source import SeriesSource
from cosim.simulation.wiring import Cash, Message
from markets.day_ahead.auction import Awards
from markets.intraday.exchange import Trades
from markets.intraday.venues import QUARTER_S
from markets.reserve.calls import Called
from markets.reserve.market import ReserveMarket
from markets.trading import Desk, Outlook

NEGLIGIBLE_MWH = 1e-10
"""Rounding, not a deviation."""


DEVIATION_PRICE = 1e4
"""Per MWh. It only steers plans, and is never paid."""


class RealTimeSettings(Settings):
    imbalance_prices: SeriesSource | None = Field(default=None, examples=["imbalance.csv"])
    """A file with one price per MWh for surplus and shortfall alike, such as the German reBAP."""
    spread: Money = 20
    """Without that file, a shortfall costs the day-ahead price plus this, and a surplus earns it less this."""

    @property
    def expected_loss(self) -> float:
        """Per MWh, on deviations that are as often up as down. A single price takes nothing from those."""
        return 0.0 if self.imbalance_prices else self.spread


class ImbalanceDesk(Desk):
    """Nothing is bid here. It tells plans what the deviations that they foresee will cost."""

    name = "real_time"

    def __init__(self, settings: RealTimeSettings) -> None:
        self._settings = settings

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        prices, spread = outlook.assumed("day_ahead"), self._settings.spread
        return [
            RevenueTerm("imbalance", "ramp_deviation_mwh", -1.0, self._settings.expected_loss),
            RevenueTerm("imbalance", "surplus_mwh", 1.0, prices - spread),
            RevenueTerm("imbalance", "shortfall_mwh", -1.0, prices + spread),
            # Where the position can be traded, a deviation must not be planned instead.
            *(
                RevenueTerm(None, flow, -1.0, DEVIATION_PRICE)
                for flow in ("surplus_mwh", "shortfall_mwh")
                if outlook.held
            ),
        ]


class Metered(TypedDict):
    until: int
    energy_mwh: float


class Sold:
    """What has been sold in each regular step, and at what price, as far as the auctions have told."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.sold_mw = np.zeros(len(clock.edges) - 1)
        self.prices = np.full(len(self.sold_mw), np.nan)
        self.known_until = clock.start
        self._last_gates: dict[str, int] = {}

    def update(self, awards: Awards) -> None:
        if awards["edges"] and awards["edges"][-1] > self.known_until:
            steps = (np.array(awards["edges"]) - self._clock.start) // self._clock.step_s
            self.sold_mw[steps[0] : steps[-1]] += np.repeat(awards["sold_mw"], np.diff(steps))
            self.prices[steps[0] : steps[-1]] = np.repeat(awards["prices"], np.diff(steps))
            self.known_until = awards["edges"][-1]

    def add(self, market: str, trades: Trades) -> None:
        """An intraday market's latest trades, unless they have been counted."""
        if trades["gate"] != self._last_gates.get(market):
            self._last_gates[market], clock = trades["gate"], self._clock
            for start, power_mw in trades["filled"]:
                first = (start - clock.start) // clock.step_s
                self.sold_mw[first : first + QUARTER_S // clock.step_s] += power_mw


class RealTime:
    """Called reserve energy counts as sold. What is missing of it is also penalised."""

    def __init__(
        self, clock: Clock, spread: float, prices: Floats | None, reserve: ReserveMarket | None = None
    ) -> None:
        """`prices` has the imbalance price of each regular step, if there is a series."""
        self._clock, self._spread, self._prices, self._reserve = clock, spread, prices, reserve
        self._sold = Sold(clock)
        self._called_mw: dict[int, dict[str, float]] = {}
        self._metered_mwh = 0.0

    def step(
        self, now: int, meter: Metered, day_ahead: Awards, calls: Called | None = None, **intraday: Trades
    ) -> Message:
        clock, until = self._clock, meter["until"]
        self._sold.update(day_ahead)
        for market, trades in intraday.items():
            self._sold.add(market, trades)
        for call in calls["calls"] if calls else ():
            for start in range(call["start"], call["end"], clock.step_s):
                self._called_mw.setdefault(start, {})[call["machine"]] = call["power_mw"]
        mwh_per_s = meter["energy_mwh"] / (until - now)
        cash: list[Cash] = []
        moment = max(now, clock.start)
        while moment < until:
            edge = clock.next_edge(moment)
            self._metered_mwh += mwh_per_s * (min(edge, until) - moment)
            if edge <= until:
                cash += self._settle(edge - clock.step_s)
            moment = edge
        return {"until": until, "cash": cash}

    def _settle(self, start: int) -> list[Cash]:
        step, hours = (start - self._clock.start) // self._clock.step_s, self._clock.step_s / HOUR
        called = sum(self._called_mw[start].values()) * hours if start in self._called_mw else 0.0
        deviation = self._metered_mwh - self._sold.sold_mw.item(step) * hours - called
        self._metered_mwh = 0.0
        if abs(deviation) < NEGLIGIBLE_MWH:
            return []
        if self._prices is not None:
            price = self._prices.item(step)
        else:
            reference = self._sold.prices[step : step + 1]
            if self._reserve:
                reference = self._reserve.imbalance_reference(np.array([start]), reference)
            price = reference.item() + (self._spread if deviation < 0 else -self._spread)
        cash: list[Cash] = [(start, "imbalance", deviation, price)]
        if self._reserve and called * deviation < 0:
            missing = min(abs(deviation), abs(called)) - self._reserve.settings.tolerance * abs(called)
            if missing > 0:
                cash.append((start, "reserve_penalty", -missing, self._reserve.settings.penalty))
        return cash
