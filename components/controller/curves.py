"""The best bid curve for one period, given what the stores are worth after it at each price.

Each action is tried at a few prices: those of the chain's classes, and a very low and a very high one. A market takes
only a curve that rises, whereas a plant may want to sell less at a higher price, which promises higher ones still. So
the rising choice of actions with the best expected worth is found, and then the prices at which they change.
"""

from typing import NamedTuple

import numpy as np

from components.controller.level_grid import Singles, locate, worth_in
from components.controller.window import StepArrays, Window, copy_row, cut_to_bounds, fill, friction_cost
from components.controller.worth_by_price import ModeRules
from cosim.base.arrays import Floats, Ints
from cosim.base.jit import helper, in_place, over_step_in_place
from cosim.planning.levels import LevelGrid
from cosim.planning.problem import Step
from markets.dispatching import MW_DIGITS, PriceChain

LEAST_CHANCE = 1e-4
"""Even a price that is not expected counts this much."""


POWER_MW, LIMIT, ACTION = range(3)
"""The columns of a curve: a power, the price from which it holds, and from there on the action that gives it."""


class Request(NamedTuple):
    """A curve for the steps from `first` to before `end`, in which the plant takes one action."""

    first: int
    end: int
    row: int
    """Of the plant's mode then."""
    energy: int
    """The place of that flow."""
    latest_price: float
    floor: float
    cap: float


@over_step_in_place
def carry(
    step: Step,
    parameters: Floats,
    conditions: Floats,
    hours: float,
    before: Floats,
    action: Floats,
    state: Floats,
    flows: Floats,
) -> int:
    """Fill `state` and `flows` for a step, but not with those of a start. Returns the kind of the action.

    If the action cannot be done, the plant rests.
    """
    for _ in range(2):
        for i in range(len(state)):
            state[i] = before[i]
        fill(flows, 0.0)
        kind = step(parameters, state, action, conditions, hours, flows)
        if kind >= 0:
            return kind
        fill(action, 0.0)
    return 0


class CurveRoom(NamedTuple):
    """Arrays to work in, since loops that create none run several times faster."""

    prices: Floats
    options: Floats
    """The possible actions by rising power, in the columns of a curve."""
    worths: Floats
    """[option, price]"""
    totals: Floats
    came_from: Ints
    at_price: Ints
    """The option that each price takes."""
    chosen: Ints
    limits: Floats
    """The options of the best curve, and the price from which each holds."""
    trial: StepArrays

    @classmethod
    def of(cls, actions: Floats, classes: int, trial: StepArrays) -> "CurveRoom":
        count, points = len(actions), classes + 2
        return cls(
            np.zeros(points),
            np.zeros((count, ACTION + actions.shape[1])),
            np.zeros((count, points)),
            np.zeros(count),
            np.zeros((points + 1, count), np.int64),
            np.zeros(points, np.int64),
            np.zeros(count, np.int64),
            np.zeros(count),
            trial,
        )


@over_step_in_place
def best_curve(
    step: Step,
    window: Window,
    rules: ModeRules,
    chain: PriceChain,
    worth: Singles,
    grid: LevelGrid,
    request: Request,
    start: Floats,
    room: CurveRoom,
) -> int:
    """Put the curve into the first rows of `room.options`, and return how many. `worth` comes from `WorthByPrice`."""
    classes, prices, latest = chain.prices[request.first], room.prices, 0
    prices[0], prices[-1] = min(request.floor, classes[0] - 1), max(request.cap, classes[-1] + 1)
    for c in range(len(classes)):
        prices[c + 1] = classes[c]
        if abs(classes[c] - request.latest_price) < abs(classes[latest] - request.latest_price):
            latest = c
    count = 0
    for row in (request.row, 0):  # A minimum run that cannot go on is broken off.
        count = count or _try_actions(
            step, window, rules, worth[request.end], grid, request, row, start, room
        )
    count = rising_curve(count, chain.moves[chain.tables[request.first], latest], room)
    for n in range(count):
        copy_row(room.options, room.chosen[n], room.options[n])
        room.options[n, LIMIT] = room.limits[n]
    return count


