"""A closed-loop year on each engine: time once compiled, and peak memory. Each row has a process of its own."""

import multiprocessing
import time

from timing import RELEASED_PHYSICS, peak_mb, prices, print_table

CASES = [
    ("huntorf", "simpy", "real"),
    ("huntorf", "simpy", "ideal"),
    ("huntorf", "mosaik", "real"),
    ("huntorf", "mosaik", "ideal"),
    ("huntorf-reserve", "simpy", "real"),
    ("huntorf-hydrogen", "simpy", "real"),
]
PHYSICS = {"real": {}, "ideal": RELEASED_PHYSICS}


def measure(scenario: str, engine: str, physics: str) -> tuple[float, float, float]:
    import cosim

    overrides = {"engine": engine} | PHYSICS[physics]
    cosim.run(scenario, prices=prices(), overrides=overrides | {"time.end": "2019-01-10"})
    began = time.perf_counter()
    summary = cosim.run(scenario, prices=prices(), overrides=overrides).summary
    return time.perf_counter() - began, summary["solve_s"], peak_mb()


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for case in CASES:  # so that the compiler's memory is not counted
            pool.apply(
                exec, (f"import cosim; cosim.run({case[0]!r}, overrides={{'time.end': '2019-01-03'}})", {})
            )
        results = [pool.apply(measure, case) for case in CASES]
    print_table(
        ["Scenario", "Engine", "Air", "Seconds", "Of which planning", "Against the first row", "Peak MB"],
        [
            (*case, f"{seconds:.1f}", f"{planning:.1f}", f"{seconds / results[0][0]:.1f}", f"{peak:.0f}")
            for case, (seconds, planning, peak) in zip(CASES, results, strict=True)
        ],
    )
