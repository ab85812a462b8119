"""The time that clearing the 24-bus system takes: each day's commitment, and a real-time interval.

Usage: python benchmarks/nodal.py [DAYS]
"""

import sys

import numpy as np
from timing import calls_of, print_table, timed, wind

import cosim
from markets.nodal import commitment
from markets.nodal.dispatch import Dispatch

FRESH_INTERVALS = 20


def main(days: int) -> None:
    period = {"engine": "simpy", "time.end": str(np.datetime64("2020-01-13") + days)}
    with calls_of(commitment, "commit") as commitments, calls_of(Dispatch, "clear") as intervals:
        cosim.run("rts24", overrides=period | wind())
    print(f"rts24 in winter, on {'real' if wind() else 'synthetic'} wind.\n")
    print_table(
        ["Day", "Commitment and pricing (s)", "MIP gap (%)"],
        [
            (day, f"{call.seconds:.1f}", f"{100 * call.result[1].gap:.2f}")
            for day, call in enumerate(commitments, 1)
        ],
    )
    system, markets, _ = commitments[0].arguments
    kinds = {
        "One instance, updated": [call.seconds for call in intervals],
        "The same, last day only": [call.seconds for call in intervals[-288:]],
        "Built anew": [
            timed(lambda call=call: Dispatch(system, markets, 1 / 12).clear(call.arguments[1]))[1]
            for call in intervals[:FRESH_INTERVALS]
        ],
    }
    print_table(
        ["Real-time interval", "Mean (ms)"],
        [(name, f"{1000 * np.mean(seconds):.1f}") for name, seconds in kinds.items()],
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 7)
