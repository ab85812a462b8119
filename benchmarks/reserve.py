"""The findings on Germany's reserve markets. Each function yields a table's header and then its rows.

python benchmarks/reserve.py    compares the penalties of random calls with those of the real ones
"""

import numpy as np
from basis import DATA, FUEL, PERFECT, germany, millions, valued
from timing import print_table

import cosim

BALANCING = DATA / "balancing"
SEEDS = range(1, 21)


def real_2019(bid_list):
    """Replayed calls and the real imbalance prices, with the bid list or with the highest accepted prices alone."""
    calls = BALANCING / "de_balancing_2019_15min.csv"
    settings = (
        germany(2019)
        | FUEL
        | {
            "markets.reserve.calls": "replay",
            "markets.real_time.imbalance_prices": {"file": calls, "column": "rebap_eur_mwh"},
        }
    )
    for name in ("up", "down"):
        key, where = f"markets.reserve.{name}", {"where": {"direction": name}}
        settings[f"{key}.activations"] = {"file": calls, "column": f"mfrr_{name}_mw"}
        settings[f"{key}.energy_prices"] = {"file": calls, "column": f"mfrr_{name}_eur_mwh"}
        if bid_list:
            settings[f"{key}.bid_list"] = {"file": BALANCING / "de_mfrr_bids_2019.csv.gz", **where}
        else:
            file = BALANCING / "de_mfrr_auction_2019_4h.csv"
            settings[f"{key}.capacity_prices"] = {"file": file, "column": "capacity_marginal", **where}
    return settings


def mfrr():
    yield "Million EUR from August to December 2019", "Without foresight", "Bound"
    trading = {"time.start": "2019-08-01", "forecast.model": "learned", "controller.bids": "allowed"}
    listed = real_2019(bid_list=True) | trading
    alone = {key: value for key, value in listed.items() if not key.startswith("markets.reserve")}
    knows_price = {"controller.reserve_bids": "best", "controller.reserve_bid_share": 1}
    for label, scenario, settings, bound in (
        ("Day-ahead alone", "huntorf-trading", alone, {}),
        ("With reserve on the bid list", "huntorf-reserve", listed, {}),
        (
            "The same, bidding 60 % of the forecast",
            "huntorf-reserve",
            listed | {"controller.reserve_bids": "share"},
            {},
        ),
        (
            "With reserve, moving no price",
            "huntorf-reserve",
            real_2019(bid_list=False) | trading,
            knows_price,
        ),
    ):
        results = [cosim.run(scenario, overrides=settings | each) for each in ({}, PERFECT | bound)]
        yield label, *millions(*(each.profit for each in results))


def fcr_and_afrr():
    """aFRR is paid as bid, so the mean accepted price stands in for the highest, which is known only to August."""
    imbalance = {"file": BALANCING / "de_balancing_2024_15min.csv", "column": "rebap_eur_mwh"}
    settings = germany(2024) | {
        "markets.real_time.imbalance_prices": imbalance,
        "markets.reserves.fcr.capacity_prices": BALANCING / "de_fcr_capacity_2024_2026_4h.csv",
    }
    for name in ("up", "down"):
        settings[f"markets.reserves.afrr_{name}.capacity_prices"] = {
            "file": BALANCING / "de_afrr_capacity_2024_4h.csv",
            "column": f"{name}_average_eur_per_mw_h",
        }
    small = {"plant.sheet": {"discharge_mw": 50, "charge_mw": 50, "duration_h": 2}}
    yield "Million EUR added in 2024", "By FCR", "Then by aFRR"
    for label, scenario, plant in (
        ("`battery`, at 50 MW and 2 hours", "battery", small),
        ("`adiabatic`", "adiabatic", {}),
    ):
        stages = valued(f"reserve-{scenario}", scenario, settings | plant).summary["markets"]
        yield label, *millions(*np.diff([stage["profit"] for stage in stages]))


def penalties():
    """Thousand EUR in 2019, with the calls replayed and over 20 seeds. Forecasts are perfect."""

    def penalty(changes):
        cash = cosim.run("huntorf-reserve", overrides=real_2019(bid_list=False) | changes).summary["cash"]
        return -cash.get("reserve_penalty", 0) / 1e3

    yield "Replayed", f"{penalty({}):.0f}"
    found = [penalty({"markets.reserve.calls": "random", "seed": seed}) for seed in SEEDS]
    yield "Random: least, median, most", ", ".join(f"{each:.0f}" for each in np.quantile(found, [0, 0.5, 1]))


if __name__ == "__main__":
    print_table(["Calls", "Penalties, 1,000 EUR"], penalties())
