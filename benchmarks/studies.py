"""Studies: speed-up with a second worker, overhead for each run, and the driver's memory.

Needs two idle cores, and takes about five minutes. `--quick` does fewer runs.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import peak_mb, print_table

import cosim
from cosim.runs.runner import Job

DAY = {"time.end": "2019-01-02", "engine": "simpy"}


def timed(path: Path, seeds: int, workers: int, **overrides: object) -> np.ndarray:
    """A whole study's seconds, from its file to its report: on the clock, of the driver's CPU, of the workers'."""
    with tempfile.TemporaryDirectory() as out:
        began = clocks()
        result = cosim.study(path, overrides={"seeds": seeds, **overrides}, workers=workers, out=out)
        assert result.summary["status"] == "complete"
        return clocks() - began


def clocks() -> np.ndarray:
    times = os.times()
    return np.array([time.perf_counter(), time.process_time(), times.children_user + times.children_system])


def speed_up(path: Path, years: int) -> None:
    """Where busy cores fall short of the workers, something else had the machine."""
    one, two = (timed(path, years, workers) for workers in (1, 2))
    print_table(
        [
            f"{years} years, start-up included",
            "Seconds",
            "Speed-up",
            "Driver's CPU (s)",
            "Workers' CPU (s)",
            "Busy cores",
        ],
        [
            (
                name,
                f"{wall:.1f}",
                f"{one[0] / wall:.2f}",
                f"{driver:.1f}",
                f"{work:.1f}",
                f"{(driver + work) / wall:.2f}",
            )
            for name, (wall, driver, work) in (("One worker", one), ("Two workers", two))
        ],
    )


def overhead(path: Path, runs: int) -> None:
    """What one more run adds to a study, less the run itself: building its world and simulating it."""
    few, many = (timed(path, seeds, 1, **DAY) for seeds in (10, 10 + runs))
    job, began = Job.of("huntorf", {**DAY, "forecast.model": "corridor"}), clocks()
    for _ in range(runs):
        Job(job.name, job.scenario, job.inputs).work("run")
    alone, within = (clocks() - began) / runs, (many - few) / runs
    rows = {
        "A run of one day, in a study with one worker": within,
        "The same run in a plain loop": alone,
        "Overhead": within - alone,
        "Starting and ending a study, once": few - 10 * within,
    }
    print_table(
        ["", "On the clock (ms)", "CPU, all processes (ms)"],
        [(name, f"{1000 * each[0]:.0f}", f"{1000 * each[1:].sum():.0f}") for name, each in rows.items()],
    )


def memory(path: Path) -> None:
    """Each size in a fresh process, which holds the driver and Dask's scheduler."""
    rows = [
        (
            f"{runs:,}",
            subprocess.check_output([sys.executable, __file__, str(path), str(runs)], text=True).strip(),
        )
        for runs in (100, 1000)
    ]
    print_table(["Runs", "The driver's peak memory (MB)"], rows)


def main() -> None:
    if len(sys.argv) == 3:
        timed(Path(sys.argv[1]), int(sys.argv[2]), 2, **DAY)
        print(f"{peak_mb():.0f}")
        return
    quick = "--quick" in sys.argv
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "benchmark.toml")
        path.write_text('scenario = "huntorf"\nset.forecast.model = "corridor"\n')
        cosim.run("huntorf", overrides={"time.end": "2019-01-15", "engine": "simpy"})  # compiles
        timed(path, 1, 1, **DAY)  # imports
        overhead(path, 100 if quick else 300)
        memory(path)
        speed_up(path, 20 if quick else 80)


if __name__ == "__main__":
    main()
