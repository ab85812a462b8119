"""The markets of a plant that trades on given prices: day-ahead and imbalance, and intraday and reserve if set."""

import math
from dataclasses import replace

import numpy as np

from cosim.base.arrays import Ints
from cosim.base.cautions import Caution
from cosim.base.errors import InputError
from cosim.base.settings import Settings
from cosim.scenario.inputs import Inputs
from cosim.scenario.provenance import Dormant
from cosim.scenario.schema import Scenario
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Link, Wiring, previous
from markets import calendar
from markets.calendar import Auction
from markets.day_ahead.auction import DayAhead, DayAheadSettings
from markets.forecasts.issuing import Forecasts, Issue
from markets.imbalance import ImbalanceDesk, RealTime, RealTimeSettings
from markets.intraday import audit as intraday_audit
from markets.intraday.desk import desks_for
from markets.intraday.exchange import Exchange
from markets.intraday.settings import IntradaySettings
from markets.intraday.venues import QUARTER_S, Venue, read_venues
from markets.reserve.market import ReserveMarket
from markets.reserve.products import CALL_S
from markets.reserve.settings import ReserveSettings
from markets.trading import Desk

PRICES_KEY = "markets.day_ahead.prices"
WITH_RESERVE = "with a table markets.reserve, as in huntorf-reserve"


class MarketSettings(Settings):
    day_ahead: DayAheadSettings = DayAheadSettings()
    """The auction in which energy is bought and sold."""
    intraday: IntradaySettings | None = None
    """Where the position is traded again after that. Default: it is not."""
    real_time: RealTimeSettings = RealTimeSettings()
    """How deviations from what was sold are settled."""
    reserve: ReserveSettings | None = None
    """The reserve market. Default: the plant offers none."""

    @property
    def energy_series(self) -> list[str]:
        """The names under which the energy prices are forecast."""
        return ["day_ahead", *(f"intraday_{key}" for key in (self.intraday.venues if self.intraday else ()))]

    def dormant(self) -> Dormant:
        dormant = {}
        if self.real_time.imbalance_prices:
            dormant["markets.real_time.spread"] = "without markets.real_time.imbalance_prices"
        if not self.reserve:
            return dormant | {"markets.reserve": WITH_RESERVE}
        return dormant | self.reserve.dormant()


