"""What the stores are worth when the coming prices are known only as a chain of classes.

It is `backward_pass.py` over each class of price too. The plant learns a step's class before it acts,
because its bid is a curve, and knows of later steps only their chances. So a store holds something back for a spike
that nobody has forecast.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from components.controller.backward_pass import (
    DEAD_END,
    StoreValues,
    Transitions,
    add_scaled,
    contains,
    interpolate,
    keep_better,
    pay_friction,
)
from components.controller.later_days import ENERGY
from components.controller.level_grid import Singles, even_grid, hours_in_store
from components.controller.traded_plant import TradedPlant
from components.controller.window import fill
from cosim.base.arrays import Floats, Ints
from cosim.base.clock import DAY, HOUR
from cosim.base.jit import helper, in_place
from cosim.planning.problem import Problem, Switching
from markets.dispatching import PriceChain

LEVELS_PER_HOUR, FEWEST_LEVELS, MOST_LEVELS = 10, 49, 121
"""For a plant with one store, by the hours that it lasts."""
LEVELS_OF_TWO_STORES = (25, 11)
MOST_CELLS = 2_500_000
"""Of a day's steps times modes times points. Long minimum runs have so many modes that they get fewer levels."""
LEAST_ON_TIME = 0.05
"""A start counts as delivering at least this share of its first step, so that the price still tells the loads apart."""
BARRED = DEAD_END * LEAST_ON_TIME / 2


class ModeRules(NamedTuple):
    """A window's `Switching`, for the modes that the plant can reach without offering reserve."""

    next_row: Ints
    """[phase, row, kind]; -1 where that kind is forbidden."""
    phase: Ints
    flows: Floats
    """[row, kind, flow]"""
    on_time: Floats
    """[row, kind]: the share of its first step in which an action that comes without notice is delivered."""


