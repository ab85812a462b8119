"""The time that a week of the 24-bus system takes, and its parts.

Usage: python benchmarks/nodal.py [DAYS]
"""

import sys
import time

import numpy as np
from timing import calls_of, print_table, timed, wind

import cosim
from markets.nodal.models import commitment, later_commitment
from markets.nodal.models.dispatch import EconomicDispatch


def main(days: int) -> None:
    period, began = (
        {"engine": "simpy", "time.end": str(np.datetime64("2020-01-13") + days)},
        time.process_time(),
    )
    with (
        calls_of(commitment, "commit") as day_ahead,
        calls_of(later_commitment, "commit_later") as later,
        calls_of(EconomicDispatch, "clear") as intervals,
    ):
        _, seconds = timed(lambda: cosim.run("rts24", overrides=period | wind()))
    print(
        f"rts24 in winter, on {'real' if wind() else 'synthetic'} wind: {time.process_time() - began:.0f} s of CPU.\n"
    )
    parts = {
        "A day-ahead commitment, with its prices": day_ahead,
        "A commitment during the day": later,
        "A real-time dispatch, with its look-ahead": intervals,
    }
    took = {name: [call.seconds for call in calls] for name, calls in parts.items()}
    print_table(
        ["Work", "How many", "Mean (s)", "Share of the run (%)"],
        [
            (name, len(each), f"{np.mean(each):.3g}", f"{100 * sum(each) / seconds:.0f}")
            for name, each in took.items()
        ],
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 7)
