"""A run's reserve markets: all its products, with the simulators and the desk that serve them together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import MINUTE
from cosim.base.errors import InputError
from cosim.planning.revenue import RevenueTerm
from cosim.planning.schedule import Schedule
from cosim.results.outcome import Outcome, Series
from cosim.runs.world import FurtherMarket
from cosim.series.timeseries import TimeSeries
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Link, Wiring, previous
from markets import calendar
from markets.brokering import Broker
from markets.calendar import Auction
from markets.dealing import Dealing
from markets.forecasts.issuing import Forecasts, Issue
from markets.gap import RESERVE
from markets.headroom import SIGNS, Direction
from markets.market import Market, Reference, Roles, Sales, Surroundings
from markets.orders import OrderRow
from markets.reserve import audit
from markets.reserve.analyst import Analyst
from markets.reserve.auction import ReserveAuction
from markets.reserve.broker import ENERGY_MARKET, CalledEnergyBroker, CapacityBroker
from markets.reserve.calls import CalledProduct, Calls, EnergyOffer
from markets.reserve.cautions import backing_cautions, reserve_cautions
from markets.reserve.delivery import CalledSales
from markets.reserve.desk import ANALYST, NAME, ReserveDesk, capacity_term
from markets.reserve.listing import Listing
from markets.reserve.prospects import ExpectedCalls, Prospects
from markets.reserve.settings import ProductTables
from markets.reserve.system import SystemCalls
from markets.trading import Desk

CALLS = "calls"


class ReserveMarkets(Market):
    awards, calls = NAME, CALLS

    def __init__(
        self,
        tables: Sequence[ProductTables],
        reference: Reference,
        imbalance: TimeSeries | None,
        around: Surroundings,
        takes_fixed_bids: bool = False,
    ) -> None:
        """`imbalance` has all the imbalance prices that there are. A trader with fixed bids forecasts no price."""
        self._reference, self._around, self._takes_fixed_bids = reference, around, takes_fixed_bids
        _refuse_twins(tables)
        listings = [Listing(each, around, takes_fixed_bids) for each in tables]
        listings.sort(key=lambda each: each.product.auctions[0].gate)
        self.listings = {each.product.name: each for each in listings}
        self.products = [each.product for each in listings]
        self.rules = [each.rules for each in self.products]
        self.planning_gates = [auction for each in self.products for auction in each.auctions]
        self._check_gates()
        self.systems = [SystemCalls(pair, reference, imbalance, around) for pair in _paired(listings)]
        self.demands = {
            listing.product.name: CalledProduct(
                listing.product, system.activations, system.terms.partial_calls
            )
            for system in self.systems
            for listing in system.listings.values()
        }
        self.used = [series for each in listings for series in each.used]
        self.edges = [np.append(each.blocks, around.calendar.start + each.period_s) for each in self.products]
        self.synthetic = [_price_label(each) for each in listings if each.prices.synthetic]
        self.synthetic += ["reserve calls (random)"] * any(
            each.terms.calls == "random" for each in self.systems
        )
        labels = ["Reserve" if each.is_of_pair else each.product.rules.first.label for each in listings]
        self.further = FurtherMarket.by_label(
            ((label, each.key, each.series) for label, each in zip(labels, self.products, strict=True)), True
        )

    def _check_gates(self) -> None:
        for day, opened in enumerate(self._reference.days):
            products = sorted(self.products, key=lambda each: each.auctions[day].gate)
            if products[-1].auctions[day].gate > opened.gate:
                raise InputError(f"{products[-1].key}.gate: must not come after markets.day_ahead.gate.")
            for earlier, later in pairwise(products):
                if earlier.auctions[day].gate < later.auctions[day].gate < earlier.auctions[day].published:
                    raise InputError(
                        f"{later.key}.gate: must be that of {earlier.key}, or come after its results."
                    )

    def desks(self, dealing: Dealing) -> list[Desk]:
        return [
            ReserveDesk(self.products, dealing, self._around.money_scale, energy_series=self._reference.name)
        ]

    def brokers(self, dealing: Dealing) -> list[Broker]:
        capacity = [
            CapacityBroker(each.tables.market, each.product, dealing.providers)
            for each in self.listings.values()
        ]
        priced_again = [
            each
            for each in capacity
            if each.asks_energy_price and any(rules.energy_gate_min for rules in each.product.daily_rules)
        ]
        return [*capacity, *map(CalledEnergyBroker, priced_again)]

    def add_forecasts(self, forecasts: Forecasts, horizon_h: float, gates: Sequence[Auction]) -> None:
        """Of the blocks' capacity prices, at each day's first gate."""
        first_gates = [
            min(each.gate for each in day) for day in zip(*(p.auctions for p in self.products), strict=True)
        ]
        for listing in () if self._takes_fixed_bids else self.listings.values():
            product = listing.product
            issues = [
                Issue(gate, each.start, calendar.window(product.blocks, each, horizon_h), each.products)
                for gate, each in zip(first_gates, product.auctions, strict=True)
            ]
            block_h = product.rules.first.product_min // 60
            forecasts.add(product.series, listing.history, issues, "capacity_price", block_h)

    def heard_on(self, dealing: Dealing) -> dict[str, str | Link]:
        return {NAME: previous(NAME), ANALYST: Link(ANALYST, optional=True)}

    def add_to(self, wiring: Wiring, roles: Roles, dealing: Dealing, markets: Sequence[Market]) -> None:
        wiring.add(ANALYST, self._analyst(dealing), forecaster=roles.forecaster)
        wiring.add(NAME, ReserveAuction(list(self.listings.values())), bidder=roles.bidder)
        calls = Calls(
            list(self.demands.values()), wiring.begin, any(each.pays_back for each in self.products)
        )
        revises = any(
            each.energy_offer is None and rules.energy_gate_min
            for each in self.products
            for rules in each.rules.versions
        )
        wiring.add(CALLS, calls, reserve=NAME, bidder=Link(roles.bidder, optional=True) if revises else None)

    def _analyst(self, dealing: Dealing) -> Analyst:
        return Analyst(list(self.listings.values()), self.systems, dealing, self._around.calendar)

    def sales(self) -> dict[str, Sales]:
        return {CALLS: CalledSales(self.listings)}

    def imbalance_reference(self, times: Ints, prices: Floats) -> Floats:
        """Clustered calls drive it to their own price, as real ones do."""
        for system in self.systems:
            if (system.terms.calls, system.terms.random_calls) == ("random", "clustered"):
                calls = system.activations
                periods = (times - calls.start) // calls.step_s
                prices = np.where(
                    calls.signs[periods] * (calls.prices[periods] - prices) > 0, calls.prices[periods], prices
                )
        return prices

    @property
    def _first_gate(self) -> int:
        return self.products[0].auctions[0].gate

    def call_lengths_h(self) -> dict[Direction, float]:
        """Of the products in one direction, the shortest, whose starts cost most."""
        lengths_h = {direction: np.inf for each in self.products for direction in each.directions}
        for system in self.systems:
            for direction, statistics in system.believed(self._first_gate).items():
                lengths_h[direction] = min(lengths_h[direction], statistics.run_h)
        return lengths_h

    def call_shares(self) -> dict[Direction, float]:
        return {
            direction: statistics.for_offer(direction, asked)[0]
            for system in self.systems
            for direction, statistics in system.believed(self._first_gate).items()
            if (asked := system.listings[direction].product.fixed_call_limit) is not None
        }

    def known(self) -> dict[str, TimeSeries]:
        return {each.product.series: each.prices for each in self.listings.values()}

    def desks_for_one_plan(self, dealing: Dealing) -> list[Desk]:
        return [self._briefed_desk(dealing)]

    def _briefed_desk(self, dealing: Dealing) -> ReserveDesk:
        foresight = self._foreseen_calls if dealing.foresees_calls else None
        desk = ReserveDesk(
            self.products,
            replace(dealing, reprices=False),
            self._around.money_scale,
            foresight,
            self._reference.name,
        )
        desk.hear_briefing(
            {"briefs": self._analyst(dealing).briefs(self._first_gate, self.known(), knows_prices=True)}
        )
        return desk

    def _foreseen_calls(self, prospects: Prospects) -> ExpectedCalls:
        """The calls as they will really come in each step of the period, for the clairvoyant plan alone."""
        if (demand := self.demands.get(prospects.product.name)) is None or prospects.call_limit is None:
            return ExpectedCalls()
        calls, days = demand.activations, self._reference.days
        called = np.zeros(len(calls.signs))
        called[calls.reaching(demand.product.directions[0], prospects.call_limit)] = 1
        if demand.partial and prospects.size:
            called *= prospects.size.taken_mw(calls.sizes_mw) / prospects.size.most_mw
        periods = np.append(calls.starts, calls.end)
        steps = self._reference.history.between(days[0].start, days[-1].end)
        share, paid = (
            calendar.averaged(TimeSeries(periods, each, ""), steps.edges).values
            for each in (called, called * calls.prices)
        )
        return ExpectedCalls(share, np.divide(paid, share, out=0 * paid, where=share > 0))

    def paid(self, edges: Ints, dealing: Dealing) -> dict[str, Floats]:
        analyst, paid = self._analyst(dealing), {}
        for name, listing in self.listings.items():
            blocks = listing.product.blocks
            paid[f"{name}_price"] = analyst.real_revenue(listing, blocks[:-1])[
                blocks.searchsorted(edges[:-1], "right") - 1
            ]
        return paid

    def terms_at(self, paid: Mapping[str, Floats], dealing: Dealing) -> list[RevenueTerm]:
        terms = []
        for name, prospects in self._briefed_desk(dealing).prospects.items():
            [direction], product = prospects.product.directions, prospects.product
            price = np.asarray(prospects.calls(product.blocks[:1]).price).item()
            terms.append(RevenueTerm("reserve_energy", f"{direction}_mwh", SIGNS[direction], price))
            terms.append(capacity_term(product, direction, paid[f"{name}_price"]))
        return terms

    def planned_series(self, schedule: Schedule, steps: Ints, times: Ints) -> Series:
        return audit.planned_series(schedule, steps) | audit.prices(self.listings, times)

    def read(self, record: Recorder, outcome: Outcome, markets: Sequence[Market]) -> None:
        series = outcome.timeseries
        series |= audit.series(self.listings, record) | audit.prices(self.listings, outcome.times)
        series["scheduled_mw"] = series["scheduled_mw"] + series["called_mw"]
        outcome.figures["reserve"] = {"products": audit.by_product(self.listings, outcome.events)}
        outcome.cautions += backing_cautions(series, self._around.rule_set)

    def figures(self, outcome: Outcome, dealing: Dealing, hours: float) -> dict[str, Any]:
        qualified = [each.machine for each in dealing.providers if each.most_of(self.products)]
        figures = {"qualified": list(dict.fromkeys(qualified)), **audit.figures(outcome.timeseries, hours)}
        figures["system_calls"] = audit.call_figures(self.systems, self._first_gate)
        return {"reserve": figures | outcome.figures.get("reserve", {})}

    def cash_terms(self, record: Recorder, series: Series) -> list[Floats | float]:
        return audit.cash_terms(self.listings, self.demands, record, series)

    def gap_causes(self) -> dict[str, str]:
        """Penalties are left out, as they come of a call that the plant did not deliver."""
        capacity = [each.first.account for each in self.rules]
        return dict.fromkeys([*capacity, "reserve_energy", "reserve_payback"], RESERVE)

    def orders(self, record: Recorder) -> list[OrderRow]:
        rows = [OrderRow(*row) for gate in record.optional(f"{NAME}.book") for row in gate or ()]
        for offers in record.optional(f"{CALLS}.energy_offers"):
            rows += [self._energy_row(n, each) for n, each in enumerate(offers or ())]
        return rows

    def _energy_row(self, place: int, offer: EnergyOffer) -> OrderRow:
        """It is for whatever the machine holds, so it has no MW of its own."""
        listing, start = self.listings[offer["product"]], offer["start"]
        gate = start - (listing.product.rules_at(start).energy_gate_min or 0) * MINUTE
        head = ENERGY_MARKET.format(listing.tables.market), gate, place, "energy offer", None, None
        return OrderRow(*head, start, 0.0, None, 0.0, machine=offer["machine"], energy_price=offer["price"])

    def cautions(self, command: str, dealing: Dealing) -> list[Caution]:
        return reserve_cautions(
            list(self.listings.values()), self.systems, dealing, self._around, command == "run"
        )


def _refuse_twins(tables: Sequence[ProductTables]) -> None:
    for n, each in enumerate(tables):
        if twins := [other for other in tables[:n] if each.market == other.market or each.name == other.name]:
            raise InputError(
                f"{each.key}: is the same product as {twins[0].key}. Keep one of the two tables."
            )
        if each.key == each.terms_key and each.name in SIGNS:
            raise InputError(f"{each.key}: `up` and `down` name the totals. Give the product another name.")


def _paired(listings: Sequence[Listing]) -> list[dict[Direction, Listing]]:
    """The products that are called. An upward and a downward one go together if they have one label and like calls."""
    pairs: list[tuple[Any, dict[Direction, Listing]]] = []
    for each in (each for each in listings if not each.product.is_symmetric):
        terms, [direction] = each.tables.terms, each.product.directions
        like = (
            each.product.rules.first.label,
            each.product.period_s,
            each.is_of_pair,
            each.product.has_energy_offers,
        )
        key = *like, terms.calls, terms.random_calls, terms.call_statistics, terms.partial_calls
        if pair := next((pair for known, pair in pairs if known == key and direction not in pair), None):
            pair[direction] = each
        else:
            pairs.append((key, {direction: each}))
    return [{name: pair[name] for name in SIGNS if name in pair} for _, pair in pairs]


def _price_label(listing: Listing) -> str:
    name = listing.product.name
    return f"{name}ward reserve prices" if listing.is_of_pair else f"reserve prices of {name}"