@helper
def _try_actions(
    step: Step,
    window: Window,
    rules: ModeRules,
    ahead: Singles,
    grid: LevelGrid,
    request: Request,
    row: int,
    start: Floats,
    room: CurveRoom,
) -> int:
    """Fill the room's `options` and `worths`, and return how many there are.

    While a machine starts, the plant earns what it does at rest.
    """
    prices, options, worths, (state, action, flows) = room.prices, room.options, room.worths, room.trial
    first, end, energy = request.first, request.end, request.energy
    candidates, flow_prices, steps = window.actions, window.prices[first], end - first
    hours, second, count, at_rest = steps * window.hours[first], min(1, len(start) - 1), 0, 0.0
    here = locate(grid, start[0], start[second])
    for a in range(len(candidates)):
        for i in range(len(state)):
            state[i] = start[i]
        copy_row(candidates, a, action)
        for t in range(first, end):
            cut_to_bounds(window.lowest, window.highest, t, action)
        fill(flows, 0.0)
        kind = step(window.parameters, state, action, window.conditions[first], hours, flows)
        cash = _dot(flows, flow_prices) - steps * friction_cost(window.friction, first, flows[energy] / steps)
        at_rest, after = at_rest if a else cash, row if kind >= 0 else -1
        for t in range(first, end):
            after = rules.next_row[rules.phase[t], after, kind] if after >= 0 else -1
        if after < 0:
            continue
        power_mw = round(flows[energy] / hours, MW_DIGITS)
        place = _make_room(options, worths, count, power_mw)
        count, options[place, POWER_MW] = count + 1, power_mw
        for i in range(len(action)):
            options[place, ACTION + i] = action[i]
        starting, on_time = (
            _dot(rules.flows[row, kind], flow_prices),
            1 - (1 - rules.on_time[row, kind]) / steps,
        )
        there, columns = locate(grid, state[0], state[second]), len(grid.columns.levels)
        for n in range(len(prices)):
            table = ahead[min(max(n - 1, 0), len(ahead) - 1)]
            moved = cash + flows[energy] * prices[n] + worth_in(table, after, columns, there)
            unmoved = at_rest + worth_in(table, after, columns, here)
            worths[place, n] = starting + unmoved + on_time * (moved - unmoved)
    return count


@helper
def _dot(amounts: Floats, prices: Floats) -> float:
    total = 0.0
    for i in range(len(amounts)):
        total += amounts[i] * prices[i]
    return total


@helper
def _make_room(options: Floats, worths: Floats, count: int, power_mw: float) -> int:
    """Move the rows with more power than this down by one, and return the row that is then free."""
    while count and options[count - 1, POWER_MW] > power_mw:
        copy_row(options, count - 1, options[count])
        copy_row(worths, count - 1, worths[count])
        count -= 1
    return count


@in_place
def rising_curve(count: int, chances: Floats, room: CurveRoom) -> int:
    """Fill the room's `chosen` and `limits` from its first `count` options, and return how many are chosen.

    `chances` are those of the prices but the first and the last. Between two prices, each worth is a straight line.
    """
    worths, prices, totals, came_from, chosen = (
        room.worths,
        room.prices,
        room.totals,
        room.came_from,
        room.chosen,
    )
    points = len(prices)
    fill(totals, 0.0)
    for n in range(points + 1):
        # The best total up to this price if it takes each option, and which option the price before then takes.
        best, highest = 0, -np.inf
        for a in range(count):
            if totals[a] > highest:
                best, highest = a, totals[a]
            came_from[n, a] = best
            if n < points:
                totals[a] = (
                    highest + (LEAST_CHANCE + (chances[n - 1] if 0 < n < points - 1 else 0.0)) * worths[a, n]
                )
    taken = count - 1
    for n in range(points, 0, -1):
        taken = room.at_price[n - 1] = came_from[n, taken]
    chosen[0], room.limits[0], steps = taken, -np.inf, 1
    for n in range(points - 1):
        reached, last = 0.0, room.at_price[n + 1]
        while chosen[steps - 1] < last:
            now, following, soonest = chosen[steps - 1], 0, np.inf
            for a in range(now + 1, last + 1):
                lead, later_lead = worths[a, n] - worths[now, n], worths[a, n + 1] - worths[now, n + 1]
                share = 1.0 if later_lead <= 0 else 0.0 if lead >= 0 else lead / (lead - later_lead)
                if max(share, reached) <= soonest + 1e-9:
                    following, soonest = a, max(share, reached)
            chosen[steps], room.limits[steps] = following, prices[n] + soonest * (prices[n + 1] - prices[n])
            reached, steps = soonest, steps + 1
    return steps
