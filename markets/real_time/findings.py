"""What a reader must know of a result in real time: where its profit came from, and what speaks against it."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cosim.base.cautions import Caution
from cosim.results.outcome import Outcome, planned_for_mw
from cosim.simulation import ledger

DEAREST_SHARE = 0.01
NOTABLE_MW = 10
"""A smaller plant is taken not to move the price."""

NO_CURVES = Caution(
    "no_curves",
    "Only the optimizer dp can say what the stores are worth at uncertain prices, as a bid curve needs. This one sends "
    "its plan on the forecast at any price, so it misses the spikes that were not forecast. "
    "Set controller.optimizer=dp.",
)
REAL_TIME_ALONE = Caution(
    "real_time_alone",
    "This plan is made on the real-time prices alone. What a day-ahead position adds shows in `cosim run` and "
    "`cosim value`. For a plan on the day-ahead prices, set markets.real_time.trade=false.",
)


def figures(
    outcome: Outcome, hours: float, booked_ahead: Collection[str], day_ahead_account: str | None
) -> dict[str, Any]:
    """The cash of the dearest intervals, what a day-ahead position gained, and the sales that were dispatched in vain.

    The accounts in `booked_ahead` have one entry for many intervals. Of those, day-ahead trades count in each interval
    by their power, and payments for holding reserve in none.
    """
    series = outcome.timeseries
    prices = series["real_time_price"]
    cash = ledger.by_step([each for each in outcome.cash if each[1] not in booked_ahead], outcome.edges)
    cash = cash + series.get("day_ahead_mw", 0.0) * series.get("day_ahead_price", 0.0) * hours
    dearest = np.argsort(-prices, kind="stable")[: math.ceil(DEAREST_SHARE * len(prices))]
    earned = float(cash[dearest].sum())
    found = {
        "dearest_cash": earned,
        "dearest_share": earned / outcome.profit if outcome.profit > 1e-6 else None,
        "dearest_from_price": float(prices[dearest].min()) if dearest.size else None,
    }
    if "day_ahead_mw" in series:
        sales = math.fsum(
            mwh * price for _, account, mwh, price in outcome.cash if account == day_ahead_account
        )
        found["day_ahead_gain"] = sales - float(series["day_ahead_mw"] @ series["imbalance_price"]) * hours
    if "dispatch_mw" not in series:
        return found
    missed_mwh = (series["dispatch_mw"] - planned_for_mw(series).clip(min=0)).clip(min=0) * hours
    return found | {
        "missed_sales_mwh": float(missed_mwh.sum()),
        "missed_sales": float(missed_mwh @ series["imbalance_price"]),
    }


def impact_cautions(found: Mapping[str, Any], outcome: Outcome, key: str) -> list[Caution]:
    """Warn that a large plant would lower the dearest prices. It is for a run in which it moves none."""
    size_mw = round(outcome.timeseries["power_mw"].max(initial=0.0))
    if size_mw < NOTABLE_MW or (share := found["dearest_share"] or 0) <= 0:
        return []
    text = (
        f"{100 * share:.0f} % of the profit comes from the dearest 1 % of the intervals, at "
        f"{found['dearest_from_price']:,.0f} a MWh or more. A plant that sells {size_mw:,.0f} MW would lower those "
        f"prices, and here it does not. Set {key} to allow for that."
    )
    return [Caution("price_impact", text)]
