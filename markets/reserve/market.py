"""A run's reserve market: its data, read and checked, and the simulators that it adds to a world."""

import math
from typing import Any, NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import Clock
from cosim.base.errors import InputError
from cosim.base.streams import stream
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Wiring
from markets import calendar, synthetic
from markets.reserve import activations, products
from markets.reserve.activations import Activations, Statistics
from markets.reserve.auction import ReserveAuction
from markets.reserve.calls import Calls
from markets.reserve.products import CALL_S, Direction
from markets.reserve.settings import ReserveSettings


class ExpectedCalls(NamedTuple):
    """What a plan assumes about the calls on an offer in one direction: throughout, or in each step."""

    share: Floats | float
    """Of the time in which the offer is called."""
    price: Floats | float
    """What it then gets for each MWh."""


class ReserveMarket:
    def __init__(
        self, settings: ReserveSettings, clock: Clock, seed: int, inputs: Inputs, money_scale: float = 1.0
    ) -> None:
        self.money_scale = money_scale
        """Multiplies the prices that are built in."""
        self.settings, self._clock, self._inputs = settings, clock, inputs
        if clock.start % CALL_S or clock.end % CALL_S:
            raise InputError("time: with a reserve market, the period must begin and end on a quarter hour.")
        self.rules = settings.rules(clock.days()[0])
        self.blocks = products.blocks(clock)
        self.auctions = calendar.daily_auctions(clock, self.blocks, self.rules.gate)
        self.used: list[TimeSeries] = []
        """The period's part of each series that was read."""
        self.capacity_prices = {name: self._capacity_prices(name, seed) for name in settings.directions}
        self.statistics = self._statistics()
        if settings.calls == "replay":
            self.activations = self._recorded(clock.start, clock.end)
        else:
            self.activations = activations.drawn(
                clock.start, clock.end, self.statistics, stream(seed, "reserve calls")
            )
        self.synthetic = [
            f"{name}ward reserve prices" for name, each in self.capacity_prices.items() if each.synthetic
        ]
        self.synthetic += ["reserve calls (random)"] * (settings.calls == "random")

    def add_to(self, wiring: Wiring, bidder: str) -> None:
        """The simulators `reserve` and `calls`."""
        energy_offers = {name: each.energy_offer for name, each in self.settings.directions.items()}
        wiring.add(
            "reserve",
            ReserveAuction(self.capacity_prices, self.auctions, self.rules.capacity_pricing),
            bidder=bidder,
        )
        wiring.add(
            "calls", Calls(self.activations, energy_offers, self.rules, wiring.begin), reserve="reserve"
        )

    def expected_calls(self) -> dict[Direction, ExpectedCalls]:
        """All that a trader knows of calls."""
        return {
            name: self._paid(name, *self.statistics[name].for_offer(name, direction.energy_offer))
            for name, direction in self.settings.directions.items()
        }

    def foreseen_calls(self, edges: Ints) -> dict[Direction, ExpectedCalls]:
        """The calls as they will really come in each step, for the clairvoyant plan alone."""
        calls, foreseen = self.activations, {}
        quarters = calls.start + CALL_S * np.arange(len(calls.signs) + 1)
        for name, direction in self.settings.directions.items():
            called = np.zeros(len(calls.signs))
            called[calls.reaching(name, direction.energy_offer)] = 1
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

    def _series(self, name: Direction, key: str) -> TimeSeries:
        quantity: Any = {
            "capacity_prices": "capacity_price",
            "activations": "power",
            "energy_prices": "price",
        }[key]
        return self._inputs.series(
            f"markets.reserve.{name}.{key}", getattr(self.settings.directions[name], key), quantity
        )

    def _capacity_prices(self, name: Direction, seed: int) -> TimeSeries:
        """One price for each block."""
        if not self.settings.directions[name].capacity_prices:
            return synthetic.capacity_prices(self.blocks, self._clock, name, seed).times(self.money_scale)
        self.used.append(
            series := self._series(name, "capacity_prices").between(self._clock.start, self._clock.end)
        )
        return calendar.averaged(series, self.blocks)

    def _statistics(self) -> dict[Direction, Statistics]:
        """Fitted to all that the files cover, where there are files."""
        directions = self.settings.directions
        if self.settings.calls == "off":
            return dict.fromkeys(directions, activations.NEVER_CALLED)
        found = {
            name: Statistics(each.call_share, each.call_min / 60, tuple(each.call_prices))
            for name, each in directions.items()
        }
        spans = [
            self._series(name, "activations").span() for name, each in directions.items() if each.activations
        ]
        if spans:
            start, end = max(first for first, _ in spans), min(last for _, last in spans)
            if end <= start:
                raise InputError("markets.reserve: the two `activations` files have no time in common.")
            history = self._recorded(math.ceil(start / CALL_S) * CALL_S, end)
            for name, each in directions.items():
                if each.activations:
                    fitted = history.statistics(name)
                    keep_prices = not each.energy_prices and self.settings.calls == "random"
                    found[name] = (
                        Statistics(fitted.share, fitted.run_h, found[name].prices) if keep_prices else fitted
                    )
        return found

    def _recorded(self, start: int, end: int) -> Activations:
        given = {name: each for name, each in self.settings.directions.items() if each.activations}
        called_mw = {name: self._series(name, "activations").between(start, end) for name in given}
        prices: dict[Direction, TimeSeries | float] = {
            name: self._series(name, "energy_prices")
            if each.energy_prices
            else float(np.median(each.call_prices))
            for name, each in given.items()
        }
        for name, series in prices.items():
            if (
                isinstance(series, TimeSeries)
                and not np.isfinite(series.at(called_mw[name].edges[:-1])).any()
            ):
                raise InputError(
                    f"{series.origin}: has no price for the time that {name}.activations covers."
                )
        return activations.recorded(start, end, called_mw, prices)
