"""How a trader bids in real time. All that it knows of the prices has come in the market's messages."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import DAY, HOUR
from cosim.planning.revenue import RevenueTerm
from cosim.series.timeseries import TimeSeries
from markets.calendar import averaged
from markets.curve_bids import bids_of
from markets.dealing import Dealing
from markets.dispatching import Curve, CurvePeriod, Dispatch, DispatchDesk, PriceChain
from markets.impact import friction_in
from markets.orders import CurveStep, cleared_mw
from markets.real_time import dispatch
from markets.real_time.bands import DayBands
from markets.real_time.dispatch import CurveBids
from markets.real_time.headroom_cost import headroom_costs
from markets.real_time.history import PriceHistory, without_gaps
from markets.real_time.settings import DispatchSettings
from markets.real_time.timetable import DispatchTimetable
from markets.trading import Outlook

SERIES = "real_time"
"""The name of its forecast."""
FAR_PRICE = 1e5
"""Per MWh. Where prices have no floor or cap, curves reach this far."""
BANDS_DAYS = 30
"""Price bands are chosen on the prices of so many days."""
EARLY_DAYS = 2
"""With prices of fewer days than this, it learns anew every hour."""


class RealTimeDesk(DispatchDesk):
    name, Fields = dispatch.NAME, CurveBids

    def __init__(
        self,
        timetable: DispatchTimetable,
        settings: DispatchSettings,
        dealing: Dealing,
        account: str,
        money_scale: float,
        ahead: str | None = None,
    ) -> None:
        """`ahead` names the forecast of the day-ahead prices, if the plant trades there too."""
        self._timetable = timetable
        self._impact_per_gw = settings.impact_per_gw
        self._money_scale = money_scale
        self.interval_s, self.account, self.loss_factor = timetable.interval_s, account, settings.loss_factor
        foreseen, self._learns = SERIES in dealing.foreseen, SERIES in dealing.learned
        self.bids_curves = dealing.makes_curves and not foreseen
        self.plan_step_s = timetable.curve_s if foreseen else HOUR
        self._has_reserve = bool(dealing.providers)
        self.history, self._ahead = PriceHistory(timetable), ahead
        self._sent: dict[int, list[CurveStep]] = {}
        self._bands_due = list(timetable.band_days)
        self._bands: dict[int, DayBands] = {}
        self._standing: CurveBids = {"real_time_bids": [], "price_bands": None}

    def hear(self, now: int, results: Mapping[str, Any]) -> None:
        if self.history.hear(results) and (price := results["price"]) is not None:
            start = results["start"]
            power_mw = results["dispatch_mw"]
            self.dispatch = Dispatch(
                start, results["until"], price, power_mw, power_mw - results["traded_mw"]
            )

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        if not outlook.for_dispatch:
            return self._headroom_terms(outlook) if self._has_reserve else []
        factor = self.loss_factor
        friction = friction_in(outlook, factor * self._impact_per_gw) if self._impact_per_gw else None
        prices = np.nan_to_num(self._expected(outlook))
        return [RevenueTerm(self.account, "energy_mwh", 1.0, factor * prices, friction=friction)]

    def _headroom_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        """What holding reserve forgoes in real time. The terms steer a day-ahead plan's offers, and are never paid."""
        first, end = outlook.edges[[0, -1]].tolist()
        fine = Outlook(outlook.now, np.arange(first, end + 1, self.interval_s), outlook.forecasts)
        if (chain := self.belief(fine)) is None:
            return []
        costs = headroom_costs(chain, fine.forecast(self._ahead or ""))
        return [
            RevenueTerm(
                None,
                f"{direction}_mw_h",
                -1.0,
                averaged(TimeSeries(fine.edges, each, ""), outlook.edges).values,
            )
            for direction, each in costs.items()
        ]

    def past_prices(self, outlook: Outlook) -> TimeSeries | None:
        if not outlook.for_dispatch:
            return None
        heard = self.history.until(outlook.edges.item(0))
        return heard.followed_by(outlook.edges, self._expected(outlook)).times(self.loss_factor)

    def due(self, now: int) -> CurvePeriod | None:
        return self._timetable.sent_at(now)

    def learns_anew(self, period: CurvePeriod) -> bool:
        is_early = self._learns and self.bids_curves and self.history.known_s < EARLY_DAYS * DAY
        return is_early and (period.start - self._timetable.clock.start) % HOUR < period.end - period.start

    def belief(self, outlook: Outlook) -> PriceChain | None:
        """The chain that it has learned. On any other forecast, the prices have one class, which follows that."""
        starts = outlook.edges[:-1]
        if self._learns:
            return self.history.chain_over(starts, outlook.forecast(self._ahead or ""))
        if np.isnan(prices := self._expected(outlook)).all():
            return None
        prices = without_gaps(prices, starts)
        return PriceChain(prices[:, None].copy(), np.ones((1, 1, 1)), np.zeros(len(starts), np.int64))

    def forecast_end(self, forecasts: Mapping[str, TimeSeries]) -> int:
        return forecasts[SERIES].edges.item(-1) if SERIES in forecasts else 0

    def price_range(self, moment: int) -> tuple[float, float]:
        floor, cap, _ = self._timetable.limits_at(moment)
        far = FAR_PRICE * self._money_scale
        return -far if math.isinf(floor) else floor, far if math.isinf(cap) else cap

    def send(self, period: CurvePeriod, curve: Curve) -> None:
        timetable = self._timetable
        bids = bids_of(period.start, curve, timetable.limits_at(period.start), self.bands_at(period.start))
        self._sent[period.start] = bids
        self._sent.pop(period.start - (timetable.notice_s // timetable.curve_s + 2) * timetable.curve_s, None)
        self._standing["real_time_bids"] = bids

    def bands_at(self, moment: int) -> DayBands | None:
        """Those that it has declared for a moment, if the rules want any."""
        return self._bands[self._timetable.band_day_at(moment)] if self._timetable.band_count else None

    def cleared_mw(self, start: int, price: float) -> float:
        return cleared_mw(self._sent.get(self._timetable.period_at(start).start, ()), price)

    def standing_fields(self, now: int) -> Mapping[str, Any]:
        timetable = self._timetable
        if self._bands_due and now >= timetable.edge_before(self._bands_due[0].gate):
            start = self._bands_due.pop(0).start
            # The day may begin under one floor and cap, and end under others.
            floors, caps = zip(*(self.price_range(moment) for moment in (start, start + DAY)), strict=True)
            self._bands[start] = DayBands(
                timetable.band_count,
                *self.history.recent(BANDS_DAYS),
                (max(floors), min(caps)),
                self._money_scale,
            )
            self._standing["price_bands"] = self._bands[start].declared(start)
        return self._standing

    def _expected(self, outlook: Outlook) -> Floats:
        """The forecast's mean in each step; NaN where there is none."""
        if SERIES not in outlook.forecasts:
            return np.full(len(outlook.edges) - 1, np.nan)
        return averaged(outlook.forecasts[SERIES], outlook.edges).values
