"""The one interface of every kind of market. `PriceTaker`, the audit and the worlds use no other.

A market has a part in each stage of a run. Its data set the clock. It gives the trader a desk and says what is to be
forecast. It adds its simulators, and tells the settlement what has been sold. Afterwards it reads the record, works
its cash out a second time, and says what a reader must know. By default it has no part in a stage.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import NEVER, Clock
from cosim.planning.revenue import RevenueTerm
from cosim.planning.schedule import Schedule
from cosim.results.outcome import Outcome, Series
from cosim.runs.world import FurtherMarket
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Cash, Link, Wiring
from markets.brokering import Broker
from markets.calendar import Auction, window
from markets.dealing import Dealing
from markets.fees import NO_FEES, Fees
from markets.forecasts.issuing import Forecasts, Issue
from markets.headroom import Direction, Product
from markets.orders import OrderRow
from markets.rules.rule_set import Dated, RuleSet
from markets.trading import Desk

NEGLIGIBLE_MWH = 1e-10
"""Rounding, not a deviation."""


class Metered(TypedDict):
    until: int
    energy_mwh: float


@dataclass(frozen=True)
class Surroundings:
    """What every market of a run is made from, beside its own table."""

    rule_set: RuleSet
    calendar: Clock
    """The period and its zone. The regular step is settled only once all markets are read."""
    seed: int
    inputs: Inputs
    money_scale: float
    """Multiplies the prices that are built in."""
    rules_rate: float | None
    """The run's money for one unit of the rule set's. None if that is not known."""
    fees: Fees = NO_FEES
    closes_gaps: bool = False
    """As `forecast.close_gaps`, for a market that tells the trader its history itself."""


class Reference(NamedTuple):
    """The market on whose prices the plant is run. The others' prices and days are measured against it."""

    name: str
    """Of its simulator and its forecast."""
    history: TimeSeries
    """A price for each product, also outside the period, for forecasts to draw on."""
    days: list[Auction]

    def issues(self, gates: Sequence[Auction], horizon_h: float, measured: bool = False) -> list[Issue]:
        """Forecasts at these gates. Prices are known up to the day that is bid for, what is `measured` to the gate."""
        products = self.history.between(self.days[0].start, self.days[-1].end).edges
        days = {day.start: day for day in self.days}
        return [
            Issue(
                gate,
                gate if measured else start,
                window(products, days[start], horizon_h),
                days[start].products,
            )
            for gate, start in sorted({(each.gate, each.start) for each in gates})
        ]


class MeterPosition:
    """What the meter is held to in each regular step, as far as the markets have told."""

    def __init__(self, clock: Clock) -> None:
        self.clock, count = clock, len(clock.edges) - 1
        self.traded_mw, self.called_mw = np.zeros(count), np.zeros(count)
        self.turnover_mw = np.zeros(count)
        """The sizes of the trades, added up."""
        self.prices = np.full(count, np.nan)
        """The reference prices."""
        self.deviation_mwh = np.zeros(count)
        """What the meter saw beyond that, in the steps that are over."""
        self.has_calls = False
        """Whether anything has been called yet. Until then no market has a fine to charge."""

    def trade(self, start: int, end: int, power_mw: Floats | float) -> None:
        steps: slice | int = self.steps(start, end)
        if end - start == self.clock.step_s and isinstance(power_mw, float):
            steps = (start - self.clock.start) // self.clock.step_s  # several times as fast as a slice
        self.traded_mw[steps] += power_mw
        self.turnover_mw[steps] += np.abs(power_mw)

    def steps(self, start: int, end: int) -> slice:
        return slice(
            (start - self.clock.start) // self.clock.step_s, (end - self.clock.start) // self.clock.step_s
        )


class Sales:
    """Follows one simulator's messages for the settlement. Each message may be heard many times."""

    def hear(self, message: Mapping[str, Any], position: MeterPosition) -> None:
        """Enter whatever is new."""

    def fines(self, end: int, position: MeterPosition) -> list[Cash]:
        """What the market charges for deliveries that were due by the end of a regular step."""
        return []


class Roles(NamedTuple):
    """The world's simulators that markets listen to."""

    bidder: str
    meter: str
    forecaster: str = "forecaster"


