"""How a trader offers reserve. It knows how often and at what prices the system calls, never when.

Products of one direction use the same headroom. So before a plan is made, the desk picks for each block and direction
the product that pays best, among all whose gates are still to come. The plan then decides how much to offer of it. At
a later gate it may offer what is left, or what was rejected, as another product.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import MINUTE, NEVER
from cosim.planning.revenue import RevenueTerm, expected
from cosim.simulation.wiring import Cash
from markets.calendar import Auction
from markets.dealing import Dealing
from markets.forecasts.scenarios import Sampler
from markets.headroom import SIGNS, UNBACKED, Direction, Product, Provider, all_blocks
from markets.orders import Offer
from markets.reserve.auction import offer_of, product_of
from markets.reserve.calls import EnergyOffer
from markets.reserve.prospects import Foresight, Prospects
from markets.trading import ActionLimit, Conditions, Desk, Margins, Outlook, Plans, Repricing, Submission

NAME, ANALYST = "reserve", "reserve_analyst"
UNBACKED_PRICE = 1e4
"""Per MWh that is missing behind reserve already sold. It is above any energy price, so plans refill first."""
NEGLIGIBLE_MW = 1e-5
"""What a solver's tolerances leave of an offer that is meant to be nil."""

Steps = NDArray[np.bool_]
Picks = dict[Direction, dict[Prospects, Steps]]
"""For each direction, the steps in which each product is the one on offer."""


class ReserveFields(TypedDict):
    offers: list[Offer]
    energy_offers: NotRequired[list[EnergyOffer]]


class Holding(NamedTuple):
    """An offer that has been accepted, or whose result is not yet known."""

    offer: Offer
    prospects: Prospects
    providers: list[Provider]
    """One for each of its directions."""