class WorthByPrice:
    """Works out tables [edge, class, row, point]. A class is that of the step before the edge, and a row a mode."""

    def __init__(self, plant: TradedPlant, step_s: int) -> None:
        view, whole = plant.view, plant.view.stepwise
        offers = sorted({view.actions.index(each.offer_action) for each in plant.reserve_providers})
        offers_nothing = np.asarray(~whole.actions[:, offers].any(axis=1))
        self.actions = whole.actions[offers_nothing]
        """All that a curve may choose from."""
        coarse = whole.coarse[offers_nothing[whole.coarse]]
        stepwise, switching = replace(whole, coarse=coarse), view.switching(np.array([0, step_s]))
        probe = StoreValues(stepwise, even_grid(whole, (5,) * len(whole.lowest)), len(view.flows))
        kinds = probe.tabulate(step_s / HOUR, (0.0,) * len(view.conditions), ()).kinds
        self._modes = _reachable(switching, kinds[kinds >= 0])
        self.rows = np.full(switching.next_mode.shape[1] + 1, -1)
        """For each mode its row, or -1. The last entry is for the mode -1."""
        self.rows[self._modes] = range(len(self._modes))
        self.grid = even_grid(whole, _levels(plant, MOST_CELLS * step_s // DAY // len(self._modes)))
        self._values = StoreValues(stepwise, self.grid, len(view.flows))
        self._on_time = (1 - plant.late_s()[self._modes] / step_s).clip(min=LEAST_ON_TIME)
        self._energy = view.flows.index(ENERGY)

    def nothing(self) -> Singles:
        """[row, point], for an end after which nothing has any worth."""
        return np.zeros((len(self._modes), len(self.grid.points)), np.float32)

    def rules_in(self, problem: Problem) -> ModeRules:
        switching = problem.switching
        next_row = np.ascontiguousarray(self.rows[switching.next_mode[:, self._modes]])
        return ModeRules(next_row, switching.phase, switching.flows[self._modes], self._on_time)

    def over(self, problem: Problem, chain: PriceChain, at_end: Singles) -> Singles:
        """A window's table, with the chain's prices added to its own. `at_end` may have a row for each class."""
        classes, (rows, points) = chain.prices.shape[1], at_end.shape[-2:]
        worth = np.empty((len(problem.hours) + 1, classes, rows, points), np.float32)
        worth[-1] = at_end
        rules, friction = self.rules_in(problem), problem.friction_table
        room = _PassRoom(
            decided := np.empty((classes, rows, points), np.float32),
            decided.reshape(classes, -1),
            worth.reshape(len(worth), classes, -1),
            np.empty((len(self._values.view.coarse), points), np.float32),
            *np.empty((3, points), np.float32),
        )
        columns = len(self.grid.columns.levels)
        for first, end, table in self._values.stretches(problem):
            _step_back(
                worth,
                first,
                end,
                problem.price_table,
                chain,
                rules,
                table,
                columns,
                friction,
                self._energy,
                room,
            )
        return worth


def _reachable(switching: Switching, kinds: Ints) -> Ints:
    modes = np.zeros(1, np.int64)
    while True:
        after = switching.next_mode[0][np.ix_(modes, kinds)]
        if len(more := np.union1d(modes, after[after >= 0])) == len(modes):
            return modes
        modes = more


def _levels(plant: TradedPlant, most_points: int) -> tuple[int, ...]:
    first_h, *others = hours_in_store(plant.view)
    wanted = (
        LEVELS_OF_TWO_STORES if others else (min(max(LEVELS_PER_HOUR * first_h, FEWEST_LEVELS), MOST_LEVELS),)
    )
    thinning = min(1.0, most_points / np.prod(wanted)) ** (1 / len(wanted))
    return tuple(max(5, round(thinning * each)) for each in wanted)


class _PassRoom(NamedTuple):
    """Arrays to work in."""

    decided: Singles
    """[class, row, point]: the worth once a step's class is known."""
    flat_decided: Singles
    flat_worth: Singles
    """That and the table itself with rows and points on one axis, whose longer loops are faster."""
    running: Singles
    """[action, point]: a step's cash apart from the chain's price."""
    best: Singles
    gain: Singles
    late: Singles


@in_place
def _step_back(
    worth: Singles,
    first: int,
    end: int,
    prices: Floats,
    chain: PriceChain,
    rules: ModeRules,
    table: Transitions,
    columns: int,
    friction: Floats,
    energy: int,
    room: _PassRoom,
) -> None:
    """Fill `worth[first:end]` backwards from `worth[end]`. These steps share one table."""
    decided, running = room.decided, room.running
    classes, _, points = decided.shape
    for t in range(end - 1, first - 1, -1):
        for a in range(len(running)):
            for i in range(points):
                running[a, i] = table.barred[a, i]
            for f in range(prices.shape[1]):
                if table.causes[a, f] and prices[t, f]:
                    add_scaled(running[a], table.flows[a, f], np.float32(prices[t, f]))
            pay_friction(running[a], table.flows[a, energy], friction[t])
        for c in range(classes):
            _decide(
                decided[c],
                worth[t + 1, c],
                t,
                prices,
                chain.prices[t, c],
                rules,
                table,
                columns,
                energy,
                room,
            )
        moves = chain.moves[chain.tables[t]]
        for before in range(classes):
            expected = room.flat_worth[t, before]
            fill(expected, 0.0)
            for c in range(classes):
                if moves[before, c] > 1e-7:
                    add_scaled(expected, room.flat_decided[c], np.float32(moves[before, c]))


@helper
def _decide(
    decided: Singles,
    ahead: Singles,
    t: int,
    prices: Floats,
    price: float,
    rules: ModeRules,
    table: Transitions,
    columns: int,
    energy: int,
    room: _PassRoom,
) -> None:
    """Fill `decided` [row, point] with the best that can be done in a step at one price.

    While a machine starts, the plant earns what it does at rest, which is the first action. Only differences between
    levels and modes matter, so the first is subtracted, and single precision is enough.
    """
    kinds, next_row, (rows, points) = table.kinds, rules.next_row[rules.phase[t]], decided.shape
    best, gain, late = room.best, room.gain, room.late
    for row in range(rows):
        fill(decided[row], DEAD_END)
    for first_of_kind in range(len(kinds)):
        kind = kinds[first_of_kind]
        if kind < 0 or contains(kinds[:first_of_kind], kind):
            continue
        for after in range(rows):
            if not contains(next_row[:, kind], after):
                continue
            fill(best, DEAD_END)
            for a in range(first_of_kind, len(kinds)):
                if kinds[a] == kind:
                    interpolate(
                        gain,
                        ahead[after],
                        table.targets[a],
                        table.to_next_row[a],
                        table.to_next_column[a],
                        room.running[a],
                        columns,
                    )
                    add_scaled(gain, table.flows[a, energy], np.float32(price))
                    keep_better(best, gain, np.float32(0))
            for row in range(rows):
                if next_row[row, kind] == after:
                    cash, on_time = 0.0, np.float32(rules.on_time[row, kind])
                    for f in range(prices.shape[1]):
                        cash += prices[t, f] * rules.flows[row, kind, f]
                    for i in range(points):
                        waiting = room.running[0, i] + ahead[after, i]
                        late[i] = waiting + on_time * (best[i] - waiting)
                    keep_better(decided[row], late, np.float32(cash))
    base = decided[0, 0]
    for row in range(rows - 1, -1, -1):
        for i in range(points):
            # A minimum run that cannot go on is broken off.
            decided[row, i] = (decided[row, i] if decided[row, i] > BARRED else decided[0, i]) - base
