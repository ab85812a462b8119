"""What a market offers to a trader: its gates, its bids and its revenue terms.

A trader has a `Desk` for each market. Before it plans, every desk says what the plant's flows earn in its market.
At a gate the desk whose auction closes asks the trader for plans and turns them into bids. When the results are
out, it says what the plant now has to do. A desk names flows, such as `energy_mwh`, and never a plant.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats, Ints
from cosim.planning.revenue import Branch, RevenueTerm
from cosim.planning.schedule import Schedule
from cosim.series.timeseries import TimeSeries
from cosim.simulation.wiring import Cash
from markets.calendar import Auction
from markets.forecasts.scenarios import Sampler
from markets.fuel import FuelPrices
from markets.headroom import Provider

Conditions = dict[str, Floats | float]


class HeldPosition(NamedTuple):
    """The position in a window whose products are traded again."""

    market: str
    """Where."""
    sold_mw: Floats
    actions: Floats
    step_by_step: bool
    """Whether only the first product is traded now, so that the plan cannot count on changing all the others."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """What the trader believes at one moment about the window that it plans."""

    now: int
    edges: Ints
    forecasts: Mapping[str, TimeSeries]
    scenario: Mapping[str, Floats] = field(default_factory=dict)
    """Drawn values, which take the place of the forecasts with the same names."""
    held: HeldPosition | None = None
    """None if the products have not been traded yet. Otherwise their published prices stand as a forecast."""
    for_dispatch: bool = False
    """Whether the window is what the plant will do at real-time prices. Energy sold ahead is then only money."""

    def forecast(self, name: str) -> Floats:
        """A value for each step of the window; NaN where there is no forecast."""
        if name not in self.forecasts:
            return np.full(len(self.edges) - 1, np.nan)
        series = self.forecasts[name]
        return series.values if series.edges is self.edges else series.at(self.edges[:-1])

    def assumed(self, name: str) -> Floats:
        """The scenario's value for each step if the series was drawn, and otherwise the forecast."""
        if name not in self.scenario:
            return self.forecast(name)
        return replace(self.forecasts[name], values=self.scenario[name]).at(self.edges[:-1])

    def fuel_terms(self, fuel: FuelPrices) -> list[RevenueTerm]:
        """The cost of fuel at the last published quotes, or at the prices to come if the outlook holds those."""
        known = {name: self.forecast(name) for name in fuel.quoted if name in self.forecasts}
        return fuel.revenue_terms(self.now, known)


class ActionLimit(NamedTuple):
    """How far one of the plant's actions may go from 0 in each step, on the side that has this sign."""

    action: str
    sign: int
    most: Floats


class Contributor:
    """Something that has a part in a planning problem: each market's desk, and the plant."""

    series: tuple[str, ...] = ()
    """The forecasts that it cannot plan without. A window ends where the shortest of them does."""

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        """What the plant's flows earn or cost here. Terms on flows that the plant does not have are ignored."""
        return []

    def conditions(self, outlook: Outlook) -> Conditions:
        return {}

    def limits_on_actions(self, outlook: Outlook) -> list[ActionLimit]:
        return []

    def draws(self, outlook: Outlook, sampler: Sampler) -> dict[str, Floats]:
        """For each series that it takes as uncertain, values as [draw, interval]."""
        return {}


class Proposal(NamedTuple):
    """A plan, as a desk needs it to bid."""

    branches: list[Branch]
    """How it goes in each scenario, the likeliest first."""
    traded_mw: Floats
    """What the likeliest sells in each step. A purchase is negative."""

    @property
    def schedule(self) -> Schedule:
        return self.branches[0].schedule


class Trials(NamedTuple):
    """What would come of several schedules for the products of an auction. Every array has a row for each."""

    actions: Floats
    """[schedule, product, action], as far as the plant can do them."""
    traded_mw: Floats
    flows: Floats
    worth: Floats
    """The running costs, any income apart from the energy's price, and the worth of what is left in store."""
    impact_cost: Floats
    """[schedule, product]: what the trades lose by moving the price. It is not part of `worth`."""
    left: Floats
    """The part of `worth` that is the worth of what is left in store, where that is a sum of money."""


class Choices(Protocol):
    """The planning for an auction's products at many energy prices, for bids that depend on the price."""

    def best_at(self, prices: Floats) -> Floats:
        """For prices [draw, product], the best actions [draw, product, action]."""

    def at_rest(self) -> Floats:
        """The actions [product, action] that do as little as the plant may."""

    def traded_mw(self, actions: Floats) -> Floats: ...

    def try_out(self, actions: Floats) -> Trials: ...

    def promise(self, flows: Floats, prices: Floats) -> list[Cash]:
        """The mean ledger over equally likely draws, each with its flows and its energy prices."""


