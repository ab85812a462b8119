"""The cases of the study `rts24-siting` over four weeks of real wind, with the noise of each figure.

Usage: python benchmarks/siting.py FOLDER [--weeks N] [--workers N]

A study keeps no time series, and the noise comes from the days. So each run is stored here, and is not run again.
"""

import argparse
import json
import shutil
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from importlib.resources import files
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from small_store import best_profit, break_even_price
from timing import print_table, wind

import cosim

STUDY = tomllib.loads((files("scenarios.bundled") / "rts24-siting.toml").read_text())
CASES = {case["name"]: STUDY["set"] | case.get("set", {}) for case in STUDY["cases"]}
WEEKS = {"2020-01-13": "winter", "2020-07-13": "summer", "2020-12-07": "winter", "2020-06-15": "summer"}


def is_complete(run: Path) -> bool:
    """A run that was stopped has a summary too."""
    summary = run / "summary.json"
    return summary.exists() and json.loads(summary.read_text())["status"] == "complete"


def run(folder: Path, week: str, case: str) -> None:
    period = {"load.shape": WEEKS[week], "time.start": week, "time.end": str(np.datetime64(week) + 7)}
    if not is_complete(folder / week / case):
        if (folder / week / case / "summary.json").exists():  # a stopped run, and not other files
            shutil.rmtree(folder / week / case)
        cosim.run(
            "rts24", overrides={"engine": "simpy"} | CASES[case] | period | wind(), out=folder / week / case
        )


def days_of(result: cosim.Result) -> pd.DataFrame:
    steps = result.timeseries.set_index("time_utc")
    return steps[["planned_cash", "cash", "day_ahead_system_cost", "system_cost"]].resample("D").sum()


def weekly(days: pd.Series) -> str:
    """In thousands a week, with the standard error that the days' scatter gives."""
    return f"{7 * days.mean() / 1000:.1f} ± {7 * days.sem() / 1000:.1f}"


def print_offers(results: list[cosim.Result]) -> None:
    """What the day-ahead prices of the system without a store offer at each bus, in thousands a week."""
    reserve = [hourly(each.timeseries, "regulating_day_ahead_price") for each in results]
    rows = []
    for bus in (2, 21):
        tables = [each.tables["buses"] for each in results]
        energy = [hourly(each[each["bus"].astype(int) == bus], "day_ahead_price") for each in tables]
        low, high = np.percentile(energy, [10, 90])
        profits = (
            [best_profit(prices, 0 * prices) for prices in energy],
            list(map(best_profit, energy, reserve)),
        )
        prices = f"{low:.0f} and {high:.0f}", f"{break_even_price(low):.0f}"
        rows.append((bus, *prices, *(f"{np.mean(each) / 1000:.1f}" for each in profits)))
    heads = ["Prices: P10 and P90", "Breaks even at", "Energy alone", "With reserve"]
    print_table(["Bus", *heads], rows)


def hourly(table: pd.DataFrame, column: str) -> np.ndarray:
    return table.set_index("time_utc")[column].resample("h").mean().to_numpy()


def report(folder: Path) -> None:
    weeks = [week for week in WEEKS if all(is_complete(folder / week / case) for case in CASES)]
    results = {case: [cosim.load(folder / week / case) for week in weeks] for case in CASES}
    days = {case: pd.concat(map(days_of, each)) for case, each in results.items()}

    def mean(case: str, figure: str, account: str | None = None) -> float:
        values = [each.summary[figure] for each in results[case]]
        return float(np.mean([each.get(account, 0) if account else each for each in values]))

    def compared(case: str, other: str) -> list[str]:
        """What the case earns more, and what it saves, day-ahead and settled."""
        more = days[case] - days[other]
        columns = more["planned_cash"], -more["day_ahead_system_cost"], more["cash"], -more["system_cost"]
        return [weekly(each) for each in columns]

    def by_week(case: str, other: str) -> str:
        """A week's days share their weather, so weeks can differ by more than the days' scatter suggests."""
        both = zip(results[case], results[other], strict=True)
        return ", ".join(f"{(one.profit - another.profit) / 1000:.0f}" for one, another in both)

    none, *stores = CASES
    heads = ["Day-ahead: profit", "Saving", "Settled: profit", "Saving"]
    costs = " and ".join(
        f"{mean(none, each) / 1000:.0f}" for each in ("day_ahead_system_cost", "system_cost")
    )
    print(f"Weeks from {', '.join(weeks)}. Without a store one costs {costs}, day-ahead and settled.\n")
    print_table(
        ["Store", *heads, "Reserve", "Make-whole", "In scarcity", "Scarce hours", "Reserve price"],
        [
            (
                case,
                *compared(case, none),
                *(
                    f"{mean(case, *figure) / 1000:.1f}"
                    for figure in (["reserve_profit"], ["cash", "make_whole"], ["scarcity_profit"])
                ),
                f"{mean(case, 'scarcity_h'):.2f}",
                f"{np.mean([each.timeseries['regulating_day_ahead_price'] for each in results[case]]):.1f}",
            )
            for case in CASES
        ],
    )
    at_load = [case for case in stores if case.endswith("bus 2")]
    pairs = [
        *((case, case[:-1]) for case in stores if case.endswith("bus 21")),
        *pairwise(at_load),
        (at_load[0], at_load[2]),
    ]
    print_table(
        ["Difference", *heads, "Settled profit, week by week"],
        [(f"{new} less {old}", *compared(new, old), by_week(new, old)) for old, new in pairs],
    )
    print_offers(results[none])
    gaps = pd.concat(
        each.events.query("kind == 'solve'")["gap"] for runs in results.values() for each in runs
    )
    print(
        f"The day-ahead MIP gap was {100 * gaps.mean():.2f} % in the mean, and {100 * gaps.max():.2f} % at most."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("--weeks", type=int, default=len(WEEKS))
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    out, weeks = given.folder, list(WEEKS)[: given.weeks]
    if not wind():
        sys.exit("This needs the RTS-GMLC wind files. Set COSIM_DATA to the folder that has them in wind/.")
    with ProcessPoolExecutor(given.workers) as pool:
        for future in [pool.submit(run, out, week, case) for week in weeks for case in CASES]:
            future.result()
    report(out)