class ReserveDesk(Desk):
    name, briefing, bids_first = NAME, ANALYST, True
    Fields = ReserveFields

    def __init__(
        self,
        products: Sequence[Product],
        dealing: Dealing,
        money_scale: float = 1.0,
        foresight: Foresight | None = None,
        energy_series: str = "",
    ) -> None:
        """Only the desk of the clairvoyant plan has `foresight`.

        `energy_series` is the forecast of what calls pay where a product has no energy offers.
        """
        self.prospects = {each.name: Prospects(each, dealing, foresight, energy_series) for each in products}
        self._dealing, self._unbacked_price = dealing, UNBACKED_PRICE * money_scale
        self._blocks = all_blocks(products)
        self._providers = [each for each in dealing.providers if each.most_of(products)]
        gates: dict[int, list[Auction]] = {}
        for auction in (each for product in products for each in product.auctions):
            gates.setdefault(auction.gate, []).append(auction)
        self.auctions = [max(gates[gate], key=lambda each: each.published) for gate in sorted(gates)]
        self.repricings = sorted(
            {each for prospects in self.prospects.values() for each in _repricings(prospects)}
        )
        self._sold: list[Holding] = []
        self._offered: list[Holding] = []
        self._results_due = NEVER
        self._briefs: Mapping[str, Any] = {}

    def hear_briefing(self, briefing: Mapping[str, Any]) -> None:
        if briefing["briefs"] != self._briefs:
            self._briefs = briefing["briefs"]
            for name, brief in self._briefs.items():
                self.prospects[name].hear(brief)

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        if now >= self._results_due:
            self._take_results(now, results["accepted"])

    def _take_results(self, now: int, accepted: list[Offer]) -> None:
        self._sold = [each for each in self._sold if each.offer["end"] > now] + [
            self._held(each) for each in accepted
        ]
        self.as_planned = [each["power_mw"] for each in accepted] == [
            each.offer["power_mw"] for each in self._offered
        ]
        self._offered, self._results_due = [], NEVER

    def _held(self, offer: Offer) -> Holding:
        prospects = self.prospects[product_of(offer)]
        return Holding(offer, prospects, self._team(prospects, offer["machine"], offer.get("running", False)))

    def _team(self, prospects: Prospects, machine: str, running: bool) -> list[Provider]:
        """Those that provide an offer in a machine's name. A store at rest needs both its machines for both ways."""
        able = [each for each in prospects.providers if (each.way == "running") == running]
        own = [each for each in able if each.machine == machine]
        return (
            [each for each in able if each.at_any_load]
            if prospects.product.is_symmetric and not running
            else own
        )

    def _picks(self, outlook: Outlook) -> Picks:
        """The best product in each step. A symmetric one must pay more than the best of each direction together."""
        starts, every = outlook.edges[:-1], self.prospects.values()
        is_open = {each: starts >= each.open_from for each in every}
        if len({direction for each in every for direction in each.product.directions}) == sum(
            len(each.product.directions) for each in every
        ):
            return {
                name: {each: is_open[each] for each in every if name in each.product.directions}
                for name in SIGNS
            }
        best: dict[str, dict[Prospects, Steps]] = {}
        worth: dict[str, Floats] = {}
        for direction in (*SIGNS, "both"):
            rivals = [each for each in every if each.product.rules.first.direction == direction]
            table = np.array([np.full(len(starts), -np.inf), *(each.worth(outlook) for each in rivals)])
            best[direction] = {each: table.argmax(axis=0) == n for n, each in enumerate(rivals, 1)}
            worth[direction] = table.max(axis=0)
        both = worth["both"] > worth["up"].clip(min=0) + worth["down"].clip(min=0)
        return {
            name: {each: steps & ~both for each, steps in best[name].items()}
            | {each: steps & both for each, steps in best["both"].items()}
            for name in SIGNS
        }

    def _sold_mw(self, starts: Ints, direction: Direction) -> dict[Prospects, Floats]:
        sold_mw = {
            each: np.zeros(len(starts))
            for each in self.prospects.values()
            if direction in each.product.directions
        }
        for offer, prospects, _ in (*self._sold, *self._offered):
            if prospects in sold_mw:
                sold_mw[prospects][_steps_of(offer, starts)] += offer["power_mw"]
        return sold_mw

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        starts, terms = outlook.edges[:-1], [RevenueTerm(None, UNBACKED, -1.0, self._unbacked_price)]
        for direction, picks in self._picks(outlook).items():
            if not picks:
                continue
            calls = {each: each.calls(starts) for each in picks}
            called_mw = {
                each: mw * calls[each].share for each, mw in self._sold_mw(starts, direction).items()
            }
            prices = {each: each.call_prices(outlook) for each in picks}
            energy_price = _of_picked(prices, picks, _weighted(prices, called_mw))
            terms.append(RevenueTerm("reserve_energy", f"{direction}_mwh", SIGNS[direction], energy_price))
            for each, steps in picks.items():
                # An offer that is not expected to be accepted would only tie up the plant.
                revenue = np.nan_to_num(each.quote(outlook).revenue, nan=-self._unbacked_price)
                terms.append(capacity_term(each.product, direction, revenue, steps))
        return terms

    def conditions(self, outlook: Outlook) -> Conditions:
        starts, all_picks = outlook.edges[:-1], self._picks(outlook)
        picked = [(each, steps) for picks in all_picks.values() for each, steps in picks.items()]
        nowhere = np.zeros(len(starts))
        conditions: Conditions = {
            "block_begins": (self._blocks[self._blocks.searchsorted(starts)] == starts).astype(float),
            "open": np.max([nowhere, *(steps for _, steps in picked)], axis=0),
            "symmetric": np.max(
                [nowhere, *(steps for each, steps in picked if each.product.is_symmetric)], axis=0
            ),
        }
        for direction, picks in ((name, picks) for name, picks in all_picks.items() if picks):
            sold_mw = self._sold_mw(starts, direction)
            shares = {each: np.asarray(each.calls(starts).share) for each in picks}
            for name, values in (
                ("called", shares),
                ("backing_h", {each: each.backing_h(starts) for each in picks}),
            ):
                conditions[f"{direction}_sold_{name}"] = of_sold = _weighted(values, sold_mw)
                conditions[f"{direction}_{name}"] = _of_picked(values, picks, of_sold)
        sold = {each.sold_condition: np.zeros(len(starts)) for each in self._providers}
        for offer, _, providers in (*self._sold, *self._offered):
            for provider in providers:
                sold[provider.sold_condition][_steps_of(offer, starts)] += provider.sign * offer["power_mw"]
        return conditions | sold

    def limits_on_actions(self, outlook: Outlook) -> list[ActionLimit]:
        """Each provider offers no more than it may of the product that is picked."""
        starts, picks, limits = outlook.edges[:-1], self._picks(outlook), []
        is_open = np.any([steps for each in picks.values() for steps in each.values()], axis=0)
        for provider in self._providers:
            rivals = picks[provider.direction]
            most_mw = _of_picked(
                {each: each.most_mw(provider, starts) for each in rivals}, rivals, np.zeros(len(starts))
            )
            if (binds := is_open & (most_mw < provider.size.most_mw - NEGLIGIBLE_MW)).any():
                limits.append(
                    ActionLimit(provider.offer_action, provider.sign, np.where(binds, most_mw, np.inf))
                )
        return limits

    def draws(self, outlook: Outlook, sampler: Sampler) -> dict[str, Floats]:
        names = [each.product.series for each in self.prospects.values() if self._dealing.hedges_reserve]
        return {
            name: sampler.around(name, outlook.forecasts[name], outlook.now)
            for name in names
            if name in outlook.forecasts
        }

    def prepare(self, margins: Callable[[], Margins]) -> None:
        """Set the prices of called energy, which decide how often a plan expects to be called."""
        if pricing := [each for each in self.prospects.values() if each.sets_energy_price]:
            now = margins()
            for each in pricing:
                each.set_energy_prices(now)

    def bid(self, auction: Auction, plans: Plans | None) -> Submission:
        day = {
            each: each.product.auctions[int(each.product.days_of(auction.edges[0]))]
            for each in self.prospects.values()
        }
        closing = {each: own for each, own in day.items() if own.gate == auction.gate}
        offers: list[Offer] = []
        planned: list[Cash] = []
        if plans:
            self.prepare(plans.margins)
            picks, today = self._picks(plans.outlook), plans.outlook.edges[:-1] < auction.end
            picked = {each: picks[each.product.directions[0]][each] & today for each in closing}
            for each in (each for each in closing if picked[each].any()):
                offers += self._offers(each, closing[each], picked[each], plans)
                planned += expected(plans.best().branches, auction.end, each.product.name)
        for each in closing:
            each.open_from = auction.end
        self._offered, self._results_due = [self._held(each) for each in offers], auction.published
        return Submission({"offers": offers}, planned)

    def _offers(self, prospects: Prospects, auction: Auction, picked: Steps, plans: Plans) -> list[Offer]:
        """For each block, the least that the plan holds in any of its steps."""
        schedule, product, blocks = plans.best().schedule, prospects.product, auction.edges.tolist()
        offers = []
        steps, asked = schedule.problem.edges.searchsorted(blocks), prospects.quote(plans.outlook).asked
        for provider in (each for each in prospects.providers if each.direction == product.directions[0]):
            team = (
                self._team(prospects, provider.machine, provider.way == "running")
                if product.is_symmetric
                else [provider]
            )
            held_mw = np.min(
                [each.sign * schedule.action(each.offer_action) * picked for each in team], axis=0
            )
            if provider.way == "stopping":
                # A short-sighted plan fills its store, and so stops, within the block.
                held_mw *= schedule.mean(UNBACKED) < NEGLIGIBLE_MW
            power_mw = np.minimum.reduceat(held_mw[: steps[-1]], steps[:-1])
            for n in np.flatnonzero(power_mw > product.rules.first.least_mw - NEGLIGIBLE_MW).tolist():
                offer = offer_of(
                    provider, product, blocks[n], blocks[n + 1], power_mw.item(n), asked.item(steps[n])
                )
                if provider in prospects.energy_prices and product.has_energy_offers:
                    offer["energy_price"] = prospects.energy_prices[provider]
                offers.append(offer)
        return offers

    def wants(self, chance: Repricing) -> bool:
        return bool(self._to_reprice(chance))

    def reprice(self, chance: Repricing, margins: Margins) -> Mapping[str, Any]:
        offers = [
            EnergyOffer(
                product=prospects.product.name,
                machine=offer["machine"],
                start=chance.start,
                price=prospects.energy_price_at(chance.start, providers[0], offer["power_mw"], margins),
            )
            for offer, prospects, providers in self._to_reprice(chance)
        ]
        return {"energy_offers": offers}

    def _to_reprice(self, chance: Repricing) -> list[Holding]:
        gate, start = chance
        return [
            each
            for each in self._sold
            if each.offer["start"] <= start < each.offer["end"]
            and each.prospects.sets_energy_price
            and each.prospects.product.rules_at(start).energy_gate_min == (start - gate) // MINUTE
        ]


