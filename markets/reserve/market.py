"""A run's reserve market: its data, read and checked, and the simulators that it adds to a world."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import Clock
from cosim.base.errors import InputError
from cosim.scenario.inputs import Inputs
from cosim.series.bid_lists import load_bid_list
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Wiring
from markets import calendar, synthetic
from markets.reserve import products
from markets.reserve.auction import ReserveAuction
from markets.reserve.calls import Calls
from markets.reserve.merit_order import Depth, MeritOrder, Size
from markets.reserve.products import CALL_S, Direction
from markets.reserve.settings import ReserveSettings
from markets.reserve.system import SystemCalls

HISTORY_DAYS = 120
"""How far before the period the capacity prices are kept, for forecasts and bids to learn from."""


class ExpectedCalls(NamedTuple):
    """What a plan assumes about the calls on an offer in one direction: throughout, or in each step."""

    share: Floats | float
    """Of the time in which the offer is called."""
    price: Floats | float
    """What it then gets for each MWh."""


class ReserveMarket:
    def __init__(
        self,
        settings: ReserveSettings,
        clock: Clock,
        seed: int,
        inputs: Inputs,
        money_scale: float = 1.0,
        imbalance: TimeSeries | None = None,
    ) -> None:
        self.money_scale = money_scale
        """Multiplies the prices that are built in."""
        self.settings, self.clock, self._inputs = settings, clock, inputs
        if clock.start % CALL_S or clock.end % CALL_S:
            raise InputError("time: with a reserve market, the period must begin and end on a quarter hour.")
        self.rules = settings.rules(clock.days()[0])
        self.blocks = products.blocks(clock)
        self.auctions = calendar.daily_auctions(clock, self.blocks, self.rules.gate)
        self.used: list[TimeSeries] = []
        """The period's part of each series that was read."""
        self.depths = {name: self._depth(name) for name in settings.directions}
        self.capacity_history: dict[Direction, TimeSeries] = {}
        """A price for each block, also for those before the period as far as the files have one."""
        self.capacity_prices = {name: self._capacity_prices(name, seed) for name in settings.directions}
        self.system = SystemCalls(settings, clock, seed, inputs, imbalance)
        self.activations = self.system.activations
        self.statistics = self.system.believed(self.auctions[0].gate)
        """What a trader believes of calls at the first gate."""
        self.synthetic = [
            f"{name}ward reserve prices" for name, each in self.capacity_prices.items() if each.synthetic
        ]
        self.synthetic += ["reserve calls (random)"] if settings.calls == "random" else []

    def add_to(self, wiring: Wiring, bidder: str) -> None:
        """The simulators `reserve` and `calls`."""
        energy_offers = {name: each.energy_offer for name, each in self.settings.directions.items()}
        wiring.add(
            "reserve",
            ReserveAuction(self.capacity_prices, self.auctions, self.rules.capacity_pricing, self.depths),
            bidder=bidder,
        )
        wiring.add(
            "calls",
            Calls(
                self.activations,
                energy_offers,
                self.rules,
                wiring.begin,
                self.settings.partial_calls,
                self.settings.pay_back,
            ),
            reserve="reserve",
        )

    def merit_order(self, name: Direction, start: int) -> MeritOrder:
        prices = self.capacity_prices if start >= self.clock.start else self.capacity_history
        return self.depths[name].merit_order(prices[name], start)

    def mean_volume_mw(self, name: Direction) -> float | None:
        volume = self.depths[name].volume
        if isinstance(volume, TimeSeries):
            return float(np.abs(volume.at(self.blocks[:-1])).mean())
        return volume if math.isfinite(volume) else None

    def imbalance_reference(self, times: Ints, day_ahead: Floats) -> Floats:
        """The price that an imbalance spread is put on. Clustered calls drive it to their own, as real ones do."""
        if (self.settings.calls, self.settings.random_calls) != ("random", "clustered"):
            return day_ahead
        quarters = (times - self.activations.start) // CALL_S
        signs, prices = self.activations.signs[quarters], self.activations.prices[quarters]
        return np.where(signs * (prices - day_ahead) > 0, prices, day_ahead)

    def expected_calls(
        self, now: int | None = None, sizes: Mapping[Direction, Size] | None = None
    ) -> dict[Direction, ExpectedCalls]:
        """All that a trader knows of the calls on offers of these sizes: at a moment, or at the first gate."""
        expected = {}
        for name, believed in (self.statistics if now is None else self.system.believed(now)).items():
            share, price = believed.for_offer(name, self.settings.directions[name].energy_offer)
            if self.settings.partial_calls and sizes and name in sizes:
                share *= believed.called_part(sizes[name])
            expected[name] = self._paid(name, share, price)
        return expected

    def foreseen_calls(self, edges: Ints, sizes: Mapping[Direction, Size]) -> dict[Direction, ExpectedCalls]:
        """The calls as they will really come in each step, for the clairvoyant plan alone."""
        calls, foreseen = self.activations, {}
        quarters = calls.start + CALL_S * np.arange(len(calls.signs) + 1)
        for name, direction in self.settings.directions.items():
            called = np.zeros(len(calls.signs))
            called[calls.reaching(name, direction.energy_offer)] = 1
            if self.settings.partial_calls and name in sizes:
                called *= sizes[name].taken_mw(calls.sizes_mw) / sizes[name].most_mw
            share, paid = (
                calendar.averaged(TimeSeries(quarters, each, ""), edges).values
                for each in (called, called * calls.prices)
            )
            foreseen[name] = self._paid(name, share, np.divide(paid, share, out=0 * paid, where=share > 0))
        return foreseen

    def _paid(self, name: Direction, share: Floats | float, marginal_price: Floats | float) -> ExpectedCalls:
        as_bid = self.rules.energy_pricing == "pay_as_bid"
        return ExpectedCalls(share, self.settings.directions[name].energy_offer if as_bid else marginal_price)

    def call_figures(self) -> dict[str, Any]:
        """The system's calls as they were expected, and as they came in this run."""
        return {
            name: {
                f"{label}_{measure}": value
                for label, each in (("expected", expected), ("actual", self.activations.statistics(name)))
                for measure, value in (("share", each.share), ("run_min", each.run_h * 60))
            }
            for name, expected in self.statistics.items()
        }

    def _depth(self, name: Direction) -> Depth:
        direction, key = self.settings.directions[name], f"markets.reserve.{name}"
        if source := direction.bid_list:
            how = f"bid list {source.model_dump(exclude={'file'})}"
            bid_list = self._inputs.read(f"{key}.bid_list", source.files, how, lambda: load_bid_list(source))
            if bid_list.highest.notes:
                self._inputs.notes[f"{key}.bid_list"] = list(bid_list.highest.notes)
            self._check_blocks(bid_list.highest)
            return Depth(bid_list)
        if direction.volumes:
            volumes = self._inputs.series(f"{key}.volumes", direction.volumes, "power")
            self.used.append(volumes.between(self.clock.start, self.clock.end))
            return Depth(volume=volumes)
        return Depth(volume=direction.volume_mw or math.inf)

    def _check_blocks(self, prices: TimeSeries) -> None:
        """Prices can be averaged over a block, but lists of bids cannot."""
        edges = prices.between(self.clock.start, self.clock.end).edges
        if (inside := np.setdiff1d(edges, self.blocks)).size:
            raise InputError(
                f"{prices.origin}: has bids for {self.clock.label(inside[0])}, when no block begins. Blocks last "
                f"{products.BLOCK_H} hours from midnight in time.zone. Check that, and the file's 'zone'."
            )

    def _capacity_prices(self, name: Direction, seed: int) -> TimeSeries:
        """One price for each block."""
        clock, source = self.clock, self.settings.directions[name].capacity_prices
        if bid_list := self.depths[name].bid_list:
            series = bid_list.highest
        elif source:
            series = self._inputs.series(f"markets.reserve.{name}.capacity_prices", source, "capacity_price")
        else:
            made_up = synthetic.capacity_prices(self.blocks, clock, name, seed).times(self.money_scale)
            self.capacity_history[name] = made_up
            return made_up
        self.used.append(used := series.between(clock.start, clock.end))
        longer = replace(clock, start=clock.at(clock.days()[0] - timedelta(days=HISTORY_DAYS)))
        self.capacity_history[name] = calendar.averaged(
            series, np.union1d(products.blocks(longer), self.blocks)
        )
        return calendar.averaged(used, self.blocks)
