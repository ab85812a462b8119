"""How long each value holds when rows give only a time: telling a change of step from missing rows."""

import numpy as np

from cosim.base.arrays import Ints
from cosim.base.clock import DAY, HOUR, MINUTE

MONTH = 28 * DAY - HOUR
"""The length of the shortest month."""
_MARKET_STEPS = tuple(minutes * MINUTE for minutes in (5, 10, 15, 30, 60))


def commonest(lengths: Ints) -> int:
    different, counts = np.unique(lengths, return_counts=True)
    return int(different[np.argmax(counts)])


def ordered(numbers: Ints) -> Ints:
    """The distinct numbers, sorted. For times that are nearly in order, far quicker than `unique`."""
    numbers = np.sort(numbers, kind="stable")
    return numbers[np.diff(numbers, prepend=numbers[:1] - 1) > 0]


def is_monthly(times: Ints) -> bool:
    """Whether times are a month or more apart."""
    distances = np.diff(ordered(times))
    return bool(distances.size and distances.min() >= MONTH)


def infer_lengths(starts: Ints, longest: int | None = None, *, lenient: bool = True) -> Ints:
    """The length of the interval at each of some sorted starts. What is left before the next is a gap.

    `lenient` lets one or two hours at an end of a short series count as hourly values.
    """
    distances = np.diff(starts)
    if not distances.size:
        return np.array([longest or (HOUR if starts[0] % HOUR == 0 else 15 * MINUTE)])
    if longest is not None:
        steps = np.full(len(distances), longest)
        last = min(longest, int(distances[-1])) if distances.max() >= longest else longest
        return np.append(np.minimum(distances, steps), last)
    if distances.min() >= MONTH:
        return _month_lengths(starts, distances)
    steps = _block_steps(distances) if distances.min() > HOUR else _market_steps(starts, distances, lenient)
    last = steps[-1] if distances.min() <= HOUR else commonest(steps)
    return np.append(np.minimum(distances, steps), last)


def _month_lengths(starts: Ints, distances: Ints) -> Ints:
    month = np.datetime64(int(starts[-1]) + DAY, "s").astype("datetime64[M]")
    first, following = (each.astype("datetime64[D]") for each in (month, month + np.timedelta64(1, "M")))
    days = int((following - first).astype(np.int64))
    return np.append(distances, days * DAY)


def _block_steps(distances: Ints) -> Ints:
    """Steps of more than an hour, which a clock change makes an hour shorter or longer."""
    step = commonest(distances)
    if abs(step - 4 * HOUR) <= HOUR and (distances == 4 * HOUR).any():
        step = 4 * HOUR
    elif abs(int(distances.min()) - DAY) <= HOUR:
        step = DAY
    elif (distances == step).sum() < 6:
        return np.full(len(distances), HOUR)  # too few to be a step: an hourly series with rows missing
    elif step - distances.min() > HOUR:
        step = int(distances.min())
    return np.where(np.abs(distances - step) == HOUR, distances, step)


def _market_steps(starts: Ints, distances: Ints, lenient: bool) -> Ints:
    """The finest step of the series, except over stretches that keep to a longer market step.

    Such a stretch counts if it lasts a day, or lies at an end of the series and has three steps.
    """
    finest = int(np.gcd.reduce(distances))
    if finest < _MARKET_STEPS[0]:  # some rows lie off the grid
        finest = min(commonest(distances), HOUR)
        on_grid = distances[distances % _MARKET_STEPS[0] == 0]
        finest = min(finest, int(on_grid.min())) if on_grid.size else finest
    steps = np.full(len(distances), finest)
    for step in (step for step in _MARKET_STEPS if step > finest):
        keeps = (distances % step == 0) & (starts[:-1] % step == 0)
        low, high = np.flatnonzero(np.diff(keeps, prepend=False, append=False)).reshape(-1, 2).T
        so_far = np.append(0, np.cumsum(distances == step))
        count = so_far[high] - so_far[low]
        enough = count >= 3
        if lenient and step == HOUR:
            enough |= count * step * 4 >= starts[-1] - starts[0]
        real = (count * step >= DAY) | (((low == 0) | (high == len(distances))) & enough)
        for first, end in zip(low[real], high[real], strict=True):
            steps[first:end] = step
    return steps
