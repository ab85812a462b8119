"""The time that clearing the 24-bus system takes: each day's commitment, and a real-time interval.

Usage: python benchmarks/nodal.py [DAYS]
"""

import sys
import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
from timing import DATA, print_table

import cosim
from markets.nodal import commitment
from markets.nodal.dispatch import Dispatch

FRESH_INTERVALS = 20


def wind() -> dict[str, Any]:
    """Real wind if it is at hand; otherwise the scenario makes up its own."""
    files = {"wind.actual": "wind_real_time_2020.csv", "wind.forecast": "wind_day_ahead_2020.csv"}
    found = {key: DATA / "wind" / name for key, name in files.items()}
    return {key: {"file": path, "zone": "UTC"} for key, path in found.items() if path.exists()}


def clocked(work: Callable[..., Any], calls: list[tuple[float, tuple[Any, ...], Any]]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        began = time.process_time()
        result = work(*arguments)
        calls.append((time.process_time() - began, arguments, result))
        return result

    return timed


def main(days: int) -> None:
    commitments: list[Any] = []
    intervals: list[Any] = []
    period = {"engine": "simpy", "time.end": str(np.datetime64("2020-01-13") + days)}
    with (
        patch.object(commitment, "commit", clocked(commitment.commit, commitments)),
        patch.object(Dispatch, "clear", clocked(Dispatch.clear, intervals)),
    ):
        cosim.run("rts24", overrides=period | wind())
    print(f"rts24 in winter, on {'real' if wind() else 'synthetic'} wind. Times are CPU time.\n")
    print_table(
        ["Day", "Commitment and pricing (s)", "MIP gap (%)"],
        [
            (day, f"{s:.1f}", f"{100 * result[1].gap:.2f}")
            for day, (s, _, result) in enumerate(commitments, 1)
        ],
    )
    system, markets, _ = commitments[0][1]
    fresh: list[Any] = []
    for _, (_, situation), _ in intervals[:FRESH_INTERVALS]:
        clocked(lambda now: Dispatch(system, markets, 1 / 12).clear(now), fresh)(situation)
    kinds = {
        "One instance, updated": intervals,
        "The same, last day only": intervals[-288:],
        "Built anew": fresh,
    }
    print_table(
        ["Real-time interval", "Mean (ms)"],
        [(name, f"{1000 * np.mean([each[0] for each in calls]):.1f}") for name, calls in kinds.items()],
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 7)