def capacity_term(
    product: Product, direction: Direction, revenue: Floats, picked: Steps | float = 1.0
) -> RevenueTerm:
    """What holding a product earns in one direction. One for both directions earns half of its price in each."""
    share = picked / len(product.directions)
    return RevenueTerm(product.rules.first.account, f"{direction}_mw_h", share, revenue, product=product.name)


def _repricings(prospects: Prospects) -> list[Repricing]:
    product = prospects.product
    return [
        Repricing(start - rules.energy_gate_min * MINUTE, start)
        for auction, rules in zip(product.auctions, product.daily_rules, strict=True)
        if rules.energy_gate_min and prospects.sets_energy_price
        for start in range(auction.start, auction.end, product.period_s)
    ]


def _steps_of(offer: Offer, starts: Ints) -> slice:
    return slice(*starts.searchsorted([offer["start"], offer["end"]]))


def _of_picked(
    values: Mapping[Prospects, Floats], picks: Mapping[Prospects, Steps], otherwise: Floats
) -> Floats:
    """In each step, the value of the product that is on offer."""
    for each, steps in picks.items():
        otherwise = np.where(steps, values[each], otherwise)
    return otherwise


def _weighted(values: Mapping[Prospects, Floats], weights: Mapping[Prospects, Floats]) -> Floats:
    """In each step, the mean over the products. Where none has any weight, the first one's value."""
    first, total = next(iter(values.values())), np.sum(list(weights.values()), axis=0)
    beyond_first = np.sum([weights[each] * (values[each] - first) for each in values], axis=0)
    return np.asarray(first + np.divide(beyond_first, total, out=np.zeros(len(total)), where=total > 0))
