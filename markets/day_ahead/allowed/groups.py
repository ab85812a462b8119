"""Two exclusive groups of one-sided blocks: one of ways to buy, and one of ways to sell.

One schedule is the base. Each product of the day is given to buying or to selling, so none is in both groups. The
auction picks from the two apart, so a block is taken only if the plant can deliver it with every block of the other.

Where the plant could not do without a side, such as the purchase behind a sale, that group must have a winner. Its
limits are then all eased by one amount, until one of its blocks is accepted at any price that the market allows.
"""

import math
from dataclasses import dataclass

import numpy as np

from cosim.base.arrays import Floats
from markets.day_ahead.allowed.draft import BlockEffect, Day, Draft, Mask, distinct, runs_of

REORDERED_DRAWS = 32
"""On so many draws the base's trades are also moved to the best products of their side."""
WIDENING = 1.5
"""Ways are also judged on the draws with their errors enlarged by this factor, which puts a group's spare blocks to
use. On the prices of 2016 to 2018 that added 2 % for Huntorf, and nothing for the adiabatic plant."""
FAR_PRICES = 100.0
"""In a market without limits on prices, "any price" is this many times the largest drawn one."""
LEAST_GAIN = 1e-6


@dataclass
class Side:
    """The ways to trade on one side, while the other keeps to the base. Every array has a row for each."""

    products: Mask
    actions: Floats
    """For the whole day. The first is the base."""
    worth: Floats
    is_idle: Mask
    gains: Floats
    """[way, draw]: what it would add to the best of those that are chosen. 0 once it is ruled out."""
    chosen: list[int]

    def choose(self, way: int, most_blocks: int) -> None:
        self.chosen.append(way)
        self.gains = np.maximum(self.gains - self.gains[way], 0.0)
        if len(self.chosen) >= most_blocks and np.count_nonzero(~self.is_idle[self.chosen]) >= most_blocks:
            self.gains[~self.is_idle] = 0.0


def grouped(day: Day, base: Floats, most_blocks: int) -> Draft | None:
    """A draft with a group for each side that has ways worth choosing between. None if neither has."""
    votes = np.sign(day.candidate_sides.sum(axis=0))
    of_base = day.sides(base)
    leanings = np.where(of_base, of_base, votes)
    sides, runs = [], runs_of(leanings)
    for sign in (-1, 1):
        if own := [each for each in runs if sign * leanings[each].sum() > 0]:
            sides.append(_side(day, base, np.any(own, axis=0), sign))
    _choose(day, [each for each in sides if each], most_blocks)
    groups = [each for each in sides if each and len(each.chosen) > 1]
    if not groups:
        return None
    draft = Draft(day, np.where(np.any([each.products for each in groups], axis=0)[:, None], day.rest, base))
    for number, side in enumerate(groups):
        _add_group(draft, side, number)
    return draft


def _side(day: Day, base: Floats, products: Mask, sign: int) -> Side | None:
    """One side's ways: the base, rest, the candidates and the base reordered. None if the base itself is no way."""
    one_sided = np.where((sign * day.candidate_sides >= 0)[:, :, None], day.candidates, day.rest)
    wanted = np.concatenate([[base, day.rest], one_sided, _reordered(day, base, products, sign)])
    wanted = np.where(products[:, None], wanted[distinct(wanted[:, products])], base)
    trials = day.choices.try_out(wanted)
    # In its own products, a way is cut to what the stores allow.
    actions = np.where(products[:, None], trials.actions, wanted)
    traded = sign * day.sides(actions)[:, products]
    is_idle = np.asarray(~traded.any(axis=1))
    rests = np.abs(actions - day.rest)[:, products].max(axis=(1, 2)) < 1e-6
    usable = day.delivers(actions, trials) & (traded >= 0).all(axis=1) & (rests | ~is_idle)
    if not (usable[0] and day.delivers(wanted, trials)[0]):
        return None
    kept = np.flatnonzero(usable)[distinct(actions[usable])]
    mean = day.prices.mean(axis=0)
    values = day.values(trials, np.concatenate([day.prices, mean + WIDENING * (day.prices - mean)]))[kept]
    return Side(
        products, actions[kept], trials.worth[kept], is_idle[kept], (values - values[0]).clip(min=0), [0]
    )


def _reordered(day: Day, base: Floats, products: Mask, sign: int) -> Floats:
    """For some draws, the base with its largest trades of a side in that side's best products."""
    places = np.flatnonzero(products)
    largest_first = places[np.argsort(-sign * day.choices.traded_mw(base)[places], kind="stable")]
    best_first = places[np.argsort(-sign * day.prices[:REORDERED_DRAWS, places], axis=1, kind="stable")]
    moved = np.repeat(base[None], len(best_first), axis=0)
    moved[np.arange(len(moved))[:, None], best_first] = base[largest_first]
    return moved


def _choose(day: Day, sides: list[Side], most_blocks: int) -> None:
    """Take the way that adds most, rule out those of the other side that do not go with it, and so on."""
    for side in sides:
        if most_blocks == 1 and not side.is_idle[0]:
            side.gains[~side.is_idle] = 0.0
    while sides:
        totals = [each.gains.sum(axis=1) for each in sides]
        ways = [int(each.argmax()) for each in totals]
        gains = [each.item(way) for each, way in zip(totals, ways, strict=True)]
        place = gains.index(max(gains))
        side, way = sides[place], ways[place]
        if gains[place] <= LEAST_GAIN:
            return
        side.choose(way, most_blocks)
        if day.allowed.orders.groups == 1:
            sides = [side]
        for other in (each for each in sides if each is not side):
            if (left := np.flatnonzero(other.gains.any(axis=1))).size:
                pairs = np.where(side.products[:, None], side.actions[way], other.actions[left])
                other.gains[left[~day.delivers(pairs, day.choices.try_out(pairs))]] = 0.0


def _add_group(draft: Draft, side: Side, number: int) -> None:
    """Add a side's chosen ways as a group. Each asks its running cost, less what it adds to the stores' worth."""
    idle, trading = ([n for n in side.chosen if side.is_idle[n] == each] for each in (True, False))
    changes = [BlockEffect(side.products, side.actions[n]) for n in trading]
    asks = side.worth[(idle or trading)[0]] - side.worth[trading]
    if not idle:
        energy_mwh = np.array([draft.energy_mwh(each).sum() for each in changes])
        asks += np.max(energy_mwh * _any_price(draft.day, energy_mwh.item(0)) - asks)
    for change, ask in zip(changes, asks.tolist(), strict=True):
        draft.add(change, ask, group=number)


def _any_price(day: Day, energy_mwh: float) -> float:
    """The limit at which a sale, or a purchase, is always accepted."""
    limit = day.allowed.floor if energy_mwh > 0 else day.allowed.cap
    return (
        limit if math.isfinite(limit) else math.copysign(FAR_PRICES * (1 + np.abs(day.prices).max()), limit)
    )