class Market:
    rules: Sequence[Dated[Any]] = ()
    """Those that it applies."""
    used: Sequence[TimeSeries] = ()
    """The period's part of each series that it read."""
    synthetic: Sequence[str] = ()
    """What it made up."""
    edges: Sequence[Ints] = ()
    """Moments that the clock's regular steps must meet."""
    product_s: int = 0
    """It divides the length of each of its energy products."""
    planning_gates: Sequence[Auction] = ()
    """The auctions at which a whole day is planned, so that everything must be forecast for them."""
    other_first_gate = NEVER
    """The first of its gates at which no day is planned."""
    trades_again = False
    """Whether the position is revised here after its day has been planned."""
    products: Sequence[Product] = ()
    """The headroom that it buys."""
    awards: str | None = None
    calls: str | None = None
    """The simulators from which a plant hears what reserve it holds, and when that is called."""
    further: Sequence[FurtherMarket] = ()
    """How a valuation leaves it out."""

    def desks(self, dealing: Dealing) -> list[Desk]:
        """New desks for a trader. They get nothing from which a price or a call to come could be learned."""
        return []

    def brokers(self, dealing: Dealing) -> list[Broker]:
        """New brokers for an agent in the trader's place. They are kept from the future as the desks are."""
        return []

    def add_forecasts(self, forecasts: Forecasts, horizon_h: float, gates: Sequence[Auction]) -> None:
        """Add the series that a trader needs forecast. `gates` are the planning gates of all markets."""

    def heard_on(self, dealing: Dealing) -> dict[str, str | Link]:
        """The ports on which the trader listens to it."""
        return {}

    def add_to(self, wiring: Wiring, roles: Roles, dealing: Dealing, markets: Sequence["Market"]) -> None:
        """Add its simulators. `markets` are all of the run."""

    def sales(self) -> dict[str, Sales]:
        """New followers of its trades for the settlement, by the simulator that each listens to."""
        return {}

    def imbalance_reference(self, times: Ints, prices: Floats) -> Floats:
        """The prices that an imbalance spread is put on, if this market moves them."""
        return prices

    def call_lengths_h(self) -> dict[Direction, float]:
        """How long a run of calls is believed to last at the first gate, in each direction that it buys."""
        return {}

    def call_shares(self) -> dict[Direction, float]:
        """The same for the share of the time in which an offer at the scenario's energy price is called."""
        return {}

    def known(self) -> dict[str, TimeSeries]:
        """The real prices under the names of their forecasts, for a plan that knows everything."""
        return {}

    def desks_for_one_plan(self, dealing: Dealing) -> list[Desk]:
        """Desks for a plan that knows everything. They have been told whatever they would hear in a run."""
        return self.desks(dealing)

    def paid(self, edges: Ints, dealing: Dealing) -> dict[str, Floats]:
        """For a plan on typical days: what fixed bids really earn in each step, as named series."""
        return {}

    def terms_at(self, paid: Mapping[str, Floats], dealing: Dealing) -> list[RevenueTerm]:
        """The revenue terms at such series."""
        return []

    def planned_series(self, schedule: Schedule, steps: Ints, times: Ints) -> Series:
        """Its columns for a plan, in which `steps` are those of the regular steps that begin at `times`."""
        return {}

    def read(self, record: Recorder, outcome: Outcome, markets: Sequence["Market"]) -> None:
        """Add its columns and figures of a run, and what it sold to the column `scheduled_mw`."""

    def figures(self, outcome: Outcome, dealing: Dealing, hours: float) -> dict[str, Any]:
        """Its figures for the summary, which a run and a plan work out alike."""
        return {}

    def cash_terms(self, record: Recorder, series: Series) -> list[Floats | float]:
        """What it paid, worked out again from the time series for the cash balance."""
        return []

    def turnover_mw(self, record: Recorder, series: Series) -> Floats | float:
        """The size of what was bought or sold here for each regular step, on which a trading fee is due."""
        return 0.0

    def gap_causes(self) -> dict[str, str]:
        """For each of its accounts that it can explain, why the settled cash differs from the planned."""
        return {}

    def orders(self, record: Recorder) -> list[OrderRow]:
        """Its rows in the table of orders."""
        return []

    def cautions(self, command: str, dealing: Dealing) -> list[Caution]:
        """What the settings and the data say against trusting its part of the result."""
        return []
