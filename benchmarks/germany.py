"""The findings on Germany's energy markets. Each function yields a table's header and then its rows."""

from functools import cache

import numpy as np
import pandas as pd
from basis import DATA, FUEL, PERFECT, germany, intraday, millions, percent, undelivered, valued

import cosim
from cosim.base.clock import DAY
from cosim.runs.runner import Job

SIX_YEARS = germany(2019, 2024)
YEARS = range(2019, 2025)
DRIVERS = {
    "forecast.learned.drivers": [
        {"file": DATA / "drivers/de_day_ahead_forecasts.csv", "column": column}
        for column in ("load_mw", "wind_solar_mw")
    ]
}
IMPACT_PER_GW = {"day_ahead": 1.05, "intraday.auction": 7.1, "intraday.continuous": 2.9}


@cache
def huntorf():
    return valued("huntorf", "huntorf", SIX_YEARS | FUEL)


def years():
    yield "Million EUR", *YEARS, "A year"
    for name, result in (
        ("Huntorf", huntorf()),
        ("`adiabatic`", valued("adiabatic", "adiabatic", SIX_YEARS)),
    ):
        for label, key in ((name, "profit"), ("Its bound", "perfect_profit")):
            yield label, *millions(*result.years[key], result.summary[f"{key}_per_year"])


def bids():
    yield "Huntorf bids", "Share of the bound, 2019 to 2024"
    yield "Allowed orders", percent(huntorf().summary["share_of_perfect"])
    for label, changes in (
        ("Allowed orders, on forecasts with drivers", DRIVERS),
        ("Limits", {"controller.bids": "limits"}),
        ("Quantities", {"controller.bids": "quantities"}),
    ):
        profit = cosim.run("huntorf-trading", overrides=SIX_YEARS | FUEL | changes).profit
        yield label, percent(profit / huntorf().perfect_profit)


def gap():
    runs = (
        huntorf().runs["result"].summary,
        cosim.run("huntorf-trading", overrides=germany(2022) | FUEL).summary,
    )
    yield "Settled less planned, million EUR", "2019 to 2024", "A run of 2022 alone"
    for label, cause in (
        ("Day-ahead prices, and which orders they accepted", "day_ahead_prices"),
        ("Energy that stayed in store", "left_in_store"),
        ("Fuel prices that changed after the gate", "fuel_quotes"),
        ("The plant not doing just what was planned", "delivery"),
    ):
        yield label, *millions(*(each["gap_by_cause"][cause] for each in runs))
    yield "All", *millions(*(-each["overpromise"] for each in runs))
    errors = (each["price_error"] for each in runs)
    yield (
        "Error of the drawn / the real prices, EUR/MWh",
        *(f"{e['drawn']:.0f} / {e['real']:.0f}" for e in errors),
    )


def accuracy():
    """The MAE on the day that is bid, over that of the same hour a week before."""
    yield "", *YEARS
    for label, changes in (("Prices alone", {}), ("With drivers", DRIVERS)):
        setup = Job.of("huntorf-trading", SIX_YEARS | changes).world.setup
        errors = np.concatenate(
            [each.errors[: each.issue.needed] for each in setup.forecasts.made["day_ahead"]]
        )
        starts, history = setup.markets.prices.edges[:-1], setup.markets.history
        table = pd.DataFrame(
            {"ours": errors, "naive": history.at(starts - 7 * DAY) - history.at(starts)}
        ).abs()
        sums = table.groupby(
            pd.to_datetime(starts, unit="s", utc=True).tz_convert("Europe/Berlin").year
        ).sum()
        yield label, *(f"{each:.2f}" for each in sums["ours"] / sums["naive"])
    yield "Published: the mean of four lasso models (Lipiecki et al. 2024)", 0.36, 0.38, 0.37, 0.34, 0.36, ""


def changes():
    """Against a run of 2019 with none of them."""
    year, auction = germany(2019) | FUEL, intraday(2019, "auction", "auction_eur_mwh")
    both = auction | intraday(2019, "continuous", "id1_eur_mwh")
    impact = {f"markets.{key}.impact_per_gw": slope for key, slope in IMPACT_PER_GW.items()}
    usual = [cosim.run("huntorf-trading", overrides=year | each).profit for each in ({}, PERFECT)]
    yield "Change in Huntorf's profit of 2019", "Without foresight", "In the bound", "Undelivered"
    for label, settings in (
        ("With the intraday auction", auction),
        ("With continuous trading too", both),
        ("The same, with price impact", both | impact),
        ("Plans on the paper's 8 hours of discharge", {"controller.plan_on": "linear"}),
        ("Plans believe in a tenth more cavern", {"controller.believes.cavern.volume_m3": 341_000}),
        ("Plans look 48 hours ahead, not 168", {"controller.horizon_h": 48}),
        ("Export is limited to 150 MW", {"grid.export_limit_mw": 150, "grid.compare": False}),
    ):
        runs = [cosim.run("huntorf-trading", overrides=year | settings | each) for each in ({}, PERFECT)]
        shares = (percent(run.profit / before - 1, "+.0f") for run, before in zip(runs, usual, strict=True))
        yield label, *shares, undelivered(runs[0].summary)
    simulated = cosim.run("huntorf-trading", overrides=year | {"forecast.model": "corridor"})
    share = percent(simulated.profit / usual[0] - 1, "+.0f")
    yield "`corridor` forecasts in place of learned ones", share, "", undelivered(simulated.summary)


def designs():
    """Against a run of `adiabatic` in 2024."""
    water = {"held_by_water": True, "max_pressure_bar": 80, "volume_m3": 160_000}
    runs = {
        label: cosim.run("adiabatic", overrides=germany(2024) | settings).summary
        for label, settings in (
            ("As bundled, at sliding pressure", {}),
            ("Throttled to 70 bar", {"plant.expander.high_bar": 70}),
            (
                "160,000 m³ held at 80 bar by water",
                {f"plant.cavern.{key}": value for key, value in water.items()},
            ),
            ("A heat store of 1,200 MWh", {"plant.heat_store.capacity_mwh": 1200}),
            ("A compressor that is on or off", {"plant.compressor.min_load": 1}),
            ("A price impact of 2.6 EUR/MWh for each GW", {"markets.day_ahead.impact_per_gw": 2.6}),
        )
    }
    usual = next(iter(runs.values()))["profit"]
    yield "`adiabatic` in 2024", "Change in profit", "Round trip"
    for label, each in runs.items():
        yield (
            label,
            percent(each["profit"] / usual - 1, "+.0f"),
            f"{each['generated_mwh'] / each['consumed_mwh']:.3f}",
        )
