"""A set of block orders in the making, with what the plant does if each is accepted."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR
from markets.calendar import Auction
from markets.day_ahead.admission import Allowed
from markets.orders import Order
from markets.trading import Choices, Trials

Mask = NDArray[np.bool_]
TOLERANCE_MW = 1e-3


@dataclass(frozen=True)
class Day:
    """What all drafts for one auction are made from."""

    auction: Auction
    allowed: Allowed
    choices: Choices
    prices: Floats
    """The draws, as [draw, product]."""
    impact_per_gw: float
    rest: Floats
    """The actions [product, action] that do as little as the plant may."""
    candidates: Floats
    """[schedule, product, action]: each is the best for some prices. Those with the highest mean come first."""

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.auction.edges) / HOUR

    @cached_property
    def candidate_sides(self) -> Floats:
        return self.sides(self.candidates)

    @cached_property
    def _rest_mw(self) -> Floats:
        return self.choices.traded_mw(self.rest)

    def delivers(self, wanted: Floats, trials: Trials) -> Mask:
        """For each of these schedules, whether the plant trades all of it and breaks no rule."""
        missing_mw = np.abs(trials.traded_mw - self.choices.traded_mw(wanted)).max(axis=1)
        return np.asarray((missing_mw <= TOLERANCE_MW) & np.isfinite(trials.worth))

    def values(self, trials: Trials, prices: Floats | None = None) -> Floats:
        """[schedule, draw]: the worth of each schedule with its energy at the drawn prices, or at these."""
        worth = trials.worth - trials.impact_cost.sum(axis=1)
        prices = self.prices if prices is None else prices
        return np.asarray(worth[:, None] + (trials.traded_mw * self.hours) @ prices.T)

    def sides(self, actions: Floats) -> Floats:
        """1 where these actions sell more than the plant at rest, -1 where they buy more, and else 0."""
        more_mw = self.choices.traded_mw(actions) - self._rest_mw
        return np.asarray(np.sign(more_mw) * (np.abs(more_mw) > TOLERANCE_MW))


class BlockEffect(NamedTuple):
    """What a block's acceptance does to the plant's actions."""

    products: Mask
    actions: Floats
    """[product, action], of which those of its products count."""


@dataclass
class Draft:
    day: Day
    base: Floats
    """The actions [product, action] if no block is accepted. What they trade is bid at any price."""
    blocks: list[Order] = field(default_factory=list)
    changes: list[BlockEffect] = field(default_factory=list)

    @cached_property
    def base_mw(self) -> Floats:
        return self.day.choices.traded_mw(self.base)

    def energy_mwh(self, change: BlockEffect) -> Floats:
        """What a change sells on top of the base, in each product."""
        more_mw = (self.day.choices.traded_mw(change.actions) - self.base_mw) * change.products
        return np.asarray(more_mw * (np.abs(more_mw) > 1e-9) * self.day.hours)

    def add(
        self, change: BlockEffect, ask: float, group: int | None = None, parent: int | None = None
    ) -> int:
        """Add a block that must bring `ask` in all, as far as the limits on prices allow. Returns its place."""
        energy_mwh = self.energy_mwh(change)
        products = energy_mwh.nonzero()[0]
        block = Order(
            starts=self.day.auction.edges[products].tolist(),
            power_mw=(energy_mwh / self.day.hours)[products].tolist(),
            limit_price=self.day.allowed.within(ask / energy_mwh.sum().item()),
        )
        if group is not None:
            block["group"] = group
        if parent is not None:
            block["parent"] = parent
        self.blocks.append(block)
        self.changes.append(change)
        return len(self.blocks) - 1

    def actions(self, accepted: Mask) -> Floats:
        """[day, product, action], from which blocks are accepted [day, block]."""
        actions = np.repeat(self.base[None], len(accepted), axis=0)
        for n in np.flatnonzero(accepted.any(axis=0)).tolist():
            products, own = self.changes[n]
            np.copyto(actions, own, where=accepted[:, n, None, None] & products[:, None])
        return actions


def runs_of(sides: Floats) -> list[Mask]:
    """The day cut into stretches of buying and of selling. A product with no side joins the nearest with one."""
    places, sided = np.arange(len(sides)), np.flatnonzero(sides)
    if not sided.size:
        return []
    filled = sides[sided[np.abs(places[:, None] - sided).argmin(axis=1)]]
    number = np.zeros(len(sides), np.int64)
    number[1:] = (filled[1:] != filled[:-1]).cumsum()
    return [number == each for each in range(number[-1] + 1)]


def distinct(rows: Floats) -> list[int]:
    """The places of the first of each kind of row, in their order."""
    whole, first = (rows.round(6) + 0.0).tobytes(), dict[bytes, int]()
    size = len(whole) // len(rows)
    for n in range(len(rows)):
        first.setdefault(whole[n * size : (n + 1) * size], n)
    return list(first.values())