class PriceTaker:
    """Their data, read and checked, which also set the run's clock."""

    def __init__(
        self,
        settings: MarketSettings,
        prices: TimeSeries,
        span: tuple[int, int],
        scenario: Scenario,
        inputs: Inputs,
    ) -> None:
        self.settings, self.used = settings, [prices.between(*span)]
        imbalance, all_imbalance = [], None
        if source := settings.real_time.imbalance_prices:
            all_imbalance = inputs.series("markets.real_time.imbalance_prices", source, "price")
            imbalance = [all_imbalance.between(*span)]
        self.history = settings.day_ahead.products(prices, scenario.time.clock(*span))
        """A price for each product, also outside the period, for forecasts to draw on."""
        self.prices = self.history.between(*span)
        quarters = [np.array([span[0] + CALL_S])] if settings.reserve or settings.intraday else []
        clock = scenario.time.clock(*span, self.prices.edges, *quarters, *(each.edges for each in imbalance))
        self.clock = clock
        self.imbalance_prices = imbalance[0].at(clock.edges[:-1]) if imbalance else None
        self.auctions = calendar.daily_auctions(clock, self.prices.edges, settings.day_ahead.gate)
        self.reserve: ReserveMarket | None = None
        if settings.reserve:
            self.reserve = ReserveMarket(
                settings.reserve, clock, scenario.seed, inputs, scenario.money_scale, all_imbalance
            )
        if self.reserve and self.reserve.auctions[0].published > self.auctions[0].gate:
            raise InputError("markets.reserve.gate: must be an hour or more before markets.day_ahead.gate.")
        self._first_auctions = self.reserve.auctions if self.reserve else self.auctions
        self.intraday: list[Venue] = []
        if settings.intraday:
            self.intraday = read_venues(
                settings.intraday,
                self.history,
                self.auctions,
                clock,
                scenario.seed,
                inputs,
                scenario.money_scale,
            )
        self.step_s = math.gcd(self.prices.step_s, QUARTER_S * bool(self.intraday))
        """It divides the length of every product."""
        self._own_forecasts: list[str] = []
        self.used += [venue.prices for venue in self.intraday]
        self.used += imbalance + (self.reserve.used if self.reserve else [])
        self.synthetic = ["intraday prices"] if any(venue.prices.synthetic for venue in self.intraday) else []
        self.synthetic += self.reserve.synthetic if self.reserve else []
        """Apart from the day-ahead prices, which the world gave."""
        self.calls = "calls" if self.reserve else None
        """The simulator that a plant hears reserve calls from."""

    @property
    def first_gate(self) -> int:
        return self._first_auctions[0].gate

    def issues(self, horizon_h: float, measured: bool = False) -> list[Issue]:
        """Forecasts at every gate. Prices are known up to the day that is bid for, what is `measured` to the gate."""
        return [
            _issue(gate, gate if measured else auction.start, auction, self.prices.edges, horizon_h)
            for first, auction in zip(self._first_auctions, self.auctions, strict=True)
            for gate in sorted({first.gate, auction.gate})
        ]

    def add_forecasts(self, forecasts: Forecasts, horizon_h: float, capacity_prices: bool = True) -> None:
        """Of energy prices at every gate, and of the blocks' capacity prices at the reserve gate."""
        forecasts.add("day_ahead", self.history, self.issues(horizon_h), "price")
        if capacity_prices and (reserve := self.reserve):
            issues = [
                _issue(each.gate, each.start, each, reserve.blocks, horizon_h) for each in reserve.auctions
            ]
            for name, prices in reserve.capacity_prices.items():
                # Stored runs must repeat, in which no model saw the `capacity_prices` before the period.
                looks_back = (
                    forecasts.settings.of(f"reserve_{name}").model == "learned"
                    or reserve.depths[name].bid_list
                )
                forecasts.add(
                    f"reserve_{name}",
                    reserve.capacity_history[name] if looks_back else prices,
                    issues,
                    "capacity_price",
                )
        for venue in self.intraday:
            self._add_intraday_forecasts(forecasts, venue)

    def _add_intraday_forecasts(self, forecasts: Forecasts, venue: Venue) -> None:
        """Of the premium, when the day-ahead results are out. A file of the user's holds the prices themselves."""
        truth = venue.premium(self.history)
        if forecasts.settings.of(venue.name).model == "file":
            if venue.name not in forecasts.settings.series:
                return  # That file is of the day-ahead prices.
            self._own_forecasts.append(venue.name)
            truth = replace(truth, values=np.nan_to_num(venue.prices.values))
        unpublished = {auction.end: auction.published for auction in venue.auctions}
        issues = []
        for day in self.auctions:
            known = not venue.is_continuous and unpublished.get(day.start, 0) <= day.published
            edges = np.arange(day.start, day.end + 1, QUARTER_S)
            issues.append(Issue(day.published, day.start if known else day.published, edges))
        forecasts.add(venue.name, truth, issues, "price")

    def other_desks(self) -> list[Desk]:
        """Fresh ones for the intraday markets and for imbalance, in which every plant trades alike."""
        return [*desks_for(self.intraday, self._own_forecasts), ImbalanceDesk(self.settings.real_time)]

    def cautions(self) -> list[Caution]:
        return intraday_audit.cautions(self.intraday)

    def known(self) -> dict[str, TimeSeries]:
        """The real prices under the names of their forecasts, for a plan that knows everything."""
        capacity = self.reserve.capacity_prices if self.reserve else {}
        return {"day_ahead": self.prices, **{f"reserve_{name}": each for name, each in capacity.items()}}

    def listened_to(self) -> dict[str, Link]:
        """The ports on which a trader hears the auctions' results."""
        return {
            name: previous(name)
            for name in [
                "day_ahead",
                *(venue.name for venue in self.intraday),
                *(["reserve"] if self.reserve else []),
            ]
        }

    def add_to(self, wiring: Wiring, bidder: str, meter: str) -> None:
        """The simulators `day_ahead` and `real_time`, one for each intraday market, and `reserve` and `calls`."""
        settings = self.settings
        wiring.add(
            "day_ahead", DayAhead(self.prices, self.auctions, settings.day_ahead.impact_per_gw), bidder=bidder
        )
        for venue in self.intraday:
            wiring.add(venue.name, Exchange(venue), bidder=bidder)
        if self.reserve:
            self.reserve.add_to(wiring, bidder)
        real_time = RealTime(self.clock, settings.real_time.spread, self.imbalance_prices, self.reserve)
        wiring.add(
            "real_time",
            real_time,
            meter=meter,
            day_ahead="day_ahead",
            calls=self.calls,
            **{venue.name: venue.name for venue in self.intraday},
        )


def _issue(gate: int, known_until: int, auction: Auction, products: Ints, horizon_h: float) -> Issue:
    return Issue(gate, known_until, calendar.window(products, auction, horizon_h), auction.products)
