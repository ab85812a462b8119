"""What anyone may know of a real-time market in advance: its intervals, its gates and its limits on bids."""

import math
from bisect import bisect_right
from datetime import timedelta
from typing import NamedTuple

from cosim.base.clock import MINUTE, Clock
from markets.curve_bids import CurveLimits
from markets.dispatching import CurvePeriod
from markets.rules.rule_set import Dated
from markets.rules.schema import RealTimeRules, price_limits


class BandDay(NamedTuple):
    """A day for which the prices of all bids are fixed in advance."""

    gate: int
    start: int


class DispatchTimetable:
    """A price is published when its interval begins.

    So a bid that knew the price of an interval must have been sent after that began. The trader therefore sends its
    curve at the last edge before the gate, and the market takes it at the next edge, which is when it can hear it.
    """

    def __init__(
        self, rules: Dated[RealTimeRules], clock: Clock, interval_s: int, rate: float | None
    ) -> None:
        """The period begins and ends with an interval. Without a `rate` for the rules' money, prices have no limits."""
        first, days = rules.first, clock.days()
        self.clock, self.interval_s = clock, interval_s
        self.curve_s = math.lcm((first.curve_min or first.product_min) * MINUTE, interval_s)
        self.gate_s, self._midnight = first.gate_min * MINUTE, clock.at(days[0])
        self.notice_s = (self.gate_s // interval_s + 1) * interval_s
        """How long before its period a curve is sent."""
        self._changes = [clock.at(day) for day in rules.since[1:]]
        self._limits = [CurveLimits(*price_limits(each, rate), each.curve_steps) for each in rules.versions]
        self.band_count, self.band_days = 0, list[BandDay]()
        if bands := first.bands:
            every = [
                BandDay(clock.at(day - timedelta(days=1), bands.gate), clock.at(day, bands.day_begins))
                for day in (days[0] - timedelta(days=1), *days)
            ]
            self.band_count = bands.count
            self.band_days = [
                each for each in every[every[1].start <= clock.start :] if each.start < clock.end
            ]
        self._band_starts = [each.start for each in self.band_days]

    @property
    def first_moment(self) -> int:
        """When the first thing has to be sent."""
        return min(
            [self.clock.start - self.notice_s, *(self.edge_before(day.gate) for day in self.band_days[:1])]
        )

    def interval_at(self, moment: int) -> int:
        """The start of the interval in which a moment lies."""
        return moment - (moment - self.clock.start) % self.interval_s

    def edge_before(self, gate: int) -> int:
        """The last start of an interval before a gate."""
        return self.interval_at(gate - 1)

    def period_at(self, moment: int) -> CurvePeriod:
        """The period of the curve that holds at a moment within the run."""
        start = moment - (moment - self._midnight) % self.curve_s
        return CurvePeriod(max(start, self.clock.start), min(start + self.curve_s, self.clock.end))

    def sent_at(self, moment: int) -> CurvePeriod | None:
        """The period whose curve is sent at this moment."""
        start = moment + self.notice_s
        if not self.clock.start <= start < self.clock.end:
            return None
        period = self.period_at(start)
        return period if period.start == start else None

    def limits_at(self, moment: int) -> CurveLimits:
        return self._limits[bisect_right(self._changes, moment)]

    def band_day_at(self, moment: int) -> int:
        """The start of the day of bands in which a moment lies."""
        return self._band_starts[bisect_right(self._band_starts, moment) - 1]
