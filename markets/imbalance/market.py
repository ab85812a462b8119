"""A run's imbalance settlement: its prices, its periods and its audit."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import HOUR, MINUTE, Clock
from cosim.results.outcome import Outcome, Series, undelivered_mwh
from cosim.series.timeseries import TimeSeries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Wiring
from markets.dealing import Dealing
from markets.imbalance.desk import NAME, ImbalanceDesk
from markets.imbalance.settings import ImbalanceSettings
from markets.imbalance.settlement import Settlement
from markets.market import Market, Reference, Roles, Surroundings
from markets.trading import Desk


class ImbalanceMarket(Market):
    """Settles what the meter saw beyond the sales. Under a real-time market, that market's price holds for it."""

    def __init__(
        self,
        settings: ImbalanceSettings,
        reference: Reference,
        around: Surroundings,
        is_dispatched: bool = False,
    ) -> None:
        """If the plant `is_dispatched`, a deviation is settled at the price that its dispatch was paid."""
        self._settings, self._reference, clock = settings, reference, around.calendar
        self._fees, self._is_dispatched = around.fees, is_dispatched
        self.rules = [around.rule_set.settling.during(clock.days())]
        self.prices: TimeSeries | None = None
        """All that the file has, if there is one."""
        if settings.imbalance_prices:
            key = (
                "markets.real_time.prices"
                if around.rule_set.real_time
                else "markets.real_time.imbalance_prices"
            )
            self.prices = around.inputs.series(key, settings.imbalance_prices, "price")
            self.used = [self.prices.between(clock.start, clock.end)]
            self.edges = [self.used[0].edges]

    def desks(self, dealing: Dealing) -> list[Desk]:
        return [ImbalanceDesk(self._settings, self.rules[0].first.account, self._reference.name)]

    def add_to(self, wiring: Wiring, roles: Roles, dealing: Dealing, markets: Sequence[Market]) -> None:
        sales = {port: each for market in markets for port, each in market.sales().items()}
        price, account = partial(self._price, markets), self.rules[0].first.account
        settlement = Settlement(wiring.clock, self._periods(wiring.clock), price, sales, account, self._fees)
        wiring.add(NAME, settlement, meter=roles.meter, **{port: port for port in sales})

    def _periods(self, clock: Clock) -> Ints:
        """The edges of the periods that are settled. None is shorter than a regular step, or has two prices."""
        edges, rules = clock.edges, self.rules[0]
        if self._is_dispatched:
            return self._reference.history.between(clock.start, clock.end).edges
        firsts = [clock.at(day) for day in rules.since[1:]]
        lengths_s = np.array([each.settlement_min * MINUTE for each in rules.versions])
        regular = (edges + clock.utc_offsets(edges)) % lengths_s[np.searchsorted(firsts, edges, "right")] == 0
        priced = np.isin(edges, (self.prices or self._reference.history).edges)
        return np.union1d(edges[regular | priced], edges[[0, -1]])

    def _price(self, markets: Sequence[Market], start: int, reference: float, deviation_mwh: float) -> float:
        if self._is_dispatched:
            return reference
        return self._prices(markets, np.array([start]), np.array([reference]), deviation_mwh).item()

    def _prices(
        self, markets: Sequence[Market], times: Ints, reference: Floats, deviation: Floats | float
    ) -> Floats:
        if self.prices:
            return self.prices.at(times)
        for market in markets:
            reference = market.imbalance_reference(times, reference)
        return np.asarray(reference - self._settings.spread * np.sign(deviation))

    def read(self, record: Recorder, outcome: Outcome, markets: Sequence[Market]) -> None:
        """Add the imbalance price and what was not delivered. The other markets must have said what was sold."""
        series, hours, periods = outcome.timeseries, record.clock.step_s / HOUR, self._periods(record.clock)
        period = periods.searchsorted(outcome.times, "right") - 1

        def by_period(power_mw: Floats) -> Floats:
            """Each step gets the mean of its period."""
            return np.asarray((np.bincount(period, power_mw) / np.bincount(period))[period])

        deviation_mw = by_period(series["power_mw"] - series["scheduled_mw"]).round(9)
        if not self._is_dispatched:
            reference = self._reference.history.at(outcome.times)
            series["imbalance_price"] = self._prices(markets, periods[period], reference, deviation_mw)
        # A user's own asset owes nothing.
        of_plant_mw = deviation_mw - (by_period(series["own_power_mw"]) if "own_power_mw" in series else 0.0)
        outcome.figures |= {
            "undelivered_mwh": undelivered_mwh(by_period(series["scheduled_mw"]), of_plant_mw, hours),
            "imbalance_mwh": float(np.abs(deviation_mw).sum() * hours),
        }
        if "called_mw" in series:
            called_mw = by_period(series["called_mw"])
            outcome.figures["undelivered_reserve_mwh"] = undelivered_mwh(called_mw, of_plant_mw, hours)

    def cash_terms(self, record: Recorder, series: Series) -> list[Floats | float]:
        """What the deviations were paid. A period that the record cuts short has not been settled."""
        periods = self._periods(record.clock)
        settled = record.edges[:-1] < periods[periods <= record.reached][-1]
        deviation_mwh = (series["power_mw"] - series["scheduled_mw"]) * record.clock.step_s / HOUR
        return [settled * deviation_mwh * series["imbalance_price"]]
