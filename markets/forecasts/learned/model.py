"""The `learned` forecast model: it walks through the series day by day, learning, forecasting and noting its errors."""

from bisect import bisect_right
from datetime import date, timedelta

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import Clock
from cosim.planning.forecast_request import ForecastRequest
from markets.forecasts.learned.days import DayLayout, ShapesWithinHours, hours_of
from markets.forecasts.learned.regression import Past, Regression

# These settings were chosen on the German day-ahead prices of 2016 to 2018.
NEXT_DAY = ((14, 365), (91, 365), (28, 90))
"""The next day's forecast is the mean of regressions with these recent days and half-lives."""
LATER_DAYS = (28, 365)
DAYS_AHEAD = 8
"""Later days repeat the last week of these."""
HISTORY_DAYS = 3 * 365
RECENT_DAYS = 91
ERROR_DAYS = 120
"""Scenarios take their errors from this many of the latest forecasts."""
LONGEST_GAP_DAYS = 7
ONE_DAY = timedelta(days=1)


class Learned:
    """Forecasts one series by regressions on its past. It must be asked in the order of time."""

    def __init__(self) -> None:
        self.days_at_first: int | None = None
        """How many days it had learned from when it was first asked."""
        self._day: date | None = None
        self._days_seen = self._gap_days = 0
        self._values = np.zeros((0, 24))
        """[day, hour], for the recent days."""
        self._shapes = ShapesWithinHours()
        self._made: dict[date, Floats] = {}
        """The latest forecasts as [day ahead, hour], by the last day that was known."""
        self._errors: dict[int, Floats] = {}
        """The same for their errors, by that day's ordinal, in units of the spread then; NaN until they are known."""
        self._spreads: dict[date, float] = {}
        self._issued: list[int] = []
        self._last_known: list[date] = []
        """For each of those times of issue."""

    def __call__(self, request: ForecastRequest) -> Floats:
        last_known = request.clock.local(request.known_until).date() - ONE_DAY
        self._catch_up(request, last_known)
        self._issued.append(request.issued)
        self._last_known.append(last_known)
        if self.days_at_first is None:
            self.days_at_first = self._days_seen
        if last_known not in self._made:
            return np.full(len(request.edges) - 1, np.nan)
        layout = DayLayout(request.edges, last_known, request.clock)
        hourly = self._made[last_known][_row_of(layout.days_ahead), layout.hours]
        values = layout.means(hourly + self._shapes.usual(layout, request.truth))
        return np.where(request.edges[1:] <= request.known_until, request.actual, values)

    def errors(self, now: int, edges: Ints, count: int, random: np.random.Generator, clock: Clock) -> Floats:
        """[draw, interval]: what the series may turn out above the latest forecast that was issued by now.

        Each draw is the error of one earlier forecast, as far as it was known then, at the present spread.
        """
        last_known = self._last_known[bisect_right(self._issued, now) - 1]
        today = last_known.toordinal()
        ages = [age for age in range(1, ERROR_DAYS + 1) if today - age in self._errors]
        if not ages:
            return np.zeros((count, len(edges) - 1))
        chosen = np.resize(random.permutation(ages), count)
        pool = np.array([self._errors[today - age] for age in chosen.tolist()])
        layout = DayLayout(edges, last_known, clock)
        # A forecast of n days ago has known errors for n days. Its last one stands for those after it.
        rows = np.minimum(_row_of(layout.days_ahead), chosen[:, None] - 1)
        pieces = np.nan_to_num(pool[np.arange(count)[:, None], rows, layout.hours])
        return self._spreads[last_known] * layout.means(pieces)

    def _catch_up(self, request: ForecastRequest, last_known: date) -> None:
        """Learn from each day up to the last known one that it has not seen yet."""
        if self._day is None:
            drivers, first = len(request.drivers), request.clock.local(request.truth.edges[0]).date()
            self._day = max(first, last_known - timedelta(days=HISTORY_DAYS)) - ONE_DAY
            self._drivers = np.zeros((0, drivers, 24))
            self._next_day = [Regression(range(1, 2), drivers, *settings) for settings in NEXT_DAY]
            self._later_days = Regression(range(2, DAYS_AHEAD + 1), drivers, *LATER_DAYS)
            self._forecasts_from = last_known - timedelta(days=ERROR_DAYS)
        while self._day < last_known:
            self._day += ONE_DAY
            self._add_day(request, self._day)

    def _add_day(self, request: ForecastRequest, day: date) -> None:
        """Learn from one day, and forecast from it if that may be asked for. A short gap repeats the day before."""
        regressions, clock = [*self._next_day, self._later_days], request.clock
        values = hours_of(request.truth, day, clock)
        if np.isfinite(values).all():
            self._gap_days, self._days_seen = 0, self._days_seen + 1
            self._note_errors(day, values)
        else:
            self._gap_days += 1
            for regression in regressions:
                regression.break_off()
            if self._gap_days > LONGEST_GAP_DAYS or not len(self._values):
                self._values, self._drivers = self._values[:0], self._drivers[:0]
                return
            values = np.where(np.isfinite(values), values, self._values[-1])
        self._values = np.concatenate([self._values[1 - RECENT_DAYS :], values[None]])
        today, tomorrow = (
            np.array([hours_of(each, when, clock) for each in request.drivers]).reshape(-1, 24)
            for when in (day, day + ONE_DAY)
        )
        self._drivers = np.concatenate([self._drivers[1 - RECENT_DAYS :], today[None]])
        past = Past(self._values, np.concatenate([self._drivers, tomorrow[None]]), day.weekday())
        in_use = day >= self._forecasts_from
        for regression in regressions:
            regression.add_day(past)
            if in_use and (day.weekday() == 0 or not self._made):
                regression.fit()
            elif day.weekday() == 0:
                regression.gather()
        if in_use:
            self._forecast(day, past)

    def _forecast(self, day: date, past: Past) -> None:
        next_day = np.mean([regression.forecast() for regression in self._next_day], axis=0)
        lowest, highest = past.values.min(), past.values.max()
        # The sinh could run away on inputs that are unlike any before.
        reach = (highest - lowest) / 2
        self._made[day] = np.vstack([next_day, self._later_days.forecast()]).clip(
            lowest - reach, highest + reach
        )
        self._made.pop(day - timedelta(days=DAYS_AHEAD + 1), None)
        self._spreads[day] = past.scale(LATER_DAYS[0]).spread

    def _note_errors(self, day: date, values: Floats) -> None:
        for earlier, forecast in self._made.items():
            if (row := (day - earlier).days - 1) < DAYS_AHEAD:
                if (key := earlier.toordinal()) not in self._errors:
                    self._errors[key] = np.full((DAYS_AHEAD, 24), np.nan)
                self._errors[key][row] = (values - forecast[row]) / self._spreads[earlier]


def _row_of(days_ahead: Ints) -> Ints:
    """The row of a stored forecast for each number of days ahead. Days beyond its reach repeat its last week."""
    rows = np.where(days_ahead > DAYS_AHEAD, (days_ahead - 2) % 7 + 1, days_ahead - 1)
    return np.asarray(rows.clip(min=0))
