"""What a reader must know about a figure with reserve in it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from cosim.base.cautions import Caution
from cosim.base.clock import DAY, HOUR, MINUTE, Clock
from cosim.results.outcome import Series
from markets.dealing import Dealing
from markets.headroom import Provider, Size, size_in
from markets.market import Surroundings
from markets.reserve.listing import Listing
from markets.reserve.system import SystemCalls
from markets.rules.rule_set import RuleSet
from markets.rules.schema import ContinuousRules

NOTICEABLE_SHARE = 0.05
"""Of a market's volume, or of the reserve that was sold."""


def reserve_cautions(
    listings: Sequence[Listing],
    systems: Sequence[SystemCalls],
    dealing: Dealing,
    around: Surroundings,
    is_run: bool,
) -> list[Caution]:
    """All that are known before a run. Apart from `not_qualified`, they are of products that the plant can offer."""
    sizes = {each: size for each in listings if (size := size_in(each.product, dealing.providers))}
    called = [each for each in systems if each.terms.calls != "off" and sizes.keys() & each.listings.values()]
    found = [
        *_of_qualifying(listings, dealing.providers),
        *_of_depth(sizes),
        *_of_filled_prices(sizes, around.calendar),
        *_of_pools(sizes, dealing.providers),
        *_of_calls(called, around, is_run),
    ]
    for each in sizes:
        if not each.prices.synthetic:
            found += each.product.rules.unmodelled_cautions("reserve_award_rules", around.calendar.days())
    if (
        is_run
        and dealing.has_stores
        and (unchecked := [each for each in sizes if not each.product.pays_back])
    ):
        text = (
            f"Reserve that has lost its backing is still paid for. Set {_keys(unchecked, 'pay_back=true')}."
        )
        found.append(Caution("reserve_not_paid_back", text))
    if uncalled := [each for each in sizes if each.product.is_symmetric]:
        text = (
            f"{_labels(uncalled)} is held here but never activated, so the losses and wear of following the frequency "
            "are left out."
        )
        found.append(Caution("uncalled_reserve", text))
    return found


def backing_cautions(series: Series, rule_set: RuleSet) -> list[Caution]:
    """Warn if a run lacked the backing for much of the reserve that it had sold."""
    held_mw = series["reserve_up_mw"].sum() + series["reserve_down_mw"].sum()
    unbacked_mw = series["reserve_unbacked_mw"].sum() if "reserve_unbacked_mw" in series else 0.0
    if unbacked_mw <= NOTICEABLE_SHARE * held_mw:
        return []
    text = (
        f"{unbacked_mw / held_mw:.0%} of the reserve that was sold had lost its backing. Its capacity price is paid "
        "back, but a grid operator would not put up with that for long."
    )
    if "dispatch_mw" not in series and (rule_set.real_time or rule_set.of_kind(ContinuousRules)):
        key = "markets.real_time.trade=true" if rule_set.real_time else "markets.intraday.continuous"
        text += f" With {key}, the trader restores the store after calls."
    return [Caution("unbacked_reserve", text)]


def _of_qualifying(listings: Sequence[Listing], providers: Sequence[Provider]) -> Iterator[Caution]:
    """For the products that no machine can offer from rest."""
    by_cause: dict[tuple[str, str], list[Listing]] = {}
    for listing in listings:
        product, rules = listing.product, listing.product.rules.versions[-1]
        able = [each for each in providers if each.most_of([product])]
        if any(each.way != "running" for each in able):
            continue
        resting = [
            each for each in providers if each.way == "starting" and each.direction in product.directions
        ]
        if rules.from_rest and (slow := [each for each in resting if not each.starts_in_time(rules)]):
            cause = f"a call must be met within {rules.activation_min:g} minutes"
        elif slow := [each for each in resting if not each.starts_in_time(rules)]:
            cause = "only a machine that runs may offer it"
        else:
            cause = f"no machine can hold {rules.least_mw:g} MW of it"
        starts = [f"{each.start_key} = {each.start_s / MINUTE:g}" for each in slow if each.start_s]
        cause += f" ({', '.join(starts)})" if starts else ""
        outcome = (
            "It is offered only in blocks through which a machine runs." if able else "So it earns nothing."
        )
        if slow and not product.while_running:
            outcome += f" To offer it while a machine runs, set {product.key}.offer_while_running=true."
        by_cause.setdefault((cause, outcome), []).append(listing)
    causes = [
        f"{' and '.join(each.tables.market for each in alike)}: {cause}."
        for (cause, _), alike in by_cause.items()
    ]
    if causes:
        outcomes = dict.fromkeys(outcome for _, outcome in by_cause)
        yield Caution(
            "not_qualified",
            " ".join(["No machine qualifies from rest for this reserve.", *causes, *outcomes]),
        )


