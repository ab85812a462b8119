"""The intraday markets' part in a price taker's time series, figures, cautions and cash balance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.cautions import Caution
from cosim.results.outcome import Series
from cosim.simulation.recorder import Recorder
from markets.impact import moved_price
from markets.intraday.venues import QUARTER_S, Venue


def series(venues: Sequence[Venue], record: Recorder) -> Series:
    """For each venue, what was sold there on top of the position, and its prices."""
    clock, times, columns = record.clock, record.edges[:-1], {}
    for venue in venues:
        sold_mw = np.zeros((clock.end - clock.start) // QUARTER_S)
        for orders in record.signal(f"{venue.name}.filled"):
            for start, power_mw in orders:
                sold_mw[(start - clock.start) // QUARTER_S] += power_mw
        columns[f"{venue.name}_mw"] = sold_mw[(times - clock.start) // QUARTER_S]
        columns[f"{venue.name}_price"] = venue.prices.at(times)
    return columns


def sold_mw(venues: Sequence[Venue], series: Series) -> Floats | float:
    return sum((series[f"{venue.name}_mw"] for venue in venues), 0.0)


def figures(venues: Sequence[Venue], series: Series, hours: float) -> dict[str, Any]:
    return {
        venue.name.removeprefix("intraday_"): {
            "sold_mwh": float(series[f"{venue.name}_mw"].clip(min=0).sum() * hours),
            "bought_mwh": float(-series[f"{venue.name}_mw"].clip(max=0).sum() * hours),
            "products_without_price": venue.without_price(),
        }
        for venue in venues
    }


def cash_terms(venues: Sequence[Venue], series: Series, hours: float) -> list[Floats]:
    """What each venue paid, worked out again from the time series."""
    terms = []
    for venue in venues:
        power_mw, prices = series[f"{venue.name}_mw"], np.nan_to_num(series[f"{venue.name}_price"])
        paid = power_mw * moved_price(prices, power_mw, venue.impact_per_gw) - venue.spread * np.abs(power_mw)
        terms.append(paid * hours)
    return terms


def cautions(venues: Sequence[Venue]) -> list[Caution]:
    found, keys = [], {venue: f"markets.intraday.{venue.name.removeprefix('intraday_')}" for venue in venues}
    if gaps := [f"{count:,} in {key}" for venue, key in keys.items() if (count := venue.without_price())]:
        text = f"Products without a price were not traded: {', '.join(gaps)}. Complete prices may earn more."
        found.append(Caution("untraded_products", text))
    if unmoved := [f"{key}.impact_per_gw" for venue, key in keys.items() if not venue.impact_per_gw]:
        text = (
            "Intraday orders of any size are filled at the published price, though these markets are thin, so "
            f"their gain is a bound. Set {' and '.join(unmoved)}."
        )
        found.append(Caution("no_price_impact", text))
    return found
