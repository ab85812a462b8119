"""Makes a draft of each kind of order that the day's rules allow, and sends the one that does best on the draws."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cosim.base.arrays import Floats
from markets.calendar import Auction
from markets.day_ahead.admission import Allowed, not_allowed
from markets.day_ahead.allowed import groups, linked
from markets.day_ahead.allowed.draft import Day, Draft, distinct
from markets.day_ahead.book import Book
from markets.day_ahead.clearing import clear
from markets.day_ahead.limits import best_limits, tender_of
from markets.day_ahead.tender import Tender, at_any_price
from markets.orders import Order
from markets.trading import Choices, Submission

BASES = 2
"""Drafts are built on so many of the best schedules. On the prices of 2016 to 2018, a third added 0.3 %."""
LEAST_GAIN = 0.01
"""A draft must gain more money than this to replace a simpler one."""


class Judged(NamedTuple):
    draft: Draft
    worth: float
    """The mean over the draws, with the energy at their prices."""
    flows: Floats
    """[draw, product, flow]"""
    left: float
    """The mean worth of what is left in store."""


def bid_allowed(
    auction: Auction,
    choices: Choices,
    candidates: Floats,
    prices: Floats,
    allowed: Allowed,
    most_blocks: int,
    impact_per_gw: float = 0.0,
) -> Tender:
    """Bid the draft that does best on `prices` [draw, product]. `candidates` are [schedule, product, action]."""
    day = day_of(auction, choices, candidates, prices, allowed, impact_per_gw)
    best, rules = _judged(Draft(day, day.candidates[0])), allowed.orders
    if len(prices) == 1:
        return _tender(best)
    for draft in filter(None, _drafts(day, most_blocks) if rules.blocks else ()):
        if (judged := _judged(draft)).worth > best.worth + LEAST_GAIN and _is_allowed(draft):
            best = judged
    # Curves with limits take far longer to make than groups, and on 2016 to 2018 added under 1 % to them.
    if not (rules.blocks and rules.groups) and rules.curve_steps > 1:
        curves = best_limits(auction, choices, candidates, prices)
        if curves.mean_worth > best.worth + LEAST_GAIN and curves.keeps_minimum_runs():
            return tender_of(curves, auction, choices, prices, allowed, impact_per_gw)
    return _tender(best)


def day_of(
    auction: Auction,
    choices: Choices,
    candidates: Floats,
    prices: Floats,
    allowed: Allowed,
    impact_per_gw: float,
) -> Day:
    """What the drafts are made from, with the distinct candidates sorted by their mean worth."""
    rest = choices.at_rest()
    schedules = np.concatenate([candidates, rest[None]])
    day = Day(auction, allowed, choices, prices, impact_per_gw, rest, schedules[distinct(schedules)])
    means = day.values(choices.try_out(day.candidates)).mean(axis=1)
    return replace(day, candidates=day.candidates[np.argsort(-means, kind="stable")])


def _drafts(day: Day, most_blocks: int) -> Iterator[Draft | None]:
    """A draft of each kind of block order that the rules allow, the simpler kinds first."""
    rules, bases = day.allowed.orders, day.candidates[:BASES]
    if rules.spreads:
        yield from (linked.paired(day, base) for base in bases)
    if rules.families:
        yield from (linked.chained(day, base) for base in bases)
    if rules.groups:
        yield from (groups.grouped(day, base, min(most_blocks, rules.group_blocks)) for base in bases)
    if rules.groups and rules.groups_with_children:
        yield linked.with_children(day, min(most_blocks, rules.group_blocks))


def _judged(draft: Draft) -> Judged:
    day = draft.day
    accepted = clear(Book(draft.blocks, day.auction.edges), day.prices, day.impact_per_gw)
    places: dict[bytes, int] = {}
    outcome = [places.setdefault(row.tobytes(), len(places)) for row in accepted]
    trials = day.choices.try_out(draft.actions(accepted[np.unique(outcome, return_index=True)[1]]))
    values = day.values(trials)[outcome, np.arange(len(outcome))]
    return Judged(draft, float(values.mean()), trials.flows[outcome], float(trials.left[outcome].mean()))


def _is_allowed(draft: Draft) -> bool:
    """Whether the auction would take a draft. A block may oppose what the plant must do, such as a minimum run."""
    bids = at_any_price(draft.day.auction, draft.base_mw)
    curves = [Order(starts=[start], power_mw=[mw], limit_price=None) for start, mw, _ in bids]
    return not not_allowed(Book(draft.blocks + curves, draft.day.auction.edges), draft.day.allowed)


def _tender(judged: Judged) -> Tender:
    draft, day = judged.draft, judged.draft.day

    def actions_for(results: Mapping[str, Any] | None) -> Floats:
        accepted = np.isin(np.arange(len(draft.blocks)), results.get("accepted", []) if results else [])
        return np.asarray(draft.actions(accepted[None])[0])

    planned = day.choices.promise(judged.flows, day.prices)
    fields = {"bids": at_any_price(day.auction, draft.base_mw), "orders": draft.blocks}
    return Tender(Submission(fields, planned), actions_for, judged.left)