def _of_depth(sizes: Mapping[Listing, Size]) -> Iterator[Caution]:
    volumes = {each: each.mean_volume_mw for each in sizes if not each.depth.bid_list}
    if unlimited := [each for each, volume_mw in volumes.items() if volume_mw is None]:
        keys = " and ".join(f"{each.tables.key}.bid_list" for each in unlimited)
        yield Caution(
            "no_reserve_volume",
            "The reserve market takes any amount without a change of price, which overstates the revenue of all but "
            f"a small plant. Give {keys}, or at least the volume_mw beside it.",
        )
    shares = {each: sizes[each].most_mw / mw for each, mw in volumes.items() if mw}
    if large := {each: share for each, share in shares.items() if share > NOTICEABLE_SHARE}:
        listed = " and ".join(f"{share:.0%} of {each.tables.market}" for each, share in large.items())
        keys = " and ".join(f"{each.tables.key}.bid_list" for each in large)
        yield Caution(
            "reserve_price_taker",
            f"The plant can offer {listed}, but does not move the price here. That overstates the revenue. "
            f"Give {keys}.",
        )


def _of_filled_prices(listings: Iterable[Listing], clock: Clock) -> Iterator[Caution]:
    """For a day or more of capacity prices that `fill_gaps` made up. A few hours are only counted."""
    found = []
    for listing in listings:
        if (prices := listing.filed_prices) is None or prices.filled is None:
            continue
        is_filled = np.isin(prices.edges[:-1], prices.filled)
        if (lengths_s := np.diff(prices.edges)[is_filled]).sum() >= DAY:
            mean = np.average(prices.values[is_filled], weights=lengths_s)
            first = clock.local(prices.edges[:-1][is_filled].item(0)).date()
            found.append(
                f"{listing.tables.market} at {mean:,.2f} in {lengths_s.sum() / HOUR:,.0f} hours from {first}"
            )
    if found:
        yield Caution(
            "filled_reserve_prices",
            f"Reserve can be sold at prices per MW and hour that fill_gaps made up: {', '.join(found)}. What it earns "
            "then is no real figure. Complete the files, or leave those days out with time.start and time.end.",
        )


def _of_pools(listings: Iterable[Listing], providers: Sequence[Provider]) -> Iterator[Caution]:
    lumps: dict[str, dict[str, float]] = {}
    for product in (each.product for each in listings):
        rules = product.rules.versions[-1]
        for each in (each for each in providers if each.most_of([product])):
            least_mw = each.size.most_mw if each.whole_calls else each.size.least_mw
            if rules.indivisible_mw is not None and least_mw > rules.indivisible_mw:
                rule = f"{rules.label} takes an indivisible offer only up to {rules.indivisible_mw:g} MW"
                lumps.setdefault(rule, {})[each.machine] = least_mw
    for rule, machines in lumps.items():
        listed = " and ".join(f"the {name} {mw:g} MW" for name, mw in machines.items())
        yield Caution(
            "assumes_pool",
            f"{rule}, but the least that can be delivered is larger: by {listed}. These offers assume a pool of other "
            "units that serves the smaller calls. Its share of the revenue is not deducted.",
        )


def _of_calls(systems: Sequence[SystemCalls], around: Surroundings, is_run: bool) -> Iterator[Caution]:
    def of(chosen: Iterable[SystemCalls]) -> list[Listing]:
        return [listing for each in chosen for listing in each.listings.values()]

    recorded = [each for each in systems if each.record]
    later = [each for each in recorded if each.record and each.record.end > around.calendar.start]
    if found := of(each for each in later if each.terms.call_statistics == "all"):
        yield Caution(
            "call_statistics_foreseen",
            "The plans know how often and at what prices reserve is called from all of the files, also from days "
            f"that were still to come. Set {_keys(found, 'call_statistics=past')}.",
        )
    if is_run and (found := of(each for each in recorded if not each.terms.partial_calls)):
        yield Caution(
            "whole_calls",
            "The plant is called with all that it offered, even where the whole system called less. "
            f"Set {_keys(found, 'partial_calls=true')}.",
        )
    drawn = [each for each in systems if each.terms.calls == "random"]
    if is_run and (found := of(each for each in drawn if each.terms.random_calls == "independent")):
        yield Caution(
            "independent_calls",
            "Random calls do not cluster here as real ones do, which understates the penalties. "
            f"Set {_keys(found, 'random_calls=clustered')}.",
        )
    if found := [each for each in of(systems) if each.has_typical_calls]:
        what, files = "How often and for how long", "activations"
        if any(each.product.has_energy_offers for each in found):
            what, files = "How often and at what prices", "activations and energy_prices"
        verb = "are" if len({each.product.rules.first.label for each in found}) > 1 else "is"
        yield Caution(
            "estimated_calls",
            f"{what} {_labels(found)} {verb} called are the estimates of the rule set "
            f"{around.rule_set.name}, so the account reserve_energy is one too. Give {files}.",
        )


def _keys(listings: Iterable[Listing], setting: str) -> str:
    return " and ".join(dict.fromkeys(f"{each.product.key}.{setting}" for each in listings))


def _labels(listings: Iterable[Listing]) -> str:
    *others, last = dict.fromkeys(each.product.rules.first.label for each in listings)
    return f"{', '.join(others)} and {last}" if others else last