class Margins(Protocol):
    """What a little more or less energy would cost the plant, beside its price."""

    def break_even_price(self, provider: Provider, energy_mwh: float) -> float:
        """The price per MWh at which a run of calls for so much energy neither gains nor loses."""


class Plans(Protocol):
    """The planning that a trader does for a desk at a gate."""

    @property
    def outlook(self) -> Outlook: ...

    @property
    def sampler(self) -> Sampler: ...

    def best(self) -> Proposal:
        """The best plan for the whole window."""

    def margins(self) -> Margins:
        """The margins at one worth for each store, throughout the window. Asking fixes nothing about the plan."""

    def choices(self, later_prices: Floats) -> Choices:
        """The choices for the auction. What they leave is valued on these energy prices [draw, step of the window]."""


class Submission(NamedTuple):
    fields: Mapping[str, Any]
    """For the trader's message, in which the market's simulator finds them."""
    planned: list[Cash]
    """What these bids are expected to bring."""


class Hindsight(TypedDict):
    """How the accepted orders of one auction differ from what was expected at its gate."""

    revised: list[Cash]
    """What they add to the planned ledger. An expected cost that does not arise is a gain."""
    more_left: float
    """By how much more is left in store, at the worth that the plans gave it."""
    drawn_error: float
    real_error: float
    """The root mean square distances of the drawn and the real prices from the forecast; 0 if none were drawn."""


class Award(NamedTuple):
    """What an auction's results mean for the plant, in each of its products."""

    actions: Floats | None
    """None if nothing was bid."""
    prices: Floats
    hindsight: Hindsight | None = None


class Repricing(NamedTuple):
    """A chance to change the price of a standing offer."""

    gate: int
    start: int
    """Of the period for which the new price holds."""


class NoFields(TypedDict):
    pass


class Desk(Contributor):
    """One market as a trader sees it. A market without auctions brings only revenue terms."""

    name: str
    """The market's simulator, and the port on which the trader hears its results."""
    briefing: str | None = None
    """The port of a further simulator, which tells it what is public."""
    auctions: Sequence[Auction] = ()
    repricings: Sequence[Repricing] = ()
    bids_first = False
    """Whether it bids before the others that share its gate, whose plans then allow for its bids."""
    Fields: type = NoFields
    """A TypedDict of the lists that it puts into the trader's message. They are empty except at its gates."""
    news_count = 0
    """Goes up whenever it has heard something that changes its terms for products that are traded already."""
    as_planned = True
    """Whether the results of its last auction were those that the plan assumed."""

    def bid(self, auction: Auction, plans: Plans | None) -> Submission:
        """Make the bids at an auction's gate. There are no `plans` if a forecast is missing."""
        raise NotImplementedError

    def past_prices(self, outlook: Outlook) -> TimeSeries | None:
        """The energy prices that it has heard, followed by their forecast; None if it keeps none."""
        return None

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        """Take note of the market's latest message."""

    def prepare(self, margins: Callable[[], Margins]) -> None:
        """Before a plan is made, fix any prices that follow from the plant's costs."""

    def hear_briefing(self, briefing: Mapping[str, Any]) -> None:
        """Take note of that simulator's latest message."""

    def wants(self, chance: Repricing) -> bool:
        """Whether it has anything to reprice then, as far as it knows by now."""
        return False

    def reprice(self, chance: Repricing, margins: Margins) -> Mapping[str, Any]:
        """The fields of the trader's message with the new prices."""
        raise NotImplementedError

    def awarded_at(self, auction: Auction) -> int | None:
        """When the plant's schedule follows from an auction; None if it does not trade energy."""
        return None

    def award(self, auction: Auction) -> Award:
        """What the plant has to do after an auction. It is asked at the moment that `awarded_at` gave."""
        raise NotImplementedError


class RetradingDesk(Desk):
    """The desk of a market in which the position is traded again. Its orders are certain to be filled.

    The trader plans the auction's products anew, and the desk trades the difference.
    """

    product_s: int
    """The length of its products, into which the position is cut."""
    look_ahead_s = 0
    """How far a plan looks at least, from the auction's first product."""
    has_standing_prices = False
    """Whether its revenue terms stay the same from gate to gate, but for the `news`."""

    def news(self, auction: Auction, expected: Floats) -> Floats:
        """At a gate, what to add to the energy prices that its terms give for the plan's steps."""
        return np.zeros(len(expected))

    def tradable(self, auction: Auction) -> NDArray[np.bool_]:
        """Which of the auction's products can be traded."""
        raise NotImplementedError

    def trade(self, auction: Auction, change_mw: Floats) -> Mapping[str, Any]:
        """The fields of the trader's message that sell so much more in each product."""
        raise NotImplementedError
