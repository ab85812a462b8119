"""Blocks that are accepted only together: a linked family, spread blocks, and a group whose blocks have children."""

from itertools import pairwise, product

import numpy as np

from cosim.base.arrays import Floats
from markets.day_ahead.allowed.draft import BlockEffect, Day, Draft, Mask, runs_of
from markets.day_ahead.blocks import most_useful


def chained(day: Day, schedule: Floats) -> Draft | None:
    """A family in which each stretch of buying or selling is the child of the one before.

    The auction can break the schedule off after any stretch, and a sale can carry the purchase that it needs.
    """
    stretches = runs_of(day.sides(schedule))[: day.allowed.orders.family_blocks]
    if len(stretches) < 2:
        return None
    reached = np.cumsum([np.zeros(len(schedule), bool), *stretches], axis=0) > 0
    if (worth := _worth_of(day, np.where(reached[:, :, None], schedule, day.rest))) is None:
        return None
    draft, parent = Draft(day, day.rest), None
    for stretch, (before, after) in zip(stretches, pairwise(worth.tolist()), strict=True):
        parent = draft.add(BlockEffect(stretch, schedule), before - after, parent=parent)
    return draft


def paired(day: Day, schedule: Floats) -> Draft | None:
    """Spread blocks, each of two stretches that follow each other. A stretch that is left over is a block alone."""
    stretches = runs_of(day.sides(schedule))[: 2 * day.allowed.orders.spreads]
    pairs = [stretches[first : first + 2] for first in range(0, len(stretches), 2)]
    if len(stretches) < 2:
        return None
    taken = np.array(list(product((0, 1), repeat=len(pairs))))
    masks = np.array([np.any(each, axis=0) for each in pairs])
    if (worth := _worth_of(day, np.where((taken @ masks > 0)[:, :, None], schedule, day.rest))) is None:
        return None
    draft = Draft(day, day.rest)
    for number, pair in enumerate(pairs):
        ask = float(worth[taken[:, number] == 0].mean() - worth[taken[:, number] == 1].mean())
        changes, first = [BlockEffect(each, schedule) for each in pair], len(draft.blocks)
        if len(pair) == 1:
            draft.add(changes[0], ask)
            continue
        # Only the sum of the two asks counts, so the first half asks what it is expected to bring.
        own = float(draft.energy_mwh(changes[0]) @ day.prices.mean(axis=0))
        draft.add(changes[0], own, parent=first + 1)
        draft.add(changes[1], ask - own, parent=first)
    return draft


def with_children(day: Day, most_blocks: int) -> Draft | None:
    """One exclusive group of schedules. One side of each is a block, and the other side is that block's child."""
    sides = day.candidate_sides
    first = np.take_along_axis(sides, (sides != 0).argmax(axis=1)[:, None], axis=1)
    parents: Mask = first * sides >= 0
    alone = np.where(parents[:, :, None], day.candidates, day.rest)
    trials = day.choices.try_out(wanted := np.concatenate([day.rest[None], day.candidates, alone]))
    # A parent that would overfill or empty the store without its child is left out.
    whole, cut = (slice(1 + n * len(alone), 1 + (n + 1) * len(alone)) for n in (0, 1))
    delivered = day.delivers(wanted, trials)
    usable = np.flatnonzero(delivered[0] & delivered[whole] & delivered[cut] & sides.any(axis=1))
    if not usable.size:
        return None
    values, draft = day.values(trials), Draft(day, day.rest)
    gains = np.maximum(values[whole][usable], values[cut][usable]) - values[0]
    for n in usable[most_useful(gains, most_blocks)].tolist():
        schedule, of_parent = day.candidates[n], trials.worth[cut].item(n)
        parent = draft.add(BlockEffect(parents[n], schedule), trials.worth.item(0) - of_parent, group=0)
        if not parents[n].all():
            draft.add(
                BlockEffect(~parents[n], schedule), of_parent - trials.worth[whole].item(n), parent=parent
            )
    return draft


def _worth_of(day: Day, outcomes: Floats) -> Floats | None:
    """The worth of these schedules, apart from the energy's price. None unless the plant can deliver them all."""
    trials = day.choices.try_out(outcomes)
    return trials.worth if day.delivers(outcomes, trials).all() else None
